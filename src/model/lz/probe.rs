//! Tells the planner what LZ77 would gain, at a fraction of its cost.
//!
//! A sample is parsed greedily, against itself and against a *skim* of all the window before it: one
//! position in every few dozen. Every position of the sample is looked up, so a repeat that is longer
//! than that stride is sure to be seen, and a shorter one has a chance each time it came before.

use std::ops::Range;

use super::kernel::{common_before, common_length, quad_at};
use super::repeats::Repeat;
use super::sequence::Recent;
use super::streams::Buffers;
use super::table::{Table, hash_at, is_candidate};
use crate::cpu::run;
use crate::entropy::Histogram;
use crate::model::nested::Known;
use crate::model::plan::Segment;

/// One position in this many is skimmed: in text, whose words and cells recur, and in other bytes.
/// Fewer would be quicker, and see only longer repeats.
const TEXT_STRIDE: usize = 29;
const STRIDE: usize = 61;
/// The most slots for what is skimmed, and for the samples' own short matches, as powers of two.
const FAR_BITS: u32 = 17;
const NEAR_BITS: u32 = 12;
/// The bytes in a key of each table. Where bytes have fewer bits than `FEW_LETTERS`, as those of DNA
/// do, keys are three times as long, or most would agree by chance.
const FAR_KEY: usize = 8;
const NEAR_KEY: usize = 4;
const FEW_LETTERS: f32 = 2.5;
/// Where bytes have fewer bits than `LOW_ENTROPY` and the probe is fruitless, the real parsers do worse
/// still: they take short matches that come by chance. Their size is then this multiple of the probe's.
const LOW_ENTROPY: f32 = 4.0;
const CHANCE_MATCHES: f32 = 1.2;
/// After a sample that was mostly matches, only this much is skimmed: further repeats decide little.
const SHORT_SKIM: usize = 192 << 10;
/// A match at a new offset takes about this many bits, so its bytes must be worth more.
const MATCH_BITS: f32 = 20.0;
/// A parse has gained nothing if it leaves more than this share of the bits.
const FRUITLESS: f32 = 0.9;
/// If it has this many far matches all the same, they may stand for many recurring keys or values
/// that were missed. Then so many bytes before the sample are skimmed in full.
const SUSPICIOUS: usize = 4;
const FULL_SKIM: usize = 192 << 10;
/// The offset symbols from this on reach further back than a sample is long.
const FAR: u8 = 8 * 11;
/// The parse gives up if so many bytes have no match at all.
const PATIENCE: usize = 1536;
/// A sample that is one long match says little of its segment, which is taken to keep this share of
/// its bits.
const LEAST_SHARE: f32 = 0.02;

/// What LZ77 makes of a sample.
#[derive(Clone, Copy, Debug)]
pub struct Parse {
    /// The size if forests were free, in bits a byte.
    pub bits: f32,
    /// The share of the bytes that lie in matches.
    pub matched: f32,
    far_matches: usize,
}

/// Parses the samples of a window, in order.
#[derive(Debug, Default)]
pub struct Probe {
    far: Table,
    near: Table,
    matches: Vec<Repeat>,
    buffers: Buffers,
    /// Everything before this has been parsed, skimmed or passed over.
    seen: usize,
    was_mostly_matches: bool,
    /// There is no full skim before this position.
    next_full_skim: usize,
}

impl Probe {
    /// Starts on another window.
    pub fn forget(&mut self) {
        self.far.forget();
        self.near.forget();
        (self.seen, self.was_mostly_matches, self.next_full_skim) = (0, false, 0);
    }

    pub fn parse(&mut self, segment: &Segment) -> Parse {
        let Range { start, end } = segment.sample;
        let from = if self.was_mostly_matches { start.saturating_sub(SHORT_SKIM) } else { 0 };
        let from = from.max(std::mem::replace(&mut self.seen, end));
        let mut parse =
            self.parse_after(segment, from, if segment.is_text { TEXT_STRIDE } else { STRIDE });
        if parse.bits > FRUITLESS * segment.entropy
            && parse.far_matches >= SUSPICIOUS
            && start >= self.next_full_skim
        {
            let closer = self.parse_after(segment, start.saturating_sub(FULL_SKIM), 1);
            if closer.bits > FRUITLESS * parse.bits {
                self.next_full_skim = end.saturating_mul(4);
            }
            parse = closer;
        }
        if parse.bits > FRUITLESS * segment.entropy && segment.entropy < LOW_ENTROPY {
            parse.bits *= CHANCE_MATCHES;
        }
        self.was_mostly_matches = parse.matched > 0.5;
        parse.bits = parse.bits.max(LEAST_SHARE * segment.entropy);
        if segment.known != Known::Nothing {
            // The other models judge such a stream by all of it, so only the sample's gain carries over.
            let entropy =
                Histogram::of(segment.sample_bytes()).source_bits() / segment.sample.len() as f32;
            parse.bits *= (segment.entropy + 1.0) / (entropy + 1.0);
        }
        parse
    }

    /// Skims from `from` up to the sample, and parses that.
    fn parse_after(&mut self, segment: &Segment, from: usize, stride: usize) -> Parse {
        let (window, start) = (&segment.window[..segment.sample.end], segment.sample.start);
        let len = segment.sample.len();
        let skimmed = start.saturating_sub(from) / stride;
        self.far.fit((2 * window.len() / STRIDE).max(skimmed) + len, FAR_BITS);
        self.near.fit(len, NEAR_BITS);
        let has_few_letters = segment.entropy < FEW_LETTERS
            && segment.histogram.mode().1 < segment.histogram.total() / 2;
        run!(segment.cpu, || {
            match has_few_letters {
                true => self.find_matches::<3>(segment, from, stride),
                false => self.find_matches::<1>(segment, from, stride),
            }
            if self.matches.is_empty() && segment.known == Known::Nothing {
                return Parse { bits: segment.entropy, matched: 0.0, far_matches: 0 };
            }
            let mut sink = self.buffers.sink(segment.cpu, window, start);
            for Repeat { range, offset } in &self.matches {
                sink.push(window, range.start, range.len(), *offset);
            }
            let streams = sink.finish(window);
            let raw = [streams.raw_bits, streams.long_literals, streams.long_matches];
            let coded = [streams.literals, streams.tokens, streams.offsets];
            let bits = raw.iter().map(|bytes| 8.0 * bytes.len() as f32).sum::<f32>()
                + coded.iter().map(|symbols| Histogram::of(symbols).source_bits()).sum::<f32>();
            Parse {
                bits: bits / len as f32,
                matched: 1.0 - streams.literals.len() as f32 / len as f32,
                far_matches: streams.offsets.iter().filter(|&&symbol| symbol >= FAR).count(),
            }
        })
    }

    /// Skims from `from` up to the sample, and fills `matches` with the sample's. Keys are `SCALE`
    /// times as long as usual.
    #[inline(always)]
    fn find_matches<const SCALE: usize>(&mut self, segment: &Segment, from: usize, stride: usize) {
        let (window, start) = (&segment.window[..segment.sample.end], segment.sample.start);
        let (mut far, mut near) = (self.far.open(), self.near.open());
        let end = window.len().saturating_sub(SCALE * FAR_KEY);
        for at in (from..start.min(end)).step_by(stride) {
            far.insert(hash_at(window, at, SCALE * FAR_KEY), at);
        }
        self.matches.clear();
        let shortest =
            ((MATCH_BITS / segment.entropy) as usize + 1).clamp(SCALE * NEAR_KEY, SCALE * FAR_KEY);
        let (mut at, mut latest) = (start.max(Recent::FIRST_POSITION), 1);
        let mut stop = end.min(at + PATIENCE);
        while at < stop {
            let far = far.swap(hash_at(window, at, SCALE * FAR_KEY), at);
            let near = near.swap(hash_at(window, at, SCALE * NEAR_KEY), at);
            let repeats = quad_at(window, at - latest) == quad_at(window, at);
            if !(repeats | is_candidate(far, at) | is_candidate(near, at)) {
                at += 1;
                continue;
            }
            // The latest offset is cheap, so another must reach a few bytes further.
            let (mut offset, mut length) = (latest, common_length(window, at, latest));
            let mut to_beat = if repeats { length + NEAR_KEY } else { shortest - 1 };
            for other in [near, far].into_iter().filter(|&other| is_candidate(other, at)) {
                let longer = common_length(window, at, other);
                if longer > to_beat {
                    (offset, length, to_beat) = (other, longer, longer);
                }
            }
            if length < SCALE * NEAR_KEY {
                at += 1;
                continue;
            }
            // A skimmed position may lie deep inside a repeat, which then takes over earlier matches.
            let first = at - common_before(window, at, offset, at - start);
            while self.matches.pop_if(|last| last.range.start >= first).is_some() {}
            let first = self.matches.last().map_or(first, |last| last.range.end.max(first));
            (at, latest, stop) = (at + length, offset, end);
            self.matches.push(Repeat { range: first..at, offset });
        }
    }
}
