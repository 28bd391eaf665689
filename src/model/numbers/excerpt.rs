//! Prices the stages on a few hundred elements, and so chooses the next one.

use std::hint::select_unpredictable;

use super::quotients::Quotients;
use super::stage::{Leaf, Stage};
use crate::cpu::{Cpu, run};
use crate::entropy::{Histogram, log2};
use crate::model::census::Key;
use crate::model::element::{self, ArrayType, for_width, scattered_places};
use crate::model::estimate::run_bits;
use crate::model::series::Sample;

/// The elements in a run, and the most places that runs are drawn from. More would take longer.
const RUN: usize = 34;
const PLACES: usize = 16;
/// The most channels that are drawn at each place. Where all are, views of the same bytes see the
/// same content, and differ by their merits alone.
const CHANNELS_AT_ONCE: usize = 4;
/// A stage takes time, so it must leave less than this share of the bits. So must planes, since a
/// series may find rows or predictors that differences do not show.
pub const WORTH_A_STAGE: f32 = 0.96;
/// A fill value must be at least one element in this many.
const RAREST_FILL: usize = 64;
/// What holes and planes must gain besides, in bits an element: they lose the rows of a grid.
const ROW_BITS: f32 = 0.2;
/// Differences have a common factor by chance unless this many of them are not zero.
const FACTOR_WITNESSES: usize = 16;

/// What to do with an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Holes { fill: i64 },
    Quotients(Quotients),
    Leaf(Leaf),
}

/// Runs of neighbours within a channel, from all over an array.
#[derive(Clone, Debug)]
pub struct Excerpt {
    cpu: Cpu,
    values: Vec<i64>,
    /// Where each run ends.
    ends: Vec<usize>,
    width: usize,
    /// The runs take turns among this many channels.
    channels: usize,
}

impl Excerpt {
    /// From `bytes`, which hold the same count of elements, at least one, for every channel.
    pub fn draw(cpu: Cpu, bytes: &[u8], array: ArrayType) -> Self {
        let (ArrayType { width, channels, .. }, rows) = (array, bytes.len() / array.stride());
        let (len, at_once) =
            (RUN.min(rows), if channels <= CHANNELS_AT_ONCE { channels } else { 2 });
        let places = PLACES.min(rows * channels / at_once / len);
        let runs = places * at_once;
        let mut values = Vec::with_capacity(runs * len);
        // Runs must not overlap, or their values would seem to recur.
        let slots = Vec::from_iter(scattered_places(rows / len, places));
        for run in 0..runs {
            let channel = if channels <= runs { run % channels } else { run * channels / runs };
            let start = slots[run / at_once % slots.len()] * len * channels + channel;
            for_width!(width, W => {
                let elements = bytes.as_chunks::<W>().0[start..].iter().step_by(channels);
                values.extend(elements.take(len).map(|element| array.read(element)));
            });
        }
        let ends = (1..=runs).map(|run| run * len).collect();
        Self { cpu, values, ends, width, channels: channels.min(runs) }
    }

    fn runs(&self) -> impl Iterator<Item = &[i64]> {
        self.ends
            .iter()
            .scan(0, |start, &end| Some(&self.values[std::mem::replace(start, end)..end]))
    }

    /// The excerpt of an array of `width` that holds what `change` makes of each element, if anything.
    fn changed(&self, width: usize, change: impl Fn(i64) -> Option<i64>) -> Self {
        let (mut values, mut ends) = (Vec::with_capacity(self.values.len()), Vec::new());
        for run in self.runs() {
            values.extend(run.iter().filter_map(|&value| change(value)));
            ends.push(values.len());
        }
        Self { cpu: self.cpu, values, ends, width, channels: 1 }
    }

    /// The best way on after the stage `outer`, and its bits an element.
    pub fn verdict(&self, outer: Option<Stage>) -> (Verdict, f32) {
        let (leaf, leaf_bits) = self.best_leaf();
        let mut best = (Verdict::Leaf(leaf), leaf_bits);
        if outer < Some(Stage::Quotients) && self.width >= 4 {
            for quotients in Quotients::candidates(&self.values, self.width) {
                let bits = self.quotient_bits(quotients);
                if bits < best.1 {
                    best = (Verdict::Quotients(quotients), bits * WORTH_A_STAGE);
                }
            }
        }
        let fill = (outer < Some(Stage::Holes)).then(|| self.commonest()).flatten();
        let holes =
            fill.and_then(|fill| Some((Verdict::Holes { fill }, self.hole_bits(fill, best.1)?)));
        holes.unwrap_or(best)
    }

    /// The better leaf, and its bits an element.
    pub fn best_leaf(&self) -> (Leaf, f32) {
        let series = self.series_bits();
        // Planes seldom save half of a wide element, and take long to price.
        if self.width == 3 || self.width > 2 && series <= 3.0 * self.width as f32 {
            return (Leaf::Series, series);
        }
        let [plain, rotated] = run!(self.cpu, || self.plane_bits());
        let (planes, bits) = (Leaf::Planes { rotated: rotated < plain }, plain.min(rotated));
        let leaf = if bits < WORTH_A_STAGE * series - ROW_BITS { planes } else { Leaf::Series };
        (leaf, bits.min(series))
    }

    /// The bits an element as planes: as they are, and rotated. Rotation moves a bit from each plane
    /// into the next, which matters only in the two that hold a float's exponent.
    #[inline(always)]
    fn plane_bits(&self) -> [f32; 2] {
        let (mut bits, top) = ([0.0; 2], self.width - 1);
        for plane in 0..self.width {
            let plain = self.byte_bits(8 * plane);
            // The sign, which leaves the top, takes a bit at the bottom.
            let rotated = match plane {
                0 if top == 0 => plain,
                0 => self.byte_bits(8 * top + 7),
                _ if plane + 1 >= top || plain < 7.0 => self.byte_bits(8 * plane - 1),
                _ => plain,
            };
            bits = [bits[0] + plain, bits[1] + rotated];
        }
        bits
    }

    /// The entropy of the eight bits of an element from bit `first` on, read round from its top to
    /// its bottom.
    #[inline(always)]
    fn byte_bits(&self, first: usize) -> f32 {
        let mut histogram = Histogram::EMPTY;
        let is_top = first + 1 == 8 * self.width;
        for &value in &self.values {
            let byte = if is_top { value << 1 | i64::from(value < 0) } else { value >> first };
            histogram[usize::from(byte as u8)] += 1;
        }
        (histogram.source_bits() / self.values.len().max(1) as f32).min(8.0)
    }

    /// The bits an element after the best of no, first and second differences.
    pub fn series_bits(&self) -> f32 {
        run!(self.cpu, || {
            let differences = || {
                let pairs = self.runs().flat_map(|run| run.windows(2));
                pairs.map(|pair| {
                    element::wrap(pair[1].wrapping_sub(pair[0]), self.width).unsigned_abs()
                })
            };
            let has_witnesses = differences().filter(|&it| it > 0).nth(FACTOR_WITNESSES).is_some();
            let factor =
                if has_witnesses { element::common_factor(differences()) as f32 } else { 1.0 };

            // The two of stereo, and the colours of a pixel, may be coded as their differences.
            let is_mixed =
                self.channels == 2 || self.width == 1 && self.channels <= CHANNELS_AT_ONCE;
            // One channel may lie around any centre.
            let firsts = self.runs().filter_map(|run| run.first().filter(|_| self.channels == 1));
            let mut firsts = Vec::from_iter(firsts.copied());
            firsts.sort_unstable();
            let centre = firsts.get(firsts.len() / 2).copied().unwrap_or(0);
            // For each order as the channels are, and then for each order as they are when mixed.
            let (mut bits, mut count, mut before) = ([0.0; 6], 0, &[][..]);
            for (nth, run) in self.runs().enumerate().filter(|(_, run)| run.len() > 2) {
                let apart =
                    self.bits_by_order(run.iter().map(|it| it.wrapping_sub(centre)), factor);
                let sides = run.iter().zip(before).map(|(a, b)| a.wrapping_sub(*b));
                let has_side = is_mixed && nth % self.channels > 0 && run.len() == before.len();
                let mixed = if has_side { self.bits_by_order(sides, factor) } else { apart };
                bits.iter_mut()
                    .zip([apart, mixed].as_flattened())
                    .for_each(|(sum, bits)| *sum += bits);
                (count, before) = (count + run.len() - 2, run);
            }
            match count {
                0 => 8.0 * self.width as f32,
                _ => bits.into_iter().fold(f32::INFINITY, f32::min) / count as f32,
            }
        })
    }

    /// The bits of all but the first two values of a run, and of their first and second differences.
    #[inline(always)]
    fn bits_by_order(&self, run: impl ExactSizeIterator<Item = i64>, factor: f32) -> [f32; 3] {
        let count = run.len().saturating_sub(2).max(1);
        let [plain, first, second] = match self.width {
            8 => residuals::<i64>(run, 0),
            width => residuals::<i32>(run, 32 - 8 * width),
        };
        let (plain, first) = (run_bits(&plain, count, factor), run_bits(&first, count, factor));
        [plain, first, run_bits(&second, count, factor)]
    }

    /// Whether a quarter of the channels take under half the bits of the largest. A few may be idle,
    /// as that of opacity is, but many are the fields of a record.
    pub fn is_uneven(&self) -> bool {
        let mut bits = vec![0.0; self.channels];
        for (nth, run) in self.runs().enumerate() {
            bits[nth % self.channels] += self.bits_by_order(run.iter().copied(), 1.0)[1];
        }
        bits.sort_by(f32::total_cmp);
        2.0 * bits[bits.len() / 4] < bits[bits.len() - 1]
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
            let (leader, lead) = &mut buckets[(value.hash() >> 56) as usize];
            *leader = select_unpredictable(*lead == 0, value, *leader);
            *lead = select_unpredictable(*leader == value, *lead + 1, lead.wrapping_sub(1));
        }
        let (value, lead) = buckets.into_iter().max_by_key(|&(_, lead)| lead)?;
        (lead > 2 && lead as usize * RAREST_FILL >= self.values.len()).then_some(value)
    }

    /// The bits an element with `fill` taken out, if that is worth it beside `to_beat`.
    fn hole_bits(&self, fill: i64, to_beat: f32) -> Option<f32> {
        // The lengths of the holes cost what it takes to tell a hole from a value, knowing the
        // element before.
        let mut pairs = [[0.5; 2]; 2];
        for pair in self.runs().flat_map(|run| run.windows(2)) {
            pairs[usize::from(pair[0] == fill)][usize::from(pair[1] == fill)] += 1.0;
        }
        let length_bits: f32 =
            pairs.iter().map(|&[a, b]| (a + b) * log2(a + b) - a * log2(a) - b * log2(b)).sum();
        let kept = self.changed(self.width, |value| (value != fill).then_some(value));
        let (_, kept_bits) = kept.verdict(Some(Stage::Holes));
        let bits = (length_bits + kept.values.len() as f32 * kept_bits) / self.values.len() as f32;
        (bits < WORTH_A_STAGE * to_beat - ROW_BITS).then_some(bits)
    }
}

/// The values of a run after its first two, and its first and second differences. They are worked out
/// at the top of a word, of which `unused` bits are below them, so that they wrap.
#[inline(always)]
fn residuals<T: Sample>(
    run: impl ExactSizeIterator<Item = i64>,
    unused: usize,
) -> [[f32; RUN - 2]; 3] {
    let (mut words, len) = ([T::default(); RUN], run.len() as i32);
    words.iter_mut().zip(run).for_each(|(word, value)| *word = T::wrap(value << unused));
    let mut residuals = [[0.0; RUN - 2]; 3];
    for at in 0..RUN - 2 {
        let scale = if at as i32 + 2 < len { 1.0 / (1 << unused) as f32 } else { 0.0 };
        let (before, last) = (words[at + 1].minus(words[at]), words[at + 2].minus(words[at + 1]));
        for (residuals, residual) in
            residuals.iter_mut().zip([words[at + 2], last, last.minus(before)])
        {
            residuals[at] = residual.float() * scale;
        }
    }
    residuals
}
