//! The parser of the top levels: the cheapest path through the matches, at given prices.

use super::chains::{Chains, Search};
use super::sequence::{Match, Recent, Sequence, common_length, offset_code, token};
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH};
use crate::entropy::{Histogram, log2};

/// The positions that one path may span.
const SPAN: usize = 1 << 14;
/// Prices count sixteenths of a bit.
const BIT: u32 = 16;

/// What each symbol cost in an earlier parse.
#[derive(Debug)]
pub struct Prices {
    literals: [u32; 256],
    tokens: [u32; 256],
    offsets: [u32; 256],
}

impl Prices {
    pub fn new(literals: &[u8], tokens: &[u8], offsets: &[u8]) -> Self {
        let prices = |symbols: &[u8]| {
            // Symbols that the earlier parse had no use for must still get their chance.
            let extra = 0.5 + symbols.len() as f32 / 8192.0;
            let log_total = log2(symbols.len() as f32 + 256.0 * extra);
            let price = |count| BIT as f32 * (log_total - log2(count as f32 + extra));
            Histogram::of(symbols).map(|count| price(count) as u32 + 1)
        };
        Self { literals: prices(literals), tokens: prices(tokens), offsets: prices(offsets) }
    }

    #[inline(always)]
    fn offset(&self, recent: Recent, offset: u32) -> u32 {
        let (symbol, _, raw_len) = offset_code(recent.place_of(offset), offset);
        self.offsets[usize::from(symbol)] + BIT * raw_len
    }

    #[inline(always)]
    fn lengths(&self, literals: usize, length: usize) -> u32 {
        let long = u32::from(length - MIN_MATCH >= LONG_MATCH);
        self.tokens[usize::from(token(literals, length))] + long * 6 * BIT
    }
}

/// The cheapest known way to reach a position.
#[derive(Clone, Copy, Debug)]
struct Arrival {
    price: u32,
    /// The length of the match that ends here, whose offset leads `recent`; zero after a literal.
    length: u32,
    /// The literals since the last match.
    literals: u32,
    recent: Recent,
}

impl Arrival {
    const NONE: Self = Self { price: u32::MAX, length: 0, literals: 0, recent: Recent::INITIAL };

    /// Keeps the cheaper way.
    #[inline(always)]
    fn offer(&mut self, other: Self) {
        if other.price < self.price {
            *self = other;
        }
    }

    fn sequence(self, length: usize, offset: u32) -> Sequence {
        Sequence { literals: self.literals, length: length as u32, offset }
    }
}

/// Appends the sequences of `bytes`.
#[inline(always)]
pub fn parse(
    bytes: &[u8],
    chains: &mut Chains,
    search: Search,
    prices: &Prices,
    sequences: &mut Vec<Sequence>,
) {
    chains.reset(bytes.len());
    let end = bytes.len().saturating_sub(8);
    let mut arrivals = vec![Arrival::NONE; SPAN.min(bytes.len()) + search.enough + 1];
    let mut matches = Vec::new();
    let (mut start, mut state) = (0, Arrival::NONE);
    while start < end {
        arrivals[0] = Arrival { price: 0, ..state };
        let (mut step, mut outright) = (0, None);
        while step < SPAN.min(end - start) {
            find_matches(bytes, start + step, arrivals[step].recent, chains, search, &mut matches);
            outright = matches.iter().copied().rfind(|found| found.length >= search.enough);
            if outright.is_some() {
                break;
            }
            advance(&mut arrivals[step..], bytes[start + step], &matches, prices);
            step += 1;
        }

        push_path(&arrivals[..=step], sequences);
        (start, state) = (start + step, arrivals[step]);
        arrivals[..step + search.enough].fill(Arrival::NONE);
        if let Some(Match { length, offset }) = outright {
            sequences.push(state.sequence(length, offset as u32));
            state = Arrival { recent: state.recent.after(offset as u32), ..Arrival::NONE };
            start += length;
        }
    }
}

/// The matches at the recent offsets, then ever longer ones at new offsets.
#[inline(always)]
fn find_matches(
    bytes: &[u8],
    at: usize,
    recent: Recent,
    chains: &mut Chains,
    search: Search,
    matches: &mut Vec<Match>,
) {
    matches.clear();
    let mut longest = MIN_MATCH - 1;
    for offset in recent.0.map(|offset| offset as usize).into_iter().filter(|&offset| offset <= at)
    {
        let length = common_length(bytes, at - offset, at);
        if length > longest {
            longest = length;
            matches.push(Match { length, offset });
        }
    }
    chains.search::<4>(bytes, at, search, longest, |found| matches.push(found));
}

/// Offers every step from the first of `arrivals`: a literal, and each length of each match.
#[inline(always)]
fn advance(arrivals: &mut [Arrival], literal: u8, matches: &[Match], prices: &Prices) {
    let from = arrivals[0];
    let literals = from.literals + 1;
    let overflow = if literals as usize == LONG_LITERALS { 4 * BIT } else { 0 };
    let price = from.price + prices.literals[usize::from(literal)] + overflow;
    arrivals[1].offer(Arrival { price, length: 0, literals, ..from });

    let mut shortest = MIN_MATCH;
    for found in matches {
        let price = from.price + prices.offset(from.recent, found.offset as u32);
        let recent = from.recent.after(found.offset as u32);
        for (length, arrival) in (shortest..).zip(&mut arrivals[shortest..=found.length]) {
            let price = price + prices.lengths(from.literals as usize, length);
            arrival.offer(Arrival { price, length: length as u32, literals: 0, recent });
        }
        shortest = found.length + 1;
    }
}

/// Appends the sequences on the way to the last of `arrivals`.
fn push_path(arrivals: &[Arrival], sequences: &mut Vec<Sequence>) {
    let first = sequences.len();
    let mut step = arrivals.len() - 1;
    while step > 0 {
        let Arrival { length, recent, .. } = arrivals[step];
        step -= length.max(1) as usize;
        if length > 0 {
            sequences.push(arrivals[step].sequence(length as usize, recent.0[0]));
        }
    }
    sequences[first..].reverse();
}
