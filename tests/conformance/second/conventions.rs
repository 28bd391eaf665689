//! `spec/README.md`: numbers, varints, zigzag and bit fields; and the checksum that two pages share.

use super::{Result, require};

/// The bytes of a container that are still unread.
pub struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    pub fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        let (taken, rest) = self.0.split_at_checked(count).ok_or("field past the end")?;
        self.0 = rest;
        Ok(taken)
    }

    pub fn rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub fn varint(&mut self) -> Result<u64> {
        let mut value = 0u128;
        for place in 0..10 {
            let byte = self.byte()?;
            value |= u128::from(byte & 0x7f) << (7 * place);
            if byte < 0x80 {
                require(place == 0 || byte != 0, "varint not shortest")?;
                return u64::try_from(value).map_err(|_| "varint too large");
            }
        }
        Err("varint too large")
    }

    /// A varint from `least` to `most`.
    pub fn within(&mut self, least: usize, most: usize, refusal: &'static str) -> Result<usize> {
        let value = usize::try_from(self.varint()?).map_err(|_| refusal)?;
        require((least..=most).contains(&value), refusal)?;
        Ok(value)
    }

    /// As many bytes as a varint before them says.
    pub fn sized(&mut self) -> Result<&'a [u8]> {
        let size = self.within(0, usize::MAX, "field past the end")?;
        self.take(size)
    }
}

/// Reads bit fields, taking each byte from the input when a field first reaches into it.
pub struct Fields<'i, 'a> {
    input: &'i mut Input<'a>,
    byte: u8,
    used: usize,
}

impl<'i, 'a> Fields<'i, 'a> {
    pub fn new(input: &'i mut Input<'a>) -> Self {
        Self { input, byte: 0, used: 8 }
    }

    pub fn read(&mut self, bits: usize) -> Result<u64> {
        let mut value = 0;
        for place in 0..bits {
            if self.used == 8 {
                (self.byte, self.used) = (self.input.byte()?, 0);
            }
            value |= u64::from(self.byte >> self.used & 1) << place;
            self.used += 1;
        }
        Ok(value)
    }
}

pub fn varint_bytes(mut value: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

pub fn unzigzag(value: u64) -> i64 {
    let half = (value / 2) as i64;
    if value.is_multiple_of(2) { half } else { -half - 1 }
}

pub fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}

pub fn crc32(bytes: &[u8]) -> u32 {
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
        }
    }
    !crc
}
