//! Decimal digits to numbers and back, with no branch on how many there are.

#![allow(unsafe_code)] // `vectorised!` calls AVX2 kernels, once `cpu` has vouched for them.

#[cfg(target_arch = "x86_64")]
use super::avx2;
use super::short::Short;
use crate::cpu::{Cpu, vectorised};
use crate::model::digits::eight_digits;

/// The most digits in a number.
pub const MOST: u32 = 16;
/// The first magnitude that has more.
pub const TOO_LARGE: u64 = 10u64.pow(MOST);
/// Turns digits into their characters.
pub const ZEROS: u128 = u128::from_le_bytes([b'0'; 16]);

/// The sixteen digits of `number`, one to the byte, the most significant in the lowest.
#[inline(always)]
pub fn of(number: u64) -> u128 {
    const HALF: u64 = 100_000_000;
    if number < HALF {
        u128::from(eight_digits(number)) << 64
    } else {
        u128::from(eight_digits(number / HALF)) | u128::from(eight_digits(number % HALF)) << 64
    }
}

/// The places that the bits of a mask stand for, lowest first.
fn places(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        place
    })
}

/// For each place in `mask`, which of sixteen digits stands there: the last ones.
fn digits_at(mask: u32) -> impl Iterator<Item = (usize, usize)> {
    places(mask).zip((MOST - mask.count_ones()) as usize..)
}

/// Reads the number whose digits stand at up to sixteen places of a string.
#[derive(Clone, Debug)]
pub struct Gather {
    pub mask: u32,
    /// For each half of the string, where in it each digit stands.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))] // Only AVX2 reads it.
    shuffle: [u8; 32],
}

impl Gather {
    pub fn new(mask: u32) -> Self {
        let mut shuffle = [0x80; 32];
        digits_at(mask).for_each(|(place, digit)| shuffle[place & 16 | digit] = place as u8);
        Self { mask, shuffle }
    }

    #[inline(always)]
    pub fn number(&self, cpu: Cpu, string: &Short) -> u64 {
        let digit = |number, place: usize| 10 * number + u64::from(string.0[place] & 15);
        vectorised!(cpu, avx2::gather(&string.0, &self.shuffle), places(self.mask).fold(0, digit))
    }
}

/// Writes a string with the last digits of a number at up to sixteen of its places.
#[derive(Debug)]
pub struct Scatter {
    string: Short,
    mask: u32,
    /// For each place, which digit stands there, or `0x80` for none.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))] // Only AVX2 reads it.
    shuffle: [u8; 32],
}

impl Scatter {
    pub fn new(string: Short, mask: u32) -> Self {
        let mut shuffle = [0x80; 32];
        digits_at(mask).for_each(|(place, digit)| shuffle[place] = digit as u8);
        Self { string, mask, shuffle }
    }

    #[inline(always)]
    pub fn write(&self, cpu: Cpu, characters: u128, out: &mut [u8; 32]) {
        vectorised!(cpu, avx2::scatter(characters, &self.string.0, &self.shuffle, out), {
            *out = self.string.0;
            let characters = characters.to_le_bytes();
            digits_at(self.mask).for_each(|(place, digit)| out[place] = characters[digit]);
        });
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::property(256))]
        #[test]
        fn digits_are_those_of_the_standard_library(number in 0..TOO_LARGE, cut in 0..MOST) {
            for number in [number, number / 10u64.pow(cut), 10u64.pow(cut + 1) - 1] {
                let characters = (of(number) | ZEROS).to_le_bytes();
                prop_assert_eq!(characters.to_vec(), format!("{number:016}").into_bytes());
            }
        }
    }
}
