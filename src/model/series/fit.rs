//! Fits a span's predictors by weighted least squares. Floats are used only in the encoder, and
//! only in operations that round alike on every processor.

use super::predictor::{Lags, MAX_ORDER, Predictor};
use super::sample::{LANES, Lanes, Sample};
use crate::entropy::log2;

/// The steps that share a weight. Fewer shut out an outlier more closely, and take longer.
pub const CHUNK: usize = 64;
/// Added to the diagonal, as a share of it: about the rounding error of the sums.
const RIDGE: f64 = 1e-7;
/// A coefficient gets this many fraction bits more than the predictor gains.
const SPARE_BITS: f32 = 6.5;
/// What a coefficient costs beside that gain: its bits, and what it only seems to gain by chance.
const TAP_BITS: f32 = SPARE_BITS + 8.0;

type Floats = Lanes<f32>;

/// The sum, over a chunk, of the products of the samples at two lags.
#[derive(Debug)]
struct Product {
    lags: [usize; 2],
    place: usize,
    /// The place of the product with both lags one less, which differs only at the chunk's ends.
    follows: Option<usize>,
}

/// Fits predictors with certain lags.
#[derive(Debug)]
pub struct Fitter {
    /// The coefficients. Term 0 is the sample to predict, and term `i` that for coefficient `i - 1`.
    order: usize,
    /// From the start of one chunk to that of the next.
    stride: usize,
    /// Each after the one that it follows.
    products: Vec<Product>,
    /// Lower triangles, by [`place`].
    chunk: Vec<Floats>,
    sums: Vec<Floats>,
    factors: Vec<f64>,
}

fn place(row: usize, column: usize) -> usize {
    row.max(column) * (row.max(column) + 1) / 2 + row.min(column)
}

impl Fitter {
    /// A fitter that looks at one chunk in `sparseness`.
    pub fn new(lags: &Lags, order: usize, sparseness: usize) -> Self {
        let lag = |term: usize| term.checked_sub(1).map_or(0, |at| lags.0[at]);
        let before: Vec<_> = (0..=order)
            .map(|term| (0..=order).find(|&other| lag(other) + 1 == lag(term)))
            .collect();
        let pairs = (0..=order).flat_map(|row| (0..=row).map(move |column| (row, column)));
        let mut products: Vec<Product> = pairs
            .map(|(row, column)| Product {
                lags: [lag(row), lag(column)],
                place: place(row, column),
                follows: before[row].zip(before[column]).map(|(row, column)| place(row, column)),
            })
            .collect();
        products.sort_by_key(|product| product.lags[0] + product.lags[1]);
        let (chunk, factors) = (vec![Floats::default(); products.len()], vec![0.0; products.len()]);
        Self { order, stride: CHUNK * sparseness, products, sums: chunk.clone(), chunk, factors }
    }

    /// The best predictors for the last `len` steps of `window`, which holds samples of type `T`.
    #[inline(always)]
    pub fn fit<T: Sample>(&mut self, window: &[Floats], len: usize) -> [Predictor; LANES] {
        let loudest = self.sum_products(window, len);
        std::array::from_fn(|lane| {
            // A prediction is about as large as its sample, and must not overflow before the shift.
            let peak_bits = 0.5 * log2(loudest.0[lane] / CHUNK as f32 + 1.0) + 2.0;
            self.solve(lane, len, (T::BITS - 1).saturating_sub(peak_bits as u32 + 1))
        })
    }

    /// Fills `sums`, and returns the energy of the loudest chunk. Bits go with the logarithm of
    /// the error, so a chunk weighs the less the harder it is to predict.
    #[inline(always)]
    fn sum_products(&mut self, window: &[Floats], len: usize) -> Floats {
        let mut loudest = Floats::default();
        self.sums.fill(Floats::default());
        for start in (window.len() - len..=window.len().saturating_sub(CHUNK)).step_by(self.stride)
        {
            for &Product { lags: [a, b], place, follows } in &self.products {
                let at = |step: usize| window[step - a].with(window[step - b], |a, b| a * b);
                self.chunk[place] = match follows {
                    Some(other) => self.chunk[other]
                        .with(at(start).with(at(start + CHUNK), |a, b| a - b), |a, b| a + b),
                    None => dot(&window[start - a..][..CHUNK], &window[start - b..][..CHUNK]),
                };
            }
            let (energy, shared, before) = (self.chunk[0], self.chunk[1], self.chunk[2]);
            let explained =
                shared.with(before, |shared, before| shared * (shared / (before.abs() + 1.0)));
            let weight = energy.with(explained, |all, part| {
                1.0 / ((all - part).abs() + 1e-4 * all + CHUNK as f32)
            });
            for (sum, product) in self.sums.iter_mut().zip(&self.chunk) {
                *sum = sum.with(product.with(weight, |a, b| a * b), |a, b| a + b);
            }
            loudest = loudest.with(energy, |a, b| if b > a { b } else { a });
        }
        loudest
    }

    /// The predictor of the order that pays best over `len` samples, by Cholesky's factorisation.
    fn solve(&mut self, lane: usize, len: usize, max_shift: u32) -> Predictor {
        let sum = |row, column| f64::from(self.sums[place(row, column)].0[lane]);
        let (factors, energy) = (&mut self.factors, sum(0, 0));
        let (mut taps, mut error) = ([0.0; MAX_ORDER], energy);
        let (mut order, mut gain_bits, mut best_bits) = (0, 0.0, 0.0);
        for row in 0..self.order {
            let mut left = 0.0;
            for column in 0..=row {
                let known = |at| factors[place(row, 0) + at] * factors[place(column, 0) + at];
                left = sum(row + 1, column + 1) - (0..column).map(known).sum::<f64>();
                factors[place(row, column)] = match column == row {
                    true => (left + RIDGE * sum(row + 1, row + 1)).sqrt(),
                    false => left / factors[place(column, column)],
                };
            }
            let known: f64 = (0..row).map(|at| factors[place(row, 0) + at] * taps[at]).sum();
            taps[row] = (sum(row + 1, 0) - known) / factors[place(row, row)];
            if !(left > 0.0 && taps[row].is_finite() && error > 0.0) {
                break;
            }
            error -= taps[row] * taps[row];
            let gain = -0.5 * log2((error / energy).max(RIDGE) as f32);
            let bits = (row + 1) as f32 * (TAP_BITS + gain) - len as f32 * gain;
            if bits < best_bits {
                (order, gain_bits, best_bits) = (row + 1, gain, bits);
            }
        }
        for row in (0..order).rev() {
            let known: f64 = (row + 1..order).map(|at| factors[place(at, row)] * taps[at]).sum();
            taps[row] = (taps[row] - known) / factors[place(row, row)];
        }
        // Rounding a tap adds noise in proportion to the signal, so more gain needs more bits.
        quantise(&taps[..order], max_shift.min((gain_bits + SPARE_BITS) as u32))
    }
}

#[inline(always)]
fn dot(a: &[Floats], b: &[Floats]) -> Floats {
    let add = |a: Floats, b| a.with(b, |a, b: f32| a + b);
    let mut sums = [Floats::default(); 4];
    for (a, b) in a.as_chunks::<4>().0.iter().zip(b.as_chunks::<4>().0) {
        for at in 0..4 {
            sums[at] = add(sums[at], a[at].with(b[at], |a, b| a * b));
        }
    }
    add(add(sums[0], sums[1]), add(sums[2], sums[3]))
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
        *coefficient = (carry + 0.5f64.copysign(carry)) as i16;
        carry -= f64::from(*coefficient);
    }
    predictor
}
