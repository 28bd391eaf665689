//! The pieces of a block that are judged one by one, and what a sample says of each.

use std::ops::Range;

use super::choice::Choice;
use crate::entropy::Histogram;

pub const SEGMENT: usize = 64 << 10;
pub const SAMPLE: usize = 4 << 10;
/// LZ77 wins outright where it takes less than this share of the size by any other family.
const CLEAR_WIN: f32 = 0.96;
/// How many segments in a row may take over an estimate, and how much more than two codes one code
/// for both samples may cost, in bits a byte: where LZ77 found nothing, where it wins outright on
/// text, and where it does on other bytes. More saves probes, and overlooks short stretches.
const PATIENCE: [(usize, f32); 3] = [(3, 0.05), (15, 1.0), (3, 0.45)];

/// The best choice of each family for a segment, and about how many bytes it would take.
#[derive(Debug)]
pub struct Estimate {
    pub range: Range<usize>,
    pub families: [(Choice, f32); 3],
}

impl Estimate {
    /// Whether this estimate from `sample`, which `taken` segments have taken over already, will do
    /// for one with the `next` sample. Where LZ77 is a close call each probe counts, not least as
    /// history for the next.
    pub fn holds_for(&self, taken: usize, sample: &Histogram, next: &Histogram) -> bool {
        let [bytes, lz, numeric] = self.families.map(|(_, size)| size);
        let (most, bits) = match lz < CLEAR_WIN * bytes.min(numeric) {
            true if numeric.is_infinite() && is_text(next) => PATIENCE[1],
            true => PATIENCE[2],
            false if lz >= bytes => PATIENCE[0],
            false => return false,
        };
        taken < most && sample.is_like(next, bits)
    }
}

/// The one family that is cheapest for all of `run`: its choice, and about how many bytes it takes.
pub fn best_family(run: &[Estimate]) -> (Choice, f32) {
    let priced = |family: usize| {
        // A header of text does not rule out numbers for all that follows it.
        let bytes = run
            .iter()
            .map(|segment| segment.families[family].1.min(segment.range.len() as f32))
            .sum::<f32>();
        (run[run.len() / 2].families[family].0, bytes)
    };
    [1, 2]
        .map(priced)
        .into_iter()
        .fold(priced(0), |best, next| if next.1 < best.1 { next } else { best })
}

/// Late in the segment, where LZ77 has something to look back on.
pub fn sample_of(segment: &Range<usize>) -> Range<usize> {
    let slack = segment.len().saturating_sub(SAMPLE);
    segment.start + slack - slack / 4..segment.end - slack / 4
}

/// Whether numbers can be ruled out. A smooth signal may stay among the printable bytes too, but
/// then takes most of their values and has no spaces or line ends to go with them.
pub fn is_text(histogram: &Histogram) -> bool {
    let printable = histogram[32..127].iter().chain(&histogram[9..14]).sum::<u32>() as usize;
    let is_smooth = histogram[usize::from(b' ')] == 0 && histogram[usize::from(b'\n')] == 0;
    // Zeros pad the lines of text in an archive. A signal would pass through the bytes between.
    let is_padded = histogram[usize::from(b'\n')] > 0
        && histogram[1..9].iter().chain(&histogram[14..32]).all(|&count| count == 0)
        && 5 * histogram[0] as usize <= 2 * histogram.total();
    let counted = histogram.total() - if is_padded { histogram[0] as usize } else { 0 };
    printable * 16 > counted * 15 && !(is_smooth && histogram.distinct() > 64)
}
