//! From a source to a forest and what can be proved about it.

use super::family::Family;
use super::solvers::{self, Heuristic};
use super::source::Source;
use super::{BuildError, Modes, Optimality, Progress, Solver, assemble, iteration};
use crate::forest::{Forest, ForestError, MAX_CODEWORD_BITS};
use crate::quick;

/// How close to a lower bound a length must be to count as meeting it.
pub const TOLERANCE: f64 = 5e-10;

/// The solvers see no probability below `2^-floor`. That gives a symbol of weight zero a finite
/// codeword, and keeps links from being free. The floor is raised if codewords get too long.
const EXACT_FLOOR: i32 = 44;
/// The heuristic limits its codewords itself, but tiles well only well above that limit.
const HEURISTIC_FLOOR: i32 = 32;

/// A request that [`solvers::choose`] has accepted.
pub struct Request<'a> {
    pub source: &'a Source,
    pub modes: Modes,
    pub delay: u32,
    pub solver: Solver,
}

pub struct Construction {
    pub forest: Forest,
    pub length: f64,
    pub iterations: u32,
    pub optimality: Optimality,
}

impl Request<'_> {
    pub fn construct(&self, report: &mut dyn FnMut(Progress)) -> Result<Construction, BuildError> {
        // The quick builder's modes belong to every family but AIFV-m, and to that up to delay 2.
        let delay = if self.modes == Modes::AifvM { self.delay.min(2) } else { self.delay };
        let quick = self.measure(quick::forest(&self.source.probabilities, delay), 0);
        if self.source.alphabet.len() == 1 {
            // The empty codeword is all that one symbol needs.
            return Ok(Construction { optimality: Optimality::G, ..quick });
        }

        let family = Family::new(self.modes, self.delay);
        let found = match self.solver {
            Solver::Heuristic => self.search(&family, &quick.forest, report)?,
            _ => self.solve(&family, report)?,
        };
        let is_beaten = found.optimality < Optimality::F && quick.length <= found.length;
        Ok(if is_beaten { Construction { iterations: found.iterations, ..quick } } else { found })
    }

    fn search(
        &self,
        family: &Family,
        start: &Forest,
        report: &mut dyn FnMut(Progress),
    ) -> Result<Construction, BuildError> {
        let probabilities = self.source.floored(0.5f64.powi(HEURISTIC_FLOOR));
        let mut solver = Heuristic::new(family, &probabilities, start);
        let costs = family.initial_costs();
        let outcome = iteration::run(family, &probabilities, costs, &mut solver, report)?;
        let forest = assemble::forest(family, &outcome).map_err(|error| self.failed(&error))?;
        Ok(self.measure(forest, outcome.iterations))
    }

    fn solve(
        &self,
        family: &Family,
        report: &mut dyn FnMut(Progress),
    ) -> Result<Construction, BuildError> {
        let mut floor = EXACT_FLOOR;
        loop {
            let probabilities = self.source.floored(0.5f64.powi(floor));
            let mut solver = solvers::exact(self.solver, family.grid, &probabilities);
            let costs = family.initial_costs();
            let outcome = iteration::run(family, &probabilities, costs, &mut *solver, report)?;
            match assemble::forest(family, &outcome) {
                Ok(forest) => {
                    let found = self.measure(forest, outcome.iterations);
                    let optimality = self.certify(family, &found, &outcome, &probabilities);
                    return Ok(Construction { optimality, ..found });
                }
                Err(ForestError::CodewordTooLong { .. }) if floor > 8 => floor -= 8,
                Err(error) => return Err(self.failed(&error)),
            }
        }
    }

    /// Holds the finished forest's own length against the bounds from the last iteration.
    fn certify(
        &self,
        family: &Family,
        found: &Construction,
        outcome: &iteration::Outcome,
        floored: &[f64],
    ) -> Optimality {
        // The bounds are for the floored source. Its extra mass may have raised them, by at most
        // the price of the dearest leaf.
        let raised = floored.iter().zip(&self.source.probabilities).map(|(q, p)| (q - p).max(0.0));
        let doubt = raised.sum::<f64>() * 2.0 * MAX_CODEWORD_BITS as f64;
        let meets = |&net_value: &f64| found.length + doubt <= net_value + TOLERANCE;

        let mut used = found.forest.trees().iter().map(|tree| family.index(tree.mode));
        match outcome.net_values.iter().all(meets) {
            // At delay 1, the full mode is the only basic one.
            true if self.modes == Modes::Basic || self.delay == 1 => Optimality::G,
            true => Optimality::F,
            false if used.all(|index| meets(&outcome.net_values[index])) => Optimality::E,
            false => Optimality::None,
        }
    }

    fn measure(&self, forest: Forest, iterations: u32) -> Construction {
        let length = forest.expected_length(&self.source.probabilities);
        Construction { forest, length, iterations, optimality: Optimality::None }
    }

    fn failed(&self, error: &ForestError) -> BuildError {
        BuildError::SolverFailed { solver: self.solver, reason: error.to_string() }
    }
}
