//! Predicts a channel as eight strips side by side.
//!
//! A prediction waits for the sample before it, so one run of samples cannot use a vector. Eight
//! can: the channel is cut into equal *strips*, and a *step* holds the next sample of each. A
//! *span* of steps has a predictor for each strip.

use std::ops::Range;

use super::fit::Fitter;
use super::kernels::Kernels;
use super::predictor::{self, Lags, Predictor};
use super::sample::{LANES, Lanes, Sample};
use crate::cpu::{Cpu, run};
use crate::scratch::Scratch;
use crate::wire::{BitReader, BitWriter, Damage};

/// The steps in a span, on a line and on a grid. Fewer follow changes, and cost more coefficients.
const LINE_SPAN: usize = 2048;
const GRID_SPAN: usize = 4096;
/// A grid's fit takes three times as long as a line's, so it looks at one chunk in this many.
const GRID_SPARSENESS: usize = 2;
/// The steps on which a trial is made.
const TRIAL_SPAN: usize = 512;

/// The shape of what is predicted.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    /// The samples in a row, or 0 for a line.
    pub row: usize,
    /// The steps in a span: at least a row, so that moving the window on costs little.
    pub span: usize,
}

impl Geometry {
    /// With spans of about equal length, for a channel of `count` samples.
    pub fn new(count: usize, row: usize) -> Self {
        let (strip, aim) = (count / LANES, if row == 0 { LINE_SPAN } else { GRID_SPAN.max(row) });
        Self { row, span: strip.div_ceil((strip / aim).max(1)).next_multiple_of(LANES) }
    }

    fn spans(self, count: usize) -> impl Iterator<Item = Range<usize>> {
        let strip = count / LANES;
        (0..strip).step_by(self.span).map(move |start| start..strip.min(start + self.span))
    }

    fn fitter(self, max_order: usize) -> Fitter {
        let sparseness = if self.row == 0 { 1 } else { GRID_SPARSENESS };
        Fitter::new(&Lags::new(self.row), max_order, sparseness)
    }
}

/// Predicts channels, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Strips<T> {
    window: Scratch<Lanes<T>>,
    floats: Scratch<Lanes<f32>>,
    residuals: Scratch<Lanes<T>>,
}

impl<T: Kernels> Strips<T> {
    /// The bits a sample that prediction saves on a short span in the middle of each strip.
    pub fn trial(&mut self, cpu: Cpu, values: &[T], row: usize, max_order: usize) -> f32 {
        let (lags, strip) = (Lags::new(row), values.len() / LANES);
        let len = TRIAL_SPAN.min(strip / 2);
        let (start, reach) =
            (strip - len - (strip - len).saturating_sub(lags.reach()) / 2, lags.reach());
        let window = self.window.get(reach + len);
        let (before, known) = window.split_at_mut(reach.saturating_sub(start));
        before.fill(Lanes::default());
        gather(cpu, values, start.saturating_sub(reach), known);
        let mut fitter = Fitter::new(&lags, max_order, 1);
        let (_, saved) = self.predict(cpu, &lags, &mut fitter, len);
        saved / (LANES * len) as f32
    }

    /// Replaces `values` by what their predictors miss, and appends those to `bits`.
    pub fn subtract(
        &mut self,
        cpu: Cpu,
        values: &mut [T],
        geometry: Geometry,
        max_order: usize,
        bits: &mut BitWriter,
    ) {
        let (lags, mut fitter) = (Lags::new(geometry.row), geometry.fitter(max_order));
        let reach = lags.reach();
        self.window.get(reach + geometry.span)[..reach].fill(Lanes::default());
        for span in geometry.spans(values.len()) {
            gather(cpu, values, span.start, &mut self.window.get(reach + span.len())[reach..]);
            let (predictors, _) = self.predict(cpu, &lags, &mut fitter, span.len());
            predictors.iter().for_each(|predictor| predictor.write(bits));
            scatter(cpu, self.residuals.get(span.len()), span.start, values);
            self.window.get(reach + span.len()).copy_within(span.len().., 0);
        }
    }

    /// Fills `residuals` for the `len` steps that end the window. Returns the predictors, and about
    /// how many bits they save.
    fn predict(
        &mut self,
        cpu: Cpu,
        lags: &Lags,
        fitter: &mut Fitter,
        len: usize,
    ) -> ([Predictor; LANES], f32) {
        let reach = lags.reach();
        let (window, floats) = (&*self.window.get(reach + len), self.floats.get(reach + len));
        let residuals = self.residuals.get(len);
        let mut predictors = run!(cpu, || {
            floats.iter_mut().zip(window).for_each(|(float, step)| *float = step.map(T::float));
            fitter.fit::<T>(floats, len)
        });
        run!(cpu, || {
            predictor::subtract(&predictors, lags, window, residuals);
            // Least squares can be misled, by an outlier or where most samples are exact.
            let (span, before) = (&window[reach..], &window[reach - 1..]);
            let fitted = sizes(residuals.iter().copied());
            let plain = sizes(span.iter().copied());
            let repeated = sizes(span.iter().zip(before).map(|(a, b)| a.with(*b, T::minus)));
            let mut saved = 0.0;
            for (lane, predictor) in predictors.iter_mut().enumerate() {
                let (plain, repeated) = (plain.0[lane], repeated.0[lane]);
                let fitted = fitted.0[lane] + 0.5 * predictor.stored_bits() as f32;
                saved += plain - plain.min(repeated).min(fitted);
                if predictor.order > 0 && plain.min(repeated) <= fitted
                    || repeated < plain.min(fitted)
                {
                    let repeats = T::wrap((repeated < plain).into());
                    *predictor =
                        if repeated < plain { Predictor::REPEAT } else { Predictor::default() };
                    for ((residual, step), before) in residuals.iter_mut().zip(span).zip(before) {
                        residual.0[lane] = step.0[lane].minus(before.0[lane].times(repeats));
                    }
                }
            }
            (predictors, saved)
        })
    }

    /// The inverse of [`subtract`](Self::subtract).
    pub fn restore(
        &mut self,
        cpu: Cpu,
        values: &mut [T],
        geometry: Geometry,
        bits: &mut BitReader,
    ) -> Result<(), Damage> {
        let lags = Lags::new(geometry.row);
        let reach = lags.reach();
        let window = self.window.get(reach + geometry.span.min(values.len() / LANES));
        window[..reach].fill(Lanes::default());
        for span in geometry.spans(values.len()) {
            let mut predictors: [Predictor; LANES] = Default::default();
            for predictor in &mut predictors {
                *predictor = Predictor::read(bits)?;
            }
            let window = &mut window[..reach + span.len()];
            gather(cpu, values, span.start, &mut window[reach..]);
            run!(cpu, || predictor::restore(&predictors, &lags, window, span.len()));
            scatter(cpu, &window[reach..], span.start, values);
            window.copy_within(span.len().., 0);
        }
        Ok(())
    }
}

/// The summed sizes of each lane's samples.
#[inline(always)]
fn sizes<T: Sample>(steps: impl Iterator<Item = Lanes<T>>) -> Lanes<f32> {
    // The bits of a float are its logarithm, in fixed point, and integers add up soonest.
    const FRACTION: u32 = 8;
    let size =
        |value: T| ((value.float().abs() + 1.0).to_bits() - 1f32.to_bits()) >> (23 - FRACTION);
    let mut sums = Lanes::<u32>::default();
    for step in steps {
        sums = sums.with(step, |sum, value| sum.wrapping_add(size(value)));
    }
    sums.map(|sum| sum as f32 / (1 << FRACTION) as f32)
}

/// Fills `steps` from place `start` of each strip on.
fn gather<T: Kernels>(cpu: Cpu, values: &[T], start: usize, steps: &mut [Lanes<T>]) {
    let strips =
        std::array::from_fn(|lane| &values[lane * (values.len() / LANES) + start..][..steps.len()]);
    let done = T::gather(cpu, strips, steps);
    for (at, step) in steps.iter_mut().enumerate().skip(done) {
        *step = Lanes(strips).map(|strip| strip[at]);
    }
}

/// The inverse of [`gather`].
fn scatter<T: Kernels>(cpu: Cpu, steps: &[Lanes<T>], start: usize, values: &mut [T]) {
    let mut strips = values
        .chunks_exact_mut(values.len() / LANES)
        .map(|strip| &mut strip[start..][..steps.len()]);
    let mut strips = std::array::from_fn(|_| strips.next().unwrap_or_default());
    let done = T::scatter(cpu, steps, &mut strips);
    for (at, step) in steps.iter().enumerate().skip(done) {
        strips.iter_mut().zip(step.0).for_each(|(strip, value)| strip[at] = value);
    }
}
