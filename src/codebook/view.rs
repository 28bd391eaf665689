//! A codebook's trees, spelled out for people and tools to look at.

use alloc::{string::String, vec::Vec};

use super::Codebook;
use crate::forest::{self, BitStr, Forest};

/// One code tree of a [`Codebook`]. Its strings of bits are made of `'0'` and `'1'`, first bit first.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TreeView {
    /// All that is written from this tree onwards begins with one of these strings.
    pub mode: Vec<String>,
    /// The earlier tree of which this one is the bit-flipped copy, if there is one.
    pub flipped_from: Option<usize>,
    /// What the tree can code.
    pub branches: Vec<BranchView>,
}

/// What a [`TreeView`] holds for one symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BranchView {
    /// The byte that it codes.
    pub byte: u8,
    /// The bits written for it. May be empty.
    pub codeword: String,
    /// The number of the tree that comes next.
    pub link: usize,
}

impl Codebook {
    /// The longest [`delay`](Self::delay) that a codebook can have.
    pub const MAX_DELAY: u32 = forest::MAX_DELAY;

    /// The trees, each spelled out as it is reached. Coding starts in the first.
    ///
    /// A context book gives none: it has one for each context and mode, and makes them as it goes.
    pub fn trees(&self) -> impl ExactSizeIterator<Item = TreeView> + '_ {
        let trees = self.forest().map_or(&[][..], Forest::trees);
        let sources = self.forest().map(Forest::mirror_sources).unwrap_or_default();
        trees.iter().zip(sources).map(|(tree, flipped_from)| {
            let branches = tree.branches.iter().zip(self.alphabet()).map(|(branch, &byte)| {
                BranchView { byte, codeword: digits(&branch.codeword), link: branch.link }
            });
            let mode = tree.mode.words().iter().map(|word| digits(word)).collect();
            TreeView { mode, flipped_from, branches: branches.collect() }
        })
    }
}

fn digits(bits: &BitStr) -> String {
    bits.iter().map(|bit| if *bit { '1' } else { '0' }).collect()
}
