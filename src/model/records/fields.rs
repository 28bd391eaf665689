//! Finds where the fields of a record begin and end.
//!
//! Every number that could start at every byte of the record is priced on a sample. The fields are
//! the cheapest way to tile the record with those.

use crate::cpu::{Cpu, run};
use crate::entropy::log2;
use crate::model::census::Key;
use crate::model::element;
use crate::model::estimate::run_bits;
use crate::model::numbers::Quotients;

const WIDTHS: [usize; 4] = [1, 2, 4, 8];
/// The records in a row that are sampled at each place.
const BURST: usize = 8;
/// The fewest and the most places. More find the rare carries that show which bytes belong together.
pub const FEWEST_BURSTS: usize = 4;
const MOST_BURSTS: usize = 24;
/// In between, one record in this many is sampled.
const SAMPLE_STEP: usize = 64;
/// What the time to code one more field is worth, in bits a record.
const FIELD_BITS: f32 = 0.5;
/// Big-endian numbers are rarer and have fewer models, so they must gain this many bits.
const BIG_ENDIAN_BITS: f32 = 0.5;
/// The share of its price as numbers that text takes as one field, in which LZ77 finds words.
const TEXT_SHARE: f32 = 0.5;

/// A few bursts of records.
pub struct Bursts<'a> {
    cpu: Cpu,
    bytes: &'a [u8],
    stride: usize,
    /// Where each of those records starts.
    starts: Vec<usize>,
}

/// A way to cut a record.
#[derive(Clone, Debug, Default)]
pub struct Fields {
    /// The byte of the sampled records at which the first field starts.
    pub start: usize,
    pub widths: Vec<usize>,
    /// The bits of a record.
    pub bits: f32,
}

/// A field that could start at some byte.
#[derive(Clone, Copy, Debug, Default)]
struct Field {
    width: usize,
    bits: f32,
}

impl<'a> Bursts<'a> {
    /// From all over `bytes`, which are records of `stride` bytes.
    pub fn draw(cpu: Cpu, bytes: &'a [u8], stride: usize) -> Self {
        let records = bytes.len() / stride;
        let bursts = (records / SAMPLE_STEP / BURST).clamp(FEWEST_BURSTS, MOST_BURSTS);
        let firsts = (0..bursts)
            .map(|nth| (2 * nth + 1) * records.saturating_sub(BURST) / (2 * bursts) * stride);
        let starts = firsts.flat_map(|first| (first..).step_by(stride).take(BURST)).collect();
        Self { cpu, bytes, stride, starts }
    }

    /// The best fields for records that start where these do.
    pub fn fields(&self) -> Fields {
        cheapest_tiling(&self.candidates(), 0)
    }

    /// The best fields for records that may start at any byte of these.
    pub fn fields_from_anywhere(&self) -> Fields {
        let candidates = self.candidates();
        // Some field starts within any eight bytes, unless they lie in a text.
        let first_text = candidates.iter().position(|fields| fields.len() > WIDTHS.len());
        let tilings = (0..self.stride.min(8))
            .chain(first_text)
            .map(|start| cheapest_tiling(&candidates, start));
        tilings.min_by(|a, b| a.bits.total_cmp(&b.bits)).unwrap_or_default()
    }

    /// The bits of a record with fields of these `widths`.
    pub fn bits(&self, widths: &[usize]) -> f32 {
        let (mut offset, mut bits) = (0, 0.0);
        for &width in widths {
            let price = if width > 8 { Self::text_bits } else { Self::number_bits };
            bits += FIELD_BITS + price(self, offset, width);
            offset += width;
        }
        bits
    }

    /// For each byte of a record, the fields that could start there.
    fn candidates(&self) -> Vec<Vec<Field>> {
        let numbers = |offset| {
            WIDTHS.map(|width| Field { width, bits: self.number_bits(offset, width) }).to_vec()
        };
        let mut candidates: Vec<_> = (0..self.stride).map(numbers).collect();

        // Each stretch of letters and padding that is wider than a number may be one field. The
        // records may start in the middle of one, so they are read round from its end.
        let mut kinds: Vec<_> =
            (0..self.stride).map(|offset| Letters::of(&self.words(offset))).collect();
        let mut start = kinds.iter().position(|&kind| kind == Letters::Not).unwrap_or(0);
        kinds.rotate_left(start);
        for run in kinds.split(|&kind| kind == Letters::Not) {
            let first = run.iter().position(|&kind| kind == Letters::Mostly).unwrap_or(run.len());
            let (offset, width) = ((start + first) % self.stride, run.len() - first);
            if width > 8 {
                candidates[offset].push(Field { width, bits: self.text_bits(offset, width) });
            }
            start += run.len() + 1;
        }
        candidates
    }

    /// The eight bytes at `offset` of each record.
    fn words(&self, offset: usize) -> Vec<i64> {
        let word = |at: usize| self.bytes.get(at + offset..).and_then(<[u8]>::first_chunk);
        self.starts.iter().map(|&at| word(at).map_or(0, |&word| i64::from_le_bytes(word))).collect()
    }

    fn text_bits(&self, offset: usize, width: usize) -> f32 {
        let (text, widest) =
            (offset..offset + width, |at: usize| 1 << (offset + width - at).min(8).ilog2());
        let bytes: f32 = text.clone().map(|at| self.number_bits(at, 1)).sum();
        let words = text.step_by(8).map(|at| self.number_bits(at, widest(at))).sum();
        TEXT_SHARE * bytes.min(words)
    }

    /// About how many bits the number of `width` bytes at `offset` would take.
    fn number_bits(&self, offset: usize, width: usize) -> f32 {
        let mut values = self.words(offset);
        run!(self.cpu, || {
            values.iter_mut().for_each(|value| *value = element::wrap(*value, width));
            let mut bits = difference_bits(&values, width, |value| value).min(8.0 * width as f32);
            if width > 1 {
                let swapped = difference_bits(&values, width, |value| element::swap(value, width));
                bits = bits.min(swapped + BIG_ENDIAN_BITS);
            }
            for quotients in Quotients::likely(&values, width) {
                let numerator = |value| quotients.exact_numerator(value, width).unwrap_or(value);
                bits = bits.min(difference_bits(&values, 8, numerator));
            }
            bits.min(recurring_bits(&values, bits))
        })
    }
}

/// The cheapest way to tile a record that begins at byte `start` with `candidates`.
fn cheapest_tiling(candidates: &[Vec<Field>], start: usize) -> Fields {
    let stride = candidates.len();
    // For each byte, the first field from there on, with the bits of all of them.
    let mut best = vec![Field::default(); stride + 1];
    for at in (0..stride).rev() {
        let ways = candidates[(start + at) % stride].iter().filter_map(|&Field { width, bits }| {
            best.get(at + width).map(|rest| Field { width, bits: bits + FIELD_BITS + rest.bits })
        });
        best[at] = ways.min_by(|a, b| a.bits.total_cmp(&b.bits)).unwrap_or_default();
    }
    let places =
        std::iter::successors(Some(0), |&at| Some(at + best[at].width).filter(|&at| at < stride));
    Fields { start, widths: places.map(|at| best[at].width).collect(), bits: best[0].bits }
}

/// Whether a byte of the record holds text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Letters {
    Mostly,
    OrPadding,
    Not,
}

impl Letters {
    /// By the low bytes of `words`.
    fn of(words: &[i64]) -> Self {
        let count = |test: fn(u8) -> bool| words.iter().filter(|&&word| test(word as u8)).count();
        let (letters, zeros) = (count(|byte| (32..127).contains(&byte)), count(|byte| byte == 0));
        match 16 * (letters + zeros) >= 15 * words.len() {
            true if letters > zeros => Self::Mostly,
            true => Self::OrPadding,
            false => Self::Not,
        }
    }
}

/// The mean bits of the differences within each burst, between what `read` makes of the values.
#[inline(always)]
fn difference_bits(values: &[i64], width: usize, read: impl Fn(i64) -> i64) -> f32 {
    let mut bits = 0.0;
    for burst in values.as_chunks::<BURST>().0 {
        let burst = burst.map(&read);
        let difference =
            |at: usize| element::wrap(burst[at].wrapping_sub(burst[at.saturating_sub(1)]), width);
        let differences: [f32; BURST] = std::array::from_fn(|at| difference(at) as f32);
        bits += run_bits(&differences, BURST - 1, 1.0);
    }
    bits / (values.len() / BURST * (BURST - 1)) as f32
}

/// The mean bits of values that mostly recur: the choice among those seen, and `bits` for a new one.
/// Some are commoner than others, so the choice takes four fifths of what an even one would.
#[inline(always)]
fn recurring_bits(values: &[i64], bits: f32) -> f32 {
    let mut seen = [false; 512];
    for &value in values {
        seen[(value.hash() >> 55) as usize] = true;
    }
    let distinct = seen.iter().map(|&seen| u16::from(seen)).sum::<u16>();
    if usize::from(distinct) > values.len() / 3 {
        return f32::INFINITY;
    }
    0.8 * log2(distinct.into()) + bits * f32::from(distinct - 1) / values.len() as f32
}
