//! Finds the length of the rows of a grid from its samples alone.
//!
//! A sample is much like the one a row before it. A few dozen samples, each held against all
//! that come before it, show about where that is; a few hundred then tell the exact place.

use super::predictor::SHORTEST_ROW;
use super::sample::{LANES, Sample};
use crate::model::element::scattered_places;

/// The longest row that is looked for.
const LONGEST_ROW: usize = 1 << 14;
/// The samples that are held against every lag: most of the time goes with them.
const ROUGH_PROBES: usize = 32;
/// The lags that get a closer look, and how far to each side.
const CANDIDATES: usize = 3;
const NEARBY: usize = 4;
const CLOSE_PROBES: usize = 256;
/// Taking the difference above from each difference adds half a bit if they are unrelated.
/// If it adds less than this, the row is worth a trial.
const RELATED: f32 = 0.4;

/// The likeliest length of a row, if there is one.
#[inline(always)]
pub fn likeliest<T: Sample>(values: &[T]) -> Option<usize> {
    // The first row of each strip has none above it, so a strip should hold a few.
    let longest = LONGEST_ROW.min(values.len() / LANES / 3);
    let first = longest + NEARBY + 1;
    // Flat stretches are like everything.
    let places =
        scattered_places(values.len().checked_sub(first)?, 2 * CLOSE_PROBES.min(longest.max(1)));
    let probes: Vec<usize> =
        places.map(|at| first + at).filter(|&at| values[at] != values[at - 1]).collect();
    let some = |count: usize| probes.iter().copied().step_by(probes.len().div_ceil(count));
    if probes.len() < ROUGH_PROBES {
        return None;
    }

    let mut distances = vec![0.0; longest + 1];
    for at in some(ROUGH_PROBES) {
        for (distance, earlier) in distances.iter_mut().zip(&values[at - longest..]) {
            *distance += values[at].minus(*earlier).size();
        }
    }
    distances.reverse();
    // Short lags are near on any smooth line, but only at a row is half the lag further.
    for lag in (0..=longest).rev() {
        if lag < SHORTEST_ROW || distances[lag / 2] <= distances[lag] {
            distances[lag] = f32::MAX;
        }
    }

    let step = |at: usize| values[at].minus(values[at - 1]);
    let size =
        |row| some(CLOSE_PROBES).map(|at| step(at).minus(step(at - row)).size()).sum::<f32>();
    let mut best = (some(CLOSE_PROBES).map(|at| step(at).size() + RELATED).sum::<f32>(), None);
    for _ in 0..CANDIDATES {
        let least =
            distances.iter().fold(u32::MAX, |least, distance| least.min(distance.to_bits()));
        let Some(lag) = distances
            .iter()
            .position(|distance| distance.to_bits() == least && *distance < f32::MAX)
        else {
            break;
        };
        let nearby = (lag - NEARBY).max(SHORTEST_ROW)..=longest.min(lag + NEARBY);
        distances[nearby.clone()].fill(f32::MAX);
        for row in nearby {
            let size = size(row);
            if size < best.0 {
                best = (size, Some(row));
            }
        }
    }
    best.1
}
