//! Exponential Golomb codes. With no low bits, this is Elias's gamma code of `value + 1`.
//!
//! Take `value + 2^low_bits`. The code is a zero for each bit that it has beyond `low_bits + 1`,
//! then its top bit, then its other bits as one field. With one low bit, in the order of reading:
//!
//! ```text
//! 0: 1 0      1: 1 1      2: 0 1 00      5: 0 1 11      6: 0 0 1 000
//! ```

use super::{BitReader, BitWriter};

/// So many zeros spell a number that is too large for any field, so a reader counts no further.
const MAX_ZEROS: u32 = 25;

/// Appends `value`, which is at most 2^24.
#[inline]
pub fn put(bits: &mut BitWriter, value: u32, low_bits: u32) {
    let value = u64::from(value) + (1 << low_bits);
    let (width, zeros) = (value.ilog2(), value.ilog2() - low_bits);
    bits.put(((value ^ 1 << width) << 1 | 1) << zeros, zeros + 1 + width);
}

/// Takes what [`put`] wrote. The caller checks its range.
#[inline]
pub fn take(bits: &mut BitReader, low_bits: u32) -> u64 {
    take_short(bits, low_bits, MAX_ZEROS)
}

/// The same for a field that `max_zeros` already put out of range.
#[inline]
pub fn take_short(bits: &mut BitReader, low_bits: u32, max_zeros: u32) -> u64 {
    let zeros = bits.peek().trailing_zeros().min(max_zeros);
    bits.skip(zeros + 1);
    (1 << (zeros + low_bits) | bits.take(zeros + low_bits)) - (1 << low_bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_spelled_as_documented_and_read_back() {
        let (values, mut bytes) = ([0, 1, 2, 5, 1 << 24], Vec::new());
        let mut writer = BitWriter::new(&mut bytes);
        values.iter().for_each(|&value| put(&mut writer, value, 1));
        writer.finish();
        assert_eq!(bytes[..2], [0b0010_1101, 0b0000_1110]);
        let mut reader = BitReader::new(&bytes);
        assert_eq!(values.map(|_| take(&mut reader, 1) as u32), values);
    }
}
