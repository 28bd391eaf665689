//! Finds the classes that cost the fewest bits.
//!
//! Classes are runs of the symbols in order of count, so dynamic programming finds the best: from the
//! bits of every tail with less room for classes, and those of each run that could go before it.

use super::{Classes, MAX_LEN, MAX_MEMBERS, MOST_IN_PAIRS, MOST_IN_QUADS, OPEN, rows_of};
use crate::entropy::{Histogram, log2};
use crate::scratch::Scratch;

/// A number for each rank at which a class may start or end, in whole vectors.
type ByRank = [f32; MAX_MEMBERS + 8];
const LENS: usize = MAX_LEN as usize + 1;
/// What it takes to list a member.
const MEMBER_BITS: f32 = 8.0;

/// What each class of a source would cost.
pub struct Fitter<'a> {
    ranked: &'a [u8; 256],
    /// No class starts from this rank on, since those bytes never came.
    starts: usize,
    /// The bits of the class of each length that starts at each rank, and of the open class.
    runs: &'a [ByRank],
    open: &'a ByRank,
    /// The bits of all symbols from each rank on, for each amount of room that is left for classes.
    tails: &'a mut [ByRank],
}

impl<'a> Fitter<'a> {
    /// The numbers that a fitter works with.
    pub const MEMORY: usize = (LENS + 1 + MOST_IN_PAIRS + 1) * (MAX_MEMBERS + 8);

    /// `ranked` has all bytes, the heaviest first. A class costs `class_bits` beside its members.
    #[inline(always)]
    pub fn new(
        counts: &Histogram,
        ranked: &'a [u8; 256],
        class_bits: f32,
        memory: &'a mut Scratch<f32>,
    ) -> Self {
        let (mut before, mut total) = ([0.0; 256], 0);
        for (before, &symbol) in before.iter_mut().zip(ranked) {
            (*before, total) = (total as f32, total + counts[usize::from(symbol)]);
        }
        let (total, log_total) = (total as f32, log2(total as f32));
        let bits = |count: f32, len: u8| count * (log_total - log2(count) + f32::from(len));

        let starts = counts.distinct().next_multiple_of(8).min(MAX_MEMBERS + 8);
        let (runs, rest) = memory.get(Self::MEMORY).as_chunks_mut().0.split_at_mut(LENS);
        let (open, tails) = rest.split_at_mut(1);
        open[0] = [0.0; _];
        for (open, before) in open[0][..starts].iter_mut().zip(&before) {
            *open = bits(total - before, OPEN);
        }
        for (len, runs) in runs.iter_mut().enumerate() {
            let (ends, listing) =
                (&before[1 << len..], class_bits + MEMBER_BITS * (1 << len) as f32);
            for at in 0..starts.min(ends.len()) {
                runs[at] = bits(ends[at] - before[at], len as u8) + listing;
            }
        }
        Self { ranked, starts, runs, open: &open[0], tails }
    }

    /// The best classes for quads, and the bits that the counted symbols then take if each class is
    /// coded on its own.
    #[inline(always)]
    pub fn quads(&mut self) -> (Classes, f32) {
        self.best::<{ MOST_IN_QUADS + 1 }>(|_| 1)
    }

    /// The same for pairs.
    #[inline(always)]
    pub fn pairs(&mut self) -> (Classes, f32) {
        self.best::<{ MOST_IN_PAIRS + 1 }>(rows_of)
    }

    /// Where a class of each length `takes` some room, and all together less than `ROOM`.
    #[inline(always)]
    fn best<const ROOM: usize>(&mut self, takes: impl Fn(usize) -> usize) -> (Classes, f32) {
        let tails = &mut self.tails[..ROOM];
        tails.fill(*self.open);
        for room in 1..ROOM {
            let (less, more) = tails.split_at_mut(room);
            for len in (0..LENS).filter(|&len| takes(len) <= room) {
                let after = &less[room - takes(len)][1 << len..=MAX_MEMBERS];
                let runs = self.runs[len][..self.starts].iter().zip(after);
                for (least, (run, after)) in more[0].iter_mut().zip(runs) {
                    *least = if run + after < *least { run + after } else { *least };
                }
            }
        }

        let (mut classes, mut at, mut room) = (Classes::NONE, 0, ROOM - 1);
        while let Some(len) = (0..LENS).find(|&len| {
            let fits = at < self.starts && takes(len) <= room && at + (1 << len) <= MAX_MEMBERS;
            fits && self.runs[len][at] + tails[room - takes(len)][at + (1 << len)]
                == tails[room][at]
        }) {
            classes.push(&self.ranked[at..at + (1 << len)]);
            (at, room) = (at + (1 << len), room - takes(len));
        }
        (classes, tails[ROOM - 1][0])
    }
}
