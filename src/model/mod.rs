//! Turns a block into symbol streams and raw bits, and back.
//!
//! A block's payload is a row of *sections*, each coded by one model. Every model hands its symbol
//! streams to the same entropy layer. `spec/models.md` has the layouts.

#![forbid(unsafe_code)]

mod decimals;
mod decode;
mod encode;
mod integers;
mod lz;
mod plan;
mod planes;
pub mod samples;
mod section;
mod settings;
#[cfg(test)]
mod tests;

pub use decode::Decoder;
pub use encode::{Block, Encoder};
pub use plan::Hints;
pub use section::{SectionInfo, describe};
pub use settings::{ElementType, MAX_CHANNELS, Model, Settings};
