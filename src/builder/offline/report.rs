//! What a build hands back, and what it says while it runs.

use std::fmt;

use super::Solver;
use crate::Codebook;

/// A codebook and the figures that describe it. Lengths are in bits a symbol.
///
/// For a context book, `expected_length` is a forecast: what the last fifth of the samples takes, each
/// as a message of whole bytes, with a book trained on the earlier ones.
/// `entropy` and `huffman_length` are then those of the bytes taken
/// one by one, to compare it with.
#[derive(Debug)]
#[non_exhaustive]
pub struct Built {
    /// The codebook.
    pub codebook: Codebook,
    /// The entropy of the weights, which no code can beat.
    pub entropy: f64,
    /// What the codebook spends on a long sequence drawn with the weights.
    pub expected_length: f64,
    /// What a Huffman code spends.
    pub huffman_length: f64,
    /// The delay that was allowed. The forest may need less.
    pub delay: u32,
    /// The number of trees.
    pub trees: usize,
    /// The number of trees when a flipped pair counts once.
    pub stored_trees: usize,
    /// How many times the trees were solved.
    pub iterations: u32,
    /// The solver that did it; never [`Solver::Auto`].
    pub solver: Solver,
    /// What was proved about the expected length.
    pub optimality: Optimality,
}

impl Built {
    /// The distance to entropy, in bits a symbol.
    pub fn redundancy(&self) -> f64 {
        (self.expected_length - self.entropy).max(0.0)
    }
}

/// The paper's classes of optimality, weakest first. Each holds to within 1e-9 bits a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Optimality {
    /// Nothing was proved.
    None,
    /// No full forest of the modes that this one uses is shorter.
    E,
    /// No full forest of the chosen family of modes is shorter.
    F,
    /// No forest of this delay is shorter.
    G,
}

impl fmt::Display for Optimality {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::None => "none",
            Self::E => "E",
            Self::F => "F",
            Self::G => "G",
        })
    }
}

/// How far a build has come. Training a context book is one iteration, and counts steps, not trees.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The current iteration, from 1. How many there will be is not known beforehand.
    pub iteration: u32,
    /// The trees solved so far in this iteration.
    pub solved: usize,
    /// The trees that an iteration solves.
    pub trees: usize,
    /// The shortest expected length so far, once an iteration is complete.
    pub expected_length: Option<f64>,
}
