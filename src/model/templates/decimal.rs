//! Decimal numbers to text and back, eight digits at a time.

use super::bytes::{byte_at, word_at};
use crate::model::digits::eight_digits;

/// The bytes that writing any number may touch.
pub const ROOM: usize = 48;
/// The most digits after the point.
pub const MOST_PLACES: usize = 16;
/// The most digits to which the whole part is padded.
pub const MOST_PADDED: usize = 20;
/// The most digits in a number that is read. With more it might not fit 63 bits.
const MOST_DIGITS: usize = 18;
pub const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
pub const POWERS: [u64; 20] = {
    let (mut powers, mut nth) = ([1; 20], 1);
    while nth < powers.len() {
        powers[nth] = 10 * powers[nth - 1];
        nth += 1;
    }
    powers
};

/// The top half of each byte that is no digit's value. Bytes after the first such may be marked wrongly.
#[inline(always)]
fn non_digits(values: u64) -> u64 {
    (values | values.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0
}

/// How many digits a word starts with.
#[inline(always)]
pub fn leading_digits(word: u64) -> usize {
    non_digits(word ^ ZEROS).trailing_zeros() as usize / 8
}

/// The number that eight digits spell, one to the byte, the most significant in the lowest.
#[inline(always)]
fn number_of(digits: u64) -> u64 {
    let twos = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The number that up to `most` digits at `at` spell, wrapped, and how many there are.
#[inline(always)]
pub fn read_digits(text: &[u8], at: usize, most: usize) -> (u64, usize) {
    let (mut value, mut len) = (0u64, 0);
    loop {
        let word = word_at(text, at + len);
        let count = leading_digits(word).min(most - len);
        let eight = number_of((word ^ ZEROS).unbounded_shl(64 - 8 * count as u32));
        (value, len) = (value.wrapping_mul(POWERS[count]).wrapping_add(eight), len + count);
        if count < 8 || len == most {
            return (value, len);
        }
    }
}

#[inline(always)]
fn put_digits(out: &mut [u8], at: usize, digits: u64) {
    out[at..at + 8].copy_from_slice(&(digits | ZEROS).to_le_bytes());
}

/// The parts of `value` before and after a point that has `places` digits behind it.
#[inline(always)]
pub fn divide(value: u64, places: usize) -> (u64, u64) {
    match places {
        0 => (value, 0),
        3 => (value / 1000, value % 1000),
        _ => (value / POWERS[places], value % POWERS[places]),
    }
}

/// Writes at least `fewest` digits, and returns how many.
#[inline(always)]
fn write_whole(value: u64, fewest: usize, out: &mut [u8]) -> usize {
    const EIGHT: u64 = POWERS[8];
    #[inline(always)]
    fn up_to_eight(value: u64, fewest: usize, out: &mut [u8]) -> usize {
        let digits = eight_digits(value);
        let zeros = (digits.trailing_zeros() as usize / 8).min(8 - fewest);
        put_digits(out, 0, digits >> (8 * zeros));
        8 - zeros
    }
    if value < EIGHT && fewest <= 8 {
        return up_to_eight(value, fewest, out);
    }
    let high = value / EIGHT;
    let len = if high < EIGHT && fewest <= 16 {
        up_to_eight(high, fewest.max(9) - 8, out)
    } else {
        let len = up_to_eight(high / EIGHT, fewest.max(17) - 16, out);
        put_digits(out, len, eight_digits(high % EIGHT));
        len + 8
    };
    put_digits(out, len, eight_digits(value % EIGHT));
    len + 8
}

/// Writes `places` digits, and returns how many are left without the zeros at the end.
#[inline(always)]
pub fn write_fraction(fraction: u64, places: usize, out: &mut [u8]) -> usize {
    if places <= 8 {
        let digits = eight_digits(fraction * POWERS[8 - places]);
        put_digits(out, 0, digits);
        return 8 - digits.leading_zeros() as usize / 8;
    }
    let scaled = fraction * POWERS[16 - places];
    let [high, low] = [scaled / POWERS[8], scaled % POWERS[8]].map(eight_digits);
    put_digits(out, 0, high);
    put_digits(out, 8, low);
    16 - (u128::from(low) << 64 | u128::from(high)).leading_zeros() as usize / 8
}

/// How to write a signed number that counts units of `10^-places`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decimal {
    /// Zeros pad the whole part to this many digits, which is at least 1.
    pub padded: u8,
    pub places: u8,
    /// Zeros are trimmed off the end until this many places are left. With the last goes the point.
    pub kept: u8,
}

/// A number as it was written.
#[derive(Clone, Copy, Debug, Default)]
pub struct Written {
    /// All the digits as one number, with the sign.
    digits: i64,
    /// The digits before the point, or 0 if this is no number.
    whole: u8,
    places: u8,
    starts_with_zero: bool,
    ends_with_zero: bool,
}

impl Written {
    /// Reads the `len` bytes at `at`.
    #[inline(always)]
    pub fn read(text: &[u8], at: usize, len: usize) -> Self {
        let is_negative = byte_at(text, at) == b'-';
        let (start, end) = (at + usize::from(is_negative), at + len);
        if end <= start || len > MOST_DIGITS + 2 {
            return Self::default();
        }
        let (mut digits, whole) = read_digits(text, start, end - start);
        let (point, mut places) = (start + whole, 0);
        if point < end {
            let (fraction, count) = read_digits(text, point + 1, end - point - 1);
            if byte_at(text, point) != b'.' || count == 0 || point + 1 + count < end {
                return Self::default();
            }
            (digits, places) = (digits.wrapping_mul(POWERS[count]).wrapping_add(fraction), count);
        }
        if whole + places > MOST_DIGITS || is_negative && digits == 0 {
            return Self::default();
        }
        Self {
            digits: if is_negative { -(digits as i64) } else { digits as i64 },
            whole: whole as u8,
            places: places as u8,
            starts_with_zero: byte_at(text, start) == b'0',
            ends_with_zero: (places > 0) & (byte_at(text, end - 1) == b'0'),
        }
    }
}

impl Decimal {
    /// The spelling that suits most of `sample`, or `None` if that holds no number.
    pub fn fit(sample: &[Written]) -> Option<Self> {
        /// One number in this many may have more places than the spelling. Every place costs every
        /// number over three bits, so a rare long one is better left an exception.
        const RARE: usize = 24;
        let numbers = || sample.iter().filter(|number| number.whole > 0);
        let mut places: Vec<u8> = numbers().map(|number| number.places).collect();
        places.sort_unstable();
        let (&fewest, usual) = (places.first()?, places[places.len() - 1 - places.len() / RARE]);
        let most = places.iter().rfind(|&&places| places <= usual + 2).map_or(usual, |&most| most);
        let padded = numbers().filter(|number| number.starts_with_zero).map(|number| number.whole);
        let kept = numbers().filter(|number| number.ends_with_zero).map(|number| number.places);
        let places = most.min(MOST_PLACES as u8);
        let kept = median(kept).unwrap_or(if fewest > 1 { 1 } else { fewest }).min(places);
        Some(Self { padded: median(padded).unwrap_or(1), places, kept })
    }

    /// The value that [`write`](Self::write) turns into the `len` bytes at `at`, if there is one.
    #[inline(always)]
    pub fn parse(self, text: &[u8], at: usize, len: usize) -> Option<u64> {
        // Most tokens are whole and have no sign, and need only a word or two.
        if self.places == 0 && (1..=16).contains(&len) {
            let (word, padded) = (word_at(text, at) ^ ZEROS, usize::from(self.padded));
            let is_padded_so = (len == padded) | (len > padded) & (word as u8 != 0);
            let first = word << ((64 - 8 * (len % 8)) % 64);
            if len <= 8 && is_padded_so & (non_digits(first) == 0) {
                return Some(number_of(first));
            } else if len > 8 {
                let last = word_at(text, at + len - 8) ^ ZEROS;
                if is_padded_so & (non_digits(first) | non_digits(last) == 0) {
                    return Some(number_of(first) * POWERS[8] + number_of(last));
                }
            }
        }
        let Written { digits, whole, places, starts_with_zero, ends_with_zero } =
            Written::read(text, at, len);
        let fits = ((whole == self.padded) | (whole > self.padded) & !starts_with_zero)
            & ((places == self.kept) | (places > self.kept) & !ends_with_zero)
            & (places <= self.places)
            & (usize::from(whole + self.places) <= MOST_DIGITS);
        fits.then(|| (digits * POWERS[usize::from(self.places - places)] as i64) as u64)
    }

    /// Writes `value`, which is signed, and returns the length.
    #[inline(always)]
    pub fn write(self, value: u64, out: &mut [u8; ROOM]) -> usize {
        let (sign, places) = (usize::from((value as i64) < 0), usize::from(self.places));
        let (whole, fraction) = divide((value as i64).unsigned_abs(), places);
        out[0] = b'-';
        let point = sign + write_whole(whole, self.padded.into(), &mut out[sign..]);
        if places == 0 {
            return point;
        }
        out[point] = b'.';
        let shown = write_fraction(fraction, places, &mut out[point + 1..]).max(self.kept.into());
        point + shown + usize::from(shown > 0)
    }
}

fn median(values: impl Iterator<Item = u8>) -> Option<u8> {
    let mut values: Vec<u8> = values.collect();
    values.sort_unstable();
    values.get(values.len() / 2).copied()
}
