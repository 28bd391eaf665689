//! Makes a context forest from samples.
//!
//! | step | module |
//! | --- | --- |
//! | tag each byte with its column and its place in a number | `text` |
//! | find every suffix that recurs | `candidates` |
//! | keep those that pay, judged on data that they have not seen | `selection`, `tally` |
//! | link them, and find runs and fallbacks | `automaton` |
//! | learn how to get back on track after an escape | `rehearsal` |
//! | group the distributions, and tile a forest for each group | `clusters`, `tiling`, `assemble` |
//!
//! Every choice weighs bits against [`Prices`]. Nothing depends on the platform's arithmetic.

#![forbid(unsafe_code)]

mod assemble;
mod automaton;
mod candidates;
mod clusters;
mod dice;
mod rehearsal;
mod selection;
mod tally;
mod text;
mod tiling;

pub use candidates::Reach;
pub use tally::Prices;
pub use text::Tagger;

use super::ContextForest;
use automaton::Automaton;
use candidates::Candidates;
use selection::Selection;
use tally::Judge;
use text::Text;

/// What to make, and how hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub tagger: Tagger,
    pub reach: Reach,
    pub prices: Prices,
    pub delay: u32,
    /// Each further rehearsal finds the way back from one byte further astray.
    pub rehearsals: u32,
    /// The most shapes.
    pub shapes: usize,
    /// The steps of search for all their trees together, for each byte of the samples.
    pub tiling_steps: usize,
}

/// The contexts that are still in the running. They only ever become fewer.
pub struct Trainer {
    recipe: Recipe,
    text: Text,
    judge: Judge,
    selection: Selection,
}

impl Trainer {
    /// Chooses contexts for `samples`, which must have between 1 and `u32::MAX` bytes in all.
    pub fn new(samples: &[&[u8]], recipe: Recipe) -> Self {
        let text = Text::new(samples, recipe.tagger);
        let judge = Judge { prices: recipe.prices, escaped_bits: text.plain_bits() };
        let selection = Selection::new(Candidates::new(&text, recipe.reach), &judge);
        let mut trainer = Self { recipe, text, judge, selection };
        trainer.prune(recipe.prices);
        trainer
    }

    /// Drops the contexts that do not pay at `prices`.
    pub fn prune(&mut self, prices: Prices) {
        /// Dropping a context changes the worth of others. Later sweeps find little.
        const SWEEPS: usize = 2;
        self.judge.prices = prices;
        (0..SWEEPS).for_each(|_| self.selection.prune(&self.judge));
    }

    /// The number of chosen suffixes. A forest has about as many contexts.
    #[cfg(feature = "builder")]
    pub fn contexts(&self) -> usize {
        self.selection.chosen.len()
    }

    /// Whether no suffix is left, but only tags.
    #[cfg(feature = "builder")]
    pub fn has_only_roots(&self) -> bool {
        self.selection.chosen.iter().all(|chosen| self.selection.tree.is_root(chosen.node))
    }

    /// What the tables will take at least, or about.
    #[cfg(feature = "builder")]
    pub fn least_table_bytes(&self) -> usize {
        use super::table::{BYTES_PER_EDGE, BYTES_PER_RUN_BYTE};
        let suffixes =
            self.selection.chosen.iter().filter(|chosen| !self.selection.tree.is_root(chosen.node));
        let edges = suffixes.map(|chosen| chosen.tally.0.iter().filter(|it| it.recurs()).count());
        edges.map(|edges| if edges < 2 { BYTES_PER_RUN_BYTE } else { edges * BYTES_PER_EDGE }).sum()
    }

    /// The forest of the chosen contexts, or `None` if that breaks a limit of the format.
    pub fn forest(&self) -> Option<ContextForest> {
        let Self { recipe, text, judge, selection } = self;
        let mut automaton = Automaton::new(text, selection, judge, recipe.delay);
        for left in (0..=recipe.rehearsals).rev() {
            automaton.rehearse(text, left > 0);
        }
        Some(automaton.assemble(judge, recipe)).filter(|forest| forest.validate().is_ok())
    }
}
