//! Tells the planner what LZ77 would gain, at a fraction of its cost.

use std::ops::Range;

use super::fast::Tables;
use super::sequence::{Recent, Sequence, offset_code, token};
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH};
use crate::entropy::Histogram;

/// Tries the parser on short stretches of a block, to tell what LZ77 would make of their region.
#[derive(Debug, Default)]
pub struct Probe {
    tables: Tables,
    sequences: Vec<Sequence>,
    /// Everything before this has been tried or skimmed.
    seen: usize,
}

impl Probe {
    /// One position in this many is remembered between stretches, which finds the long repeats.
    const STRIDE: usize = 61;

    /// Starts on a block of `len` bytes.
    pub fn reset(&mut self, len: usize) {
        self.tables.reset(len / 4, 12, 15);
        self.seen = 0;
    }

    /// About how many bits `stretch` would take. Stretches must come in order.
    #[inline(always)]
    pub fn bits(&mut self, block: &[u8], stretch: Range<usize>) -> f32 {
        let between = self.seen..stretch.start.saturating_sub(8);
        self.tables.remember(block, between.step_by(Self::STRIDE));
        self.seen = stretch.end;
        self.sequences.clear();
        self.tables.parse::<4, true>(&block[..stretch.end], stretch.start, &mut self.sequences);
        estimate_bits(&block[stretch], &self.sequences)
    }
}

/// About how many bits `sequences` would take for `bytes`, if their codebooks were free.
#[inline(always)]
fn estimate_bits(bytes: &[u8], sequences: &[Sequence]) -> f32 {
    let [mut literals, mut tokens, mut offsets] = [Histogram::EMPTY; 3];
    let (mut at, mut raw_bits, mut recent) = (0, 0, Recent::INITIAL);
    for &Sequence { literals: run, length, offset } in sequences {
        let (run, length) = (run as usize, length as usize);
        let (symbol, _, raw_len) = offset_code(recent.place_of(offset), offset);
        literals.count(&bytes[at..at + run]);
        tokens.count(&[token(run, length)]);
        offsets.count(&[symbol]);
        let long = u32::from(run >= LONG_LITERALS) + u32::from(length >= MIN_MATCH + LONG_MATCH);
        raw_bits += raw_len + 5 * long;
        (at, recent) = (at + run + length, recent.after(offset));
    }
    literals.count(&bytes[at..]);
    literals.source_bits() + tokens.source_bits() + offsets.source_bits() + raw_bits as f32
}
