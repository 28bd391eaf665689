//! Kernels that take a symbol stream apart before it is coded, and put it together again.
//!
//! Each has a portable form, and a vector form that handles whole vectors and leaves the remainder
//! to the portable one.

#![forbid(unsafe_code)]

mod portable;
#[cfg(test)]
mod tests;
#[allow(dead_code)] // On targets without byte shuffles.
mod vector;

use crate::cpu::Cpu;
use crate::cpu::simd::with_simd;

/// The most bytes that a kernel may write or read beyond the symbols it takes out of a stream.
const SLACK: usize = 32;

/// Room for what any of the kernels makes of `len` symbols.
pub fn room(len: usize) -> usize {
    len.div_ceil(8) + len + SLACK
}

/// Whether `count` patches among `len` symbols are so many that moving all bytes at once is faster
/// than visiting each patch.
fn is_dense(count: usize, len: usize) -> bool {
    count > len / 96
}

/// A set of byte values.
pub type ByteSet = [bool; 256];

/// Copies the members of `set` among `symbols` to `rare`, which must be as long, and returns their
/// count. They need not be replaced by a marker: whatever codes the others reads them as one.
pub fn find_rare(cpu: Cpu, symbols: &[u8], set: &ByteSet, rare: &mut [u8]) -> usize {
    let (done, count) = with_simd!(cpu, |simd| vector::find_rare(simd, symbols, set, rare), (0, 0));
    count + portable::find_rare(&symbols[done..], set, &mut rare[count..])
}

/// Replaces each `marker` in `symbols` by the next of `rare`, or by zero once they have run out.
/// Returns the number of markers.
pub fn merge_rare(cpu: Cpu, symbols: &mut [u8], marker: u8, rare: &[u8]) -> usize {
    let (done, count) =
        with_simd!(cpu, |simd| vector::merge_rare(simd, symbols, marker, rare), (0, 0));
    count
        + portable::merge_rare(&mut symbols[done..], marker, rare.get(count..).unwrap_or_default())
}

/// Sets a bit of `map` for each symbol other than `dominant`, and copies those symbols to `others`,
/// which must be [`SLACK`] longer than `symbols`. Returns their count.
pub fn split_sparse(
    cpu: Cpu,
    symbols: &[u8],
    dominant: u8,
    map: &mut [u8],
    others: &mut [u8],
) -> usize {
    let (done, count) =
        with_simd!(cpu, |simd| vector::split_sparse(simd, symbols, dominant, map, others), (0, 0));
    let (map, others) = (&mut map[done / 8..], &mut others[count..]);
    count + portable::split_sparse(&symbols[done..], dominant, map, others)
}

/// The inverse of [`split_sparse`]. `others` must hold a symbol for each set bit, and [`SLACK`].
pub fn merge_sparse(cpu: Cpu, map: &[u8], others: &[u8], dominant: u8, symbols: &mut [u8]) {
    let (done, count) =
        with_simd!(cpu, |simd| vector::merge_sparse(simd, map, others, dominant, symbols), (0, 0));
    portable::merge_sparse(&map[done / 8..], &others[count..], dominant, &mut symbols[done..]);
}

/// Packs `PER_BYTE` (2 or 4) symbols into each byte as their places in `alphabet`, the first symbol
/// lowest. The alphabet must be in ascending order; symbols outside it take the place `other`.
pub fn pack<const PER_BYTE: usize>(
    cpu: Cpu,
    symbols: &[u8],
    alphabet: &[u8],
    other: u8,
    packed: &mut [u8],
) {
    let done = with_simd!(
        cpu,
        |simd| vector::pack::<_, PER_BYTE>(simd, symbols, alphabet, other, packed),
        0
    );
    portable::pack::<PER_BYTE>(&symbols[done..], alphabet, other, &mut packed[done / PER_BYTE..]);
}

/// The inverse of [`pack`].
pub fn unpack<const PER_BYTE: usize>(
    cpu: Cpu,
    packed: &[u8],
    alphabet: &[u8; 16],
    symbols: &mut [u8],
) {
    let done =
        with_simd!(cpu, |simd| vector::unpack::<_, PER_BYTE>(simd, packed, alphabet, symbols), 0);
    portable::unpack::<PER_BYTE>(&packed[done / PER_BYTE..], alphabet, &mut symbols[done..]);
}
