//! Measures the loudness of residuals, and chooses how closely to follow it.

use super::sample::{Sample, rough_log2};
use crate::entropy::log2;

/// The residuals in a partition, as a power of two: the shortest and longest that are tried.
const SHORTEST_LOG: usize = 5;
const LONGEST_LOG: usize = 12;
/// About what a scale costs.
const SCALE_BITS: f32 = 2.5;
/// Added to a size before its logarithm is taken, to give zero one.
const FLOOR: f32 = 0.3;
/// The logarithm of a geometric source's mean lies 0.83 above its mean logarithm. Further above
/// than this, the mean is that of a few outliers, and would make the others pay for them.
const OUTLIER_BITS: f32 = 1.6;

/// Picks the partition size that pays best, fills `scales`, and returns that size's logarithm.
#[inline(always)]
pub fn choose<T: Sample>(residuals: &[T], max_scale: u8, scales: &mut Vec<u8>) -> usize {
    let (partitions, rest) = residuals.as_chunks::<{ 1 << SHORTEST_LOG }>();
    let (mut means, mut logs) = (vec![0.0; partitions.len()], vec![0.0; partitions.len()]);
    for ((mean, log), partition) in means.iter_mut().zip(&mut logs).zip(partitions) {
        (*mean, *log) = measure(partition);
    }
    if !rest.is_empty() {
        let (mean, log) = measure(&std::array::from_fn(|at| rest[at % rest.len()]));
        means.push(mean);
        logs.push(log);
    }

    let mut best = (f32::INFINITY, 0);
    for log in SHORTEST_LOG..=LONGEST_LOG {
        let bits = mean_entropy(&means) + SCALE_BITS / (1 << log) as f32;
        if bits < best.0 {
            best = (bits, log);
            scales.resize(means.len(), 0);
            for ((scale, mean), log) in scales.iter_mut().zip(&means).zip(&logs) {
                let octaves = log2(mean + FLOOR).min(log + OUTLIER_BITS);
                *scale = ((2.0 * octaves + 3.9) as u8).min(max_scale);
            }
        }
        halve(&mut means);
        halve(&mut logs);
    }
    best.1
}

/// The mean of a partition's zigzagged residuals, and the mean of their logarithms.
#[inline(always)]
fn measure<T: Sample>(partition: &[T; 1 << SHORTEST_LOG]) -> (f32, f32) {
    let (mut sums, mut logs) = ([0.0; 8], [0.0; 8]);
    for eight in partition.as_chunks::<8>().0 {
        for at in 0..8 {
            let size = (2.0 * eight[at].float() + 0.5).abs() - 0.5;
            sums[at] += size;
            logs[at] += rough_log2(size + FLOOR);
        }
    }
    (total(sums) / partition.len() as f32, total(logs) / partition.len() as f32)
}

/// Of geometric sources with these means.
#[inline(always)]
fn mean_entropy(means: &[f32]) -> f32 {
    let entropy = |mean: f32| log2(1.0 + mean * std::f32::consts::E);
    let ((eights, rest), mut sums) = (means.as_chunks::<8>(), [0.0; 8]);
    for eight in eights {
        for at in 0..8 {
            sums[at] += entropy(eight[at]);
        }
    }
    (total(sums) + rest.iter().copied().map(entropy).sum::<f32>()) / means.len() as f32
}

/// Adds up in an order that vectorises.
#[inline(always)]
fn total([a, b, c, d, e, f, g, h]: [f32; 8]) -> f32 {
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// Replaces each pair of values by its mean.
#[inline(always)]
fn halve(values: &mut Vec<f32>) {
    let (pairs, last) = values.as_chunks();
    *values = pairs.iter().map(|[a, b]| (a + b) / 2.0).chain(last.iter().copied()).collect();
}
