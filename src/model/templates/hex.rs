//! Hexadecimal numbers, such as addresses and the positions in a write-ahead log.

use super::decimal::ROOM;

/// The most digits.
pub const MOST_DIGITS: usize = 16;

/// How to write a number in hexadecimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hex {
    /// Zeros pad it to this many digits, which is at least 1.
    pub padded: u8,
    pub is_upper: bool,
}

impl Hex {
    /// The spelling that the first of `tokens` with a letter, and with a leading zero, suggest.
    pub fn fit<'a>(mut tokens: impl Iterator<Item = &'a [u8]> + Clone) -> Option<Self> {
        let letter = tokens.clone().flatten().find(|byte| !byte.is_ascii_digit())?;
        let padded = tokens.find(|token| token.starts_with(b"0")).map_or(1, <[u8]>::len);
        (letter.is_ascii_hexdigit() && padded <= MOST_DIGITS)
            .then_some(Self { padded: padded as u8, is_upper: letter.is_ascii_uppercase() })
    }

    #[inline(always)]
    fn ten(self) -> u8 {
        if self.is_upper { b'A' } else { b'a' }
    }

    /// The number that [`write`](Self::write) turns into `token`, if there is one.
    #[inline(always)]
    pub fn parse(self, token: &[u8]) -> Option<u64> {
        let padded = usize::from(self.padded);
        let (mut value, mut fits) = (0, (padded..=MOST_DIGITS).contains(&token.len()));
        for &byte in token.iter().take(MOST_DIGITS) {
            let (digit, letter) = (byte.wrapping_sub(b'0'), byte.wrapping_sub(self.ten()));
            fits &= (digit < 10) | (letter < 6);
            value = value << 4 | u64::from((byte & 15) + 9 * (byte >> 6 & 1));
        }
        (fits && (token.len() == padded || token[0] != b'0')).then_some(value)
    }

    /// Writes `value`, and returns the length.
    #[inline(always)]
    pub fn write(self, value: u64, out: &mut [u8; ROOM]) -> usize {
        let len = (MOST_DIGITS - value.leading_zeros() as usize / 4).max(self.padded.into());
        let value = value << (4 * (MOST_DIGITS - len));
        for (half, out) in [value >> 32, value & 0xffff_ffff].into_iter().zip(out.as_chunks_mut().0)
        {
            let fours = (half | half << 16) & 0x0000_ffff_0000_ffff;
            let twos = (fours | fours << 8) & 0x00ff_00ff_00ff_00ff;
            let ones = (twos | twos << 4) & 0x0f0f_0f0f_0f0f_0f0f;
            let letters = (ones + 0x0606_0606_0606_0606) >> 4 & 0x0101_0101_0101_0101;
            *out = (ones + 0x3030_3030_3030_3030 + letters * u64::from(self.ten() - b'9' - 1))
                .to_be_bytes();
        }
        len
    }
}
