//! Many short messages, in a form that can be coded without the interpreter's lock.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::memory::Memory;

/// The messages of a list or of an Arrow column.
pub trait Messages: Sync {
    /// How many there are. A null is no message.
    fn count(&self) -> usize;

    /// The bytes of them all, or more.
    fn size(&self) -> usize;

    /// Inlined with `visit`, so that the state of a walk over short rows stays in registers.
    fn try_for_each(&self, visit: impl FnMut(Message) -> PyResult<()>) -> PyResult<()>;
}

#[derive(Clone, Copy)]
pub struct Message<'a> {
    /// Its place in the list or column.
    pub row: usize,
    pub bytes: &'a [u8],
    /// Its bytes, and any that follow them in the same buffer.
    pub onwards: &'a [u8],
}

/// Messages back to back.
pub struct Batch {
    pub bytes: Vec<u8>,
    /// Where each starts, and where the last ends.
    pub offsets: Vec<usize>,
}

impl Batch {
    /// An empty batch, with room for the offsets of `count` messages.
    pub fn with_capacity(count: usize) -> Self {
        let mut offsets = Vec::with_capacity(count + 1);
        offsets.push(0);
        Self { bytes: Vec::new(), offsets }
    }

    /// Copies the strings and buffers that `messages` yields.
    pub fn gather(messages: &Bound<PyAny>) -> PyResult<Self> {
        if messages.is_instance_of::<PyString>() || messages.is_instance_of::<PyBytes>() {
            return Err(PyTypeError::new_err("expected a list of messages, not a single one"));
        }
        refuse_table(messages)?;
        let mut batch = Self::with_capacity(0);
        for message in messages.try_iter()? {
            with_bytes(&message?, |message| batch.push(message))?;
        }
        Ok(batch)
    }

    pub fn push(&mut self, message: &[u8]) {
        self.bytes.extend_from_slice(message);
        self.offsets.push(self.bytes.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        self.offsets.windows(2).map(|ends| &self.bytes[ends[0]..ends[1]])
    }

    pub fn to_list(&self, py: Python) -> Vec<Py<PyBytes>> {
        self.iter().map(|message| PyBytes::new(py, message).unbind()).collect()
    }
}

impl Messages for Batch {
    fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    fn size(&self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    fn try_for_each(&self, mut visit: impl FnMut(Message) -> PyResult<()>) -> PyResult<()> {
        self.offsets.windows(2).enumerate().try_for_each(|(row, ends)| {
            let onwards = &self.bytes[ends[0]..];
            visit(Message { row, bytes: &onwards[..ends[1] - ends[0]], onwards })
        })
    }
}

/// Refuses the tables of pandas, Polars, pyarrow and Dask. Some yield their columns' names, which
/// would pass for messages.
pub fn refuse_table(messages: &Bound<PyAny>) -> PyResult<()> {
    let class = messages.get_type();
    if class.hasattr("columns")? {
        let text = format!("expected messages, not a {}: pass one of its columns", class.name()?);
        return Err(PyTypeError::new_err(text));
    }
    Ok(())
}

/// Calls `work` with the bytes of a buffer, or of a string in UTF-8.
pub fn with_bytes<T>(message: &Bound<PyAny>, work: impl FnOnce(&[u8]) -> T) -> PyResult<T> {
    Ok(if let Ok(text) = message.cast::<PyString>() {
        work(text.to_str()?.as_bytes())
    } else if let Ok(bytes) = message.cast::<PyBytes>() {
        work(bytes.as_bytes())
    } else {
        work(message.extract::<Memory>()?.bytes())
    })
}
