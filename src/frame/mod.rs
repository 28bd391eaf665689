//! The container, as `spec/frame.md` lays it out: a header, groups of blocks, and an end mark
//! that holds the index. This layer works on slices; it does no I/O and starts no threads.

#![forbid(unsafe_code)]

mod block;
mod copies;
mod decode;
mod draft;
mod encode;
mod header;
mod index;
mod parser;
mod recipe;
mod shared;
mod shelf;

pub use block::{Block, BlockHeader, BlockKind, FLUSH_MARK};
pub use copies::{Cut, Finder, assemble};
pub use decode::BlockDecoder;
pub use draft::{Draft, Drafter};
pub use encode::{BlockEncoder, BlockPlanner, GroupEncoder, Plan};
pub use header::{Book, Header, MAGIC, Parsed, Rules};
pub use index::{END_MARK, Entry, Index, MAX_END_MARK_BYTES, read_back_distance};
pub use parser::{Parser, Record, Source};
pub use recipe::Recipe;
pub use shelf::Bookshelf;

/// The most content in a block, and the most payload.
pub const MAX_BLOCK_BYTES: usize = 1 << 24;
/// The most kept bytes in a group. Without a reach, that is all that a decoder has to keep.
pub const MAX_GROUP_BYTES: usize = 1 << 24;
/// The content that a span may have.
pub const REACHES: std::ops::RangeInclusive<usize> = 1 << 10..=1 << 31;
