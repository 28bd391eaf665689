//! The list of models. The planner, the encoder and the decoder know them only through it.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::interface::{Extent, ModelDecoder, ModelEncoder, Plain, Proposal, Task};
use super::plan::Segment;
use super::section::{Section, Tag};
use super::{
    bins, bytes, columns, contexts, decimals, integers, lz, numbers, planes, records, successors,
    templates, utf16,
};
use crate::wire::Damage;

/// The models, in the order in which they are asked: each knows the best offer of those before it.
#[rustfmt::skip]
pub static MODELS: &[Entry] = &[
    Entry::new::<bytes::Bytes, bytes::Bytes>("bytes", Role::General, &[Tag::Bytes]),
    Entry::new::<lz::Model, lz::Decoder>("lz", Role::General, &[Tag::Lz, Tag::LinkedLz, Tag::BriefLz]),
    Entry::new::<numbers::Model, numbers::Decoder>("numbers", Role::Special, &[Tag::Numbers]),
    Entry::new::<bins::Encoder, bins::Decoder>("bins", Role::Special, &[Tag::Bins]),
    Entry::new::<successors::Successors, successors::Successors>("successors", Role::Special, &[Tag::Successors]),
    Entry::new::<records::Records, records::Records>("records", Role::Step, &[Tag::Records]),
    Entry::new::<templates::Model, templates::Decoder>("templates", Role::Step, &[Tag::Templates]),
    Entry::new::<columns::Encoder, columns::Decoder>("columns", Role::Step, &[Tag::Columns]),
    Entry::new::<utf16::Utf16, utf16::Utf16>("utf-16", Role::Step, &[Tag::Utf16]),
    Entry::new::<contexts::Contexts, contexts::Contexts>("contexts", Role::Challenger, &[Tag::Contexts]),
    Entry::retired::<planes::Decoder>("planes", Role::Special, &[Tag::Planes]),
    Entry::retired::<integers::Decoder>("integers", Role::Special, &[Tag::Integers]),
    Entry::retired::<decimals::Decoder>("decimals", Role::Special, &[Tag::Decimals]),
];

/// The places in [`MODELS`] of those that a caller can ask for by name.
pub const BYTES: usize = 0;
pub const LZ: usize = 1;
pub const NUMBERS: usize = 2;

/// How the planner and the decoder treat a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Codes any bytes, and needs no choice that other content could make wrong.
    General,
    /// Codes one kind of content.
    Special,
    /// Likewise, through [nested](super::nested) streams, and so within their limits.
    Step,
    /// Is so slow that it is asked only about a whole block, once the size to beat is known.
    Challenger,
}

/// A model in the list.
pub struct Entry {
    pub name: &'static str,
    pub role: Role,
    pub tags: &'static [Tag],
    /// The constants of its [`ModelEncoder`].
    pub nanos: f32,
    pub ask_nanos: f32,
    pub has_history: bool,
    encoder: Option<fn() -> Box<dyn AnyEncoder>>,
    pub decoder: fn() -> Box<dyn ModelDecoder>,
    pub describe: fn(&Section) -> Result<Option<String>, Damage>,
}

impl Entry {
    const fn new<E: ModelEncoder, D: ModelDecoder + Default>(
        name: &'static str,
        role: Role,
        tags: &'static [Tag],
    ) -> Self {
        Self {
            nanos: E::NANOS,
            ask_nanos: E::ASK_NANOS,
            has_history: E::HAS_HISTORY,
            encoder: Some(|| Box::<E>::default()),
            ..Self::retired::<D>(name, role, tags)
        }
    }

    /// A model that only earlier releases write.
    const fn retired<D: ModelDecoder + Default>(
        name: &'static str,
        role: Role,
        tags: &'static [Tag],
    ) -> Self {
        Self {
            name,
            role,
            tags,
            nanos: f32::INFINITY,
            ask_nanos: f32::INFINITY,
            has_history: false,
            encoder: None,
            decoder: || Box::<D>::default(),
            describe: D::describe,
        }
    }
}

/// A model, and its own [`ModelEncoder::Choice`].
#[derive(Clone, Debug)]
pub struct Choice {
    /// The place in [`MODELS`].
    pub model: usize,
    /// `None` stands for the `()` of a [`Role::General`] model.
    own: Option<Arc<dyn AnyChoice>>,
}

impl Choice {
    /// The only choice of a [`Role::General`] model.
    pub const fn general(model: usize) -> Self {
        Self { model, own: None }
    }

    fn new<Own: AnyChoice>(model: usize, own: Own) -> Self {
        Self { model, own: (MODELS[model].role != Role::General).then(|| Arc::new(own) as _) }
    }

    fn any(&self) -> &dyn AnyChoice {
        self.own.as_deref().unwrap_or(&())
    }

    fn own<Own: Copy + 'static>(&self) -> Own {
        *(self.any() as &dyn Any).downcast_ref().expect("a choice goes back to its own model")
    }
}

impl PartialEq for Choice {
    fn eq(&self, other: &Self) -> bool {
        self.model == other.model && self.any().equals(other.any())
    }
}

trait AnyChoice: Any + Plain {
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<Own: Plain + PartialEq> AnyChoice for Own {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

/// An encoder for each model, made when it is first needed.
#[derive(Debug, Default)]
pub struct Encoders {
    slots: Vec<Option<Box<dyn AnyEncoder>>>,
    /// A bit for each model that has been needed since the last sweep.
    needed: u32,
}

impl Encoders {
    /// Starts a group.
    pub fn forget(&mut self) {
        self.slots.iter_mut().flatten().for_each(|encoder| encoder.forget());
    }

    /// Drops, with their buffers, the models without history that have lain idle since the last call.
    pub fn sweep(&mut self) {
        let needed = std::mem::take(&mut self.needed);
        for (model, slot) in self.slots.iter_mut().enumerate() {
            slot.take_if(|_| needed >> model & 1 == 0 && !MODELS[model].has_history);
        }
    }

    /// Trades the models that have history.
    pub fn exchange_history(&mut self, other: &mut Self) {
        for model in (0..MODELS.len()).filter(|&model| MODELS[model].has_history) {
            std::mem::swap(self.slot(model), other.slot(model));
        }
    }

    pub fn propose(
        &mut self,
        model: usize,
        segment: &Segment,
        last: Option<&Choice>,
    ) -> Option<Proposal<Choice>> {
        self.get(model).propose(model, segment, last)
    }

    pub fn extent(&mut self, choice: &Choice, window: &[u8], range: Range<usize>) -> Extent {
        self.get(choice.model).extent(choice, window, range)
    }

    pub fn encode(&mut self, choice: &Choice, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        self.get(choice.model).encode(choice, task, out)
    }

    fn get(&mut self, model: usize) -> &mut dyn AnyEncoder {
        self.needed |= 1 << model;
        let make = MODELS[model].encoder.expect("no level asks a retired model");
        self.slot(model).get_or_insert_with(make).as_mut()
    }

    fn slot(&mut self, model: usize) -> &mut Option<Box<dyn AnyEncoder>> {
        self.slots.resize_with(MODELS.len(), || None);
        &mut self.slots[model]
    }
}

/// A [`ModelEncoder`], whatever the type of its choices.
trait AnyEncoder: Plain {
    fn forget(&mut self);
    fn propose(
        &mut self,
        model: usize,
        segment: &Segment,
        last: Option<&Choice>,
    ) -> Option<Proposal<Choice>>;
    fn extent(&self, choice: &Choice, window: &[u8], range: Range<usize>) -> Extent;
    fn encode(&mut self, choice: &Choice, task: Task, out: &mut Vec<u8>) -> Option<usize>;
}

impl<E: ModelEncoder> AnyEncoder for E {
    fn forget(&mut self) {
        ModelEncoder::forget(self);
    }

    fn propose(
        &mut self,
        model: usize,
        segment: &Segment,
        last: Option<&Choice>,
    ) -> Option<Proposal<Choice>> {
        let proposal = ModelEncoder::propose(self, segment, last.map(Choice::own))?;
        Some(proposal.map(|own| Choice::new(model, own)))
    }

    fn extent(&self, choice: &Choice, window: &[u8], range: Range<usize>) -> Extent {
        E::extent(choice.own(), window, range)
    }

    fn encode(&mut self, choice: &Choice, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        ModelEncoder::encode(self, choice.own(), task, out)
    }
}
