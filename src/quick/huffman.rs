//! Huffman codes: the one-tree forests, and the mark that every builder must meet.

use alloc::{vec, vec::Vec};

use arrayvec::ArrayVec;

use super::Ranking;
use crate::forest::MAX_SYMBOLS;

/// The optimal codeword length of each symbol.
pub fn lengths(weights: &[f64]) -> Vec<u32> {
    let ranking = Ranking::new(weights);
    let mut lengths = vec![0; weights.len()];
    let leaves = leaves_by_depth(ranking.weights(), 0.0, usize::MAX);
    for (symbol, depth) in ranking.symbols().zip(depths(&leaves)) {
        lengths[symbol] = depth;
    }
    lengths
}

/// The depth of each leaf, shallowest first.
pub(super) fn depths(leaves: &[u16]) -> impl Iterator<Item = u32> {
    (0..).zip(leaves).flat_map(|(depth, &count)| core::iter::repeat_n(depth, count.into()))
}

/// How many leaves a Huffman tree has at each depth, for weights sorted heaviest first and
/// raised to at least `floor`.
///
/// Leaves deeper than `limit` are lifted at the expense of the lightest ones above it. That is not
/// the optimal way to limit lengths, but is close when few leaves are too deep.
pub(super) fn leaves_by_depth(
    weights: &[f64],
    floor: f64,
    limit: usize,
) -> ArrayVec<u16, MAX_SYMBOLS> {
    let Some(merges) = weights.len().checked_sub(1) else { return ArrayVec::new() };

    // Merged nodes appear in order of weight, so two queues stand in for a heap. Both end in
    // infinities, which lets the loop choose without a branch.
    let (mut leaves, mut nodes) = ([f64::INFINITY; MAX_SYMBOLS + 1], [f64::INFINITY; MAX_SYMBOLS]);
    leaves
        .iter_mut()
        .zip(weights.iter().rev())
        .for_each(|(leaf, &weight)| *leaf = weight.max(floor));
    let mut nodes_merged_before = [0; MAX_SYMBOLS];
    let (mut leaf, mut node) = (0, 0);
    for new in 0..merges {
        let mut take = || {
            let (a, b) = (leaves[leaf], nodes[node]);
            leaf += usize::from(a <= b);
            node += usize::from(a > b);
            if a < b { a } else { b }
        };
        nodes[new] = take() + take();
        nodes_merged_before[new + 1] = node as u8;
    }

    // The nodes of one depth are consecutive, and so are the nodes that they merged.
    let mut counts = ArrayVec::new();
    let (mut slots, mut level) = (1, merges.saturating_sub(1)..merges);
    while slots > 0 {
        counts.push((slots - level.len()) as u16);
        slots = 2 * level.len();
        level = nodes_merged_before[level.start].into()..nodes_merged_before[level.end].into();
    }

    while counts.len() - 1 > limit {
        let deepest = counts.len() - 1;
        let Some(donor) = counts[..deepest - 1].iter().rposition(|&count| count > 0) else { break };
        // One of two sibling leaves takes their parent's place; the other joins the donor.
        counts[deepest] -= 2;
        counts[deepest - 1] += 1;
        counts[donor] -= 1;
        counts[donor + 1] += 2;
        if counts[deepest] == 0 {
            counts.pop();
        }
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gives_the_textbook_lengths() {
        assert_eq!(lengths(&[45.0, 13.0, 12.0, 16.0, 9.0, 5.0]), [1, 3, 3, 3, 4, 4]);
        assert_eq!(lengths(&[7.0]), [0]);
        assert_eq!(lengths(&[0.0, 1.0, 0.0]), [2, 1, 2]);
    }

    #[test]
    fn a_limited_tree_is_still_full() {
        let weights: Vec<f64> = (0..40).map(|i| 0.4f64.powi(i)).collect();
        let leaves = leaves_by_depth(&weights, 0.0, 8);
        assert_eq!((leaves.len(), depths(&leaves).count()), (9, 40));
        assert_eq!(depths(&leaves).map(|depth| 1 << (8 - depth)).sum::<u32>(), 256);
    }
}
