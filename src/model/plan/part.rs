//! A stretch of a block, and the ways to code it that are worth a trial.

use std::ops::Range;

use super::block::Stream;
use super::gaps;
use super::survey::Offers;
use crate::model::interface::{Extent, Proposal};
use crate::model::list::{BYTES, Choice, Encoders, LZ, MODELS, Role};
use crate::model::lz::Repeat;

/// Fewer bytes than this, left over beside a model's rows, are not worth a search for matches.
const LOOSE: usize = 512;

/// A stretch of a block.
#[derive(Debug)]
pub struct Part {
    /// Each covers all of it. Mostly only the first is coded.
    pub candidates: Vec<Candidate>,
}

/// One way to code a part. Its costs are in bits, with the price of its time.
#[derive(Debug)]
pub struct Candidate {
    pub choice: Choice,
    /// Those with that choice, and those of a general model for what it leaves.
    pub sections: Vec<(Range<usize>, Choice)>,
    pub cost: f32,
    /// The least and the most that it may come to.
    pub least_cost: f32,
    most_cost: f32,
    /// What the time adds to the size.
    pub time_cost: f32,
}

impl Part {
    /// The part for `range`, whose segments `run` are best coded with `choice`.
    pub fn new(
        stream: Stream,
        models: &mut Encoders,
        repeats: &[Repeat],
        range: Range<usize>,
        run: &[Offers],
        choice: Choice,
    ) -> Self {
        let priced = |model: usize| {
            let (before, after) = run.split_at(run.len() / 2);
            let typical = after.iter().chain(before).find_map(|offers| offers.of(model))?;
            let mut candidate = Candidate::without_content(stream, typical);
            for offers in run {
                // Where a model has made no proposal, it is taken to gain nothing.
                let nothing = Proposal { bits: 8.0, ..typical.clone() };
                candidate.add(stream, offers.of(model).unwrap_or(&nothing), offers.range.len());
            }
            Some(candidate)
        };
        let mut candidates = Vec::from_iter(priced(choice.model));
        let limit = candidates[0].most_cost * stream.level.doubt;
        // A step takes too long to be coded on the off chance, unless the level has the time.
        let may_rival = |&model: &usize| {
            model != choice.model
                && (stream.level.tries_rivals() || MODELS[model].role != Role::Step)
        };
        let rivals = (0..MODELS.len()).filter(may_rival).filter_map(priced);
        // The general models stay in reserve for a result that is far worse than promised.
        for rival in rivals.filter(|rival| {
            rival.least_cost < limit || MODELS[rival.choice.model].role == Role::General
        }) {
            // The path has weighed what a change costs, so its winner goes first whatever its own cost.
            candidates.push(Candidate { cost: rival.cost.max(candidates[0].cost), ..rival });
        }
        for candidate in &mut candidates {
            let extent = models.extent(&candidate.choice, stream.block.window, range.clone());
            candidate.lay_out(range.clone(), extent, repeats);
        }
        Self { candidates }
    }
}

impl Candidate {
    /// All of `stream` as one section.
    pub fn whole(stream: Stream, proposal: Proposal<Choice>) -> Self {
        let mut candidate = Self::without_content(stream, &proposal);
        candidate.add(stream, &proposal, stream.block.bytes.len());
        Self { sections: vec![(stream.range(), proposal.choice)], ..candidate }
    }

    fn without_content(stream: Stream, proposal: &Proposal<Choice>) -> Self {
        let (choice, cost) = (proposal.choice.clone(), proposal.section_cost(stream.level));
        let sections = Vec::new();
        Self { choice, sections, cost, least_cost: cost, most_cost: cost, time_cost: 0.0 }
    }

    /// Adds the costs of `len` bytes.
    fn add(&mut self, stream: Stream, proposal: &Proposal<Choice>, len: usize) {
        let (bits, time) =
            (proposal.bits * len as f32, stream.level.price * proposal.nanos * len as f32);
        self.cost += bits + time;
        self.least_cost += bits / proposal.error + time;
        self.most_cost += bits * proposal.error + time;
        self.time_cost += time;
    }

    /// Covers `range` with sections: whole rows of `extent` between the repeats, and what is left.
    fn lay_out(&mut self, range: Range<usize>, extent: Extent, repeats: &[Repeat]) {
        let Extent { row_bytes, most_rows, .. } = extent;
        let repeats = if self.choice.model == LZ { &[] } else { repeats };
        let mut done = range.start;
        for gap in gaps::within(extent.range.clone(), repeats) {
            let rows = Extent::of_rows(gap, row_bytes, extent.range.start, most_rows).range;
            for start in rows.clone().step_by(row_bytes * most_rows) {
                self.leave(done..start);
                done = start + (rows.end - start).min(row_bytes * most_rows);
                self.sections.push((start..done, self.choice.clone()));
            }
        }
        self.leave(done..range.end);
    }

    /// Gives `range` to a general model.
    fn leave(&mut self, range: Range<usize>) {
        let choice = Choice::general(if range.len() < LOOSE { BYTES } else { LZ });
        self.sections.extend((!range.is_empty()).then_some((range, choice)));
    }
}
