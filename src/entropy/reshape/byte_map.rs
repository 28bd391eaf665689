//! A table for all bytes, in the two forms that kernels look it up in.

use arrayvec::ArrayVec;

use crate::cpu::simd::Simd;

/// A value for each byte. Most bytes often have the same one, `other`.
#[derive(Clone, Debug)]
pub struct ByteMap {
    pub values: [u8; 256],
    other: u8,
    /// For shuffles: each stretch of 16 bytes that holds any but the others, with its first byte.
    /// Its values are XORed with `other`.
    stretches: ArrayVec<(u8, [u8; 16]), 16>,
}

impl ByteMap {
    pub fn new(values: [u8; 256], other: u8) -> Self {
        let (mut differences, mut stretches, mut at) = ([0; 256 + 16], ArrayVec::new(), 0);
        differences[..256].copy_from_slice(&values.map(|value| value ^ other));
        while let Some(&stretch) = differences[at..].first_chunk::<16>().filter(|_| at < 256) {
            match u128::from_le_bytes(stretch).trailing_zeros() as usize / 8 {
                0 => {
                    stretches.push((at as u8, stretch));
                    at += 16;
                }
                skipped => at += skipped,
            }
        }
        Self { values, other, stretches }
    }

    /// The value of each of `bytes`.
    #[allow(dead_code)] // On targets without byte shuffles.
    #[inline(always)]
    pub fn of<S: Simd, const N: usize>(&self, simd: S, bytes: &[[u8; 32]; N]) -> [S::Bytes; N] {
        let mut values = [simd.splat(self.other); N];
        for (base, table) in &self.stretches {
            let (base, table) = (simd.splat(*base), simd.table(table));
            for at in 0..N {
                // Sets the top bit, which shuffles in a zero, of all but the offsets 0 to 15.
                let offsets = simd.wrapping_sub(simd.load(&bytes[at]), base);
                let offsets = simd.saturating_add(offsets, simd.splat(0x70));
                values[at] = simd.xor(values[at], simd.shuffle(table, offsets));
            }
        }
        values
    }
}
