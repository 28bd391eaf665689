//! Weights to forest.

#![forbid(unsafe_code)]

pub mod huffman;
pub mod quick;
mod ranking;

pub use ranking::Ranking;
