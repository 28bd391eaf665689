//! Trains a context book: finds out how the samples are laid out, and fits a forest to the limits.

use super::sampler::{deal, size};
use crate::context::table::{BYTES_PER_EDGE, BYTES_PER_PIECE, BYTES_PER_RUN_BYTE, BYTES_PER_SLOT};
use crate::context::train::{Prices, Reach, Recipe, Tagger, Trainer};
use crate::context::{ContextForest, Tables};
use crate::cpu::Cpu;
use crate::forest::MAX_DELAY;
use crate::table::general::Sink;

/// The tables of a book take at most this, unless the caller says otherwise: a second-level cache.
pub const DEFAULT_TABLE_BYTES: usize = 1 << 20;
/// Any samples have a book whose tables fit this.
pub const MIN_TABLE_BYTES: usize = 4 << 10;

/// The bits of the samples that a byte of tables must save, even if there is room for it. Less
/// makes messages a percent or two shorter, and slower, as the tables outgrow the caches.
const RENT: f32 = 0.5;
/// Fewer samples than this pay less, in proportion: they stand for more data than they are.
const FULL_RENT_BYTES: f32 = 65_536.0;
/// The bits that are given up to spare a coder one look-up, and one step of its slower kind.
const STEP_PRICE: f32 = 0.7;
const DETOUR_PRICE: f32 = 6.0;
/// The steps of search for trees, for each byte of samples. Ten times as many save half a percent.
const TILING_STEPS: usize = 20;
/// One part in this many is held out, to measure the book on.
const HELD_OUT: usize = 10;
/// With fewer bytes than this every sample counts, so the book is then trained on them all.
const SCANT_BYTES: usize = 512 << 10;
/// Taggers are tried on about this many bytes. More would favour those with many tags, as they deserve.
const TRIAL_BYTES: usize = 256 << 10;
/// The bytes that may part the columns of a sample, and how many of them are tried.
const SEPARATORS: [u8; 6] = *b",\t;|\" ";
const TRIED_SEPARATORS: usize = 3;

/// What a book must keep to.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub delay: u32,
    pub contexts: usize,
    pub table_bytes: usize,
}

/// A forest, and the bits a byte that it took on samples that it was not trained on.
pub struct Trained {
    pub forest: ContextForest,
    pub held_out_length: f64,
}

/// Trains on `samples`, none of which is empty. `report` is told the steps done, and of how many.
pub fn train(samples: &[&[u8]], limits: Limits, report: impl Fn(usize, usize)) -> Trained {
    /// The real training takes about as long as this many trials.
    const LAST_STEPS: usize = 6;
    let (held_out, others) = deal(samples, HELD_OUT);
    let (few, _) = deal(&others, size(&others).div_ceil(TRIAL_BYTES).max(1));
    let (test, few) = deal(&few, HELD_OUT / 2);

    let taggers = taggers(samples);
    let trial = |&(done, tagger): &(usize, Tagger)| {
        report(done, taggers.len() + LAST_STEPS);
        // So the same contexts come out at every delay.
        let limits = Limits { delay: MAX_DELAY, ..limits };
        coded_size(
            &fit(&few, Recipe { shapes: 16, tiling_steps: 0, ..recipe(tagger) }, limits),
            &test,
        )
    };
    let best = taggers.iter().copied().enumerate().min_by_key(trial);
    let recipe = recipe(best.map_or(Tagger::Blind, |(_, tagger)| tagger));

    report(taggers.len(), taggers.len() + LAST_STEPS);
    let forest = fit(&others, recipe, limits);
    let held_out_length = match size(&held_out) {
        0 => 8.0,
        bytes => 8.0 * coded_size(&forest, &held_out) as f64 / bytes as f64,
    };
    let forest = if size(samples) < SCANT_BYTES { fit(samples, recipe, limits) } else { forest };
    Trained { forest, held_out_length }
}

/// The taggers that might suit `samples`. The first is taken if no trial tells them apart.
fn taggers(samples: &[&[u8]]) -> Vec<Tagger> {
    let (mut everywhere, mut at_ends) = ([0; 256], [0; 256]);
    for sample in samples {
        sample.iter().for_each(|&byte| everywhere[usize::from(byte)] += 1);
        sample.last().into_iter().for_each(|&byte| at_ends[usize::from(byte)] += 1);
    }
    let count = |byte: u8| everywhere[usize::from(byte)];
    let is_last = |&byte: &u8| 2 * at_ends[usize::from(byte)] > samples.len().max(count(byte));
    let last = (0..=u8::MAX).find(is_last);
    // Samples of many lines, such as whole files, may be rows that start afresh at each newline.
    let row_end = last.or(Some(b'\n').filter(|&byte| count(byte) > 4 * samples.len()));
    let rows = row_end.map_or(samples.len(), count);

    let fields = |last, separator, counts_digits| Tagger::Fields { last, separator, counts_digits };
    let separators = SEPARATORS.into_iter().filter(|&byte| count(byte) >= rows);
    let by_columns =
        separators.take(TRIED_SEPARATORS).map(|byte| fields(row_end, Some(byte), true));
    [fields(last, None, false), fields(last, None, true), Tagger::Level, Tagger::Blind]
        .into_iter()
        .chain(by_columns)
        .collect()
}

fn recipe(tagger: Tagger) -> Recipe {
    Recipe {
        tagger,
        reach: Reach { bytes: 32, times: 2 },
        prices: prices(RENT, 0.0),
        delay: MAX_DELAY,
        rehearsals: 2,
        shapes: 64,
        tiling_steps: TILING_STEPS,
    }
}

/// The prices if a byte of tables costs `rent` bits, and each context `toll` more.
fn prices(rent: f32, toll: f32) -> Prices {
    Prices {
        certain: rent * BYTES_PER_RUN_BYTE as f32 + toll,
        branching: rent * BYTES_PER_EDGE as f32 + toll,
        edge: rent * BYTES_PER_EDGE as f32,
        slot: rent * BYTES_PER_SLOT as f32,
        piece: rent * BYTES_PER_PIECE as f32,
        step: STEP_PRICE,
        detour: DETOUR_PRICE,
        novelty: 1.0,
    }
}

/// Raises the prices until the forest is within `limits`.
fn fit(samples: &[&[u8]], recipe: Recipe, limits: Limits) -> ContextForest {
    /// A price rises by as much as its limit is exceeded, but within these factors. Contexts that
    /// were dropped do not come back, so smaller steps end closer to the limit.
    const LEAST_RISE: f32 = 1.1;
    const MOST_RISE: f32 = 3.0;
    let raise = |price: f32, size: usize, limit: usize| match size > limit {
        true => price.max(RENT) * (size as f32 / limit as f32).clamp(LEAST_RISE, MOST_RISE),
        false => price,
    };
    if size(samples) == 0 {
        return ContextForest::plain(limits.delay);
    }
    let (mut rent, mut toll) = (RENT * (size(samples) as f32 / FULL_RENT_BYTES).min(1.0), 0.0);
    let mut trainer =
        Trainer::new(samples, Recipe { delay: limits.delay, prices: prices(rent, toll), ..recipe });
    loop {
        let (mut contexts, mut bytes) = (trainer.contexts(), trainer.least_table_bytes());
        if contexts <= limits.contexts && bytes <= limits.table_bytes {
            (contexts, bytes) = match trainer.forest() {
                None => (0, usize::MAX),
                Some(forest) => {
                    let tables = Tables::new(&forest, Cpu::PORTABLE);
                    if tables.contexts() <= limits.contexts && tables.size() <= limits.table_bytes {
                        return forest;
                    }
                    (tables.contexts(), tables.size())
                }
            };
        }
        if trainer.has_only_roots()
            && let Some(tagger) = recipe.tagger.plainer()
        {
            return fit(samples, Recipe { tagger, ..recipe }, limits);
        }
        (rent, toll) =
            (raise(rent, bytes, limits.table_bytes), raise(toll, contexts, limits.contexts));
        trainer.prune(prices(rent, toll));
    }
}

/// The bytes that `samples` take, each as a message.
fn coded_size(forest: &ContextForest, samples: &[&[u8]]) -> u64 {
    let tables = Tables::new(forest, Cpu::detect());
    let size = |sample: &&[u8]| {
        let mut sink = Sink::new(&mut [], 0);
        tables.encode(sample, &mut sink);
        sink.position().div_ceil(8)
    };
    samples.iter().map(size).sum()
}
