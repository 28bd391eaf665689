//! The pieces of a block that are judged one by one, and what a sample says of each.

use std::ops::Range;

use super::choice::Choice;
use crate::entropy::Histogram;

pub const SEGMENT: usize = 64 << 10;
pub const SAMPLE: usize = 4 << 10;
/// Two samples are alike if one code for both costs less than this more than two, in bits a byte.
const ALIKE_BITS: f32 = 0.05;
/// LZ77 wins outright on text where it takes less than this share of the bytes' size.
const CLEAR_WIN: f32 = 0.8;

/// The best choice of each family for a segment, and about how many bytes it would take.
#[derive(Debug)]
pub struct Estimate {
    pub range: Range<usize>,
    pub families: [(Choice, f32); 3],
}

impl Estimate {
    /// Whether LZ77 found nothing, or wins outright on text. Otherwise each probe counts, not least
    /// as history for the next.
    pub fn is_clear(&self) -> bool {
        let [bytes, lz, numeric] = self.families.map(|(_, size)| size);
        lz >= bytes || (lz < CLEAR_WIN * bytes && numeric.is_infinite())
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

/// Whether one code would serve both samples.
pub fn are_alike(a: &Histogram, b: &Histogram) -> bool {
    let mut both = a.clone();
    both += b;
    both.source_bits() - a.source_bits() - b.source_bits() < ALIKE_BITS * both.total() as f32
}

/// Whether numbers can be ruled out. A smooth signal may stay among the printable bytes too, but
/// then takes most of their values and has no spaces or line ends to go with them.
pub fn is_text(histogram: &Histogram) -> bool {
    let printable = histogram[32..127].iter().chain(&histogram[9..14]).sum::<u32>() as usize;
    let is_smooth = histogram[usize::from(b' ')] == 0 && histogram[usize::from(b'\n')] == 0;
    printable * 16 > histogram.total() * 15 && !(is_smooth && histogram.distinct() > 64)
}
