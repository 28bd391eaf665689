//! The kinds of token, and where one of each kind ends.

use super::bytes::{byte_at, piece_at, word_at};
use super::{decimal, stamp};
use crate::cpu::equal_places;

/// What a slot of a template takes from the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    /// Bytes up to a blank or a comma, or to the byte that follows the slot.
    Word {
        until: u8,
    },
    /// The same with blanks: a string, or the rest of a line.
    Phrase {
        until: u8,
    },
    Number,
    /// A number and the blanks before it, which together have this width.
    Padded {
        width: u8,
    },
    /// A number without its [noise](noise_start)...
    Clean,
    /// ...and the noise, which may be empty.
    Noise,
    Stamp {
        len: u8,
    },
}

impl Token {
    /// The bytes below this one stand for tokens in a skeleton, and so are never fixed text.
    pub const MARKERS: u8 = 7;

    /// How a skeleton shows it.
    pub fn marker(self) -> [u8; 2] {
        match self {
            Self::Word { until } => [0, until],
            Self::Phrase { until } => [1, until],
            Self::Number => [2, 0],
            Self::Padded { width } => [3, width],
            Self::Clean => [4, 0],
            Self::Noise => [5, 0],
            Self::Stamp { len } => [6, len],
        }
    }

    /// Where a token of this kind that is expected at `at` starts and ends, if there is one.
    #[inline(always)]
    pub fn find(self, text: &[u8], at: usize) -> Option<(usize, usize)> {
        let (end, fits) = match self {
            Self::Word { until } => {
                let end = first_of(text, at, [until, b' ', b'\t', b',', b'\n']);
                (padding_end(text, end), end > at)
            }
            Self::Phrase { until } => {
                let mut end = first_of(text, at, [until, b'\n']);
                while end > at && piece_at(text, end - 1) == Some(b"\\\"") {
                    end = first_of(text, end + 1, [until, b'\n']);
                }
                (end, true)
            }
            Self::Number => {
                let end = number_end(text, at)?;
                (end, noise_start(text, at, end) == end)
            }
            Self::Padded { width } => {
                let end = at + usize::from(width);
                let start =
                    at + text.get(at..end)?.iter().take_while(|&&byte| byte == b' ').count();
                return (number_end(text, start)? == end).then_some((start, end));
            }
            Self::Clean => (noise_start(text, at, number_end(text, at)?), true),
            Self::Noise => (digits_end(text, at + usize::from(byte_at(text, at) == b'.')), true),
            Self::Stamp { len } => {
                (at + usize::from(len), stamp::end(text, at)? == at + usize::from(len))
            }
        };
        fits.then_some((at, end))
    }
}

/// The first of `bytes` from `at` on, or the end of the text.
#[inline(always)]
fn first_of<const N: usize>(text: &[u8], mut at: usize, bytes: [u8; N]) -> usize {
    while let Some(piece) = piece_at(text, at) {
        let mut found = 0;
        for byte in bytes {
            found |= equal_places(piece, &[byte; 16]);
        }
        if found != 0 {
            return at + found.trailing_zeros() as usize;
        }
        at += piece.len();
    }
    at + text[at..].iter().take_while(|byte| !bytes.contains(byte)).count()
}

/// A word in a column that is aligned on the left takes the blanks behind it, but for the last.
#[inline(always)]
pub fn padding_end(text: &[u8], mut end: usize) -> usize {
    while piece_at(text, end) == Some(b"  ") {
        end += 1;
    }
    end
}

/// The end of the digits at `at`.
#[inline(always)]
pub fn digits_end(text: &[u8], mut at: usize) -> usize {
    loop {
        let digits = decimal::leading_digits(word_at(text, at));
        at += digits;
        if digits < 8 {
            return at;
        }
    }
}

/// The end of the number at `start`, with any sign and fraction.
#[inline(always)]
pub fn number_end(text: &[u8], start: usize) -> Option<usize> {
    let mut point = digits_end(text, start);
    if point == start {
        point =
            if byte_at(text, start) == b'-' { digits_end(text, start + 1) } else { return None };
        if point == start + 1 {
            return None;
        }
    }
    Some(match piece_at(text, point) {
        Some([b'.', b'0'..=b'9']) => digits_end(text, point + 1),
        _ => point,
    })
}

/// Where the *noise* of a number starts, or else its end.
///
/// A short decimal that has been through a binary float comes out as `66.829726999999991` or
/// `0.30000000000000004`. The run of nines or zeros and what follows has only a few spellings, and
/// the part before it changes in small steps. So the two are best apart.
#[inline(always)]
pub fn noise_start(text: &[u8], start: usize, end: usize) -> usize {
    /// The last digits of such a number, which are anything.
    const LAST: usize = 4;
    /// The shortest run before those.
    const RUN: u32 = 4;
    /// The fewest bytes in such a number.
    const SHORTEST: usize = 15;
    if end - start < SHORTEST {
        return end;
    }
    let before = word_at(text, end - LAST - 8);
    let filler = (before >> 56) as u8;
    let run = (before ^ u64::from_le_bytes([filler; 8])).leading_zeros() / 8;
    let mut noise = end - LAST - run as usize;
    if !matches!(filler, b'0' | b'9') || run < RUN || digits_end(text, start + 1) >= noise {
        return end;
    }
    while text[noise - 1] == b'0' {
        noise -= 1;
    }
    noise - usize::from(text[noise - 1] == b'.')
}
