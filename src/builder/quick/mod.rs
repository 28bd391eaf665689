//! The quick builder: weights to a ladder forest, in microseconds.

mod rounding;

use alloc::{vec, vec::Vec};

use super::{Ranking, huffman};
use crate::forest::ladder::{Ladder, Scale};
use crate::forest::{Forest, MAX_DELAY};

/// A ladder forest and what it spends.
#[derive(Clone, Debug)]
pub struct Candidate {
    /// The forest.
    pub ladder: Ladder,
    /// Its expected length, in bits a symbol.
    pub length: f64,
}

/// The best ladder forest that the quick builder finds at `delay` or less, for 1 to 256 finite,
/// non-negative weights. It is never worse than a Huffman code of at most 44 bits.
pub fn forest(weights: &[f64], delay: u32) -> Forest {
    const RESOLUTION: u32 = 44;
    let heaviest = weights.iter().copied().fold(0.0, f64::max);
    let relative = |&weight: &f64| if heaviest > 0.0 { weight / heaviest } else { 1.0 };
    let ranking = Ranking::new(&weights.iter().map(relative).collect::<Vec<_>>());
    let best = (2..=delay.min(MAX_DELAY))
        .filter_map(|delay| ladder(&ranking, Scale { delay, resolution: RESOLUTION }))
        .fold(prefix_code(&ranking, RESOLUTION), |best, next| {
            if next.length < best.length { next } else { best }
        });
    best.ladder.to_forest().expect("the quick builder's widths tile their modes")
}

/// The Huffman code with codewords of at most `resolution` bits, as a one-tree ladder.
pub fn prefix_code(ranking: &Ranking, resolution: u32) -> Candidate {
    // No leaf can be lighter than this and stay within the limit; saying so spares most repairs.
    let floor = 0.75 * ranking.weights().iter().sum::<f64>() / (1u64 << resolution) as f64;
    let floored: Vec<f64> = ranking.weights().iter().map(|weight| weight.max(floor)).collect();
    let leaves = huffman::leaves_by_depth(&floored, resolution as usize);
    let widths: Vec<u64> = huffman::depths(&leaves).map(|len| 1 << (resolution - len)).collect();
    candidate(ranking, Scale { delay: 1, resolution }, &widths)
}

/// A ladder forest of the given scale. Returns `None` if no rounding was found that fills every
/// tree, which happens when there are very few symbols.
pub fn ladder(ranking: &Ranking, scale: Scale) -> Option<Candidate> {
    let mut widths = Vec::with_capacity(scale.trees() * ranking.weights().len());
    for tree in 0..scale.trees() {
        rounding::round(ranking.weights(), scale, tree, &mut widths)?;
    }
    Some(candidate(ranking, scale, &widths))
}

/// About the length that [`ladder`] would reach, from its first tree alone. `log2` is a parameter
/// because there is none without `std`.
pub fn foretell(ranking: &Ranking, scale: Scale, log2: impl Fn(f64) -> f64) -> Option<f64> {
    let mut widths = Vec::with_capacity(ranking.weights().len());
    rounding::round(ranking.weights(), scale, 0, &mut widths)?;
    let bits =
        |(width, probability)| probability * (f64::from(scale.resolution) - log2(width as f64));
    Some(runs(ranking.weights(), &widths).map(bits).sum())
}

/// Each width of a tree, and the probability of the symbols that have it.
fn runs(weights: &[f64], ranked_widths: &[u64]) -> impl Iterator<Item = (u64, f64)> {
    let per_weight = weights.iter().sum::<f64>().recip();
    let mut weights = weights.iter();
    let runs = ranked_widths.chunk_by(|a, b| a == b);
    runs.map(move |run| (run[0], weights.by_ref().take(run.len()).sum::<f64>() * per_weight))
}

/// Puts widths that are in order of rank into order of symbol, and prices them.
fn candidate(ranking: &Ranking, scale: Scale, ranked_widths: &[u64]) -> Candidate {
    let symbols = ranking.weights().len();
    let mut widths = vec![0; ranked_widths.len()];
    for (ranked, widths) in ranked_widths.chunks(symbols).zip(widths.chunks_mut(symbols)) {
        ranking.symbols().zip(ranked).for_each(|(symbol, &width)| widths[symbol] = width);
    }
    let length = expected_length(ranking.weights(), scale, ranked_widths);
    Candidate { ladder: Ladder { scale, widths }, length }
}

/// The mean codeword length under the stationary distribution of the trees.
fn expected_length(weights: &[f64], scale: Scale, ranked_widths: &[u64]) -> f64 {
    let trees = scale.trees();
    let mut lengths = vec![0.0; trees];
    let mut transitions = vec![0.0; trees * trees];
    for (tree, widths) in ranked_widths.chunks(weights.len()).enumerate() {
        for (width, probability) in runs(weights, widths) {
            let (len, link) = scale.branch_of(width);
            lengths[tree] += probability * f64::from(len);
            transitions[link * trees + tree] += probability;
        }
    }

    // Power iteration. Staying put a quarter of the time makes even a periodic chain settle.
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (mut shares, mut next) = (vec![0.0; trees], vec![0.0; trees]);
    shares[0] = 1.0;
    for _ in 0..64 * trees * trees {
        for ((next, share), incoming) in next.iter_mut().zip(&shares).zip(transitions.chunks(trees))
        {
            *next = 0.25 * share + 0.75 * dot(incoming, &shares);
        }
        core::mem::swap(&mut shares, &mut next);
        if shares.iter().zip(&next).all(|(a, b)| (a - b).abs() < 1e-7) {
            break;
        }
    }
    dot(&shares, &lengths)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_weights(rng: &mut fastrand::Rng) -> Vec<f64> {
        let (symbols, skew) = (1 + rng.usize(..256) * rng.usize(..=4) / 4, rng.i32(0..30));
        (0..symbols).map(|_| if rng.u8(..20) == 0 { 0.0 } else { rng.f64().powi(skew) }).collect()
    }

    #[test]
    fn any_weights_give_a_valid_forest() {
        let mut rng = fastrand::Rng::with_seed(2);
        let odd = [vec![0.0], vec![0.0; 256], vec![1.0, 1e-12], vec![1e300, 1e300, 1e-300]];
        for weights in odd.into_iter().chain((0..60).map(|_| random_weights(&mut rng))) {
            for delay in 1..=MAX_DELAY {
                let forest = forest(&weights, delay);
                assert!(forest.symbols() == weights.len() && forest.delay() <= delay);
            }
        }
    }

    #[test]
    fn every_coarse_ladder_tiles_its_modes() {
        let mut rng = fastrand::Rng::with_seed(3);
        let mut built = 0;
        for _ in 0..1000 {
            let ranking = Ranking::new(&[&random_weights(&mut rng)[1..], &[0.5]].concat());
            assert!(prefix_code(&ranking, 11).ladder.to_forest().is_ok());
            let scale = Scale { delay: rng.u32(2..=3), resolution: 11 };
            if let Some(candidate) = ladder(&ranking, scale) {
                assert!(candidate.ladder.to_forest().is_ok(), "{ranking:?}");
                built += 1;
            }
        }
        assert!(built > 750, "only {built} ladders were built");
    }

    #[test]
    fn delay_closes_most_of_the_gap_between_huffman_and_entropy() {
        let weights: Vec<f64> = (0..60).map(|rank| 0.89f64.powi(rank)).collect();
        let total: f64 = weights.iter().sum();
        let entropy: f64 = weights.iter().map(|w| w / total * (total / w).log2()).sum();
        let ranking = Ranking::new(&weights);
        let huffman = prefix_code(&ranking, 20).length - entropy;
        let delayed =
            ladder(&ranking, Scale { delay: 3, resolution: 20 }).unwrap().length - entropy;
        assert!(0.0 < delayed && delayed < huffman / 8.0, "{delayed} against {huffman}");
    }
}
