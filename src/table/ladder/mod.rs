//! Tables and kernels for the ladder forests that each chunk of a stream carries.
//!
//! These forests are built to suit the kernels: at most four trees, and every codeword resolved,
//! look-ahead included, by one look-up of eleven bits. Symbol `i` goes to lane `i % lanes`. Each
//! lane is an AIFV code of its own, packed from the lowest bit of each byte upwards and closed by
//! its termination codeword.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod bmi2;
mod decode;
mod encode;
#[cfg(test)]
mod tests;

pub use decode::DecodeTable;
pub use encode::EncodeTable;

use crate::forest::ladder::Scale;

/// The bits in a look-up. Widths count units of `2^-RESOLUTION`.
pub const RESOLUTION: u32 = 11;
/// The longest delay.
pub const MAX_DELAY: u32 = 3;
/// The largest forests that the kernels take.
pub const LARGEST: Scale = Scale { delay: MAX_DELAY, resolution: RESOLUTION };
/// The lanes of a long chunk: enough independent look-ups to hide the latency of each.
pub const LANES: usize = 8;

const TREE_BITS: u32 = MAX_DELAY - 1;
const TREES: usize = 1 << TREE_BITS;

/// The symbols of one lane that fit a 64-bit word.
const GROUP: usize = 5;
/// A bit that is shifted along with a lane's word, and so counts the bits that have passed.
const SENTINEL: u64 = 1 << 63;
