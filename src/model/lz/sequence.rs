//! Sequences, and the symbols that stand for them.

use std::hint::select_unpredictable as select;

use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH, RECENT};

/// Some literals, then a copy of `length` bytes from `offset` bytes back.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Sequence {
    pub literals: u32,
    pub length: u32,
    pub offset: u32,
}

/// The last three offsets, the latest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Recent(pub [u32; RECENT]);

impl Recent {
    pub const INITIAL: Self = Self([1, 4, 8]);
    /// Parsers start no earlier in the window, so that every recent offset is within it.
    pub const FIRST_POSITION: usize = 8;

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
pub fn token(literals: u32, length: u32) -> u8 {
    ((length - MIN_MATCH as u32).min(LONG_MATCH as u32) << 3 | literals.min(LONG_LITERALS as u32))
        as u8
}

/// One number for an offset at `place` among the recent ones: the place, or from 8 on a new offset.
#[inline(always)]
pub fn offset_value(place: usize, offset: u32) -> u32 {
    select(place == RECENT, offset + 7, place as u32)
}

/// The symbol for an offset's value, its raw bits, and their number.
#[inline(always)]
pub fn offset_code(value: u32) -> (u8, u32, u32) {
    // A float's exponent is a logarithm that vectorises.
    let raw_len = (((value >> 3 | 1) as i32 as f32).to_bits() >> 23) - 127;
    let class = raw_len + u32::from(value >= 8);
    ((class << 3 | value & 7) as u8, value >> 3 & !(u32::MAX << raw_len), raw_len)
}

/// Enough for any offset in a window.
pub const OFFSET_SYMBOLS: u8 = 8 * 23;

/// For each offset symbol, the offset when its raw bits are zero, and their number.
static OFFSET_CODES: [(u32, u32); 256] = {
    let mut codes = [(0, 0); 256];
    let mut symbol = 8;
    while symbol < OFFSET_SYMBOLS as u32 {
        let raw_len = symbol / 8 - 1;
        codes[symbol as usize] = ((8 << raw_len) + symbol % 8 - 7, raw_len);
        symbol += 1;
    }
    codes
};

/// The inverse of [`offset_code`]: the offset that `symbol` and the first of `bits` stand for, which
/// goes to the front, and how many bits it took.
#[inline(always)]
pub fn read_offset(symbol: u8, bits: u32, recent: &mut Recent) -> (u32, usize) {
    let (place, [a, b, c]) = (usize::from(symbol), recent.0);
    let (base, raw_len) = OFFSET_CODES[place];
    let new = base + 8 * (bits & !(u32::MAX << raw_len));
    let offset = select(place == 0, a, select(place == 1, b, select(place < RECENT, c, new)));
    *recent = recent.promoted(place, offset);
    (offset, raw_len as usize)
}
