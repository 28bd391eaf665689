//! Cuts a stream where its statistics change enough to pay for another codebook.

use std::ops::Range;

use super::{Effort, Histogram};
use crate::cpu::Cpu;

/// A stretch of symbols that will share a codebook.
#[derive(Debug)]
pub struct Stretch {
    pub range: Range<usize>,
    pub histogram: Histogram,
}

/// The cheapest way to cut `symbols` at halves, quarters and so on.
pub fn stretches(cpu: Cpu, effort: Effort, symbols: &[u8]) -> Vec<Stretch> {
    let mut stretches = Vec::new();
    cut(cpu, effort, symbols, 0..symbols.len(), &mut stretches);
    stretches
}

/// Appends the stretches for `range`, and returns their cost and their joint histogram.
fn cut(
    cpu: Cpu,
    effort: Effort,
    symbols: &[u8],
    range: Range<usize>,
    stretches: &mut Vec<Stretch>,
) -> (f32, Histogram) {
    let first = stretches.len();
    let (halves_cost, histogram) = if range.len() < 2 * effort.shortest_stretch() {
        (
            f32::INFINITY,
            cpu.run(
                #[inline(always)]
                || Histogram::of(&symbols[range.clone()]),
            ),
        )
    } else {
        let middle = range.start + range.len() / 2;
        let (left_cost, mut histogram) = cut(cpu, effort, symbols, range.start..middle, stretches);
        let (right_cost, right) = cut(cpu, effort, symbols, middle..range.end, stretches);
        histogram += &right;
        (left_cost + right_cost, histogram)
    };
    let whole_cost = cpu.run(
        #[inline(always)]
        || cost(effort, &histogram),
    );
    if whole_cost <= halves_cost {
        stretches.truncate(first);
        stretches.push(Stretch { range, histogram: histogram.clone() });
    }
    (whole_cost.min(halves_cost), histogram)
}

/// The bytes that a chunk would take, with the time to build its tables counted as bytes too.
#[inline(always)]
fn cost(effort: Effort, histogram: &Histogram) -> f32 {
    let distinct = histogram.distinct() as f32;
    let coded = histogram.bits() / 8.0 + 20.0 + 0.5 * distinct;
    coded.min(histogram.total() as f32 + 4.0) + effort.price(30.0 + 0.6 * distinct)
}
