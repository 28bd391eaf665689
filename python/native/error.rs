//! The library's errors as Python's exceptions.

use std::fmt::Display;
use std::io;

use aifvz::MessageError;
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::{PyErr, import_exception};

import_exception!(aifvz._errors, Error);
import_exception!(aifvz._errors, OutputTooLargeError);
import_exception!(aifvz._errors, TruncatedError);

pub fn of_frame(error: aifvz::Error) -> PyErr {
    use aifvz::Error::{
        Empty, InvalidOption, OutOfMemory, OutputTooLarge, ReachTooLong, Truncated,
    };

    let message = error.to_string();
    match error {
        Empty | Truncated { .. } => TruncatedError::new_err(message),
        OutputTooLarge { .. } => OutputTooLargeError::new_err(message),
        OutOfMemory { .. } => PyMemoryError::new_err(message),
        InvalidOption { .. } => PyValueError::new_err(message),
        ReachTooLong { reach, .. } => Error::new_err(format!("{message}: pass long={reach}")),
        _ => Error::new_err(message),
    }
}

/// An exception that a Python file raised comes back as it was.
pub fn of_stream(error: io::Error) -> PyErr {
    aifvz::Error::from_io(&error).cloned().map_or_else(|| error.into(), of_frame)
}

/// `context` starts the text.
pub fn of_message(context: impl Display, error: MessageError) -> PyErr {
    match error {
        MessageError::Truncated { .. } => TruncatedError::new_err(format!("{context}{error}")),
        _ => Error::new_err(format!("{context}{error}")),
    }
}

/// `len` as a size to allocate, unless it is over the caller's `limit`.
pub fn check_output(len: u64, limit: Option<u64>) -> Result<usize, PyErr> {
    if let Some(limit) = limit.filter(|&limit| len > limit) {
        return Err(of_frame(aifvz::Error::OutputTooLarge { limit }));
    }
    isize::try_from(len).map(isize::unsigned_abs).map_err(|_| no_memory(len))
}

pub fn no_memory(bytes: u64) -> PyErr {
    of_frame(aifvz::Error::OutOfMemory { bytes })
}
