//! The parser of the middle levels: takes a match unless the next position has a better one.

use std::hint::select_unpredictable as select;

use super::fast::{Candidate, LOOKAHEAD, MOST_SKIPPED, first_recent};
use super::kernel::{Slots, common_before, common_length, quad_at};
use super::sequence::Recent;
use super::streams::Sink;
use super::table::{Row, hash_at};
use crate::cpu::{Cpu, run};

/// The bytes that are hashed. Fewer fill the rows with matches too short to pay.
const KEY: usize = 5;
/// How many positions ahead a row is fetched.
const AHEAD: usize = 8;
/// After each `2^HASTE` literals in a row, one more position is stepped over at a time.
const HASTE: usize = 8;
/// A match at a recent offset is considered if it starts up to this much later. In logs, that is
/// where a line goes on after a number that has changed.
const RECENT_DELAY: usize = 3;

/// What things are taken to cost, in bits.
#[derive(Clone, Copy, Debug)]
pub struct Costs {
    pub literal: i32,
    /// A match at a recent offset.
    pub recent: i32,
    /// A match at a new offset, without the logarithm of that.
    pub new: i32,
}

impl Costs {
    /// For sections whose streams are coded with forests, where steady offsets come cheap.
    pub const CODED: Self = Self { literal: 5, recent: 5, new: 9 };
}

/// A match, and roughly how many bits it saves.
#[derive(Clone, Copy)]
struct Match {
    gain: i32,
    length: usize,
    offset: usize,
}

/// A search of one window.
#[derive(Debug)]
pub struct Lazy<'a> {
    pub window: &'a [u8],
    pub rows: Slots<'a, Row>,
    /// How many positions at each end of a match are entered.
    pub entered: usize,
    pub costs: Costs,
}

impl Lazy<'_> {
    /// Enters the `skipped` positions, and parses the rest of the window.
    pub fn parse(mut self, cpu: Cpu, skipped: impl Iterator<Item = usize>, sink: &mut Sink) {
        run!(cpu, move || {
            skipped.for_each(|at| self.enter(at));
            self.search(sink);
        });
    }

    #[inline(always)]
    fn search(mut self, sink: &mut Sink) {
        let window = self.window;
        let end = window.len().saturating_sub(8);
        let mut at = sink.anchor.max(Recent::FIRST_POSITION);
        while at < end {
            let mut found = self.best(at, sink.recent, 0);
            if found.gain <= 0 {
                at += 1 + ((at - sink.anchor) >> HASTE).min(MOST_SKIPPED);
                continue;
            }
            while at + 1 < end {
                let later = self.best(at + 1, sink.recent, found.length - 2);
                if later.gain < found.gain + self.costs.literal {
                    break;
                }
                (found, at) = (later, at + 1);
            }

            let inside = at + 2;
            if inside + LOOKAHEAD <= window.len() {
                let Candidate { start, offset } = first_recent(window, inside, sink.recent);
                if start <= at + RECENT_DELAY {
                    let length = common_length(window, start, offset);
                    let gain = self.costs.literal * length as i32 - self.costs.recent;
                    if gain > found.gain {
                        (found, at) = (Match { gain, length, offset }, start);
                    }
                }
            }

            let next = at + found.length;
            if next < end {
                let tail = inside.max(next.saturating_sub(self.entered));
                if inside + self.entered < tail {
                    self.rows.prefetch(hash_at(window, next, KEY));
                    self.rows.prefetch(hash_at(window, next + 1, KEY));
                    (inside..inside + self.entered).for_each(|at| self.enter(at));
                    (tail..next).for_each(|at| self.enter(at));
                } else {
                    (inside..next).for_each(|at| self.enter(at));
                }
            }
            let before = common_before(window, at, found.offset, at - sink.anchor);
            sink.push(window, at - before, before + found.length, found.offset);
            at = next;
        }
    }

    #[inline(always)]
    fn enter(&mut self, at: usize) {
        self.rows.prefetch(hash_at(self.window, (at + AHEAD).min(self.window.len() - 8), KEY));
        self.rows.insert(hash_at(self.window, at, KEY), at);
    }

    /// Enters `at`, and returns the match there that saves most. One at a new offset must be longer
    /// than `least`.
    #[inline(always)]
    fn best(&mut self, at: usize, recent: Recent, least: usize) -> Match {
        let Self { window, costs, .. } = *self;
        let mut best = Match { gain: 0, length: 0, offset: 0 };
        let mut offer = |offset: usize, cost: i32| {
            let length = common_length(window, at, offset);
            let gain = costs.literal * length as i32 - cost;
            let wins = gain > best.gain;
            best.gain = best.gain.max(gain);
            best.length = select(wins, length, best.length);
            best.offset = select(wins, offset, best.offset);
            best.length
        };
        let mut longest = least.max(4);
        for offset in recent.0.map(|offset| offset as usize) {
            if (quad_at(window, at - offset) ^ quad_at(window, at)) << 8 == 0 {
                longest = longest.max(offer(offset, costs.recent));
            }
        }
        for offset in self.rows.offsets(hash_at(window, at, KEY), at) {
            if is_longer(window, at, offset, longest) {
                longest = longest.max(offer(offset, costs.new + offset.ilog2() as i32));
            }
        }
        self.enter(at);
        best
    }
}

/// Whether a match may be longer than `length`, which is at least 3: if so, it agrees on the four
/// bytes that end with the first new one.
#[inline(always)]
pub fn is_longer(window: &[u8], at: usize, offset: usize, length: usize) -> bool {
    let from = at + length - 3;
    at + length < window.len() && quad_at(window, from) == quad_at(window, from - offset)
}
