//! The coders behind `open`, `compressobj` and `decompressobj`.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};
use std::{mem, process};

use aifvz::stream::{self, Flush, Status};
use aifvz::{read, write};
use pyo3::exceptions::{PyBlockingIOError, PyRuntimeError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error;
use crate::file::PythonFile;
use crate::memory::Memory;
use crate::settings::{Decoding, Encoding};

/// `FrameDecoder` doubles its room for content between these sizes. More room takes fewer steps, and
/// longer to clear for a call that yields little.
const MIN_ROOM_BYTES: usize = 4 << 10;
const MAX_ROOM_BYTES: usize = 1 << 20;

/// Makes one frame, and holds what it has of it until `send`.
///
/// Python may raise `KeyboardInterrupt` after any call, so a piece that was returned could be lost.
#[pyclass]
pub struct Encoder {
    encoder: Guarded<write::Encoder<Vec<u8>>>,
    unsent: Vec<u8>,
}

#[pymethods]
impl Encoder {
    #[new]
    fn new(settings: Encoding) -> PyResult<Self> {
        let encoder = write::Encoder::with_options(Vec::new(), &settings.options()?);
        Ok(Self { encoder: Guarded::new(encoder, settings.threads), unsent: Vec::new() })
    }

    fn write(&mut self, py: Python, content: Memory) -> PyResult<()> {
        let content = content.bytes();
        self.step(py, |encoder| encoder.write_all(content))
    }

    fn flush(&mut self, py: Python) -> PyResult<()> {
        self.step(py, Write::flush)
    }

    fn finish(&mut self, py: Python) -> PyResult<()> {
        self.step(py, write::Encoder::try_finish)
    }

    /// The bytes of content taken so far.
    fn content_size(&mut self, py: Python) -> PyResult<u64> {
        self.encoder.run(py, |encoder| Ok(encoder.total_in()))
    }

    /// Gives the frame so far to `write`. If it `is_raw`, that returns how much it has taken.
    fn send(&mut self, write: &Bound<PyAny>, is_raw: bool) -> PyResult<()> {
        while !self.unsent.is_empty() {
            let answer = write.call1((PyBytes::new(write.py(), &self.unsent),))?;
            let taken = if is_raw { answer.extract()? } else { Some(self.unsent.len()) };
            let Some(taken @ 1..) = taken else {
                let again = write.py().import("errno")?.getattr("EAGAIN")?.unbind();
                return Err(PyBlockingIOError::new_err((again, "the file takes no more bytes")));
            };
            self.unsent.drain(..taken.min(self.unsent.len()));
        }
        Ok(())
    }
}

impl Encoder {
    fn step(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut write::Encoder<Vec<u8>>) -> io::Result<()> + Send,
    ) -> PyResult<()> {
        self.encoder.run(py, |encoder| {
            mem::swap(encoder.get_mut(), &mut self.unsent);
            let result = work(encoder);
            mem::swap(encoder.get_mut(), &mut self.unsent);
            result
        })
    }
}

/// Reads the frames of a Python file, from where that stands.
#[pyclass]
pub struct Decoder(Guarded<Reading>);

enum Reading {
    InOrder(Box<read::Decoder<PythonFile>>),
    Seeking(Box<read::SeekDecoder<PythonFile>>),
}

#[pymethods]
impl Decoder {
    /// One that is `seeking` needs a file that can seek, and reads its indexes now.
    #[new]
    fn new(py: Python, file: Py<PyAny>, settings: Decoding, seeking: bool) -> PyResult<Self> {
        let (file, options) = (PythonFile(file), settings.options()?.zero_padding(true));
        Ok(Self(if seeking {
            let decoder = py.detach(|| read::SeekDecoder::salvage(file, &options));
            Guarded::new(Reading::Seeking(decoder.map_err(error::of_stream)?.into()), 1)
        } else {
            let decoder = read::Decoder::with_options(file, &options);
            Guarded::new(Reading::InOrder(decoder.into()), settings.threads)
        }))
    }

    /// Returns how much of `out` it has filled, from `offset` on if it is seeking.
    fn read(&mut self, py: Python, offset: u64, mut out: Memory) -> PyResult<usize> {
        let out = out.bytes_mut(&[])?;
        self.0.run(py, |reading| match reading {
            Reading::InOrder(decoder) => decoder.read(out),
            Reading::Seeking(decoder) => {
                decoder.seek(SeekFrom::Start(offset)).and_then(|_| decoder.read(out))
            }
        })
    }

    /// The length of the content, if it is seeking.
    fn content_size(&mut self, py: Python) -> PyResult<Option<u64>> {
        self.0.run(py, |reading| match reading {
            Reading::InOrder(_) => Ok(None),
            Reading::Seeking(decoder) => Ok(Some(decoder.content_len())),
        })
    }
}

/// Reads one frame from input that is given to it.
#[pyclass]
pub struct FrameDecoder(Guarded<stream::Decoder>);

#[pymethods]
impl FrameDecoder {
    #[new]
    fn new(settings: Decoding) -> PyResult<Self> {
        let decoder = stream::Decoder::with_options(&settings.options()?);
        Ok(Self(Guarded::new(decoder, settings.threads)))
    }

    /// Returns up to `limit` bytes of content, the bytes of `data` taken, and whether the frame ended.
    fn decode(
        &mut self,
        py: Python,
        data: Memory,
        limit: Option<usize>,
        is_last: bool,
    ) -> PyResult<(Vec<u8>, usize, bool)> {
        let (data, limit) = (data.bytes(), limit.unwrap_or(usize::MAX));
        let flush = if is_last { Flush::Finish } else { Flush::None };
        self.0.run(py, |decoder| {
            let (mut content, mut taken) = (Vec::new(), 0);
            loop {
                let len = content.len();
                let room = len.clamp(MIN_ROOM_BYTES, MAX_ROOM_BYTES).min(limit - len);
                content.try_reserve(room)?;
                content.resize(len + room, 0);
                let progress = decoder.decode(&data[taken..], &mut content[len..], flush)?;
                content.truncate(len + progress.written);
                taken += progress.read;
                if progress.status != Status::Pending || content.len() == limit {
                    return Ok((content, taken, progress.status == Status::FrameEnd));
                }
            }
        })
    }
}

/// A coder that may have threads, for which the child of a `fork` would wait for ever.
struct Guarded<C> {
    /// `None` only while it is dropped. The mutex is never locked: it makes the coder `Sync`.
    coder: Mutex<Option<C>>,
    /// The process that has the threads, if there are any.
    owner: Option<u32>,
}

impl<C> Guarded<C> {
    fn new(coder: C, threads: usize) -> Self {
        Self { coder: Mutex::new(Some(coder)), owner: (threads != 1).then(process::id) }
    }

    fn coder_and_whether_orphaned(&mut self) -> (&mut Option<C>, bool) {
        let orphaned = self.owner.is_some_and(|owner| owner != process::id());
        (self.coder.get_mut().unwrap_or_else(PoisonError::into_inner), orphaned)
    }

    fn run<T: Send>(
        &mut self,
        py: Python,
        work: impl FnOnce(&mut C) -> io::Result<T> + Send,
    ) -> PyResult<T>
    where
        C: Send,
    {
        match self.coder_and_whether_orphaned() {
            (Some(coder), false) => py.detach(|| work(coder)).map_err(error::of_stream),
            _ => Err(PyRuntimeError::new_err(
                "this stream was opened with threads before the process forked; open it again",
            )),
        }
    }
}

impl<C> Drop for Guarded<C> {
    fn drop(&mut self) {
        if let (coder, true) = self.coder_and_whether_orphaned() {
            mem::forget(coder.take());
        }
    }
}
