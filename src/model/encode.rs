//! Codes each part of a block as its plan says, and keeps the best where the plan is in doubt.

use std::ops::Range;

use super::ahead::Ready;
use super::interface::Task;
use super::lessons::{Lessons, Trial};
use super::list::{Choice, Encoders, LZ, MODELS, Role};
use super::nested::{self, Known};
use super::plan::{Block, Candidate, Description, Hints, Part, Plan, Planner, Segment, Stream};
use super::{Model, Settings, section};
use crate::cpu::Cpu;
use crate::entropy;
use crate::wire::put_sized;

/// Models that lie idle for this much content give their buffers back. More would save allocations,
/// and let content of many kinds take more memory.
const SWEEP_BYTES: usize = 6 << 20;

/// Encodes blocks, and keeps its buffers from one to the next. Output depends on no earlier group.
#[derive(Debug, Default)]
pub struct Encoder {
    cpu: Cpu,
    planner: Planner,
    entropy: entropy::Encoder,
    models: Encoders,
    lessons: Lessons,
    inner: Inner,
    /// The content since the last sweep.
    served: usize,
}

/// What an encoder hands on from one block of a group to the next.
#[derive(Debug, Default)]
pub struct GroupState {
    models: Encoders,
    pub lessons: Lessons,
}

/// The encoder for the streams of a step, which is made when the first one comes.
#[derive(Debug, Default)]
struct Inner {
    cpu: Cpu,
    /// The steps that enclose the outer encoder's blocks.
    depth: usize,
    level: u8,
    encoder: Option<Box<Encoder>>,
    payload: Vec<u8>,
}

impl Inner {
    /// Out of line, so that no caller's frame has room for a whole encoder.
    #[cold]
    #[inline(never)]
    fn encoder(cpu: Cpu) -> Box<Encoder> {
        Box::new(Encoder::new(cpu))
    }
}

impl nested::Encode for Inner {
    fn stream(&mut self, bytes: &[u8], known: Known, out: &mut Vec<u8>) {
        if bytes.is_empty() {
            return;
        }
        let encoder = self.encoder.get_or_insert_with(|| Self::encoder(self.cpu));
        let (hints, settings) =
            (Hints::default(), Settings { level: self.level, ..Settings::default() });
        let (block, depth) = (Block::new(bytes, 0, 0, &hints), self.depth + 1);
        let stream = Stream { cpu: self.cpu, level: settings.level(), block, known, depth };
        self.payload.clear();
        encoder.forget();
        let plan = encoder.planner.plan_stream(stream, &settings);
        encoder.follow_stream(stream, &plan, &settings, &mut self.payload);
        put_sized(out, &self.payload);
    }
}

impl Encoder {
    /// An encoder that uses the kernels for `cpu`. They all write the same bytes.
    pub fn new(cpu: Cpu) -> Self {
        Self {
            cpu,
            planner: Planner::new(cpu),
            entropy: entropy::Encoder::with_cpu(cpu),
            models: Encoders::default(),
            lessons: Lessons::default(),
            inner: Inner { cpu, ..Inner::default() },
            served: 0,
        }
    }

    /// Starts a group.
    pub fn forget(&mut self) {
        self.planner.forget();
        self.models.forget();
        self.lessons.forget();
    }

    /// Appends the payload for `block` to `out`. Returns whether it refers to earlier blocks.
    pub fn encode(&mut self, block: Block, settings: &Settings, out: &mut Vec<u8>) -> bool {
        let plan = self.planner.plan(block, settings);
        self.follow(block, &plan, settings, out)
    }

    /// The same, by a plan that another [`Planner`] has made.
    pub fn follow(
        &mut self,
        block: Block,
        plan: &Plan,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> bool {
        self.follow_stream(Stream::of_block(self.cpu, block, settings), plan, settings, out)
    }

    /// Trades all that it knows of its group, so that one encoder can take turns at several.
    pub fn exchange(&mut self, group: &mut GroupState) {
        self.models.exchange_history(&mut group.models);
        std::mem::swap(&mut self.lessons, &mut group.lessons);
    }

    /// Adds to `plan` the sections that can be coded [ahead](super::ahead), of the candidates that
    /// go first by `lessons`. The encoder need not be the group's, and keeps nothing of this.
    pub fn code_ahead(
        &mut self,
        block: Block,
        plan: &mut Plan,
        lessons: &Lessons,
        settings: &Settings,
    ) {
        let stream = Stream::of_block(self.cpu, block, settings);
        self.prepare(stream, settings);
        let likeliest =
            plan.parts.iter().map(|part| lessons.rank(&part.candidates, stream.level.doubt)[0].0);
        for (range, choice) in likeliest.flat_map(|candidate| &candidate.sections) {
            if !MODELS[choice.model].has_history {
                let mut bytes = Vec::new();
                let bytes = self.section(stream, plan, range, choice, &mut bytes).map(|_| bytes);
                plan.ahead.push(Ready { range: range.clone(), choice: choice.clone(), bytes });
            }
        }
    }

    fn prepare(&mut self, stream: Stream, settings: &Settings) {
        self.entropy.effort = stream.level.effort;
        (self.inner.level, self.inner.depth) = (settings.level, stream.depth);
        if stream.depth == 0 {
            self.served += stream.block.bytes.len();
            if self.served > SWEEP_BYTES {
                self.sweep();
            }
        }
    }

    fn sweep(&mut self) {
        self.served = 0;
        self.models.sweep();
        self.inner.encoder.iter_mut().for_each(|encoder| encoder.sweep());
    }

    fn follow_stream(
        &mut self,
        stream: Stream,
        plan: &Plan,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> bool {
        self.prepare(stream, settings);
        let (start, mut earliest) = (out.len(), stream.block.start());
        for part in &plan.parts {
            earliest = earliest.min(self.part(stream, plan, part, out));
        }
        let challengers = (0..MODELS.len()).filter(|&model| {
            MODELS[model].role == Role::Challenger
                && settings.model == Model::Auto
                && stream.admits(model)
        });
        for model in challengers {
            earliest = self.challenge(stream, plan, model, start, out).unwrap_or(earliest);
        }
        earliest < stream.block.start()
    }

    /// Codes the likeliest candidate, and any other that may beat the result. The best one stays.
    /// Returns the first position in the window that it needs.
    fn part(&mut self, stream: Stream, plan: &Plan, part: &Part, out: &mut Vec<u8>) -> usize {
        let (start, mut best) = (out.len(), None::<Trial>);
        for (candidate, threshold) in self.lessons.rank(&part.candidates, stream.level.doubt) {
            // A result far above its estimate casts doubt on the other estimates too.
            let is_safe = |best: &Trial| best.cost * best.bias().max(1.0).sqrt() <= threshold;
            if best.as_ref().is_some_and(is_safe) {
                continue;
            }
            let end = out.len();
            let mut trial = self.trial(stream, plan, candidate, out);
            if let Some(mut other) = best {
                if trial.cost < other.cost {
                    out.drain(start..end);
                } else {
                    out.truncate(end);
                    std::mem::swap(&mut trial, &mut other);
                }
                self.lessons.learn(&trial, &other);
            }
            best = Some(trial);
        }
        best.expect("a part has a candidate").earliest
    }

    /// Lets `model` replace the payload from `out[start]` on, if it costs less. Then returns the
    /// first position in the window that it needs.
    fn challenge(
        &mut self,
        stream: Stream,
        plan: &Plan,
        model: usize,
        start: usize,
        out: &mut Vec<u8>,
    ) -> Option<usize> {
        let (len, end) = (stream.block.bytes.len(), out.len());
        let to_beat = 8.0 * (end - start) as f32;
        let segment = Segment {
            rival: to_beat / len as f32,
            ..Segment::new(stream, stream.range(), Description::UNKNOWN)
        };
        let proposal = self.models.propose(model, &segment, None)?;
        let candidate = Candidate::whole(stream, proposal);
        let trial =
            (candidate.cost < to_beat).then(|| self.trial(stream, plan, &candidate, out))?;
        let wins = trial.cost < to_beat;
        out.drain(if wins { start..end } else { end..out.len() });
        wins.then_some(trial.earliest)
    }

    /// Appends the sections of `candidate`.
    fn trial<'a>(
        &mut self,
        stream: Stream,
        plan: &Plan,
        candidate: &'a Candidate,
        out: &mut Vec<u8>,
    ) -> Trial<'a> {
        let block = stream.block;
        let (first, mut earliest) = (out.len(), block.start());
        for (range, choice) in &candidate.sections {
            let section = out.len();
            // LZ77 stands in for a model that gives up.
            let needed = [choice, &Choice::general(LZ)].into_iter().find_map(|choice| {
                out.truncate(section);
                let Some(ready) = plan.ahead.find(range, choice) else {
                    return self.section(stream, plan, range, choice, out);
                };
                out.extend_from_slice(ready.bytes.as_ref()?);
                Some(range.start)
            });
            earliest = earliest.min(needed.expect("LZ77 never gives up"));
            if range.end < block.window.len() {
                section::insert_sizes(out, section, range.len());
            }
        }
        Trial { candidate, cost: 8.0 * (out.len() - first) as f32 + candidate.time_cost, earliest }
    }

    /// Appends one section. Returns the first position that it needs, unless the model gives up.
    fn section(
        &mut self,
        Stream { cpu, level, block, .. }: Stream,
        Plan { repeats, .. }: &Plan,
        range: &Range<usize>,
        choice: &Choice,
        out: &mut Vec<u8>,
    ) -> Option<usize> {
        let Self { entropy, models, inner, .. } = self;
        let (window, start) = (&block.window[..range.end], range.start);
        models.encode(choice, Task { cpu, level, window, start, repeats, entropy, inner }, out)
    }
}
