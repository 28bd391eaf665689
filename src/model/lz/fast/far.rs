//! Looks up a batch of positions in the long table, before the search comes to them.
//!
//! The search cannot know its next position until it has its match, so it would wait for each cache
//! miss in turn. Here the positions are chosen by their bytes alone, and the misses overlap. They
//! are the *valleys*: the next byte is lower, and the one after that is not lower still. That is
//! about three positions in ten, and the same ones in every copy of a string.
//!
//! ```text
//! the quick brown fox
//!   ^   ^ ^  ^  ^
//! ```

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::LONG_KEY;
use super::search::Candidate;
use crate::cpu::{Cpu, equal_places, prefetch, run};
use crate::model::lz::kernel::{Slots, bytes_at};
use crate::model::lz::table::hash_at;

/// Longer batches have fewer seams, where a match may be missed; shorter ones stay in the cache.
pub const BATCH: usize = 1024;
/// The positions whose bytes are compared at once.
const GROUP: usize = 64;
/// In a window shorter than this, *peaks* are taken too. Its matches are so short that many have no
/// valley: on prose, peaks gain 1.4% for a tenth of the time.
const SHORT_WINDOW: usize = 1 << 20;
/// In a longer window than this the table overflows anyway, so a valley must stay low for one more
/// byte. That saves 8% of the time, and costs 0.3% in size.
const LONG_WINDOW: usize = 2 << 20;

/// The candidates at the positions of one batch.
#[derive(Debug)]
pub struct FarMatches {
    start: usize,
    /// Working memory: hashes, with their place in the batch for their low bits.
    hashes: [u64; BATCH],
    /// 1 at each place that has an offset. The zeros at the end let any place be read as a vector.
    is_found: [u8; BATCH + 16],
    offsets: [u32; BATCH],
}

impl Default for FarMatches {
    fn default() -> Self {
        Self { start: 0, hashes: [0; _], is_found: [0; _], offsets: [0; _] }
    }
}

impl FarMatches {
    /// Looks up and enters the valleys in `range`, which is at most `BATCH` long.
    pub fn find(&mut self, cpu: Cpu, window: &[u8], range: Range<usize>, mut table: Slots) {
        self.start = range.start;
        self.is_found.fill(0);
        run!(cpu, || {
            let count = self.list_hashes(window, range.clone(), &table);
            for &hash in &self.hashes[..count] {
                let place = hash as usize % BATCH;
                let at = range.start + place;
                let offset = table.swap(hash, at);
                let is_valid = offset <= at;
                self.offsets[place] = offset as u32;
                self.is_found[place] = is_valid.into();
                prefetch(window, at - select(is_valid, offset, 0));
            }
        });
    }

    /// Fills `hashes`, starts to fetch their slots, and returns how many there are.
    #[inline(always)]
    fn list_hashes(&mut self, window: &[u8], range: Range<usize>, table: &Slots) -> usize {
        let mut count = 0;
        for first in (0..range.len()).step_by(GROUP) {
            let rest = &window[range.start + first..];
            let Some(bytes) = rest.first_chunk::<{ GROUP + LONG_KEY }>() else { break };
            let (falls, falls_on) = (is_above(bytes, 0, 1), is_above(bytes, 1, 2));
            let mut chosen = match window.len() {
                ..SHORT_WINDOW => falls ^ falls_on,
                SHORT_WINDOW..=LONG_WINDOW => falls & !falls_on,
                _ => falls & !falls_on & !is_above(bytes, 1, 3),
            };
            chosen &= u64::MAX >> GROUP.saturating_sub(range.len() - first);
            while chosen != 0 {
                let place = chosen.trailing_zeros() as usize;
                let hash = hash_at(bytes, place, LONG_KEY);
                table.prefetch(hash);
                self.hashes[count % BATCH] = hash & !(BATCH as u64 - 1) | (first + place) as u64;
                (count, chosen) = (count + 1, chosen & (chosen - 1));
            }
        }
        count
    }

    /// The first candidate within 16 positions from `at`.
    #[inline(always)]
    pub fn first_from(&self, at: usize) -> Candidate {
        let place = (at - self.start) % BATCH;
        let found = equal_places(bytes_at(&self.is_found, place), &[1; 16]);
        let distance = found.trailing_zeros() as usize;
        let offset = self.offsets[(place + distance) % BATCH] as usize;
        Candidate { start: at + distance, offset: select(found != 0, offset, 0) }
    }
}

/// A bit for each of `GROUP` places: whether the byte `a` further on is above the one `b` further on.
/// They are taken as signed, which vectors compare in one step.
#[inline(always)]
fn is_above(bytes: &[u8; GROUP + LONG_KEY], a: usize, b: usize) -> u64 {
    let mut flags = [0; GROUP];
    for (place, flag) in flags.iter_mut().enumerate() {
        *flag = u8::from(bytes[place + a] as i8 > bytes[place + b] as i8);
    }
    let mut bits = 0;
    for (nth, sixteen) in flags.as_chunks().0.iter().enumerate() {
        bits |= u64::from(equal_places(sixteen, &[1; 16])) << (16 * nth);
    }
    bits
}
