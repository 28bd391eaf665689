//! The paper's cost iteration, in its generalised form.
//!
//! Given a cost for linking to each mode, every tree can be solved on its own; given the trees, the
//! Markov chain says what each link really costs. The two steps alternate until no tree improves.
//!
//! The last round is also the proof. Weighted by any forest's stationary distribution, the costs
//! cancel out of [`Costs::net_value`] and leave that forest's expected length. So the least net
//! value that an exact solver finds bounds every forest of the family from below, whatever the
//! costs were, and a forest that meets the bound is optimal.

use super::family::{Costs, Family};
use super::solvers::{Task, TreeSolver};
use super::span::Leaf;
use super::{BuildError, Progress};
use crate::forest::chain::{Absorbing, Chain};

/// A smaller gain is a tie, and ties keep the incumbent: otherwise the iteration can cycle.
const LEAST_GAIN: f64 = 1e-12;

/// The best forest that the iteration met.
pub struct Outcome {
    /// One tree for each index of the family.
    pub trees: Vec<Vec<Leaf>>,
    /// The best of their absorbing blocks.
    pub block: Absorbing,
    /// Whether coding from the full mode's tree does as well as that block in the long run.
    pub starts_well: bool,
    /// For each index, the net value of the best tree that the last round found.
    pub net_values: Vec<f64>,
    pub iterations: u32,
}

/// Runs the iteration from `costs`.
pub fn run(
    family: &Family,
    probabilities: &[f64],
    mut costs: Costs<'_>,
    solver: &mut dyn TreeSolver,
    report: &mut dyn FnMut(Progress),
) -> Result<Outcome, BuildError> {
    let modes = family.solved();
    let mut trees: Vec<Vec<Leaf>> = Vec::new();
    let mut net_values = vec![0.0; modes.len()];
    let mut shares = vec![1.0 / modes.len() as f64; modes.len()];
    let mut best: Option<(Vec<Vec<Leaf>>, Absorbing, bool)> = None;
    let mut iterations = 0;

    while iterations < solver.max_iterations() {
        iterations += 1;
        let expected_length = best.as_ref().map(|(_, block, _)| block.length);
        let progress = |solved| Progress {
            iteration: iterations,
            solved,
            trees: modes.len(),
            expected_length,
        };
        report(progress(0));

        solver.set_costs(&costs);
        let mut improved = false;
        for (index, &mode) in modes.iter().enumerate() {
            let incumbent = trees.get(index).map(Vec::as_slice);
            let tree = solver.solve(Task { mode, incumbent, share: shares[index] })?;
            net_values[index] = costs.net_value(mode, &tree, probabilities);
            let gain = incumbent.map(|old| costs.net_value(mode, old, probabilities));
            match gain.map(|old| old - net_values[index]) {
                None => trees.push(tree),
                Some(gain) if gain > LEAST_GAIN => (trees[index], improved) = (tree, true),
                Some(_) => {}
            }
            report(progress(index + 1));
        }
        if iterations > 1 && !improved {
            break;
        }

        let chain = chain_of(family, probabilities, &trees);
        chain.update_costs(&mut costs.by_index);
        let block = chain.absorbing().min_by(|a, b| a.length.total_cmp(&b.length));
        let block = block.expect("a finite chain has an absorbing block").clone();
        shares.fill(0.0);
        block.shares.iter().for_each(|&(index, share)| shares[index] = share);
        // Only the worst block is sure to improve, so the best may be an earlier one.
        if expected_length.is_none_or(|shortest| block.length < shortest + LEAST_GAIN) {
            let starts_well = chain.long_run_lengths()[0] < block.length + LEAST_GAIN;
            best = Some((trees.clone(), block, starts_well));
        }
        if !costs.by_index.iter().all(|cost| cost.is_finite()) {
            break;
        }
    }
    let (trees, block, starts_well) = best.expect("the first iteration keeps its forest");
    Ok(Outcome { trees, block, starts_well, net_values, iterations })
}

/// Mirrored trees have the same lengths and mirrored links, so a pair can be one state.
fn chain_of(family: &Family, probabilities: &[f64], trees: &[Vec<Leaf>]) -> Chain {
    let branch = |leaf: &Leaf| (leaf.len, family.index(leaf.link));
    Chain::new(probabilities, trees.iter().map(|tree| tree.iter().map(branch)))
}

#[cfg(test)]
mod tests {
    use super::super::solvers::Dp;
    use super::super::{Modes, assemble};
    use super::*;
    use crate::forest::Mode;

    /// The dynamic program, but for a first round that parts the forest in two: the full mode's
    /// tree links only to itself, and no other tree links to it. Honest costs hardly ever do that.
    struct Parting<'a> {
        family: &'a Family,
        dp: Dp<'a, 4>,
        first_round: Vec<Vec<Leaf>>,
        max_iterations: u32,
    }

    impl TreeSolver for Parting<'_> {
        fn set_costs(&mut self, costs: &Costs<'_>) {
            self.dp.set_costs(costs);
        }

        fn solve(&mut self, task: Task<'_>) -> Result<Vec<Leaf>, BuildError> {
            if task.incumbent.is_some() {
                return self.dp.solve(task);
            }
            let mut costs = self.family.initial_costs();
            costs.by_index[0] = if task.mode == Mode::FULL { -1e6 } else { 1e6 };
            self.dp.set_costs(&costs);
            let tree = self.dp.solve(task)?;
            self.first_round.push(tree.clone());
            Ok(tree)
        }

        fn max_iterations(&self) -> u32 {
            self.max_iterations
        }
    }

    /// Sources and their optimal lengths at delay 3.
    const CASES: [([f64; 4], f64); 2] =
        [([0.45, 0.3, 0.2, 0.05], 1.7261090199), ([0.9, 0.05, 0.049, 0.001], 0.6041692352)];

    fn run_parted(family: &Family, probabilities: &[f64], max_iterations: u32) -> Outcome {
        let dp = Dp::new(family.grid, probabilities);
        let mut solver = Parting { family, dp, first_round: Vec::new(), max_iterations };
        let outcome = run(family, probabilities, family.initial_costs(), &mut solver, &mut |_| {});
        assert_eq!(chain_of(family, probabilities, &solver.first_round).absorbing().count(), 2);
        outcome.unwrap()
    }

    #[test]
    fn a_chain_with_two_absorbing_blocks_still_leads_to_the_optimum() {
        for (probabilities, optimum) in CASES {
            let outcome = run_parted(&Family::new(Modes::Continuous, 3), &probabilities, 100);
            assert!((outcome.block.length - optimum).abs() < 1e-9, "{}", outcome.block.length);
            assert!(outcome.net_values.iter().all(|&net| net > optimum - 1e-9));
        }
    }

    #[test]
    fn the_forest_enters_the_best_block_even_if_the_full_tree_does_not() {
        let (family, probabilities) = (Family::new(Modes::Continuous, 3), CASES[1].0);
        let outcome = run_parted(&family, &probabilities, 1);
        assert!(!outcome.starts_well);
        let forest = assemble::forest(&family, &outcome).unwrap();
        assert!((forest.expected_length(&probabilities) - outcome.block.length).abs() < 1e-12);
    }
}
