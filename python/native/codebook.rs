//! Codebooks, and short messages coded with them.

use std::hash::{Hash, Hasher};

use aifvz::builder::{Builder, Contexts};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};

use crate::arrow::{ArrowArray, Column};
use crate::batch::{Batch, with_bytes};
use crate::error::{self, Error};
use crate::interrupt::interruptible;
use crate::memory::{Memory, new_bytes};
use crate::message;

/// A code for short messages, trained on samples and shared by both ends.
///
/// `Codebook(data)` loads the bytes of an `.aifvb` file, which need not be trusted.
#[pyclass(frozen, eq, hash, from_py_object, module = "aifvz")]
#[derive(Clone, PartialEq)]
pub struct Codebook(pub aifvz::Codebook);

impl Hash for Codebook {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.id().hash(state);
    }
}

#[pymethods]
impl Codebook {
    #[new]
    fn new(py: Python, data: Memory) -> PyResult<Self> {
        let data = data.bytes();
        let book = py.detach(|| aifvz::Codebook::from_bytes(data));
        book.map(Self).map_err(|error| Error::new_err(error.to_string()))
    }

    /// Builds a codebook for messages like `samples`. It codes any bytes, seen or not.
    ///
    /// The samples are strings or buffers, or an Arrow array of them, whose nulls are skipped.
    ///
    /// It foretells each byte from those before it, in as many `contexts` as pay (`"auto"`), or at
    /// most a given number, with tables of at most `max_tables` bytes. With `contexts=None` it goes by
    /// the frequencies of bytes alone.
    #[staticmethod]
    #[pyo3(signature = (samples, *, contexts = Some(Contexts::Auto), max_tables = None))]
    #[pyo3(text_signature = "(samples, *, contexts='auto', max_tables=None)")]
    fn train(
        py: Python,
        samples: &Bound<PyAny>,
        #[pyo3(from_py_with = contexts_from)] contexts: Option<Contexts>,
        max_tables: Option<usize>,
    ) -> PyResult<Self> {
        if contexts.is_none() && max_tables.is_some() {
            return Err(PyValueError::new_err("max_tables needs contexts"));
        }
        let samples = gather_samples(samples)?;
        let built = interruptible(py, move |abandoned| {
            let report = |_| abandoned.stop_if_so();
            let builder = Builder::new().on_progress(&report);
            let builder = contexts.into_iter().fold(builder, Builder::contexts);
            max_tables.into_iter().fold(builder, Builder::max_tables).train(samples.iter())
        })?;
        built.map(|built| Self(built.codebook)).map_err(|it| PyValueError::new_err(it.to_string()))
    }

    /// Loads an `.aifvb` file, as `save` and `aifvz train` write it.
    #[staticmethod]
    fn load(py: Python, path: &Bound<PyAny>) -> PyResult<Self> {
        let file = as_path(path)?.call_method1("open", ("rb",))?;
        let data = file.call_method1("read", (aifvz::Codebook::MAX_FILE_BYTES + 1,));
        file.call_method0("close")?;
        Self::new(py, data?.extract()?)
    }

    /// Writes the codebook as an `.aifvb` file.
    fn save(&self, path: &Bound<PyAny>) -> PyResult<()> {
        as_path(path)?.call_method1("write_bytes", (self.to_bytes(),)).map(drop)
    }

    /// The bytes of the codebook's `.aifvb` file.
    fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// The id by which a detached frame names this codebook, in hexadecimal.
    #[getter]
    fn id(&self) -> String {
        self.0.id().to_string()
    }

    /// The number of contexts; 0 if it goes by frequencies alone.
    #[getter]
    fn contexts(&self) -> usize {
        self.0.contexts()
    }

    /// Codes one message. A `str` is taken as UTF-8.
    fn encode(&self, py: Python, message: &Bound<PyAny>) -> PyResult<Vec<u8>> {
        with_bytes(message, |bytes| {
            let mut coded = vec![0; message::max_size(&self.0, bytes.len())];
            let size = py.detach(|| message::encode(&self.0, bytes, &mut coded));
            coded.truncate(size.map_err(|error| error::of_message("", error))?);
            Ok(coded)
        })?
    }

    /// Restores one message, unless it has more than `max_output` bytes.
    #[pyo3(signature = (data, *, max_output = None))]
    fn decode(&self, py: Python, data: Memory, max_output: Option<u64>) -> PyResult<Py<PyBytes>> {
        let (len, codewords) = message::split_length("", data.bytes())?;
        let len = error::check_output(len, max_output)?;
        Ok(new_bytes(py, len, |out| message::decode(&self.0, codewords, out))?.unbind())
    }

    /// Codes each of `messages` as `encode` does.
    fn encode_batch(&self, py: Python, messages: &Bound<PyAny>) -> PyResult<Vec<Py<PyBytes>>> {
        let messages = Batch::gather(messages)?;
        Ok(py.detach(|| message::encode_all(&self.0, &messages))?.to_list(py))
    }

    /// Restores each of `data`, unless they have more than `max_output` bytes in all.
    #[pyo3(signature = (data, *, max_output = None))]
    fn decode_batch(
        &self,
        py: Python,
        data: &Bound<PyAny>,
        max_output: Option<u64>,
    ) -> PyResult<Vec<Py<PyBytes>>> {
        let coded = Batch::gather(data)?;
        Ok(py.detach(|| message::decode_all(&self.0, &coded, max_output))?.to_list(py))
    }

    /// Codes each row of an Arrow array of strings or bytes as `encode` does. Nulls stay nulls.
    fn encode_arrow(&self, py: Python, array: &Bound<PyAny>) -> PyResult<ArrowArray> {
        let column = Column::new(array)?;
        py.detach(|| Ok(column.with_messages(message::encode_all(&self.0, &column)?)))
    }

    /// Restores each row of an Arrow array, unless they have more than `max_output` bytes in all.
    #[pyo3(signature = (array, *, max_output = None))]
    fn decode_arrow(
        &self,
        py: Python,
        array: &Bound<PyAny>,
        max_output: Option<u64>,
    ) -> PyResult<ArrowArray> {
        let column = Column::new(array)?;
        py.detach(|| Ok(column.with_messages(message::decode_all(&self.0, &column, max_output)?)))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (py.get_type::<Self>(), (self.to_bytes(),))
    }

    fn __repr__(&self) -> String {
        format!("<aifvz.Codebook {}>", self.0.id())
    }
}

/// Copies the samples through Arrow if they offer that, and otherwise one by one.
fn gather_samples(samples: &Bound<PyAny>) -> PyResult<Batch> {
    match Column::new(samples) {
        Ok(column) => column.to_batch(),
        // A Series of pandas also lands here if it is categorical, or if pyarrow is missing.
        Err(error) if error.is_instance_of::<PyException>(samples.py()) => {
            samples.try_iter().map_or(Err(error), |_| Batch::gather(samples))
        }
        Err(interrupt) => Err(interrupt),
    }
}

fn contexts_from(value: &Bound<PyAny>) -> PyResult<Option<Contexts>> {
    match value.extract::<Option<usize>>() {
        Ok(count) if count != Some(0) => Ok(count.map(Contexts::AtMost)),
        _ if value.eq("auto")? => Ok(Some(Contexts::Auto)),
        _ => Err(PyValueError::new_err(format!(
            "contexts is {value:?}, not 'auto', None or a count of 1 or more"
        ))),
    }
}

fn as_path<'py>(path: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    path.py().import("pathlib")?.call_method1("Path", (path,))
}
