//! Which candidates become contexts: those that save more bits than their room is worth.
//!
//! A context is of use only if a coder can reach it, so each needs a *support*: a context one byte
//! earlier that remembers enough. A support may save nothing itself, as in the middle of a fixed
//! string. It is then judged by what rests on it.

use std::collections::HashMap;

use super::candidates::{Candidates, NONE};
use super::tally::{Judge, Tally};
use super::text::Text;

/// A candidate that is a context, for now.
pub struct Chosen {
    pub node: u32,
    /// The bytes that it codes: those that no longer context takes.
    pub tally: Tally,
    cost: f64,
    /// The bits that it saves, with all that rests on it.
    pub worth: f32,
    /// The longest of its supports.
    pub rests_on: u32,
}

pub struct Selection<'a> {
    pub tree: &'a Candidates,
    /// Supports come before what rests on them.
    pub chosen: Vec<Chosen>,
    /// For each node, its place in `chosen`.
    places: Vec<u32>,
}

impl<'a> Selection<'a> {
    /// Takes each node that pays, going from short suffixes to long ones, and then their supports.
    pub fn new(tree: &'a Candidates, judge: &Judge) -> Self {
        let mut is_chosen = vec![false; tree.nodes.len()];
        // The chosen nodes above this one: where their spans end, and what they still code.
        let mut above: Vec<(u32, Tally, f64)> = Vec::new();
        for (number, node) in (0..).zip(&tree.nodes) {
            while above.pop_if(|(end, ..)| *end <= node.span.start).is_some() {}
            if above.len() > 1 && above.last().is_some_and(|(_, tally, _)| tally.0.len() < 2) {
                continue;
            }
            let tally = Tally::of(tree.followers_of(number));
            let cost = judge.cost(&tally, above.is_empty());
            let is_under_root = above.len() == 1;
            if let Some((_, shorter, shorter_cost)) = above.last_mut() {
                let left = shorter.less(&tally);
                let left_cost = judge.cost(&left, is_under_root);
                if cost + left_cost >= *shorter_cost {
                    continue;
                }
                (*shorter, *shorter_cost) = (left, left_cost);
            }
            is_chosen[number as usize] = true;
            above.push((node.span.end, tally, cost));
        }

        let mut nodes: Vec<u32> = (0..tree.nodes.len() as u32).collect();
        nodes.sort_by_key(|&node| tree.nodes[node as usize].first);
        for &node in nodes.iter().rev() {
            if is_chosen[node as usize]
                && !tree.supports(node).any(|support| is_chosen[support as usize])
                && let Some(shortest) = tree.supports(node).last()
            {
                is_chosen[shortest as usize] = true;
            }
        }
        nodes.retain(|&node| is_chosen[node as usize]);
        Self::tallied(tree, &nodes)
    }

    fn tallied(tree: &'a Candidates, nodes: &[u32]) -> Self {
        let mut places = vec![NONE; tree.nodes.len()];
        (0..).zip(nodes).for_each(|(place, &node)| places[node as usize] = place);
        let mut followers = Vec::new();
        let mut choose = |node: u32| {
            // Its span, less those of the chosen nodes below it.
            let (span, mut below) = (&tree.nodes[node as usize].span, node as usize + 1);
            let mut start = span.start;
            followers.clear();
            while let Some(next) = tree.nodes.get(below).filter(|next| next.span.start < span.end) {
                if places[below] == NONE {
                    below += 1;
                    continue;
                }
                followers.extend(&tree.followers[start as usize..next.span.start as usize]);
                start = next.span.end;
                below += tree.nodes[below..].partition_point(|it| it.span.start < start);
            }
            followers.extend(&tree.followers[start as usize..span.end as usize]);
            Chosen { node, tally: Tally::of(&followers), cost: 0.0, worth: 0.0, rests_on: NONE }
        };
        let chosen = nodes.iter().map(|&node| choose(node)).collect();
        Self { tree, chosen, places }
    }

    /// The place in `chosen` of `node`, if it is there.
    pub fn place(&self, node: u32) -> Option<usize> {
        Some(self.places[node as usize]).filter(|&place| place != NONE).map(|place| place as usize)
    }

    pub fn get(&self, node: u32) -> Option<&Chosen> {
        self.place(node).map(|place| &self.chosen[place])
    }

    /// For a node and a byte, the worth of the contexts that rest on that edge.
    pub fn stakes(&self, text: &Text) -> HashMap<(u32, u8), f32> {
        let mut stakes = HashMap::new();
        for chosen in self.chosen.iter().filter(|chosen| chosen.rests_on != NONE) {
            let byte = text.byte(self.tree.nodes[chosen.node as usize].first - 1);
            *stakes.entry((chosen.rests_on, byte)).or_default() += chosen.worth;
        }
        stakes
    }

    /// The places of the chosen nodes of shorter suffixes, the longest first.
    pub fn shorter(&self, node: u32) -> impl Iterator<Item = usize> {
        self.tree.lineage(node).skip(1).filter_map(|node| self.place(node))
    }

    /// Drops each context that is not worth its price, and whatever is left without support.
    pub fn prune(&mut self, judge: &Judge) {
        for chosen in &mut self.chosen {
            (chosen.cost, chosen.worth) =
                (judge.cost(&chosen.tally, self.tree.is_root(chosen.node)), 0.0);
        }
        for place in (0..self.chosen.len()).rev() {
            let Chosen { node, ref tally, cost, worth, .. } = self.chosen[place];
            let Some(shorter) = self.shorter(node).next() else { continue };
            let merged = self.chosen[shorter].tally.plus(tally);
            let merged_cost = judge.cost(&merged, self.tree.is_root(self.chosen[shorter].node));
            let worth = worth + (merged_cost - self.chosen[shorter].cost - cost) as f32;
            if worth <= 0.0 {
                self.places[node as usize] = NONE;
                (self.chosen[shorter].tally, self.chosen[shorter].cost) = (merged, merged_cost);
                continue;
            }
            // One support is enough, but if none were credited, each might go for the other's sake.
            let support = self.tree.supports(node).find_map(|support| self.place(support));
            let rests_on = support.map_or(NONE, |support| {
                self.chosen[support].worth += worth;
                self.chosen[support].node
            });
            (self.chosen[place].worth, self.chosen[place].rests_on) = (worth, rests_on);
        }

        for place in 0..self.chosen.len() {
            let node = self.chosen[place].node;
            if self.place(node).is_some()
                && !self.tree.supports(node).any(|support| self.place(support).is_some())
                && let Some(shorter) = { self.shorter(node).next() }
            {
                self.places[node as usize] = NONE;
                self.chosen[shorter].tally =
                    self.chosen[shorter].tally.plus(&self.chosen[place].tally);
            }
        }
        self.chosen.retain(|chosen| self.places[chosen.node as usize] != NONE);
        (0..).zip(&self.chosen).for_each(|(place, it)| self.places[it.node as usize] = place);
    }
}
