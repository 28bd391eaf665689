//! The vector step in plain Rust.

#![forbid(unsafe_code)]

/// A bit for each entry of `row` whose top byte is `tag`.
#[inline(always)]
pub fn tagged(row: &[u32; 16], tag: u8) -> u32 {
    let bit = |(place, entry): (usize, &u32)| u32::from(entry >> 24 == u32::from(tag)) << place;
    row.iter().enumerate().map(bit).sum()
}
