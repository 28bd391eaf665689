//! Tells the planner what LZ77 would gain, at a fraction of its cost.

use std::ops::Range;

use super::fast::Fast;
use super::streams::Buffers;
use crate::entropy::Histogram;

/// One position in this many is remembered between stretches, which finds the longer repeats.
const STRIDE: usize = 61;
/// Enough slots for the positions remembered of a window, as powers of two.
const TABLE_BITS: (u32, u32) = (17, 12);
/// How many bytes before a stretch a close look remembers in full.
const CLOSE_LOOK: usize = 192 << 10;
/// This many far matches in a stretch that is otherwise like noise call for a close look.
const SUSPICIOUS: usize = 4;
/// The offset symbols from this on reach further back than a stretch is long.
const FAR: u8 = 8 * 11;

/// Tries the parser on short stretches of a window, to tell what LZ77 would make of their region.
#[derive(Debug, Default)]
pub struct Probe {
    fast: Fast,
    buffers: Buffers,
    /// Everything before this has been tried or skimmed.
    seen: usize,
    /// A close look found nothing, so there is none before this position.
    patient_until: usize,
}

impl Probe {
    /// Starts on another window.
    pub fn forget(&mut self) {
        self.fast.long.forget();
        self.fast.short.forget();
        (self.seen, self.patient_until) = (0, 0);
    }

    /// About how many bits `stretch` of `window` would take. Stretches must come in order.
    #[inline(always)]
    pub fn bits(&mut self, window: &[u8], stretch: Range<usize>) -> f32 {
        self.fast.long.fit(4 * stretch.len() + window.len() / 32, TABLE_BITS.0);
        self.fast.short.fit(stretch.len(), TABLE_BITS.1);
        let mut skipped = (self.seen..stretch.start).step_by(STRIDE);
        self.seen = stretch.end;
        let mut first_look = None;
        loop {
            let (bits, is_suspicious) = self.look(&window[..stretch.end], stretch.start, skipped);
            if let Some(first) = first_look {
                if bits > 0.9 * first {
                    self.patient_until = 4 * stretch.end;
                }
                return bits;
            }
            if !is_suspicious || stretch.start < self.patient_until {
                return bits;
            }
            // Skimming finds few of the repeats that are shorter than its stride, such as recurring
            // values or keys. Those few may stand for many.
            self.fast.long.fit(CLOSE_LOOK, TABLE_BITS.0);
            skipped = (stretch.start.saturating_sub(CLOSE_LOOK)..stretch.start).step_by(1);
            first_look = Some(bits);
        }
    }

    /// The bits for `window[start..]` if codebooks were free, and whether a close look may pay.
    #[inline(always)]
    fn look(
        &mut self,
        window: &[u8],
        start: usize,
        skipped: impl Iterator<Item = usize>,
    ) -> (f32, bool) {
        let mut sink = self.buffers.sink(window, start);
        let skipped = skipped.take_while(|at| at + 8 <= window.len());
        self.fast.parse::<8, 4>(window, skipped, &mut sink);
        let streams = sink.finish(window);

        let mut bits = 8.0 * streams.raw_bits.len() as f32;
        bits += 5.0 * (streams.long_literals.len() + streams.long_matches.len()) as f32;
        for symbols in [streams.literals, streams.tokens, streams.offsets] {
            bits += Histogram::of(symbols).source_bits();
        }
        let is_like_noise = bits > 5.5 * (window.len() - start) as f32;
        let far = streams.offsets.iter().filter(|&&symbol| symbol >= FAR);
        (bits, is_like_noise && far.count() >= SUSPICIOUS)
    }
}
