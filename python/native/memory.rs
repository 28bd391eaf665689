//! Python's memory as slices, without copies.
//!
//! A buffer cannot move or shrink while it is exported. That no other thread writes to it during a
//! call is the caller's part, as it is for `zlib` and for NumPy's own functions.

#![allow(unsafe_code)]

use std::ops::Range;
use std::slice;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::exceptions::{PyBufferError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::error;

/// A contiguous buffer, of any type but references.
pub struct Memory(PyUntypedBuffer);

impl FromPyObject<'_, '_> for Memory {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        let buffer = PyUntypedBuffer::get(&object).or_else(|_| with_shape_and_strides(&object))?;
        refuse_references(&buffer.format().to_string_lossy())?;
        if !buffer.is_c_contiguous() {
            return Err(PyBufferError::new_err("the buffer is not contiguous"));
        }
        Ok(Self(buffer))
    }
}

/// PyO3 insists on strides, which ctypes leaves out, and on a shape, which a scalar lacks.
fn with_shape_and_strides(object: &Bound<PyAny>) -> PyResult<PyUntypedBuffer> {
    let view = PyMemoryView::from(object)?.into_any();
    if view.getattr("ndim")?.is_truthy()? {
        return PyUntypedBuffer::get(&view);
    }
    refuse_references(view.getattr("format")?.extract()?)?;
    PyUntypedBuffer::get(&view.call_method1("cast", ("B",))?)
}

/// Refuses a buffer's `format` if it has objects, or the pointers that ctypes follows. Their bytes
/// are addresses: useless to store, and fatal to overwrite.
#[pyfunction]
pub fn refuse_references(format: &str) -> PyResult<()> {
    // The names of fields stand between colons. `Z` alone is a string, and before a float a complex.
    let mut codes = format.split(':').step_by(2);
    let is_string = |rest: &str| !rest.starts_with(['e', 'f', 'd', 'g']);
    if codes.any(|it| it.contains(['O', 'z', '&', 'X']) || it.split('Z').skip(1).any(is_string)) {
        let text = format!("a buffer of format {format:?} holds references, not its content");
        return Err(PyTypeError::new_err(text));
    }
    Ok(())
}

impl Memory {
    pub fn bytes(&self) -> &[u8] {
        match self.0.len_bytes() {
            0 => &[],
            // SAFETY: the buffer is contiguous, and exported for as long as `self` lives.
            len => unsafe { slice::from_raw_parts(self.0.buf_ptr().cast(), len) },
        }
    }

    /// The bytes, to be overwritten while `input` is read.
    pub fn bytes_mut(&mut self, input: &[u8]) -> PyResult<&mut [u8]> {
        let overlap = |a: Range<_>, b: Range<_>| a.start < b.end && b.start < a.end;
        if self.0.readonly() {
            return Err(PyTypeError::new_err("the output is read-only"));
        }
        if overlap(self.bytes().as_ptr_range(), input.as_ptr_range()) {
            return Err(PyValueError::new_err("the output overlaps the input"));
        }
        Ok(match self.0.len_bytes() {
            0 => &mut [],
            // SAFETY: as in `bytes`; it is writable, and apart from the one other slice in use.
            len => unsafe { slice::from_raw_parts_mut(self.0.buf_ptr().cast(), len) },
        })
    }
}

/// New `bytes` of length `len`, filled with the interpreter released.
///
/// Unlike `PyBytes::new_with`, it touches no page of a large object before `fill` does, so a damaged
/// frame cannot take memory by declaring it.
pub fn new_bytes<'py>(
    py: Python<'py>,
    len: usize,
    fill: impl FnOnce(&mut [u8]) -> PyResult<()> + Send,
) -> PyResult<Bound<'py, PyBytes>> {
    let zeros = py.get_type::<PyBytes>().call1((len,)).map_err(|_| error::no_memory(len as u64))?;
    // SAFETY: `bytes(len)` makes a new object of `len` zeros, which may be written to until it is
    // shared. Only the empty one is shared from the start.
    let room = unsafe {
        slice::from_raw_parts_mut(pyo3::ffi::PyBytes_AsString(zeros.as_ptr()).cast(), len)
    };
    py.detach(|| fill(room))?;
    Ok(zeros.cast_into()?)
}
