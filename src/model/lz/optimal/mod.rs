//! The parser of the top levels: for one piece after another, finds the matches and takes the
//! cheapest path through them, at the prices that the pieces before have taught.

mod finder;
mod path;
mod prices;

use super::sequence::{Recent, Sequence};
use super::streams::Sink;
use crate::entropy::Histogram;
use finder::{Finder, Found};
use path::Graph;
use prices::{Counts, Prices};

/// A match this long is taken as it is, which bounds the time for each byte.
const ENOUGH: usize = 288;
/// How many lengths of a match are priced at once.
const LANES: usize = 8;
/// The bytes that are parsed at one set of prices. A path is cut short at the end of each piece.
const PIECE: usize = 64 << 10;
/// The first piece is shorter, and is parsed this many more times, since its prices start as a guess.
const FIRST_PIECE: (usize, usize) = (16 << 10, 2);

/// How hard to look for matches.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The bytes that each table hashes, ascending.
    pub keys: &'static [usize],
    /// Inside a match, one position in `stride` is searched, and all within `margin` of its end.
    pub stride: usize,
    pub margin: usize,
}

/// Parses sections, and keeps what it knows of the window from one to the next.
#[derive(Debug, Default)]
pub struct Optimal {
    finder: Finder,
    counts: Counts,
    prices: Prices,
    /// The bytes of the last piece.
    before: Histogram,
    found: Vec<Found>,
    graph: Graph,
    sequences: Vec<Sequence>,
}

impl Optimal {
    pub fn forget(&mut self) {
        self.finder.forget();
        self.counts.forget();
    }

    /// Enters the `skipped` positions, and parses the rest of `window`.
    #[inline(always)]
    pub fn parse(
        &mut self,
        window: &[u8],
        skipped: impl Iterator<Item = usize>,
        search: Search,
        sink: &mut Sink,
    ) {
        let Self { finder, counts, prices, found, before, graph, sequences } = self;
        finder.fit(window.len(), search.keys);
        skipped.for_each(|at| finder.enter(window, at));
        let mut start = sink.anchor.max(Recent::FIRST_POSITION);
        while start < window.len() {
            let (len, retries) = if counts.is_empty() { FIRST_PIECE } else { (PIECE, 0) };
            let end = finder.find(window, start..window.len().min(start + len), search, found);
            let piece = &window[..end];
            let bytes = Histogram::of(&piece[start..]);
            if counts.is_empty() {
                prices.learn(&Counts::guess(&bytes));
            } else {
                prices.learn(&counts.foreseeing(before, &bytes));
            }
            *before = bytes;
            for _ in 0..=retries {
                graph.cheapest(
                    (piece, start),
                    (sink.anchor, sink.recent),
                    found,
                    prices,
                    sequences,
                );
                if retries > 0 {
                    counts.forget();
                }
                counts.fade();
                counts.add(&piece[start..], start - sink.anchor, sink.recent, sequences);
                if retries > 0 {
                    prices.learn(counts);
                }
            }
            for &Sequence { literals, length, offset } in sequences.iter() {
                let at = sink.anchor + literals as usize;
                sink.push(window, at, length as usize, offset as usize);
            }
            start = end;
        }
    }
}
