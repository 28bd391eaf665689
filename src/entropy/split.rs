//! Counts a stream's symbols, and cuts it where they change enough to pay for another codebook.
//!
//! Counting takes almost as long as coding. So at first only a quarter of each `PERIOD` is counted,
//! and the rest only where the code would be measurably better for it.

use alloc::vec::Vec;
use core::ops::Range;

use super::{Effort, Histogram};
use crate::cpu::Cpu;

/// Not a power of two, so as not to keep step with records.
const PERIOD: usize = 4 * SKIMMED;
const SKIMMED: usize = 208;
/// What the errors of skimmed counts cost, in bytes for each symbol of the alphabet.
const SKIMMING_LOSS: f32 = 0.25;
/// That shows if a symbol accounts for fewer coded bytes than these, and then all are counted.
/// Stretches that were cut apart have been charged for it already.
const FEW_BYTES: f32 = 800.0;
const FEW_BYTES_AFTER_CUTS: f32 = 200.0;

/// What a chunk takes beside its symbols: bytes, and bytes for each symbol of the alphabet.
const CHUNK_SIZE: [f32; 2] = [20.0, 0.5];
/// The time to build its tables, in the same units.
const CHUNK_TIME: [f32; 2] = [60.0, 1.2];
/// Counts of more bytes a symbol than `FLAT` get one tree and no patches, which is soon done.
const FLAT: f32 = 0.875;
const FLAT_CHUNK_TIME: [f32; 2] = [0.0, 0.3];

/// A stretch of symbols that will share a codebook.
#[derive(Debug)]
pub struct Stretch {
    pub range: Range<usize>,
    pub histogram: Histogram,
    /// If not, the counts are estimates, and a symbol may occur although its count is zero.
    pub is_exact: bool,
}

/// Appends the cheapest way to cut `symbols` at halves, quarters and so on.
#[inline(never)]
pub fn cut(cpu: Cpu, effort: Effort, symbols: &[u8], stretches: &mut Vec<Stretch>) {
    let first = stretches.len();
    let skims = effort == Effort::Quick && symbols.len() >= 4 * effort.shortest_stretch();
    Cutter { cpu, effort, skims, symbols, stretches }
        .cut(0..symbols.len(), &mut Histogram::EMPTY.clone());
    let few_bytes = if stretches.len() == first + 1 { FEW_BYTES } else { FEW_BYTES_AFTER_CUTS };
    for stretch in stretches[first..].iter_mut().filter(|stretch| !stretch.is_exact) {
        let Stretch { range, histogram, is_exact } = stretch;
        *is_exact = cpu.run(
            #[inline(always)]
            || histogram.bits() / 8.0 < few_bytes * histogram.distinct() as f32,
        );
        if *is_exact {
            histogram.iter_mut().for_each(|count| *count /= 4);
            count(cpu, &symbols[range.clone()], Some(SKIMMED..PERIOD), histogram);
        }
    }
}

/// Adds to `histogram` a part of each period of `symbols`, or all of them. Its tables take much
/// stack, so it is kept out of the recursion.
#[inline(never)]
pub fn count(cpu: Cpu, symbols: &[u8], part: Option<Range<usize>>, histogram: &mut Histogram) {
    cpu.run(
        #[inline(always)]
        || match part {
            None => *histogram += &Histogram::of(symbols),
            Some(part) => {
                let periods = symbols.chunks(PERIOD);
                let parts = periods.filter_map(|it| it.get(part.start..part.end.min(it.len())));
                *histogram += &Histogram::of_all(parts);
            }
        },
    );
}

struct Cutter<'a> {
    cpu: Cpu,
    effort: Effort,
    skims: bool,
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
            let half = (range.len() / 2).next_multiple_of(if self.skims { PERIOD } else { 1 });
            let (middle, mut right) = (range.start + half, Histogram::EMPTY);
            halves_cost =
                self.cut(range.start..middle, histogram) + self.cut(middle..range.end, &mut right);
            *histogram += &right;
        } else if self.skims {
            count(self.cpu, &self.symbols[range.clone()], Some(0..SKIMMED), histogram);
            histogram.iter_mut().for_each(|count| *count *= 4);
        } else {
            count(self.cpu, &self.symbols[range.clone()], None, histogram);
        }
        let whole_cost = self.cpu.run(
            #[inline(always)]
            || self.cost(histogram),
        );
        if whole_cost <= halves_cost {
            self.replace(first, range, histogram);
        }
        whole_cost.min(halves_cost)
    }

    /// Puts one stretch in place of those from `first` on.
    #[inline(never)]
    fn replace(&mut self, first: usize, range: Range<usize>, histogram: &Histogram) {
        self.stretches.truncate(first);
        self.stretches.push(Stretch { range, histogram: histogram.clone(), is_exact: !self.skims });
    }

    /// The bytes that a chunk would take, with the time to build its tables counted as bytes too.
    #[inline(always)]
    fn cost(&self, histogram: &Histogram) -> f32 {
        let distinct = histogram.distinct() as f32;
        let (total, entropy) = (histogram.total() as f32, histogram.bits() / 8.0);
        let coded = entropy + CHUNK_SIZE[0] + CHUNK_SIZE[1] * distinct;
        let chance = if self.skims { SKIMMING_LOSS * distinct } else { 0.0 };
        let [time, time_each] = if entropy > FLAT * total { FLAT_CHUNK_TIME } else { CHUNK_TIME };
        coded.min(total + 4.0) + chance + self.effort.price(time + time_each * distinct)
    }
}
