//! Ladder forests: those that are fixed by the widths of their pieces alone.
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
//! As with canonical Huffman codes, the placement is fixed, so only the widths need storing.

use alloc::vec::Vec;

use super::{Branch, Forest, MAX_DELAY, MAX_SYMBOLS, Mode, Tree};

/// The shape shared by all trees of a ladder forest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scale {
    /// The decoding delay, from 1 to [`MAX_DELAY`]. Delay 1 gives a prefix code.
    pub delay: u32,
    /// Widths count units of `2^-resolution`. From `delay` to `MAX_CODEWORD_BITS`.
    pub resolution: u32,
}

impl Scale {
    /// The number of trees.
    pub fn trees(self) -> usize {
        1 << (self.delay - 1)
    }

    /// The width of the mode of `tree`.
    pub fn tree_width(self, tree: usize) -> u64 {
        ((1 << self.delay) - tree as u64) << (self.resolution - self.delay)
    }

    /// The distance between the rungs around `width`, as a power of two.
    #[inline]
    pub fn step_log(self, width: u64) -> u32 {
        floor_log(width >> (self.delay - 1) | 1)
    }

    /// Which rung `width` is; width 1 is rung 1.
    #[inline]
    pub fn rung_of(self, width: u64) -> u32 {
        let step_log = self.step_log(width);
        (step_log << (self.delay - 1)) + (width >> step_log) as u32
    }

    /// The width of `rung`, which must not exceed that of the whole interval.
    #[inline]
    pub fn width_of(self, rung: u32) -> u64 {
        let step_log = (rung >> (self.delay - 1)).saturating_sub(1);
        u64::from(rung - (step_log << (self.delay - 1))) << step_log
    }

    /// The codeword length and the link of a piece.
    #[inline]
    pub fn branch_of(self, width: u64) -> (u32, usize) {
        let cell_log = cell_log(width);
        let hole = (1 << cell_log) - width;
        (self.resolution - cell_log, (hole << self.delay >> cell_log) as usize)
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
    /// The delay and the unit of width.
    pub scale: Scale,
    /// Tree after tree, a rung of the ladder for each symbol.
    pub widths: Vec<u64>,
}

/// A symbol's place in a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Piece {
    /// The codeword, its first bit in bit 0.
    pub code: u64,
    /// The length of the codeword.
    pub len: u8,
    /// The tree that codes the next symbol.
    pub link: u8,
    /// The symbol.
    pub symbol: u8,
}

impl Ladder {
    /// No ladder yet, but room for any up to `scale`.
    pub fn with_room(scale: Scale) -> Self {
        Self { scale, widths: Vec::with_capacity(scale.trees() * MAX_SYMBOLS) }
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
        let tree = |(k, pieces): (usize, &[Piece])| {
            let mut pieces = pieces.to_vec();
            pieces.sort_unstable_by_key(|piece| piece.symbol);
            let branch = |piece: &Piece| Branch {
                codeword: (0..piece.len).map(|bit| piece.code >> bit & 1 == 1).collect(),
                link: piece.link.into(),
            };
            let mode = Mode::continuous(self.scale.delay, k as u32, 0);
            Tree { mode: mode.unwrap_or(Mode::FULL), branches: pieces.iter().map(branch).collect() }
        };
        Forest::new(placement.trees().enumerate().map(tree).collect()).map_err(|_| 0)
    }
}

/// The canonical placement of a ladder's pieces. Keeps its buffers from one ladder to the next.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    symbols: usize,
    pieces: Vec<Piece>,
    /// For each depth, the codewords of the cells that are free there.
    free: Vec<Vec<u64>>,
}

impl Placement {
    /// The pieces, a slice for each tree, in order of codeword length and then of symbol.
    pub fn trees(&self) -> impl Iterator<Item = &[Piece]> {
        self.pieces.chunks_exact(self.symbols.max(1))
    }

    /// Makes room for any ladder up to `scale`, so that placing it allocates nothing.
    pub fn reserve(&mut self, scale: Scale) {
        self.pieces.clear();
        self.pieces.reserve(scale.trees() * MAX_SYMBOLS);
        // A list gets two cells for each that was left above it, and one for each hole.
        let depths = self.free.len().max(scale.resolution as usize + 2);
        self.free.resize_with(depths, || Vec::with_capacity(3 * MAX_SYMBOLS + 1));
    }

    /// Places the pieces of `ladder`, or names the first tree whose widths do not tile its mode.
    pub fn place(&mut self, ladder: &Ladder) -> Result<(), usize> {
        let scale = ladder.scale;
        debug_assert!(scale.delay <= MAX_DELAY && ladder.symbols() <= MAX_SYMBOLS);
        self.symbols = ladder.symbols();
        self.pieces.resize(ladder.widths.len(), Piece::default());
        self.free.resize(scale.resolution as usize + 2, Vec::new());
        let trees = self.pieces.chunks_exact_mut(self.symbols);
        for (tree, (widths, pieces)) in ladder.trees().zip(trees).enumerate() {
            if widths.iter().sum::<u64>() != scale.tree_width(tree) {
                return Err(tree);
            }
            sort_by_length(scale, widths, pieces);
            assign_cells(scale, tree, pieces, &mut self.free).ok_or(tree)?;
        }
        Ok(())
    }
}

/// A counting sort, which keeps symbols of one length in order.
fn sort_by_length(scale: Scale, widths: &[u64], pieces: &mut [Piece]) {
    let mut unsorted = [(0, 0); MAX_SYMBOLS];
    let mut next = [0u16; 64];
    for (&width, branch) in widths.iter().zip(&mut unsorted) {
        let (len, link) = scale.branch_of(width);
        *branch = (len as u8, link as u8);
        next[len as usize % 64] += 1;
    }
    let mut start = 0;
    for count in &mut next[..=scale.resolution as usize] {
        start += core::mem::replace(count, start);
    }
    for (symbol, &(len, link)) in unsorted[..widths.len()].iter().enumerate() {
        let slot = &mut next[usize::from(len) % 64];
        pieces[usize::from(*slot)] = Piece { code: 0, len, link, symbol: symbol as u8 };
        *slot += 1;
    }
}

/// Walks down the tree. At each depth the pieces take the first free cells, and the others split.
fn assign_cells(
    scale: Scale,
    tree: usize,
    mut pieces: &mut [Piece],
    free: &mut [Vec<u64>],
) -> Option<()> {
    free.iter_mut().for_each(Vec::clear);
    for (query, len) in Mode::continuous(scale.delay, tree as u32, 0)?.queries() {
        free[len as usize].push(reversed(query, len));
    }
    for depth in 0..=scale.resolution as usize {
        let (cells, deeper) = free[depth..].split_first_mut()?;
        // Every free cell needs a piece of its own, which also keeps the lists short.
        if cells.len() > pieces.len() {
            return None;
        }
        let count = pieces.partition_point(|piece| usize::from(piece.len) == depth);
        let (taken, left) = cells.split_at_checked(count)?;
        let placed = pieces.split_off_mut(..count)?;
        placed.iter_mut().zip(taken).for_each(|(piece, &cell)| piece.code = cell);
        // The hole below mode (k, 0) has a cell for each set bit of k: the bits above it, then 0.
        for (level, holes) in (0..scale.delay).zip(&mut *deeper).skip(1) {
            let mut len = holes.len();
            holes.resize(len + count, 0);
            for piece in &*placed {
                let path = reversed(piece.link.into(), scale.delay);
                holes[len] = piece.code | (path % (1 << level)) << depth;
                len += (path >> level) as usize % 2;
            }
            holes.truncate(len);
        }
        deeper[0].extend_from_slice(left);
        deeper[0].extend(left.iter().map(|cell| cell | 1 << depth));
    }
    Some(())
}

/// The low `len` bits of `value`, in reverse order.
fn reversed(value: u32, len: u32) -> u64 {
    const REVERSED: [u8; 64] = {
        let (mut table, mut value) = ([0; 64], 0);
        while value < 64 {
            table[value] = (value as u8).reverse_bits();
            value += 1;
        }
        table
    };
    u64::from(REVERSED[value as usize % 64]) >> (8 - len)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::parse_bits;

    #[test]
    fn rungs_count_the_widths_of_n_significant_bits() {
        let scale = Scale { delay: 3, resolution: 11 };
        let widths: Vec<u64> = (1..=13).map(|rung| scale.width_of(rung)).collect();
        assert_eq!(widths, [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20]);
        for delay in 1..=MAX_DELAY {
            let scale = Scale { delay, resolution: 11 };
            let mut rungs = 1..=scale.rung_of(1 << 11);
            assert!(rungs.all(|rung| scale.rung_of(scale.width_of(rung)) == rung));
        }
    }

    #[test]
    fn narrow_pieces_fill_the_holes_of_wide_ones() {
        let scale = Scale { delay: 2, resolution: 3 };
        let forest = Ladder { scale, widths: vec![4, 3, 1, 3, 2, 1] }.to_forest().unwrap();
        let branch = |bits, link| Branch { codeword: parse_bits(bits), link };
        assert_eq!(forest.trees()[0].branches, [branch("0", 0), branch("1", 1), branch("100", 0)]);
        assert_eq!(forest.trees()[1].branches, [branch("1", 1), branch("01", 0), branch("100", 0)]);
    }

    #[test]
    fn widths_that_do_not_tile_are_refused() {
        let scale = Scale { delay: 2, resolution: 3 };
        let place = |widths: [u64; 6]| Ladder { scale, widths: widths.into() }.to_forest();
        assert_eq!(place([4, 2, 1, 3, 2, 1]), Err(0), "too little");
        assert_eq!(place([3, 3, 2, 3, 2, 1]), Err(0), "holes that nothing fits");
        assert_eq!(place([4, 3, 1, 4, 2, 1]), Err(1), "too much");
    }
}
