//! The greedy parser of the low levels.
//!
//! Its time goes to mispredicted branches and to waiting for the cache. So [`search`] takes one
//! unpredictable branch for each match, in a table that is small enough to answer at once. Matches
//! from further back need a large table, and [`far`] looks those up in batches, ahead of the search.

mod far;
mod search;

use std::ops::Range;

use super::sequence::Recent;
use super::streams::Sink;
use super::table::{Table, hash_at};
use crate::cpu::{Cpu, run};
use far::{BATCH, FarMatches};
pub use search::{Candidate, LOOKAHEAD, MOST_SKIPPED, first_recent};
use search::{Tactic, search};

/// The bytes that are hashed: for the long table, the short one, and a table that stands alone.
/// Longer keys find fewer matches, and better ones.
const LONG_KEY: usize = 8;
const SHORT_KEY: usize = 5;
const LONE_KEY: usize = 7;
/// With four letters, shorter keys recur by chance within a window.
const DNA_KEY: usize = 14;
/// Nearly every such key is new, so a smaller table would soon forget them.
const DNA_BITS: u32 = 18;
/// The positions that one step of the search looks up in each. With more, it mispredicts less often,
/// and wastes more look-ups.
const LONG_STEP: usize = 2;
const SHORT_STEP: usize = 3;
const LONE_STEP: usize = 3;
/// The way of searching is chosen, and the tables are grown, after this many bytes.
const STRETCH: usize = 64 << 10;
/// The long table gets a slot for each entry that this many bytes make. More slots find matches
/// from further back, and miss the cache more often.
const REACH: u64 = 320 << 10;
/// The short table gets one slot for this many of the long table's. Its misses cannot overlap, so
/// each doubling costs about 7% of the time, and gains 0.4% on programs and 1.5% on lists of words.
const SHORT_SHARE: usize = 5;
/// A stretch has long matches if it has this many bytes to each entry, as logs have. The search
/// then steps over most positions, so batches and the short table cost more than they gain.
const LONG_MATCHES: usize = 8;

/// The tables of a greedy parser, which have at most `2^bits` slots.
#[derive(Clone, Copy, Debug)]
pub enum Tables {
    /// One table, whose first candidate is taken.
    Lone { bits: u32 },
    /// One with a long key and one with a short key, whose candidates are compared.
    Both { long_bits: u32, short_bits: u32 },
    /// One table with a very long key.
    Dna,
}

/// The last position of each hash of many bytes, and of few.
#[derive(Debug, Default)]
pub struct Fast {
    long: Table,
    short: Table,
    far: Option<Box<FarMatches>>,
}

impl Fast {
    pub fn forget(&mut self) {
        self.long.forget();
        self.short.forget();
    }

    /// Enters the `skipped` positions, and parses the rest of `window`.
    pub fn parse(
        &mut self,
        cpu: Cpu,
        window: &[u8],
        skipped: impl ExactSizeIterator<Item = usize>,
        tables: Tables,
        sink: &mut Sink,
    ) {
        let (key, bits) = match tables {
            Tables::Lone { bits } => (LONE_KEY, bits),
            Tables::Both { long_bits: bits, .. } => (LONG_KEY, bits),
            Tables::Dna => (DNA_KEY, DNA_BITS),
        };
        let start = sink.anchor.max(Recent::FIRST_POSITION);
        let end = window.len().saturating_sub(LOOKAHEAD);
        if start >= end {
            return;
        }
        let fresh = (window.len() - sink.anchor).min(STRETCH);
        self.long.fit(skipped.len() + fresh, bits);
        let mut long = self.long.open();
        skipped.for_each(|at| long.insert(hash_at(window, at, key), at));

        let (mut at, entries_at_start, mut has_long_matches) = (start, sink.entries(), false);
        while at < end {
            let entries = (sink.entries() - entries_at_start) as u64;
            let slots = (entries * REACH / (at - start + 1) as u64).min(at as u64) as usize;
            self.long.fit(slots, bits);
            let (stretch, entries_before) = (at..end.min(at + STRETCH), sink.entries());
            let pass = Pass { cpu, window, range: stretch.clone(), sink };
            at = match tables {
                Tables::Lone { .. } => self.with_lone_table(pass),
                Tables::Dna => self.with_dna_table(pass),
                Tables::Both { short_bits, .. } if !has_long_matches => {
                    self.short.fit((fresh / 2).max(slots / SHORT_SHARE), short_bits);
                    self.with_both_tables(pass)
                }
                Tables::Both { .. } => self.with_long_table(pass),
            };
            has_long_matches =
                (sink.entries() - entries_before) * LONG_MATCHES < at - stretch.start;
        }
    }

    /// Finds the matches that start in the range, and returns where to go on. So do the next three.
    fn with_lone_table(&mut self, Pass { cpu, window, range, sink }: Pass) -> usize {
        let table = self.long.open();
        run!(cpu, || search::<LONE_KEY, LONE_STEP>(window, range, table, Tactic::First, sink))
    }

    fn with_long_table(&mut self, Pass { cpu, window, range, sink }: Pass) -> usize {
        let table = self.long.open();
        run!(cpu, || search::<LONG_KEY, LONG_STEP>(window, range, table, Tactic::TableRival, sink))
    }

    fn with_dna_table(&mut self, Pass { cpu, window, range, sink }: Pass) -> usize {
        let table = self.long.open();
        run!(cpu, || search::<DNA_KEY, LONG_STEP>(window, range, table, Tactic::TableOnly, sink))
    }

    fn with_both_tables(&mut self, Pass { cpu, window, range, sink }: Pass) -> usize {
        let (far, mut at) = (self.far.get_or_insert_default(), range.start);
        while at < range.end {
            let batch = at..range.end.min(at + BATCH);
            far.find(cpu, window, batch.clone(), self.long.open());
            at = run!(cpu, || {
                let (table, tactic) = (self.short.open(), Tactic::FarRival(far));
                search::<SHORT_KEY, SHORT_STEP>(window, batch, table, tactic, sink)
            });
        }
        at
    }
}

/// A search of one `range` of the window.
struct Pass<'a, 'b> {
    cpu: Cpu,
    window: &'a [u8],
    range: Range<usize>,
    sink: &'a mut Sink<'b>,
}
