//! Many short messages, taken out of Python's objects so that they can be coded without its lock.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::memory::Memory;

/// Messages back to back.
pub struct Batch {
    pub bytes: Vec<u8>,
    /// Where each starts, and where the last ends.
    pub offsets: Vec<usize>,
}

impl Batch {
    pub fn new() -> Self {
        Self { bytes: Vec::new(), offsets: vec![0] }
    }

    /// Copies the strings and buffers that `messages` yields.
    pub fn gather(messages: &Bound<PyAny>) -> PyResult<Self> {
        if messages.is_instance_of::<PyString>() || messages.is_instance_of::<PyBytes>() {
            return Err(PyTypeError::new_err("expected a list of messages, not a single one"));
        }
        let mut batch = Self::new();
        for message in messages.try_iter()? {
            with_bytes(&message?, |message| batch.bytes.extend_from_slice(message))?;
            batch.end_message();
        }
        Ok(batch)
    }

    /// Makes a message of the bytes since the last one.
    pub fn end_message(&mut self) {
        self.offsets.push(self.bytes.len());
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> {
        messages(&self.bytes, &self.offsets)
    }
}

fn messages<'a>(bytes: &'a [u8], offsets: &[usize]) -> impl Iterator<Item = &'a [u8]> {
    offsets.windows(2).map(|ends| &bytes[ends[0]..ends[1]])
}

pub fn to_list(py: Python, bytes: &[u8], offsets: &[usize]) -> Vec<Py<PyBytes>> {
    messages(bytes, offsets).map(|message| PyBytes::new(py, message).unbind()).collect()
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
