//! A second decoder, written from `spec/` alone, with a module for each page.
//!
//! It is slow and plain on purpose, and shares no code with the library. Where the two disagree,
//! one of them or the specification is wrong.

pub mod codebook;
mod contexts;
mod conventions;
pub mod frame;
mod integers;
mod lz;
mod models;
mod numbers;
mod shared;
mod streams;
mod structure;
mod templates;

use std::collections::BTreeSet;

pub use conventions::crc32;

/// A value, or the rule that the input breaks.
pub type Result<T> = std::result::Result<T, &'static str>;

fn require(holds: bool, refusal: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(refusal) }
}

/// The features of the format that the decoder has met.
#[derive(Default)]
pub struct Features(pub BTreeSet<String>);

impl Features {
    fn note(&mut self, feature: impl Into<String>) {
        self.0.insert(feature.into());
    }

    fn note_if(&mut self, met: bool, feature: &str) {
        if met {
            self.note(feature);
        }
    }
}
