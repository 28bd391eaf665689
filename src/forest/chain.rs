//! A forest as a Markov chain: trees are states, links are transitions, codewords are rewards.
//!
//! The chain may be reducible. It is split into *blocks*, its strongly connected components, and
//! these are solved one at a time, each after those that it leads to. A block that leads nowhere is
//! *absorbing*: it is a forest of its own, with an expected length of its own.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::Forest;

impl Forest {
    /// The bits a symbol that coding from tree 0 takes in the long run, for a memoryless source
    /// with one probability for each symbol.
    pub fn expected_length(&self, probabilities: &[f64]) -> f64 {
        assert_eq!(probabilities.len(), self.symbols(), "one probability for each symbol");
        let trees = self.trees().iter().map(|tree| {
            tree.branches.iter().map(|branch| (branch.codeword.len() as u32, branch.link))
        });
        Chain::new(probabilities, trees).long_run_lengths()[0]
    }
}

/// The Markov chain of a set of trees.
pub struct Chain {
    states: Vec<State>,
    /// No block leads to a later one.
    blocks: Vec<Block>,
}

/// A strongly connected set of trees that links to no others.
#[derive(Clone, Debug)]
pub struct Absorbing {
    /// Each tree of the block, with its stationary probability.
    pub shares: Vec<(usize, f64)>,
    /// The expected length, in bits a symbol.
    pub length: f64,
}

struct State {
    /// The mean codeword length.
    length: f64,
    /// Linked states, with probabilities above zero.
    links: Vec<(usize, f64)>,
}

impl Chain {
    /// The chain of `trees`, each given as one `(codeword length, link)` for each symbol.
    pub fn new<T>(probabilities: &[f64], trees: impl Iterator<Item = T>) -> Self
    where
        T: Iterator<Item = (u32, usize)>,
    {
        let state = |branches: T| {
            let mut state = State { length: 0.0, links: Vec::new() };
            for ((len, link), &p) in branches.zip(probabilities).filter(|&(_, &p)| p > 0.0) {
                state.length += p * f64::from(len);
                state.links.push((link, p));
            }
            state
        };
        let states: Vec<State> = trees.map(state).collect();

        let mut graph = DiGraph::<(), ()>::new();
        let nodes: Vec<NodeIndex> = states.iter().map(|_| graph.add_node(())).collect();
        for (state, &node) in states.iter().zip(&nodes) {
            graph.extend_with_edges(state.links.iter().map(|&(link, _)| (node, nodes[link])));
        }
        let blocks = kosaraju_scc(&graph)
            .into_iter()
            .map(|nodes| Block::new(&states, nodes.iter().map(|node| node.index()).collect()))
            .collect();
        Self { states, blocks }
    }

    /// The absorbing blocks; there is at least one.
    pub fn absorbing(&self) -> impl Iterator<Item = &Absorbing> {
        self.blocks.iter().filter_map(|block| block.absorbing.as_ref())
    }

    /// For each tree, the expected length of a long sequence that starts there.
    pub fn long_run_lengths(&self) -> Vec<f64> {
        let mut lengths = vec![0.0; self.states.len()];
        for block in &self.blocks {
            match &block.absorbing {
                Some(own) => block.members.iter().for_each(|&tree| lengths[tree] = own.length),
                None => block.solve(&self.states, |_| 0.0, &mut lengths),
            }
        }
        lengths
    }

    /// The paper's generalised cost update: each cost becomes the bits that starting from that tree
    /// adds to a long sequence. The costs of an absorbing block are only fixed up to a constant,
    /// so one tree of each keeps the cost that it has.
    pub fn update_costs(&self, costs: &mut [f64]) {
        let worst = self.absorbing().map(|block| block.length).fold(0.0, f64::max);
        for block in &self.blocks {
            let length = block.absorbing.as_ref().map_or(worst, |own| own.length);
            block.solve(&self.states, |state| state.length - length, costs);
        }
    }
}

/// A strongly connected component, factorised by eliminating one state after another.
///
/// This is Gaussian elimination in the form of Grassmann, Taksar and Heyman: a pivot is the sum of
/// the ways out of a state, never one minus the way back to it. A general LU factorisation
/// subtracts, and loses every digit when a symbol has a probability of 1e-12.
struct Block {
    /// The states, in ascending order. The other fields index into this list.
    members: Vec<usize>,
    /// The states in the order of their elimination. An absorbing block's last one is left over.
    order: Vec<usize>,
    /// Square, by rows: the probability of going from one state to another, at the time when the
    /// first of the two was eliminated.
    flows: Vec<f64>,
    /// The probability of leaving each state, at the time when it was eliminated.
    pivots: Vec<f64>,
    absorbing: Option<Absorbing>,
}

impl Block {
    fn new(states: &[State], mut members: Vec<usize>) -> Self {
        members.sort_unstable();
        let n = members.len();
        let (mut flows, mut exits) = (vec![0.0; n * n], vec![0.0; n]);
        for (from, &member) in members.iter().enumerate() {
            for &(link, p) in states[member].links.iter().filter(|&&(link, _)| link != member) {
                match members.binary_search(&link) {
                    Ok(to) => flows[from * n + to] += p,
                    Err(_) => exits[from] += p,
                }
            }
        }
        let is_absorbing = exits.iter().all(|&exit| exit == 0.0);
        let pivots = flows.chunks(n).zip(&exits).map(|(row, exit)| exit + row.iter().sum::<f64>());
        let pivots = pivots.collect();

        let mut block = Self { members, order: Vec::new(), flows, pivots, absorbing: None };
        block.eliminate(exits);
        block.absorbing = is_absorbing.then(|| block.stationary(states));
        block
    }

    /// Removes the states, the most readily left first, and reroutes what flowed through them.
    fn eliminate(&mut self, mut exits: Vec<f64>) {
        let n = self.members.len();
        let mut rest: Vec<usize> = (0..n).collect();
        while let Some(at) =
            (0..rest.len()).max_by(|&a, &b| self.pivots[rest[a]].total_cmp(&self.pivots[rest[b]]))
        {
            let gone = rest.remove(at);
            self.order.push(gone);
            // Products of tiny probabilities can underflow.
            self.pivots[gone] = self.pivots[gone].max(f64::MIN_POSITIVE);
            let onward = rest.iter().map(|&to| (to, self.flows[gone * n + to]));
            let onward: Vec<(usize, f64)> = onward.filter(|&(_, flow)| flow > 0.0).collect();
            for &from in &rest {
                let row = &mut self.flows[from * n..][..n];
                let through = row[gone] / self.pivots[gone];
                if through == 0.0 {
                    continue;
                }
                onward.iter().for_each(|&(to, flow)| row[to] += through * flow);
                exits[from] += through * exits[gone];
                // A state's way out only shrinks if the eliminated one could lead back to it.
                if core::mem::take(&mut row[from]) > 0.0 {
                    self.pivots[from] = exits[from] + rest.iter().map(|&to| row[to]).sum::<f64>();
                }
            }
        }
    }

    fn flow(&self, from: usize, to: usize) -> f64 {
        self.flows[from * self.members.len() + to]
    }

    fn stationary(&self, states: &[State]) -> Absorbing {
        let mut visits = vec![1.0; self.members.len()];
        for (step, &to) in self.order.iter().enumerate().rev().skip(1) {
            let inflow = self.order[step + 1..].iter().map(|&k| visits[k] * self.flow(k, to));
            visits[to] = inflow.sum::<f64>() / self.pivots[to];
        }
        let total: f64 = visits.iter().sum();
        let shares: Vec<(usize, f64)> =
            self.members.iter().zip(visits).map(|(&tree, visits)| (tree, visits / total)).collect();
        let length = shares.iter().map(|&(tree, share)| share * states[tree].length).sum();
        Absorbing { shares, length }
    }

    /// Solves `value = reward + mean value of the linked state` for this block's states, given the
    /// values of the blocks that it leads to.
    fn solve(&self, states: &[State], reward: impl Fn(&State) -> f64, values: &mut [f64]) {
        let known = |&member: &usize| {
            let state = &states[member];
            let exits =
                state.links.iter().filter(|(to, _)| self.members.binary_search(to).is_err());
            reward(state) + exits.map(|&(to, p)| p * values[to]).sum::<f64>()
        };
        let mut rewards: Vec<f64> = self.members.iter().map(known).collect();
        for (step, &gone) in self.order.iter().enumerate() {
            for &from in &self.order[step + 1..] {
                rewards[from] += self.flow(from, gone) / self.pivots[gone] * rewards[gone];
            }
        }
        let anchors = usize::from(self.absorbing.is_some());
        for (step, &from) in self.order.iter().enumerate().rev().skip(anchors) {
            let later = self.order[step + 1..].iter();
            let onward: f64 = later.map(|&to| self.flow(from, to) * values[self.members[to]]).sum();
            values[self.members[from]] = (rewards[from] + onward) / self.pivots[from];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::forest::reference;
    use crate::testing::paper_example;

    fn chain(probabilities: &[f64], trees: &[Vec<(u32, usize)>]) -> Chain {
        Chain::new(probabilities, trees.iter().map(|tree| tree.iter().copied()))
    }

    #[test]
    fn the_expected_length_is_what_a_long_sequence_takes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let symbols: Vec<u8> = (0..200_000).map(|_| [0, 0, 1, 2][rng.usize(..4)]).collect();
        let bits = reference::encode(&paper_example(), &symbols).unwrap().len();
        let expected = paper_example().expected_length(&[0.5, 0.25, 0.25]);
        assert!((bits as f64 / 200_000.0 - expected).abs() < 0.01, "{bits} against {expected}");
    }

    #[test]
    fn a_start_that_leads_to_two_blocks_gets_their_mean() {
        let trees = [vec![(9, 1), (9, 2)], vec![(1, 1), (1, 1)], vec![(3, 2), (3, 2)]];
        let chain = chain(&[0.75, 0.25], &trees);
        assert_eq!(chain.absorbing().count(), 2);
        assert_eq!(chain.long_run_lengths(), [1.5, 1.0, 3.0]);
    }

    #[test]
    fn a_tiny_probability_costs_no_precision() {
        // The rare symbol alone moves between two trees, which therefore share the time equally.
        let trees = [vec![(1, 0), (1, 1)], vec![(2, 1), (2, 0)]];
        assert_eq!(chain(&[1.0, 1e-30], &trees).long_run_lengths(), [1.5, 1.5]);
    }

    #[test]
    fn updated_costs_satisfy_their_equations() {
        let mut rng = fastrand::Rng::with_seed(2);
        let probabilities = [0.7, 0.3];
        for _ in 0..300 {
            let n = rng.usize(1..30);
            let mut tree = || (0..2).map(|_| (rng.u32(..5), rng.usize(..n))).collect();
            let trees: Vec<Vec<_>> = (0..n).map(|_| tree()).collect();
            let chain = chain(&probabilities, &trees);
            let mut costs = vec![0.5; n];
            chain.update_costs(&mut costs);

            let worst = chain.absorbing().map(|block| block.length).fold(0.0, f64::max);
            for (k, tree) in trees.iter().enumerate() {
                let own = chain.absorbing().find(|block| block.shares.iter().any(|s| s.0 == k));
                let price =
                    |(&(len, link), p): (&(u32, usize), f64)| p * (len as f64 + costs[link]);
                let value: f64 = tree.iter().zip(probabilities).map(price).sum();
                assert!((value - costs[k] - own.map_or(worst, |own| own.length)).abs() < 1e-9);
            }
        }
    }
}
