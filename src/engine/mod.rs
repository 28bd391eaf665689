//! What the adapters and the one-shot calls are made of: frames coded piece by piece, on one
//! thread or several. The coders here hold all the state and do no I/O, so an adapter can stop at
//! any byte and go on later.

#![forbid(unsafe_code)]

mod buffer;
mod decoder;
mod encoder;
mod fuse;
mod pipeline;
mod splitter;

pub(crate) use buffer::Buffer;
pub(crate) use decoder::Decoder;
pub(crate) use encoder::Encoder;
pub(crate) use fuse::{Fuse, flush, is_passing, read_some, write_some};
pub(crate) use pipeline::Crew;
pub(crate) use splitter::Splitter;
