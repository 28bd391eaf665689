//! Python's files as Rust's.

use std::io::{self, Read, Seek, SeekFrom};

use aifvz::{Options, read};
use pyo3::exceptions::PyOSError;
use pyo3::intern;
use pyo3::prelude::*;

use crate::error;
use crate::memory::Memory;

/// `check_end_marks` stops after this many reads, which cover the last few frames. Without a limit,
/// appending would take longer with every frame.
const MAX_CHECKING_READS: usize = 32;

pub struct PythonFile(pub Py<PyAny>);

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

/// Raises unless `file` starts like a frame and ends with whole ones, so that another can follow.
#[pyfunction]
pub fn check_end_marks(file: Py<PyAny>) -> PyResult<()> {
    let mut file = Rationed { file: PythonFile(file), reads_left: MAX_CHECKING_READS };
    let options = Options::new().long(Options::MAX_REACH).map_err(error::of_frame)?;
    match read::SeekDecoder::with_options(&mut file, &options) {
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
