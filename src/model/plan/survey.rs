//! Collects the models' proposals for each segment, and asks no model more often than pays.
//!
//! Asking takes time, which has its price. Not asking risks some bits on every byte that goes by.
//! So a model is asked again once the risk has added up to the price. Until then its last proposal
//! stands. If it then wins, it is also asked about the segments that it missed.

use std::ops::Range;

use super::segment::{SAMPLE, Segment};
use crate::cpu::run;
use crate::model::interface::Proposal;
use crate::model::level::Level;
use crate::model::list::{Choice, Encoders, MODELS, Role};
use crate::model::nested::Known;

/// The bits a byte that are at risk while a model is not asked. More finds shorter stretches of
/// other content, and takes longer.
const RISK: f32 = 0.0004;
/// The risk is this many times higher if the model was in a close race, and again if the content
/// has changed.
const URGENCY: f32 = 4.0;
/// A race is close if the costs, with their errors, come within this multiple of each other.
const CLOSE: f32 = 1.1;
/// The content has changed if one code for both samples costs this many bits a byte more than
/// two, or if their entropies differ by twice that. A special model that may win heeds a slight change, since its choice may no longer fit.
const CHANGE_BITS: f32 = 0.45;
const SLIGHT_CHANGE_BITS: f32 = 0.05;
/// The share of a stream's size that one more model can be hoped to save. It is not asked about a
/// stream so short that this would not pay for asking.
const HOPE: f32 = 0.25;

/// The proposals for one segment, at most one of each model.
#[derive(Debug)]
pub struct Offers {
    pub range: Range<usize>,
    proposals: Vec<Proposal<Choice>>,
}

impl Offers {
    pub fn of(&self, model: usize) -> Option<&Proposal<Choice>> {
        self.proposals.iter().find(|proposal| proposal.choice.model == model)
    }

    /// The cheapest proposal. There is one from the first model that is asked on.
    pub fn best(&self, level: &Level) -> Option<&Proposal<Choice>> {
        self.proposals.iter().min_by(|a, b| a.cost(level).total_cmp(&b.cost(level)))
    }

    fn winner(&self, level: &Level) -> Option<usize> {
        self.best(level).map(|best| best.choice.model)
    }

    /// Whether `model` might win or lose.
    fn is_close(&self, model: usize, level: &Level) -> bool {
        let (Some(own), Some(best)) = (self.of(model), self.best(level)) else { return false };
        let is_near = |other: &Proposal<Choice>| {
            other.cost(level) / other.error < CLOSE * best.cost(level) * best.error
        };
        match best.choice.model == model && MODELS[model].role == Role::General {
            true => {
                self.proposals.iter().any(|other| other.choice.model != model && is_near(other))
            }
            false => is_near(own),
        }
    }
}

/// Asks the models, and remembers their latest choices through a group.
#[derive(Debug, Default)]
pub struct Survey {
    pub models: Encoders,
    latest: Vec<Option<Choice>>,
}

impl Survey {
    pub fn forget(&mut self) {
        self.models.forget();
        self.latest.clear();
    }

    /// What `models` offer for each of the `segments` of a block.
    pub fn run(&mut self, mut segments: Vec<Segment>, models: &[usize]) -> Vec<Offers> {
        self.latest.resize(MODELS.len(), None);
        let mut all: Vec<Offers> = Vec::with_capacity(segments.len());
        // For each model, the segment about which it was last asked.
        let mut asked: Vec<Option<usize>> = vec![None; MODELS.len()];
        for nth in 0..segments.len() {
            let level = segments[nth].level;
            let mut offers = Offers { range: segments[nth].range.clone(), proposals: Vec::new() };
            let mut resting = Vec::new();
            for &model in models {
                let is_close = all.last().is_some_and(|before| before.is_close(model, level));
                let is_due = |then: usize| is_due(model, &segments[then], &segments[nth], is_close);
                if asked[model].is_none_or(is_due)
                    && is_worth_asking(model, &segments[nth], &offers)
                {
                    self.ask(model, &mut segments[nth], &mut offers);
                    continue;
                }
                resting.push(model);
                if let Some(old) = all.last().and_then(|before| before.of(model))
                    && (is_close || MODELS[model].role == Role::General)
                {
                    // It is taken to save the same share as before.
                    let scale = (segments[nth].entropy + 1.0) / (segments[nth - 1].entropy + 1.0);
                    offers.proposals.push(Proposal { bits: old.bits * scale, ..old.clone() });
                }
            }
            // Where the lead changes hands, old proposals will not do.
            let leader = all.last().and_then(|before| before.winner(level));
            resting.retain(|&model| {
                let has_changed = leader.is_some() && offers.winner(level) != leader;
                if has_changed {
                    self.ask(model, &mut segments[nth], &mut offers);
                }
                !has_changed
            });

            if let Some(winner) = offers.winner(level).filter(|winner| !resting.contains(winner)) {
                self.catch_up(winner, &mut segments[..nth], &mut all);
            }
            models
                .iter()
                .filter(|model| !resting.contains(model))
                .for_each(|&model| asked[model] = Some(nth));
            all.push(offers);
        }
        all
    }

    fn ask(&mut self, model: usize, segment: &mut Segment, offers: &mut Offers) {
        offers.proposals.retain(|proposal| proposal.choice.model != model);
        segment.rival =
            offers.best(segment.level).map_or(f32::INFINITY, |best| best.cost(segment.level));
        let latest = &mut self.latest[model];
        if let Some(proposal) = self.models.propose(model, segment, latest.as_ref()) {
            *latest = Some(proposal.choice.clone());
            if proposal.nanos <= segment.level.slowest || offers.proposals.is_empty() {
                offers.proposals.push(proposal);
            }
        }
    }

    /// Asks a new winner about the segments before, from the last on, for as long as it wins them.
    fn catch_up(&mut self, winner: usize, segments: &mut [Segment], all: &mut [Offers]) {
        for (segment, offers) in segments.iter_mut().zip(all).rev() {
            if offers.of(winner).is_some() {
                break;
            }
            self.ask(winner, segment, offers);
            if offers.winner(segment.level) != Some(winner) {
                break;
            }
        }
    }
}

/// Whether `model`, which was last asked about `then`, is to be asked about `now`.
fn is_due(model: usize, then: &Segment, now: &Segment, is_close: bool) -> bool {
    if (then.description, then.is_text) != (now.description, now.is_text) {
        return true;
    }
    let price = now.level.price * MODELS[model].ask_nanos;
    let risk =
        RISK * (now.range.end - then.range.end) as f32 * if is_close { URGENCY } else { 1.0 };
    let is_touchy = is_close && MODELS[model].role != Role::General;
    let change = if is_touchy { SLIGHT_CHANGE_BITS } else { CHANGE_BITS };
    risk >= price
        || (is_touchy || risk * URGENCY >= price)
            && ((then.entropy - now.entropy).abs() > 2.0 * change
                || !run!(now.cpu, || then.histogram.is_like(&now.histogram, change)))
}

/// Whether `model` could save enough to pay for asking it. Only a sample of all the segment can say no.
fn is_worth_asking(model: usize, segment: &Segment, offers: &Offers) -> bool {
    let is_known = segment.range.len() <= SAMPLE || segment.known != Known::Nothing;
    offers.best(segment.level).filter(|_| is_known).is_none_or(|best| {
        HOPE * best.bits * segment.range.len() as f32
            > segment.level.price * MODELS[model].ask_nanos
    })
}
