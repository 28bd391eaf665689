//! The paper's sources, and the best code of each kind for them.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::fmt;

use aifvz::builder::{BuildError, Builder, Built, Modes};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code {
    /// An N-bit-delay AIFV code with continuous modes, by N.
    Continuous(u32),
    /// One with every basic mode, by N.
    Basic(u32),
    /// By m.
    AifvM(u32),
    /// By the symbols in a block.
    ExtendedHuffman(u32),
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Continuous(n) => write!(f, "{n}-bit delay"),
            Self::Basic(n) => write!(f, "{n}-bit delay, all modes"),
            Self::AifvM(m) => write!(f, "AIFV-{m}"),
            Self::ExtendedHuffman(block) => write!(f, "Huffman, {block} symbols"),
        }
    }
}

pub struct Source {
    pub name: String,
    pub probabilities: Vec<f64>,
    pub forests: BTreeMap<Code, Built>,
    weights: Vec<u32>,
}

impl Source {
    pub fn binary(percent: u32) -> Result<Self, BuildError> {
        Self::new(format!("0.{percent}"), vec![percent, 100 - percent], 6, 4)
    }

    /// Five symbols, weighted by a power of 1 to 5.
    pub fn quinary(power: u32) -> Result<Self, BuildError> {
        let weights: Vec<u32> = (1..=5u32).map(|i| i.pow(power)).collect();
        Self::new(Vec::from_iter(weights.iter().map(u32::to_string)).join(" : "), weights, 5, 0)
    }

    fn new(
        name: String,
        weights: Vec<u32>,
        delay: u32,
        basic_delay: u32,
    ) -> Result<Self, BuildError> {
        let total = f64::from(weights.iter().sum::<u32>());
        let probabilities: Vec<f64> = weights.iter().map(|&w| f64::from(w) / total).collect();
        let build = |modes, delay| Builder::new().modes(modes).delay(delay).build(&probabilities);
        let mut forests = BTreeMap::new();
        for n in 1..=delay {
            forests.insert(Code::Continuous(n), build(Modes::Continuous, n)?);
            forests.insert(Code::AifvM(n), build(Modes::AifvM, n)?);
        }
        for n in 1..=basic_delay {
            forests.insert(Code::Basic(n), build(Modes::Basic, n)?);
        }
        Ok(Self { name, probabilities, forests, weights })
    }

    /// In bits a symbol.
    pub fn length(&self, code: Code) -> f64 {
        match code {
            Code::ExtendedHuffman(block) => self.extended_huffman_length(block),
            _ => self.forests[&code].expected_length,
        }
    }

    /// The paper's relative redundancy, in percent.
    pub fn excess(&self, code: Code) -> f64 {
        100.0 * (self.length(code) / self.forests[&Code::Continuous(1)].entropy - 1.0)
    }

    /// Blocks may outnumber the 256 symbols of a forest, so this does not go through the builder.
    fn extended_huffman_length(&self, block: u32) -> f64 {
        let extend = |blocks: Vec<u64>, _| -> Vec<u64> {
            blocks
                .iter()
                .flat_map(|b| self.weights.iter().map(move |&w| b * u64::from(w)))
                .collect()
        };
        let blocks = (0..block).fold(vec![1], extend);
        let total = blocks.iter().sum::<u64>() as f64;
        let mut nodes: BinaryHeap<_> = blocks.into_iter().map(Reverse).collect();
        // Each merge adds one bit to every block below it.
        let mut bits = 0;
        while let (Some(Reverse(a)), Some(Reverse(b))) = (nodes.pop(), nodes.pop()) {
            bits += a + b;
            nodes.push(Reverse(a + b));
        }
        bits as f64 / total / f64::from(block)
    }

    /// The bits a binary symbol of the best Golomb-Rice code for runs of the likelier symbol.
    pub fn golomb_rice_length(&self) -> f64 {
        let p = self.probabilities[0];
        let bits_a_run = |k: i32| f64::from(k) + 1.0 / (1.0 - p.powi(1 << k));
        (0..16).map(bits_a_run).fold(f64::INFINITY, f64::min) * (1.0 - p)
    }
}
