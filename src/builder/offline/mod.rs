//! The offline builder: the paper's construction of optimal forests, and training.

mod assemble;
mod construct;
mod error;
mod family;
mod iteration;
mod options;
mod report;
mod solvers;
mod source;
mod span;
mod train;

use std::fmt;

pub use error::BuildError;
pub use options::{Modes, Solver};
pub use report::{Built, Optimality, Progress};
pub use train::Histogram;

use crate::Codebook;
use crate::forest::{MAX_DELAY, MAX_SYMBOLS};
use construct::{Request, TOLERANCE};
use source::Source;

/// Builds a [`Codebook`] from weights, or trains one on samples.
///
/// The same settings and weights always give the same codebook.
///
/// ```
/// use aifvz::builder::{Builder, Optimality};
///
/// let built = Builder::new().delay(3).build(&[1.0; 5])?;
/// assert!((built.huffman_length - 2.4).abs() < 1e-9);
/// assert!((built.expected_length - 2.345).abs() < 1e-9);
/// assert_eq!(built.optimality, Optimality::F);
/// # Ok::<(), aifvz::builder::BuildError>(())
/// ```
#[derive(Clone, Copy, Default)]
pub struct Builder<'a> {
    delay: Option<u32>,
    modes: Modes,
    solver: Solver,
    progress: Option<&'a (dyn Fn(Progress) + Sync)>,
}

impl<'a> Builder<'a> {
    /// A builder that uses continuous modes, and chooses the solver and the delay.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most bits that a decoder may have to read beyond a codeword: 1 (a Huffman code) to 6.
    ///
    /// Each further bit brings the code closer to entropy, and makes up to four times as many
    /// trees. The default suits short messages: 3, or more if one symbol has over 7/8 of the weight.
    #[must_use]
    pub fn delay(self, bits: u32) -> Self {
        Self { delay: Some(bits), ..self }
    }

    /// The modes that trees may have.
    #[must_use]
    pub fn modes(self, modes: Modes) -> Self {
        Self { modes, ..self }
    }

    /// How trees are found. A request that the solver could not finish is refused at once.
    #[must_use]
    pub fn solver(self, solver: Solver) -> Self {
        Self { solver, ..self }
    }

    /// Calls `report` at the start of each iteration and after each tree.
    #[must_use]
    pub fn on_progress(self, report: &'a (dyn Fn(Progress) + Sync)) -> Self {
        Self { progress: Some(report), ..self }
    }

    /// Builds a codebook for the symbols 0, 1, 2, ... with the given weights.
    ///
    /// Only the ratios matter. A symbol of weight zero still gets a codeword.
    pub fn build(&self, weights: &[f64]) -> Result<Built, BuildError> {
        if weights.len() > MAX_SYMBOLS {
            return Err(BuildError::SymbolCount { symbols: weights.len() });
        }
        self.build_for(&(0..=u8::MAX).zip(weights.iter().copied()).collect::<Vec<_>>())
    }

    /// Builds a codebook for the given bytes, each with its weight.
    pub fn build_for(&self, weights: &[(u8, f64)]) -> Result<Built, BuildError> {
        let source = Source::new(weights)?;
        let delay = self.delay.unwrap_or_else(|| source.default_delay());
        if !(1..=MAX_DELAY).contains(&delay) {
            return Err(BuildError::Delay { delay });
        }
        let solver = solvers::choose(self.solver, self.modes, weights.len(), delay)?;
        let request = Request { source: &source, modes: self.modes, delay, solver };
        let found = request.construct(&mut |at| self.progress.map_or((), |report| report(at)))?;

        // A forest of delay 1 is a prefix code, and for those Huffman's theorem is the proof.
        let huffman_length = source.huffman_length();
        let is_huffman = delay == 1 && found.length <= huffman_length + TOLERANCE;
        let is_proved = is_huffman && self.solver == Solver::Auto;
        Ok(Built {
            entropy: source.entropy(),
            expected_length: found.length,
            huffman_length,
            delay,
            trees: found.forest.trees().len(),
            stored_trees: found.forest.stored_trees(),
            iterations: found.iterations,
            solver,
            optimality: if is_proved { Optimality::G } else { found.optimality },
            codebook: Codebook::from_forest(found.forest, source.alphabet)
                .map_err(|error| BuildError::SolverFailed { solver, reason: error.to_string() })?,
        })
    }

    /// Builds a codebook for data like `samples`. It codes all 256 bytes, seen or not.
    ///
    /// The reported lengths are for the estimated weights, which leave room for unseen bytes.
    pub fn train<S: AsRef<[u8]>>(
        &self,
        samples: impl IntoIterator<Item = S>,
    ) -> Result<Built, BuildError> {
        let mut histogram = Histogram::new();
        samples.into_iter().for_each(|sample| histogram.add(sample.as_ref()));
        self.build_for(&histogram.weights())
    }
}

impl fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("delay", &self.delay)
            .field("modes", &self.modes)
            .field("solver", &self.solver)
            .finish_non_exhaustive()
    }
}
