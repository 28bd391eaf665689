//! The vector steps in plain Rust.

#![forbid(unsafe_code)]

/// How many bytes `a` and `b` have in common at their start.
#[inline(always)]
pub fn common_prefix(a: &[u8; 32], b: &[u8; 32]) -> usize {
    for (place, (&a, &b)) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
        let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
        if difference != 0 {
            return 8 * place + difference.trailing_zeros() as usize / 8;
        }
    }
    32
}

/// A bit for each entry of `row` whose top byte is `tag`.
#[inline(always)]
pub fn tagged(row: &[u32; 16], tag: u8) -> u32 {
    let bit = |(place, entry): (usize, &u32)| u32::from(entry >> 24 == u32::from(tag)) << place;
    row.iter().enumerate().map(bit).sum()
}

/// Stable Rust has no portable prefetch.
#[inline(always)]
pub fn prefetch<T>(_items: &[T], _at: usize) {}
