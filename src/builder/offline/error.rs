//! Why no codebook was built.

use super::{Modes, Solver};
use crate::forest::{MAX_DELAY, MAX_SYMBOLS};

/// Why no codebook was built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum BuildError {
    #[error("a codebook holds 1 to {MAX_SYMBOLS} symbols, not {symbols}")]
    SymbolCount { symbols: usize },
    #[error("symbol {symbol} is given two weights")]
    RepeatedSymbol { symbol: u8 },
    #[error("the weight of symbol {symbol} is {weight}; weights must be finite and not negative")]
    InvalidWeight { symbol: u8, weight: f64 },
    #[error("the delay must be 1 to {MAX_DELAY} bits, not {delay}")]
    Delay { delay: u32 },
    #[error(
        "basic modes take two symbols and a delay of at most {max_delay}, not {symbols} symbols \
         at delay {delay}; continuous modes take any"
    )]
    TooLargeForBasicModes { symbols: usize, delay: u32, max_delay: u32 },
    #[error("the {solver} solver cannot use {modes} modes; the brute-force solver can")]
    UnsupportedModes { solver: Solver, modes: Modes },
    #[error(
        "{symbols} symbols at delay {delay} are too much for the {solver} solver; {}",
        ways_out(*.max_symbols, *.max_delay, *.alternative)
    )]
    TooLarge {
        solver: Solver,
        symbols: usize,
        delay: u32,
        /// The most symbols that the solver takes at this delay.
        max_symbols: Option<usize>,
        /// The longest delay at which it takes this many symbols.
        max_delay: Option<u32>,
        /// A solver that takes the request as it is.
        alternative: Solver,
    },
    #[error("the ilp solver needs aifvz built with `--features ilp`; dp finds the same optimum")]
    IlpNotBuilt,
    #[error("the {solver} solver failed: {reason}")]
    SolverFailed { solver: Solver, reason: String },
    #[error("a context book needs at least one context")]
    NoContexts,
    #[error("the tables of a context book need at least {least} bytes, not {bytes}")]
    TablesTooSmall { bytes: usize, least: usize },
}

fn ways_out(max_symbols: Option<usize>, max_delay: Option<u32>, alternative: Solver) -> String {
    let fewer = max_symbols.map(|symbols| format!(", or at most {symbols} symbols"));
    let shorter = max_delay.map(|delay| format!(", or a delay of at most {delay}"));
    let (fewer, shorter) = (fewer.unwrap_or_default(), shorter.unwrap_or_default());
    format!("use the {alternative} solver{fewer}{shorter}")
}
