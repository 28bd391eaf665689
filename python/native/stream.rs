//! The coders behind `aifvz.open`.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};
use std::{mem, process};

use aifvz::{Options, read, write};
use pyo3::exceptions::{PyBlockingIOError, PyOSError, PyRuntimeError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error;
use crate::memory::Memory;
use crate::settings::{Decoding, Encoding};

/// `check_end_marks` stops after this many reads, which cover the last few frames. Without a limit,
/// appending would take longer with every frame.
const MAX_CHECKING_READS: usize = 32;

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
        let (file, options) = (PythonFile(file), settings.options().zero_padding(true));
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

/// Raises unless `file` starts like a frame and ends with whole ones, so that another can follow.
#[pyfunction]
pub fn check_end_marks(file: Py<PyAny>) -> PyResult<()> {
    let mut file = Rationed { file: PythonFile(file), reads_left: MAX_CHECKING_READS };
    match read::SeekDecoder::with_options(&mut file, &Options::new()) {
        Err(error) if error.kind() != io::ErrorKind::QuotaExceeded => Err(error::of_stream(error)),
        _ => Ok(()),
    }
}

/// A file that fails with `QuotaExceeded` after some reads.
struct Rationed {
    file: PythonFile,
    reads_left: usize,
}

impl Read for Rationed {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.reads_left = self.reads_left.checked_sub(1).ok_or(io::ErrorKind::QuotaExceeded)?;
        self.file.read(buf)
    }
}

impl Seek for Rationed {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

struct PythonFile(Py<PyAny>);

impl Read for PythonFile {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        Python::attach(|py| {
            let piece = self.0.call_method1(py, intern!(py, "read"), (buf.len(),))?;
            let piece: Memory = piece.extract(py)?;
            let room = buf.get_mut(..piece.bytes().len());
            let room =
                room.ok_or_else(|| PyOSError::new_err("read returned more than was asked"))?;
            room.copy_from_slice(piece.bytes());
            Ok(room.len())
        })
    }
}

impl Seek for PythonFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset_and_whence = match to {
            SeekFrom::Start(offset) => (i128::from(offset), 0),
            SeekFrom::Current(step) => (step.into(), 1),
            SeekFrom::End(step) => (step.into(), 2),
        };
        Python::attach(|py| {
            Ok(self.0.call_method1(py, intern!(py, "seek"), offset_and_whence)?.extract(py)?)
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
                "this file was opened with threads before the process forked; open it again",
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
