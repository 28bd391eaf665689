//! Plans around long repeats.
//!
//! Only the *gaps* between repeats are sampled, so numbers that recur are judged as numbers. LZ77
//! takes the repeats in its parts as matches; out of any other part they are cut.

use std::ops::Range;

use crate::model::lz::Repeat;

/// A gap must be this long to be worth a sample and a section. Shorter ones go with their repeats.
const SHORTEST: usize = 1 << 10;

/// The gaps in `range`, in order.
pub fn within(range: Range<usize>, repeats: &[Repeat]) -> impl Iterator<Item = Range<usize>> {
    let (mut start, whole) = (range.start, range.clone());
    let repeats = Repeat::within(repeats, range.clone()).map(|repeat| repeat.range);
    let gaps = repeats
        .chain(Some(range.end..range.end))
        .map(move |repeat| std::mem::replace(&mut start, repeat.end)..repeat.start);
    gaps.filter(move |gap| gap.len() >= SHORTEST || *gap == whole && !gap.is_empty())
}
