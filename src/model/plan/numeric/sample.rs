//! Reads a sample as integers or decimals, and prices what prediction would leave of them.

use std::ops::Range;

use crate::entropy::log2;
use crate::model::integers::read_element;
use crate::model::plan::{Choice, Phase};
use crate::model::{decimals, integers};

/// A hum in one channel looks like several channels, but prediction does better by it as one.
pub fn handicap(channels: u8) -> f32 {
    match channels {
        ..=1 => 1.0,
        2 => 1.01,
        _ => 1.15,
    }
}

/// A short stretch of a block.
pub struct Sample<'a> {
    pub block: &'a [u8],
    pub range: Range<usize>,
}

impl Sample<'_> {
    fn elements(&self, choice: Choice) -> &[u8] {
        &self.block[choice.whole_rows(self.range.clone())]
    }

    /// Narrows the integer layouts down on a few dozen elements each: phases first, then channels.
    #[inline(always)]
    pub fn likeliest_integers(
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
    pub fn first_channel(&self, layout: integers::Layout, phase: Phase) -> Phase {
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
    pub fn integer_bits<const COUNT: usize>(&self, layout: integers::Layout, phase: Phase) -> f32 {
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
    pub fn decimals(&self, width: u8, phase: Phase, channels: Option<u8>) -> Option<Choice> {
        let layout = |places| decimals::Layout { width, places, channels: channels.unwrap_or(1) };
        let bytes = self.elements(Choice::Decimals(layout(0), phase));
        // Zeros fit any layout, and NaNs, which mark missing values, fit none. Both say nothing.
        let tells = |element: &&[u8]| !matches!(element, [.., 0 | 0x7f | 0xff]);
        let telling = || bytes.chunks_exact(width.into()).take(256).filter(tells).take(32);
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

    pub fn decimal_bits(&self, choice: Choice, layout: decimals::Layout) -> f32 {
        let elements = self.elements(choice).chunks_exact(layout.width.into());
        let count = elements.len();
        let (mut values, mut exceptions, mut last) = (Vec::with_capacity(count), 0, None);
        for element in elements {
            match layout.integer_of(element) {
                Some(integer) => values.push(i64::from(integer) << 32),
                // The same mark for a missing value, over and over, codes to little.
                None if last.replace(element) == Some(element) => exceptions += 3,
                None => exceptions += element.len() + 1,
            }
        }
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
