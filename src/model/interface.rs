//! What a model implements, and what it is given to work with.

use std::fmt::Debug;
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use super::decode::Decoder;
use super::level::Level;
use super::lz::Repeat;
use super::nested;
use super::plan::Segment;
use super::section::{Section, Tag};
use crate::cpu::Cpu;
use crate::entropy;
use crate::wire::{Damage, Reader};

/// What one more nested stream costs: the bits of its forest, and the nanoseconds to plan and build it.
const STREAM_BITS: f32 = 320.0;
const STREAM_NANOS: f32 = 15e3;

/// Plain data, as the public compressors and decompressors that hold the models are.
pub trait Plain: Debug + Send + Sync + UnwindSafe + RefUnwindSafe + 'static {}

impl<T: Debug + Send + Sync + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}

/// The encoding half of a model. The planner has an instance that proposes, and the encoder another
/// that codes, perhaps on another thread. Each keeps its buffers from one call to the next.
///
/// Times are rough figures for one fixed processor. No clock is read, so output is reproducible.
pub trait ModelEncoder: Plain + Default {
    /// All that it must know to code a section. Neighbouring segments with equal choices share one.
    type Choice: Plain + Copy + PartialEq;

    /// The least time that coding takes, in nanoseconds a byte. A level may rule it out by this.
    const NANOS: f32;
    /// The time of one proposal, in nanoseconds. The longer, the less often the model is asked.
    const ASK_NANOS: f32;
    /// Whether coding a section draws on those coded before it in the group. If not, any instance
    /// must write the same bytes for it, whatever it has coded before.
    const HAS_HISTORY: bool = false;

    /// Starts a group or a nested stream.
    fn forget(&mut self) {}

    /// How it would code `segment`, unless that is not its kind of content. `last` is its latest
    /// choice in the group, which it should keep where that is about as good as any.
    fn propose(
        &mut self,
        segment: &Segment,
        last: Option<Self::Choice>,
    ) -> Option<Proposal<Self::Choice>>;

    /// What it can take of `window[range]`. The ends that it leaves go to other models.
    fn extent(_: Self::Choice, _window: &[u8], range: Range<usize>) -> Extent {
        Extent { row_bytes: 1, most_rows: range.len(), range }
    }

    /// Appends the tag and body of a section, and returns the first position in the window that a
    /// decoder needs for it. If it gives up, what it has appended is dropped.
    fn encode(&mut self, choice: Self::Choice, task: Task, out: &mut Vec<u8>) -> Option<usize>;
}

/// What a model expects to make of a segment.
#[derive(Clone, Copy, Debug)]
pub struct Proposal<Choice> {
    pub choice: Choice,
    /// The size, in bits for each byte of content.
    pub bits: f32,
    /// The size may well be this many times larger or smaller. Where that could change the
    /// winner, the rivals are coded too.
    pub error: f32,
    /// The time to code, in nanoseconds a byte.
    pub nanos: f32,
    /// The nested streams in a section. Each takes a forest and some time, however short it is.
    pub streams: usize,
}

impl<Choice> Proposal<Choice> {
    /// A proposal that is sure of its size, and has no nested streams.
    pub fn new(choice: Choice, bits: f32, nanos: f32) -> Self {
        Self { choice, bits, error: 1.0, nanos, streams: 0 }
    }

    /// Size and time together, in bits a byte.
    pub fn cost(&self, level: &Level) -> f32 {
        self.bits + level.price * self.nanos
    }

    /// What a section costs beside that, in bits.
    pub fn section_cost(&self, level: &Level) -> f32 {
        self.streams as f32 * (STREAM_BITS + level.price * STREAM_NANOS)
    }

    /// The same figures for another choice.
    pub fn map<Other>(self, change: impl FnOnce(Choice) -> Other) -> Proposal<Other> {
        let Self { choice, bits, error, nanos, streams } = self;
        Proposal { choice: change(choice), bits, error, nanos, streams }
    }
}

/// The part of the window that a model takes.
#[derive(Clone, Debug)]
pub struct Extent {
    pub range: Range<usize>,
    /// A section is whole rows of this size, and at most `most_rows` of them.
    pub row_bytes: usize,
    pub most_rows: usize,
}

impl Extent {
    /// The whole rows in `range`, which start where the remainder by `row_bytes` is that of `phase`.
    pub fn of_rows(range: Range<usize>, row_bytes: usize, phase: usize, most_rows: usize) -> Self {
        let skipped = (phase + row_bytes - range.start % row_bytes) % row_bytes;
        let start = range.end.min(range.start + skipped);
        Self { range: start..range.end - (range.end - start) % row_bytes, row_bytes, most_rows }
    }
}

/// A section to encode, and the means to do it.
pub struct Task<'a> {
    pub cpu: Cpu,
    pub level: &'static Level,
    /// The content of the group so far. The section is what follows `start`.
    pub window: &'a [u8],
    pub start: usize,
    /// The long repeats in the block.
    pub repeats: &'a [Repeat],
    /// Codes symbol streams.
    pub entropy: &'a mut entropy::Encoder,
    /// Codes nested streams.
    pub inner: &'a mut dyn nested::Encode,
}

impl<'a> Task<'a> {
    /// The content of the section.
    pub fn bytes(&self) -> &'a [u8] {
        &self.window[self.start..]
    }
}

/// The decoding half of a model. It keeps its buffers from one section to the next, but may be
/// dropped between any two.
pub trait ModelDecoder: Plain {
    /// Fills `target` from the body of a section. `shared` decodes symbol streams and nested streams.
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut Decoder,
        target: Target,
    ) -> Result<(), Damage>;

    /// What the encoder found the content of a section to be, in words, without decoding it.
    fn describe(_: &Section) -> Result<Option<String>, Damage>
    where
        Self: Sized,
    {
        Ok(None)
    }
}

/// A section to fill.
#[derive(Debug)]
pub struct Target<'a> {
    pub tag: Tag,
    /// All the content that it may refer to, and from `start` on its own.
    pub window: &'a mut [u8],
    pub start: usize,
}

impl<'a> Target<'a> {
    /// The section's own content.
    pub fn bytes(self) -> &'a mut [u8] {
        &mut self.window[self.start..]
    }
}
