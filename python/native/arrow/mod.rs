//! Columns of strings or bytes, to and from any library that speaks Arrow's PyCapsule interface.

mod import;

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, GenericBinaryArray, OffsetSizeTrait, ffi};
use arrow_buffer::{NullBuffer, NullBufferBuilder, OffsetBuffer};
use arrow_schema::{ArrowError, DataType};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::batch::{self, Batch, Message, Messages};

/// The chunks of a column, still in their owner's memory. Strings are taken as their bytes.
pub struct Column(Vec<ArrayRef>);

impl Column {
    pub fn new(column: &Bound<PyAny>) -> PyResult<Self> {
        batch::refuse_table(column)?;
        import::binary_chunks(column).map(Self)
    }

    pub fn to_batch(&self) -> PyResult<Batch> {
        let mut batch = Batch::with_capacity(self.count());
        self.try_for_each(|message| {
            batch.push(message.bytes);
            Ok(())
        })?;
        Ok(batch)
    }

    /// An array with this column's nulls, and `messages` in the other rows.
    pub fn with_messages(&self, messages: Batch) -> ArrowArray {
        let mut nulls = NullBufferBuilder::new(self.0.iter().map(|chunk| chunk.len()).sum());
        for chunk in &self.0 {
            match chunk.logical_nulls() {
                Some(theirs) => nulls.append_buffer(&theirs),
                None => nulls.append_n_non_nulls(chunk.len()),
            }
        }
        ArrowArray(match i32::try_from(messages.bytes.len()) {
            Ok(_) => binary_array::<i32>(messages, nulls.finish()),
            Err(_) => binary_array::<i64>(messages, nulls.finish()),
        })
    }
}

impl Messages for Column {
    fn count(&self) -> usize {
        self.0.iter().map(|chunk| chunk.len() - chunk.logical_null_count()).sum()
    }

    fn size(&self) -> usize {
        let size = |chunk: &ArrayRef| match chunk.data_type() {
            DataType::Binary => span(chunk.as_binary::<i32>()),
            DataType::LargeBinary => span(chunk.as_binary::<i64>()),
            DataType::BinaryView => chunk.as_binary_view().iter().flatten().map(<[u8]>::len).sum(),
            DataType::Null => 0,
            _ => chunk.as_fixed_size_binary().value_data().len(),
        };
        self.0.iter().map(size).sum()
    }

    #[inline(always)]
    fn try_for_each(&self, mut visit: impl FnMut(Message) -> PyResult<()>) -> PyResult<()> {
        let mut first_row = 0;
        for chunk in &self.0 {
            let visit = &mut visit;
            match chunk.data_type() {
                DataType::Binary => walk_offsets(chunk.as_binary::<i32>(), first_row, visit)?,
                DataType::LargeBinary => walk_offsets(chunk.as_binary::<i64>(), first_row, visit)?,
                DataType::BinaryView => walk(chunk.as_binary_view(), first_row, visit)?,
                DataType::Null => {}
                _ => walk(chunk.as_fixed_size_binary(), first_row, visit)?,
            }
            first_row += chunk.len();
        }
        Ok(())
    }
}

fn span<O: OffsetSizeTrait>(chunk: &GenericBinaryArray<O>) -> usize {
    let offsets = chunk.value_offsets();
    (offsets[chunk.len()] - offsets[0]).as_usize()
}

#[inline(always)]
fn walk_offsets<O: OffsetSizeTrait>(
    chunk: &GenericBinaryArray<O>,
    first_row: usize,
    visit: &mut impl FnMut(Message) -> PyResult<()>,
) -> PyResult<()> {
    let (data, nulls) = (chunk.value_data(), chunk.nulls());
    for (index, ends) in chunk.value_offsets().windows(2).enumerate() {
        if nulls.is_none_or(|nulls| nulls.is_valid(index)) {
            let onwards = &data[ends[0].as_usize()..];
            let bytes = &onwards[..(ends[1] - ends[0]).as_usize()];
            visit(Message { row: first_row + index, bytes, onwards })?;
        }
    }
    Ok(())
}

#[inline(always)]
fn walk<'a>(
    chunk: impl IntoIterator<Item = Option<&'a [u8]>>,
    first_row: usize,
    visit: &mut impl FnMut(Message) -> PyResult<()>,
) -> PyResult<()> {
    for (value, row) in chunk.into_iter().zip(first_row..) {
        if let Some(bytes) = value {
            visit(Message { row, bytes, onwards: bytes })?;
        }
    }
    Ok(())
}

/// The binary type that is laid out as `given` is.
fn binary_type(given: &DataType) -> Option<DataType> {
    match given {
        DataType::Utf8 | DataType::Binary => Some(DataType::Binary),
        DataType::LargeUtf8 | DataType::LargeBinary => Some(DataType::LargeBinary),
        DataType::Utf8View | DataType::BinaryView => Some(DataType::BinaryView),
        DataType::FixedSizeBinary(_) | DataType::Null => Some(given.clone()),
        _ => None,
    }
}

/// `O` must be able to count the bytes of `messages`.
fn binary_array<O: OffsetSizeTrait>(messages: Batch, nulls: Option<NullBuffer>) -> ArrayRef {
    let offsets: Vec<O> = match &nulls {
        None => messages.offsets.iter().map(|&offset| O::usize_as(offset)).collect(),
        Some(nulls) => {
            let ends = nulls.iter().scan(0, |messages_so_far, is_valid| {
                *messages_so_far += usize::from(is_valid);
                Some(messages.offsets[*messages_so_far])
            });
            [0].into_iter().chain(ends).map(O::usize_as).collect()
        }
    };
    let offsets = OffsetBuffer::new(offsets.into());
    Arc::new(GenericBinaryArray::new(offsets, messages.bytes.into(), nulls))
}

fn of_arrow(error: ArrowError) -> PyErr {
    PyValueError::new_err(error.to_string())
}

/// A binary array, which `pyarrow.array`, `polars.Series` and others take without a copy.
#[pyclass(frozen, module = "aifvz")]
pub struct ArrowArray(ArrayRef);

#[pymethods]
impl ArrowArray {
    /// Gives strings if those are asked for. Any other cast the interface leaves to the caller.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<PyCapsule>>,
    ) -> PyResult<(Bound<'py, PyCapsule>, Bound<'py, PyCapsule>)> {
        let mut data = self.0.to_data();
        if let Some(wanted) = requested_schema.as_ref().map(import::type_in).transpose()?
            && binary_type(&wanted).as_ref() == Some(data.data_type())
        {
            // This checks that strings are UTF-8.
            data = data.into_builder().data_type(wanted).build().map_err(of_arrow)?;
        }
        // A capsule drops its value, which releases it unless the consumer has moved it out.
        let (array, schema) = ffi::to_ffi(&data).map_err(of_arrow)?;
        Ok((
            PyCapsule::new_with_value(py, schema, import::SCHEMA)?,
            PyCapsule::new_with_value(py, array, import::ARRAY)?,
        ))
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }
}
