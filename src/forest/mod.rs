//! The paper's objects: modes, code trees, and the linked forests made of them.
//!
//! A tree gives each symbol a codeword and a link to the tree that codes the next symbol. Its mode
//! promises how the bits written from that tree onwards begin, which lets a decoder tell two
//! symbols apart even when one's codeword is a prefix of the other's.

#![forbid(unsafe_code)]

#[cfg(feature = "builder")]
pub mod chain;
pub mod ladder;
mod layout;
mod mirror;
mod mode;
mod placement;
pub mod reference;
mod validate;

use alloc::vec::Vec;

use bitvec::prelude::{BitSlice, BitVec, Msb0};

pub use layout::{Layout, Piece, reversed};
pub use mirror::Partners;
pub use mode::{MAX_DELAY, Mode};
pub use placement::Placement;
pub use validate::ForestError;

/// The most symbols a forest can code.
pub const MAX_SYMBOLS: usize = 256;
/// The most trees a forest can hold: one for each continuous mode of the longest delay.
pub const MAX_TREES: usize = 1 << (2 * (MAX_DELAY - 1));
/// The longest codeword. With its look-ahead it fits a 64-bit word loaded at any bit offset.
pub const MAX_CODEWORD_BITS: usize = 50;

/// A string of bits, first bit first.
pub type Bits = BitVec<u8, Msb0>;
/// A borrowed [`Bits`].
pub type BitStr = BitSlice<u8, Msb0>;

/// The low `len` bits of `value` as a string, most significant first.
pub fn bits_of(value: u64, len: u32) -> Bits {
    (0..len).rev().map(|bit| value >> bit & 1 == 1).collect()
}

/// The number that a string of at most 64 bits spells; the inverse of [`bits_of`].
pub fn value_of(bits: &BitStr) -> u64 {
    bits.iter().fold(0, |value, bit| value << 1 | u64::from(*bit))
}

/// What a tree holds for one symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Branch {
    /// The bits written for the symbol. May be empty.
    pub codeword: Bits,
    /// The index of the tree that codes the next symbol.
    pub link: usize,
}

/// One code tree.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree {
    /// How every bit string written from this tree onwards begins.
    pub mode: Mode,
    /// One branch for each symbol.
    pub branches: Vec<Branch>,
}

/// A linked code forest that obeys the decodability rule. Coding starts in tree 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Forest {
    trees: Vec<Tree>,
}

impl Forest {
    /// Validates `trees`; there is no other way to get a forest.
    pub fn new(trees: Vec<Tree>) -> Result<Self, ForestError> {
        validate::validate(&trees)?;
        Ok(Self { trees })
    }

    /// The trees, in link order.
    pub fn trees(&self) -> &[Tree] {
        &self.trees
    }

    /// The size of the alphabet.
    pub fn symbols(&self) -> usize {
        self.trees[0].branches.len()
    }

    /// The most bits a decoder reads beyond a codeword before it knows the symbol.
    pub fn delay(&self) -> u32 {
        let delays = self.trees.iter().map(|tree| tree.mode.delay());
        delays.max().unwrap_or(0)
    }

    /// For each tree, the earlier tree of which it is the bit-flipped copy, if there is one.
    pub fn mirror_sources(&self) -> Vec<Option<usize>> {
        let partners = Partners::of(self.trees.iter().map(|tree| tree.mode));
        let source = |(copy, tree): (usize, &Tree)| {
            let source = partners.source_of(copy)?;
            (partners.flip(&self.trees[source].branches)? == tree.branches).then_some(source)
        };
        self.trees.iter().enumerate().map(source).collect()
    }

    /// The number of trees when a flipped pair counts once.
    pub fn stored_trees(&self) -> usize {
        let sources = self.mirror_sources();
        sources.iter().filter(|source| source.is_none()).count()
    }
}
