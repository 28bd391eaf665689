//! Decides which model codes which part of a block, or of a nested stream.
//!
//! 1. [`gaps`] sets long repeats aside, and cuts the rest at the borders that file headers tell of.
//! 2. Those regions are cut evenly into [`Segment`]s. In a [`survey`], the models *propose* a choice
//!    for each, with its size and its time. The level's price on time makes one *cost* of the two.
//! 3. The cheapest [`path`] through the proposals joins the segments into *parts*.
//! 4. A part gets a [`Candidate`] for the winner, and one for each rival that might still beat it.
//!
//! All places are positions in the window.

mod block;
mod description;
mod gaps;
mod headers;
mod hints;
mod part;
mod path;
mod segment;
mod survey;

use super::ahead::Ahead;
use super::list::{BYTES, Choice, LZ, MODELS, NUMBERS, Role};
use super::lz;
use super::nested::Known;
use super::settings::{Model, Settings};
use crate::cpu::Cpu;
pub use block::{Block, Stream};
pub use description::{Description, Elements};
pub use hints::Hints;
pub use part::{Candidate, Part};
pub use segment::{SEGMENT, Segment};
use survey::Survey;

/// Below these lengths, planning a block would take longer than coding it: any bytes, and text.
const SHORT: usize = 512;
const SHORT_TEXT: usize = 2 << 10;

/// How to code a block.
#[derive(Debug)]
pub struct Plan {
    /// They cover the block, in order.
    pub(super) parts: Vec<Part>,
    pub(super) repeats: Vec<lz::Repeat>,
    pub(super) ahead: Ahead,
}

/// Plans the blocks of a group, in order. What coding them shows never comes back to it, so it can
/// run ahead of the encoder.
#[derive(Debug, Default)]
pub struct Planner {
    cpu: Cpu,
    search: lz::Repeats,
    survey: Survey,
}

impl Planner {
    /// A planner that uses the kernels for `cpu`. They all make the same plans.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, ..Self::default() }
    }

    /// Starts a group.
    pub fn forget(&mut self) {
        self.search.forget();
        self.survey.forget();
    }

    /// The plan for the next block.
    pub fn plan(&mut self, block: Block, settings: &Settings) -> Plan {
        self.plan_stream(Stream::of_block(self.cpu, block, settings), settings)
    }

    pub(super) fn plan_stream(&mut self, stream: Stream, settings: &Settings) -> Plan {
        let Stream { block, known, .. } = stream;
        let finds_repeats =
            matches!(settings.model, Model::Auto | Model::Lz) && known == Known::Nothing;
        let repeats =
            if finds_repeats { self.search.find(block.window, block.start()) } else { Vec::new() };
        let models: Vec<usize> = match settings.model {
            Model::Bytes => return Plan::by_one(stream, BYTES, repeats),
            Model::Lz => return Plan::by_one(stream, LZ, repeats),
            Model::Auto if is_too_short(stream) => return Plan::by_one(stream, LZ, repeats),
            Model::Auto => (0..MODELS.len())
                .filter(|&model| MODELS[model].role != Role::Challenger && stream.admits(model))
                .collect(),
            Model::Numeric => vec![NUMBERS],
        };
        let segments = segment::cut(stream, settings, &repeats);
        if segments.is_empty() {
            return Plan::by_one(stream, LZ, repeats);
        }
        let offers = self.survey.run(segments, &models);
        let (runs, mut start) = (path::cheapest(&offers, stream.level), block.start());
        let part = |(run, choice): (std::ops::Range<usize>, Choice)| {
            // A part takes the repeats that follow it.
            let end = offers.get(run.end).map_or(block.window.len(), |next| next.range.start);
            let range = std::mem::replace(&mut start, end)..end;
            Part::new(stream, &mut self.survey.models, &repeats, range, &offers[run], choice)
        };
        Plan::new(runs.into_iter().map(part).collect(), repeats)
    }
}

impl Plan {
    fn new(parts: Vec<Part>, repeats: Vec<lz::Repeat>) -> Self {
        Self { parts, repeats, ahead: Ahead::default() }
    }

    fn by_one(stream: Stream, model: usize, repeats: Vec<lz::Repeat>) -> Self {
        let proposal = super::interface::Proposal::new(Choice::general(model), 0.0, 0.0);
        Self::new(vec![Part { candidates: vec![Candidate::whole(stream, proposal)] }], repeats)
    }
}

/// Whether a block goes to LZ77 unseen. A level that tries rivals still plans the first of a group.
fn is_too_short(Stream { block, level, depth, .. }: Stream) -> bool {
    let len = block.bytes.len();
    depth == 0
        && (block.start() > 0 || !level.tries_rivals())
        && (len < SHORT
            || len < SHORT_TEXT && segment::is_text(&crate::entropy::Histogram::of(block.bytes)))
}
