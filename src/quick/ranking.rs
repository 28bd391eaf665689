//! Symbols in order of weight.

use arrayvec::ArrayVec;

use crate::forest::MAX_SYMBOLS;

/// The symbols of an alphabet and their weights, heaviest first. Equal weights keep their order.
#[derive(Clone, Debug)]
pub struct Ranking {
    symbols: ArrayVec<u8, MAX_SYMBOLS>,
    weights: ArrayVec<f64, MAX_SYMBOLS>,
}

impl Ranking {
    /// Ranks at most 256 finite, non-negative weights.
    pub fn new(weights: &[f64]) -> Self {
        let mut symbols: ArrayVec<u8, MAX_SYMBOLS> = (0..=u8::MAX).take(weights.len()).collect();
        symbols.sort_by(|&a, &b| weights[usize::from(b)].total_cmp(&weights[usize::from(a)]));
        Self { weights: symbols.iter().map(|&s| weights[usize::from(s)]).collect(), symbols }
    }

    /// Ranks at most 256 counts below `2^24`; several times quicker than [`Ranking::new`].
    pub fn of_counts(counts: impl Iterator<Item = u32>) -> Self {
        let key = |(count, symbol): (u32, u8)| !count << 8 | u32::from(symbol);
        let mut keys: ArrayVec<u32, MAX_SYMBOLS> = counts.zip(0..=u8::MAX).map(key).collect();
        keys.sort_unstable();
        Self {
            symbols: keys.iter().map(|&key| key as u8).collect(),
            weights: keys.iter().map(|&key| f64::from(!key >> 8)).collect(),
        }
    }

    /// The symbols, heaviest first.
    pub fn symbols(&self) -> impl Iterator<Item = usize> {
        self.symbols.iter().map(|&symbol| usize::from(symbol))
    }

    /// Their weights.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }
}
