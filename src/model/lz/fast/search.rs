//! The greedy parser's loop: finds a match, weighs it against one rival, and goes on from its end.
//!
//! Each *step* looks up several positions, and picks among their candidates without a branch.

use std::hint::select_unpredictable as select;
use std::ops::Range;

use super::far::FarMatches;
use crate::cpu::{equal_places, prefetch};
use crate::model::lz::kernel::{
    HEAD, Slots, bytes_at, common_before, common_head, common_length, pair_at,
};
use crate::model::lz::sequence::Recent;
use crate::model::lz::streams::Sink;
use crate::model::lz::table::hash_at;

/// The bytes from a position on that a step reads.
pub const LOOKAHEAD: usize = 16;
/// After each `2^HASTE` literals in a row, a step skips one more position. Later gains under 0.1%.
const HASTE: usize = 6;
/// The same for [`Tactic::First`]: 2% faster, and up to 2% larger on programs.
const GREAT_HASTE: usize = 4;
/// The most positions that are skipped at a time. With more, recurring values in noise stay unseen.
pub const MOST_SKIPPED: usize = 14;
/// A match at a recent offset needs this many bytes. So does any other: with fewer, it comes from a
/// tag that agreed by chance.
const SHORTEST: usize = 4;
/// One look at the recent offsets serves the steps that start within this many positions.
const RECENT_SERVES: usize = 10;
/// A match at a recent offset is preferred even if it starts this much later, which gains up to a
/// tenth on logs. Longer delays cost records as much.
const RECENT_DELAY: usize = 2;
/// Over a match from this far back it may start one byte later still, if a rival can overrule it.
const DEAR_OFFSET: usize = 1 << 10;
/// A rival is compared from this many bytes into the match, so it may start that much later.
const RIVAL_DELAY: usize = 2;
/// A rival must reach this much further than a match at a recent offset, which is cheaper to code.
const RECENT_BONUS: usize = 4;

/// Which candidates a search considers. A *rival* is a second one, which replaces the first if it
/// reaches further.
#[derive(Clone, Copy)]
pub enum Tactic<'a> {
    /// The table's first, with no rival, at every position. Where letters are few, the recent offsets
    /// would agree by chance all the time.
    TableOnly,
    /// That or a recent offset, with no rival, and each step skips a position: 1% larger, 5% faster.
    First,
    /// The table's candidate is the rival of a recent offset.
    TableRival,
    FarRival(&'a FarMatches),
}

/// Where a match may start. An offset of 0 stands for none.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub start: usize,
    pub offset: usize,
}

impl Candidate {
    #[inline(always)]
    fn or_if(self, condition: bool, other: Self) -> Self {
        Self {
            start: select(condition, other.start, self.start),
            offset: select(condition, other.offset, self.offset),
        }
    }
}

/// Finds the matches that start in `range`, and returns where to go on. A step looks up `STEP`
/// positions in `table`, by hashes of `KEY` bytes.
#[inline(always)]
pub fn search<const KEY: usize, const STEP: usize>(
    window: &[u8],
    Range { start: mut at, end }: Range<usize>,
    mut table: Slots,
    tactic: Tactic,
    sink: &mut Sink,
) -> usize {
    let has_rivals = matches!(tactic, Tactic::TableRival | Tactic::FarRival(_));
    let is_table_only = matches!(tactic, Tactic::TableOnly);
    'matches: while at < end {
        let (recent, horizon) =
            (first_recent(window, at, sink.recent), end.min(at + RECENT_SERVES));
        let (mut found, rival_offset, is_recent) = loop {
            let (found, rival_offset) = step::<KEY, STEP>(window, at, &mut table, tactic);
            let is_recent = !is_table_only
                && recent.start
                    <= found.start
                        + RECENT_DELAY
                        + usize::from(has_rivals & (found.offset >= DEAR_OFFSET));
            let found = found.or_if(is_recent, recent);
            if has_rivals {
                // The source may be far. It is then on its way while a mispredicted branch is undone.
                prefetch(window, found.start - found.offset);
            }
            if found.offset != 0 {
                break (found, rival_offset, is_recent);
            }
            let skipped = |haste: usize| ((at - sink.anchor) >> haste).min(MOST_SKIPPED);
            at += match tactic {
                Tactic::TableOnly => STEP,
                Tactic::First => STEP + 1 + skipped(GREAT_HASTE),
                _ => STEP + skipped(HASTE),
            };
            if at >= horizon {
                continue 'matches;
            }
        };

        let mut length = common_head(window, found.start, found.offset);
        if has_rivals {
            let offset = select(rival_offset <= found.start, rival_offset, 0);
            let rival = Candidate { start: found.start + RIVAL_DELAY, offset };
            let is_other = (rival.offset != 0) & (rival.offset != found.offset);
            let rival_length = select(is_other, common_head(window, rival.start, rival.offset), 0);
            // One branch asks whether either goes on.
            let [own, other] = match (length | rival_length) >= HEAD {
                true => [in_full(window, found, length), in_full(window, rival, rival_length)],
                false => [length, rival_length],
            };
            let wins = RIVAL_DELAY + other >= own + select(is_recent, RECENT_BONUS, 1);
            (found, length) = (found.or_if(wins, rival), select(wins, other, own));
        } else {
            length = in_full(window, found, length);
        }
        if length < SHORTEST {
            at += STEP;
            continue;
        }

        let Candidate { start, offset } = found;
        at = start + length;
        // Keys that span the end of a match find what follows it next time.
        if at < end {
            table.insert(hash_at(window, at - 2, KEY), at - 2);
            if has_rivals {
                table.insert(hash_at(window, at - 1, KEY), at - 1);
            }
        }
        let before = common_before(window, start, offset, start - sink.anchor);
        sink.push(window, start - before, before + length, offset);
    }
    at
}

/// Looks up and enters `STEP` positions from `at`. Returns their first candidate, or none at the
/// last of them, and the offset of a rival.
#[inline(always)]
fn step<const KEY: usize, const STEP: usize>(
    window: &[u8],
    at: usize,
    table: &mut Slots,
    tactic: Tactic,
) -> (Candidate, usize) {
    let (ahead, mut offsets) = (bytes_at::<LOOKAHEAD>(window, at), [0; STEP]);
    for (nth, offset) in offsets.iter_mut().enumerate() {
        *offset = table.swap(hash_at(ahead, nth, KEY), at + nth);
    }
    let mut found = Candidate { start: at + STEP - 1, offset: 0 };
    let far = if let Tactic::FarRival(far) = tactic { far.first_from(at) } else { found };
    found = found.or_if(far.start < at + STEP, far);
    for (nth, &offset) in offsets.iter().enumerate().rev() {
        found = found.or_if(offset <= at, Candidate { start: at + nth, offset });
    }
    (found, if let Tactic::TableRival = tactic { found.offset } else { far.offset })
}

/// The first match from `at` on at either of the last two offsets. If there is none within the
/// lookahead, its start is too late for any step to take it.
#[inline(always)]
pub fn first_recent(window: &[u8], at: usize, recent: Recent) -> Candidate {
    let [latest, previous, _] = recent.0.map(|offset| offset as usize);
    let (of_latest, of_previous) =
        (match_starts(window, at, latest), match_starts(window, at, previous));
    let any = of_latest | of_previous;
    let first = any & any.wrapping_neg();
    let offset = select(of_latest & first != 0, latest, previous);
    Candidate { start: at + any.trailing_zeros() as usize, offset }
}

/// A bit for each position of the lookahead from which four bytes repeat those `offset` before.
#[inline(always)]
fn match_starts(window: &[u8], at: usize, offset: usize) -> u32 {
    let [earlier, ahead] = pair_at(window, at, offset);
    let equal = equal_places(earlier, ahead);
    let pairs = equal & equal >> 1;
    pairs & pairs >> 2
}

/// The length of a match whose first `HEAD` bytes have `head` in common.
#[inline(always)]
fn in_full(window: &[u8], Candidate { start, offset }: Candidate, head: usize) -> usize {
    if head < HEAD { head } else { HEAD + common_length(window, start + HEAD, offset) }
}
