//! Codebooks, and short messages coded with them.
//!
//! A message here is its length, as a varint, and then the library's bare message.

use std::fmt::{self, Display};
use std::hash::{Hash, Hasher};

use aifvz::builder::{Builder, Contexts};
use aifvz::{MessageError, message};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyType};

use crate::batch::{self, Batch, with_bytes};
use crate::error::{self, Error, TruncatedError};
use crate::memory::{Memory, new_bytes};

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
        let builder = match (contexts.map(|it| Builder::new().contexts(it)), max_tables) {
            (Some(builder), Some(bytes)) => builder.max_tables(bytes),
            (None, Some(_)) => return Err(PyValueError::new_err("max_tables needs contexts")),
            (builder, None) => builder.unwrap_or_default(),
        };
        let samples = Batch::gather(samples)?;
        let built = py.detach(|| builder.train(samples.iter()));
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
        let mut coded = Vec::new();
        with_bytes(message, |message| py.detach(|| self.append(message, &mut coded)))?
            .map_err(|error| error::of_message("", error))?;
        Ok(coded)
    }

    /// Restores one message, unless it has more than `max_output` bytes.
    #[pyo3(signature = (data, *, max_output = None))]
    fn decode(&self, py: Python, data: Memory, max_output: Option<u64>) -> PyResult<Py<PyBytes>> {
        let (len, coded) = split_length("", data.bytes())?;
        let len = error::check_output(len, max_output)?;
        let restore = |out: &mut [u8]| match message::decode(&self.0, coded, out) {
            Ok(size) if size == coded.len() => Ok(()),
            Ok(_) => {
                Err(Error::new_err("bytes follow the message: damaged, or the wrong codebook"))
            }
            Err(error) => Err(error::of_message("", error)),
        };
        Ok(new_bytes(py, len, restore)?.unbind())
    }

    /// Codes each of `messages` as `encode` does.
    fn encode_batch(&self, py: Python, messages: &Bound<PyAny>) -> PyResult<Vec<Py<PyBytes>>> {
        let messages = Batch::gather(messages)?;
        let mut coded = Batch::new();
        py.detach(|| {
            messages.iter().enumerate().try_for_each(|(number, message)| {
                let result = self.append(message, &mut coded.bytes);
                coded.end_message();
                result.map_err(|error| error::of_message(Place(number), error))
            })
        })?;
        Ok(batch::to_list(py, &coded.bytes, &coded.offsets))
    }

    /// Restores each of `data`, unless they have more than `max_output` bytes in all.
    #[pyo3(signature = (data, *, max_output = None))]
    fn decode_batch(
        &self,
        py: Python,
        data: &Bound<PyAny>,
        max_output: Option<u64>,
    ) -> PyResult<Vec<Py<PyBytes>>> {
        let (mut coded, mut offsets, mut total) = (Batch::new(), vec![0], 0u64);
        for (number, message) in Batch::gather(data)?.iter().enumerate() {
            let (len, codewords) = split_length(Place(number), message)?;
            coded.bytes.extend_from_slice(codewords);
            coded.end_message();
            total = total.saturating_add(len);
            offsets.push(error::check_output(total, max_output)?);
        }
        let all = new_bytes(py, total as usize, |out| {
            message::decode_batch(&self.0, &coded.bytes, &coded.offsets, out, &offsets)
                .map_err(|failure| error::of_message(Place(failure.message), failure.error))
        })?;
        Ok(batch::to_list(py, all.as_bytes(), &offsets))
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Vec<u8>,)) {
        (py.get_type::<Self>(), (self.to_bytes(),))
    }

    fn __repr__(&self) -> String {
        format!("<aifvz.Codebook {}>", self.0.id())
    }
}

impl Codebook {
    fn append(&self, message: &[u8], out: &mut Vec<u8>) -> Result<(), MessageError> {
        out.extend(unsigned_varint::encode::u64(message.len() as u64, &mut Default::default()));
        let start = out.len();
        out.resize(start + message::max_size(&self.0, message.len()), 0);
        let size = message::encode(&self.0, message, &mut out[start..])?;
        out.truncate(start + size);
        Ok(())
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

/// The length that a message declares, and its codewords.
fn split_length(place: impl Display, data: &[u8]) -> PyResult<(u64, &[u8])> {
    unsigned_varint::decode::u64(data).map_err(|error| match error {
        unsigned_varint::decode::Error::Insufficient => {
            TruncatedError::new_err(format!("{place}the message is cut short, in its length"))
        }
        _ => Error::new_err(format!("{place}the length of the message is damaged")),
    })
}

/// Starts an error's text with the number of a message in its batch.
struct Place(usize);

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "message {}: ", self.0)
    }
}

fn as_path<'py>(path: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
    path.py().import("pathlib")?.call_method1("Path", (path,))
}
