//! Trains a context book: finds out how the samples are laid out, and fits a forest to the limits.

mod fit;

use std::ops::Range;

use super::sampler::{size, split_last, thinned, without_copies};
use crate::context::ContextForest;
use crate::context::train::Tagger;
use crate::forest::MAX_DELAY;
use fit::{Design, Effort, coded_size, fit};

/// The tables of a book take at most this, unless the caller says otherwise: a second-level cache.
pub const DEFAULT_TABLE_BYTES: usize = 1 << 20;
/// Any samples have a book whose tables fit this.
pub const MIN_TABLE_BYTES: usize = 4 << 10;

/// The last samples, one part in this many, are held out to choose the tagger and to forecast the
/// size. Fewer would show less of the drift, and more would leave the forecast's book too few.
const HELD_OUT: usize = 5;
/// Taggers are tried on about this many bytes. More would favour those with many tags, as they deserve.
const TRIAL_BYTES: usize = 256 << 10;
/// Small tables cannot hold what more samples than this would teach, so an even share is used.
const SAMPLES_PER_TABLE_BYTE: usize = 32;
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

/// A forest, and the bits a byte that one like it took on the last samples, trained on the others.
pub struct Trained {
    pub forest: ContextForest,
    pub held_out_length: f64,
}

/// Trains on `samples`, none of which is empty. `report` is told the steps done, and of how many.
pub fn train(samples: &[&[u8]], limits: Limits, report: impl Fn(usize, usize)) -> Trained {
    /// The forecast and the real training each take about as long as this many trials.
    const LONG_STEP: usize = 5;
    let enough = limits.table_bytes.saturating_mul(SAMPLES_PER_TABLE_BYTE).max(TRIAL_BYTES);
    let samples = thinned(&without_copies(samples), enough);
    let (earlier, last) = split_last(&samples, HELD_OUT);
    let (few, designs) = (thinned(&earlier, TRIAL_BYTES), designs(&samples, limits));
    let steps = designs.len() + 2 * LONG_STEP;

    let trial = |&(done, design): &(usize, Design)| {
        report(done, steps);
        // So the same contexts come out at every delay.
        let forest = fit(&few, design, Effort::SKETCH, Limits { delay: MAX_DELAY, ..limits });
        forest.map_or(u64::MAX, |forest| design.handicap() * coded_size(&forest, &last))
    };
    let best = designs.iter().copied().enumerate().min_by_key(trial);
    let forest_for = |samples: &[&[u8]], effort: Effort| {
        // With more samples there may be more tags than the limits have room for.
        let plainer =
            [Tagger::PLAIN, Tagger::Blind].map(|tagger| Design { tagger, has_fragments: false });
        let mut designs = best.map(|(_, design)| design).into_iter().chain(plainer);
        let forest = designs.find_map(|design| fit(samples, design, effort, limits));
        forest.unwrap_or_else(|| ContextForest::plain(limits.delay))
    };

    report(designs.len(), steps);
    let sketch = forest_for(&earlier, Effort::SKETCH);
    let held_out_length = match size(&last) {
        0 => 8.0,
        bytes => 8.0 * coded_size(&sketch, &last) as f64 / bytes as f64,
    };
    report(designs.len() + LONG_STEP, steps);
    // The last samples are most like what will follow, so the book learns from them too. Only
    // under a tight limit, where much is luck, can the sketch be the better of the two.
    let forests = [forest_for(&samples, Effort::FULL), sketch];
    let forest = forests.into_iter().min_by_key(|forest| coded_size(forest, &samples));
    Trained { forest: forest.expect("there are two"), held_out_length }
}

/// The designs that might suit `samples`. The first is taken if no trial tells them apart.
fn designs(samples: &[&[u8]], limits: Limits) -> Vec<Design> {
    /// Fragments pay for ways back after a surprise. With fewer bytes of tables than the first of
    /// these they crowd out what every message needs, and with more than the second they never do.
    const ROOM_FOR_FRAGMENTS: Range<usize> = 24 << 10..64 << 10;
    /// About what a context takes, on average.
    const CONTEXT_BYTES: usize = 16;
    let room = limits.table_bytes.min(limits.contexts.saturating_mul(CONTEXT_BYTES));
    let mut designs = Vec::new();
    for tagger in taggers(samples) {
        if room >= ROOM_FOR_FRAGMENTS.start {
            designs.push(Design { tagger, has_fragments: true });
        }
        if room < ROOM_FOR_FRAGMENTS.end {
            designs.push(Design { tagger: tagger.with_plain_columns(), has_fragments: false });
        }
    }
    designs
}

/// The taggers that might suit `samples`.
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
