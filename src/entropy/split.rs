//! Counts a stream's symbols, and cuts it where they change enough to pay for another codebook.
//!
//! Counting takes almost as long as coding. So at first only the start of each `PERIOD` is counted,
//! and more only where the code would be measurably better for it.

use alloc::vec::Vec;
use core::ops::Range;

use super::{Effort, Histogram};
use crate::cpu::{Cpu, run};

/// Not a power of two, so as not to keep step with records.
const PERIOD: usize = 832;
/// From this many symbols on, only one part in four is counted at first; in haste, one in eight.
const FEWEST_TO_SKIM: usize = 12 << 10;
const PARTS: [u32; 2] = [4, 8];
/// What the errors of counts cost, in bytes for each symbol of the alphabet and each part left out.
const SKIMMING_LOSS: f32 = 0.083;

/// What a chunk takes beside its symbols: bytes, and bytes for each symbol of the alphabet.
const CHUNK_SIZE: [f32; 2] = [20.0, 0.5];
/// The time to build its tables, in the same units; and what that counts for in haste.
const CHUNK_TIME: [f32; 2] = [60.0, 1.2];
const HASTY_CHUNK_TIME: [f32; 2] = [250.0, 5.0];
/// Counts of more bytes a symbol than `FLAT` get one tree and no patches, which is soon done.
const FLAT: f32 = 0.875;
const FLAT_CHUNK_TIME: [f32; 2] = [0.0, 0.3];

/// A stretch of symbols that will share a codebook.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub range: Range<usize>,
    pub histogram: Histogram,
    /// One part in so many has been counted. Above 1, a symbol may occur although its count is zero.
    pub parts: u32,
}

impl Stretch {
    /// All of `symbols`, if they are too few to be cut or skimmed.
    #[inline(never)]
    pub fn whole(effort: Effort, symbols: &[u8]) -> Option<Self> {
        (symbols.len() < FEWEST_TO_SKIM.min(2 * effort.shortest_stretch())).then(|| Self {
            range: 0..symbols.len(),
            histogram: Histogram::of(symbols),
            parts: 1,
        })
    }

    /// Counts more of `symbols`, which are its own, until the errors cost at most `tolerance` of
    /// their coded size.
    pub fn refine(&mut self, cpu: Cpu, symbols: &[u8], tolerance: f32) {
        let Self { histogram, parts: parts @ 2.., .. } = self else { return };
        let bearable = tolerance * histogram.bits_with(cpu) / 8.0 / histogram.distinct() as f32;
        let is_enough = |&fewer: &u32| fewer <= *parts && skimming_loss(fewer) <= bearable;
        let fewer = PARTS.into_iter().rev().find(is_enough).unwrap_or(1);
        if fewer < *parts {
            histogram.iter_mut().for_each(|count| *count /= *parts);
            count(cpu, symbols, PERIOD / *parts as usize..PERIOD / fewer as usize, histogram);
            histogram.iter_mut().for_each(|count| *count *= fewer);
            *parts = fewer;
        }
    }
}

fn skimming_loss(parts: u32) -> f32 {
    SKIMMING_LOSS * (parts - 1) as f32
}

/// Appends the cheapest way to cut `symbols` at halves, quarters and so on. Where packing saves
/// bytes to spend, it `is_hasty`.
#[inline(never)]
pub fn cut(
    (cpu, effort): (Cpu, Effort),
    symbols: &[u8],
    is_hasty: bool,
    stretches: &mut Vec<Stretch>,
) {
    let skims = effort == Effort::Quick && symbols.len() >= FEWEST_TO_SKIM;
    let parts =
        if skims { PARTS[usize::from(is_hasty && symbols.len() >= 8 * FEWEST_TO_SKIM)] } else { 1 };
    Cutter { cpu, effort, parts, is_hasty, symbols, stretches }
        .cut(0..symbols.len(), &mut Histogram::EMPTY.clone());
}

/// The exact counts of `symbols`.
pub fn count_all(cpu: Cpu, symbols: &[u8]) -> Histogram {
    let mut histogram = Histogram::EMPTY;
    count(cpu, symbols, 0..PERIOD, &mut histogram);
    histogram
}

/// Adds to `histogram` a part of each period of `symbols`. Its tables take much stack, so it is kept
/// out of the recursion.
#[inline(never)]
fn count(cpu: Cpu, symbols: &[u8], part: Range<usize>, histogram: &mut Histogram) {
    run!(cpu, || {
        if part.len() == PERIOD {
            return *histogram += &Histogram::of(symbols);
        }
        let periods = symbols.chunks(PERIOD);
        let parts = periods.filter_map(|it| it.get(part.start..part.end.min(it.len())));
        *histogram += &Histogram::of_all(parts);
    });
}

struct Cutter<'a> {
    cpu: Cpu,
    effort: Effort,
    parts: u32,
    is_hasty: bool,
    symbols: &'a [u8],
    stretches: &'a mut Vec<Stretch>,
}

impl Cutter<'_> {
    /// Appends the stretches for `range`, counts them into the empty `histogram`, and returns
    /// their cost.
    fn cut(&mut self, range: Range<usize>, histogram: &mut Histogram) -> f32 {
        let first = self.stretches.len();
        let mut halves_cost = f32::INFINITY;
        if range.len() >= 2 * self.effort.shortest_stretch() {
            let half = (range.len() / 2).next_multiple_of(if self.parts > 1 { PERIOD } else { 1 });
            let (middle, mut right) = (range.start + half, Histogram::EMPTY);
            halves_cost =
                self.cut(range.start..middle, histogram) + self.cut(middle..range.end, &mut right);
            *histogram += &right;
        } else {
            count(
                self.cpu,
                &self.symbols[range.clone()],
                0..PERIOD / self.parts as usize,
                histogram,
            );
            histogram.iter_mut().for_each(|count| *count *= self.parts);
        }
        let whole_cost = run!(self.cpu, || self.cost(histogram));
        if whole_cost <= halves_cost {
            self.replace(first, range, histogram);
        }
        whole_cost.min(halves_cost)
    }

    /// Puts one stretch in place of those from `first` on.
    #[inline(never)]
    fn replace(&mut self, first: usize, range: Range<usize>, histogram: &Histogram) {
        self.stretches.truncate(first);
        self.stretches.push(Stretch { range, histogram: histogram.clone(), parts: self.parts });
    }

    /// The bytes that a chunk would take, with the time to build its tables counted as bytes too.
    #[inline(always)]
    fn cost(&self, histogram: &Histogram) -> f32 {
        let distinct = histogram.distinct() as f32;
        let (total, entropy) = (histogram.total() as f32, histogram.bits() / 8.0);
        let coded = entropy + CHUNK_SIZE[0] + CHUNK_SIZE[1] * distinct;
        let chance = skimming_loss(self.parts) * distinct;
        let [time, time_each] = match self.is_hasty {
            true => HASTY_CHUNK_TIME,
            false if entropy > FLAT * total => FLAT_CHUNK_TIME,
            false => CHUNK_TIME,
        };
        coded.min(total + 4.0) + chance + self.effort.price(time + time_each * distinct)
    }
}
