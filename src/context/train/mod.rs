//! Makes a context forest from samples.
//!
//! | step | module |
//! | --- | --- |
//! | tag each byte with its column and its place in a number | `tagger` |
//! | add fragments, which stand for a coder that has lost its place | `text` |
//! | find every suffix that recurs | `candidates` |
//! | keep those that pay, judged on data that they have not seen | `selection`, `tally` |
//! | link them, and find runs and fallbacks | `automaton` |
//! | learn how to get back on track after an escape | `rehearsal` |
//! | make room for digits and scripts that the samples lack | `drift` |
//! | group the distributions, and tile a forest for each group | `clusters`, `tiling`, `assemble` |
//!
//! Every choice weighs bits against [`Prices`]. Nothing depends on the platform's arithmetic.

#![forbid(unsafe_code)]

mod assemble;
mod automaton;
mod candidates;
mod clusters;
mod dice;
mod drift;
mod rehearsal;
mod selection;
mod tagger;
mod tally;
mod text;
mod tiling;

pub use candidates::Reach;
pub use tagger::Tagger;
pub use tally::Prices;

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

/// The suffixes of some samples that might be contexts.
pub struct Trainer {
    recipe: Recipe,
    text: Text,
    candidates: Candidates,
}

/// Those of them that pay at some prices.
pub struct Choice<'a> {
    trainer: &'a Trainer,
    judge: Judge,
    selection: Selection<'a>,
}

impl Trainer {
    /// Finds the suffixes of `samples`, which must have between 1 byte and 2 GiB in all.
    pub fn new(samples: &[&[u8]], recipe: Recipe) -> Self {
        Self::of(Text::new(samples, recipe.tagger), recipe)
    }

    /// Like [`Trainer::new`], for a forest that finds its way back after a surprise, at the cost of
    /// larger tables.
    #[cfg_attr(not(feature = "builder"), allow(dead_code))] // Only books meet later data.
    pub fn with_fragments(samples: &[&[u8]], recipe: Recipe) -> Self {
        let mut text = Text::new(samples, recipe.tagger);
        text.add_fragments();
        Self::of(text, recipe)
    }

    fn of(text: Text, recipe: Recipe) -> Self {
        Self { candidates: Candidates::new(&text, recipe.reach), recipe, text }
    }

    /// The forest at the recipe's prices, or `None` if that breaks a limit of the format.
    pub fn forest(&self) -> Option<ContextForest> {
        self.choose(self.recipe.prices).forest()
    }

    /// The contexts that pay at `prices`.
    pub fn choose(&self, prices: Prices) -> Choice<'_> {
        /// Dropping a context changes the worth of others. Later sweeps find little.
        const SWEEPS: usize = 2;
        let judge = Judge { prices, escaped_bits: self.text.plain_bits() };
        let mut selection = Selection::new(&self.candidates, &judge);
        (0..SWEEPS).for_each(|_| selection.prune(&judge));
        Choice { trainer: self, judge, selection }
    }
}

impl Choice<'_> {
    /// About how many contexts the forest will have, and bytes its tables, at the least.
    #[cfg(feature = "builder")]
    pub fn least_contexts_and_bytes(&self) -> (usize, usize) {
        use super::table::{BYTES_PER_EDGE, BYTES_PER_RUN_BYTE};
        // A root is always chosen, but is left out of the forest if no edge leads to it.
        let suffixes =
            self.selection.chosen.iter().filter(|it| !self.selection.tree.is_root(it.node));
        let edges = suffixes.map(|chosen| chosen.tally.0.iter().filter(|it| it.recurs()).count());
        let bytes = |edges| if edges < 2 { BYTES_PER_RUN_BYTE } else { edges * BYTES_PER_EDGE };
        (edges.clone().count(), edges.map(bytes).sum())
    }

    /// The forest, or `None` if it breaks a limit of the format.
    pub fn forest(&self) -> Option<ContextForest> {
        let Self { trainer: Trainer { recipe, text, .. }, judge, selection } = self;
        let mut automaton = Automaton::new(text, selection, judge, recipe.delay);
        for _ in 0..recipe.rehearsals {
            automaton.rehearse(text, true);
            automaton.mark_unmet_wishes(judge, recipe);
        }
        if judge.prices.are_for_later_data() {
            automaton.expect_surprises();
            automaton.expect_new_digits(&judge.prices);
            automaton.expect_new_bytes(&judge.prices);
        }
        automaton.rehearse(text, false);
        Some(automaton.assemble(judge, recipe)).filter(|forest| forest.validate().is_ok())
    }
}
