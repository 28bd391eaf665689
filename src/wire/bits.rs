//! Raw bit fields, packed from the least significant bit of each byte upwards.

use alloc::vec::Vec;

/// At least 57 bits of `bytes` from bit `position` on. Bits past the end read as zero.
#[inline(always)]
pub fn peek_bits(bytes: &[u8], position: usize) -> u64 {
    #[cold]
    fn padded(tail: &[u8]) -> u64 {
        tail.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
    }
    let start = position / 8;
    let word = match bytes.get(start..start + 8).and_then(|word| word.first_chunk()) {
        Some(word) => u64::from_le_bytes(*word),
        None => padded(bytes.get(start..).unwrap_or_default()),
    };
    word >> (position % 8)
}

/// Appends bit fields to a vector, without a branch that depends on their widths.
#[derive(Debug)]
pub struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    /// What `out` held. Owning it lets its address and length stay in registers.
    bytes: Vec<u8>,
    /// The byte in which `pending` begins. `bytes` is kept longer, for whole-word stores.
    end: usize,
    pending: u64,
    pending_len: u32,
}

impl<'a> BitWriter<'a> {
    /// A writer that appends to `out`, once it is finished.
    #[inline]
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { end: out.len(), bytes: core::mem::take(out), out, pending: 0, pending_len: 0 }
    }

    /// Appends `value`, which must fit in `len` bits; `len` is at most 56.
    #[inline(always)]
    pub fn put(&mut self, value: u64, len: u32) {
        #[cold]
        fn grown(mut bytes: Vec<u8>, end: usize) -> Vec<u8> {
            bytes.resize(end + 1024, 0);
            bytes
        }
        debug_assert!(len <= 56 && value >> len == 0);
        if self.bytes.len() < self.end + 8 {
            self.bytes = grown(core::mem::take(&mut self.bytes), self.end);
        }
        self.pending |= value << self.pending_len;
        self.pending_len += len;
        self.bytes[self.end..self.end + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.end += self.pending_len as usize / 8;
        self.pending >>= self.pending_len & !7;
        self.pending_len &= 7;
    }

    /// Appends several `(value, len)` of up to 64 bits each: with one store, if together they fit.
    #[inline(always)]
    pub fn put_all<const N: usize>(&mut self, fields: [(u64, u32); N]) {
        let (mut joined, mut joined_len) = (0, 0);
        for (value, len) in fields {
            joined |= value.wrapping_shl(joined_len);
            joined_len += len;
        }
        if joined_len <= 56 {
            return self.put(joined, joined_len);
        }
        for (value, len) in fields {
            self.put(value & 0xffff_ffff, len.min(32));
            self.put(value >> 32, len.saturating_sub(32));
        }
    }

    /// Pads the last byte with zeros.
    #[inline]
    pub fn finish(mut self) {
        self.bytes.truncate(self.end + usize::from(self.pending_len > 0));
        *self.out = self.bytes;
    }
}

/// Reads what a [`BitWriter`] wrote. Bits past the end read as zero, so a loop needs no checks:
/// compare [`BitReader::bytes_used`] with the input's length once, at the end.
#[derive(Clone, Debug)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// A reader at the first bit of `bytes`.
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// At least the next 57 bits.
    #[inline(always)]
    pub fn peek(&self) -> u64 {
        peek_bits(self.bytes, self.position)
    }

    /// The bytes from that of the next bit on, and the place of that bit in the first.
    #[inline(always)]
    #[cfg(target_arch = "x86_64")]
    pub fn ahead(&self) -> (&'a [u8], usize) {
        (self.bytes.get(self.position / 8..).unwrap_or_default(), self.position % 8)
    }

    /// Moves on by `len` bits.
    #[inline(always)]
    pub fn skip(&mut self, len: u32) {
        self.position += len as usize;
    }

    /// Takes `len` bits, at most 56.
    #[inline(always)]
    pub fn take(&mut self, len: u32) -> u64 {
        let value = self.peek() & ((1 << len) - 1);
        self.skip(len);
        value
    }

    /// How many bytes the bits taken so far reach into.
    #[inline]
    pub fn bytes_used(&self) -> usize {
        self.position.div_ceil(8)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::property;

    #[test]
    fn fields_of_any_width_round_trip() {
        let field = (any::<u64>(), 0..=56u32).prop_map(|(value, len)| (value % (1 << len), len));
        proptest!(property(50), |(fields in prop::collection::vec(field, 0..200))| check(&fields));
    }

    fn check(fields: &[(u64, u32)]) {
        let mut bytes = vec![0xaa];
        let mut writer = BitWriter::new(&mut bytes);
        fields.iter().for_each(|&(value, len)| writer.put(value, len));
        writer.finish();

        let mut reader = BitReader::new(&bytes[1..]);
        assert!(fields.iter().all(|&(value, len)| reader.take(len) == value));
        assert_eq!(reader.bytes_used(), bytes.len() - 1);
        assert_eq!(reader.take(56), 0);
    }
}
