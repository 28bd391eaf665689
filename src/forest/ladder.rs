//! Ladder forests: those that are fixed by the widths of their pieces.
//!
//! At delay N, tree `k` has the one-sided mode `(k, 0)`. Each symbol's *piece* of that interval has
//! a width of N significant bits, a rung of the ladder 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, ... (for
//! N = 3). A piece takes the upper end of the smallest dyadic cell that holds it: the cell is its
//! codeword, and the part that it takes is the mode it links to. Narrower pieces fill the rest.
//!
//! ```text
//! width 5 of 16 at N = 3:    0000 0001 0010 0011 0100 0101 0110 0111
//! codeword 0, link to (3, 0) '--hole-' hole '---------piece--------'
//! ```
//!
//! A flat source has no narrower pieces. The *two-sided* family serves it: there a piece may instead
//! *straddle* the middle of a larger cell, so that pieces of width 3 can lie side by side.
//!
//! ```text
//! 16 units:  |     3     |     3     |       4       |     3     |     3     |
//! codeword   00          0           λ               1           11
//! link       (0, 2)      (3, 2)      (3, 3)          (2, 3)      (2, 0)
//! ```
//!
//! Of these modes, `(0, 2)` and `(2, 3)` are mirror images, and need no trees of their own.
//! As with canonical Huffman codes, the placement is fixed, so a chunk stores only the widths. The
//! two-sided family is for codebooks, which spell their trees out.

use alloc::vec::Vec;

use super::{Forest, MAX_SYMBOLS, Mode, Placement};

/// The two-sided family. Tree 0 has the full mode; the others are named for the pieces that link there.
pub mod two_sided {
    /// Three quarters of a cell, `(2, 0)`.
    pub const EDGE: usize = 1;
    /// Three eighths across the middle, `(3, 2)`.
    pub const ACROSS: usize = 2;
    /// The middle quarter, `(3, 3)`.
    pub const MIDDLE: usize = 3;
    /// How many trees that makes.
    pub const TREES: usize = 4;
    /// The only resolution that the family has.
    pub const RESOLUTION: u32 = 11;
    /// One more than the rung of the whole interval.
    pub const RUNGS: usize = 2 * RESOLUTION as usize + 1;
}

/// The shape shared by all trees of a ladder forest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scale {
    /// The significant bits of a width. For one-sided modes this is the delay; 1 gives a prefix code.
    pub digits: u32,
    /// Widths count units of `2^-resolution`.
    pub resolution: u32,
    /// Whether pieces may straddle.
    pub is_two_sided: bool,
}

impl Scale {
    /// The two-sided family. Its delay is 3.
    pub const TWO_SIDED: Self =
        Self { digits: 2, resolution: two_sided::RESOLUTION, is_two_sided: true };

    /// The one-sided modes of a delay from 1 to 6, at a resolution from there to 50.
    pub const fn one_sided(delay: u32, resolution: u32) -> Self {
        Self { digits: delay, resolution, is_two_sided: false }
    }

    /// The number of stored trees.
    pub fn trees(self) -> usize {
        if self.is_two_sided { two_sided::TREES } else { 1 << (self.digits - 1) }
    }

    /// The mode of `tree`.
    pub fn mode(self, tree: usize) -> Mode {
        let (delay, (below, above)) = match self.is_two_sided {
            true => (3, [(0, 0), (2, 0), (3, 2), (3, 3)][tree]),
            false => (self.digits, (tree as u32, 0)),
        };
        Mode::continuous(delay, below, above).expect("the margins are below half a cell")
    }

    /// The width of the mode of `tree`.
    pub fn tree_width(self, tree: usize) -> u64 {
        u64::from(self.mode(tree).cells().count_ones()) << self.resolution >> 6
    }

    /// The distance between the rungs around `width`, as a power of two.
    #[inline]
    pub fn step_log(self, width: u64) -> u32 {
        floor_log(width >> (self.digits - 1) | 1)
    }

    /// Which rung `width` is; width 1 is rung 1.
    #[inline]
    pub fn rung_of(self, width: u64) -> u32 {
        let step_log = self.step_log(width);
        (step_log << (self.digits - 1)) + (width >> step_log) as u32
    }

    /// The width of `rung`, which must not exceed that of the whole interval.
    #[inline]
    pub fn width_of(self, rung: u32) -> u64 {
        let step_log = (rung >> (self.digits - 1)).saturating_sub(1);
        u64::from(rung - (step_log << (self.digits - 1))) << step_log
    }

    /// The codeword length and the link of a piece that does not straddle.
    #[inline]
    pub fn branch_of(self, width: u64) -> (u32, usize) {
        let cell_log = cell_log(width);
        let hole = (1 << cell_log) - width;
        (self.resolution - cell_log, (hole << self.digits >> cell_log) as usize)
    }

    /// The same for a piece that straddles, if one of that width can.
    pub fn straddling_branch_of(self, width: u64) -> Option<(u32, usize)> {
        match self.branch_of(width) {
            (len, two_sided::EDGE) => Some((len.checked_sub(1)?, two_sided::ACROSS)),
            (len, _) => Some((len.checked_sub(2).filter(|_| width > 1)?, two_sided::MIDDLE)),
        }
    }
}

/// The size of the smallest dyadic cell that holds `width`, as a power of two.
#[inline]
pub fn cell_log(width: u64) -> u32 {
    floor_log(2 * width - 1)
}

/// `ilog2` for numbers below `2^53`. Baseline x86-64 has only a slow instruction for that.
#[inline]
fn floor_log(value: u64) -> u32 {
    ((value as i64 as f64).to_bits() >> 52) as u32 - 1023
}

/// The widths of every symbol in every tree.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ladder {
    /// The family of modes and the unit of width.
    pub scale: Scale,
    /// Tree after tree, the width of each symbol: a rung of the ladder.
    pub widths: Vec<u64>,
    /// In the two-sided family: for each tree and rung, how many of its first symbols straddle.
    pub straddlers: [[u16; two_sided::RUNGS]; two_sided::TREES],
}

impl Ladder {
    /// No ladder yet, but room for any up to `scale`.
    pub fn with_room(scale: Scale) -> Self {
        Self { scale, widths: Vec::with_capacity(scale.trees() * MAX_SYMBOLS), ..Self::default() }
    }

    /// The size of the alphabet.
    pub fn symbols(&self) -> usize {
        self.widths.len() / self.scale.trees()
    }

    /// The widths, a slice for each tree.
    pub fn trees(&self) -> impl Iterator<Item = &[u64]> {
        self.widths.chunks_exact(self.symbols())
    }

    /// Spells the forest out, or names the first tree whose widths do not tile its mode.
    pub fn to_forest(&self) -> Result<Forest, usize> {
        let mut placement = Placement::default();
        placement.place(self)?;
        placement.layout().to_forest().map_err(|_| 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::Branch;
    use crate::testing::parse_bits;

    fn ladder(scale: Scale, widths: &[u64]) -> Ladder {
        Ladder { scale, widths: widths.into(), ..Ladder::default() }
    }

    fn branch(bits: &str, link: usize) -> Branch {
        Branch { codeword: parse_bits(bits), link }
    }

    #[test]
    fn rungs_count_the_widths_of_n_significant_bits() {
        let scale = Scale::one_sided(3, 11);
        let widths: Vec<u64> = (1..=13).map(|rung| scale.width_of(rung)).collect();
        assert_eq!(widths, [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20]);
        for scale in (1..=6).map(|delay| Scale::one_sided(delay, 11)) {
            let mut rungs = 1..=scale.rung_of(1 << 11);
            assert!(rungs.all(|rung| scale.rung_of(scale.width_of(rung)) == rung));
        }
    }

    #[test]
    fn narrow_pieces_fill_the_holes_of_wide_ones() {
        let forest = ladder(Scale::one_sided(2, 3), &[4, 3, 1, 3, 2, 1]).to_forest().unwrap();
        assert_eq!(forest.trees()[0].branches, [branch("0", 0), branch("1", 1), branch("100", 0)]);
        assert_eq!(forest.trees()[1].branches, [branch("1", 1), branch("01", 0), branch("100", 0)]);
    }

    #[test]
    fn straddling_pieces_lie_side_by_side() {
        let sixteenths = [[3, 3, 4, 3, 3], [4, 2, 2, 2, 2], [2, 1, 1, 1, 1]].concat();
        let widths = sixteenths.iter().map(|width| 128 * width).chain([128, 128, 128, 64, 64]);
        let mut ladder = ladder(Scale::TWO_SIDED, &Vec::from_iter(widths));
        assert_eq!(ladder.to_forest(), Err(0), "holes that nothing fits");
        ladder.straddlers[0][Scale::TWO_SIDED.rung_of(3 * 128) as usize] = 2;
        ladder.straddlers[0][Scale::TWO_SIDED.rung_of(4 * 128) as usize] = 1;
        let forest = ladder.to_forest().unwrap();
        let branches = forest.trees()[0].branches.iter();
        let spelled = branches.map(|it| (it.codeword.clone(), forest.trees()[it.link].mode));
        let expected = [("0", 3, 2), ("1", 2, 3), ("", 3, 3), ("00", 0, 2), ("11", 2, 0)]
            .map(|(bits, k1, k2)| (parse_bits(bits), Mode::continuous(3, k1, k2).unwrap()));
        assert!(spelled.eq(expected));
        assert_eq!((forest.trees().len(), forest.stored_trees()), (6, 4));
    }

    #[test]
    fn widths_that_do_not_tile_are_refused() {
        let place = |widths: [u64; 6]| ladder(Scale::one_sided(2, 3), &widths).to_forest();
        assert_eq!(place([4, 2, 1, 3, 2, 1]), Err(0), "too little");
        assert_eq!(place([3, 3, 2, 3, 2, 1]), Err(0), "holes that nothing fits");
        assert_eq!(place([4, 3, 1, 4, 2, 1]), Err(1), "too much");
    }
}
