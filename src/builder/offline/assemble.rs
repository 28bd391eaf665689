//! From one solved tree for each mirrored pair of modes to a forest.

use std::collections::HashMap;

use super::family::Family;
use super::iteration::Outcome;
use crate::forest::{Branch, Forest, ForestError, MAX_CODEWORD_BITS, Mode, Tree, bits_of};

/// The trees that coding can reach, numbered in the order in which they are first linked to.
pub fn forest(family: &Family, outcome: &Outcome) -> Result<Forest, ForestError> {
    // Any tree fits the full mode, so one of the best block can stand in for a start that leads
    // elsewhere. The block never links back to it.
    let start = if outcome.starts_well { 0 } else { outcome.block.shares[0].0 };

    let mut modes = vec![Mode::FULL];
    let mut numbers = HashMap::from([(Mode::FULL, 0)]);
    let mut trees = Vec::new();
    while let Some(&mode) = modes.get(trees.len()) {
        let index = family.index(mode);
        let is_flipped = family.solved()[index] != mode;
        let mut branches = Vec::new();
        for (symbol, leaf) in
            outcome.trees[if index == 0 { start } else { index }].iter().enumerate()
        {
            let bits = leaf.len as usize;
            if bits > MAX_CODEWORD_BITS {
                return Err(ForestError::CodewordTooLong { tree: trees.len(), symbol, bits });
            }
            let (codeword, link) = match is_flipped {
                true => (!leaf.codeword, leaf.link.mirrored()),
                false => (leaf.codeword, leaf.link),
            };
            let link = *numbers.entry(link).or_insert_with(|| {
                modes.push(link);
                modes.len() - 1
            });
            branches.push(Branch { codeword: bits_of(codeword, leaf.len), link });
        }
        trees.push(Tree { mode, branches });
    }
    Forest::new(trees)
}
