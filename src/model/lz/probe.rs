//! Tells the planner what LZ77 would gain, at a fraction of its cost.

use std::ops::Range;

use super::fast::Fast;
use super::streams::Buffers;
use crate::cpu::Cpu;
use crate::entropy::Histogram;

/// One position in this many is remembered between stretches, which finds the longer repeats.
const STRIDE: usize = 61;
/// Enough slots for the positions remembered of a window, as powers of two.
const TABLE_BITS: (u32, Option<u32>) = (17, Some(12));
/// The parser hardly hurries here, or it would step over the few matches that skimming leaves it.
const HASTE: usize = 10;
/// How many bytes before a stretch a close look remembers in full.
const CLOSE_LOOK: usize = 192 << 10;
/// This many far matches in a stretch that is otherwise like noise call for a close look.
const SUSPICIOUS: usize = 4;
/// The offset symbols from this on reach further back than a stretch is long.
const FAR: u8 = 8 * 11;
/// From this many bits a byte on, a stretch is like noise, and no match in it is chance.
const LIKE_NOISE: f32 = 5.5;
/// A close look has found nothing if it leaves more than this share of the estimate.
const FRUITLESS: f32 = 0.9;
/// What a byte of a long length typically costs.
const EXCESS_BITS: f32 = 5.0;
/// After a stretch that was mostly matches, only this much is skimmed: further repeats decide nothing.
const GLANCE: usize = 48 << 10;

/// Tries the parser on short stretches of a window, to tell what LZ77 would make of their region.
#[derive(Debug, Default)]
pub struct Probe {
    fast: Fast,
    buffers: Buffers,
    /// Everything before this has been tried or skimmed.
    seen: usize,
    was_mostly_matches: bool,
    /// A close look found nothing, so there is none before this position.
    patient_until: usize,
}

impl Probe {
    /// Starts on another window.
    pub fn forget(&mut self) {
        self.fast.forget();
        (self.seen, self.was_mostly_matches, self.patient_until) = (0, false, 0);
    }

    /// About how many bits `stretch` of `window` would take. Stretches must come in order.
    pub fn bits(&mut self, cpu: Cpu, window: &[u8], stretch: Range<usize>) -> f32 {
        let (window, start) = (&window[..stretch.end], stretch.start);
        let seen = std::mem::replace(&mut self.seen, stretch.end);
        let from = if self.was_mostly_matches { start.saturating_sub(GLANCE) } else { 0 };
        let (bits, is_suspicious) = self.look(cpu, window, from.max(seen)..start, STRIDE);
        if !is_suspicious || start < self.patient_until {
            return bits;
        }
        // Skimming finds few of the repeats that are shorter than its stride, such as recurring
        // values or keys. Those few may stand for many.
        let (closer, _) = self.look(cpu, window, start.saturating_sub(CLOSE_LOOK)..start, 1);
        if closer > FRUITLESS * bits {
            self.patient_until = 4 * stretch.end;
        }
        closer
    }

    /// The bits for what follows `skimmed` if codebooks were free, and whether a close look may pay.
    fn look(
        &mut self,
        cpu: Cpu,
        window: &[u8],
        skimmed: Range<usize>,
        stride: usize,
    ) -> (f32, bool) {
        let (mut sink, len) =
            (self.buffers.sink(cpu, window, skimmed.end), window.len() - skimmed.end);
        let skimmed = skimmed.start..skimmed.end.min(window.len().saturating_sub(8));
        self.fast.reserve(window.len() / STRIDE * 2, TABLE_BITS.0);
        cpu.run(
            #[inline(always)]
            || {
                self.fast.parse::<4, HASTE>(window, skimmed.step_by(stride), TABLE_BITS, &mut sink);
                let streams = sink.finish(window);
                self.was_mostly_matches = streams.literals.len() < len / 2;

                let mut bits = 8.0 * streams.raw_bits.len() as f32;
                bits +=
                    EXCESS_BITS * (streams.long_literals.len() + streams.long_matches.len()) as f32;
                for symbols in [streams.literals, streams.tokens, streams.offsets] {
                    bits += Histogram::of(symbols).source_bits();
                }
                let far = streams.offsets.iter().filter(|&&symbol| symbol >= FAR);
                (bits, bits > LIKE_NOISE * len as f32 && far.count() >= SUSPICIOUS)
            },
        )
    }
}
