//! The parser of the top levels: for one stretch after another, finds the matches and takes the
//! cheapest path through them, at the prices that the stretches before have taught.

mod finder;
mod path;
mod prices;

use std::ops::Range;

use super::kernel::common_length;
use super::sequence::{Recent, Sequence};
use super::streams::Sink;
use crate::cpu::{Cpu, run};
use crate::entropy::Histogram;
use finder::{Finder, Found};
use path::{Graph, Origin};
use prices::{Counts, Prices};

/// A match this long is taken as it is, which bounds the time for each byte.
const ENOUGH: usize = 288;
/// How many lengths of a match are priced at once.
const LANES: usize = 8;
/// The bytes that are parsed at one set of prices. A path is cut short at the end of each stretch.
const STRETCH: usize = 64 << 10;
/// A *fresh start* guesses the prices, and parses again so many times at those that result. It is made
/// where new bytes surge, and on the first stretch, which is shorter.
const FIRST_STRETCH: usize = 16 << 10;
const REPARSES: usize = 2;
/// A fresh start is *fruitless* if it leaves this share of the bits, and so is a parse that takes this
/// share of its bytes' entropy. Further stretches are then passed over as literals, but only while
/// their frequencies stay within `ALIKE` bits a byte of those of the last.
const FRUITLESS: f32 = 0.99;
const ALIKE: f32 = 0.01;
/// One position in this many of those stretches is still entered.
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

/// Skips a search more often the more often it has been fruitless in a row.
#[derive(Clone, Copy, Debug, Default)]
struct Backoff {
    fruitless: usize,
    skips: usize,
}

impl Backoff {
    const MOST_SKIPS: usize = 15;

    /// Whether to skip this turn.
    fn skips(&mut self) -> bool {
        let skips = self.skips > 0;
        self.skips -= usize::from(skips);
        skips
    }

    fn note(&mut self, has_gained: bool) {
        let (fruitless, skips) = (self.fruitless + 1, Self::MOST_SKIPS.min(2 * self.fruitless));
        *self = if has_gained { Self::default() } else { Self { fruitless, skips } };
    }
}

/// Parses sections, and keeps what it knows of the window from one to the next.
#[derive(Debug, Default)]
pub struct Optimal {
    finder: Finder,
    counts: Counts,
    prices: Prices,
    /// The bytes of the last stretch.
    last_bytes: Histogram,
    fresh_starts: Backoff,
    found: Vec<Found>,
    graph: Graph,
}

impl Optimal {
    pub fn forget(&mut self) {
        self.finder.forget();
        self.counts.forget();
        self.fresh_starts = Backoff::default();
    }

    /// Enters the `skipped` positions, and parses the rest of `window`.
    pub fn parse(
        &mut self,
        cpu: Cpu,
        window: &[u8],
        skipped: impl Iterator<Item = usize>,
        search: Search,
        sink: &mut Sink,
    ) {
        self.finder.fit(window.len(), search.keys);
        skipped.for_each(|at| self.finder.enter(window, at));
        let mut start = sink.anchor.max(Recent::FIRST_POSITION);
        let mut parses = Backoff::default();
        while start < window.len() {
            let len = if self.counts.is_empty() { FIRST_STRETCH } else { STRETCH };
            let stretch = start..window.len().min(start + len);
            let bytes = Histogram::of(&window[stretch.clone()]);
            if parses.skips() && bytes.is_like(&self.last_bytes, ALIKE) {
                start = stretch.end;
                stretch.step_by(PASSING_STRIDE).for_each(|at| self.finder.enter(window, at));
                continue;
            }
            let (end, bits) = self.stretch(cpu, window, stretch.clone(), &bytes, search, sink);
            parses.note(end > stretch.end || bits < FRUITLESS * bytes.bits());
            (start, self.last_bytes) = (end, bytes);
        }
    }

    /// Parses a stretch that has these `bytes`. Returns where it ends in fact, and about its bits.
    fn stretch(
        &mut self,
        cpu: Cpu,
        window: &[u8],
        stretch: Range<usize>,
        bytes: &Histogram,
        search: Search,
        sink: &mut Sink,
    ) -> (usize, f32) {
        let Self { finder, counts, prices, last_bytes, fresh_starts, found, graph } = self;
        let (start, end) =
            (stretch.start, run!(cpu, || finder.find(window, stretch.clone(), search, found)));
        // The graph takes 32 bytes for each position, so it gets only the start of a very long match.
        let cut = if end > stretch.end + STRETCH { stretch.end + ENOUGH } else { end };
        let origin = Origin { start, anchor: sink.anchor, recent: sink.recent };
        let mut parse = |expected: &Counts| {
            let (window, mut sequences) = (&window[..cut], Vec::new());
            prices.learn(expected);
            run!(cpu, || graph.cheapest(window, origin, found, prices, &mut sequences));
            (Counts::of(&window[start..], start - sink.anchor, sink.recent, &sequences), sequences)
        };
        let usual = (!counts.is_empty()).then(|| parse(counts));
        let (used, mut sequences) = match usual {
            Some(usual) if !counts.miss_a_surge(last_bytes, bytes) || fresh_starts.skips() => usual,
            _ => {
                let guessed = parse(&Counts::guess(bytes));
                let fresh = (0..REPARSES).fold(guessed, |(used, _), _| parse(&used));
                let to_beat = usual.as_ref().map_or(f32::MAX, |(used, _)| used.bits());
                fresh_starts.note(fresh.0.bits() < FRUITLESS * to_beat);
                usual.filter(|_| to_beat <= fresh.0.bits()).unwrap_or(fresh)
            }
        };
        counts.follow_with(&used);
        if let Some(long) = found.last().filter(|_| cut < end) {
            carry_on(window, sink.anchor, cut..end, long.offset, &mut sequences);
        }
        for Sequence { literals, length, offset } in sequences {
            sink.push(window, sink.anchor + literals as usize, length as usize, offset as usize);
        }
        (end, used.bits())
    }
}

/// Makes `sequences`, which start at `anchor`, cover `rest` too, which is a match at `offset`.
fn carry_on(
    window: &[u8],
    anchor: usize,
    rest: Range<usize>,
    offset: u32,
    sequences: &mut Vec<Sequence>,
) {
    let covered = sequences.iter().map(|it| it.literals + it.length).sum::<u32>();
    let (literals, length) = ((rest.start - anchor) as u32 - covered, rest.len() as u32);
    let reaches =
        |last: &Sequence| common_length(window, rest.start, last.offset as usize) >= rest.len();
    match sequences.last_mut() {
        Some(last) if literals == 0 && reaches(last) => last.length += length,
        _ => sequences.push(Sequence { literals, length, offset }),
    }
}
