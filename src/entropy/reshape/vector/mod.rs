//! The reshaping kernels for processors with byte shuffles. The parent module says what each does;
//! here each returns how many symbols it has dealt with, and then its count if it has one.

#![allow(dead_code, unused_imports)] // On targets without byte shuffles.

mod merging;
mod packing;
mod sifting;

pub use merging::merge_classes;
pub use packing::{pack, split_classes, unpack};
pub use sifting::{find_rare, merge_rare, merge_sparse, split_sparse};
