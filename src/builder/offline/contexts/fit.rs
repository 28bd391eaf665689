//! Fits a forest to a book's limits, by a search for the prices of its parts.

use std::ops::Range;

use super::Limits;
use crate::builder::offline::sampler::size;
use crate::context::table::{BYTES_PER_EDGE, BYTES_PER_PIECE, BYTES_PER_RUN_BYTE, BYTES_PER_SLOT};
use crate::context::train::{Prices, Reach, Recipe, Tagger, Trainer};
use crate::context::{ContextForest, Tables};
use crate::cpu::Cpu;
use crate::wire::message_bits::Sink;

/// The bits of the samples that a byte of tables must save, even if there is room for it. Less
/// makes messages a percent or two shorter, and slower, as the tables outgrow the caches.
const RENT: f32 = 0.5;
/// Fewer samples than this pay less, in proportion: they stand for more data than they are.
const FULL_RENT_BYTES: f32 = 65_536.0;
/// A decoder reads the shapes' slots evenly, so they should fit its first-level cache. They pay
/// this many more rents, which costs half a percent in size and gains four in speed.
const SLOT_SURCHARGE: f32 = 2.0;
/// The bits that are given up to spare a coder one look-up, and one step of its slower kind.
const STEP_PRICE: f32 = 0.7;
const DETOUR_PRICE: f32 = 6.0;

/// The search ends after this many rounds. By then a price can exceed all bits of the samples.
const ROUNDS: usize = 32;
/// Beyond this many bytes of samples a round is slow, and the first forest that fits is taken.
const MANY_BYTES: usize = 512 << 10;

/// Large tables come to a multiple of their least size within this range. Knowing that spares slow
/// rounds whose forest would not fit.
const EXCESS: Range<f64> = 1.7..4.0;

/// The kind of forest to make.
#[derive(Clone, Copy, Debug)]
pub struct Design {
    pub tagger: Tagger,
    /// Whether it has ways back into its fixed strings, which take about half as many tables again.
    pub has_fragments: bool,
}

impl Design {
    /// The percentage of its size in a trial that counts.
    pub fn handicap(self) -> u64 {
        match (self.has_fragments, self.tagger.counts_columns()) {
            // It suffers more from drift than the held-out samples can show.
            (false, _) => 115,
            // It has more contexts to fill, and so gains more from the rest of the samples.
            (true, true) => 98,
            (true, false) => 100,
        }
    }
}

/// How hard to try.
#[derive(Clone, Copy, Debug)]
pub struct Effort {
    rehearsals: u32,
    shapes: usize,
    /// The steps of search for trees, for each byte of samples. Ten times 20 save half a percent.
    tiling_steps: usize,
    /// How many forests are compared, if a limit binds.
    forests: usize,
}

impl Effort {
    /// For a book.
    pub const FULL: Self = Self { rehearsals: 2, shapes: 64, tiling_steps: 20, forests: 6 };
    /// For a forest that is only measured. Its messages are a few percent longer.
    pub const SKETCH: Self = Self { rehearsals: 1, shapes: 16, tiling_steps: 0, forests: 3 };
}

/// Of the forests within `limits` that the search finds, the one that codes `samples` best.
pub fn fit(
    samples: &[&[u8]],
    design: Design,
    effort: Effort,
    limits: Limits,
) -> Option<ContextForest> {
    let len = Some(size(samples)).filter(|&len| len > 0)?;
    let least_rent = RENT * (len as f32 / FULL_RENT_BYTES).min(1.0);
    let recipe = Recipe {
        tagger: design.tagger,
        reach: Reach { bytes: 32, times: 2 },
        prices: prices(least_rent, 0.0),
        delay: limits.delay,
        rehearsals: effort.rehearsals,
        shapes: effort.shapes,
        tiling_steps: effort.tiling_steps,
    };
    let trainer = match design.has_fragments {
        true => Trainer::with_fragments(samples, recipe),
        false => Trainer::new(samples, recipe),
    };

    let (mut rent, mut toll, mut found) = (least_rent, 0.0, Vec::new());
    let is_slow = len > MANY_BYTES;
    let mut excess = if is_slow { EXCESS.start } else { 1.0 };
    for round in 0..ROUNDS {
        let choice = trainer.choose(prices(rent, toll));
        let least = Load::new(choice.least_contexts_and_bytes(), limits);
        let mut load = Load { tables: least.tables * excess, ..least };
        if load.is_within_limits() {
            let forest = choice.forest();
            load = forest.as_ref().map_or(Load::BEYOND_THE_FORMAT, |it| Load::of(it, limits));
            found.extend(forest.filter(|_| load.is_within_limits()));
            if is_slow {
                excess = (load.tables / least.tables).clamp(EXCESS.start, EXCESS.end);
            }
        }
        if found.len() >= if round == 0 || is_slow { 1 } else { effort.forests } {
            break;
        }
        if load.tables > 1.0 || load.tables >= load.contexts {
            rent = raised(rent, load.tables, round);
        }
        if load.contexts > 1.0 || load.contexts > load.tables {
            toll = raised(toll, load.contexts, round);
        }
    }
    // Under a tight limit, one edge more or less can decide whether a coder ever finds its way.
    found.into_iter().min_by_key(|forest| coded_size(forest, samples))
}

/// The bytes that `samples` take, each as a message.
pub fn coded_size(forest: &ContextForest, samples: &[&[u8]]) -> u64 {
    let tables = Tables::new(forest, Cpu::detect());
    let size = |sample: &&[u8]| {
        let mut sink = Sink::new(&mut [], 0);
        tables.encode(sample, &mut sink);
        sink.position().div_ceil(8)
    };
    samples.iter().map(size).sum()
}

/// The prices if a byte of tables costs `rent` bits, and each context `toll` more.
fn prices(rent: f32, toll: f32) -> Prices {
    Prices {
        certain: rent * BYTES_PER_RUN_BYTE as f32 + toll,
        branching: rent * BYTES_PER_EDGE as f32 + toll,
        edge: rent * BYTES_PER_EDGE as f32,
        slot: (rent + SLOT_SURCHARGE * rent.min(RENT)) * BYTES_PER_SLOT as f32,
        piece: rent * BYTES_PER_PIECE as f32,
        step: STEP_PRICE,
        detour: DETOUR_PRICE,
        novelty: 1.0,
    }
}

/// A forest's sizes, each over its limit.
#[derive(Clone, Copy)]
struct Load {
    contexts: f64,
    tables: f64,
}

impl Load {
    /// A forest that the format cannot hold counts as one whose tables are too large.
    const BEYOND_THE_FORMAT: Self = Self { contexts: 0.0, tables: 2.0 };

    fn new((contexts, table_bytes): (usize, usize), limits: Limits) -> Self {
        Self {
            contexts: contexts as f64 / limits.contexts as f64,
            tables: table_bytes as f64 / limits.table_bytes as f64,
        }
    }

    fn of(forest: &ContextForest, limits: Limits) -> Self {
        let tables = Tables::new(forest, Cpu::PORTABLE);
        Self::new((tables.contexts(), tables.size()), limits)
    }

    fn is_within_limits(self) -> bool {
        self.contexts.max(self.tables) <= 1.0
    }
}

/// The price to try after `price`, at which a forest came to `load` times its limit.
fn raised(price: f32, load: f64, round: usize) -> f32 {
    /// A price rises by as much as its limit is exceeded, but within these factors. The least grows
    /// with each round, for a size that does not answer to its price.
    const LEAST_RISE: f32 = 1.15;
    const GROWTH: f32 = 0.03;
    const MOST_RISE: f32 = 4.0;
    let rise = (load as f32).clamp(LEAST_RISE + GROWTH * round as f32, MOST_RISE);
    price.max(RENT) * rise
}
