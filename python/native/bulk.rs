//! Whole buffers at a time.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;

use aifvz::{Compressor, Decompressor, write};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::{self, Error, OutputTooLargeError};
use crate::interrupt::interruptible;
use crate::memory::{Memory, new_bytes};
use crate::settings::{Decoding, Encoding};

/// More idle coders save more threads from setting one up, and keep more memory.
const MAX_IDLE: usize = 8;
/// The room for a frame is kept for the next call unless it is larger than this.
const MAX_IDLE_FRAME_BYTES: usize = 16 << 20;
/// From this level on, one block can take seconds.
const FIRST_SLOW_LEVEL: u32 = 7;
/// The content between two checks for Ctrl-C, at the fast levels and at the slow ones.
const FAST_STEP_BYTES: usize = 32 << 20;
const SLOW_STEP_BYTES: usize = 1 << 20;

static COMPRESSORS: Idle<Encoding, (Compressor, Vec<u8>)> = Idle::new();
static DECOMPRESSORS: Idle<Decoding, Decompressor> = Idle::new();

#[pyfunction]
pub fn compress(py: Python, content: Memory, settings: Encoding) -> PyResult<Py<PyBytes>> {
    let content = content.bytes();
    if takes_long(content.len(), &settings) {
        let encoder = write::Encoder::with_options(Vec::new(), &settings.options()?);
        let is_slow = settings.level >= FIRST_SLOW_LEVEL;
        let compress = if is_slow { compress_in_slow_steps } else { compress_in_fast_steps };
        return Ok(PyBytes::new(py, &compress(py, encoder, content)?).unbind());
    }
    let (mut compressor, mut frame) = match COMPRESSORS.take(py, &settings) {
        Some(idle) => idle,
        None => (Compressor::new(&settings.options()?), Vec::new()),
    };
    py.detach(|| compressor.compress_to_vec(content, &mut frame));
    let bytes = PyBytes::new(py, &frame).unbind();
    frame.clear();
    frame.shrink_to(MAX_IDLE_FRAME_BYTES);
    COMPRESSORS.put(py, settings, (compressor, frame));
    Ok(bytes)
}

/// Whether `len` bytes may take more than about a second. They are then coded in steps, so that
/// Ctrl-C can stop that, at the price of a cold coder and a copy of the content.
fn takes_long(len: usize, settings: &Encoding) -> bool {
    let bytes_a_second: usize = match settings.level {
        ..=3 => 128 << 20,
        4..FIRST_SLOW_LEVEL => 32 << 20,
        _ => return len > SLOW_STEP_BYTES,
    };
    let threads = || match settings.threads {
        0 => thread::available_parallelism().map_or(1, usize::from),
        threads => threads,
    };
    len > bytes_a_second && len / threads() > bytes_a_second
}

type Encoder = write::Encoder<Vec<u8>>;

fn compress_in_fast_steps(py: Python, mut encoder: Encoder, content: &[u8]) -> PyResult<Vec<u8>> {
    for step in content.chunks(FAST_STEP_BYTES) {
        py.detach(|| encoder.write_all(step))?;
        py.check_signals()?;
    }
    Ok(py.detach(|| encoder.finish())?)
}

/// Even one step can be long here, since it may complete a group that all the threads wait for.
fn compress_in_slow_steps(py: Python, mut encoder: Encoder, content: &[u8]) -> PyResult<Vec<u8>> {
    for step in content.chunks(SLOW_STEP_BYTES).map(<[u8]>::to_vec) {
        encoder = interruptible(py, move |_| encoder.write_all(&step).map(|()| encoder))??;
        py.check_signals()?;
    }
    Ok(interruptible(py, |_| encoder.finish())??)
}

#[pyfunction]
pub fn decompress(py: Python, frames: Memory, settings: Decoding) -> PyResult<Py<PyBytes>> {
    let frames = frames.bytes();
    let len = content_size(frames, &settings)?;
    with_decompressor(py, settings, |decompressor| {
        Ok(new_bytes(py, len, |content| fill(decompressor, frames, content))?.unbind())
    })
}

#[pyfunction]
pub fn decompress_into(
    py: Python,
    frames: Memory,
    mut out: Memory,
    settings: Decoding,
) -> PyResult<()> {
    let frames = frames.bytes();
    let (len, out) = (content_size(frames, &settings)?, out.bytes_mut(frames)?);
    if len != out.len() {
        let message = format!("the content has {len} bytes, but the output has {}", out.len());
        let raise = if len > out.len() { OutputTooLargeError::new_err } else { Error::new_err };
        return Err(raise(message));
    }
    with_decompressor(py, settings, |decompressor| py.detach(|| fill(decompressor, frames, out)))
}

fn content_size(frames: &[u8], settings: &Decoding) -> PyResult<usize> {
    error::check_output(aifvz::content_size(frames).map_err(error::of_frame)?, settings.max_output)
}

fn fill(decompressor: &mut Decompressor, frames: &[u8], content: &mut [u8]) -> PyResult<()> {
    decompressor.decompress_to_slice(frames, content).map(drop).map_err(error::of_frame)
}

fn with_decompressor<T>(
    py: Python,
    settings: Decoding,
    work: impl FnOnce(&mut Decompressor) -> PyResult<T>,
) -> PyResult<T> {
    let mut decompressor = match DECOMPRESSORS.take(py, &settings) {
        Some(idle) => idle,
        None => Decompressor::new(&settings.options()?),
    };
    let result = work(&mut decompressor);
    DECOMPRESSORS.put(py, settings, decompressor);
    result
}

/// Coders between calls, with their tables and buffers still warm, the most recently used last.
///
/// They hold no threads, and the lock is taken only together with the interpreter's, which a thread
/// that forks has. So a child inherits nothing that it could wait for.
struct Idle<S, C>(Mutex<Vec<(S, C)>>);

impl<S: PartialEq, C> Idle<S, C> {
    const fn new() -> Self {
        Self(Mutex::new(Vec::new()))
    }

    fn lock(&self, _: Python) -> MutexGuard<'_, Vec<(S, C)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn take(&self, py: Python, settings: &S) -> Option<C> {
        let mut idle = self.lock(py);
        let place = idle.iter().rposition(|(theirs, _)| theirs == settings)?;
        Some(idle.remove(place).1)
    }

    fn put(&self, py: Python, settings: S, coder: C) {
        let mut idle = self.lock(py);
        if idle.len() == MAX_IDLE {
            idle.remove(0);
        }
        idle.push((settings, coder));
    }
}
