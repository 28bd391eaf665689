//! Whole buffers at a time: the one-shot functions, and the coders that keep their state between calls.

#![forbid(unsafe_code)]

mod compress;
mod decompress;

pub use compress::{Compressor, compress, compress_bound};
pub use decompress::{Decompressor, content_size, decompress};
