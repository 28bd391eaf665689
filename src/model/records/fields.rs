//! Finds where the fields of a record begin and end.
//!
//! Every number that could start at every byte of the record is priced on a sample. The fields are
//! the cheapest way to tile the record with those.

use crate::cpu::Cpu;
use crate::entropy::log2;
use crate::model::element;
use crate::wire::zigzag;

const WIDTHS: [usize; 4] = [1, 2, 4, 8];
/// The records in a row that are sampled at each place.
const BURST: usize = 8;
/// The most places. More find the rare carries that show which bytes belong together.
const MOST_BURSTS: usize = 24;
/// A close look samples about one record in this many, and a glance an eighth of that.
const SAMPLE_STEP: usize = 64;
/// What the time to code one more field is worth, in bits a record.
const FIELD_BITS: f32 = 0.3;
/// Big-endian numbers are rarer and have fewer models, so they must gain this many bits.
const BIG_ENDIAN_BITS: f32 = 0.5;
/// The share of its price as numbers that text takes as one field, in which LZ77 finds words.
const TEXT_SHARE: f32 = 0.75;

/// For each byte of a record, the fields that could start there: their widths and bits.
#[derive(Debug)]
pub struct Costs(Vec<Vec<(usize, f32)>>);

impl Costs {
    /// Enough to tell whether splitting `bytes` pays.
    pub fn at_a_glance(cpu: Cpu, bytes: &[u8], stride: usize) -> Self {
        Self::sampled(cpu, bytes, stride, 8 * SAMPLE_STEP)
    }

    /// Enough to split them well.
    pub fn closely(cpu: Cpu, bytes: &[u8], stride: usize) -> Self {
        Self::sampled(cpu, bytes, stride, SAMPLE_STEP)
    }

    fn sampled(cpu: Cpu, bytes: &[u8], stride: usize, step: usize) -> Self {
        let records = bytes.len() / stride;
        let bursts = (records / step / BURST).clamp(4, MOST_BURSTS);
        let firsts = (0..bursts).map(|nth| (2 * nth + 1) * records / (2 * bursts) * stride);
        let places: Vec<usize> =
            firsts.flat_map(|first| (first..).step_by(stride).take(BURST)).collect();
        let word_at = |at: usize| {
            bytes
                .get(at..)
                .and_then(<[u8]>::first_chunk)
                .map_or(0, |&word| u64::from_le_bytes(word))
        };

        let (mut costs, mut kinds) = (Vec::new(), Vec::new());
        let mut words = vec![0; places.len()];
        for offset in 0..stride {
            words.iter_mut().zip(&places).for_each(|(word, at)| *word = word_at(at + offset));
            costs.push(cpu.run(
                #[inline(always)]
                || WIDTHS.iter().map(|&width| (width, field_bits(&words, width))).collect(),
            ));
            kinds.push(Letters::in_low_bytes(&words));
        }
        let mut costs = Self(costs);
        costs.add_texts(&kinds);
        costs
    }

    /// Offers each stretch of letters and padding that is wider than a number as one field.
    fn add_texts(&mut self, kinds: &[Letters]) {
        // The sample may start in the middle of a text, so the record is read round from its end.
        let stride = kinds.len();
        let mut start = kinds.iter().position(|&kind| kind == Letters::Not).unwrap_or(0);
        let turned = [&kinds[start..], &kinds[..start]].concat();
        for run in turned.split(|&kind| kind == Letters::Not) {
            let first = run.iter().position(|&kind| kind == Letters::Mostly).unwrap_or(run.len());
            let text = start + first..start + run.len();
            if text.len() > 8 {
                let bytes = text.clone().map(|at| self.0[at % stride][0].1).sum::<f32>();
                let widest =
                    |at: usize| self.0[at % stride][(text.end - at).min(8).ilog2() as usize].1;
                let words = text.clone().step_by(8).map(widest).sum();
                self.0[text.start % stride].push((text.len(), TEXT_SHARE * bytes.min(words)));
            }
            start = text.end + 1;
        }
    }

    /// The byte at which a record is best taken to start, and the bits that it then takes.
    pub fn cheapest_start(&self) -> (usize, f32) {
        // Some field starts within any eight bytes, unless they lie in a text.
        let first_text = self.0.iter().position(|fields| fields.len() > WIDTHS.len());
        let starts = (0..self.0.len().min(8)).chain(first_text);
        let priced = starts.map(|start| (start, self.cheapest_from(start).1));
        priced.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, f32::INFINITY))
    }

    /// The widths of the best fields for records that begin at `start`, and their bits.
    pub fn cheapest_from(&self, start: usize) -> (Vec<usize>, f32) {
        let stride = self.0.len();
        // For each byte, the bits from there to the end, and the width of the first field.
        let mut best = vec![(0.0, 0); stride + 1];
        for at in (0..stride).rev() {
            let fields = self.0[(start + at) % stride].iter();
            let ways = fields.filter_map(|&(width, bits)| {
                best.get(at + width).map(|rest| (bits + FIELD_BITS + rest.0, width))
            });
            best[at] = ways.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        }
        let places = std::iter::successors(Some(0), |&at| (at < stride).then(|| at + best[at].1));
        (places.map(|at| best[at].1).filter(|&width| width > 0).collect(), best[0].0)
    }
}

/// Whether a byte of the record holds text.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Letters {
    Mostly,
    OrPadding,
    Not,
}

impl Letters {
    fn in_low_bytes(words: &[u64]) -> Self {
        let count = |test: fn(u8) -> bool| words.iter().filter(|&&word| test(word as u8)).count();
        let (letters, zeros) = (count(|byte| (32..127).contains(&byte)), count(|byte| byte == 0));
        match 16 * (letters + zeros) >= 15 * words.len() {
            true if letters > zeros => Self::Mostly,
            true => Self::OrPadding,
            false => Self::Not,
        }
    }
}

/// About how many bits the number in the low `width` bytes of each word would take.
#[inline(always)]
fn field_bits(words: &[u64], width: usize) -> f32 {
    let unused = 64 - 8 * width as u32;
    let difference = |from: i64, to: i64| element::wrap(to.wrapping_sub(from), width);
    let mut bits = difference_bits(words, |from, to| difference(from as i64, to as i64));
    if width > 1 {
        let swapped = |word: u64| element::swap(word as i64, width);
        let big_endian = difference_bits(words, |from, to| difference(swapped(from), swapped(to)));
        bits = bits.min(big_endian + BIG_ENDIAN_BITS);
    }
    bits = bits.min(8.0 * width as f32);
    if let Some(scale) = decimal_scale(words, width) {
        let integer = |word| (float(word, width) * scale) as i64;
        bits = bits.min(difference_bits(words, |from, to| integer(to).wrapping_sub(integer(from))));
    }

    // A value that was seen before costs only the choice among those.
    let mut seen = [false; 512];
    for word in words {
        seen[((word << unused >> unused).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 55) as usize] =
            true;
    }
    let distinct = seen.iter().map(|&seen| u16::from(seen)).sum::<u16>();
    if usize::from(distinct) > words.len() / 3 {
        return bits;
    }
    let fresh = f32::from(distinct - 1) / words.len() as f32;
    bits.min(0.8 * log2(distinct.into()) + fresh * bits)
}

/// The mean bits of the differences within each burst: their lengths, and the bits after the first.
#[inline(always)]
fn difference_bits(words: &[u64], difference: impl Fn(u64, u64) -> i64) -> f32 {
    let (mut sum, mut lengths, mut changes) = (0, 0u64, 0);
    for burst in words.as_chunks::<BURST>().0 {
        for at in 1..BURST {
            let size = zigzag(difference(burst[at - 1], burst[at]));
            let length = (size | 1).ilog2();
            (sum, lengths) = (sum + length, lengths | 1 << length);
            changes += u32::from(size != 0);
        }
    }
    let count = (words.len() / BURST * (BURST - 1)) as f32;
    // Each change says that it is one, and how long; most lengths are among a few.
    let (changes, lengths) = (changes as f32, lengths.count_ones() as f32);
    let length_bits = 0.6 * log2(lengths + 1.0) + log2(count / changes.max(1.0)) + 0.5;
    (sum as f32 + changes * length_bits) / count
}

#[inline(always)]
fn float(word: u64, width: usize) -> f64 {
    if width == 4 { f32::from_bits(word as u32).into() } else { f64::from_bits(word) }
}

/// The power of ten that makes short integers of some of the words, if they are such floats.
#[inline(always)]
fn decimal_scale(words: &[u64], width: usize) -> Option<f64> {
    if width < 4 {
        return None;
    }
    // Beyond these, integers are so dense that one would fit by chance.
    let largest = if width == 4 { 1e6 } else { 1e12 };
    let telling = words.iter().step_by(3).map(|&word| float(word, width).abs());
    let (mut scale, mut count) = (1.0, 0);
    for value in telling.filter(|&value| value > 0.0).take(8) {
        loop {
            let integer = (value * scale + 0.5) as i64 as f64;
            let spelled =
                if width == 4 { f64::from((integer / scale) as f32) } else { integer / scale };
            if integer > largest || value < 1e-9 {
                return None;
            } else if spelled == value {
                break;
            }
            scale *= 10.0;
        }
        count += 1;
    }
    (count >= 4).then_some(scale)
}
