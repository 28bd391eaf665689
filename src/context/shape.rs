//! Shapes: the forests over ranks that contexts share.

use alloc::vec::Vec;
use core::{cmp::Reverse, ops::RangeInclusive};

use super::{CELLS, HALF, TREE_DELAY, unit_of};

/// The most bytes that a context expects. With the escape, a symbol fits a byte.
pub const MAX_RANKS: usize = 255;
/// How many bits may name a slot. More allow rarer symbols, and take larger tables.
pub const SLOT_BITS: RangeInclusive<u32> = 6..=10;

/// A tree for each mode, over some ranks and an escape. A tree tiles the *slots* of its mode with
/// one piece for each symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Shape {
    /// The bytes that a context of this shape expects.
    pub ranks: usize,
    /// The full mode has a slot for each string of this many bits.
    pub slot_bits: u32,
    /// How many ranks are dealt their pieces before the escape.
    pub escape_place: usize,
    /// For each tree, by rising margin, the widths of its pieces from left to right.
    pub widths: Vec<u16>,
}

/// Slots `start..start + width` of a tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub start: u32,
    pub width: u32,
}

impl Piece {
    /// The slots of the smallest dyadic interval that is wide enough.
    fn room(self) -> u32 {
        self.width.next_power_of_two()
    }

    /// Whether it lies at one end of such an interval, so that it links to a one-sided mode, and
    /// whether that mode is within `delay`.
    pub fn is_valid(self, delay: u32) -> bool {
        let aligned = |slot: u32| slot.is_multiple_of(self.room());
        (aligned(self.start) || aligned(self.start + self.width))
            && (self.width << delay.min(TREE_DELAY)).is_multiple_of(self.room())
    }

    /// The codeword as `(value, length)`, in a tree whose slots are strings of `slot_bits`.
    pub fn codeword(self, slot_bits: u32) -> (u32, u32) {
        (self.start / self.room(), slot_bits - self.room().ilog2())
    }

    /// The margin of the mode that it links to.
    pub fn margin(self) -> u32 {
        CELLS - self.width * CELLS / self.room()
    }

    /// Whether that mode is a mirror image: one that lacks cells at the bottom.
    pub fn flips(self) -> bool {
        !self.start.is_multiple_of(self.room())
    }
}

/// The margin of each tree of a shape, and the slots that the tree tiles.
pub fn modes(slot_bits: u32, delay: u32) -> impl Iterator<Item = (u32, u32)> + Clone {
    let margins = (0..HALF).step_by(unit_of(delay.min(TREE_DELAY)) as usize);
    margins.map(move |margin| (margin, ((CELLS - margin) << slot_bits) / CELLS))
}

/// The slots of the full modes of all `shapes`.
pub fn slots(shapes: &[Shape]) -> usize {
    shapes.iter().map(|shape| 1 << shape.slot_bits).sum()
}

impl Shape {
    /// The ranks and the escape.
    pub fn symbols(&self) -> usize {
        self.ranks + 1
    }

    /// The number of trees.
    pub fn trees(&self) -> usize {
        self.widths.len() / self.symbols()
    }

    /// The pieces of a tree, by rank, and then the escape's. They are dealt out widest first.
    pub fn pieces(&self, tree: usize) -> Vec<Piece> {
        let widths = &self.widths[tree * self.symbols()..][..self.symbols()];
        let place = |end: &mut u32, &width: &u16| {
            *end += u32::from(width);
            Some(Piece { start: *end - u32::from(width), width: width.into() })
        };
        let mut pieces: Vec<Piece> = widths.iter().scan(0, place).collect();
        pieces.sort_by_key(|piece| Reverse(piece.width));
        pieces[self.escape_place..].rotate_left(1);
        pieces
    }

    /// The first tree that does not tile its mode with valid pieces, if there is one.
    pub fn untiled_tree(&self, delay: u32) -> Option<usize> {
        modes(self.slot_bits, delay).enumerate().position(|(tree, (_, slots))| {
            let pieces = self.pieces(tree);
            pieces.iter().map(|piece| piece.width).sum::<u32>() != slots
                || pieces.iter().any(|piece| piece.width == 0 || !piece.is_valid(delay))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_links_to_its_place_in_the_smallest_interval_around_it() {
        let link = |start, width| {
            let piece = Piece { start, width };
            piece.is_valid(3).then(|| (piece.codeword(6), piece.margin(), piece.flips()))
        };
        assert_eq!(link(0, 40), Some(((0, 0), 24, false)));
        assert_eq!(link(40, 24), Some(((0b1, 1), 16, true)));
        assert_eq!(link(48, 8), Some(((0b110, 3), 0, false)));
        assert_eq!(link(36, 24), None, "two-sided");
        assert_eq!(link(0, 44), None, "needs a delay of 4");
    }
}
