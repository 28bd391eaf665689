//! Finds a span's predictor. Floats are used only here, in the encoder, and only in operations
//! that round alike on every processor.

use super::predictor::{MAX_ORDER, Predictor};
use super::sample::Sample;
use crate::entropy::log2;

/// Chooses predictors with the effort that a level asks for.
#[derive(Debug)]
pub struct Analyser {
    max_order: usize,
    window: Vec<f64>,
    windowed: Vec<f64>,
}

impl Analyser {
    pub fn new(max_order: usize) -> Self {
        Self { max_order, window: Vec::new(), windowed: Vec::new() }
    }

    /// The samples in a span, as a power of two.
    pub fn span_log(&self) -> u8 {
        11
    }

    /// Returns the best predictor found for `span`, and fills `residuals` with what it misses.
    #[inline(always)]
    pub fn predict<T: Sample>(&mut self, span: &[T], residuals: &mut [T]) -> Predictor {
        let count = residuals.len() as f32;
        let cost = |predictor: &Predictor, size: f64| {
            count * log2(size as f32 / count + 0.25) + predictor.stored_bits() as f32
        };
        let sizes = difference_sizes(&span[MAX_ORDER - 2..]);
        let order = (0..3).min_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
        let plain = Predictor::differences(order);

        if let Some(linear) = self.fit(&span[MAX_ORDER..]) {
            linear.subtract(span, residuals);
            let size = size_of_all(residuals.iter().copied());
            if cost(&linear, size) < cost(&plain, sizes[order]) {
                return linear;
            }
        }
        plain.subtract(span, residuals);
        plain
    }

    /// The least-squares predictor of the order that pays best, by Levinson and Durbin's recursion.
    #[inline(always)]
    fn fit<T: Sample>(&mut self, samples: &[T]) -> Option<Predictor> {
        let count = samples.len();
        if count < 4 * MAX_ORDER {
            return None;
        }
        let correlations = self.autocorrelate(samples);
        let (mut taps, mut error) = ([0.0; MAX_ORDER], correlations[0] * (1.0 + 1e-12));
        let (mut best, mut best_bits) = (None, 0.0);
        for order in 1..=self.max_order {
            let known: f64 = (1..order).map(|lag| taps[lag - 1] * correlations[order - lag]).sum();
            let reflection = (correlations[order] - known) / error;
            if reflection.is_nan() || reflection.abs() >= 1.0 {
                break;
            }
            let before = taps;
            (0..order - 1).for_each(|tap| taps[tap] -= reflection * before[order - 2 - tap]);
            taps[order - 1] = reflection;
            error *= 1.0 - reflection * reflection;

            let gain_bits = -0.5 * log2((error / correlations[0]) as f32);
            let bits = order as f32 * (8.0 + gain_bits) - count as f32 * gain_bits;
            if bits < best_bits {
                (best, best_bits) = (Some((taps, order, gain_bits)), bits);
            }
        }
        // Rounding a tap adds noise in proportion to the signal, so more gain needs more bits.
        best.map(|(taps, order, gain_bits)| quantise(&taps[..order], gain_bits as u32 + 7))
    }

    #[inline(always)]
    fn autocorrelate<T: Sample>(&mut self, samples: &[T]) -> [f64; MAX_ORDER + 1] {
        let count = samples.len();
        if self.window.len() != count {
            // Flat in the middle, with a smooth step over the outer quarter on each side.
            let weight = |at: usize| {
                let x = ((at.min(count - 1 - at) as f64 + 0.5) / (count as f64 / 4.0)).min(1.0);
                x * x * (3.0 - 2.0 * x)
            };
            self.window = (0..count).map(weight).collect();
        }
        self.windowed.resize(count.next_multiple_of(16) + MAX_ORDER, 0.0);
        self.windowed[count..].fill(0.0);
        for ((slot, sample), weight) in self.windowed.iter_mut().zip(samples).zip(&self.window) {
            *slot = sample.float() * weight;
        }

        let (lines, _) = self.windowed[..count.next_multiple_of(16)].as_chunks::<16>();
        let mut correlations = [0.0; MAX_ORDER + 1];
        for (lag, correlation) in correlations[..=self.max_order].iter_mut().enumerate() {
            let mut sums = [0.0; 16];
            for (a, b) in lines.iter().zip(self.windowed[lag..].as_chunks::<16>().0) {
                for lane in 0..16 {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            *correlation = sums.iter().sum();
        }
        correlations
    }
}

/// Rounds taps to multiples of `2^-shift`, or coarser if they would not fit. Each rounding error
/// is carried into the next tap, which keeps their sum, and so the response to slow drift, right.
fn quantise(taps: &[f64], shift: u32) -> Predictor {
    let largest = taps.iter().fold(0.0, |largest: f64, tap| largest.max(tap.abs()));
    let fits = |&shift: &u32| largest * f64::from(1 << shift) < 32_000.0;
    let shift = (0..=shift.min(15)).rev().find(fits).unwrap_or(0);
    let mut predictor = Predictor { order: taps.len(), shift, ..Predictor::default() };
    let mut carry = 0.0;
    for (coefficient, tap) in predictor.coefficients.iter_mut().zip(taps) {
        carry += tap * f64::from(1 << shift);
        *coefficient = carry.round() as i16;
        carry -= f64::from(*coefficient);
    }
    predictor
}

/// The summed sizes of the samples after the first two, and of their first and second differences.
#[inline(always)]
fn difference_sizes<T: Sample>(samples: &[T]) -> [f64; 3] {
    let (a, b, c) = (samples, &samples[1..], &samples[2..]);
    let step = |from: T, to: T| to.minus(from.wide());
    [
        size_of_all(c.iter().copied()),
        size_of_all(b.iter().zip(c).map(|(&b, &c)| step(b, c))),
        size_of_all(a.iter().zip(b).zip(c).map(|((&a, &b), &c)| step(step(a, b), step(b, c)))),
    ]
}

/// The sum of the sizes of a span's values.
#[inline(always)]
fn size_of_all<T: Sample>(values: impl Iterator<Item = T>) -> f64 {
    let mut sum = 0;
    for value in values {
        sum += value.size();
    }
    sum as f64
}
