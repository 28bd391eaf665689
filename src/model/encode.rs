//! Codes each part of a block as the plan says.

use std::ops::Range;

use super::level::Level;
use super::lz::Repeat;
use super::nested::{self, Known};
use super::plan::{Block, Choice, Hints, Part, Planner, cut_out};
use super::section::{self, Tag};
use super::{Model, Settings, bins, columns, contexts, lz, numbers, records, successors};
use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{keep_shorter, put_sized};

/// A fallback is tried if the result is above this share of its estimate. That of LZ77 errs high,
/// since a sample sees few of the repeats.
const DISAPPOINTING: f32 = 0.8;

/// Encodes blocks, and keeps its buffers from one to the next. Output depends on no earlier group.
#[derive(Debug, Default)]
pub struct Encoder {
    cpu: Cpu,
    planner: Planner,
    /// Blocks that use a shared codebook borrow it.
    pub(crate) entropy: entropy::Encoder,
    buffer: Scratch,
    lz: lz::Encoder,
    numbers: numbers::Encoder,
    bins: bins::Encoder,
    columns: columns::Encoder,
    inner: Inner,
}

/// The encoder for the streams of a step, which is made when the first one comes.
#[derive(Debug, Default)]
struct Inner {
    cpu: Cpu,
    /// The steps that enclose the outer encoder's blocks.
    depth: usize,
    settings: Settings,
    encoder: Option<Box<Encoder>>,
    payload: Vec<u8>,
}

impl Inner {
    /// Out of line, so that no caller's frame has room for a whole encoder.
    #[cold]
    #[inline(never)]
    fn encoder(cpu: Cpu, depth: usize) -> Box<Encoder> {
        let mut encoder = Box::new(Encoder::new(cpu));
        (encoder.planner.depth, encoder.inner.depth) = (depth, depth);
        encoder
    }
}

impl nested::Encode for Inner {
    fn stream(&mut self, stream: &[u8], known: Known, out: &mut Vec<u8>) {
        if stream.is_empty() {
            return;
        }
        let Self { cpu, depth, settings, encoder, payload } = self;
        let encoder = encoder.get_or_insert_with(|| Self::encoder(*cpu, *depth + 1));
        let hints = Hints::default();
        let block = Block::new(stream, 0, 0, &hints);
        payload.clear();
        encoder.forget();
        match known {
            Known::Nothing => _ = encoder.encode(block, settings, payload),
            Known::Column { width } => {
                let part = encoder.planner.plan_column(*cpu, stream, width, settings);
                encoder.follow((&[part], &[]), block, settings, payload);
            }
        }
        put_sized(out, payload);
    }
}

impl Encoder {
    /// An encoder that uses the kernels for `cpu`. They all write the same bytes.
    pub fn new(cpu: Cpu) -> Self {
        let inner = Inner { cpu, ..Inner::default() };
        Self { cpu, entropy: entropy::Encoder::with_cpu(cpu), inner, ..Self::default() }
    }

    /// Starts a group.
    pub fn forget(&mut self) {
        self.planner.forget();
        self.lz.forget();
    }

    /// Appends the payload for `block` to `out`. Returns whether it refers to earlier blocks.
    pub fn encode(&mut self, block: Block, settings: &Settings, out: &mut Vec<u8>) -> bool {
        let (parts, repeats) = self.planner.plan(self.cpu, block, settings);
        let start = out.len();
        let refers_back = self.follow((&parts, &repeats), block, settings, out);

        // A context forest is the last to be tried, since it must know what it has to beat.
        let trial = settings.level().contexts.filter(|_| settings.model == Model::Auto);
        let rival = out.len() - start;
        let tried =
            |trial| contexts::encode(self.cpu, block.bytes, trial, rival, &mut self.entropy);
        let Some(body) = trial.and_then(tried) else {
            return refers_back;
        };
        out.truncate(start);
        out.push(Tag::Contexts as u8);
        out.extend(body);
        false
    }

    fn follow(
        &mut self,
        (parts, repeats): (&[Part], &[Repeat]),
        block: Block,
        settings: &Settings,
        out: &mut Vec<u8>,
    ) -> bool {
        let level = settings.level();
        self.entropy.effort = level.effort;
        self.inner.settings = *settings;
        let mut any_is_linked = false;
        for part in parts {
            // Where the estimates were too close to call, the smallest result stays.
            let (start, mut is_linked) = (out.len(), false);
            let mut attempt = |choice: Choice, out: &mut Vec<u8>| {
                let (rival, mut links) = (out.len(), false);
                for (range, choice) in cut_out(&part.range, choice, block.start(), repeats) {
                    links |= self.piece((block, repeats), range, choice, level, out);
                }
                if rival == start || keep_shorter(out, start, rival) {
                    is_linked = links;
                }
            };
            part.choices.iter().for_each(|&choice| attempt(choice, out));
            if let Some((choice, bytes)) = part.fallback
                && (out.len() - start) as f32 * level.doubt > DISAPPOINTING * bytes
            {
                attempt(choice, out);
            }
            any_is_linked |= is_linked;
        }
        any_is_linked
    }

    /// Appends sections for the whole rows in `range` of a block, and one for any loose bytes at each
    /// end. Returns whether they refer to earlier blocks.
    fn piece(
        &mut self,
        (block, repeats): (Block, &[Repeat]),
        range: Range<usize>,
        choice: Choice,
        level: &Level,
        out: &mut Vec<u8>,
    ) -> bool {
        let rows = choice.whole_rows(range.clone());
        let (head, tail) = (range.start..rows.start, rows.end..range.end);
        let (mut at, mut earliest) = (block.start() + head.start, block.start());
        for (range, choice) in [(head, Choice::Bytes), (rows, choice), (tail, Choice::Bytes)] {
            for bytes in block.bytes[range].chunks(choice.longest_section()) {
                let (start, window) = (out.len(), &block.window[..at + bytes.len()]);
                earliest = earliest.min(self.section((window, at), repeats, choice, level, out));
                at = window.len();
                if at < block.window.len() {
                    section::insert_sizes(out, start, bytes.len());
                }
            }
        }
        earliest < block.start()
    }

    /// Appends a section for `window[at..]`, and returns the first position that it needs.
    fn section(
        &mut self,
        (window, at): (&[u8], usize),
        repeats: &[Repeat],
        choice: Choice,
        level: &Level,
        out: &mut Vec<u8>,
    ) -> usize {
        let bytes = &window[at..];
        let Self { cpu, entropy, buffer, lz, numbers, bins, columns, inner, .. } = self;
        match choice {
            Choice::Bytes => {
                out.push(Tag::Bytes as u8);
                entropy.encode(bytes, out);
            }
            Choice::Lz => {
                return lz.encode(*cpu, (window, at), repeats, level.parser, entropy, out);
            }
            Choice::Numbers(layout, _) => {
                out.push(Tag::Numbers as u8);
                numbers.encode(*cpu, bytes, (layout, level.max_order), entropy, out);
            }
            Choice::Bins(layout) => {
                out.push(Tag::Bins as u8);
                bins.encode(*cpu, bytes, layout, entropy, out);
            }
            Choice::Successors => {
                out.push(Tag::Successors as u8);
                successors::encode(bytes, buffer, entropy, out);
            }
            Choice::Records(stride, _) => {
                out.push(Tag::Records as u8);
                records::encode(*cpu, bytes, stride.0, buffer, inner, out);
            }
            Choice::Columns(dialect) => {
                let start = out.len();
                out.push(Tag::Columns as u8);
                if columns
                    .encode(*cpu, bytes, (dialect, level.tries_rivals()), inner, out)
                    .is_none()
                {
                    out.truncate(start);
                    self.section((window, at), &[], Choice::Bytes, level, out);
                }
            }
        }
        at
    }
}
