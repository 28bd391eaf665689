//! The entropy coder on its own: no frame, no checksum, no length. Needs only `core` and `alloc`.
//!
//! ```
//! let bytes = b"abracadabra ".repeat(100);
//! let coded = aifvz::entropy::compress(&bytes);
//! assert!(coded.len() < bytes.len() / 3);
//! assert_eq!(aifvz::entropy::decompress(&coded, bytes.len())?, bytes);
//! # Ok::<(), aifvz::entropy::Error>(())
//! ```
//!
//! For many buffers, keep an [`Encoder`] and a [`Decoder`]: they write into your slice, and stop
//! allocating. With a [`Codebook`](crate::Codebook), [`Encoder::compress_with`] is faster still.
//!
//! Damaged input never panics, but without a checksum it may decode to wrong bytes.

// A *stream* is a row of *chunks*. Most carry a ladder forest of their own and the lanes that it
// coded. The others reshape their symbols into nested streams that suit a small forest better:
// without the very rare symbols, without a dominant one, or with several symbols or their classes
// to the byte. All but the first also leave the kernels fewer symbols to code.
// A codebook may hold all those choices, as a `preset`. `spec/streams.md` has the layout.

mod buffers;
mod choice;
pub(crate) mod classes;
mod decode;
mod effort;
mod encode;
pub(crate) mod histogram;
mod packing;
pub(crate) mod places;
pub(crate) mod preset;
pub(crate) mod reshape;
mod shape;
mod split;
#[cfg(test)]
mod tests;
mod widths;

pub use buffers::{Error, compress, compress_bound, decompress};
pub use decode::Decoder;
pub(crate) use effort::Effort;
pub use encode::Encoder;
pub(crate) use histogram::{Histogram, log2};
pub(crate) use preset::Preset;

/// The most symbols in a chunk.
const MAX_CHUNK: usize = 1 << 20;
/// The most reshaping chunks that may enclose a chunk.
const MAX_NESTING: usize = 6;

/// Set in a chunk's tag if its length follows; otherwise it takes the rest of the stream.
const HAS_LENGTH: u8 = 0x80;

/// The tags of the kinds of chunk.
pub(crate) mod kind {
    pub const STORED: u8 = 0;
    pub const RUN: u8 = 1;
    pub const ONE_LANE: u8 = 2;
    pub const EIGHT_LANES: u8 = 3;
    pub const PATCHED: u8 = 4;
    pub const SPARSE: u8 = 5;
    pub const PAIRS: u8 = 6;
    pub const QUADS: u8 = 7;
    /// Whichever kind a codebook's preset says, without the fields that it holds.
    pub const PRESET: u8 = 10;
    pub const CLASSES: u8 = 11;
}
