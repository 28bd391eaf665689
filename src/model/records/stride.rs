//! Finds the size of a record, and where the records begin and end.
//!
//! High bytes, flags and padding change seldom from one record to the next. So the bytes that equal
//! the byte a record further on are many more than at any shorter distance.

use std::ops::Range;

/// The sizes of record that are looked for. Shorter ones are channels to the numeric models.
const STRIDES: Range<usize> = 5..513;
/// The bytes that are compared at each distance. They span the longest record.
const COMPARED: usize = 512;
/// The bytes that a search reads.
pub const WINDOW: usize = COMPARED + STRIDES.end;
/// The fewest equal bytes that tell of records.
const FEWEST_EQUAL: u32 = COMPARED as u32 / 10;
/// How many records in a row must be unlike the next to count as a header or a trailer.
const ODD_RUN: usize = 3;

/// The bytes in a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stride(pub usize);

impl Stride {
    /// The stride that stands out in `window`, if any does.
    #[inline(always)]
    pub fn find(window: &[u8; WINDOW]) -> Option<Self> {
        let mut scores = [0; STRIDES.end];
        for (distance, score) in scores.iter_mut().enumerate().skip(1) {
            *score = equal_bytes(window, distance);
        }
        let (best, sum) = scores.iter().fold((0, 0), |(best, sum), &s| (s.max(best), sum + s));
        let mean = sum / scores.len() as u32;
        if best < mean + FEWEST_EQUAL {
            return None;
        }
        // Multiples of the stride score as well as it does, give or take chance.
        let stride = scores.iter().position(|&score| score >= best - (best - mean) / 4)?;
        STRIDES.contains(&stride).then_some(Self(stride))
    }

    /// Whether `window` holds such records too.
    #[inline(always)]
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
        let header = places.clone().take(near).rfind(is_odd_run);
        let trailer = places.rev().take(near).rfind(is_odd_run);
        header.map_or(range.start, |at| at + ODD_RUN * stride)..trailer.unwrap_or(range.end)
    }
}

#[inline(always)]
fn equal_bytes(window: &[u8; WINDOW], distance: usize) -> u32 {
    let (near, far) = (&window[..COMPARED], &window[distance..][..COMPARED]);
    let mut counts = [0u8; 32];
    for (near, far) in near.as_chunks::<32>().0.iter().zip(far.as_chunks::<32>().0) {
        for lane in 0..32 {
            counts[lane] += u8::from(near[lane] == far[lane]);
        }
    }
    counts.iter().map(|&count| u32::from(count)).sum()
}
