//! The offline builder: the paper's construction of optimal forests, and training.

mod assemble;
mod construct;
mod contexts;
mod error;
mod family;
mod iteration;
mod options;
mod preset;
mod regroup;
mod report;
mod sampler;
mod solvers;
mod source;
mod span;
mod train;

use std::fmt;

pub use error::BuildError;
pub use options::{Contexts, Modes, Solver};
pub use report::{Built, Optimality, Progress};
pub use train::Histogram;

use crate::Codebook;
use crate::forest::{MAX_DELAY, MAX_SYMBOLS};
use construct::{Request, TOLERANCE};
use contexts::{DEFAULT_TABLE_BYTES, Limits, MIN_TABLE_BYTES, Trained};
use sampler::Sampler;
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
    contexts: Option<Contexts>,
    max_tables: Option<usize>,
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

    /// Makes [`train`](Self::train) give a context book, which foretells each byte from those before
    /// it. The delay is then 6 unless it is given; the modes and the solver are its own.
    #[must_use]
    pub fn contexts(self, contexts: Contexts) -> Self {
        Self { contexts: Some(contexts), ..self }
    }

    /// The most [memory](Codebook::table_bytes) that a context book's tables may take: 1 MiB unless
    /// given, and at least 4 KiB.
    #[must_use]
    pub fn max_tables(self, bytes: usize) -> Self {
        Self { max_tables: Some(bytes), ..self }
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
        let delay = self.delay_or(source.default_delay())?;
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
    /// They are those of messages. Unless a delay, modes or a solver have been set, it gives up to
    /// 0.25% of that length for smaller tables, and 8 KiB of samples or more give the book a *preset*:
    /// a way to pack neighbouring bytes, which makes blocks and pages both smaller and faster.
    ///
    /// For a book with [`contexts`](Self::contexts), each sample should be one message. Beyond
    /// 8 MiB, an even share of them is used.
    pub fn train<S: AsRef<[u8]>>(
        &self,
        samples: impl IntoIterator<Item = S>,
    ) -> Result<Built, BuildError> {
        match self.contexts {
            Some(contexts) => self.train_contexts(contexts, samples),
            None => self.train_memoryless(samples),
        }
    }

    fn train_contexts<S: AsRef<[u8]>>(
        &self,
        contexts: Contexts,
        samples: impl IntoIterator<Item = S>,
    ) -> Result<Built, BuildError> {
        let delay = self.delay_or(MAX_DELAY)?;
        let limits = match (contexts, self.max_tables.unwrap_or(DEFAULT_TABLE_BYTES)) {
            (Contexts::AtMost(0), _) => return Err(BuildError::NoContexts),
            (_, bytes @ ..MIN_TABLE_BYTES) => {
                return Err(BuildError::TablesTooSmall { bytes, least: MIN_TABLE_BYTES });
            }
            (Contexts::Auto, table_bytes) => Limits { delay, contexts: usize::MAX, table_bytes },
            (Contexts::AtMost(contexts), table_bytes) => Limits { delay, contexts, table_bytes },
        };
        let sampler = Sampler::new(samples);
        let (samples, mut histogram) = (sampler.samples(), Histogram::new());
        samples.iter().for_each(|sample| histogram.add(sample));
        let source = Source::new(&histogram.weights())?;

        let Trained { forest, held_out_length } =
            contexts::train(&samples, limits, |solved, trees| {
                let progress = Progress { iteration: 1, solved, trees, expected_length: None };
                self.progress.inspect(|report| report(progress));
            });
        let codebook = Codebook::from_contexts(&forest);
        Ok(Built {
            entropy: source.entropy(),
            expected_length: held_out_length,
            huffman_length: source.huffman_length(),
            delay,
            trees: 2 * codebook.stored_trees(),
            stored_trees: codebook.stored_trees(),
            iterations: 1,
            solver: Solver::Heuristic,
            optimality: Optimality::None,
            codebook,
        })
    }

    fn delay_or(&self, default: u32) -> Result<u32, BuildError> {
        match self.delay.unwrap_or(default) {
            delay @ 1..=MAX_DELAY => Ok(delay),
            delay => Err(BuildError::Delay { delay }),
        }
    }
}

impl fmt::Debug for Builder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("delay", &self.delay)
            .field("modes", &self.modes)
            .field("solver", &self.solver)
            .field("contexts", &self.contexts)
            .field("max_tables", &self.max_tables)
            .finish_non_exhaustive()
    }
}
