//! Time stamps as numbers, so that a second later is always one more.
//!
//! The digits are read in mixed radix, with twelve months of 31 days. A century is left to the
//! template: `2023-12-19 03:06:26.237` is the fixed text `20` and a stamp.

use super::bytes::{byte_at, word_at};
use super::decimal::{self, POWERS};
use super::token::digits_end;

/// The most digits after the seconds.
pub const MOST_PLACES: usize = 9;
/// The bytes of `hh:mm:ss`, and of `yy-mm-dd`.
const TRIPLE: usize = 8;
/// The bytes of a triple that hold digits.
const DIGITS: u64 = 0xffff_00ff_ff00_ffff;
const ZEROS: u64 = decimal::ZEROS & DIGITS;
const SECONDS_A_DAY: u64 = 86_400;

/// How a time stamp is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// The byte between the parts of the date, or 0 if there is no date.
    pub dash: u8,
    /// The byte between date and time.
    pub joint: u8,
    pub point: u8,
    pub places: u8,
}

/// The three two-digit numbers of a word, if it has them with `separator` between.
#[inline(always)]
fn triple(word: u64, separator: u8) -> Option<[u64; 3]> {
    let digits = word ^ ZEROS ^ (u64::from(separator) * 0x0100_0001_0000);
    let is_triple =
        (digits | digits.wrapping_add(0x0606_0006_0600_0606)) & !0x0f0f_000f_0f00_0f0f == 0;
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8);
    is_triple.then_some([0, 24, 48].map(|shift| pairs >> shift & 0xff))
}

/// The inverse of [`triple`], for numbers under 100.
#[inline(always)]
fn spell_triple([a, b, c]: [u64; 3], separator: u8) -> [u8; 8] {
    let pairs = a | b << 24 | c << 48;
    let tens = (pairs * 103) >> 10 & 0x000f_0000_0f00_000f;
    (tens | (pairs - tens * 10) << 8 | ZEROS | (u64::from(separator) * 0x0100_0001_0000))
        .to_le_bytes()
}

/// Whether `yy-mm-dd` and a separator stand at `at`.
#[inline(always)]
fn is_date(text: &[u8], at: usize) -> bool {
    let dash = byte_at(text, at + 2);
    matches!(dash, b'-' | b'/' | b'.')
        && triple(word_at(text, at), dash).is_some()
        && matches!(byte_at(text, at + TRIPLE), b' ' | b'T' | b'_')
}

/// The end of what looks like a stamp at `at`: `hh:mm:ss`, perhaps with a date and a fraction.
#[inline(always)]
pub fn end(text: &[u8], at: usize) -> Option<usize> {
    let time = at + if is_date(text, at) { TRIPLE + 1 } else { 0 };
    triple(word_at(text, time), b':')?;
    let point = time + TRIPLE;
    let places = || digits_end(text, point + 1) - (point + 1);
    Some(match byte_at(text, point) {
        b'.' if (1..=MOST_PLACES).contains(&places()) => point + 1 + places(),
        b',' if places() == 3 => point + 4,
        _ => point,
    })
}

impl Stamp {
    /// The way in which `token` is written, if it is a stamp.
    pub fn of(token: &[u8]) -> Option<Self> {
        let (dash, joint) = if is_date(token, 0) { (token[2], token[TRIPLE]) } else { (0, 0) };
        let whole = Self { dash, joint, point: 0, places: 0 };
        let stamp = match *token.get(whole.len()..)? {
            [point, ref fraction @ ..] => {
                Self { point, places: fraction.len().min(MOST_PLACES) as u8, ..whole }
            }
            [] => whole,
        };
        stamp.parse(token, 0, token.len()).map(|_| stamp)
    }

    #[inline(always)]
    fn date_len(self) -> usize {
        if self.dash == 0 { 0 } else { TRIPLE + 1 }
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.date_len() + TRIPLE + usize::from(self.places) + usize::from(self.places > 0)
    }

    /// The number that [`write`](Self::write) turns into the `len` bytes at `at`, if there is one.
    #[inline(always)]
    pub fn parse(self, text: &[u8], at: usize, len: usize) -> Option<u64> {
        let mut days = 0;
        if self.dash != 0 {
            let [year, month @ 1..=12, day @ 1..=31] = triple(word_at(text, at), self.dash)? else {
                return None;
            };
            (byte_at(text, at + TRIPLE) == self.joint).then_some(())?;
            days = (year * 12 + month - 1) * 31 + day - 1;
        }
        let (at, places) = (at + self.date_len(), usize::from(self.places));
        let [hour @ ..24, minute @ ..60, second @ ..60] = triple(word_at(text, at), b':')? else {
            return None;
        };
        let mut value = days * SECONDS_A_DAY + (hour * 60 + minute) * 60 + second;
        if places > 0 {
            let (fraction, digits) = decimal::read_digits(text, at + TRIPLE + 1, places);
            (byte_at(text, at + TRIPLE) == self.point && digits == places).then_some(())?;
            value = value * POWERS[places] + fraction;
        }
        (len == self.len()).then_some(value)
    }

    /// Writes `value`, and returns the length. Years and hours wrap round.
    #[inline(always)]
    pub fn write(self, value: u64, out: &mut [u8; decimal::ROOM]) -> usize {
        let (at, places) = (self.date_len(), usize::from(self.places).min(MOST_PLACES));
        let (seconds, fraction) = decimal::divide(value, places);
        let (days, time) = (seconds / SECONDS_A_DAY, seconds % SECONDS_A_DAY);
        if self.dash != 0 {
            let day = (days % (100 * 372)) as u32;
            let date = [day / 372, day / 31 % 12 + 1, day % 31 + 1].map(u64::from);
            out[..TRIPLE].copy_from_slice(&spell_triple(date, self.dash));
            out[TRIPLE] = self.joint;
        }
        let time = time as u32;
        let time = [time / 3600, time / 60 % 60, time % 60].map(u64::from);
        out[at..at + TRIPLE].copy_from_slice(&spell_triple(time, b':'));
        if places > 0 {
            out[at + TRIPLE] = self.point;
            decimal::write_fraction(fraction, places, &mut out[at + TRIPLE + 1..]);
        }
        self.len()
    }
}
