//! Prices the steps on a few hundred elements, and so chooses the next one.

use std::hint::select_unpredictable;

use super::census;
use super::quotients::Quotients;
use super::step::{Layout, Leaf, Step};
use crate::entropy::{Histogram, log2};
use crate::model::element::{self, for_width};
use crate::model::series::{Sample as Word, rough_log2};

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
/// A fill value that lies so many bits beyond the differences is credited as much instead: the jumps
/// to it and back spoil more predictions than a sample shows.
const FAR_BITS: f32 = 8.0;
/// The values that a residual is as good as chosen among, as a multiple of its mean size: 2e for
/// Laplace's distribution, and a little less for Gauss's.
const SPREAD: f32 = 5.15;
/// What the scale of a run costs, and a residual beside its length where it is among outliers.
const SCALE_BITS: f32 = 1.4;
const OUTLIER_BITS: f32 = 4.0;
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
    /// The runs in a row that are the colours of the same pixels, or 1.
    colours: usize,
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
        let colours = if width == 1 && matches!(channels, 3 | 4) { channels } else { 1 };
        Self { values, ends: (1..=runs).map(|run| run * len).collect(), width, colours }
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
        Self { values, ends, width, colours: 1 }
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
            let (holes, is_far) = self.with_holes(fill);
            // A leaf that is told need not be the best for what surrounds the holes.
            let to_beat = best.1.min(self.series_bits());
            if holes.1
                < if is_far { to_beat + HOLE_BITS } else { WORTH_A_STEP * to_beat - HOLE_BITS }
            {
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

        let (mut bits, mut count, mut before) = ([0.0; 3], 0, &[][..]);
        for (nth, run) in self.runs().enumerate().filter(|(_, run)| run.len() > 2) {
            let mut own = self.run_bits(run.iter().copied(), factor);
            if nth % self.colours > 0 && run.len() == before.len() {
                let mixed = self.run_bits(run.iter().zip(before).map(|(a, b)| a - b), factor);
                own = std::array::from_fn(|order| own[order].min(mixed[order]));
            }
            bits = std::array::from_fn(|order| bits[order] + own[order]);
            (count, before) = (count + run.len() - 2, run);
        }
        if count == 0 {
            8.0 * self.width as f32
        } else {
            bits[0].min(bits[1]).min(bits[2]) / count as f32
        }
    }

    /// The bits of all but the first two values of a run, and of their first and second differences.
    fn run_bits(&self, run: impl ExactSizeIterator<Item = i64>, factor: f32) -> [f32; 3] {
        let len = run.len() - 2;
        let mut sizes = if self.width == 8 {
            sizes::<i64>(run, 0)
        } else {
            sizes::<i32>(run, 32 - 8 * self.width)
        };
        sizes.iter_mut().for_each(|sizes| sizes[len..].fill(0.0));
        sizes.map(|sizes| {
            let (mut sums, mut lengths, mut nonzero) = ([0.0; 8], 0, 0);
            for eight in sizes.as_chunks::<8>().0 {
                sums = std::array::from_fn(|at| sums[at] + eight[at]);
            }
            for size in sizes {
                let exponent = (size.to_bits() >> 23) as i32;
                (lengths, nonzero) = (lengths + exponent, nonzero + i32::from(exponent > 0));
            }
            let by_mean =
                len as f32 * log2(1.0 + SPREAD * sums.iter().sum::<f32>() / factor / len as f32);
            let by_length =
                (lengths - 126 * nonzero) as f32 + nonzero as f32 * OUTLIER_BITS + len as f32 / 2.0;
            by_mean.min(by_length - nonzero as f32 * rough_log2(factor)) + SCALE_BITS
        })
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
        // Boyer and Moore's vote, in each of so many buckets that a common value has its majority.
        let mut buckets = [(0, 0u32); 256];
        for &value in &self.values {
            let (leader, lead) = &mut buckets[(census::hash(value) >> 56) as usize];
            *leader = select_unpredictable(*lead == 0, value, *leader);
            *lead = select_unpredictable(*leader == value, *lead + 1, lead.wrapping_sub(1));
        }
        let (value, lead) = buckets.into_iter().max_by_key(|&(_, lead)| lead)?;
        (lead > 2 && lead as usize * RAREST_FILL >= self.values.len()).then_some(value)
    }

    /// Also says whether the fill value lies far from a series.
    fn with_holes(&self, fill: i64) -> ((Verdict, f32), bool) {
        let kept = self.changed(self.width, |value| (value != fill).then_some(value));
        // Runs cost what it takes to tell a hole from a value, knowing the element before.
        let mut pairs = [[0.5; 2]; 2];
        for pair in self.runs().flat_map(|run| run.windows(2)) {
            pairs[usize::from(pair[0] == fill)][usize::from(pair[1] == fill)] += 1.0;
        }
        let run_bits: f32 =
            pairs.iter().map(|&[a, b]| (a + b) * log2(a + b) - a * log2(a) - b * log2(b)).sum();
        // Holes in every other place are the idle halves of wider elements.
        let run_bits = if pairs[0][0] + pairs[1][1] < 2.0 { f32::INFINITY } else { run_bits };
        let (inner, bits) = kept.verdict(Some(Step::Holes), None);
        let is_far = |value: &i64| rough_log2(value.abs_diff(fill) as f32) > bits + FAR_BITS;
        let is_far = inner == Verdict::Leaf(Leaf::Series) && kept.values.iter().all(is_far);
        let verdict =
            Verdict::Holes { fill, among_quotients: matches!(inner, Verdict::Quotients(_)) };
        let bits = (run_bits + kept.values.len() as f32 * bits) / self.values.len() as f32;
        match inner {
            Verdict::Quotients(quotients) => {
                // The divisor may have been all that was gained.
                let whole = self.quotient_bits(quotients);
                (if whole * WORTH_A_STEP < bits { (inner, whole) } else { (verdict, bits) }, false)
            }
            _ => ((verdict, bits), is_far),
        }
    }
}

/// The absolute values of a run after its first two, and of its first and second differences. They
/// are worked out at the top of a word, of which `unused` bits are below them, so that they wrap.
#[inline(always)]
fn sizes<T: Word>(run: impl Iterator<Item = i64>, unused: usize) -> [[f32; RUN - 2]; 3] {
    let (mut words, scale) = ([T::default(); RUN], 1.0 / (1 << unused) as f32);
    words.iter_mut().zip(run).for_each(|(word, value)| *word = T::wrap(value << unused));
    let mut sizes = [[0.0; RUN - 2]; 3];
    for at in 0..RUN - 2 {
        let (before, last) = (words[at + 1].minus(words[at]), words[at + 2].minus(words[at + 1]));
        for (sizes, residual) in sizes.iter_mut().zip([words[at + 2], last, last.minus(before)]) {
            sizes[at] = residual.float().abs() * scale;
        }
    }
    sizes
}
