//! Floats that are integers over a divisor: decimals, as measurements and prices are, or binary
//! fractions, as fixed-point numbers become.
//!
//! Such a float looks like noise in binary, but its *numerator* does not. A *correction*, added to
//! the bits of the quotient, brings back any float: it is zero if the quotient is exact, small if
//! the float went through some arithmetic, and large for a NaN.

use crate::model::element::{self, ArrayType, for_width};
use crate::wire::{Damage, Reader, put_varint};

/// The most decimal places that are tried.
const MAX_PLACES: u32 = 12;
/// The floats that a divisor is tried on first, and how many of them it may miss.
const PROBES: usize = 16;
const MISSES: usize = 3;
/// A numerator is near if it is this close to an integer. One in sixteen is by chance.
const NEAR: f64 = 1.0 / 32.0;
/// Floats that a larger power of two spells may still be decimals that were rounded to it.
const COARSE: u64 = 1 << 10;
/// Added to a smaller float, leaves it rounded to an integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// How floats are spelled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quotients {
    pub divisor: u64,
    /// The bytes in a numerator: 4 or 8.
    pub width: usize,
}

#[inline(always)]
fn float_of(bits: i64, width: usize) -> f64 {
    if width == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits as u64) }
}

/// The bits of the float nearest to `value`. IEEE 754 fixes every one of them.
#[inline(always)]
fn bits_of(value: f64, width: usize) -> i64 {
    if width == 4 { ((value as f32).to_bits() as i32).into() } else { value.to_bits() as i64 }
}

/// The largest numerator that tells of a divisor: all floats are quotients of larger ones.
fn telling_limit(width: usize) -> f64 {
    (1u64 << if width == 4 { 22 } else { 49 }) as f64
}

/// Whether `value`, a float of `width` bytes, is a quotient by `divisor` or close to one.
fn is_near(value: f64, divisor: f64, width: usize) -> bool {
    let scaled = value * divisor;
    let rounded = scaled + ROUNDER - ROUNDER;
    rounded != 0.0
        && scaled.abs() < telling_limit(width)
        && ((scaled - rounded).abs() < NEAR
            || bits_of(rounded / divisor, width) == bits_of(value, width))
}

/// The bits after the point that `value` needs.
fn fraction_bits(value: f64) -> u32 {
    let (exponent, mantissa) = (value.to_bits() >> 52 & 0x7ff, value.to_bits() | 1 << 52);
    (1023 + 52 - mantissa.trailing_zeros()).saturating_sub(exponent as u32)
}

/// The powers of two and of ten that suit nearly all of some floats, smallest first.
fn likely_divisors(probes: &[f64], width: usize) -> impl Iterator<Item = u64> {
    let mut bits: Vec<u32> = probes.iter().map(|&value| fraction_bits(value)).collect();
    bits.sort_unstable();
    let binary = bits.into_iter().rev().take(MISSES).find_map(|bits| 1u64.checked_shl(bits));
    let decimal = (0..=MAX_PLACES).map(|places| 10u64.pow(places));
    binary.into_iter().chain(decimal).filter(move |&divisor| {
        let mut misses = probes.iter().filter(|&&value| !is_near(value, divisor as f64, width));
        misses.nth(MISSES * probes.len() / PROBES).is_none()
    })
}

/// The first few floats that could tell of a divisor. Zeros fit any, and a repeat says nothing new.
fn probes(elements: impl Iterator<Item = i64>, width: usize) -> Vec<f64> {
    let mut last = 0;
    let changes = elements.filter(|&bits| std::mem::replace(&mut last, bits) != bits);
    changes
        .map(|bits| float_of(bits, width))
        .filter(|value| value.abs() > 0.0)
        .take(PROBES)
        .collect()
}

/// Whether `elements` start with floats of the sizes that measurements have, as few other bytes do.
pub fn are_moderate(elements: impl Iterator<Item = i64>, width: usize) -> bool {
    // Zeros and NaNs say nothing: small integers look like those.
    let sizes = elements.map(|bits| float_of(bits, width).abs()).filter(|&size| size > 0.0);
    let (mut moderate, mut wild) = (0, 0);
    for size in sizes.take(PROBES) {
        *if (1e-13..1e15).contains(&size) { &mut moderate } else { &mut wild } += 1;
        if wild > MISSES {
            return false;
        }
    }
    moderate > wild
}

/// Whether `elements` start with floats that a divisor suits. It takes a few of them to say no.
pub fn may_be_quotients(elements: impl Iterator<Item = i64> + Clone, width: usize) -> bool {
    if !are_moderate(elements.clone(), width) {
        return false;
    }
    let probes = probes(elements, width);
    probes.len() > PROBES / 4 && likely_divisors(&probes, width).next().is_some()
}

impl Quotients {
    /// The spellings worth pricing for a sample of floats.
    pub fn candidates(sample: &[i64], width: usize) -> Vec<Self> {
        let spread = sample.iter().copied().step_by(sample.len() / (4 * PROBES) + 1);
        let (probes, mut candidates) = (probes(spread, width), Vec::new());
        let floats =
            sample.iter().map(|&bits| float_of(bits, width)).filter(|value| value.abs() > 0.0);
        for divisor in likely_divisors(&probes, width).filter(|_| !probes.is_empty()) {
            let largest = probes.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
            let (largest, is_decimal) = (largest * divisor as f64, divisor % 5 == 0);
            let quotients = Self {
                divisor,
                width: if width == 4 || largest < f64::from(1 << 28) { 4 } else { 8 },
            };
            if !candidates.contains(&quotients) {
                candidates.push(quotients);
            }
            // Once all that is left is rounding error, further places would only spell that.
            let error = |value: f64| {
                (value * divisor as f64 + ROUNDER - ROUNDER - value * divisor as f64).abs()
            };
            let rounding = if is_decimal { 4.0 * largest / telling_limit(width) } else { 0.0 };
            if floats.clone().all(|value| error(value) <= rounding)
                && (is_decimal || divisor < COARSE)
            {
                break;
            }
        }
        candidates
    }

    /// The same, but quick to find that the values are no such floats.
    pub fn likely(values: &[i64], width: usize) -> Vec<Self> {
        let is_likely = width >= 4 && may_be_quotients(values.iter().copied(), width);
        if is_likely { Self::candidates(values, width) } else { Vec::new() }
    }

    pub fn write(self, out: &mut Vec<u8>) {
        put_varint(out, self.divisor);
        out.push(self.width as u8);
    }

    pub fn read(input: &mut Reader) -> Result<Self, Damage> {
        let divisor = input.varint("divisor")?;
        if divisor == 0 {
            return Err(Damage::OutOfRange { field: "divisor", value: 0, min: 1, max: u64::MAX });
        }
        match input.byte("numerator width")? {
            width @ (4 | 8) => Ok(Self { divisor, width: width.into() }),
            tag => Err(Damage::UnknownTag { field: "numerator width", tag }),
        }
    }

    /// The numerator of the float with these bits, unless it is too large or no number.
    #[inline(always)]
    pub fn numerator(self, bits: i64, width: usize) -> Option<i64> {
        let scaled = float_of(bits, width) * self.divisor as f64;
        let limit = if self.width == 4 { f64::from(i32::MAX) } else { ROUNDER / 3.0 };
        let rounded = ((scaled + ROUNDER).to_bits() as i64).wrapping_sub(ROUNDER.to_bits() as i64);
        (scaled.abs() < limit).then_some(rounded)
    }

    /// The numerator, if it needs no correction.
    pub fn exact_numerator(self, bits: i64, width: usize) -> Option<i64> {
        self.numerator(bits, width).filter(|&numerator| self.spell(numerator, width) == bits)
    }

    /// The bits of the quotient, as a float of `width` bytes.
    #[inline(always)]
    pub fn spell(self, numerator: i64, width: usize) -> i64 {
        bits_of(numerator as f64 / self.divisor as f64, width)
    }

    /// Fills `numerators` and `corrections` from `bytes`. Returns whether any correction is needed.
    #[inline(always)]
    pub fn split(
        self,
        bytes: &[u8],
        ArrayType { width, channels, .. }: ArrayType,
        numerators: &mut [u8],
        corrections: &mut [u8],
    ) -> bool {
        for_width!(width, W in [4] => for_width!(self.width, N in [4] => {
            let this = Self { width: N, ..self };
            let (elements, numerators) = (bytes.as_chunks::<W>().0, numerators.as_chunks_mut::<N>().0);
            let mut all_fit = true;
            for (slot, element) in numerators.iter_mut().zip(elements) {
                let numerator = this.numerator(element::read(element), W);
                all_fit &= numerator.is_some();
                *slot = element::write(numerator.unwrap_or(0));
            }
            // A neighbour stands in for a missing numerator, which upsets prediction least.
            for at in (channels..elements.len()).take_while(|_| !all_fit) {
                if this.numerator(element::read(&elements[at]), W).is_none() {
                    numerators[at] = numerators[at - channels];
                }
            }
            let (corrections, mut any) = (corrections.as_chunks_mut::<W>().0, 0);
            for ((slot, element), numerator) in corrections.iter_mut().zip(elements).zip(numerators) {
                let correction = element::read(element).wrapping_sub(this.spell(element::read(numerator), W));
                (*slot, any) = (element::write(correction), any | correction);
            }
            any != 0
        }))
    }

    /// Fills `out` with the quotients, plus the corrections that it holds if `is_corrected`.
    #[inline(always)]
    pub fn merge(self, numerators: &[u8], width: usize, is_corrected: bool, out: &mut [u8]) {
        let kept = -i64::from(is_corrected);
        for_width!(width, W in [4] => for_width!(self.width, N in [4] => {
            for (slot, numerator) in out.as_chunks_mut::<W>().0.iter_mut().zip(numerators.as_chunks::<N>().0) {
                let quotient = self.spell(element::read(numerator), W);
                *slot = element::write(quotient.wrapping_add(element::read(slot) & kept));
            }
        }));
    }
}
