//! The greedy parser of the low levels: one candidate from each of one or two hash tables.
//!
//! Its time goes to mispredicted branches and to waiting for the cache. So one branch asks whether
//! a position has any candidate, the candidates are fetched before it, and none chooses among them.

use std::hint::select_unpredictable as select;

use super::kernel::{common_before, common_length, prefetch, quad_at, word_at};
use super::sequence::Recent;
use super::streams::Sink;
use super::table::{Table, hash_at, is_candidate};

/// After each `2^HASTE` literals in a row, one more position is stepped over at a time.
const HASTE: usize = 7;
/// How many bytes shorter a match may be and still win, because its offset is a recent one.
const RECENT_BONUS: usize = 3;
/// A shorter match comes from a tag that agreed by chance.
const SHORTEST: usize = 4;

/// The last position of each hash of many bytes, and of few.
#[derive(Debug, Default)]
pub struct Fast {
    pub long: Table,
    pub short: Table,
}

impl Fast {
    /// Enters the `skipped` positions, and parses the rest of `window`. Hashes `LONG` bytes and,
    /// unless it is 0, `SHORT` bytes too.
    #[inline(always)]
    pub fn parse<const LONG: usize, const SHORT: usize>(
        &mut self,
        window: &[u8],
        skipped: impl Iterator<Item = usize>,
        sink: &mut Sink,
    ) {
        let (mut long, mut short) = (self.long.open(), self.short.open());
        let long_hash = |at| hash_at(window, at, LONG);
        let short_hash = |at| hash_at(window, at, SHORT.max(1));
        skipped.for_each(|at| long.insert(long_hash(at), at));

        let end = window.len().saturating_sub(9);
        let mut at = sink.anchor.max(Recent::FIRST_POSITION);
        'sequences: while at < end {
            let [latest, previous, _] = sink.recent.0.map(|offset| offset as usize);
            // The best guesses for a match here and for one a byte later; 0 for none.
            let (mut here, mut later);
            let mut far = long.swap(long_hash(at), at);
            loop {
                let word = word_at(window, at);
                let next = long.swap(long_hash(at + 1), at + 1);
                let near = if SHORT > 0 { short.swap(short_hash(at), at) } else { 0 };
                here = select(is_candidate(near, at), near, 0);
                here = select(is_candidate(far, at), far, here);
                here = select(quad_at(window, at - previous) == word as u32, previous, here);
                later = select(is_candidate(next, at), next, 0);
                later =
                    select(quad_at(window, at + 1 - latest) == (word >> 8) as u32, latest, later);
                prefetch(window, at - here);
                prefetch(window, at + 1 - later);
                if here | later != 0 {
                    break;
                }
                let haste = (at - sink.anchor) >> HASTE;
                (at, far) = (at + 1 + haste, next);
                if haste > 0 || at >= end {
                    continue 'sequences;
                }
            }

            (here, later) = (select(here == 0, later, here), select(later == 0, here, later));
            let lengths = (common_length(window, at, here), common_length(window, at + 1, later));
            let bonus = |is_recent| select(is_recent, RECENT_BONUS, 0);
            let waits = lengths.1 + bonus(later == latest) > lengths.0 + bonus(here == previous);
            let (length, offset) =
                (select(waits, lengths.1, lengths.0), select(waits, later, here));
            if length < SHORTEST {
                at += 2;
                continue;
            }
            let (inside, start) = (at + 2, at + usize::from(waits));
            let before = common_before(window, start, offset, start - sink.anchor);
            at = start + length;

            if at < end {
                long.prefetch(long_hash(at));
                long.prefetch(long_hash(at + 1));
                long.insert(long_hash(inside), inside);
                long.insert(long_hash(at - 2), at - 2);
                if SHORT > 0 {
                    short.prefetch(short_hash(at));
                    short.insert(short_hash(inside), inside);
                    short.insert(short_hash(at - 1), at - 1);
                }
            }
            sink.push(window, start - before, before + length, offset);
        }
    }
}
