//! A span's linear predictors: their stored form, and the filter in both directions.
//!
//! A `window` here is a span's steps, behind as many earlier ones as the lags reach.

use std::cell::Cell;

use super::sample::{LANES, Lanes, Sample};
use crate::wire::{BitReader, BitWriter, Damage, check_range, unzigzag, zigzag};

/// The most earlier samples that a prediction can use.
pub const MAX_ORDER: usize = 32;
/// The shortest row.
pub const SHORTEST_ROW: usize = 4;

/// How far back the sample for each coefficient lies.
#[derive(Clone, Debug)]
pub struct Lags(pub [usize; MAX_ORDER]);

impl Lags {
    /// The lags of a line, or for a `row` above 0 those of a grid, nearest first:
    ///
    /// ```text
    ///            8   5   9  11
    ///        7   2   1   3   6
    ///   10   4   0   x
    /// ```
    pub fn new(row: usize) -> Self {
        let mut lags = std::array::from_fn(|at| at + 1);
        if row > 0 {
            let (r, s) = (row, 2 * row);
            lags = std::array::from_fn(|at| at.saturating_sub(8));
            lags[..12].copy_from_slice(&[
                1,
                r,
                r + 1,
                r - 1,
                2,
                s,
                r - 2,
                r + 2,
                s + 1,
                s - 1,
                3,
                s - 2,
            ]);
        }
        Self(lags)
    }

    /// The longest.
    pub fn reach(&self) -> usize {
        self.0.into_iter().fold(0, usize::max)
    }
}

/// Predicts `(sum of coefficient[i] * sample[t - lag[i]], plus half) >> shift`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Predictor {
    pub order: usize,
    pub shift: u32,
    /// Zero beyond `order`.
    pub coefficients: [i16; MAX_ORDER],
}

impl Predictor {
    /// The predictor that repeats the sample before.
    pub const REPEAT: Self = {
        let mut coefficients = [0; MAX_ORDER];
        coefficients[0] = 1;
        Self { order: 1, shift: 0, coefficients }
    };

    fn coefficient_bits(&self) -> u32 {
        let all = self.coefficients.iter().fold(1, |all, &c| all | zigzag(c.into()));
        all.ilog2() + 1
    }

    /// The size of the stored form.
    pub fn stored_bits(&self) -> u32 {
        if self.order == 0 { 6 } else { 14 + self.order as u32 * self.coefficient_bits() }
    }

    pub fn write(&self, bits: &mut BitWriter) {
        bits.put(self.order as u64, 6);
        if self.order > 0 {
            let width = self.coefficient_bits();
            bits.put(self.shift.into(), 4);
            bits.put(u64::from(width - 1), 4);
            for &coefficient in &self.coefficients[..self.order] {
                bits.put(zigzag(coefficient.into()), width);
            }
        }
    }

    pub fn read(bits: &mut BitReader) -> Result<Self, Damage> {
        let order = check_range("predictor order", bits.take(6), 0..=MAX_ORDER)?;
        let mut predictor = Self { order, ..Self::default() };
        if order > 0 {
            predictor.shift = bits.take(4) as u32;
            let width = bits.take(4) as u32 + 1;
            predictor.coefficients[..order].fill_with(|| unzigzag(bits.take(width)) as i16);
        }
        Ok(predictor)
    }
}

/// Evaluates an expression with the filter of the next order for which its loops are unrolled.
macro_rules! with_filter {
    ($predictors:expr, $filter:ident => $body:expr) => {
        with_filter!($predictors, $filter => $body, 1, 4, 8, 12, 20, 32)
    };
    ($predictors:expr, $filter:ident => $body:expr, $($order:literal),*) => {
        match $predictors.iter().fold(0, |order, predictor| predictor.order.max(order)) {
            $(..=$order => {
                let $filter = Filter::<$order, _>::new($predictors);
                $body
            })*
            _ => unreachable!("orders are checked as they are read"),
        }
    };
}

/// Fills `residuals` with what the predictions miss of the last steps of `window`.
#[inline(always)]
#[allow(clippy::match_overlapping_arm)]
pub fn subtract<T: Sample>(
    predictors: &[Predictor; LANES],
    lags: &Lags,
    window: &[Lanes<T>],
    residuals: &mut [Lanes<T>],
) {
    with_filter!(predictors, filter => filter.subtract(lags, window, residuals));
}

/// Turns the residuals in the last `len` steps of `window` into samples.
#[inline(always)]
#[allow(clippy::match_overlapping_arm)]
pub fn restore<T: Sample>(
    predictors: &[Predictor; LANES],
    lags: &Lags,
    window: &mut [Lanes<T>],
    len: usize,
) {
    with_filter!(predictors, filter => filter.restore(lags, window, len));
}

/// The predictors of all lanes, side by side.
struct Filter<const ORDER: usize, T> {
    coefficients: [Lanes<T>; ORDER],
    half: Lanes<T>,
    shift: Lanes<T>,
}

impl<const ORDER: usize, T: Sample> Filter<ORDER, T> {
    #[inline(always)]
    fn new(predictors: &[Predictor; LANES]) -> Self {
        let predictors = Lanes(predictors.each_ref());
        let mut coefficients = [Lanes::default(); ORDER];
        for (term, lanes) in coefficients.iter_mut().enumerate() {
            *lanes = predictors.map(|predictor| T::wrap(predictor.coefficients[term].into()));
        }
        let half = predictors.map(|predictor| T::wrap(1 << predictor.shift >> 1));
        Self {
            coefficients,
            half,
            shift: predictors.map(|predictor| T::wrap(predictor.shift.into())),
        }
    }

    /// The sample before comes apart from the others: a decoder is waiting for it.
    #[inline(always)]
    fn predict(&self, latest: Lanes<T>, older: impl Fn(usize) -> Lanes<T>) -> Lanes<T> {
        let mut sum = self.half;
        for term in (1..ORDER).rev() {
            sum = sum.with(self.coefficients[term].with(older(term), T::times), T::plus);
        }
        sum.with(self.coefficients[0].with(latest, T::times), T::plus).with(self.shift, T::down)
    }

    #[inline(always)]
    fn subtract(&self, lags: &Lags, window: &[Lanes<T>], residuals: &mut [Lanes<T>]) {
        let (span, terms) = lagged::<ORDER, _>(window, lags, residuals.len());
        for at in 0..residuals.len() {
            residuals[at] =
                span[at].with(self.predict(terms[0][at], |term| terms[term][at]), T::minus);
        }
    }

    #[inline(always)]
    fn restore(&self, lags: &Lags, window: &mut [Lanes<T>], len: usize) {
        let (span, terms) =
            lagged::<ORDER, _>(Cell::from_mut(window).as_slice_of_cells(), lags, len);
        let mut latest = terms[0][0].get();
        for at in 0..len {
            latest =
                span[at].get().with(self.predict(latest, |term| terms[term][at].get()), T::plus);
            span[at].set(latest);
        }
    }
}

/// The last `len` steps of `window`, and as many from each lag before them.
#[inline(always)]
fn lagged<'a, const ORDER: usize, S>(
    window: &'a [S],
    lags: &Lags,
    len: usize,
) -> (&'a [S], [&'a [S]; ORDER]) {
    let start = window.len() - len;
    let mut terms = [&window[start..][..len]; ORDER];
    for (term, lag) in terms.iter_mut().zip(lags.0) {
        *term = &window[start - lag..][..len];
    }
    (&window[start..][..len], terms)
}
