//! Modes: the sets of bit strings with which a tree's output may begin.

use alloc::vec::Vec;
use core::fmt;

use super::{Bits, bits_of};

/// The longest decoding delay, in bits.
pub const MAX_DELAY: u32 = 6;

/// A basic mode, held as the set of six-bit strings that extend its members.
///
/// Read as binary fractions, those strings are the 64 equal *cells* of the unit interval. The mode
/// `{011, 10}` is cells 24 to 47, the interval `[3/8, 3/4)`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Mode(u64);

impl Mode {
    /// The mode `{λ}`, which allows any bits.
    pub const FULL: Self = Self(u64::MAX);

    /// The mode whose cell `i` is bit `i` of `cells`, if it is basic: it must hold a string that
    /// starts with 0 and one that starts with 1.
    pub fn from_cells(cells: u64) -> Option<Self> {
        (cells as u32 != 0 && cells >> 32 != 0).then_some(Self(cells))
    }

    /// The continuous mode `(k1, k2)`: the interval `[k1 / 2^delay, 1 - k2 / 2^delay)`.
    /// Both margins must be below `2^(delay - 1)`.
    pub fn continuous(delay: u32, k1: u32, k2: u32) -> Option<Self> {
        if !(1..=MAX_DELAY).contains(&delay) || k1.max(k2) >= 1 << (delay - 1) {
            return None;
        }
        let scale = MAX_DELAY - delay;
        Self::from_cells((u64::MAX << (k1 << scale)) & (u64::MAX >> (k2 << scale)))
    }

    /// The cells, the lowest in bit 0.
    pub fn cells(self) -> u64 {
        self.0
    }

    /// Whether the six-bit string `cell` starts with a member of the mode.
    pub fn contains(self, cell: u32) -> bool {
        self.0 >> (cell % 64) & 1 == 1
    }

    /// The mode with every bit flipped.
    pub fn mirrored(self) -> Self {
        Self(self.0.reverse_bits())
    }

    /// The members as `(value, length)`, in lexicographic order and with full subtrees cut off.
    pub fn queries(self) -> impl Iterator<Item = (u32, u32)> {
        let mut rest = self.0;
        core::iter::from_fn(move || {
            let start = (rest != 0).then(|| rest.trailing_zeros())?;
            let run = (rest >> start).trailing_ones();
            let size_log = run.ilog2().min(start.trailing_zeros());
            rest &= !(u64::MAX >> (64 - (1 << size_log)) << start);
            Some((start >> size_log, MAX_DELAY - size_log))
        })
    }

    /// The length of the longest member.
    pub fn delay(self) -> u32 {
        self.queries().map(|(_, len)| len).max().unwrap_or(0)
    }

    /// The termination codeword as `(value, length)`: the first of the shortest members.
    pub fn termination(self) -> (u32, u32) {
        self.queries().min_by_key(|&(_, len)| len).unwrap_or((0, 0))
    }

    /// The members as bit strings.
    pub fn words(self) -> Vec<Bits> {
        let word = |(value, len)| bits_of(u64::from(value), len);
        self.queries().map(word).collect()
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, (value, len)) in self.queries().enumerate() {
            f.write_str(if i == 0 { "" } else { ", " })?;
            match len as usize {
                0 => f.write_str("λ")?,
                len => write!(f, "{value:0len$b}")?,
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{self}}}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn continuous_modes_reduce_to_their_shortest_words() {
        let mode = Mode::continuous(3, 3, 2).unwrap();
        assert_eq!(mode.to_string(), "011, 10");
        assert_eq!(mode.mirrored().to_string(), "01, 100");
        assert_eq!((mode.delay(), mode.termination()), (3, (0b10, 2)));
        assert_eq!(Mode::continuous(6, 0, 0).unwrap().to_string(), "λ");
    }

    #[test]
    fn a_mode_must_reach_into_both_halves() {
        assert_eq!(Mode::continuous(3, 4, 0), None);
        assert_eq!(Mode::from_cells(0xffff), None);
    }
}
