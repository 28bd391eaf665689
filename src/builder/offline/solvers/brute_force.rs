//! The paper's brute-force search (its appendix C).
//!
//! With two symbols, no expanded codeword of a full tree is longer than the delay. So a tree is a
//! division of its mode's N-bit strings into two sets, and every division can be tried.

use super::super::BuildError;
use super::super::family::{Costs, mode_of};
use super::super::span::{Grid, Leaf};
use super::{Task, TreeSolver};

/// An iteration tries about `3^(2^delay) / 2` divisions: 2e7 at delay 4, and 9e14 at delay 5.
pub const MAX_DELAY: u32 = 4;

pub struct BruteForce<'a> {
    grid: Grid,
    probabilities: &'a [f64],
    /// For each set of N-bit strings, the leaf that expands to it; none for the empty set.
    leaves: Vec<Option<Leaf>>,
    /// The codeword length plus the cost of each of those leaves.
    prices: Vec<f64>,
}

impl<'a> BruteForce<'a> {
    pub fn new(grid: Grid, probabilities: &'a [f64]) -> Self {
        let sets = 0..1 << (1 << grid.delay);
        let leaves = sets.map(|set| (set != 0).then(|| leaf_of(set, grid.delay))).collect();
        Self { grid, probabilities, leaves, prices: Vec::new() }
    }
}

/// The strings' common prefix is the codeword, and what follows it is the linked mode.
fn leaf_of(set: usize, delay: u32) -> Leaf {
    let (first, last) = (set.trailing_zeros(), set.ilog2());
    let free_bits = u32::BITS - (first ^ last).leading_zeros();
    let codeword = first >> free_bits;
    let link = mode_of(set >> (codeword << free_bits), free_bits);
    Leaf {
        codeword: codeword.into(),
        len: delay - free_bits,
        link: link.expect("after the common prefix, strings go on with 0 and with 1"),
    }
}

impl TreeSolver for BruteForce<'_> {
    fn set_costs(&mut self, costs: &Costs<'_>) {
        let price = |leaf: Leaf| f64::from(leaf.len) + costs.of(leaf.link);
        self.prices = self.leaves.iter().map(|leaf| leaf.map_or(f64::INFINITY, price)).collect();
    }

    fn solve(&mut self, task: Task<'_>) -> Result<Vec<Leaf>, BuildError> {
        let delay = self.grid.delay;
        let strings = (0..1 << delay).filter(|string| task.mode.contains(string * (64 >> delay)));
        let all: usize = strings.map(|string| 1 << string).sum();

        let (p, q) = (self.probabilities[0], self.probabilities[1]);
        let (mut set, mut best) = (all, (f64::INFINITY, all));
        while set != 0 {
            let value = p * self.prices[set] + q * self.prices[all ^ set];
            if value < best.0 {
                best = (value, set);
            }
            set = (set - 1) & all;
        }
        let leaf = |set: usize| self.leaves[set].expect("the mode's two halves are a division");
        Ok(vec![leaf(best.1), leaf(all ^ best.1)])
    }
}
