//! The native half of the Python package. `src/aifvz/_native.pyi` describes it to the other half.
//!
//! All coding happens with the interpreter released.

mod arrow;
mod batch;
mod bulk;
mod codebook;
mod error;
mod file;
mod interrupt;
mod memory;
mod message;
mod settings;
mod stream;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        arrow::ArrowArray,
        bulk::{compress, decompress, decompress_into},
        codebook::Codebook,
        file::check_end_marks,
        memory::refuse_references,
        stream::{Decoder, Encoder, FrameDecoder},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
