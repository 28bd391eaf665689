//! The C library. cbindgen makes `include/aifvz.h` of the public items and their comments.
//!
//! Every function trusts its caller to keep the rules at the head of that file, which are in
//! `cbindgen.toml`. "The caller's promise" in a safety comment means those.

// The header has the modules' items in this order, which the blank lines keep rustfmt from sorting.
mod buffers;
mod context;
mod error;

mod encoder;

mod decoder;

mod book;
mod message;

mod entropy;
mod memory;

use std::ffi::c_char;

/// The library's version, such as "1.2.0".
#[unsafe(no_mangle)]
pub extern "C" fn aifvz_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
