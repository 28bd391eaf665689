//! Codebooks from weights or samples: see `Builder`, which needs the Cargo feature `builder`.

#![forbid(unsafe_code)]

mod common;
mod counts;

#[cfg(feature = "builder")]
mod offline;

#[cfg(feature = "builder")]
pub use offline::{
    BuildError, Builder, Built, Contexts, Histogram, Modes, Optimality, Progress, Solver,
};
