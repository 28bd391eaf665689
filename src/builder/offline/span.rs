//! Trees as tilings: the geometry that the solvers share.
//!
//! A tree tiles its mode with one piece for each symbol. The smallest dyadic cell around a piece is
//! the symbol's codeword, and the piece's place in that cell is the mode that it links to.

use crate::forest::Mode;

/// What a tree holds for one symbol, while trees are still known by their modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leaf {
    /// Meaningless if `len` exceeds 64; such a tree never reaches a forest.
    pub codeword: u64,
    pub len: u32,
    pub link: Mode,
}

/// An interval, as the continuous mode `(k1, k2)` within the cell of a codeword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub codeword: u64,
    pub len: u32,
    pub k1: usize,
    pub k2: usize,
}

/// The division of a cell into `2^delay` units.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub delay: u32,
}

impl Grid {
    /// The units in half a cell. Margins are below this.
    pub fn half(self) -> usize {
        1 << (self.delay - 1)
    }

    /// Every pair of margins, `k2` running fastest.
    pub fn margins(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.half()).flat_map(move |k1| (0..self.half()).map(move |k2| (k1, k2)))
    }

    pub fn mode(self, k1: usize, k2: usize) -> Mode {
        Mode::continuous(self.delay, k1 as u32, k2 as u32).expect("margins are below half a cell")
    }

    /// The interval of a continuous mode.
    pub fn span_of(self, mode: Mode) -> Span {
        let units = |cells: u32| (cells << self.delay) as usize / 64;
        let (k1, k2) = (units(mode.cells().trailing_zeros()), units(mode.cells().leading_zeros()));
        Span { codeword: 0, len: 0, k1, k2 }
    }

    pub fn leaf(self, span: Span) -> Leaf {
        Leaf { codeword: span.codeword, len: span.len, link: self.mode(span.k1, span.k2) }
    }

    /// What lies left of a middle piece whose left margin is `a`. With `a` at [`half`](Self::half)
    /// there is no middle piece, and this is all of `span` up to its midpoint.
    pub fn left_of(self, span: Span, a: usize) -> Span {
        self.part(span, span.k1, a)
    }

    /// What lies right of a middle piece whose right margin is `b`.
    pub fn right_of(self, span: Span, b: usize) -> Span {
        let units = 2 * self.half();
        self.part(span, units - b, units - span.k2)
    }

    /// Units `start..end` of the cell of `span`, within the smallest cell that holds them.
    fn part(self, span: Span, start: usize, end: usize) -> Span {
        let free_bits = usize::BITS - (start ^ (end - 1)).leading_zeros();
        let (shared_bits, cell) = (self.delay - free_bits, start >> free_bits);
        Span {
            codeword: span.codeword << shared_bits | cell as u64,
            len: span.len + shared_bits,
            k1: (start - (cell << free_bits)) << shared_bits,
            k2: (((cell + 1) << free_bits) - end) << shared_bits,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_middle_piece_leaves_is_again_a_mode() {
        // The piece takes units 3 and 4 of 8, and leaves 1..3 and 5..8.
        let grid = Grid { delay: 3 };
        let span = grid.span_of(grid.mode(1, 0));
        assert_eq!(grid.left_of(span, 3), Span { codeword: 0b0, len: 1, k1: 2, k2: 2 });
        assert_eq!(grid.right_of(span, 3), Span { codeword: 0b1, len: 1, k1: 2, k2: 0 });
        assert_eq!(grid.left_of(span, 2), Span { codeword: 0b001, len: 3, k1: 0, k2: 0 });
    }
}
