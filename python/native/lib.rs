//! The native half of the Python package. `src/aifvz/_native.pyi` describes it to the other half.
//!
//! All coding happens with the interpreter released.

mod batch;
mod bulk;
mod codebook;
mod error;
mod memory;
mod settings;
mod stream;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        bulk::{compress, decompress, decompress_into},
        codebook::Codebook,
        stream::{Decoder, Encoder},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
