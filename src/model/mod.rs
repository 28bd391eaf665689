//! Turns a block into symbol streams and raw bits, and back.
//!
//! A block's payload is a row of *sections*, each coded by one model. Every model hands its symbol
//! streams to the same entropy layer. `spec/models.md` has the layouts.

mod ahead;
mod bins;
mod bytes;
mod census;
mod columns;
mod contexts;
mod decimals;
mod decode;
mod digits;
mod element;
mod encode;
mod estimate;
mod integers;
mod interface;
mod lessons;
mod level;
mod list;
mod lz;
mod nested;
mod numbers;
mod plan;
mod planes;
mod records;
mod section;
mod series;
mod settings;
mod successors;
mod templates;
#[cfg(test)]
mod tests;
mod utf16;

pub use decode::Decoder;
pub use encode::{Encoder, GroupState};
pub use lessons::Lessons;
pub use plan::{Block, Hints, Plan, Planner};
pub use section::describe;
pub use settings::{ElementType, MAX_CHANNELS, Model, Settings};
