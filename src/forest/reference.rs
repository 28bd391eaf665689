//! The paper's two procedures, bit by bit: the standard that every table coder is held to.

use alloc::vec::Vec;

use super::{BitStr, Bits, Forest, bits_of};

/// Encodes `symbols` and appends the termination codeword.
/// Returns `None` if a symbol is outside the forest's alphabet.
pub fn encode(forest: &Forest, symbols: &[u8]) -> Option<Bits> {
    let mut bits = Bits::new();
    let mut tree = &forest.trees()[0];
    for &symbol in symbols {
        let branch = tree.branches.get(usize::from(symbol))?;
        bits.extend_from_bitslice(&branch.codeword);
        tree = &forest.trees()[branch.link];
    }
    let (termination, len) = tree.mode.termination();
    bits.extend_from_bitslice(&bits_of(termination.into(), len));
    Some(bits)
}

/// Decodes `count` symbols. Returns `None` if at some point the bits match no symbol.
pub fn decode(forest: &Forest, mut bits: &BitStr, count: usize) -> Option<Vec<u8>> {
    let queries: Vec<_> = forest.trees().iter().map(|tree| tree.mode.words()).collect();
    let mut symbols = Vec::new();
    let mut tree = &forest.trees()[0];
    while symbols.len() < count {
        let (symbol, branch) = tree.branches.iter().enumerate().find(|(_, branch)| {
            bits.strip_prefix(&branch.codeword).is_some_and(|rest| {
                queries[branch.link].iter().any(|query| rest.starts_with(query))
            })
        })?;
        symbols.push(symbol as u8);
        bits = &bits[branch.codeword.len()..];
        tree = &forest.trees()[branch.link];
    }
    Some(symbols)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{paper_example, parse_bits};

    #[test]
    fn the_papers_example_gives_the_papers_bits() {
        let forest = paper_example();
        let cases =
            [("acba", "1010110"), ("baa", "0000"), ("bab", "0001"), ("bb", "010"), ("ab", "011")];
        for (text, bits) in cases {
            let symbols: Vec<u8> = text.bytes().map(|letter| letter - b'a').collect();
            let bits = parse_bits(bits);
            assert_eq!(encode(&forest, &symbols).as_ref(), Some(&bits), "{text}");
            assert_eq!(decode(&forest, &bits, symbols.len()), Some(symbols), "{text}");
        }
    }

    #[test]
    fn without_the_termination_codeword_the_last_symbol_is_undecided() {
        assert_eq!(decode(&paper_example(), &parse_bits("10101"), 4), None);
    }

    #[test]
    fn a_foreign_symbol_is_refused() {
        assert_eq!(encode(&paper_example(), &[0, 3]), None);
    }
}
