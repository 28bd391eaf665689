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
//! A section with too few sequences to pay for codebooks takes the `brief` form instead.
//!
//! Positions count from the start of the *window*, the group's content so far, and a match may
//! reach anywhere in it. Three parsers trade time for size: `fast`, `lazy` and `optimal`.

mod brief;
mod decode;
mod encode;
mod fast;
mod kernel;
mod lazy;
mod model;
mod optimal;
mod probe;
mod repeats;
mod sequence;
mod streams;
mod table;
#[cfg(test)]
mod tests;

pub use decode::Decoder;
pub use encode::Parser;
pub use model::Model;
pub use optimal::Search;
pub use repeats::{Repeat, Repeats};

const MIN_MATCH: usize = 2;
/// A token's fields when the rest of the length follows in a stream of its own.
const LONG_LITERALS: usize = 7;
const LONG_MATCH: usize = 31;
/// The offset symbols below this stand for recent offsets.
const RECENT: usize = 3;
