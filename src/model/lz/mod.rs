//! LZ77, for text and structured data.
//!
//! A section is a row of *sequences*, each some literals and then a match, and a last run of
//! literals. A sequence's two lengths share a *token*, so that the forest sees how they go together:
//!
//! ```text
//! token:         | match length - 2, up to 31: 5 bits | literal count, up to 7: 3 bits |
//! offset symbol: 0 to 2, a recent offset; or, for v = offset + 7,
//!                | log2(v) - 2: 5 bits | low 3 bits of v |, and the bits between them raw
//! ```
//!
//! The low bits go into the symbol because arrays and records repeat at multiples of their size.

mod chains;
mod decode;
mod encode;
mod fast;
mod lazy;
mod optimal;
mod probe;
mod sequence;

pub use chains::Search;
pub use decode::Decoder;
pub use encode::{Encoder, Parser};
pub use probe::Probe;

const MIN_MATCH: usize = 2;
/// A token's fields when the rest of the length follows in a stream of its own.
const LONG_LITERALS: usize = 7;
const LONG_MATCH: usize = 31;
/// The offset symbols below this stand for recent offsets.
const RECENT: usize = 3;
