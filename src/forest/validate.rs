//! The paper's decodability rule.
//!
//! A symbol's *expanded codewords* are its codeword followed by each member of the linked mode.
//! Within a tree they must be prefix-free, and each must start with a member of the tree's own
//! mode. Read as intervals: they must not overlap, and must lie inside the mode.

use alloc::vec::Vec;

use super::{MAX_CODEWORD_BITS, MAX_DELAY, MAX_SYMBOLS, MAX_TREES, Mode, Tree, value_of};

/// Why a set of trees is not a decodable forest.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum ForestError {
    #[error("a forest holds 1 to {MAX_TREES} trees, not {trees}")]
    TreeCount { trees: usize },
    #[error("a forest codes 1 to {MAX_SYMBOLS} symbols, not {symbols}")]
    SymbolCount { symbols: usize },
    #[error("the mode of tree 0 must allow any bits")]
    RestrictedStart,
    #[error("tree {tree} codes {symbols} symbols, but tree 0 codes {expected}")]
    UnevenTree { tree: usize, symbols: usize, expected: usize },
    #[error("tree {tree}, symbol {symbol}: links to tree {link}, which does not exist")]
    DanglingLink { tree: usize, symbol: usize, link: usize },
    #[error(
        "tree {tree}, symbol {symbol}: codeword of {bits} bits; the limit is {MAX_CODEWORD_BITS}"
    )]
    CodewordTooLong { tree: usize, symbol: usize, bits: usize },
    #[error("tree {tree}, symbol {symbol}: an expanded codeword lies outside the tree's mode")]
    OutsideMode { tree: usize, symbol: usize },
    #[error(
        "tree {tree}: the expanded codewords of symbols {symbol} and {other} are not prefix-free"
    )]
    NotPrefixFree { tree: usize, symbol: usize, other: usize },
}

/// Intervals are measured in units of `2^-PRECISION`, the narrowest expanded codeword.
const PRECISION: u32 = MAX_CODEWORD_BITS as u32 + MAX_DELAY;

pub(super) fn validate(trees: &[Tree]) -> Result<(), ForestError> {
    if !(1..=MAX_TREES).contains(&trees.len()) {
        return Err(ForestError::TreeCount { trees: trees.len() });
    }
    let symbols = trees[0].branches.len();
    if !(1..=MAX_SYMBOLS).contains(&symbols) {
        return Err(ForestError::SymbolCount { symbols });
    }
    if trees[0].mode != Mode::FULL {
        return Err(ForestError::RestrictedStart);
    }
    (0..trees.len()).try_for_each(|tree| validate_tree(trees, tree))
}

fn validate_tree(trees: &[Tree], tree: usize) -> Result<(), ForestError> {
    let Tree { mode, branches } = &trees[tree];
    let (symbols, expected) = (branches.len(), trees[0].branches.len());
    if symbols != expected {
        return Err(ForestError::UnevenTree { tree, symbols, expected });
    }

    let mut intervals = Vec::new();
    for (symbol, branch) in branches.iter().enumerate() {
        let (link, bits) = (branch.link, branch.codeword.len());
        let Some(linked) = trees.get(link) else {
            return Err(ForestError::DanglingLink { tree, symbol, link });
        };
        if bits > MAX_CODEWORD_BITS {
            return Err(ForestError::CodewordTooLong { tree, symbol, bits });
        }
        let codeword = value_of(&branch.codeword);
        for (query, len) in linked.mode.queries() {
            let width = 1 << (PRECISION - bits as u32 - len);
            let start = (codeword << len | u64::from(query)) * width;
            let cell_of = |point: u64| (point >> (PRECISION - MAX_DELAY)) as u32;
            if !(cell_of(start)..=cell_of(start + width - 1)).all(|cell| mode.contains(cell)) {
                return Err(ForestError::OutsideMode { tree, symbol });
            }
            intervals.push((start, start + width, symbol));
        }
    }

    intervals.sort_unstable();
    match intervals.windows(2).find(|pair| pair[0].1 > pair[1].0) {
        Some(&[(.., a), (.., b)]) => {
            Err(ForestError::NotPrefixFree { tree, symbol: a.min(b), other: a.max(b) })
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::bits_of;
    use crate::testing::paper_example;

    fn example_with(edit: impl FnOnce(&mut [Tree])) -> Result<(), ForestError> {
        let mut trees = paper_example().trees().to_vec();
        edit(&mut trees);
        validate(&trees)
    }

    #[test]
    fn names_the_tree_and_symbols_that_break_the_rule() {
        assert_eq!(
            example_with(|trees| trees[2].branches[0].link = 0),
            Err(ForestError::NotPrefixFree { tree: 2, symbol: 0, other: 2 })
        );
        assert_eq!(
            example_with(|trees| trees[3].branches[2].codeword = bits_of(0b101, 3)),
            Err(ForestError::OutsideMode { tree: 3, symbol: 2 })
        );
    }

    #[test]
    fn refuses_malformed_trees() {
        assert_eq!(validate(&[]), Err(ForestError::TreeCount { trees: 0 }));
        assert_eq!(example_with(|trees| trees.swap(0, 1)), Err(ForestError::RestrictedStart));
        assert_eq!(
            example_with(|trees| trees[1].branches[1].link = 5),
            Err(ForestError::DanglingLink { tree: 1, symbol: 1, link: 5 })
        );
        assert_eq!(
            example_with(|trees| trees[4].branches.truncate(2)),
            Err(ForestError::UnevenTree { tree: 4, symbols: 2, expected: 3 })
        );
        assert_eq!(
            example_with(|trees| trees[0].branches[2].codeword.resize(51, true)),
            Err(ForestError::CodewordTooLong { tree: 0, symbol: 2, bits: 51 })
        );
    }
}
