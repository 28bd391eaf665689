//! The greedy parser of the low levels: one candidate from each of one or two hash tables.
//!
//! Its time goes to mispredicted branches and to waiting for the cache. So one branch asks whether
//! a position has any candidate, and hardly any chooses among them. And the tables grow only as far
//! as the content keeps them busy.

use std::hint::select_unpredictable as select;

use super::kernel::{common_before, common_length, piece_at, quad_at, word_at};
use super::sequence::Recent;
use super::streams::Sink;
use super::table::{Table, hash_at, is_candidate};

/// The bytes in a long hash.
const LONG: usize = 8;
/// The fewest bits that a table can have.
const NO_TABLE: u32 = 4;
/// The most positions stepped over at a time. With more, recurring values in noise stay unseen.
pub const MOST_HASTE: usize = 14;
/// How many bytes shorter a match may be and still win, because its offset is a recent one.
const RECENT_BONUS: usize = 4;
/// A shorter match comes from a tag that agreed by chance.
const SHORTEST: usize = 4;
/// The tables are sized anew after this many bytes...
const PIECE: usize = 64 << 10;
/// ...to a slot for each entry that this many make. More find further matches, but miss the cache.
const REACH: u64 = 320 << 10;
/// After a piece with so many bytes to each entry, as logs have, the short table is left alone. It
/// would gain about 1% there, for an eighth of the time.
const SPARSE: usize = 4;

/// The last position of each hash of many bytes, and of few.
#[derive(Debug, Default)]
pub struct Fast {
    long: Table,
    short: Table,
}

impl Fast {
    pub fn forget(&mut self) {
        self.long.forget();
        self.short.forget();
    }

    /// Makes room for `entries` positions that will be entered as skipped.
    pub fn reserve(&mut self, entries: usize, max_bits: u32) {
        self.long.fit(entries, max_bits);
    }

    /// Enters the `skipped` positions, and parses the rest of `window`. Hashes `LONG` bytes, and
    /// `SHORT` bytes if they have a table, into at most `2^bits` slots. After each
    /// `2^HASTE` literals in a row, it steps over one more position at a time.
    #[inline(always)]
    pub fn parse<const SHORT: usize, const HASTE: usize>(
        &mut self,
        window: &[u8],
        skipped: impl ExactSizeIterator<Item = usize>,
        (long_bits, short_bits): (u32, Option<u32>),
        sink: &mut Sink,
    ) {
        let (start, end) =
            (sink.anchor.max(Recent::FIRST_POSITION), window.len().saturating_sub(9));
        let fresh = (window.len() - sink.anchor).min(PIECE);
        self.long.fit(skipped.len() + fresh, long_bits);
        self.short.fit(fresh, short_bits.unwrap_or(NO_TABLE));
        let mut long = self.long.open();
        skipped.for_each(|at| long.insert(hash_at(window, at, LONG), at));

        let (mut at, entries_before) = (start, sink.entries());
        let mut has_long_matches = false;
        while at < end {
            let entries = (sink.entries() - entries_before) as u64;
            let slots = (entries * REACH / (at - start + 1) as u64).min(at as u64) as usize;
            self.long.fit(slots, long_bits);
            self.short.fit(slots / 2, short_bits.unwrap_or(NO_TABLE));
            let (from, to, before) = (at, end.min(at + PIECE), sink.entries());
            at = match short_bits.is_some() && !has_long_matches {
                true => self.piece::<SHORT, HASTE>(window, from, to, sink),
                false => self.piece::<0, HASTE>(window, from, to, sink),
            };
            has_long_matches = (sink.entries() - before) * SPARSE < at - from;
        }
    }

    /// Finds the matches that start from `at` to `end`, and returns where to go on. A `SHORT` of 0
    /// leaves the short table alone.
    #[inline(always)]
    fn piece<const SHORT: usize, const HASTE: usize>(
        &mut self,
        window: &[u8],
        mut at: usize,
        end: usize,
        sink: &mut Sink,
    ) -> usize {
        let (mut long, mut short) = (self.long.open(), self.short.open());
        let long_hash = |bytes: &[u8], at| hash_at(bytes, at, LONG);
        let short_hash = |bytes: &[u8], at| hash_at(bytes, at, SHORT.max(1));
        'sequences: while at < end {
            let [latest, previous, _] = sink.recent.0.map(|offset| offset as usize);
            // The best guesses for a match here and for one a byte later; 0 for none.
            let (mut here, mut later);
            let mut far = long.swap(long_hash(window, at), at);
            loop {
                let ahead = piece_at::<9>(window, at);
                let word = word_at(ahead, 0);
                let next = long.swap(long_hash(ahead, 1), at + 1);
                let near = if SHORT > 0 { short.swap(short_hash(ahead, 0), at) } else { 0 };
                here = select(is_candidate(near, at), near, 0);
                here = select(is_candidate(far, at), far, here);
                here = select(quad_at(window, at - previous) == word as u32, previous, here);
                later = select(is_candidate(next, at), next, 0);
                later =
                    select(quad_at(window, at + 1 - latest) == (word >> 8) as u32, latest, later);
                // A candidate a byte later can wait its turn, and be weighed against the next.
                if here != 0 || later == latest {
                    break;
                }
                let haste = (at - sink.anchor) >> HASTE;
                (at, far) = (at + 1, next);
                if haste > 0 || at >= end {
                    at += haste.min(MOST_HASTE);
                    continue 'sequences;
                }
            }

            (here, later) = (select(here == 0, later, here), select(later == 0, here, later));
            let lengths = (common_length(window, at, here), common_length(window, at + 1, later));
            let bonus = |is_recent| select(is_recent, RECENT_BONUS, 0);
            let mut waits =
                lengths.1 + bonus(later == latest) > lengths.0 + bonus(here == previous);
            let (mut length, mut offset) =
                (select(waits, lengths.1, lengths.0), select(waits, later, here));
            // A recent offset has taken the place of the long table's candidate, which may be better.
            if is_candidate(far, at) & (far != here) {
                let other = common_length(window, at, far);
                if other >= length + RECENT_BONUS {
                    (length, offset, waits) = (other, far, false);
                }
            }
            if length < SHORTEST {
                at += 2;
                continue;
            }
            let (inside, start) = (at + 2, at + usize::from(waits));
            at = start + length;

            if at + 9 < window.len() {
                let around = piece_at::<11>(window, at - 2);
                long.prefetch(long_hash(around, 2));
                long.prefetch(long_hash(around, 3));
                long.insert(long_hash(window, inside), inside);
                long.insert(long_hash(around, 0), at - 2);
                long.insert(long_hash(around, 1), at - 1);
                if SHORT > 0 {
                    short.prefetch(short_hash(around, 2));
                    short.insert(short_hash(window, inside), inside);
                    short.insert(short_hash(around, 0), at - 2);
                    short.insert(short_hash(around, 1), at - 1);
                }
            }
            let before = common_before(window, start, offset, start - sink.anchor);
            sink.push(window, start - before, before + length, offset);
        }
        at
    }
}
