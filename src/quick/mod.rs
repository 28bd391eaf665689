//! The quick builder: weights to a ladder forest, in microseconds.

#![forbid(unsafe_code)]

pub mod huffman;
mod ranking;
mod rounding;
mod straddling;

use alloc::vec::Vec;

pub use ranking::Ranking;

use crate::forest::ladder::{Ladder, Scale};
use crate::forest::{Forest, MAX_DELAY, MAX_SYMBOLS};

/// The best ladder forest that the quick builder finds at `delay` or less, for 1 to 256 finite,
/// non-negative weights. It is never worse than a Huffman code of at most 44 bits.
pub fn forest(weights: &[f64], delay: u32) -> Forest {
    const RESOLUTION: u32 = 44;
    let heaviest = weights.iter().copied().fold(0.0, f64::max);
    let relative = |&weight: &f64| if heaviest > 0.0 { weight / heaviest } else { 1.0 };
    let ranking = Ranking::new(&weights.iter().map(relative).collect::<Vec<_>>());
    let (mut best, mut next) = (Candidate::default(), Candidate::default());
    best.prefix_code(&ranking, RESOLUTION);
    for delay in 2..=delay.min(MAX_DELAY) {
        let length = next.round(&ranking, Scale::one_sided(delay, RESOLUTION));
        if length.is_some_and(|length| length < best.length) {
            core::mem::swap(&mut best, &mut next);
        }
    }
    best.ladder.to_forest().expect("the quick builder's widths tile their modes")
}

/// A ladder forest and what it spends. Each build reuses the memory of the one before.
#[derive(Clone, Debug, Default)]
pub struct Candidate {
    /// The forest.
    pub ladder: Ladder,
    /// Its expected length, in bits a symbol.
    pub length: f64,
    /// Room for the Markov chain of the trees.
    chain: Vec<f64>,
}

impl Candidate {
    /// A candidate with room for any ladder up to `scale`.
    pub fn with_room(scale: Scale) -> Self {
        let chain = Vec::with_capacity(scale.trees() * (scale.trees() + 3));
        Self { ladder: Ladder::with_room(scale), length: 0.0, chain }
    }

    /// Becomes the Huffman code with codewords of at most `resolution` bits, and returns its length.
    pub fn prefix_code(&mut self, ranking: &Ranking, resolution: u32) -> f64 {
        /// No leaf of fewer units stays within the limit; saying so spares most repairs.
        const LIGHTEST: f64 = 0.75;
        let floor = LIGHTEST * ranking.weights().iter().sum::<f64>() / (1u64 << resolution) as f64;
        let leaves = huffman::leaves_by_depth(ranking.weights(), floor, resolution as usize);
        self.ladder.widths.clear();
        self.ladder.widths.extend(huffman::depths(&leaves).map(|len| 1 << (resolution - len)));
        self.finish(ranking, Scale::one_sided(1, resolution))
    }

    /// Becomes a ladder of the given scale, and returns its length. Returns `None` if no rounding
    /// was found that fills every tree, which happens when there are very few symbols.
    pub fn round(&mut self, ranking: &Ranking, scale: Scale) -> Option<f64> {
        let (weights, Ladder { widths, straddlers, .. }) = (ranking.weights(), &mut self.ladder);
        widths.clear();
        for tree in 0..scale.trees() {
            if scale.is_two_sided {
                rounding::round(weights, Scale { digits: 1, ..scale }, tree, widths)?;
                straddlers[tree] =
                    straddling::even_out(weights, tree, &mut widths[tree * weights.len()..]);
            } else {
                rounding::round(weights, scale, tree, widths)?;
            }
        }
        Some(self.finish(ranking, scale))
    }

    /// About the length that [`Candidate::round`] would reach, from its first tree alone. Leaves no
    /// usable ladder. `log2` is a parameter because there is none without `std`.
    pub fn foretell(
        &mut self,
        ranking: &Ranking,
        scale: Scale,
        log2: fn(f32) -> f32,
    ) -> Option<f64> {
        self.ladder.widths.clear();
        rounding::round(ranking.weights(), scale, 0, &mut self.ladder.widths)?;
        let bits = |width: u64| f64::from(scale.resolution) - f64::from(log2(width as f32));
        Some(
            runs(ranking.weights(), &self.ladder.widths).map(|(width, _, p)| p * bits(width)).sum(),
        )
    }

    /// Prices widths that are in order of rank, and puts them into order of symbol.
    fn finish(&mut self, ranking: &Ranking, scale: Scale) -> f64 {
        self.ladder.scale = scale;
        self.length = expected_length(ranking.weights(), &self.ladder, &mut self.chain);
        let mut by_symbol = [0; MAX_SYMBOLS];
        for widths in self.ladder.widths.chunks_mut(ranking.weights().len()) {
            ranking.symbols().zip(&*widths).for_each(|(symbol, &width)| by_symbol[symbol] = width);
            widths.copy_from_slice(&by_symbol[..widths.len()]);
        }
        self.length
    }
}

/// Each width of a tree, and the number and probability of the symbols that have it.
fn runs(weights: &[f64], ranked_widths: &[u64]) -> impl Iterator<Item = (u64, usize, f64)> {
    let per_weight = weights.iter().sum::<f64>().recip();
    let mut weights = weights.iter();
    let runs = ranked_widths.chunk_by(|a, b| a == b);
    runs.map(move |run| {
        (run[0], run.len(), weights.by_ref().take(run.len()).sum::<f64>() * per_weight)
    })
}

/// The mean codeword length under the stationary distribution of the trees.
fn expected_length(weights: &[f64], ranked: &Ladder, chain: &mut Vec<f64>) -> f64 {
    /// The chance of staying put, which makes even a periodic chain settle.
    const LAZINESS: f64 = 0.25;
    /// A change in the trees' shares that is too small to tell two forests apart.
    const SETTLED: f64 = 1e-7;

    let trees = ranked.scale.trees();
    chain.clear();
    chain.resize(trees * (trees + 3), 0.0);
    let (lengths, rest) = chain.split_at_mut(trees);
    let (mut shares, rest) = rest.split_at_mut(trees);
    let (mut next, transitions) = rest.split_at_mut(trees);
    for (tree, widths) in ranked.trees().enumerate() {
        let mut add = |(len, link): (u32, usize), probability: f64| {
            lengths[tree] += probability * f64::from(len);
            transitions[link * trees + tree] += probability;
        };
        for (width, count, mut probability) in runs(weights, widths) {
            let scale = ranked.scale;
            if let Some(branch) = scale.straddling_branch_of(width).filter(|_| scale.is_two_sided) {
                let straddlers = ranked.straddlers[tree][scale.rung_of(width) as usize];
                let share = probability * f64::from(straddlers) / count as f64;
                add(branch, share);
                probability -= share;
            }
            add(scale.branch_of(width), probability);
        }
    }

    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    shares[0] = 1.0;
    for _ in 0..64 * trees * trees {
        for (tree, incoming) in transitions.chunks(trees).enumerate() {
            next[tree] = LAZINESS * shares[tree] + (1.0 - LAZINESS) * dot(incoming, shares);
        }
        core::mem::swap(&mut shares, &mut next);
        if shares.iter().zip(&*next).all(|(a, b)| (a - b).abs() < SETTLED) {
            break;
        }
    }
    dot(shares, lengths)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{property, weights};

    fn check_forest(weights: &[f64], delay: u32) {
        let forest = forest(weights, delay);
        assert!(forest.symbols() == weights.len() && forest.delay() <= delay);
    }

    proptest! {
        #![proptest_config(property(300))]

        #[test]
        fn any_weights_give_a_valid_forest(weights in weights(1), delay in 1..=MAX_DELAY) {
            check_forest(&weights, delay);
        }

        #[test]
        fn every_coarse_ladder_tiles_its_modes(weights in weights(1), delay in 2..=3u32) {
            let ranking = Ranking::new(&[&weights[1..], &[0.5]].concat());
            let mut candidate = Candidate::default();
            candidate.prefix_code(&ranking, 11);
            prop_assert!(candidate.ladder.to_forest().is_ok());
            let length = candidate.round(&ranking, Scale::one_sided(delay, 11));
            prop_assert!(length.is_some() || weights.len() < 16, "only few symbols may fail");
            prop_assert!(length.is_none() || candidate.ladder.to_forest().is_ok());
            let length = candidate.round(&ranking, Scale::TWO_SIDED);
            prop_assert!(length.is_none() || candidate.ladder.to_forest().is_ok());
        }
    }

    #[test]
    fn extreme_weights_give_a_valid_forest() {
        for weights in [&[0.0][..], &[0.0; 256], &[1.0, 1e-12], &[1e300, 1e300, 1e-300]] {
            (1..=MAX_DELAY).for_each(|delay| check_forest(weights, delay));
        }
    }

    #[test]
    fn delay_closes_most_of_the_gap_between_huffman_and_entropy() {
        let weights: Vec<f64> = (0..60).map(|rank| 0.89f64.powi(rank)).collect();
        let total: f64 = weights.iter().sum();
        let entropy: f64 = weights.iter().map(|w| w / total * (total / w).log2()).sum();
        let (ranking, mut code) = (Ranking::new(&weights), Candidate::default());
        let huffman = code.prefix_code(&ranking, 20) - entropy;
        let delayed = code.round(&ranking, Scale::one_sided(3, 20)).unwrap() - entropy;
        assert!(0.0 < delayed && delayed < huffman / 8.0, "{delayed} against {huffman}");
    }
}
