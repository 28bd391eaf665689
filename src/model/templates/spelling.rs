//! The ways to write a number, and how the encoder finds the one that a field uses.

use super::bytes::Span;
use super::decimal::{self, Decimal, ROOM, Written};
use super::hex::{self, Hex};
use super::stamp::{self, Stamp};
use crate::cpu::{Cpu, run};
use crate::wire::{Damage, Reader};

/// The tokens on which a spelling is chosen.
const SAMPLE: usize = 64;
/// A field is one of numbers if no more than one token in this many is an exception.
const TOKENS_AN_EXCEPTION: usize = 6;

/// How the numbers of a field are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    Decimal(Decimal),
    Hex(Hex),
    Stamp(Stamp),
}

impl Spelling {
    /// Turns `tokens` into `values`, if some spelling suits nearly all of them. Lists the others in
    /// `exceptions`; each has the value before it.
    pub fn read_all(
        cpu: Cpu,
        text: &[u8],
        tokens: &[Span],
        values: &mut [u64],
        exceptions: &mut Vec<u32>,
    ) -> Option<Self> {
        let sample = tokens.iter().step_by(tokens.len().div_ceil(SAMPLE) | 1);
        let mut batch = Batch { tokens, values, exceptions };
        if let Some(stamp) = Stamp::of(tokens[tokens.len() / 2].of(text)) {
            let fits = run!(cpu, || batch.parse(
                #[inline(always)]
                |token| stamp.parse(text, token.start(), token.len())
            ));
            return fits.then_some(Self::Stamp(stamp));
        }
        let could_be_number = |token: &Span| {
            matches!(token.of(text), [b'-' | b'0'..=b'9' | b'A'..=b'F' | b'a'..=b'f', ..])
        };
        if !sample.clone().take(3).any(could_be_number) {
            return None;
        }
        let numbers: Vec<_> =
            sample.clone().map(|token| Written::read(text, token.start(), token.len())).collect();
        if let Some(decimal) = Decimal::fit(&numbers)
            && run!(cpu, || batch.parse(
                #[inline(always)]
                |token| decimal.parse(text, token.start(), token.len())
            ))
        {
            return Some(Self::Decimal(decimal));
        }
        let hex = Hex::fit(sample.map(|token| token.of(text)))?;
        batch.parse(|token| hex.parse(token.of(text))).then_some(Self::Hex(hex))
    }

    /// Writes `value`, and returns the length.
    #[inline(always)]
    pub fn write(self, value: u64, out: &mut [u8; ROOM]) -> usize {
        match self {
            Self::Decimal(decimal) => decimal.write(value, out),
            Self::Hex(hex) => hex.write(value, out),
            Self::Stamp(stamp) => stamp.write(value, out),
        }
    }

    /// Appends its kind, which is never 0, and its fields.
    pub fn put(self, out: &mut Vec<u8>) {
        match self {
            Self::Decimal(Decimal { padded, places, kept }) => {
                out.extend([1, padded, places, kept])
            }
            Self::Hex(Hex { padded, is_upper }) => out.extend([2, padded, is_upper.into()]),
            Self::Stamp(Stamp { dash, joint, point, places }) => {
                out.extend([3, dash, joint, point, places])
            }
        }
    }

    /// Takes the fields that follow `kind`.
    pub fn take(kind: u8, input: &mut Reader) -> Result<Self, Damage> {
        Ok(match kind {
            1 => {
                let padded = input.varint_in("fewest digits", 1..=decimal::MOST_PADDED)? as u8;
                let places = input.varint_in("place count", 0..=decimal::MOST_PLACES)?;
                let kept = input.varint_in("fewest places", 0..=places)? as u8;
                Self::Decimal(Decimal { padded, places: places as u8, kept })
            }
            2 => Self::Hex(Hex {
                padded: input.varint_in("fewest digits", 1..=hex::MOST_DIGITS)? as u8,
                is_upper: input.varint_in("letter case", 0..=1)? == 1,
            }),
            3 => Self::Stamp(Stamp {
                dash: input.byte("dash")?,
                joint: input.byte("joint")?,
                point: input.byte("decimal point")?,
                places: input.varint_in("place count", 0..=stamp::MOST_PLACES)? as u8,
            }),
            tag => return Err(Damage::UnknownTag { field: "field kind", tag }),
        })
    }
}

/// The tokens of a field, and where what they parse to goes.
struct Batch<'a> {
    tokens: &'a [Span],
    values: &'a mut [u64],
    exceptions: &'a mut Vec<u32>,
}

impl Batch<'_> {
    /// Gives up, with no exceptions listed, as soon as they are too many.
    #[inline(always)]
    fn parse(&mut self, parse: impl Fn(Span) -> Option<u64>) -> bool {
        /// Exceptions may crowd at the start by so many.
        const LEEWAY: usize = 8;
        let (mut value, count) = (0, self.tokens.len());
        for (nth, (slot, &token)) in self.values.iter_mut().zip(self.tokens).enumerate() {
            match parse(token) {
                Some(parsed) => value = parsed,
                None if self.exceptions.len()
                    < (nth / 2 + LEEWAY).min(count / TOKENS_AN_EXCEPTION) =>
                {
                    self.exceptions.push(nth as u32);
                }
                None => {
                    self.exceptions.clear();
                    return false;
                }
            }
            *slot = value;
        }
        true
    }
}
