//! Joins segments into parts, along the cheapest path through their estimates.

use super::choice::Part;
use super::segment::{Estimate, SAMPLE};

/// What new forests cost at a change of model, in bytes.
const CHANGE_BYTES: f32 = 600.0;
/// The share by which a sample can mislead, and which a change of model must therefore gain.
const SAMPLE_ERROR: f32 = 0.04;
/// Estimates leave the forests out, so on a short part they may be off by this many bytes.
const SHORT_PART_DOUBT: f32 = 256.0;

/// Joins the segments along the cheapest path.
pub fn parts(estimates: &[Estimate], doubt: f32) -> Vec<Part> {
    let path = cheapest_path(estimates);
    let segments: Vec<(usize, &Estimate)> = path.into_iter().zip(estimates).collect();
    let choice = |&(family, estimate): &(usize, &Estimate)| estimate.families[family].0;
    let part = |run: &[(usize, &Estimate)]| {
        let range = run[0].1.range.start..run[run.len() - 1].1.range.end;
        let size = |family: usize| {
            run.iter().map(|(_, estimate)| estimate.families[family].1).sum::<f32>()
        };
        let limit =
            size(run[0].0) * doubt + if range.len() <= 2 * SAMPLE { SHORT_PART_DOUBT } else { 0.0 };
        let rivals = (0..3).filter(|&family| family != run[0].0 && size(family) < limit);
        let middle = run[run.len() / 2].1;
        let choices =
            [choice(&run[0])].into_iter().chain(rivals.map(|family| middle.families[family].0));
        Part { range, choices: choices.collect(), fallback: None }
    };
    segments.chunk_by(|a, b| choice(a) == choice(b)).map(part).collect()
}

/// The family for each segment, by Viterbi's algorithm.
fn cheapest_path(estimates: &[Estimate]) -> Vec<usize> {
    let cheapest =
        |costs: [f32; 3]| (0..3).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
    let mut costs = [0.0; 3];
    let mut came_from = Vec::with_capacity(estimates.len());
    for estimate in estimates {
        let sizes = estimate.families.map(|(_, size)| size);
        let best = cheapest(costs);
        let changed = costs[best] + CHANGE_BYTES + SAMPLE_ERROR * sizes[cheapest(sizes)];
        came_from
            .push([0, 1, 2].map(|family| if costs[family] <= changed { family } else { best }));
        costs = [0, 1, 2].map(|family| costs[family].min(changed) + sizes[family]);
    }
    let mut family = cheapest(costs);
    let mut path = vec![0; estimates.len()];
    for (step, came_from) in path.iter_mut().zip(came_from).rev() {
        *step = family;
        family = came_from[family];
    }
    path
}
