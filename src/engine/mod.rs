//! What the streams, the adapters and the one-shot calls are made of: buffers and threads.

mod buffer;
mod decoding;
mod encoding;
mod fuse;
mod pipeline;
mod pool;
mod span;
mod splitter;
mod tape;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use buffer::Buffer;
pub(crate) use decoding::{DecodeJob, Decoding};
pub(crate) use encoding::{EncodeJob, Encoding};
pub(crate) use fuse::{Fuse, flush, is_passing, read_some, write_some};
pub(crate) use pipeline::{JOBS_PER_THREAD, Job, MIN_SHARED_BYTES, Pipeline, Turn};
pub(crate) use pool::Pool;
pub(crate) use span::Span;
pub(crate) use splitter::Splitter;
pub(crate) use tape::{Prefix, Tape};

/// A job's panic goes on in the caller, so a lock that it has poisoned needs no second report.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
