//! The choices that a [`Builder`](super::Builder) offers.

use std::fmt;

/// The family of modes that a forest's trees may have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Modes {
    /// Every interval that reaches into both halves: `4^(N-1)` modes at delay N.
    #[default]
    Continuous,
    /// The intervals that start at 0 or end at 1: `2^N - 1` modes.
    OneSided,
    /// The N modes of conventional AIFV-m codes, for m = N.
    AifvM,
    /// Every mode, with gaps or without. For two symbols and delays up to 4.
    Basic,
}

/// How many contexts a trained codebook may have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contexts {
    /// As many as pay, within the limit on the tables.
    Auto,
    /// As many as pay, within that limit and this number, which must be at least 1.
    AtMost(usize),
}

/// How the best tree of each mode is found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// An exact solver if one is quick enough, and otherwise the heuristic.
    #[default]
    Auto,
    /// An exact dynamic program over subsets of the symbols.
    Dp,
    /// The paper's integer program: exact and very slow. Needs the Cargo feature `ilp`.
    Ilp,
    /// Trying every tree. For two symbols and delays up to 4.
    BruteForce,
    /// A seeded search that takes up to 256 symbols, and proves nothing.
    Heuristic,
}

impl fmt::Display for Modes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Continuous => "continuous",
            Self::OneSided => "one-sided",
            Self::AifvM => "aifv-m",
            Self::Basic => "basic",
        })
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Dp => "dp",
            Self::Ilp => "ilp",
            Self::BruteForce => "brute-force",
            Self::Heuristic => "heuristic",
        })
    }
}
