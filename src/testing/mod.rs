//! Seeded inputs for tests, benchmarks and fuzzers. A user's build holds none of this.

#![forbid(unsafe_code)]

mod content;
mod paper;
#[cfg(test)]
mod properties;
pub mod random;
mod rows;
mod text;

pub use content::Kind;
pub use paper::{paper_example, parse_bits};
#[cfg(test)]
pub use properties::{property, weights};
pub use text::Syntax;
