//! What this project's own tests, benchmarks and fuzzers need from below the public API.
//! Nothing here is covered by the compatibility promise.

pub use crate::cpu::Cpu;
pub use crate::entropy::histogram::Histogram;
pub use crate::forest::{Bits, Forest, ForestError, reference};
pub use crate::forest::{Placement, ladder::Scale};
pub use crate::quick::Ranking;
pub use crate::table::general::Tables;
pub use crate::table::lanes::{BookTables, DecodeTable, EncodeTable, LANES, MAX_DELAY, RESOLUTION};
pub use crate::wire::{Reader, put_varint};
#[cfg(feature = "std")]
pub use crate::{
    frame::{BlockHeader, BlockKind, Book, FLUSH_MARK, Header, Index, MAGIC},
    frame::{Parsed, Parser, Record},
};

/// The quick builder.
pub mod quick {
    pub use crate::quick::{Candidate, forest};
}

/// One block's payload, without its frame.
#[cfg(feature = "std")]
pub mod model {
    pub use crate::model::{Block, Decoder, Encoder, Settings, describe};
}
