//! The paper's example forest.

use crate::forest::{Bits, Branch, Forest, Mode, Tree};

/// The bits that a text of `0`s and `1`s spells.
pub fn parse_bits(text: &str) -> Bits {
    text.bytes().map(|digit| digit == b'1').collect()
}

/// The five-tree forest of delay 3 for the symbols a, b and c (0, 1 and 2).
pub fn paper_example() -> Forest {
    let tree = |(k1, k2), branches: [(&str, usize); 3]| Tree {
        mode: Mode::continuous(3, k1, k2).expect("the margins are below 4"),
        branches: branches.map(|(bits, link)| Branch { codeword: parse_bits(bits), link }).into(),
    };
    let trees = [
        tree((0, 0), [("", 1), ("0", 2), ("11", 0)]),
        tree((3, 2), [("10", 3), ("011", 0), ("101", 4)]),
        tree((0, 2), [("0", 3), ("10", 0), ("01", 4)]),
        tree((0, 3), [("00", 0), ("01", 0), ("100", 0)]),
        tree((2, 0), [("1", 4), ("01", 0), ("100", 0)]),
    ];
    Forest::new(trees.into()).expect("the paper's example is decodable")
}
