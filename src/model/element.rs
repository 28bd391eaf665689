//! Little-endian numbers of 1, 2, 3, 4 or 8 bytes, read as signed.

use crate::wire::{Damage, Reader};

/// Evaluates an expression with a constant that holds the width, so that its loops are compiled for it.
macro_rules! for_width {
    ($width:expr, $constant:ident => $body:expr) => {
        for_width!($width, $constant in [1, 2, 3, 4] => $body)
    };
    ($width:expr, $constant:ident in [$($narrow:literal),*] => $body:expr) => {
        match $width {
            $($narrow => {
                const $constant: usize = $narrow;
                $body
            })*
            _ => {
                const $constant: usize = 8;
                $body
            }
        }
    };
}
pub(super) use for_width;

/// How bytes make up an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ArrayType {
    /// The bytes in an element.
    pub width: usize,
    /// The channels, from 1 to 255, whose elements take turns.
    pub channels: usize,
    /// Whether an element starts with its most significant byte.
    pub big_endian: bool,
}

impl ArrayType {
    /// One channel of little-endian elements.
    pub fn plain(width: usize) -> Self {
        Self { width, channels: 1, big_endian: false }
    }

    /// The bytes in one element of every channel.
    pub fn stride(self) -> usize {
        self.width * self.channels
    }

    #[inline(always)]
    pub fn read<const WIDTH: usize>(self, element: &[u8; WIDTH]) -> i64 {
        if self.big_endian { swap(read(element), WIDTH) } else { read(element) }
    }
}

/// Takes a field that holds a width.
pub fn read_width(input: &mut Reader, field: &'static str) -> Result<usize, Damage> {
    match input.byte(field)? {
        width @ (1..=4 | 8) => Ok(width.into()),
        tag => Err(Damage::UnknownTag { field, tag }),
    }
}

/// The low `width` bytes of `value`, as a signed number.
#[inline(always)]
pub fn wrap(value: i64, width: usize) -> i64 {
    value << (64 - 8 * width) >> (64 - 8 * width)
}

#[inline(always)]
pub fn read<const WIDTH: usize>(element: &[u8; WIDTH]) -> i64 {
    let mut word = [0; 8];
    word[..WIDTH].copy_from_slice(element);
    wrap(i64::from_le_bytes(word), WIDTH)
}

#[inline(always)]
pub fn write<const WIDTH: usize>(value: i64) -> [u8; WIDTH] {
    let word = value.to_le_bytes();
    std::array::from_fn(|byte| word[byte])
}

/// The number whose `width` bytes are those of `value` in reverse.
#[inline(always)]
pub fn swap(value: i64, width: usize) -> i64 {
    match width {
        2 => (value as i16).swap_bytes().into(),
        4 => (value as i32).swap_bytes().into(),
        _ => value.swap_bytes() >> (64 - 8 * width),
    }
}

/// `count` of the numbers, or all if there are fewer, from places that keep step with no period.
pub fn scattered(bytes: &[u8], width: usize, count: usize) -> Vec<i64> {
    for_width!(width, W => {
        let (elements, _) = bytes.as_chunks::<W>();
        scattered_places(elements.len(), count).map(|at| read(&elements[at])).collect()
    })
}

/// One place in each of `count` equal parts of `0..len`, or every place if there are fewer.
pub fn scattered_places(len: usize, count: usize) -> impl Iterator<Item = usize> {
    const GOLDEN_RATIO: u32 = 0x9e37_79b9;
    let part = (len / count).max(1);
    (0..count.min(len)).map(move |at| {
        let fraction = (at as u32).wrapping_mul(GOLDEN_RATIO);
        at * part + ((u64::from(fraction) * part as u64) >> 32) as usize
    })
}

/// The greatest number that divides all of `values`, or 1 if they are all zero.
#[inline(always)]
pub fn common_factor(values: impl Iterator<Item = u64>) -> u64 {
    let mut values = values.skip_while(|&value| value == 0);
    let mut factor = Factor::new(values.next().unwrap_or(1));
    while factor.value > 1
        && let Some(mut rest) = values.find(|&value| !factor.divides(value))
    {
        let mut common = factor.value;
        while rest > 0 {
            (common, rest) = (rest, common % rest);
        }
        factor = Factor::new(common);
    }
    factor.value
}

/// A divisor, prepared so that exact division by it is a multiplication and a shift.
#[derive(Clone, Copy, Debug)]
pub struct Factor {
    pub value: u64,
    pub twos: u32,
    /// Of its odd part, modulo 2^64.
    pub inverse: u64,
    largest_quotient: u64,
}

impl Factor {
    pub fn new(value: u64) -> Self {
        let twos = value.trailing_zeros();
        let odd = value >> twos;
        // An odd number is its own inverse to three bits, and each of Newton's steps doubles them.
        let improve = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
        Self { value, twos, inverse: (0..5).fold(odd, improve), largest_quotient: u64::MAX / value }
    }

    #[inline(always)]
    pub fn divides(self, value: u64) -> bool {
        value.wrapping_mul(self.inverse).rotate_right(self.twos) <= self.largest_quotient
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_common_factor_is_the_greatest() {
        let of = |values: &[u64]| common_factor(values.iter().copied());
        assert_eq!(of(&[0, 0]), 1);
        assert_eq!(of(&[0, 6_000_000, 0, 9_000_000, 4_500_000]), 1_500_000);
        assert_eq!(of(&[u64::MAX, 641 * 7]), 641);
        assert_eq!(of(&[1 << 63, 96, 1024, 7]), 1);
    }
}
