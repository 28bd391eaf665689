//! The cheapest path through the matches of a piece, at given prices.
//!
//! What a match costs depends on the path so far: on its recent offsets and its run of literals.
//! So at each position a few *paths* are alive, which left their last match at different places.

use std::hint::select_unpredictable as select;

use arrayvec::ArrayVec;

use super::finder::Found;
use super::prices::{BIT, Prices};
use super::{ENOUGH, LANES};
use crate::model::lz::MIN_MATCH;
use crate::model::lz::kernel::common_length;
use crate::model::lz::sequence::{Recent, Sequence};

/// The paths kept alive. With one, logs come out a tenth larger; a fourth gains nothing.
const PATHS: usize = 3;
/// A path that costs this much more than the cheapest is given up.
const HOPELESS: u32 = 16 * BIT;
/// A match is not tried at shorter lengths if it loses by this much at its full length.
const OUTBID: u32 = 8 * BIT;

/// A way to code everything up to some position, which ends in none or more literals.
#[derive(Clone, Copy, Debug)]
struct Path {
    price: u32,
    /// Where its last match ended, and the number of that match's step, or `u32::MAX`.
    anchor: u32,
    step: u32,
    recent: Recent,
}

/// A path's literals and then a match at `at`, of whatever length.
#[derive(Clone, Copy, Debug)]
struct Step {
    from: Path,
    at: u32,
    offset: u32,
}

/// Searches pieces, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Graph {
    /// The position that the next three vectors start with.
    start: usize,
    /// For each position, the price of the cheapest path with a match that ends there, and its step.
    arrivals: Vec<u32>,
    last_steps: Vec<u32>,
    /// For each position passed, the most promising path.
    leaders: Vec<Path>,
    steps: Vec<Step>,
    /// The end, price and step of the best match of `ENOUGH` bytes or more at this position.
    leap: Option<(usize, u32, u32)>,
}

impl Graph {
    /// Replaces `sequences` by those for `window[start..]`, which has the matches `found`. They
    /// follow on a match that ended at `anchor` and left the offsets `recent`.
    #[inline(always)]
    pub fn cheapest(
        &mut self,
        (window, start): (&[u8], usize),
        (anchor, recent): (usize, Recent),
        mut found: &[Found],
        prices: &Prices,
        sequences: &mut Vec<Sequence>,
    ) {
        let first = Path { price: 0, anchor: anchor as u32, step: u32::MAX, recent };
        self.reset(start, window.len() - start, first);
        let mut paths = ArrayVec::<Path, PATHS>::from_iter([first]);
        let (mut at, mut landed) = (start, start);
        let last = loop {
            let leader = self.arrive(at, &mut paths, prices);
            let Some(&byte) = window.get(at) else { break leader };

            for path in &paths {
                // The latest offset would only carry on the match that ends here.
                let first = usize::from(path.anchor as usize == at && at > start);
                for &offset in &path.recent.0[first..] {
                    if window[at - offset as usize] == byte {
                        let length = common_length(window, at, offset as usize);
                        self.offer(window, (*path, at, offset), MIN_MATCH, length, prices);
                    }
                }
            }
            let mut shortest = MIN_MATCH + 1;
            while let Some(next) = found.first().filter(|next| next.at as usize <= at) {
                found = &found[1..];
                if next.at as usize == at {
                    let length = usize::from(next.length).min(window.len() - at);
                    self.offer(window, (leader, at, next.offset), shortest, length, prices);
                    let before = usize::from(next.before).min(at - landed);
                    if before > 0 {
                        let step = (self.leaders[at - before - start], at - before, next.offset);
                        self.offer(window, step, before + shortest, before + length, prices);
                    }
                    // Lengths are cut at `ENOUGH`, so the next may be longer without showing it.
                    shortest = ENOUGH.min(length + 1);
                } else if usize::from(next.length) == ENOUGH {
                    // A leap may have landed inside this match, where nothing has been searched.
                    let length = common_length(window, at, next.offset as usize);
                    self.offer(window, (leader, at, next.offset), shortest, length, prices);
                }
            }

            match self.leap.take() {
                Some((end, price, step)) if end >= at + ENOUGH / 2 => {
                    (self.arrivals[end - start], self.last_steps[end - start]) = (price, step);
                    (at, landed) = (end, end);
                    paths.clear();
                }
                _ => {
                    paths.iter_mut().for_each(|path| path.price += prices.literal(byte));
                    at += 1;
                }
            }
        };
        self.trace(last, sequences);
    }

    fn reset(&mut self, start: usize, len: usize, first: Path) {
        self.start = start;
        self.arrivals.clear();
        self.arrivals.resize(len + LANES, u32::MAX);
        self.last_steps.resize(len + LANES, 0);
        self.leaders.resize(len + 1, first);
        self.steps.clear();
    }

    /// Lets the match that ends at `at` join the paths, and returns the most promising of them.
    #[inline(always)]
    fn arrive(&mut self, at: usize, paths: &mut ArrayVec<Path, PATHS>, prices: &Prices) -> Path {
        let (price, step) = (self.arrivals[at - self.start], self.last_steps[at - self.start]);
        if price != u32::MAX {
            let Step { from, offset, .. } = self.steps[step as usize];
            let new = Path { price, anchor: at as u32, step, recent: from.recent.after(offset) };
            if paths.try_push(new).is_err() {
                paths.iter_mut().max_by_key(|path| path.price).into_iter().for_each(|it| *it = new);
            }
        }
        let mut leader = paths[0];
        if paths.len() > 1 {
            let promise = |path: &Path| path.price + prices.run(at - path.anchor as usize);
            leader = paths.iter().copied().min_by_key(promise).unwrap_or(leader);
            paths.retain(|path| path.price <= leader.price + HOPELESS);
        }
        self.leaders[at - self.start] = leader;
        leader
    }

    /// Offers the match of `from`, `at` and `offset` at each length from `shortest` to `longest`.
    #[inline(always)]
    fn offer(
        &mut self,
        window: &[u8],
        (from, at, offset): (Path, usize, u32),
        shortest: usize,
        longest: usize,
        prices: &Prices,
    ) {
        if longest < shortest {
            return;
        }
        let (price, lengths) = prices.of_match(at - from.anchor as usize, from.recent, offset);
        let (price, step, here) = (from.price + price, self.steps.len() as u32, at - self.start);
        if longest >= ENOUGH {
            // Of several, the cheapest wins, with half a bit off for each byte that it goes further.
            let worth = |(end, price, _): (usize, u32, u32)| {
                end as i64 * i64::from(BIT / 2) - i64::from(price)
            };
            let end = at + common_length(window, at, offset as usize);
            let leap = (end, price + lengths[ENOUGH], step);
            self.leap = self.leap.filter(|&other| worth(other) >= worth(leap)).or(Some(leap));
        } else if price + lengths[longest] >= self.arrivals[here + longest].saturating_add(OUTBID) {
            return;
        }
        self.steps.push(Step { from, at: at as u32, offset });

        let longest = longest.min(ENOUGH);
        for length in (shortest..longest + 1).step_by(LANES) {
            let arrivals = &mut self.arrivals[here + length..][..LANES];
            let last_steps = &mut self.last_steps[here + length..][..LANES];
            let lengths = &lengths[length..][..LANES];
            for lane in 0..LANES {
                let beyond = ((longest - length) as i32 - lane as i32) >> 31;
                let price = (price + lengths[lane]) | beyond as u32;
                last_steps[lane] = select(price < arrivals[lane], step, last_steps[lane]);
                arrivals[lane] = arrivals[lane].min(price);
            }
        }
    }

    /// Replaces `sequences` by those of `path`.
    fn trace(&self, mut path: Path, sequences: &mut Vec<Sequence>) {
        sequences.clear();
        while let Some(&Step { from, at, offset }) = self.steps.get(path.step as usize) {
            sequences.push(Sequence {
                literals: at - from.anchor,
                length: path.anchor - at,
                offset,
            });
            path = from;
        }
        sequences.reverse();
    }
}
