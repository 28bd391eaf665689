//! Checked weights, as probabilities.

use super::BuildError;
use crate::forest::MAX_SYMBOLS;
use crate::quick::huffman;

/// A memoryless source.
pub struct Source {
    /// The byte that each symbol stands for, in ascending order.
    pub alphabet: Vec<u8>,
    pub probabilities: Vec<f64>,
}

impl Source {
    /// If all weights are zero, all symbols are equally likely.
    pub fn new(weights: &[(u8, f64)]) -> Result<Self, BuildError> {
        if !(1..=MAX_SYMBOLS).contains(&weights.len()) {
            return Err(BuildError::SymbolCount { symbols: weights.len() });
        }
        let is_invalid = |&&(_, weight): &&(u8, f64)| !(weight.is_finite() && weight >= 0.0);
        if let Some(&(symbol, weight)) = weights.iter().find(is_invalid) {
            return Err(BuildError::InvalidWeight { symbol, weight });
        }
        let mut weights = weights.to_vec();
        weights.sort_by_key(|&(symbol, _)| symbol);
        let (alphabet, weights): (Vec<u8>, Vec<f64>) = weights.into_iter().unzip();
        if let Some(pair) = alphabet.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(BuildError::RepeatedSymbol { symbol: pair[0] });
        }
        // Dividing by the heaviest first keeps the sum finite.
        let heaviest = weights.iter().copied().fold(0.0, f64::max);
        let relative = |weight: &f64| if heaviest > 0.0 { weight.abs() / heaviest } else { 1.0 };
        Ok(Self { alphabet, probabilities: normalised(weights.iter().map(relative).collect()) })
    }

    pub fn entropy(&self) -> f64 {
        let possible = self.probabilities.iter().filter(|&&p| p > 0.0);
        possible.map(|p| p * p.log2()).sum::<f64>().abs()
    }

    pub fn huffman_length(&self) -> f64 {
        let lengths = huffman::lengths(&self.probabilities);
        lengths.iter().zip(&self.probabilities).map(|(&len, p)| p * f64::from(len)).sum()
    }

    /// The probabilities with none below about `floor`.
    pub fn floored(&self, floor: f64) -> Vec<f64> {
        normalised(self.probabilities.iter().map(|p| p.max(floor)).collect())
    }

    /// Delay 3, unless one symbol is too likely for that: no piece of a tree of delay N is wider
    /// than `1 - 2^-N`.
    pub fn default_delay(&self) -> u32 {
        let likeliest = self.probabilities.iter().copied().fold(0.0, f64::max);
        (3..6).find(|&delay| likeliest <= 1.0 - 0.5f64.powi(delay as i32)).unwrap_or(6)
    }
}

fn normalised(weights: Vec<f64>) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}
