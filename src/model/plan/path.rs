//! Joins segments along the cheapest path through their proposals, by Viterbi's algorithm.

use std::ops::Range;

use super::survey::Offers;
use crate::model::level::Level;
use crate::model::list::{Choice, MODELS};

/// What a change of model costs, in bits: new forests, and shorter streams to learn them from. Less
/// follows short stretches of other content, and odd samples too.
const CHANGE_BITS: f32 = 12e3;
/// The share by which a sample can mislead, and which a change of model must therefore gain.
const SAMPLE_ERROR: f32 = 0.04;

/// Runs of segments, each with the choice that they share.
pub fn cheapest(segments: &[Offers], level: &Level) -> Vec<(Range<usize>, Choice)> {
    let cheapest = |costs: &[f32]| {
        (0..costs.len()).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0)
    };
    // For each model, the least cost of a path that ends with it; and for each segment too, the
    // model before.
    let mut costs = vec![f32::INFINITY; MODELS.len()];
    let mut came_from = Vec::with_capacity(segments.len() * MODELS.len());
    for offers in segments {
        let (len, leader) = (offers.range.len() as f32, cheapest(&costs));
        let error = SAMPLE_ERROR * len * offers.best(level).map_or(0.0, |best| best.bits);
        let change = if came_from.is_empty() { 0.0 } else { costs[leader] + CHANGE_BITS + error };
        for (model, cost) in costs.iter_mut().enumerate() {
            let proposal = offers.of(model);
            let fresh = change + proposal.map_or(0.0, |proposal| proposal.section_cost(level));
            came_from.push(if *cost <= fresh { model } else { leader });
            *cost = proposal.map_or(f32::INFINITY, |it| cost.min(fresh) + len * it.cost(level));
        }
    }

    let (mut model, mut runs) = (cheapest(&costs), Vec::<(Range<usize>, Choice)>::new());
    for (nth, offers) in segments.iter().enumerate().rev() {
        let choice = &offers.of(model).expect("the first model proposes for every segment").choice;
        match runs.last_mut() {
            Some((run, later)) if later == choice => run.start = nth,
            _ => runs.push((nth..nth + 1, choice.clone())),
        }
        model = came_from[nth * MODELS.len() + model];
    }
    runs.reverse();
    runs
}
