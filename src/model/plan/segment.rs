//! The stretches of a block that are judged one by one, and what a sample says of each.

use std::ops::Range;

use super::block::Stream;
use super::description::Description;
use super::gaps;
use crate::cpu::{Cpu, run};
use crate::entropy::Histogram;
use crate::model::Settings;
use crate::model::level::Level;
use crate::model::lz::Repeat;
use crate::model::nested::Known;

/// The most bytes in a segment. Fewer would follow changes more closely, and take longer.
pub const SEGMENT: usize = 64 << 10;
/// The bytes in its sample. More would misjudge less, and take longer.
pub const SAMPLE: usize = 4 << 10;

/// What a model is asked about.
#[derive(Clone, Debug)]
pub struct Segment<'a> {
    pub cpu: Cpu,
    pub level: &'static Level,
    pub known: Known,
    /// The steps that enclose it.
    pub depth: usize,
    /// What the caller or a header says of its numbers.
    pub description: Description,
    /// The group's content up to the end of the block, and the places in it of the block, of the
    /// segment, and of a sample.
    pub window: &'a [u8],
    pub block: Range<usize>,
    pub range: Range<usize>,
    pub sample: Range<usize>,
    /// The counts of the sample's bytes, and the bits a byte that they promise.
    pub histogram: Histogram,
    pub entropy: f32,
    pub is_text: bool,
    /// The least cost of the proposals so far, in bits a byte. For a step, those of other steps
    /// are left out.
    pub rival: f32,
}

impl<'a> Segment<'a> {
    pub fn new(stream: Stream<'a>, range: Range<usize>, description: Description) -> Self {
        let Stream { cpu, level, block: super::Block { window, .. }, known, depth } = stream;
        // A step may make hundreds of columns, so theirs are short.
        let len = match known {
            Known::Nothing | Known::Text => SAMPLE,
            _ => (range.len() / 16).clamp(SAMPLE / 8, SAMPLE),
        };
        // Late in the segment, where LZ77 has something to look back on.
        let slack = range.len().saturating_sub(len);
        let sample = range.start + slack - slack / 4..range.end - slack / 4;
        let histogram = match known {
            Known::Nothing => Histogram::of(&window[sample.clone()]),
            // Such a stream is one segment, and nothing else sees its ends.
            _ => Histogram::sample(&window[range.clone()], len.min(SAMPLE / 4)),
        };
        let (entropy, is_text) =
            run!(cpu, || (histogram.source_bits() / histogram.total() as f32, is_text(&histogram)));
        let (block, rival) = (stream.range(), f32::INFINITY);
        Self {
            cpu,
            level,
            known,
            depth,
            description,
            window,
            block,
            range,
            sample,
            histogram,
            entropy,
            is_text,
            rival,
        }
    }

    /// How unlike `other` its sample is: what one code for both costs more than two, in bits a byte,
    /// or half the difference of their entropies if that is more.
    pub fn distance(&self, other: &Histogram) -> f32 {
        run!(self.cpu, || {
            let (mut both, bits) = (self.histogram.clone(), other.source_bits());
            both += other;
            let apart = bits + self.entropy * self.histogram.total() as f32;
            let gap = (self.entropy - bits / other.total() as f32).abs();
            ((both.source_bits() - apart) / both.total() as f32).max(gap / 2.0)
        })
    }

    /// Its content.
    pub fn bytes(&self) -> &'a [u8] {
        &self.window[self.range.clone()]
    }

    /// The content of its sample.
    pub fn sample_bytes(&self) -> &'a [u8] {
        &self.window[self.sample.clone()]
    }
}

/// The segments of `stream`, which leave out its `repeats`. One of a known kind is not cut.
pub fn cut<'a>(stream: Stream<'a>, settings: &Settings, repeats: &[Repeat]) -> Vec<Segment<'a>> {
    let whole = |description| vec![Segment::new(stream, stream.range(), description)];
    match stream.known {
        Known::Column { width } | Known::Residuals { width } => {
            return whole(Description::of_column(width));
        }
        Known::Text => return whole(Description::UNKNOWN),
        Known::Nothing => {}
    }
    let (told, mut segments) = (Description::of_settings(settings, stream.block), Vec::new());
    for (region, hinted) in stream.block.hints.regions(stream.block) {
        for gap in gaps::within(region, repeats) {
            let len = gap.len().div_ceil(gap.len().div_ceil(SEGMENT));
            let ranges = gap.clone().step_by(len).map(|start| start..gap.end.min(start + len));
            segments.extend(ranges.map(|range| Segment::new(stream, range, told.or(hinted))));
        }
    }
    segments
}

/// Whether the bytes are text, and so no array of numbers. A smooth signal may stay among the
/// printable bytes too, but then takes most of their values and has no spaces or line ends.
#[inline(always)]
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
