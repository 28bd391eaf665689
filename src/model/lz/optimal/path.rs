//! The cheapest path through the matches of a stretch, at given prices.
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
    /// Where its last match ended, and the number of that match's edge, or `u32::MAX`.
    anchor: u32,
    edge: u32,
    recent: Recent,
}

impl Path {
    #[inline(always)]
    fn then(self, at: usize, offset: u32) -> Edge {
        Edge { from: self, at: at as u32, offset }
    }
}

/// A path's literals and then a match at `at`, of whatever length.
#[derive(Clone, Copy, Debug)]
struct Edge {
    from: Path,
    at: u32,
    offset: u32,
}

/// A match of `ENOUGH` bytes or more. The search goes straight to its end.
#[derive(Clone, Copy, Debug)]
struct Leap {
    end: usize,
    price: u32,
    edge: u32,
}

impl Leap {
    /// Of several, the cheapest wins, with half a bit off for each byte that it goes further.
    fn worth(self) -> i64 {
        self.end as i64 * i64::from(BIT / 2) - i64::from(self.price)
    }
}

/// Where a search starts: after a match that ended at `anchor` and left the offsets `recent`.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub start: usize,
    pub anchor: usize,
    pub recent: Recent,
}

/// Searches stretches, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Graph {
    /// The position that the next three vectors start with.
    start: usize,
    /// For each position, the price of the cheapest path with a match that ends there, and its edge.
    arrivals: Vec<u32>,
    last_edges: Vec<u32>,
    /// For each position passed, the most promising path.
    leaders: Vec<Path>,
    edges: Vec<Edge>,
    /// The best at this position.
    leap: Option<Leap>,
}

impl Graph {
    /// Replaces `sequences` by those for `window[start..]`, which has the matches `found`.
    #[inline(always)]
    pub fn cheapest(
        &mut self,
        window: &[u8],
        Origin { start, anchor, recent }: Origin,
        mut found: &[Found],
        prices: &Prices,
        sequences: &mut Vec<Sequence>,
    ) {
        let first = Path { price: 0, anchor: anchor as u32, edge: u32::MAX, recent };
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
                        self.offer(window, path.then(at, offset), MIN_MATCH, length, prices);
                    }
                }
            }
            let mut shortest = MIN_MATCH + 1;
            while let Some(next) = found.first().filter(|next| next.at as usize <= at) {
                found = &found[1..];
                if next.at as usize == at {
                    let length = usize::from(next.length).min(window.len() - at);
                    self.offer(window, leader.then(at, next.offset), shortest, length, prices);
                    let before = usize::from(next.before).min(at - landed);
                    if before > 0 {
                        let edge = self.leaders[at - before - start].then(at - before, next.offset);
                        self.offer(window, edge, before + shortest, before + length, prices);
                    }
                    // Lengths are cut at `ENOUGH`, so the next may be longer without showing it.
                    shortest = ENOUGH.min(length + 1);
                } else if usize::from(next.length) == ENOUGH {
                    // A leap may have landed inside this match, where nothing has been searched.
                    let length = common_length(window, at, next.offset as usize);
                    self.offer(window, leader.then(at, next.offset), shortest, length, prices);
                }
            }

            match self.leap.take() {
                Some(Leap { end, price, edge }) if end >= at + ENOUGH / 2 => {
                    (self.arrivals[end - start], self.last_edges[end - start]) = (price, edge);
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
        self.last_edges.resize(len + LANES, 0);
        self.leaders.resize(len + 1, first);
        self.edges.clear();
    }

    /// Lets the match that ends at `at` join the paths, and returns the most promising of them.
    #[inline(always)]
    fn arrive(&mut self, at: usize, paths: &mut ArrayVec<Path, PATHS>, prices: &Prices) -> Path {
        let (price, edge) = (self.arrivals[at - self.start], self.last_edges[at - self.start]);
        if price != u32::MAX {
            let Edge { from, offset, .. } = self.edges[edge as usize];
            let new = Path { price, anchor: at as u32, edge, recent: from.recent.after(offset) };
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

    /// Offers a match at each length from `shortest` to `longest`.
    #[inline(always)]
    fn offer(
        &mut self,
        window: &[u8],
        Edge { from, at, offset }: Edge,
        shortest: usize,
        longest: usize,
        prices: &Prices,
    ) {
        if longest < shortest {
            return;
        }
        let at = at as usize;
        let (price, lengths) = prices.of_match(at - from.anchor as usize, from.recent, offset);
        let (price, edge, here) = (from.price + price, self.edges.len() as u32, at - self.start);
        if longest >= ENOUGH {
            let end = at + common_length(window, at, offset as usize);
            let leap = Leap { end, price: price + lengths[ENOUGH], edge };
            self.leap = self.leap.filter(|other| other.worth() >= leap.worth()).or(Some(leap));
        } else if price + lengths[longest] >= self.arrivals[here + longest].saturating_add(OUTBID) {
            return;
        }
        self.edges.push(from.then(at, offset));

        let longest = longest.min(ENOUGH);
        for length in (shortest..longest + 1).step_by(LANES) {
            let arrivals = &mut self.arrivals[here + length..][..LANES];
            let last_edges = &mut self.last_edges[here + length..][..LANES];
            let lengths = &lengths[length..][..LANES];
            for lane in 0..LANES {
                let beyond = ((longest - length) as i32 - lane as i32) >> 31;
                let price = (price + lengths[lane]) | beyond as u32;
                last_edges[lane] = select(price < arrivals[lane], edge, last_edges[lane]);
                arrivals[lane] = arrivals[lane].min(price);
            }
        }
    }

    /// Replaces `sequences` by those of `path`.
    fn trace(&self, mut path: Path, sequences: &mut Vec<Sequence>) {
        sequences.clear();
        while let Some(&Edge { from, at, offset }) = self.edges.get(path.edge as usize) {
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
