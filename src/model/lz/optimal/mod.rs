//! The parser of the top levels: for one piece after another, finds the matches and takes the
//! cheapest path through them, at the prices that the pieces before have taught.

mod finder;
mod path;
mod prices;

use std::ops::Range;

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
/// A piece is barren if it takes this share of its bytes' entropy. After some of those, ever more
/// pieces are passed over as literals, while their bytes stay within so many bits of the same.
const BARREN: f32 = 0.99;
const MOST_PASSES: usize = 15;
const ALIKE: f32 = 0.01;
/// One position in this many of those pieces is still entered.
const PASSING_STRIDE: usize = 17;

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
    last_bytes: Histogram,
    found: Vec<Found>,
    graph: Graph,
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
        self.finder.fit(window.len(), search.keys);
        skipped.for_each(|at| self.finder.enter(window, at));
        let mut start = sink.anchor.max(Recent::FIRST_POSITION);
        // The pieces in a row that gained nothing, and how many like them may be passed over now.
        let (mut barren, mut passes) = (0, 0);
        while start < window.len() {
            let len = if self.counts.is_empty() { FIRST_PIECE.0 } else { PIECE };
            let piece = start..window.len().min(start + len);
            let bytes = Histogram::of(&window[piece.clone()]);
            if passes > 0 && bytes.is_like(&self.last_bytes, ALIKE) {
                piece.clone().step_by(PASSING_STRIDE).for_each(|at| self.finder.enter(window, at));
                (start, passes) = (piece.end, passes - 1);
                continue;
            }
            let (end, bits) = self.piece(window, piece.clone(), &bytes, search, sink);
            let gains = end > piece.end || bits < BARREN * bytes.bits();
            (barren, passes) =
                if gains { (0, 0) } else { (barren + 1, MOST_PASSES.min(2 * barren)) };
            (start, self.last_bytes) = (end, bytes);
        }
    }

    /// Parses a piece that has these `bytes`. Returns where it ends in fact, and about its bits.
    #[inline(always)]
    fn piece(
        &mut self,
        window: &[u8],
        piece: Range<usize>,
        bytes: &Histogram,
        search: Search,
        sink: &mut Sink,
    ) -> (usize, f32) {
        let Self { finder, counts, prices, last_bytes, found, graph } = self;
        let (start, end) = (piece.start, finder.find(window, piece, search, found));
        let mut parse = |expected: &Counts| {
            let (window, mut sequences) = (&window[..end], Vec::new());
            prices.learn(expected);
            graph.cheapest(
                (window, start),
                (sink.anchor, sink.recent),
                found,
                prices,
                &mut sequences,
            );
            (Counts::of(&window[start..], start - sink.anchor, sink.recent, &sequences), sequences)
        };
        let (used, sequences) = if counts.is_empty() {
            (0..FIRST_PIECE.1).fold(parse(&Counts::guess(bytes)), |(used, _), _| parse(&used))
        } else {
            let usual = parse(counts);
            let other = counts.foreseeing(last_bytes, bytes).map(|expected| parse(&expected));
            other.filter(|other| other.0.bits() < usual.0.bits()).unwrap_or(usual)
        };
        counts.follow_with(&used);
        for Sequence { literals, length, offset } in sequences {
            sink.push(window, sink.anchor + literals as usize, length as usize, offset as usize);
        }
        (end, used.bits())
    }
}
