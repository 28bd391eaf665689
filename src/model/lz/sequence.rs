//! What the parsers find, and the tools that they all look with.

use std::hint::select_unpredictable as select;

use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH, RECENT};

/// Some literals, then a copy of `length` bytes from `offset` bytes back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sequence {
    pub literals: u32,
    pub length: u32,
    pub offset: u32,
}

/// A repeat of earlier bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Match {
    pub length: usize,
    pub offset: usize,
}

/// The last three offsets, the latest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Recent(pub [u32; RECENT]);

impl Recent {
    pub const INITIAL: Self = Self([1, 4, 8]);

    /// The place of `offset`, or `RECENT` if it has none.
    #[inline(always)]
    pub fn place_of(self, offset: u32) -> usize {
        let [a, b, c] = self.0;
        select(offset == a, 0, select(offset == b, 1, select(offset == c, 2, RECENT)))
    }

    /// Puts `offset`, which was at `place` or is new, in front.
    #[inline(always)]
    pub fn promoted(self, place: usize, offset: u32) -> Self {
        let [a, b, c] = self.0;
        Self([offset, select(place >= 1, a, b), select(place >= 2, b, c)])
    }

    /// Puts `offset` in front, wherever it was.
    #[inline(always)]
    pub fn after(self, offset: u32) -> Self {
        self.promoted(self.place_of(offset), offset)
    }
}

#[inline(always)]
pub fn token(literals: usize, length: usize) -> u8 {
    ((length - MIN_MATCH).min(LONG_MATCH) << 3 | literals.min(LONG_LITERALS)) as u8
}

/// The symbol for an offset at `place` among the recent ones, its raw bits, and their number.
#[inline(always)]
pub fn offset_code(place: usize, offset: u32) -> (u8, u32, u32) {
    let value = offset + 7;
    let raw_len = (value | 8).ilog2() - 3;
    let new = ((raw_len + 1) << 3 | value & 7, value >> 3 ^ 1 << raw_len, raw_len);
    let is_new = place == RECENT;
    (select(is_new, new.0 as u8, place as u8), select(is_new, new.1, 0), select(is_new, new.2, 0))
}

/// The eight bytes at `at`.
#[inline(always)]
pub fn word_at(bytes: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(bytes[at..at + 8].try_into().unwrap_or_default())
}

/// A hash of the first `BYTES` bytes of `word`, `bits` wide.
#[inline(always)]
pub fn hash<const BYTES: u32>(word: u64, bits: u32) -> usize {
    (word.wrapping_mul(0x9e37_79b9_7f4a_7c15 << (64 - 8 * BYTES)) >> (64 - bits)) as usize
}

/// How many bytes from `at` on repeat those from `earlier` on.
#[inline(always)]
pub fn common_length(bytes: &[u8], earlier: usize, at: usize) -> usize {
    let mut length = 0;
    while at + length + 8 <= bytes.len() {
        let difference = word_at(bytes, earlier + length) ^ word_at(bytes, at + length);
        if difference != 0 {
            return length + difference.trailing_zeros() as usize / 8;
        }
        length += 8;
    }
    let tail = bytes[at + length..].iter().zip(&bytes[earlier + length..]);
    length + tail.take_while(|(a, b)| a == b).count()
}

/// Records a match at `at`, first grown backwards over the literals since `anchor`.
/// Returns where it ends.
#[inline(always)]
pub fn push_match(
    bytes: &[u8],
    (anchor, mut at): (usize, usize),
    Match { length, offset }: Match,
    sequences: &mut Vec<Sequence>,
) -> usize {
    let end = at + length;
    while at > anchor.max(offset) && bytes[at - 1] == bytes[at - 1 - offset] {
        at -= 1;
    }
    let (literals, length) = ((at - anchor) as u32, (end - at) as u32);
    sequences.push(Sequence { literals, length, offset: offset as u32 });
    end
}

/// An empty table of positions, with about one slot for each of `len` bytes up to `2^max_bits`.
pub fn reset_table(table: &mut Vec<u32>, len: usize, max_bits: u32) -> u32 {
    let bits = (len.max(256).ilog2() + 1).min(max_bits);
    table.clear();
    table.resize(1 << bits, 0);
    bits
}
