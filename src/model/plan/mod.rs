//! Decides which model codes which part of a block.
//!
//! The block is cut into *segments*, at the borders that file headers tell of and then evenly. A
//! short sample of each gives a size for three families of model: bytes, LZ77, and the best numeric
//! layout. The cheapest path through those sizes, with a price on each change, is the plan. Tables
//! and records that [`structure`] finds are then laid over it.

mod block;
mod choice;
mod column;
mod gaps;
mod headers;
mod hints;
mod numeric;
mod path;
mod segment;
mod shape;
mod structure;

use std::ops::Range;

use super::level::Level;
use super::settings::{Model, Settings};
use super::{lz, nested, successors};
use crate::cpu::Cpu;
use crate::entropy::Histogram;
pub use block::Block;
pub use choice::{Choice, Part};
pub use gaps::cut_out;
pub use hints::Hints;
use segment::{Estimate, SEGMENT, best_family, is_text, sample_of};
use shape::Shape;

/// Bytes are the quickest, and samples are noisy: the others must win by a little.
const BYTES_DISCOUNT: f32 = 0.994;
/// Successors are slower than bytes, so they must promise less than this share of the best size.
const SUCCESSORS_SHARE: f32 = 0.92;

/// Below these lengths, planning would take longer than coding: for any bytes, and for text.
const SHORT: (usize, usize) = (512, 2 << 10);

/// Plans blocks, and keeps its tables from one to the next.
#[derive(Debug, Default)]
pub struct Planner {
    /// The steps that enclose the blocks.
    pub depth: usize,
    probe: lz::Probe,
    search: lz::Repeats,
}

impl Planner {
    /// Starts a group.
    pub fn forget(&mut self) {
        self.probe.forget();
        self.search.forget();
    }

    /// The parts of `block` and the long repeats in them, both in order.
    pub fn plan(
        &mut self,
        cpu: Cpu,
        block: Block,
        settings: &Settings,
    ) -> (Vec<Part>, Vec<lz::Repeat>) {
        let whole = |choice| vec![Part::whole(block.bytes, choice)];
        let told = Shape::of_settings(settings, block.offset);
        let numeric_only = match settings.model {
            Model::Bytes => return (whole(Choice::Bytes), Vec::new()),
            Model::Lz | Model::Auto => false,
            Model::Numeric => true,
        };
        let start = block.start();
        let repeats = if numeric_only { Vec::new() } else { self.search.find(block.window, start) };
        let is_hurried = !numeric_only && self.depth == 0 && is_too_short(block, settings);
        if settings.model == Model::Lz || is_hurried {
            return (whole(Choice::Lz), repeats);
        }
        let regions = gaps::of_regions(block, &repeats);
        if regions.is_empty() {
            return (whole(Choice::Lz), repeats);
        }
        let parts = self.parts(cpu, block, regions, (told, numeric_only), settings.level());
        (gaps::closed(parts, block.bytes.len()), repeats)
    }

    /// The parts that cover `regions`, in order.
    fn parts(
        &mut self,
        cpu: Cpu,
        block: Block,
        regions: Vec<(Range<usize>, Shape)>,
        (told, numeric_only): (Shape, bool),
        level: &Level,
    ) -> Vec<Part> {
        let (mut estimates, mut judge) = (Vec::<Estimate>::new(), numeric::Judge::default());
        for (region, hinted) in regions {
            let shape = told.or(hinted);
            let segment_len = region.len().div_ceil(region.len().div_ceil(SEGMENT));
            // The last sample that was looked at closely, and the segments judged by it since.
            let mut known: Option<(Histogram, usize)> = None;
            for start in region.clone().step_by(segment_len) {
                let range = start..region.end.min(start + segment_len);
                let histogram = Histogram::of(&block.bytes[sample_of(&range)]);
                let last = estimates.last();
                estimates.push(match (&mut known, last) {
                    (Some((sample, alike)), Some(last))
                        if last.holds_for(*alike, sample, &histogram) =>
                    {
                        *alike += 1;
                        Estimate { range, families: last.families }
                    }
                    _ => {
                        let (sample, _) = known.insert((histogram, 0));
                        let numeric = (shape, &mut judge);
                        cpu.run(
                            #[inline(always)]
                            || self.estimate(cpu, block, range, sample, numeric, numeric_only),
                        )
                    }
                });
            }
        }
        let parts = path::parts(&estimates, level.doubt);
        if numeric_only {
            return parts;
        }
        let mut found = Vec::new();
        if self.depth < nested::MAX_DEPTH {
            found = structure::find(cpu, block.bytes, &estimates, level.effort);
        }
        if self.depth > 0 && found.is_empty() {
            let other = best_family(&estimates);
            let pays = |&bits: &f32| bits / 8.0 < SUCCESSORS_SHARE * other.1;
            let whole =
                Part { fallback: Some(other), ..Part::whole(block.bytes, Choice::Successors) };
            found.extend(successors::estimate(block.bytes).filter(pays).map(|_| whole));
        }
        structure::lay_over(parts, found)
    }

    /// The plan for a step's column of numbers of `width` bytes.
    pub fn plan_column(&mut self, cpu: Cpu, bytes: &[u8], width: u8, settings: &Settings) -> Part {
        cpu.run(
            #[inline(always)]
            || column::plan(cpu, bytes, width, settings.level().doubt, &mut self.probe),
        )
    }

    #[inline(always)]
    fn estimate(
        &mut self,
        cpu: Cpu,
        block: Block,
        range: Range<usize>,
        histogram: &Histogram,
        (shape, judge): (Shape, &mut numeric::Judge),
        numeric_only: bool,
    ) -> Estimate {
        let (sample, start) = (sample_of(&range), block.start());
        let bytes_per_bit = range.len() as f32 / sample.len() as f32 / 8.0;

        let mut families =
            [Choice::Bytes, Choice::Lz, Choice::Bytes].map(|choice| (choice, f32::INFINITY));
        if !numeric_only {
            families[0].1 = BYTES_DISCOUNT * histogram.source_bits();
            families[1].1 =
                self.probe.bits(cpu, block.window, start + sample.start..start + sample.end);
        }
        if numeric_only || shape.is_certain || !is_text(histogram) {
            let rival = families[0].1.min(families[1].1);
            families[2] = judge.best(cpu, block.bytes, [range.clone(), sample], shape, rival);
        }
        Estimate { range, families: families.map(|(choice, bits)| (choice, bits * bytes_per_bit)) }
    }
}

/// Whether `block` goes to LZ77 unseen. A level that tries rivals still plans one that stands alone.
fn is_too_short(block: Block, settings: &Settings) -> bool {
    let len = block.bytes.len();
    (block.start() > 0 || !settings.level().tries_rivals())
        && (len < SHORT.0 || len < SHORT.1 && is_text(&Histogram::of(block.bytes)))
}
