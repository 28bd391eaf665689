//! The greedy parser of the low levels: one candidate from each of one or two hash tables.

use std::mem::replace;

use super::sequence::{Match, Sequence, common_length, hash, push_match, reset_table, word_at};

/// The last position at which each hash of a few bytes, and of eight bytes, was seen.
#[derive(Debug, Default)]
pub struct Tables {
    short: Vec<u32>,
    long: Vec<u32>,
}

impl Tables {
    /// Forgets everything, and sizes the tables for `len` bytes.
    pub fn reset(&mut self, len: usize, short_bits: u32, long_bits: u32) {
        reset_table(&mut self.short, len, short_bits);
        reset_table(&mut self.long, len, long_bits);
    }

    /// Enters `positions` in the table for eight bytes.
    #[inline(always)]
    pub fn remember(&mut self, bytes: &[u8], positions: impl Iterator<Item = usize>) {
        let bits = self.long.len().ilog2();
        positions.for_each(|at| self.long[hash::<8>(word_at(bytes, at), bits)] = at as u32);
    }

    /// Parses `bytes[start..]`, hashing `SHORT` bytes and, if `LONG`, eight as well.
    #[inline(always)]
    pub fn parse<const SHORT: u32, const LONG: bool>(
        &mut self,
        bytes: &[u8],
        start: usize,
        sequences: &mut Vec<Sequence>,
    ) {
        let (short, long) = (&mut self.short[..], &mut self.long[..]);
        let (short_bits, long_bits) = (short.len().ilog2(), long.len().ilog2());
        let end = bytes.len().saturating_sub(9);
        let (mut anchor, mut at) = (start, start.max(1));
        let (mut latest, mut previous) = (1, 1);
        // A match of which `known` bytes have been compared.
        let grown = |earlier: usize, at: usize, known: usize| Match {
            length: known + common_length(bytes, earlier + known, at + known),
            offset: at - earlier,
        };

        while at < end {
            let word = word_at(bytes, at);
            let near = replace(&mut short[hash::<SHORT>(word, short_bits)], at as u32) as usize;
            let far = match LONG {
                true => replace(&mut long[hash::<8>(word, long_bits)], at as u32) as usize,
                false => 0,
            };
            let first = at;
            let mut found = if LONG && word_at(bytes, far) == word {
                grown(far, at, 8)
            } else if word_at(bytes, near) as u32 == word as u32 {
                grown(near, at, 4)
            } else {
                Match::default()
            };
            if word_at(bytes, at + 1 - latest) as u32 == (word >> 8) as u32 {
                // The latest offset again is so cheap that it can be a little shorter.
                let repeat = grown(at + 1 - latest, at + 1, 4);
                if repeat.length + 3 >= found.length && found.offset != latest {
                    (found, at) = (repeat, at + 1);
                }
            } else if found.length == 0 {
                // The longer nothing matches, the less closely we look.
                at += 1 + ((at - anchor) >> 7);
                continue;
            } else if LONG {
                // A long match one byte on is worth the literal.
                let next = word_at(bytes, at + 1);
                let far = replace(&mut long[hash::<8>(next, long_bits)], at as u32 + 1) as usize;
                if word_at(bytes, far) == next {
                    let later = grown(far, at + 1, 8);
                    if later.length > found.length {
                        (found, at) = (later, at + 1);
                    }
                }
            }
            if found.offset != latest {
                previous = replace(&mut latest, found.offset);
            }
            at = push_match(bytes, (anchor, at), found, sequences);

            if at < end {
                for seen in [first + 2, at - 2, at - 1] {
                    let word = word_at(bytes, seen);
                    short[hash::<SHORT>(word, short_bits)] = seen as u32;
                    if LONG {
                        long[hash::<8>(word, long_bits)] = seen as u32;
                    }
                }
            }
            // Records often go on where the match before this one left off.
            while at < end && word_at(bytes, at - previous) as u32 == word_at(bytes, at) as u32 {
                (latest, previous) = (previous, latest);
                at = push_match(bytes, (at, at), grown(at - latest, at, 4), sequences);
            }
            anchor = at;
        }
    }
}
