//! Finds the size of a record, and where the records begin and end.
//!
//! High bytes, flags and padding change seldom from one record to the next. So the bytes that equal
//! the byte a record further on are many more than at any shorter distance.

use std::ops::Range;

/// The sizes of record that are looked for. Shorter ones are channels to the numeric models.
const SHORTEST: usize = 5;
const LONGEST: usize = 512;
/// The bytes that are compared at each distance. They span the longest record, nearly.
const COMPARED: usize = 2 * u8::MAX as usize;
/// The bytes that a search reads.
pub const WINDOW: usize = COMPARED + LONGEST;
/// The fewest equal bytes that tell of records.
const FEWEST_EQUAL: u16 = COMPARED as u16 / 10;
/// How many records in a row must be unlike the next to count as a header or a trailer.
const ODD_RUN: usize = 3;
/// Such a run also comes by chance, so one in this many of all the records up to it must be odd too.
/// A header may be mostly padding, which is not.
const ODD_SHARE: usize = 8;

/// The bytes in a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stride(pub usize);

impl Stride {
    /// The stride that stands out in `window`, if any does.
    #[inline(always)]
    pub fn find(window: &[u8; WINDOW]) -> Option<Self> {
        let scores = equal_bytes_at_each_distance(window);
        let best = scores.iter().fold(0, |best, &score| score.max(best));
        let mean =
            (scores.iter().map(|&score| u32::from(score)).sum::<u32>() / LONGEST as u32) as u16;
        if best < mean + FEWEST_EQUAL {
            return None;
        }
        // Multiples of the stride score as well as it does, give or take chance.
        let stride = scores.iter().position(|&score| score >= best - (best - mean) / 4)? + 1;
        (stride >= SHORTEST).then_some(Self(stride))
    }

    /// How many records it takes to pay for the forests of their fields, and for finding them.
    pub fn fewest_records(self) -> usize {
        256 + 4 * self.0
    }

    /// Whether `window` holds such records too.
    pub fn fits(self, window: &[u8; WINDOW]) -> bool {
        let beside = equal_bytes(window, self.0 - 1).min(equal_bytes(window, self.0 - 2));
        equal_bytes(window, self.0) >= beside + FEWEST_EQUAL / 2
    }

    /// `range` of `block`, less what is unlike the records in its middle within `reach` of each end.
    pub fn trim(self, block: &[u8], range: Range<usize>, reach: usize) -> Range<usize> {
        /// The records that show which bytes are steady.
        const WATCHED: usize = 32;
        let stride = self.0;
        if range.len() < 4 * WATCHED * stride {
            return range;
        }
        let middle = &block[range.start + range.len() / stride / 2 * stride..];
        let is_steady = |&offset: &usize| {
            let column = middle[offset..].iter().step_by(stride).take(WATCHED);
            column.filter(|&&byte| byte == middle[offset]).count() == WATCHED
        };
        let steady: Vec<usize> = (0..stride).filter(is_steady).collect();
        // Steady bytes may have drifted, so it is enough if they equal those of the next record.
        let is_odd = |&at: &usize| {
            let changes = |&&offset: &&usize| block[at + offset] != block[at + stride + offset];
            3 * steady.iter().filter(changes).count() > steady.len()
        };
        let is_odd_run = |&at: &usize| (at..).step_by(stride).take(ODD_RUN).all(|at| is_odd(&at));
        let places = (range.start..range.end - (ODD_RUN + 1) * stride).step_by(stride);
        let near = reach.min(range.len() / 3) / stride;
        let header = end_of_oddness(places.clone().take(near), is_odd, is_odd_run);
        let trailer = end_of_oddness(places.rev().take(near), is_odd, is_odd_run);
        header.map_or(range.start, |at| at + ODD_RUN * stride)..trailer.unwrap_or(range.end)
    }
}

/// The last of `places` that has a run of odd records, and enough odd ones before it.
fn end_of_oddness(
    places: impl Iterator<Item = usize>,
    is_odd: impl Fn(&usize) -> bool,
    is_odd_run: impl Fn(&usize) -> bool,
) -> Option<usize> {
    let odd = places.enumerate().filter(|(_, at)| is_odd(at)).enumerate();
    let dense =
        odd.filter(|&(odd_before, (before, _))| ODD_SHARE * (odd_before + ODD_RUN) > before);
    dense.map(|(_, (_, at))| at).filter(is_odd_run).last()
}

fn equal_bytes(window: &[u8; WINDOW], distance: usize) -> u16 {
    (0..COMPARED).map(|at| u16::from(window[at] == window[at + distance.min(LONGEST)])).sum()
}

/// [`equal_bytes`] at each distance from 1 on. It compares one byte with many at once, and counts in
/// bytes for as long as those cannot overflow.
#[inline(always)]
fn equal_bytes_at_each_distance(window: &[u8; WINDOW]) -> [u16; LONGEST] {
    let mut scores = [0; LONGEST];
    for start in (0..COMPARED).step_by(u8::MAX.into()) {
        let mut counts = [0u8; LONGEST];
        for at in start..start + usize::from(u8::MAX) {
            let (byte, later) = (window[at], &window[at + 1..][..LONGEST]);
            for distance in 0..LONGEST {
                counts[distance] += u8::from(later[distance] == byte);
            }
        }
        (0..LONGEST).for_each(|distance| scores[distance] += u16::from(counts[distance]));
    }
    scores
}
