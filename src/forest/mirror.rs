//! The paper's code-tree symmetry (CoS), stated for any forest.

use alloc::{collections::BTreeMap, vec::Vec};

use super::{Branch, Mode};

/// Each tree's *partner*: itself if its mode is symmetric, and otherwise the first tree of the
/// mirrored mode, if there is one.
#[derive(Clone, Debug)]
pub struct Partners(Vec<Option<usize>>);

impl Partners {
    /// The partners among trees of these modes.
    pub fn of(modes: impl Iterator<Item = Mode> + Clone) -> Self {
        let mut first_with = BTreeMap::new();
        modes
            .clone()
            .enumerate()
            .for_each(|(tree, mode)| _ = first_with.entry(mode).or_insert(tree));
        let partner = |(tree, mode): (usize, Mode)| match mode.mirrored() {
            mirrored if mirrored == mode => Some(tree),
            mirrored => first_with.get(&mirrored).copied(),
        };
        Self(modes.enumerate().map(partner).collect())
    }

    /// The earlier tree that `copy` may be stored as a copy of: each must be the other's partner.
    pub fn source_of(&self, copy: usize) -> Option<usize> {
        self.0[copy].filter(|&source| source < copy && self.0[source] == Some(copy))
    }

    /// The branches of a copy: codewords flipped, and links to the partners, which must exist.
    pub fn flip(&self, branches: &[Branch]) -> Option<Vec<Branch>> {
        let flip = |Branch { codeword, link }: &Branch| {
            Some(Branch { codeword: !codeword.clone(), link: (*self.0.get(*link)?)? })
        };
        branches.iter().map(flip).collect()
    }
}
