//! Kernels that take a symbol stream apart before it is coded, and put it together again.
//!
//! Each has a portable form, and two vector forms that handle whole vectors and leave the remainder
//! to the portable one.

#![allow(unsafe_code)] // To call the vector forms, once `cpu` has vouched for their instructions.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx512;
mod byte_map;
mod portable;
#[cfg(test)]
mod tests;
mod vector;

pub use byte_map::ByteMap;

use super::classes::{Classes, Codes};
use super::places::Places;
use crate::cpu::Cpu;
use crate::cpu::simd::with_simd;

/// Calls the widest vector form of a kernel that the processor has, or else gives `$otherwise`.
macro_rules! widest {
    ($cpu:ident, $kernel:ident$(::<$per_byte:ident>)?($($argument:ident),*), $otherwise:expr) => {
        match $cpu.has_avx512() {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: `has_avx512` vouches for every feature that the kernels enable.
            true => unsafe { avx512::$kernel$(::<$per_byte>)?($($argument),*) },
            _ => with_simd!(
                $cpu,
                |simd| vector::$kernel$(::<_, $per_byte>)?(simd, $($argument),*),
                $otherwise
            ),
        }
    };
}

/// Gives `$body` with the constant `$name` bound to `$per_byte`, which is 2 or 4.
macro_rules! for_width {
    ($name:ident = $per_byte:expr, $body:expr) => {
        if $per_byte == 4 {
            const $name: usize = 4;
            $body
        } else {
            const $name: usize = 2;
            $body
        }
    };
}

/// The most bytes that a kernel may write or read beyond the symbols it takes out of a stream.
pub const SLACK: usize = 64;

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
    let (done, count) = widest!(cpu, find_rare(symbols, set, rare), (0, 0));
    count + portable::find_rare(&symbols[done..], set, &mut rare[count..])
}

/// Replaces each `marker` in `symbols` by the next of `rare`, or by zero once they have run out.
/// Returns the number of markers.
pub fn merge_rare(cpu: Cpu, symbols: &mut [u8], marker: u8, rare: &[u8]) -> usize {
    let (done, count) = widest!(cpu, merge_rare(symbols, marker, rare), (0, 0));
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
    let (done, count) = widest!(cpu, split_sparse(symbols, dominant, map, others), (0, 0));
    let (map, others) = (&mut map[done / 8..], &mut others[count..]);
    count + portable::split_sparse(&symbols[done..], dominant, map, others)
}

/// The inverse of [`split_sparse`]. `others` must hold a symbol for each set bit, and [`SLACK`].
pub fn merge_sparse(cpu: Cpu, map: &[u8], others: &[u8], dominant: u8, symbols: &mut [u8]) {
    let (done, count) = widest!(cpu, merge_sparse(map, others, dominant, symbols), (0, 0));
    portable::merge_sparse(&map[done / 8..], &others[count..], dominant, &mut symbols[done..]);
}

/// Packs two or four symbols into each byte as their places, the first symbol lowest.
pub fn pack(cpu: Cpu, symbols: &[u8], places: &Places, packed: &mut [u8]) {
    let map = &places.of_bytes;
    for_width!(PER_BYTE = places.per_byte(), {
        let done = widest!(cpu, pack::<PER_BYTE>(symbols, map, packed), 0);
        portable::pack::<PER_BYTE>(&symbols[done..], map, &mut packed[done / PER_BYTE..]);
    })
}

/// The inverse of [`pack`]. `alphabet` has the symbol of each place.
pub fn unpack(cpu: Cpu, packed: &[u8], per_byte: usize, alphabet: &[u8; 16], symbols: &mut [u8]) {
    for_width!(PER_BYTE = per_byte, {
        let done = widest!(cpu, unpack::<PER_BYTE>(packed, alphabet, symbols), 0);
        portable::unpack::<PER_BYTE>(&packed[done / PER_BYTE..], alphabet, &mut symbols[done..]);
    })
}

/// Packs the classes of `symbols` as [`pack`] does places, and writes their raw bits to `raw`, which
/// must be [`SLACK`] longer than `symbols`. Returns the bytes that those take.
pub fn split_classes(
    cpu: Cpu,
    symbols: &[u8],
    codes: &Codes,
    packed: &mut [u8],
    raw: &mut [u8],
) -> usize {
    for_width!(PER_BYTE = codes.per_byte, {
        let (done, position): (usize, usize) =
            widest!(cpu, split_classes::<PER_BYTE>(symbols, codes, packed, raw), (0, 0));
        if done == symbols.len() {
            return position.div_ceil(8);
        }
        let (packed, raw) = (&mut packed[done / PER_BYTE..], RawBits::at(raw, position));
        portable::split_classes::<PER_BYTE>(&symbols[done..], codes, packed, raw).div_ceil(8)
    })
}

/// The inverse of [`split_classes`]. Returns the raw bits read; past the end they are zeros.
pub fn merge_classes(
    cpu: Cpu,
    packed: &[u8],
    raw: &[u8],
    classes: &Classes,
    symbols: &mut [u8],
) -> usize {
    for_width!(PER_BYTE = classes.per_byte(), {
        let (done, position) =
            widest!(cpu, merge_classes::<PER_BYTE>(packed, raw, classes, symbols), (0, 0));
        let (packed, symbols) = (&packed[done / PER_BYTE..], &mut symbols[done..]);
        portable::merge_classes::<PER_BYTE>(packed, (raw, position), classes, symbols)
    })
}

/// Raw bits on their way into a buffer that has room for them, and for a word more. Unlike a
/// [`BitWriter`](crate::wire::BitWriter) it takes 64 bits at once, and neither grows nor clears memory.
struct RawBits<'a> {
    bytes: &'a mut [u8],
    position: usize,
    /// The bits so far of the byte that `position` is in.
    pending: u64,
}

impl<'a> RawBits<'a> {
    /// Carries on after the first `position` bits of `bytes`.
    #[inline(always)]
    fn at(bytes: &'a mut [u8], position: usize) -> Self {
        Self { pending: u64::from(bytes[position / 8]) % (1 << (position % 8)), bytes, position }
    }

    /// Appends the `len` bits of `word`, at most 64.
    #[inline(always)]
    fn put(&mut self, word: u64, len: usize) {
        let (at, used) = (self.position / 8, self.position % 8);
        let bits = self.pending | word << used;
        self.bytes[at..at + 8].copy_from_slice(&bits.to_le_bytes());
        self.position += len;
        if used + len < 64 {
            self.pending = bits >> ((used + len) & !7);
        } else {
            self.pending = word >> 1 >> (63 - used);
        }
    }

    /// Returns the number of bits.
    #[inline(always)]
    fn finish(mut self) -> usize {
        self.put(0, 0);
        self.position
    }
}
