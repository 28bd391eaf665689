//! The library's options, from the tuples of `_settings.py`.

use aifvz::{ElementType, Model, Options};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;

use crate::codebook::Codebook;
use crate::error;

const MODELS: [(&str, Model); 4] = [
    ("auto", Model::Auto),
    ("bytes", Model::Bytes),
    ("lz", Model::Lz),
    ("numeric", Model::Numeric),
];

/// By NumPy's kind and size.
const ELEMENTS: [(&str, ElementType); 12] = [
    ("u1", ElementType::U8),
    ("i1", ElementType::I8),
    ("u2", ElementType::U16),
    ("i2", ElementType::I16),
    ("u4", ElementType::U32),
    ("i4", ElementType::I32),
    ("u8", ElementType::U64),
    ("i8", ElementType::I64),
    ("f2", ElementType::F16),
    ("bfloat16", ElementType::Bf16),
    ("f4", ElementType::F32),
    ("f8", ElementType::F64),
];

#[derive(PartialEq)]
pub struct Encoding {
    pub level: u32,
    pub threads: usize,
    model: String,
    checksums: bool,
    block_size: Option<usize>,
    codebook: Option<Codebook>,
    detached: bool,
    long: Reach,
    hints: Hints,
}

#[derive(FromPyObject, PartialEq)]
struct Hints {
    element: Option<String>,
    channels: Option<usize>,
}

impl FromPyObject<'_, '_> for Encoding {
    type Error = PyErr;

    fn extract(tuple: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self {
            level: field(&tuple, "level")?,
            threads: field(&tuple, "threads")?,
            model: field(&tuple, "model")?,
            checksums: field(&tuple, "checksums")?,
            block_size: field(&tuple, "block_size")?,
            codebook: field(&tuple, "codebook")?,
            detached: field(&tuple, "detached")?,
            long: field(&tuple, "long")?,
            hints: field(&tuple, "hints")?,
        })
    }
}

impl Encoding {
    pub fn options(&self) -> PyResult<Options> {
        let model = find(&MODELS, &self.model).ok_or_else(|| {
            let names = MODELS.map(|(name, _)| name).join(", ");
            PyValueError::new_err(format!("the model is {:?}, not one of {names}", self.model))
        })?;
        let options = Options::new().threads(self.threads).model(model).checksums(self.checksums);
        let options = match (&self.codebook, self.detached) {
            (Some(book), true) => options.detached_codebook(&book.0),
            (Some(book), false) => options.codebook(&book.0),
            (None, true) => return Err(PyValueError::new_err("detached needs a codebook")),
            (None, false) => options,
        };
        self.apply_numbers(options).map_err(error::of_frame)
    }

    fn apply_numbers(&self, options: Options) -> Result<Options, aifvz::Error> {
        let mut options = self.long.apply(options.level(self.level)?)?;
        if let Some(bytes) = self.block_size {
            options = options.block_size(bytes)?;
        }
        if let Some(element) = self.hints.element.as_ref().and_then(|name| find(&ELEMENTS, name)) {
            options = options.element_type(element);
            options = self.hints.channels.into_iter().try_fold(options, Options::channels)?;
        }
        Ok(options)
    }
}

#[derive(PartialEq)]
pub struct Decoding {
    pub threads: usize,
    codebooks: Vec<Codebook>,
    pub max_output: Option<u64>,
    long: Reach,
}

impl FromPyObject<'_, '_> for Decoding {
    type Error = PyErr;

    fn extract(tuple: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self {
            threads: field(&tuple, "threads")?,
            codebooks: field(&tuple, "codebook")?,
            max_output: field(&tuple, "max_output")?,
            long: field(&tuple, "long")?,
        })
    }
}

impl Decoding {
    pub fn options(&self) -> PyResult<Options> {
        let options = Options::new().threads(self.threads);
        let options = options.max_output(self.max_output.unwrap_or(u64::MAX));
        let options =
            self.codebooks.iter().map(|book| &book.0).fold(options, Options::add_codebook);
        self.long.apply(options).map_err(error::of_frame)
    }
}

/// The setting `long`: a flag, or a number of bytes.
#[derive(PartialEq)]
struct Reach(Option<usize>);

impl FromPyObject<'_, '_> for Reach {
    type Error = PyErr;

    fn extract(value: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self(match value.extract::<bool>() {
            Ok(is_long) => is_long.then_some(Options::DEFAULT_REACH),
            Err(_) => value.extract()?,
        }))
    }
}

impl Reach {
    fn apply(&self, options: Options) -> Result<Options, aifvz::Error> {
        self.0.into_iter().try_fold(options, Options::long)
    }
}

/// The field `name`, or an error that speaks of it as the caller's option.
fn field<'py, T: FromPyObjectOwned<'py>>(tuple: &Bound<'py, PyAny>, name: &str) -> PyResult<T> {
    let value = tuple.getattr(name)?;
    value.extract::<T>().map_err(Into::into).map_err(|error: PyErr| {
        if error.is_instance_of::<PyOverflowError>(tuple.py()) {
            PyValueError::new_err(format!("{name} is {value}, out of range"))
        } else {
            PyTypeError::new_err(format!("{name}: {}", error.value(tuple.py())))
        }
    })
}

fn find<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
}
