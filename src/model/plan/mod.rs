//! Decides which model codes which part of a block.
//!
//! The block is cut into *segments*, at the borders that file headers tell of and then evenly. A
//! short sample of each gives a size for three families of model: bytes, LZ77, and the best numeric
//! layout. The cheapest path through those sizes, with a price on each change, is the plan.

mod block;
mod headers;
mod hints;
mod numeric;
mod shape;

use std::ops::Range;

use super::settings::{Model, Settings};
use super::{decimals, integers, lz, planes};
use crate::cpu::Cpu;
use crate::entropy::Histogram;
pub use block::Block;
pub use hints::Hints;
use shape::Shape;

const SEGMENT: usize = 64 << 10;
const SAMPLE: usize = 4 << 10;
/// How many segments in a row may take over an estimate because their bytes look the same.
const MOST_ALIKE: usize = 3;

/// Two samples are alike if one code for both costs less than this more than two, in bits a byte.
const ALIKE_BITS: f32 = 0.05;
/// Bytes are the quickest, and samples are noisy: the others must win by a little.
const BYTES_DISCOUNT: f32 = 0.994;
/// LZ77 wins outright on text where it takes less than this share of the bytes' size.
const CLEAR_WIN: f32 = 0.8;
/// What new forests cost at a change of model, in bytes.
const CHANGE_BYTES: f32 = 600.0;
/// The share by which a sample can mislead, and which a change of model must therefore gain.
const SAMPLE_ERROR: f32 = 0.04;
/// Estimates leave the forests out, so on a short part they may be off by this many bytes.
const SHORT_PART_DOUBT: f32 = 256.0;

/// Where rows start: at the places in the block that leave this remainder by their size. A row is
/// one element of every channel.
pub type Phase = u16;

/// A model, and all that it needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Bytes,
    Lz,
    Planes(planes::Layout, Phase),
    Integers(integers::Layout, Phase),
    Decimals(decimals::Layout, Phase),
}

impl Choice {
    /// The bytes in an element, and the channels.
    fn row(self) -> (usize, usize) {
        let (width, channels) = match self {
            Self::Bytes | Self::Lz => (1, 1),
            Self::Planes(layout, _) => (layout.width, 1),
            Self::Integers(layout, _) => (layout.width, layout.channels),
            Self::Decimals(layout, _) => (layout.width, layout.channels),
        };
        (width.into(), channels.into())
    }

    /// The most bytes to give the model in one section.
    pub fn longest_section(self) -> usize {
        let (width, channels) = self.row();
        match self {
            Self::Integers(..) | Self::Decimals(..) => {
                integers::SECTION_SAMPLES / channels * channels * width
            }
            Self::Bytes | Self::Lz | Self::Planes(..) => usize::MAX,
        }
    }

    /// The longest part of `range` that is whole rows.
    pub fn whole_rows(self, range: Range<usize>) -> Range<usize> {
        let (Self::Planes(_, phase) | Self::Integers(_, phase) | Self::Decimals(_, phase)) = self
        else {
            return range;
        };
        let stride = self.row().0 * self.row().1;
        let skipped = (usize::from(phase) + stride - range.start % stride) % stride;
        let start = (range.start + skipped).min(range.end);
        start..range.end - (range.end - start) % stride
    }
}

/// A stretch of a block, and the models to try on it: nearly always just one.
#[derive(Debug)]
pub struct Part {
    pub range: Range<usize>,
    pub choices: Vec<Choice>,
}

/// The best choice of each family for a segment, and about how many bytes it would take.
#[derive(Debug)]
struct Estimate {
    range: Range<usize>,
    families: [(Choice, f32); 3],
}

impl Estimate {
    /// Whether LZ77 found nothing, or wins outright on text. Otherwise each probe counts, not least
    /// as history for the next.
    fn is_clear(&self) -> bool {
        let [bytes, lz, numeric] = self.families.map(|(_, size)| size);
        lz >= bytes || (lz < CLEAR_WIN * bytes && numeric.is_infinite())
    }
}

/// Plans blocks, and keeps its tables from one to the next.
#[derive(Debug, Default)]
pub struct Planner {
    probe: lz::Probe,
}

impl Planner {
    /// The parts of `block`, in order.
    pub fn plan(&mut self, cpu: Cpu, block: Block, settings: &Settings) -> Vec<Part> {
        let whole = |choice| vec![Part { range: 0..block.bytes.len(), choices: vec![choice] }];
        let told = Shape::of_settings(settings, block.offset);
        let numeric_only = match settings.model {
            Model::Bytes => return whole(Choice::Bytes),
            Model::Lz => return whole(Choice::Lz),
            Model::Numeric => true,
            Model::Auto => told != Shape::UNKNOWN,
        };

        self.probe.reset(block.bytes.len());
        let mut estimates: Vec<Estimate> = Vec::new();
        for (region, hinted) in block.hints.regions(block.bytes, block.offset) {
            let shape = told.or(hinted);
            let segment_len = region.len().div_ceil(region.len().div_ceil(SEGMENT));
            // The last sample that was looked at closely, and the segments judged by it since.
            let mut known: Option<(Histogram, usize)> = None;
            for start in region.clone().step_by(segment_len) {
                let range = start..region.end.min(start + segment_len);
                let histogram = Histogram::of(&block.bytes[sample_of(&range)]);
                let last = estimates.last();
                estimates.push(match (&mut known, last) {
                    (Some((sample, alike @ ..MOST_ALIKE)), Some(last))
                        if last.is_clear() && are_alike(sample, &histogram) =>
                    {
                        *alike += 1;
                        Estimate { range, families: last.families }
                    }
                    _ => {
                        let (sample, _) = known.insert((histogram, 0));
                        let numeric = (shape, last.map(|last| last.families[2].0));
                        cpu.run(
                            #[inline(always)]
                            || self.estimate(block.bytes, range, sample, numeric, numeric_only),
                        )
                    }
                });
            }
        }
        parts(&estimates, settings.level().doubt)
    }

    #[inline(always)]
    fn estimate(
        &mut self,
        block: &[u8],
        range: Range<usize>,
        histogram: &Histogram,
        (shape, before): (Shape, Option<Choice>),
        numeric_only: bool,
    ) -> Estimate {
        let sample = sample_of(&range);
        let bytes_per_bit = range.len() as f32 / sample.len() as f32 / 8.0;

        let mut families =
            [Choice::Bytes, Choice::Lz, Choice::Bytes].map(|choice| (choice, f32::INFINITY));
        if !numeric_only {
            families[0].1 = BYTES_DISCOUNT * histogram.source_bits();
            families[1].1 = self.probe.bits(block, sample.clone());
        }
        if numeric_only || !is_text(histogram) {
            families[2] = numeric::best(block, sample, shape, before);
        }
        Estimate { range, families: families.map(|(choice, bits)| (choice, bits * bytes_per_bit)) }
    }
}

/// Late in the segment, where LZ77 has something to look back on.
fn sample_of(segment: &Range<usize>) -> Range<usize> {
    let slack = segment.len().saturating_sub(SAMPLE);
    segment.start + slack - slack / 4..segment.end - slack / 4
}

/// Whether one code would serve both samples.
fn are_alike(a: &Histogram, b: &Histogram) -> bool {
    let mut both = a.clone();
    both += b;
    both.source_bits() - a.source_bits() - b.source_bits() < ALIKE_BITS * both.total() as f32
}

/// Whether numbers can be ruled out. A smooth signal may stay among the printable bytes too, but
/// then takes most of their values and has no spaces or line ends to go with them.
fn is_text(histogram: &Histogram) -> bool {
    let printable = histogram[32..127].iter().chain(&histogram[9..14]).sum::<u32>() as usize;
    let is_smooth = histogram[usize::from(b' ')] == 0 && histogram[usize::from(b'\n')] == 0;
    printable * 16 > histogram.total() * 15 && !(is_smooth && histogram.distinct() > 64)
}

/// Joins the segments along the cheapest path.
fn parts(estimates: &[Estimate], doubt: f32) -> Vec<Part> {
    let path = cheapest_path(estimates);
    let segments: Vec<(usize, &Estimate)> = path.into_iter().zip(estimates).collect();
    let choice = |&(family, estimate): &(usize, &Estimate)| estimate.families[family].0;
    let part = |run: &[(usize, &Estimate)]| {
        let range = run[0].1.range.start..run[run.len() - 1].1.range.end;
        let size = |family: usize| {
            run.iter().map(|(_, estimate)| estimate.families[family].1).sum::<f32>()
        };
        let limit =
            size(run[0].0) * doubt + if range.len() <= 2 * SAMPLE { SHORT_PART_DOUBT } else { 0.0 };
        let rivals = (0..3).filter(|&family| family != run[0].0 && size(family) < limit);
        let middle = run[run.len() / 2].1;
        let choices =
            [choice(&run[0])].into_iter().chain(rivals.map(|family| middle.families[family].0));
        Part { range, choices: choices.collect() }
    };
    segments.chunk_by(|a, b| choice(a) == choice(b)).map(part).collect()
}

/// The family for each segment, by Viterbi's algorithm.
fn cheapest_path(estimates: &[Estimate]) -> Vec<usize> {
    let cheapest =
        |costs: [f32; 3]| (0..3).min_by(|&a, &b| costs[a].total_cmp(&costs[b])).unwrap_or(0);
    let mut costs = [0.0; 3];
    let mut came_from = Vec::with_capacity(estimates.len());
    for estimate in estimates {
        let sizes = estimate.families.map(|(_, size)| size);
        let best = cheapest(costs);
        let changed = costs[best] + CHANGE_BYTES + SAMPLE_ERROR * sizes[cheapest(sizes)];
        came_from
            .push([0, 1, 2].map(|family| if costs[family] <= changed { family } else { best }));
        costs = [0, 1, 2].map(|family| costs[family].min(changed) + sizes[family]);
    }
    let mut family = cheapest(costs);
    let mut path = vec![0; estimates.len()];
    for (step, came_from) in path.iter_mut().zip(came_from).rev() {
        *step = family;
        family = came_from[family];
    }
    path
}
