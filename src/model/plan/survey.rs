//! Collects the models' proposals for each segment, and asks no model more often than pays.
//!
//! Asking takes time, which has its price. Not asking risks some bits on every byte that goes by.
//! So a model is asked again once the risk has added up to the price. Until then its last proposal
//! stands. If it then wins, it is also asked about the segments that it missed.

use std::ops::Range;

use super::segment::{SAMPLE, Segment};
use crate::model::interface::Proposal;
use crate::model::level::Level;
use crate::model::list::{Choice, Encoders, MODELS, Role};
use crate::model::nested::Known;

/// The bits a byte that are at risk while a model is not asked. More finds shorter stretches of
/// other content, and takes longer.
const RISK: f32 = 0.0004;
/// The risk is this many times higher if the model was in a close race or text has begun or ended,
/// and again if the content has changed.
const URGENCY: f32 = 4.0;
/// A race is close if the costs, with their errors, come within this multiple of each other.
const CLOSE: f32 = 1.1;
/// The content has changed beyond this [distance](Segment::distance). A special model that may win
/// heeds a slight change, since its choice may no longer fit.
const CHANGE_BITS: f32 = 0.45;
const SLIGHT_CHANGE_BITS: f32 = 0.05;
/// If the entropy has moved by this many bits a byte, the last answer is void.
const UPHEAVAL_BITS: f32 = 2.5;
/// The share of a stream's size that one more model can be hoped to save. It is not asked about a
/// stream so short that this would not pay for asking.
const HOPE: f32 = 0.4;

/// The proposals for one segment, at most one of each model.
#[derive(Debug)]
pub struct Offers {
    pub range: Range<usize>,
    entropy: f32,
    proposals: Vec<Proposal<Choice>>,
}

impl Offers {
    pub fn of(&self, model: usize) -> Option<&Proposal<Choice>> {
        self.proposals.iter().find(|proposal| proposal.choice.model == model)
    }

    /// The cheapest proposal.
    pub fn best(&self, level: &Level) -> Option<&Proposal<Choice>> {
        self.proposals.iter().min_by(|a, b| a.cost(level).total_cmp(&b.cost(level)))
    }

    /// Takes over what `model` proposed `before`, as saving about the same share.
    fn carry_over(&mut self, model: usize, before: &Self) {
        let scale = (self.entropy + 1.0) / (before.entropy + 1.0);
        self.proposals
            .extend(before.of(model).map(|old| Proposal { bits: old.bits * scale, ..old.clone() }));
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
        // A general model that leads by far need not be asked again. A special one may no longer fit.
        let is_safe = best.choice.model == model
            && MODELS[model].role == Role::General
            && !self.proposals.iter().any(|other| other.choice.model != model && is_near(other));
        is_near(own) && !is_safe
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
            let (earlier, [segment, ..]) = segments.split_at_mut(nth) else { break };
            let (level, before) = (segment.level, all.last());
            let (range, entropy) = (segment.range.clone(), segment.entropy);
            let mut offers = Offers { range, entropy, proposals: Vec::new() };
            for &model in models {
                // One odd sample, such as a pause in a signal, must not put a winner out of the race.
                let is_close = before.is_some_and(|before| before.is_close(model, level))
                    || MODELS[model].role == Role::Special
                        && all.iter().nth_back(1).is_some_and(|it| it.winner(level) == Some(model));
                let is_due = |then: usize| is_due(model, &earlier[then], segment, is_close);
                if asked[model].is_none_or(is_due) && is_worth_asking(model, segment, &offers) {
                    self.ask(model, segment, &mut offers);
                    asked[model] = Some(nth);
                } else if let Some(before) =
                    before.filter(|_| is_close || MODELS[model].role == Role::General)
                {
                    offers.carry_over(model, before);
                }
            }
            if let Some(leader) = before.map(|before| before.winner(level)) {
                // Where the lead changes hands, old proposals will not do.
                for &model in models {
                    if asked[model] != Some(nth) && offers.winner(level) != leader {
                        self.ask(model, segment, &mut offers);
                        asked[model] = Some(nth);
                    }
                }
            }
            if let Some(winner) = offers.winner(level) {
                self.catch_up(winner, earlier, &mut all);
            }
            all.push(offers);
        }
        all
    }

    fn ask(&mut self, model: usize, segment: &mut Segment, offers: &mut Offers) {
        offers.proposals.retain(|proposal| proposal.choice.model != model);
        // A step may guess its size as a share of its rival's, so that must not be another guess.
        let is_step = |model: usize| MODELS[model].role == Role::Step;
        let rivals =
            offers.proposals.iter().filter(|it| !(is_step(model) && is_step(it.choice.model)));
        segment.rival = rivals.map(|other| other.cost(segment.level)).fold(f32::INFINITY, f32::min);
        let latest = &mut self.latest[model];
        if let Some(proposal) = self.models.propose(model, segment, latest.as_ref()) {
            *latest = Some(proposal.choice.clone());
            let is_needed = MODELS[model].role == Role::General || offers.proposals.is_empty();
            if is_needed || proposal.nanos <= segment.level.slowest {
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
    if then.description != now.description || (then.entropy - now.entropy).abs() > UPHEAVAL_BITS {
        return true;
    }
    let is_urgent = is_close || then.is_text != now.is_text;
    let price = now.level.price * MODELS[model].ask_nanos;
    let risk =
        RISK * (now.range.end - then.range.end) as f32 * if is_urgent { URGENCY } else { 1.0 };
    let is_touchy = is_close && MODELS[model].role != Role::General;
    let change = if is_touchy { SLIGHT_CHANGE_BITS } else { CHANGE_BITS };
    risk >= price
        || (is_touchy || risk * URGENCY >= price) && now.distance(&then.histogram) > change
}

/// Whether `model` could save enough to pay for asking it. Only a sample of all the segment can say no.
fn is_worth_asking(model: usize, segment: &Segment, offers: &Offers) -> bool {
    let is_known = segment.range.len() <= SAMPLE || segment.known != Known::Nothing;
    offers.best(segment.level).filter(|_| is_known).is_none_or(|best| {
        HOPE * best.bits * segment.range.len() as f32
            > segment.level.price * MODELS[model].ask_nanos
    })
}
