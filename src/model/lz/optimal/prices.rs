//! What each symbol is expected to cost, from how often it was used of late.

use std::array::from_fn;

use super::{ENOUGH, LANES};
use crate::entropy::{Histogram, log2};
use crate::model::lz::sequence::{Recent, Sequence, offset_code, offset_value, token};
use crate::model::lz::{LONG_LITERALS, LONG_MATCH, MIN_MATCH, RECENT};

/// Prices count in this fraction of a bit.
pub const BIT: u32 = 32;
/// What is left of a count after each stretch. More is steadier, less follows changes sooner.
const MEMORY: f32 = 0.5;
/// A byte has surged if it is this many times as frequent as in the stretch before.
const SURGE: f32 = 2.5;
/// Surges are worth a fresh start from this share of the literals on.
const MANY: f32 = 0.1;

/// The places of the streams.
const LITERALS: usize = 0;
const LONG_RUNS: usize = 1;
const LONG_LENGTHS: usize = 2;
const TOKENS: usize = 3;
const OFFSETS: usize = 4;
const STREAMS: usize = 5;

/// The symbols of each stream, the older ones counting less.
#[derive(Clone, Debug, Default)]
pub struct Counts {
    /// One for each stream, or none yet.
    streams: Vec<[f32; 256]>,
}

impl Counts {
    pub fn forget(&mut self) {
        self.streams.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.streams.is_empty()
    }

    /// A first guess: the literals are like `bytes`, short lengths and recent offsets are likely.
    pub fn guess(bytes: &Histogram) -> Self {
        let mut streams = vec![[0.0; 256]; STREAMS];
        streams[LITERALS] = bytes.map(|count| count as f32);
        streams[TOKENS] = from_fn(|token| 200.0 / ((1 + token / 8) * (1 + token % 8)) as f32);
        streams[OFFSETS][..RECENT].fill(10.0);
        Self { streams }
    }

    /// Whether many literals may be bytes that are far more frequent in the `next` stretch than in the
    /// `last`. Priced by the past alone, such a byte is a dear literal, so the parse avoids it with
    /// poor matches, and it never becomes cheaper.
    pub fn miss_a_surge(&self, last: &Histogram, next: &Histogram) -> bool {
        let scale = SURGE * next.total() as f32 / last.total().max(1) as f32;
        let surges = (0..256).map(|byte| (next[byte] as f32 - scale * last[byte] as f32).max(0.0));
        surges.sum::<f32>() > MANY * self.streams[LITERALS].iter().sum::<f32>()
    }

    /// What the counted symbols take in codes of their own, with the offsets' raw bits.
    pub fn bits(&self) -> f32 {
        let entropy = |counts: &[f32; 256]| {
            let log_total = log2(counts.iter().sum());
            counts.iter().map(|&count| count * (log_total - log2(count))).sum::<f32>()
        };
        let classes = self.streams[OFFSETS].chunks(8).skip(1).zip(0u8..);
        let raw_bits = classes.map(|(counts, len)| counts.iter().sum::<f32>() * f32::from(len));
        self.streams.iter().map(entropy).chain(raw_bits).sum()
    }

    /// Adds the counts of the `next` stretch, after these have faded.
    pub fn follow_with(&mut self, next: &Self) {
        self.streams.resize(STREAMS, [0.0; 256]);
        for (count, next) in
            self.streams.as_flattened_mut().iter_mut().zip(next.streams.as_flattened())
        {
            *count = *count * MEMORY + next;
        }
    }

    /// Counts the `sequences` for `bytes`, and the literals that they leave. They follow on the
    /// offsets `recent`, and their first `counted` literals lie before `bytes`.
    pub fn of(
        mut bytes: &[u8],
        mut counted: usize,
        mut recent: Recent,
        sequences: &[Sequence],
    ) -> Self {
        let mut streams = vec![[0.0; 256]; STREAMS];
        let mut count = |stream: usize, symbol: usize| streams[stream][symbol.min(255)] += 1.0;
        for &Sequence { literals, length, offset } in sequences {
            let (run, length) = (literals as usize, length as usize);
            let new = run - std::mem::take(&mut counted);
            bytes[..new].iter().for_each(|&byte| count(LITERALS, byte.into()));
            run.checked_sub(LONG_LITERALS).inspect(|&excess| count(LONG_RUNS, excess));
            length
                .checked_sub(MIN_MATCH + LONG_MATCH)
                .inspect(|&excess| count(LONG_LENGTHS, excess));
            count(TOKENS, token(literals, length as u32).into());
            count(OFFSETS, offset_code(offset_value(recent.place_of(offset), offset)).0.into());
            (bytes, recent) = (&bytes[new + length..], recent.after(offset));
        }
        bytes.iter().for_each(|&byte| count(LITERALS, byte.into()));
        Self { streams }
    }
}

/// The price of each part of a sequence.
#[derive(Debug, Default)]
pub struct Prices {
    /// As in [`Counts`].
    streams: Vec<[u32; 256]>,
    /// For each literal field of a token, the price of each match length...
    lengths: Vec<[u32; ENOUGH + LANES]>,
    /// ...and of that field alone.
    runs: [u32; LONG_LITERALS + 1],
}

impl Prices {
    pub fn learn(&mut self, counts: &Counts) {
        let price = |count: f32, total: f32| (BIT as f32 * (log2(total) - log2(count))) as u32 + 1;
        self.streams.clear();
        self.streams.extend(counts.streams.iter().map(|counts| {
            // Symbols that have had no use must still get their chance.
            let total: f32 = counts.iter().sum();
            let extra = 0.3 + total / 16384.0;
            counts.map(|count| price(count + extra, total + 256.0 * extra))
        }));

        let (long_matches, tokens) = (&self.streams[LONG_LENGTHS], &self.streams[TOKENS]);
        self.lengths.resize(LONG_LITERALS + 1, [0; _]);
        for (run, prices) in self.lengths.iter_mut().enumerate() {
            for (length, price) in prices.iter_mut().enumerate().skip(MIN_MATCH) {
                let excess = length.checked_sub(MIN_MATCH + LONG_MATCH);
                *price = tokens[usize::from(token(run as u32, length as u32))]
                    + excess.map_or(0, |excess| long_matches[excess.min(255)]);
            }
        }
        let runs: [f32; 8] =
            from_fn(|run| 1.0 + counts.streams[TOKENS].iter().skip(run).step_by(8).sum::<f32>());
        self.runs = runs.map(|count| price(count, runs.iter().sum()));
    }

    #[inline(always)]
    pub fn literal(&self, byte: u8) -> u32 {
        self.streams[LITERALS][usize::from(byte)]
    }

    /// What the length of a run of literals will cost, before its match is known.
    #[inline(always)]
    pub fn run(&self, run: usize) -> u32 {
        self.runs[run.min(LONG_LITERALS)] + self.excess(run)
    }

    /// What a match after `run` literals costs whatever its length, and what each length adds.
    #[inline(always)]
    pub fn of_match(&self, run: usize, recent: Recent, offset: u32) -> (u32, &[u32]) {
        let (symbol, _, raw_len) = offset_code(offset_value(recent.place_of(offset), offset));
        let price = self.streams[OFFSETS][usize::from(symbol)] + BIT * raw_len + self.excess(run);
        (price, &self.lengths[run.min(LONG_LITERALS)])
    }

    #[inline(always)]
    fn excess(&self, run: usize) -> u32 {
        run.checked_sub(LONG_LITERALS).map_or(0, |excess| self.streams[LONG_RUNS][excess.min(255)])
    }
}
