//! An entropy coder and file compressor built on N-bit-delay AIFV codes: code forests that decode by
//! table look-up like Huffman codes, come as close to entropy as ANS, and stream first-in first-out.
//!
//! | to | use | Cargo feature |
//! | --- | --- | --- |
//! | code buffers | [`compress`], [`decompress`]; with [`Options`], [`Compressor`], [`Decompressor`] | `std` |
//! | code streams, or read parts of a file | [`read`], [`write`](mod@write) | `std` |
//! | code streams without I/O, as in an event loop | [`stream`] | `std` |
//! | do any of these on several threads | [`Options::threads`] | `threads` |
//! | embed the bare entropy coder in a format of your own | [`entropy`] | none: `no_std` with `alloc` |
//! | send short messages with a shared [`Codebook`] | [`message`], [`live`] | none: `no_std` with `alloc` |
//! | make a codebook at once | [`Codebook::from_counts`] | none |
//! | search for the best one | [`builder`] | `builder` |
//!
//! The default feature, `cli`, turns all of these on and builds the `aifvz` binary. A library user
//! will want `default-features = false` and the features above.

#![cfg_attr(not(any(feature = "std", test)), no_std)]

extern crate alloc;

pub mod builder;
mod codebook;
mod context;
mod cpu;
pub mod entropy;
mod forest;
pub mod live;
pub mod message;
mod quick;
mod scratch;
mod table;
#[cfg_attr(not(feature = "std"), allow(dead_code))] // Some fields are for frames alone.
mod wire;

pub use codebook::{BranchView, Codebook, CodebookError, CodebookId, TreeView};
pub use message::MessageError;
pub use wire::Damage;

#[cfg(feature = "std")]
mod bulk;
#[cfg(feature = "std")]
mod engine;
#[cfg(feature = "std")]
mod error;
#[cfg(feature = "std")]
mod frame;
#[cfg(feature = "std")]
mod model;
#[cfg(feature = "std")]
mod options;
#[cfg(feature = "std")]
pub mod read;
#[cfg(feature = "std")]
pub mod stream;
#[cfg(feature = "std")]
mod summary;
#[cfg(feature = "std")]
pub mod write;

#[cfg(feature = "std")]
pub use bulk::{Compressor, Decompressor, compress, compress_bound, content_size, decompress};
#[cfg(feature = "std")]
pub use error::{Error, Part};
#[cfg(feature = "std")]
pub use model::{ElementType, Model};
#[cfg(feature = "std")]
pub use options::Options;
#[cfg(feature = "std")]
pub use summary::{CodebookUse, Summary, Usage};

#[doc(hidden)]
pub mod internals;
#[cfg(any(test, feature = "testing"))]
#[doc(hidden)]
pub mod testing;

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../docs/library.md")]
struct LibraryGuide;

#[cfg(all(doctest, feature = "builder"))]
#[doc = include_str!("../docs/codebooks.md")]
struct CodebookGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/entropy.md")]
struct EntropyGuide;

#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../README.md")]
struct Readme;
