//! The compiler and kernels for long runs of symbols, whether the forest is a chunk's or a codebook's.
//!
//! Such a forest suits the kernels: at most eight stored trees, and every codeword resolved,
//! look-ahead included, by one look-up of eleven bits. Symbol `i` goes to lane `i % lanes`. Each
//! lane is an AIFV code of its own, packed from the lowest bit of each byte upwards and closed by
//! its termination codeword.
//!
//! A mirrored tree has no decoding table (the paper's CoS). A link to one flips the lane instead: its
//! bits are inverted from there on, until the next such link.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod bmi2;
mod book;
mod compile;
mod decode;
mod encode;
#[cfg(test)]
mod tests;

pub use book::BookTables;
pub use compile::DecodeTable;
pub use decode::LANES_REACH;
pub use encode::{EncodeTable, room_for_lanes};

use crate::forest::ladder::Scale;
use crate::forest::{Mode, reversed};

/// The bits in a look-up. Widths count units of `2^-RESOLUTION`.
pub const RESOLUTION: u32 = 11;
/// The most stored trees.
pub const MAX_TREES: usize = 8;
/// The most trees, none of them mirrored, that the fastest kernels take.
pub const PLAIN_TREES: usize = 4;
/// The longest delay of a chunk's forest.
pub const MAX_DELAY: u32 = 3;
/// The largest forest of a chunk.
pub const LARGEST: Scale = Scale::one_sided(MAX_DELAY, RESOLUTION);
/// The lanes of a long chunk: enough independent look-ups to hide the latency of each.
pub const LANES: usize = 8;

/// A bit that is shifted along with a lane's word, and so counts the bits that have passed.
const SENTINEL: u64 = 1 << 63;

/// A termination codeword, its first bit lowest.
#[derive(Clone, Copy, Debug, Default)]
struct Termination {
    code: u8,
    len: u8,
}

impl Termination {
    fn of(mode: Mode, is_flipped: bool) -> Self {
        let (value, len) = if is_flipped { mode.mirrored() } else { mode }.termination();
        Self { code: reversed(value.into(), len) as u8, len: len as u8 }
    }
}
