//! The fields that every layer of the format is written in, and what can be wrong with them.

#![forbid(unsafe_code)]

mod bits;
mod damage;
pub mod golomb;
pub mod message_bits;

use alloc::vec::Vec;
use core::ops::RangeInclusive;

pub use bits::{BitReader, BitWriter, peek_bits};
pub use damage::Damage;

/// Appends `value` in LEB128: seven bits a byte, lowest first, the top bit set on all but the last.
pub fn put_varint(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends `bytes` behind their length.
pub fn put_sized(out: &mut Vec<u8>, bytes: &[u8]) {
    put_varint(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Of two codings of the same content, from `first` and from `second` on, leaves the shorter.
/// Returns whether that is the second.
pub fn keep_shorter(out: &mut Vec<u8>, first: usize, second: usize) -> bool {
    let second_wins = out.len() - second < second - first;
    out.drain(if second_wins { first..second } else { second..out.len() });
    second_wins
}

/// Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ...
#[inline]
pub fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
#[inline]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Passes `value` on if it lies in `range`.
#[inline]
pub fn check_range(
    field: &'static str,
    value: u64,
    range: RangeInclusive<usize>,
) -> Result<usize, Damage> {
    let (min, max) = (*range.start() as u64, *range.end() as u64);
    if (min..=max).contains(&value) {
        Ok(value as usize)
    } else {
        Err(Damage::OutOfRange { field, value, min, max })
    }
}

/// Checks that a size found while decoding is the one that was declared.
#[inline]
pub fn check_size(field: &'static str, declared: usize, actual: usize) -> Result<(), Damage> {
    if declared == actual {
        Ok(())
    } else {
        Err(Damage::SizeMismatch { field, declared: declared as u64, actual: actual as u64 })
    }
}

/// Checks that a section of `bytes` is whole rows of `row_bytes`, and returns how many.
pub fn check_rows(bytes: usize, row_bytes: usize) -> Result<usize, Damage> {
    match bytes % row_bytes {
        0 => Ok(bytes / row_bytes),
        _ => Err(Damage::RaggedSection { bytes: bytes as u64, row_bytes: row_bytes as u64 }),
    }
}

/// Takes fields off the front of untrusted bytes. Each call names its field, for the error.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
}

impl<'a> Reader<'a> {
    /// A reader at the start of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// The bytes not yet taken.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Takes `len` bytes.
    pub fn bytes(&mut self, field: &'static str, len: usize) -> Result<&'a [u8], Damage> {
        self.rest.split_off(..len).ok_or(Damage::Overrun { field })
    }

    /// Takes one byte.
    pub fn byte(&mut self, field: &'static str) -> Result<u8, Damage> {
        Ok(self.bytes(field, 1)?[0])
    }

    /// Takes a varint, which must be the shortest spelling of a 64-bit number.
    pub fn varint(&mut self, field: &'static str) -> Result<u64, Damage> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte(field)?;
            if (byte == 0 && shift > 0) || (byte > 1 && shift == 63) {
                break;
            }
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(Damage::MalformedNumber { field })
    }

    /// Takes a varint that must lie in `range`.
    pub fn varint_in(
        &mut self,
        field: &'static str,
        range: RangeInclusive<usize>,
    ) -> Result<usize, Damage> {
        check_range(field, self.varint(field)?, range)
    }

    /// Takes what [`put_sized`] wrote.
    pub fn sized(&mut self, field: &'static str) -> Result<&'a [u8], Damage> {
        let len = self.varint(field)?;
        self.bytes(field, usize::try_from(len).unwrap_or(usize::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn varints_round_trip_at_every_length() {
        for value in (0..64).flat_map(|bit| [1 << bit, u64::MAX >> bit, (1 << bit) - 1]) {
            let mut bytes = Vec::new();
            put_varint(&mut bytes, value);
            let mut reader = Reader::new(&bytes);
            assert_eq!(reader.varint("n"), Ok(value));
            assert!(reader.rest().is_empty());
        }
    }

    #[test]
    fn a_varint_has_one_spelling() {
        let malformed = Err(Damage::MalformedNumber { field: "n" });
        assert_eq!(Reader::new(&[0x81, 0]).varint("n"), malformed);
        assert_eq!(Reader::new(&[0xff; 10]).varint("n"), malformed);
        assert_eq!(Reader::new(&[0x81]).varint("n"), Err(Damage::Overrun { field: "n" }));
    }

    #[test]
    fn zigzag_orders_by_magnitude() {
        assert_eq!([0, -1, 1, i64::MIN].map(zigzag), [0, 1, 2, u64::MAX]);
        assert_eq!([0, 1, 2, u64::MAX].map(unzigzag), [0, -1, 1, i64::MIN]);
    }
}
