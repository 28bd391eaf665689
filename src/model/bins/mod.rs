//! Numbers that cluster, recur or jump, as those in a column of a table do.
//!
//! Each number, or its difference from the one before, lies in one of up to 256 *bins*: ranges whose
//! size is a power of two. Which bin goes into one symbol stream, and the place within it into raw
//! bits. A value that recurs gets a bin to itself, and an outlier costs the others nothing. With a
//! single forest to build, this suits columns of only a few thousand numbers too.

mod decode;
mod encode;
mod fit;
#[cfg(test)]
mod tests;

pub use decode::Decoder;
pub use encode::{Encoder, estimate};

/// The highest order of differences.
pub const MAX_ORDER: u8 = 2;
/// Set beside a bin's bits if it does not start where the one before ends.
const HAS_GAP: u8 = 0x80;

/// What is sorted into bins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Binning {
    /// The bytes in a number: 1, 2, 4 or 8.
    pub width: u8,
    /// How many times differences are taken first.
    pub order: u8,
}

/// The `2^bits` residuals from `start` on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Bin {
    start: i64,
    bits: u32,
}

impl Bin {
    /// The residual after the last, wrapped.
    fn end(self) -> i64 {
        self.start.wrapping_add(1i64.unbounded_shl(self.bits))
    }
}
