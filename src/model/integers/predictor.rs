//! A span's linear predictor: its stored form, and the filter in both directions.
//!
//! A `span` here is a span's samples behind the `MAX_ORDER` that come before them.

use super::sample::Sample;
use crate::wire::{BitReader, BitWriter, Damage, check_range, unzigzag, zigzag};

/// The most earlier samples that a prediction can use.
pub const MAX_ORDER: usize = 32;

/// Predicts `(sum of coefficient[i] * sample[t - 1 - i], plus half) >> shift`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Predictor {
    pub order: usize,
    pub shift: u32,
    /// Zero beyond `order`.
    pub coefficients: [i16; MAX_ORDER],
}

/// Calls a method with the next order for which its loops are unrolled.
macro_rules! unrolled {
    ($self:ident.$method:ident($($argument:expr),*)) => {
        match $self.order {
            0 => $self.$method::<0, _>($($argument),*),
            1..=2 => $self.$method::<2, _>($($argument),*),
            3..=4 => $self.$method::<4, _>($($argument),*),
            5..=8 => $self.$method::<8, _>($($argument),*),
            9..=12 => $self.$method::<12, _>($($argument),*),
            13..=20 => $self.$method::<20, _>($($argument),*),
            _ => $self.$method::<MAX_ORDER, _>($($argument),*),
        }
    };
}

impl Predictor {
    /// The predictor that leaves differences of order 0, 1 or 2.
    pub fn differences(order: usize) -> Self {
        let mut coefficients = [0; MAX_ORDER];
        coefficients[..2].copy_from_slice(&[[0, 0], [1, 0], [2, -1]][order]);
        Self { order, shift: 0, coefficients }
    }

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

    /// Fills `residuals` with what the predictions miss.
    #[inline(always)]
    pub fn subtract<T: Sample>(&self, span: &[T], residuals: &mut [T]) {
        unrolled!(self.subtract_unrolled(span, residuals));
    }

    /// Fills the span's samples from their residuals.
    #[inline(always)]
    pub fn restore<T: Sample>(&self, residuals: &[T], span: &mut [T]) {
        unrolled!(self.restore_unrolled(residuals, span));
    }

    /// The sum for the sample that follows `history`, but for the terms of the last `skipped`.
    #[inline(always)]
    fn sum<const ORDER: usize, T: Sample>(&self, history: &[T], skipped: usize) -> i64 {
        let mut sum = (1i64 << self.shift) >> 1;
        for lag in skipped..ORDER {
            let term = history[ORDER - 1 - lag].wide().wrapping_mul(self.coefficients[lag].into());
            sum = sum.wrapping_add(term);
        }
        sum
    }

    #[inline(always)]
    fn subtract_unrolled<const ORDER: usize, T: Sample>(&self, span: &[T], residuals: &mut [T]) {
        for (window, residual) in span[MAX_ORDER - ORDER..].windows(ORDER + 1).zip(residuals) {
            *residual = window[ORDER].minus(self.sum::<ORDER, T>(window, 0) >> self.shift);
        }
    }

    /// Each sample waits for the one before. The older terms are summed a step ahead, so that it
    /// waits for one product and not for the whole sum.
    #[inline(always)]
    fn restore_unrolled<const ORDER: usize, T: Sample>(&self, residuals: &[T], span: &mut [T]) {
        let mut latest = span[MAX_ORDER - 1];
        let span = &mut span[MAX_ORDER - ORDER..][..ORDER + residuals.len()];
        let mut older = self.sum::<ORDER, T>(span, 1);
        for (at, residual) in residuals.iter().enumerate() {
            let window = &mut span[at..=at + ORDER];
            let sum = older.wrapping_add(latest.wide().wrapping_mul(self.coefficients[0].into()));
            older = self.sum::<ORDER, T>(&window[1..], 1);
            latest = residual.plus(sum >> self.shift);
            window[ORDER] = latest;
        }
    }
}
