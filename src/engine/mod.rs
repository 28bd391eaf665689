//! What the streams, the adapters and the one-shot calls are made of: buffers and threads.

#![forbid(unsafe_code)]

mod buffer;
mod fuse;
mod pipeline;
mod splitter;

pub(crate) use buffer::Buffer;
pub(crate) use fuse::{Fuse, flush, is_passing, read_some, write_some};
pub(crate) use pipeline::{Crew, Pipeline};
pub(crate) use splitter::Splitter;
