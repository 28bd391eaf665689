//! Tells the planner what LZ77 would gain, at a fraction of its cost.
//!
//! A sample is parsed greedily, against itself and against a *skim* of all the window before it: one
//! position in every few dozen. Every position of the sample is looked up, so a repeat that is longer
//! than that stride is sure to be seen, and a shorter one has a chance each time it came before.

use std::ops::Range;

use super::kernel::{common_before, common_length, quad_at};
use super::sequence::Recent;
use super::streams::{Buffers, Sink};
use super::table::{Table, hash_at, is_candidate};
use crate::cpu::run;
use crate::entropy::Histogram;
use crate::model::plan::Segment;

/// One position in this many is skimmed. Fewer would be quicker, and see only longer repeats.
const STRIDE: usize = 61;
/// The most slots for what is skimmed, and for the samples' own short matches, as powers of two.
const FAR_BITS: u32 = 17;
const NEAR_BITS: u32 = 12;
/// The bytes in a key of each table. Where bytes have fewer bits than `FEW_LETTERS`, as those of DNA
/// do, keys are three times as long, or most would agree by chance.
const FAR_KEY: usize = 8;
const NEAR_KEY: usize = 4;
const FEW_LETTERS: f32 = 2.5;
/// After a sample that was mostly matches, only this much is skimmed: further repeats decide little.
const SHORT_SKIM: usize = 192 << 10;
/// From this many bits a byte on, a sample is like noise, and no match in it is chance...
const LIKE_NOISE: f32 = 5.5;
/// ...so this many far matches may stand for many that were missed: recurring keys or values.
const SUSPICIOUS: usize = 4;
/// Then so many bytes before the sample are skimmed in full...
const FULL_SKIM: usize = 192 << 10;
/// ...unless that has lately left more than this share of the estimate.
const FRUITLESS: f32 = 0.9;
/// The offset symbols from this on reach further back than a sample is long.
const FAR: u8 = 8 * 11;
/// What a byte of a long length typically costs.
const EXCESS_BITS: f32 = 5.0;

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
        let mut parse = self.parse_after(segment, from, STRIDE);
        if parse.bits > LIKE_NOISE
            && parse.far_matches >= SUSPICIOUS
            && start >= self.next_full_skim
        {
            let closer = self.parse_after(segment, start.saturating_sub(FULL_SKIM), 1);
            if closer.bits > FRUITLESS * parse.bits {
                self.next_full_skim = end.saturating_mul(4);
            }
            parse = closer;
        }
        self.was_mostly_matches = parse.matched > 0.5;
        parse
    }

    /// Skims from `from` up to the sample, and parses that.
    fn parse_after(&mut self, segment: &Segment, from: usize, stride: usize) -> Parse {
        let (window, start) = (&segment.window[..segment.sample.end], segment.sample.start);
        let len = segment.sample.len();
        self.far.fit(2 * window.len() / STRIDE + len, FAR_BITS);
        self.near.fit(len, NEAR_BITS);
        let mut sink = self.buffers.sink(segment.cpu, window, start);
        let tables = [&mut self.far, &mut self.near];
        run!(segment.cpu, || {
            match segment.entropy < FEW_LETTERS && segment.histogram.mode().1 < len / 2 {
                true => find_matches::<3>(tables, window, from, stride, &mut sink),
                false => find_matches::<1>(tables, window, from, stride, &mut sink),
            }
            let streams = sink.finish(window);
            let mut bits = 8.0 * streams.raw_bits.len() as f32;
            bits += EXCESS_BITS * (streams.long_literals.len() + streams.long_matches.len()) as f32;
            for symbols in [streams.literals, streams.tokens, streams.offsets] {
                bits += Histogram::of(symbols).source_bits();
            }
            Parse {
                bits: bits / len as f32,
                matched: 1.0 - streams.literals.len() as f32 / len as f32,
                far_matches: streams.offsets.iter().filter(|&&symbol| symbol >= FAR).count(),
            }
        })
    }
}

/// Skims from `from` up to what `sink` lacks of `window`, and parses that, with keys `SCALE` times
/// as long as usual.
#[inline(always)]
fn find_matches<const SCALE: usize>(
    [far, near]: [&mut Table; 2],
    window: &[u8],
    from: usize,
    stride: usize,
    sink: &mut Sink,
) {
    let (mut far, mut near) = (far.open(), near.open());
    let end = window.len().saturating_sub(SCALE * FAR_KEY);
    for at in (from..sink.anchor.min(end)).step_by(stride) {
        far.insert(hash_at(window, at, SCALE * FAR_KEY), at);
    }
    let mut at = sink.anchor.max(Recent::FIRST_POSITION);
    while at < end {
        let far = far.swap(hash_at(window, at, SCALE * FAR_KEY), at);
        let near = near.swap(hash_at(window, at, SCALE * NEAR_KEY), at);
        let latest = sink.recent.0[0] as usize;
        let repeats = quad_at(window, at - latest) == quad_at(window, at);
        if repeats | is_candidate(far, at) | is_candidate(near, at) {
            let length = |offset| {
                if is_candidate(offset, at) { common_length(window, at, offset) } else { 0 }
            };
            // A recent offset is cheap enough to be worth a few bytes.
            let (mut offset, mut longest) = (latest, length(latest));
            let mut to_beat = if repeats { longest + NEAR_KEY } else { 0 };
            for other in [near, far] {
                let length = length(other);
                if length > to_beat {
                    (offset, longest, to_beat) = (other, length, length);
                }
            }
            if longest >= SCALE * NEAR_KEY {
                let before = common_before(window, at, offset, at - sink.anchor);
                sink.push(window, at - before, before + longest, offset);
                at += longest;
                continue;
            }
        }
        at += 1;
    }
}
