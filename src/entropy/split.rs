//! Counts a stream's symbols, and cuts it where they change enough to pay for another codebook.
//!
//! Counting takes almost as long as coding. So at first only a quarter of each `PERIOD` is counted,
//! and the rest only where the code would be measurably better for it.

use std::ops::Range;

use super::{Effort, Histogram};
use crate::cpu::Cpu;

/// Not a power of two, so as not to keep step with records.
const PERIOD: usize = 4 * SKIMMED;
const SKIMMED: usize = 208;

/// A stretch of symbols that will share a codebook.
#[derive(Debug)]
pub struct Stretch {
    pub range: Range<usize>,
    pub histogram: Histogram,
    /// If not, the counts are estimates, and a symbol may occur although its count is zero.
    pub is_exact: bool,
}

/// The cheapest way to cut `symbols` at halves, quarters and so on.
pub fn stretches(cpu: Cpu, effort: Effort, symbols: &[u8]) -> Vec<Stretch> {
    let skims = effort == Effort::Quick && symbols.len() >= 4 * effort.shortest_stretch();
    let mut cutter = Cutter { cpu, effort, skims, symbols, stretches: Vec::new() };
    cutter.cut(0..symbols.len());
    // Skimming costs about a quarter of a byte for each symbol of the alphabet, which shows only if
    // a symbol accounts for few bytes. Cuts have been charged for it already.
    let few_bytes = if cutter.stretches.len() == 1 { 800.0 } else { 200.0 };
    for stretch in cutter.stretches.iter_mut().filter(|stretch| !stretch.is_exact) {
        cpu.run(
            #[inline(always)]
            || {
                if stretch.histogram.bits() / 8.0 < few_bytes * stretch.histogram.distinct() as f32
                {
                    let periods = symbols[stretch.range.clone()].chunks(PERIOD);
                    stretch.histogram.iter_mut().for_each(|count| *count /= 4);
                    stretch.histogram +=
                        &Histogram::of_all(periods.filter_map(|period| period.get(SKIMMED..)));
                    stretch.is_exact = true;
                }
            },
        );
    }
    cutter.stretches
}

struct Cutter<'a> {
    cpu: Cpu,
    effort: Effort,
    skims: bool,
    symbols: &'a [u8],
    stretches: Vec<Stretch>,
}

impl Cutter<'_> {
    /// Appends the stretches for `range`, and returns their cost and their joint histogram.
    fn cut(&mut self, range: Range<usize>) -> (f32, Histogram) {
        let first = self.stretches.len();
        let (halves_cost, histogram) = if range.len() < 2 * self.effort.shortest_stretch() {
            (
                f32::INFINITY,
                self.cpu.run(
                    #[inline(always)]
                    || self.count(range.clone()),
                ),
            )
        } else {
            let middle = range.start
                + (range.len() / 2).next_multiple_of(if self.skims { PERIOD } else { 1 });
            let (left_cost, mut histogram) = self.cut(range.start..middle);
            let (right_cost, right) = self.cut(middle..range.end);
            histogram += &right;
            (left_cost + right_cost, histogram)
        };
        let whole_cost = self.cpu.run(
            #[inline(always)]
            || self.cost(&histogram),
        );
        if whole_cost <= halves_cost {
            self.stretches.truncate(first);
            self.stretches.push(Stretch {
                range,
                histogram: histogram.clone(),
                is_exact: !self.skims,
            });
        }
        (whole_cost.min(halves_cost), histogram)
    }

    #[inline(always)]
    fn count(&self, range: Range<usize>) -> Histogram {
        let symbols = &self.symbols[range];
        if !self.skims {
            return Histogram::of(symbols);
        }
        let skimmed = symbols.chunks(PERIOD).map(|period| &period[..period.len().min(SKIMMED)]);
        let mut histogram = Histogram::of_all(skimmed);
        histogram.iter_mut().for_each(|count| *count *= 4);
        histogram
    }

    /// The bytes that a chunk would take, with the time to build its tables counted as bytes too.
    #[inline(always)]
    fn cost(&self, histogram: &Histogram) -> f32 {
        let distinct = histogram.distinct() as f32;
        let (total, entropy) = (histogram.total() as f32, histogram.bits() / 8.0);
        let coded = entropy + 20.0 + 0.5 * distinct;
        // Chance alone makes skimmed halves differ by this much.
        let chance = if self.skims { 0.25 * distinct } else { 0.0 };
        // Nearly flat counts get one tree and no patches, which is soon done.
        let time = if entropy > 0.875 * total { 0.3 * distinct } else { 60.0 + 1.2 * distinct };
        coded.min(total + 4.0) + chance + self.effort.price(time)
    }
}
