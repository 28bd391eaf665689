//! Codebooks from weights or samples: see `Builder`, which needs the Cargo feature `builder`.

#![forbid(unsafe_code)]

mod common;
mod counts;
#[doc(hidden)]
pub mod huffman;
#[doc(hidden)]
pub mod quick;
mod ranking;

#[doc(hidden)]
pub use ranking::Ranking;

#[cfg(feature = "builder")]
mod offline;

#[cfg(feature = "builder")]
pub use offline::{
    BuildError, Builder, Built, Contexts, Histogram, Modes, Optimality, Progress, Solver,
};
