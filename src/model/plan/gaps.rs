//! Plans around long repeats.
//!
//! Only the *gaps* between repeats are sampled, so numbers that recur are judged as numbers. LZ77
//! takes the repeats in its parts as matches; out of any other part they are cut.

use std::ops::Range;

use super::block::Block;
use super::choice::{Choice, Part};
use super::shape::Shape;
use crate::model::lz::Repeat;

/// A gap must be this long to be worth a sample and a section. Shorter ones go with their repeats.
const SHORTEST: usize = 1 << 10;

/// The stretches of `range`, in a block that begins at `start` of its window, that are LZ77's
/// whatever the plan: the repeats, and the short gaps beside them.
fn taken(range: &Range<usize>, start: usize, repeats: &[Repeat]) -> Vec<Range<usize>> {
    let mut taken: Vec<Range<usize>> = Vec::new();
    for repeat in Repeat::within(repeats, start + range.start..start + range.end) {
        let (from, to) = (repeat.range.start - start, repeat.range.end - start);
        let to = if range.end - to < SHORTEST { range.end } else { to };
        match taken.last_mut() {
            Some(last) if from < last.end + SHORTEST => last.end = to,
            None if from < range.start + SHORTEST => taken.push(range.start..to),
            _ => taken.push(from..to),
        }
    }
    taken
}

/// `range` in pieces: the gaps with `choice`, and the rest with LZ77.
pub fn cut_out(
    range: &Range<usize>,
    choice: Choice,
    start: usize,
    repeats: &[Repeat],
) -> impl Iterator<Item = (Range<usize>, Choice)> + use<> {
    let taken = if choice == Choice::Lz { Vec::new() } else { taken(range, start, repeats) };
    let mut at = range.start;
    let pieces = taken.into_iter().chain(Some(range.end..range.end)).flat_map(move |taken| {
        [(std::mem::replace(&mut at, taken.end)..taken.start, choice), (taken, Choice::Lz)]
    });
    pieces.filter(|(range, _)| !range.is_empty())
}

/// The gaps in each of the regions that headers tell of.
pub fn of_regions(block: Block, repeats: &[Repeat]) -> Vec<(Range<usize>, Shape)> {
    let mut gaps = Vec::new();
    for (region, shape) in block.hints.regions(block.bytes, block.offset) {
        let pieces = cut_out(&region, Choice::Bytes, block.start(), repeats);
        gaps.extend(pieces.filter(|piece| piece.1 != Choice::Lz).map(|(gap, _)| (gap, shape)));
    }
    gaps
}

/// `parts`, grown over the repeats between them until they cover `len` bytes.
pub fn closed(mut parts: Vec<Part>, len: usize) -> Vec<Part> {
    let mut end = len;
    for part in parts.iter_mut().rev() {
        (part.range.end, end) = (end, part.range.start);
    }
    if let Some(first) = parts.first_mut() {
        first.range.start = 0;
    }
    parts
}
