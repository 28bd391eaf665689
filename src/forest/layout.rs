//! A forest as the lanes' compiler takes it: plain numbers, and a mirrored pair stored once.

use alloc::{vec, vec::Vec};

use super::{Branch, Forest, ForestError, Mode, Tree};

/// A symbol's place in a tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Piece {
    /// The codeword, its first bit in bit 0.
    pub code: u64,
    /// The length of the codeword.
    pub len: u8,
    /// The stored tree that codes the next symbol.
    pub link: u8,
    /// Whether that tree is read as its mirror image.
    pub flips: bool,
    /// The symbol.
    pub symbol: u8,
}

/// Stored trees, each with its pieces in order of codeword length.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub(crate) pieces: Vec<Piece>,
    /// Each tree's mode, and where its pieces end.
    pub(crate) trees: Vec<(Mode, usize)>,
    /// Whether any piece flips.
    pub(crate) flips: bool,
    /// Whether a piece may reach into the cell of a longer codeword, as none of a one-sided ladder do.
    pub(crate) interlocks: bool,
}

impl Layout {
    /// Each tree's mode and pieces.
    pub fn trees(&self) -> impl ExactSizeIterator<Item = (Mode, &[Piece])> {
        let mut start = 0;
        let tree =
            move |&(mode, end)| (mode, &self.pieces[core::mem::replace(&mut start, end)..end]);
        self.trees.iter().map(tree)
    }

    /// The trees that coding can reach, with mirror images spelled out as a codebook has them: a
    /// tree of symmetric mode is always read as it stands.
    pub fn to_forest(&self) -> Result<Forest, ForestError> {
        self.spell(|mode| mode != mode.mirrored())
    }

    /// The same as lanes code it: there a flip lasts through symmetric trees too.
    pub fn to_lanes_forest(&self) -> Result<Forest, ForestError> {
        self.spell(|_| true)
    }

    /// Spells out the trees that coding can reach; flipped too, if their mode `has_image`.
    fn spell(&self, has_image: fn(Mode) -> bool) -> Result<Forest, ForestError> {
        let stored: Vec<_> = self.trees().collect();
        let (mut reached, mut trees) = (vec![(0, false)], Vec::new());
        while let Some(&(tree, is_flipped)) = reached.get(trees.len()) {
            let (mode, pieces) = stored[tree];
            let mut pieces = pieces.to_vec();
            pieces.sort_unstable_by_key(|piece| piece.symbol);
            let branch = |piece: &Piece| {
                let link = usize::from(piece.link);
                let next = (link, is_flipped != piece.flips && has_image(stored[link].0));
                let link = reached.iter().position(|&known| known == next).unwrap_or_else(|| {
                    reached.push(next);
                    reached.len() - 1
                });
                let bit = |at| (piece.code >> at & 1 == 1) != is_flipped;
                Branch { codeword: (0..piece.len).map(bit).collect(), link }
            };
            let mode = if is_flipped { mode.mirrored() } else { mode };
            trees.push(Tree { mode, branches: pieces.iter().map(branch).collect() });
        }
        Forest::new(trees)
    }
}

/// A string of `len` bits in the opposite order: from first bit highest to first bit lowest.
pub fn reversed(value: u64, len: u32) -> u64 {
    value.reverse_bits().unbounded_shr(64 - len)
}
