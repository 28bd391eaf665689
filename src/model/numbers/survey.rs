//! Prices the steps on a few hundred elements, and so chooses the next one.

use std::f32::consts::E;

use super::census::Tally;
use super::quotients::Quotients;
use super::step::{Layout, Leaf, Step};
use crate::entropy::{Histogram, log2};
use crate::model::element::{self, for_width};

/// The elements in a run: 32 second differences.
const RUN: usize = 34;
/// The most places that runs are drawn from.
const PLACES: usize = 16;
/// The most channels that are drawn at each place. Where all are, layouts of the same bytes see the
/// same content, and differ by their merits alone.
const CHANNELS_AT_ONCE: usize = 4;
/// A step takes time, so it must leave less than this share of the bits.
pub const WORTH_A_STEP: f32 = 0.96;
/// A fill value must be at least one element in this many.
const RAREST_FILL: usize = 64;
/// What holes must gain besides, in bits an element: they take the rows of a grid out of line.
const HOLE_BITS: f32 = 0.2;
/// Differences have a common factor by chance unless this many of them are not zero.
const FACTOR_WITNESSES: usize = 16;

/// LZ77 does well by runs too, and its estimate errs high: against it, holes are charged this much.
const HOLES_DOUBT: f32 = 1.15;
/// Quotients are credited this much: their numerators are predicted better than the bits of floats are.
const QUOTIENT_CREDIT: f32 = 0.96;

/// What to do with an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Holes { fill: i64, among_quotients: bool },
    Quotients(Quotients),
    Leaf(Leaf),
}

/// Runs of neighbours within a channel, from all over an array.
#[derive(Clone, Debug)]
pub struct Sample {
    values: Vec<i64>,
    /// Where each run ends.
    ends: Vec<usize>,
    width: usize,
}

impl Sample {
    /// A sample of `bytes`, which hold the same count of elements, at least one, for every channel.
    pub fn draw(bytes: &[u8], layout: Layout) -> Self {
        let (width, channels) = (usize::from(layout.width), usize::from(layout.channels));
        let rows = bytes.len() / layout.stride();
        let (len, at_once) =
            (RUN.min(rows), if channels <= CHANNELS_AT_ONCE { channels } else { 2 });
        let places = PLACES.min(rows * channels / at_once / len);
        let runs = places * at_once;
        let mut values = Vec::with_capacity(runs * len);
        for run in 0..runs {
            let channel = if channels <= runs { run % channels } else { run * channels / runs };
            let start = (rows - len) * (run / at_once) / (places - 1).max(1) * channels + channel;
            for_width!(width, W => {
                let elements = bytes.as_chunks::<W>().0[start..].iter().step_by(channels);
                values.extend(elements.take(len).map(element::read));
            });
        }
        if layout.big_endian {
            values.iter_mut().for_each(|value| *value = element::swap(*value, width));
        }
        Self { values, ends: (1..=runs).map(|run| run * len).collect(), width }
    }

    fn runs(&self) -> impl Iterator<Item = &[i64]> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(&self.values[std::mem::replace(start, end)..end]))
    }

    /// The sample of an array of `width` that holds what `change` makes of each element, if anything.
    fn changed(&self, width: usize, change: impl Fn(i64) -> Option<i64>) -> Self {
        let (mut values, mut ends) = (Vec::with_capacity(self.values.len()), Vec::new());
        for run in self.runs() {
            values.extend(run.iter().filter_map(|&value| change(value)));
            ends.push(values.len());
        }
        Self { values, ends, width }
    }

    /// The best way on after the step `outer`, and its bits an element. `leaf` is the best leaf for
    /// the elements as they are, if that is known.
    pub(super) fn verdict(&self, outer: Option<Step>, leaf: Option<(Leaf, f32)>) -> (Verdict, f32) {
        let (plain, plain_bits) = leaf.unwrap_or_else(|| self.best_leaf());
        let mut best = (Verdict::Leaf(plain), plain_bits);
        if outer < Some(Step::Quotients) && self.width >= 4 {
            for quotients in Quotients::candidates(&self.values, self.width) {
                let bits = self.quotient_bits(quotients);
                if bits < best.1
                    || (best.0 == Verdict::Leaf(Leaf::Series) && bits * QUOTIENT_CREDIT < best.1)
                {
                    best = (Verdict::Quotients(quotients), bits);
                }
            }
        }
        if outer < Some(Step::Holes)
            && let Some(fill) = self.commonest()
        {
            let holes = self.with_holes(fill);
            // A leaf that is told need not be the best for what surrounds the holes.
            if holes.1 < WORTH_A_STEP * best.1.min(self.series_bits()) - HOLE_BITS {
                best = holes;
            }
        }
        best
    }

    /// If steps do better than `leaf` at its `bits`: the bits an element, and whether the values
    /// are quotients.
    pub fn after_steps(&self, leaf: Leaf, bits: f32) -> Option<(f32, bool)> {
        let (verdict, bits) = self.verdict(None, Some((leaf, bits)));
        match verdict {
            Verdict::Holes { among_quotients: false, .. } => Some((bits * HOLES_DOUBT, false)),
            Verdict::Holes { .. } | Verdict::Quotients(_) => Some((bits * QUOTIENT_CREDIT, true)),
            Verdict::Leaf(_) => None,
        }
    }

    pub(super) fn best_leaf(&self) -> (Leaf, f32) {
        let mut best = (Leaf::Series, self.series_bits());
        // Planes seldom save half of a wide element, and take long to price.
        if self.width != 3 && (self.width <= 2 || best.1 > 3.0 * self.width as f32) {
            for rotated in [false, true].into_iter().take(self.width) {
                let bits = self.plane_bits(rotated);
                if bits < best.1 {
                    best = (Leaf::Planes { rotated }, bits);
                }
            }
        }
        best
    }

    /// The bits an element with `leaf`.
    pub fn leaf_bits(&self, leaf: Leaf) -> f32 {
        match leaf {
            Leaf::Planes { rotated } => self.plane_bits(rotated),
            Leaf::Series => self.series_bits(),
        }
    }

    fn plane_bits(&self, rotated: bool) -> f32 {
        let bits = |plane: usize| {
            let mut histogram = Histogram::EMPTY;
            for &value in &self.values {
                let value = if rotated { value << 1 | i64::from(value < 0) } else { value };
                histogram[usize::from((value >> (8 * plane)) as u8)] += 1;
            }
            (histogram.source_bits() / self.values.len().max(1) as f32).min(8.0)
        };
        (0..self.width).map(bits).sum()
    }

    /// After the best of no, first and second differences. Like the coder, it goes by the mean
    /// size of each run, unless that is the mean of a few outliers.
    fn series_bits(&self) -> f32 {
        let step = |from: i64, to: i64| element::wrap(to.wrapping_sub(from), self.width);
        let steps = || {
            self.runs()
                .flat_map(|run| run.windows(2))
                .map(|pair| step(pair[0], pair[1]).unsigned_abs())
        };
        let has_witnesses = steps().filter(|&step| step > 0).nth(FACTOR_WITNESSES).is_some();
        let factor = if has_witnesses { element::common_factor(steps()) as f32 } else { 1.0 };

        let (mut bits, mut count) = ([0.0; 3], 0);
        for run in self.runs().filter(|run| run.len() > 2) {
            let (mut sums, mut lengths, mut nonzero) = ([0.0; 3], [0; 3], [0; 3]);
            for three in run.windows(3) {
                let (before, last) = (step(three[0], three[1]), step(three[1], three[2]));
                for (order, residual) in
                    [three[2], last, step(before, last)].into_iter().enumerate()
                {
                    sums[order] += (residual as f32).abs();
                    lengths[order] += 64 - residual.unsigned_abs().leading_zeros();
                    nonzero[order] += u32::from(residual != 0);
                }
            }
            let len = (run.len() - 2) as f32;
            for order in 0..3 {
                let by_mean = len * log2(1.0 + 2.0 * E * sums[order] / factor / len);
                let by_length = lengths[order] as f32
                    + nonzero[order] as f32 * (4.0 - log2(factor))
                    + len / 2.0;
                bits[order] += by_mean.min(by_length) + 2.0;
            }
            count += run.len() - 2;
        }
        if count == 0 {
            8.0 * self.width as f32
        } else {
            bits[0].min(bits[1]).min(bits[2]) / count as f32
        }
    }

    fn quotient_bits(&self, quotients: Quotients) -> f32 {
        let numerator = |bits| quotients.numerator(bits, self.width);
        let correction = |bits: i64| {
            bits.wrapping_sub(quotients.spell(numerator(bits).unwrap_or(0), self.width))
        };
        let corrections =
            self.changed(self.width, |bits| Some(element::wrap(correction(bits), self.width)));
        let is_exact = corrections.values.iter().all(|&correction| correction == 0);
        self.changed(quotients.width, numerator).series_bits()
            + if is_exact { 0.0 } else { corrections.series_bits() }
    }

    /// The value that occurs most often, if it is common enough to be a fill value.
    fn commonest(&self) -> Option<i64> {
        let (value, count) = Tally::of(&self.values).commonest()?;
        (count > 2 && count * RAREST_FILL >= self.values.len()).then_some(value)
    }

    fn with_holes(&self, fill: i64) -> (Verdict, f32) {
        let kept = self.changed(self.width, |value| (value != fill).then_some(value));
        // Runs cost what it takes to tell a hole from a value, knowing the element before.
        let mut pairs = [[0.5; 2]; 2];
        for pair in self.runs().flat_map(|run| run.windows(2)) {
            pairs[usize::from(pair[0] == fill)][usize::from(pair[1] == fill)] += 1.0;
        }
        let run_bits: f32 =
            pairs.iter().map(|&[a, b]| (a + b) * log2(a + b) - a * log2(a) - b * log2(b)).sum();
        let (inner, bits) = kept.verdict(Some(Step::Holes), None);
        let verdict =
            Verdict::Holes { fill, among_quotients: matches!(inner, Verdict::Quotients(_)) };
        let bits = (run_bits + kept.values.len() as f32 * bits) / self.values.len() as f32;
        match inner {
            Verdict::Quotients(quotients) => {
                // The divisor may have been all that was gained.
                let whole = self.quotient_bits(quotients);
                if whole * WORTH_A_STEP < bits { (inner, whole) } else { (verdict, bits) }
            }
            _ => (verdict, bits),
        }
    }
}
