//! Forests that the lanes' kernels can take: built for the common bytes and one *escape*, whose
//! piece the rare bytes then share.

use alloc::vec::Vec;

use crate::forest::ladder::Scale;
use crate::forest::{Branch, Forest, Partners, Tree, bits_of};
use crate::quick::{Candidate, Ranking, huffman};
use crate::table::lanes::{PLAIN_TREES, RESOLUTION};

/// A byte below this share of a look-up's unit is rare: a whole unit would cost more than a patch.
pub(super) const RARE: f64 = 0.75;
/// Mirrors, or more trees than a plain table holds, make the kernels a third slower. They must
/// shorten the code by this factor.
pub(super) const SLOWER_KERNELS: f64 = 1.001;

/// The weights of all 256 bytes, sorted into common and rare.
pub(super) struct Split {
    /// The probability of each common byte, and last that of the escape if there are rare ones.
    pub probabilities: Vec<f64>,
    is_rare: [bool; 256],
    rare_weights: Vec<f64>,
}

impl Split {
    /// A byte below the share `rare` of a look-up's unit is rare.
    pub fn new(weights: &[f64; 256], rare: f64) -> Self {
        let total: f64 = weights.iter().sum();
        let least = rare / f64::from(1 << RESOLUTION);
        let is_rare = weights.map(|weight| weight / total < least);
        let (rare_weights, mut probabilities): (Vec<f64>, Vec<f64>) =
            weights.iter().map(|weight| weight / total).partition(|&p| p < least);
        probabilities
            .extend(rare_weights.iter().copied().reduce(|a, b| a + b).map(|p| p.max(least)));
        Self { probabilities, is_rare, rare_weights }
    }

    /// The Huffman code for the common bytes and the escape.
    #[cfg(feature = "builder")]
    pub fn prefix_code(&self) -> Forest {
        let mut code = Candidate::default();
        code.prefix_code(&Ranking::new(&self.probabilities), RESOLUTION);
        code.ladder.to_forest().expect("a Huffman code tiles its tree")
    }

    /// The quick builder's best forest for the common bytes and the escape, at `delay` or less.
    /// That is from 3 to 4, which has as many trees as the kernels take.
    pub fn quick_forest(&self, delay: u32) -> Forest {
        let ranking = Ranking::new(&self.probabilities);
        let (mut best, mut next) = (Candidate::default(), Candidate::default());
        let mut shortest = best.prefix_code(&ranking, RESOLUTION);
        let one_sided = (2..=delay).map(|delay| Scale::one_sided(delay, RESOLUTION));
        for scale in one_sided.chain([Scale::TWO_SIDED]) {
            let is_slower = scale.is_two_sided || scale.trees() > PLAIN_TREES;
            let length = next.round(&ranking, scale).unwrap_or(f64::INFINITY);
            let length = if is_slower { length * SLOWER_KERNELS } else { length };
            if length < shortest {
                (shortest, best, next) = (length, next, best);
            }
        }
        best.ladder.to_forest().expect("the quick builder's widths tile their modes")
    }

    /// The quick builder's forest of each family that the kernels take.
    #[cfg(feature = "builder")]
    pub fn quick_forests(&self) -> impl Iterator<Item = Forest> {
        let (ranking, mut next) = (Ranking::new(&self.probabilities), Candidate::default());
        let scales = [2, 3, 4].map(|delay| Scale::one_sided(delay, RESOLUTION));
        let forests = scales.into_iter().chain([Scale::TWO_SIDED]).filter_map(move |scale| {
            next.round(&ranking, scale)?;
            next.ladder.to_forest().ok()
        });
        core::iter::once(self.prefix_code()).chain(forests)
    }

    /// The probability of all rare bytes together.
    #[cfg(feature = "builder")]
    pub fn rare_share(&self) -> f64 {
        self.rare_weights.iter().sum()
    }

    /// The code for the common bytes alone, from a forest for them and the escape. The lanes take
    /// the room that this leaves for their own escape.
    #[cfg(feature = "builder")]
    pub fn without_escape(&self, forest: &Forest) -> crate::codebook::ByteCode {
        let alphabet = Vec::from_iter((0..=u8::MAX).filter(|&it| !self.is_rare[usize::from(it)]));
        let common = |tree: &Tree| Tree {
            mode: tree.mode,
            branches: tree.branches[..alphabet.len()].into(),
        };
        let forest = Forest::new(forest.trees().iter().map(common).collect());
        crate::codebook::ByteCode { forest: forest.expect("a tree need not be full"), alphabet }
    }

    /// The forest for all bytes, from one for the common bytes and the escape.
    pub fn expand(&self, forest: &Forest) -> Forest {
        let partners = Partners::of(forest.trees().iter().map(|tree| tree.mode));
        let mut trees: Vec<Tree> = Vec::new();
        for (tree, source) in forest.trees().iter().zip(forest.mirror_sources()) {
            let flipped = source.and_then(|source| partners.flip(&trees[source].branches));
            let branches = flipped.unwrap_or_else(|| {
                let escape = &tree.branches[tree.branches.len() - 1];
                let mut rare = self.share(escape, forest).into_iter();
                let mut common = tree.branches.iter().cloned();
                let next = |&is_rare| if is_rare { rare.next() } else { common.next() };
                self.is_rare.iter().filter_map(next).collect()
            });
            trees.push(Tree { mode: tree.mode, branches });
        }
        Forest::new(trees).expect("the rare bytes stay inside the escape's piece")
    }

    /// A branch for each rare byte: they are dealt to the cells of the escape's piece by weight, and
    /// get a Huffman code in each. None is short enough to pass for a common byte.
    fn share(&self, escape: &Branch, forest: &Forest) -> Vec<Branch> {
        let cells: Vec<_> = forest.trees()[escape.link].mode.queries().collect();
        let mut dealt: Vec<(f64, Vec<usize>)> = cells.iter().map(|_| Default::default()).collect();
        for rare in Ranking::new(&self.rare_weights).symbols() {
            let weight = self.rare_weights[rare];
            let load = |cell: usize| (dealt[cell].0 + weight) * f64::from(1 << cells[cell].1);
            let emptiest =
                (0..cells.len()).min_by(|&a, &b| load(a).total_cmp(&load(b))).unwrap_or(0);
            dealt[emptiest].0 += weight;
            dealt[emptiest].1.push(rare);
        }

        let mut branches = Vec::new();
        for ((cell, cell_len), (_, members)) in cells.into_iter().zip(dealt) {
            let weights: Vec<f64> = members.iter().map(|&rare| self.rare_weights[rare]).collect();
            let mut by_length: Vec<_> =
                huffman::lengths(&weights).into_iter().zip(members).collect();
            by_length.sort_unstable();
            let (mut code, mut last_len) = (u64::from(cell), 0);
            for (len, rare) in by_length {
                code <<= len - core::mem::replace(&mut last_len, len);
                let mut codeword = escape.codeword.clone();
                codeword.extend_from_bitslice(&bits_of(code, cell_len + len));
                codeword.resize(codeword.len().max(RESOLUTION as usize + 1), false);
                branches.push((rare, Branch { codeword, link: 0 }));
                code += 1;
            }
        }
        branches.sort_unstable_by_key(|&(rare, _)| rare);
        branches.into_iter().map(|(_, branch)| branch).collect()
    }
}
