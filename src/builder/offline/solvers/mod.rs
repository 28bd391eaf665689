//! The ways to find the best tree of one mode, and which requests each can take.

mod brute_force;
mod dp;
mod heuristic;
#[cfg(feature = "ilp")]
mod ilp;

pub use dp::Dp;
pub use heuristic::Heuristic;

use super::family::Costs;
use super::span::{Grid, Leaf};
use super::{BuildError, Modes, Solver};
use crate::forest::{MAX_DELAY, Mode};

/// One tree to find.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub mode: Mode,
    /// The mode's tree so far.
    pub incumbent: Option<&'a [Leaf]>,
    /// The part of the time that the forest so far spends in this tree or its mirror image.
    pub share: f64,
}

/// Finds the full tree that minimises the mean of codeword length plus cost of the link.
pub trait TreeSolver {
    /// Starts an iteration.
    fn set_costs(&mut self, costs: &Costs<'_>);

    /// One leaf for each symbol.
    fn solve(&mut self, task: Task<'_>) -> Result<Vec<Leaf>, BuildError>;

    /// Exact solvers settle in about ten iterations; for them this only rules out endless work.
    fn max_iterations(&self) -> u32 {
        100
    }
}

/// The most steps an iteration for which [`Solver::Auto`] takes the dynamic program.
const QUICK_DP_STEPS: f64 = 6e8;
/// The most steps an iteration for which it runs at all. Its tables then stay below 200 MB.
const MAX_DP_STEPS: f64 = 2e10;

/// Turns [`Solver::Auto`] into a solver, and refuses what the solver could not finish.
pub fn choose(
    wish: Solver,
    modes: Modes,
    symbols: usize,
    delay: u32,
) -> Result<Solver, BuildError> {
    if modes == Modes::Basic {
        let max_delay = brute_force::MAX_DELAY;
        return match wish {
            _ if !takes(Solver::BruteForce, symbols, delay) => {
                Err(BuildError::TooLargeForBasicModes { symbols, delay, max_delay })
            }
            Solver::Auto | Solver::BruteForce => Ok(Solver::BruteForce),
            solver => Err(BuildError::UnsupportedModes { solver, modes }),
        };
    }
    let is_quick = dp::steps(symbols, delay) <= QUICK_DP_STEPS;
    let automatic = if is_quick { Solver::Dp } else { Solver::Heuristic };
    match wish {
        Solver::Auto => Ok(automatic),
        Solver::Ilp if !cfg!(feature = "ilp") => Err(BuildError::IlpNotBuilt),
        solver if takes(solver, symbols, delay) => Ok(solver),
        solver => Err(BuildError::TooLarge {
            solver,
            symbols,
            delay,
            max_symbols: (2..symbols).rfind(|&symbols| takes(solver, symbols, delay)),
            max_delay: (1..delay).rfind(|&delay| takes(solver, symbols, delay)),
            alternative: automatic,
        }),
    }
}

fn takes(solver: Solver, symbols: usize, delay: u32) -> bool {
    /// By delay, from 1. Beyond these the solver is too slow, or its matrices turn singular.
    const MAX_ILP_SYMBOLS: [usize; MAX_DELAY as usize] = [7, 4, 3, 2, 1, 1];
    match solver {
        Solver::Dp => symbols <= dp::MAX_SYMBOLS && dp::steps(symbols, delay) <= MAX_DP_STEPS,
        Solver::Ilp => symbols <= MAX_ILP_SYMBOLS[delay as usize - 1],
        Solver::BruteForce => symbols <= 2 && delay <= brute_force::MAX_DELAY,
        Solver::Auto | Solver::Heuristic => true,
    }
}

/// The exact solver that [`choose`] settled on, for two or more positive probabilities.
pub fn exact<'a>(solver: Solver, grid: Grid, probabilities: &'a [f64]) -> Box<dyn TreeSolver + 'a> {
    match (solver, grid.half()) {
        (Solver::BruteForce, _) => Box::new(brute_force::BruteForce::new(grid, probabilities)),
        #[cfg(feature = "ilp")]
        (Solver::Ilp, _) => Box::new(ilp::Ilp::new(grid, probabilities)),
        (_, 1) => Box::new(Dp::<1>::new(grid, probabilities)),
        (_, 2) => Box::new(Dp::<2>::new(grid, probabilities)),
        (_, 4) => Box::new(Dp::<4>::new(grid, probabilities)),
        (_, 8) => Box::new(Dp::<8>::new(grid, probabilities)),
        (_, 16) => Box::new(Dp::<16>::new(grid, probabilities)),
        _ => Box::new(Dp::<32>::new(grid, probabilities)),
    }
}
