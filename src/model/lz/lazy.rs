//! The parser of the middle levels: takes a match unless the next position has a better one.

use super::chains::{Chains, Search};
use super::sequence::{Match, Recent, Sequence, common_length, push_match};

/// What a byte of a match is taken to save, in bits.
const BITS_PER_BYTE: i32 = 4;

/// Appends the sequences of `bytes`.
#[inline(always)]
pub fn parse(bytes: &[u8], chains: &mut Chains, search: Search, sequences: &mut Vec<Sequence>) {
    chains.reset(bytes.len());
    let end = bytes.len().saturating_sub(8);
    let (mut anchor, mut at, mut recent) = (0, 1, Recent::INITIAL);
    while at < end {
        let (mut gain, mut found) = best_match(bytes, at, recent, chains, search);
        if gain <= 0 {
            at += 1 + ((at - anchor) >> 8);
            continue;
        }
        while at + 1 < end && found.length < search.enough {
            let next = best_match(bytes, at + 1, recent, chains, search);
            if next.0 <= gain + BITS_PER_BYTE / 2 {
                break;
            }
            ((gain, found), at) = (next, at + 1);
        }
        recent = recent.after(found.offset as u32);
        at = push_match(bytes, (anchor, at), found, sequences);
        anchor = at;
    }
}

/// The match at `at` that saves most, and roughly how many bits that is.
#[inline(always)]
fn best_match(
    bytes: &[u8],
    at: usize,
    recent: Recent,
    chains: &mut Chains,
    search: Search,
) -> (i32, Match) {
    let mut best = (0, Match::default());
    for offset in recent.0.map(|offset| offset as usize).into_iter().filter(|&offset| offset <= at)
    {
        let length = common_length(bytes, at - offset, at);
        let gain = BITS_PER_BYTE * length as i32 - 9;
        if gain > best.0 {
            best = (gain, Match { length, offset });
        }
    }
    chains.search::<5>(bytes, at, search, best.1.length, |found| {
        let gain = BITS_PER_BYTE * found.length as i32 - 6 - found.offset.ilog2() as i32;
        if gain > best.0 {
            best = (gain, found);
        }
    });
    best
}
