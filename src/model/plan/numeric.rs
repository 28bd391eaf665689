//! Finds the numeric layout that suits a sample, and about how many bits it would take.

use std::ops::Range;

use super::{Choice, Phase};
use crate::entropy::{Histogram, log2};
use crate::model::integers::read_element;
use crate::model::{Block, Settings, decimals, integers, planes};

/// The layout of the segment before stays unless another is this much smaller.
const LOYALTY: f32 = 0.96;

/// An array's elements, as a header or the caller describes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elements {
    pub width: u8,
    pub is_float: bool,
    /// Where the array starts, from the start of the block.
    pub origin: i64,
}

impl Elements {
    fn phase(self, channels: u8) -> Phase {
        self.origin.rem_euclid(i64::from(self.width) * i64::from(channels)) as Phase
    }
}

/// What is known about an array before looking at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub elements: Option<Elements>,
    pub channels: Option<u8>,
}

impl Shape {
    pub const UNKNOWN: Self = Self { elements: None, channels: None };

    /// What the caller says, of elements that start where the frame does.
    pub fn of_settings(settings: &Settings, block: Block) -> Self {
        let elements = settings.element.map(|element| Elements {
            width: element.width(),
            is_float: element.is_float(),
            origin: (block.offset as i64).wrapping_neg(),
        });
        Self { elements, channels: settings.channels.filter(|&channels| channels > 0) }
    }

    /// Fills the gaps from `other`. A header of the same width knows better where elements start.
    pub fn or(self, other: Self) -> Self {
        let elements = match (self.elements, other.elements) {
            (Some(told), Some(hinted)) if told.width == hinted.width => {
                Some(Elements { origin: hinted.origin, ..told })
            }
            (told, hinted) => told.or(hinted),
        };
        Self { elements, channels: self.channels.or(other.channels) }
    }
}

/// The best layout of the given shape for `block[sample]`, and its bits.
#[inline(always)]
pub fn best(
    block: &[u8],
    sample: Range<usize>,
    shape: Shape,
    before: Option<Choice>,
) -> (Choice, f32) {
    let sample = Sample { block, range: sample };
    let planes = Planes::new(&sample);
    let widths: &[u8] = match &shape.elements {
        Some(elements) => std::slice::from_ref(&elements.width),
        None => &[1, 2, 3, 4, 8],
    };
    let phases = |width: u8| match shape.elements {
        Some(known) => known.phase(1)..known.phase(1) + 1,
        None => 0..width.into(),
    };

    let (layout, phase) = sample.likeliest_integers(widths, phases, shape.channels);
    let phase = shape
        .elements
        .map_or_else(|| sample.first_channel(layout, phase), |known| known.phase(layout.channels));
    let mut candidates = vec![Choice::Integers(layout, phase)];
    if shape.elements.is_none_or(|elements| elements.is_float) {
        for &width in widths.iter().filter(|width| matches!(width, 2 | 4 | 8)) {
            let phase = shape
                .elements
                .map_or_else(|| planes.likeliest_phase(width), |known| known.phase(1));
            let rotated = planes.bits(width, true) < planes.bits(width, false);
            candidates.push(Choice::Planes(
                planes::Layout { width, rotated },
                if rotated { phase } else { 0 },
            ));
        }
        for &width in widths.iter().filter(|&&width| width >= 4) {
            candidates.extend(
                phases(width).find_map(|phase| sample.decimals(width, phase, shape.channels)),
            );
        }
    }

    let bits = |choice| match choice {
        Choice::Bytes | Choice::Lz => f32::INFINITY,
        // Wider elements have more codebooks to pay for.
        Choice::Planes(layout, _) => {
            planes.bits(layout.width, layout.rotated) + 24.0 * f32::from(layout.width)
        }
        Choice::Integers(layout, phase) => {
            let guessed = if shape.channels.is_some() { 1 } else { layout.channels };
            sample.integer_bits::<1024>(layout, phase) * handicap(guessed)
        }
        Choice::Decimals(layout, _) => sample.decimal_bits(choice, layout),
    };
    let priced = candidates.into_iter().map(|choice| (choice, bits(choice)));
    let best = priced.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((Choice::Bytes, f32::INFINITY));
    let is_same_kind = |before: &Choice| match (*before, best.0) {
        // A rotation at the wrong phase would cost more than these estimates can see.
        (Choice::Planes(old, from), Choice::Planes(new, to)) if old.rotated && new.rotated => {
            from % 2 == to % 2 && (from == to || old.width != new.width)
        }
        _ => true,
    };
    let before = before.filter(|&before| before != best.0).filter(is_same_kind);
    before
        .map(|choice| (choice, bits(choice)))
        .filter(|old| old.1 * LOYALTY < best.1)
        .unwrap_or(best)
}

/// A hum in one channel looks like several channels, but prediction does better by it as one.
fn handicap(channels: u8) -> f32 {
    match channels {
        ..=1 => 1.0,
        2 => 1.01,
        _ => 1.15,
    }
}

struct Sample<'a> {
    block: &'a [u8],
    range: Range<usize>,
}

impl Sample<'_> {
    fn elements(&self, choice: Choice) -> &[u8] {
        &self.block[choice.whole_rows(self.range.clone())]
    }

    /// Narrows the integer layouts down on a few dozen elements each: phases first, then channels.
    #[inline(always)]
    fn likeliest_integers(
        &self,
        widths: &[u8],
        phases: impl Fn(u8) -> Range<Phase>,
        channels: Option<u8>,
    ) -> (integers::Layout, Phase) {
        let (few, many): (&[u8], &[u8]) = match &channels {
            Some(channels) => (std::slice::from_ref(channels), &[]),
            None => (&[1, 2], &[3, 4, 5, 6, 8]),
        };
        let mut best = (
            f32::INFINITY,
            (integers::Layout { width: widths[0], channels: few[0] }, phases(widths[0]).start),
        );
        for &width in widths {
            let mut best_phase = (f32::INFINITY, phases(width).start);
            let mut try_out = |channels: u8, phase: Phase| {
                let layout = integers::Layout { width, channels };
                let bits = self.integer_bits::<52>(layout, phase) * handicap(channels);
                if bits < best.0 {
                    best = (bits, (layout, phase));
                }
                bits
            };
            for (phase, &channels) in
                phases(width).flat_map(|phase| few.iter().map(move |c| (phase, c)))
            {
                let bits = try_out(channels, phase);
                if bits < best_phase.0 {
                    best_phase = (bits, phase);
                }
            }
            many.iter().for_each(|&channels| _ = try_out(channels, best_phase.1));
        }
        best.1
    }

    /// Of the two ways to pair the samples of a stereo signal, the one in which they move together.
    fn first_channel(&self, layout: integers::Layout, phase: Phase) -> Phase {
        if layout.channels != 2 {
            return phase;
        }
        let mut values = [0; 259];
        let mut sides = [0.0; 2];
        for (at, four) in self.read(layout, phase, &mut values).windows(4).enumerate() {
            let (first, second) = (four[2].wrapping_sub(four[0]), four[3].wrapping_sub(four[1]));
            sides[at % 2] += (first.wrapping_sub(second) as f32).abs();
        }
        if sides[1] < 0.9 * sides[0] { phase + Phase::from(layout.width) } else { phase }
    }

    /// The bits for the whole sample, judged on its first `COUNT` integers.
    #[inline(always)]
    fn integer_bits<const COUNT: usize>(&self, layout: integers::Layout, phase: Phase) -> f32 {
        let bits = residual_bits(self.read(layout, phase, &mut [0; COUNT]), layout.channels.into());
        bits * self.range.len() as f32 / f32::from(layout.width)
    }

    /// As many integers as there are and as fit, each at the top of its word.
    #[inline(always)]
    fn read<'v>(&self, layout: integers::Layout, phase: Phase, values: &'v mut [i64]) -> &'v [i64] {
        let bytes = self.elements(Choice::Integers(layout, phase));
        match layout.width {
            1 => read_all::<1>(bytes, values),
            2 => read_all::<2>(bytes, values),
            3 => read_all::<3>(bytes, values),
            4 => read_all::<4>(bytes, values),
            _ => read_all::<8>(bytes, values),
        }
        &values[..values.len().min(bytes.len() / usize::from(layout.width))]
    }

    /// The decimal layout with the fewest places that spells nearly all of some floats, if any.
    fn decimals(&self, width: u8, phase: Phase, channels: Option<u8>) -> Option<Choice> {
        let layout = |places| decimals::Layout { width, places, channels: channels.unwrap_or(1) };
        let bytes = self.elements(Choice::Decimals(layout(0), phase));
        // Zeros fit any layout, and so say nothing.
        let telling =
            || bytes.chunks_exact(width.into()).take(256).filter(|e| e[e.len() - 1] != 0).take(32);
        let fits = |&places: &u8| {
            telling()
                .filter(|element| layout(places).integer_of(element).is_none())
                .nth(1)
                .is_none()
        };
        // Nine digits spell any `f32`, so there only seven can mean anything.
        let is_short = |&places: &u8| {
            let integers = telling().filter_map(|element| layout(places).integer_of(element));
            integers
                .filter(|integer| width == 8 || integer.unsigned_abs() < 1 << 22)
                .nth(7)
                .is_some()
        };
        let places = (0..=decimals::MAX_PLACES).find(fits).filter(is_short)?;
        Some(Choice::Decimals(layout(places), phase))
    }

    fn decimal_bits(&self, choice: Choice, layout: decimals::Layout) -> f32 {
        let elements = self.elements(choice).chunks_exact(layout.width.into());
        let count = elements.len();
        let integers = elements.filter_map(|element| layout.integer_of(element));
        let values: Vec<i64> = integers.map(|integer| i64::from(integer) << 32).collect();
        let exceptions = (count - values.len()) * (usize::from(layout.width) + 1);
        residual_bits(&values, layout.channels.into()) * count as f32 + 8.0 * exceptions as f32
    }
}

#[inline(always)]
fn read_all<const WIDTH: usize>(bytes: &[u8], values: &mut [i64]) {
    let elements = bytes.as_chunks::<WIDTH>().0;
    values
        .iter_mut()
        .zip(elements)
        .for_each(|(value, element)| *value = read_element::<WIDTH>(element));
}

/// The bits for each of `values`, which sit at the top of their words, after the best of no, first
/// and second differences. Like the coder, it goes by the mean size over a few dozen at a time.
#[inline(always)]
fn residual_bits(values: &[i64], channels: usize) -> f32 {
    const PARTITION: usize = 48;
    let count = values.len().saturating_sub(2 * channels);
    let shift = values.iter().fold(i64::MIN, |bits, value| bits | value).trailing_zeros();
    if count == 0 {
        return 64.0;
    }
    let mut bits = [0.0; 3];
    for start in (0..count).step_by(PARTITION) {
        let len = PARTITION.min(count - start);
        let [a, b, c] = [0, 1, 2].map(|lag| &values[start + lag * channels..][..len]);
        let mut sums = [0u64; 3];
        for at in 0..len {
            let step = c[at].wrapping_sub(b[at]);
            let residuals = [c[at], step, step.wrapping_sub(b[at]).wrapping_add(a[at])];
            for (sum, residual) in sums.iter_mut().zip(residuals) {
                *sum += (residual.unsigned_abs() >> shift).min(1 << 56);
            }
        }
        for (bits, sum) in bits.iter_mut().zip(sums) {
            let mean = 2.0 * sum as i64 as f32 / len as f32;
            *bits += len as f32 * log2(1.0 + mean * std::f32::consts::E) + 2.0;
        }
    }
    let least = bits[0].min(bits[1]).min(bits[2]) / count as f32;
    // Past the cap on sizes, all that is known is that the values are wide.
    if least > 57.0 { 64.0 } else { least }
}

/// The entropy of a sample's byte planes.
struct Planes {
    /// For plain and for rotated elements, and for widths 2, 4 and 8, the bits in each plane.
    bits: [[[f32; 8]; 3]; 2],
}

impl Planes {
    #[inline(always)]
    fn new(sample: &Sample) -> Self {
        let mut planes = [[Histogram::EMPTY; 8], [Histogram::EMPTY; 8]];
        let start = sample.range.start.next_multiple_of(8).min(sample.range.end);
        let (words, _) = sample.block[start..sample.range.end].as_chunks::<8>();
        // Rotating whole words puts each sign in the next element, which is much the same to count.
        for &word in words {
            let rotated = u64::from_le_bytes(word).rotate_left(1).to_le_bytes();
            for at in 0..8 {
                planes[0][at][usize::from(word[at])] += 1;
                planes[1][at][usize::from(rotated[at])] += 1;
            }
        }
        let scale = sample.range.len() as f32 / (8 * words.len()).max(1) as f32;
        let mut bits = [[[0.0; 8]; 3]; 2];
        for (planes, bits) in planes.iter_mut().zip(&mut bits) {
            for (width, bits) in [8, 4, 2].into_iter().zip(bits.iter_mut().rev()) {
                let (low, high) = planes.split_at_mut(width);
                for (at, plane) in low.iter_mut().enumerate() {
                    if let Some(other) = high.get(at) {
                        *plane += other;
                    }
                    bits[at] = plane.source_bits() * scale;
                }
            }
        }
        Self { bits }
    }

    fn planes(&self, width: u8, rotated: bool) -> &[f32] {
        &self.bits[usize::from(rotated)][width.ilog2() as usize - 1][..width.into()]
    }

    fn bits(&self, width: u8, rotated: bool) -> f32 {
        self.planes(width, rotated).iter().sum()
    }

    /// Elements end with the byte that holds sign and exponent: once rotated it has the least
    /// entropy, unless it is a byte that is always the same.
    fn likeliest_phase(&self, width: u8) -> Phase {
        let (plain, rotated) = (self.planes(width, false), self.planes(width, true));
        let score = |&at: &usize| (if plain[at] < 64.0 { f32::MAX } else { rotated[at] }).to_bits();
        (0..usize::from(width))
            .min_by_key(score)
            .map_or(0, |top| (top as Phase + 1) % Phase::from(width))
    }
}
