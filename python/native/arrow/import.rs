//! Takes arrays out of Arrow's capsules.
//!
//! A capsule's name promises what it points to, and that this follows Arrow's C data interface.
//! That interface gives no sizes to check against, so its producer has to be trusted.

#![allow(unsafe_code)]

use std::ffi::{CStr, c_char, c_int, c_void};

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi_and_data_type};
use arrow_array::{ArrayRef, make_array, new_null_array};
use arrow_schema::DataType;
use pyo3::exceptions::{PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use super::{binary_type, of_arrow};

pub const SCHEMA: &CStr = c"arrow_schema";
pub const ARRAY: &CStr = c"arrow_array";
const STREAM: &CStr = c"arrow_array_stream";

/// The one chunk of an array, or all those of a stream, with strings as their bytes.
pub fn binary_chunks(column: &Bound<PyAny>) -> PyResult<Vec<ArrayRef>> {
    if let Some(export) = column.getattr_opt("__arrow_c_array__")? {
        let (schema, array): (Bound<PyCapsule>, Bound<PyCapsule>) = export.call0()?.extract()?;
        let data_type = as_binary(&type_in(&schema)?)?;
        let array = array.pointer_checked(Some(ARRAY))?.cast();
        // SAFETY: the capsule has the name of an array. This leaves a released one in its place.
        let array = unsafe { FFI_ArrowArray::from_raw(array.as_ptr()) };
        Ok(vec![import(array, &data_type)?])
    } else if let Some(export) = column.getattr_opt("__arrow_c_stream__")? {
        let capsule = export.call0()?.cast_into::<PyCapsule>()?;
        // SAFETY: the capsule has the name of a stream, is ours alone, and outlives the reference.
        let stream: &mut Stream = unsafe { capsule.pointer_checked(Some(STREAM))?.cast().as_mut() };
        let (mut schema, mut chunks) = (FFI_ArrowSchema::empty(), Vec::new());
        stream.call(stream.get_schema, &mut schema)?;
        let data_type = as_binary(&type_of(&schema)?)?;
        loop {
            let mut array = FFI_ArrowArray::empty();
            stream.call(stream.get_next, &mut array)?;
            if array.is_released() {
                return Ok(chunks);
            }
            chunks.push(import(array, &data_type)?);
        }
    } else {
        Err(PyTypeError::new_err(format!(
            "expected an Arrow array, with __arrow_c_array__ or __arrow_c_stream__, not {}",
            column.get_type().name()?
        )))
    }
}

/// The type that a capsule's schema describes.
pub fn type_in(capsule: &Bound<PyCapsule>) -> PyResult<DataType> {
    // SAFETY: the capsule has the name of a schema, and outlives the reference.
    type_of(unsafe { capsule.pointer_checked(Some(SCHEMA))?.cast().as_ref() })
}

fn type_of(schema: &FFI_ArrowSchema) -> PyResult<DataType> {
    schema.release().ok_or_else(already_taken)?;
    DataType::try_from(schema).map_err(of_arrow)
}

fn as_binary(given: &DataType) -> PyResult<DataType> {
    binary_type(given).ok_or_else(|| {
        PyTypeError::new_err(format!("expected an Arrow array of strings or bytes, not of {given}"))
    })
}

fn import(array: FFI_ArrowArray, data_type: &DataType) -> PyResult<ArrayRef> {
    if array.is_released() {
        return Err(already_taken());
    }
    // Polars gives an array of the null type a buffer, which the importer would refuse.
    if data_type.is_null() {
        return Ok(new_null_array(data_type, array.len()));
    }
    // SAFETY: the array came with a schema of this layout.
    unsafe { from_ffi_and_data_type(array, data_type.clone()) }.map(make_array).map_err(of_arrow)
}

fn already_taken() -> PyErr {
    PyValueError::new_err("the Arrow capsule has been used already")
}

/// `struct ArrowArrayStream`. The reader in `arrow_array` takes only streams of tables.
#[repr(C)]
struct Stream {
    get_schema: Getter<FFI_ArrowSchema>,
    get_next: Getter<FFI_ArrowArray>,
    get_last_error: Option<unsafe extern "C" fn(*mut Self) -> *const c_char>,
    release: Option<unsafe extern "C" fn(*mut Self)>,
    private_data: *mut c_void,
}

type Getter<T> = Option<unsafe extern "C" fn(*mut Stream, *mut T) -> c_int>;

impl Stream {
    /// Has `getter`, which is one of this stream's own, fill `out`.
    fn call<T>(&mut self, getter: Getter<T>, out: &mut T) -> PyResult<()> {
        let getter = self.release.and(getter).ok_or_else(already_taken)?;
        // SAFETY: the stream has not been released.
        let code = unsafe { getter(self, out) };
        if code == 0 {
            return Ok(());
        }
        // SAFETY: a call has just failed, so this gives null or a string that lasts until the next.
        let cause = self.get_last_error.and_then(|get| unsafe {
            get(self).as_ref().map(|text| CStr::from_ptr(text).to_string_lossy())
        });
        let text = format!("the Arrow stream failed: {}", cause.unwrap_or_default());
        Err(PyOSError::new_err((code, text)))
    }
}
