//! Writes a stream's chunks.

mod chunk;
mod preset;
mod reshaping;

use alloc::vec::Vec;

pub(super) use chunk::{stored_bound, stream_windows};

use super::choice::{self, Code};
use super::packing::Packer;
use super::split::{self, Stretch};
use super::{Effort, Histogram, MAX_NESTING, Preset, kind, reshape, shape};
use crate::cpu::Cpu;
use crate::forest::Placement;
use crate::scratch::Scratch;
use crate::table::lanes::{EncodeTable, LANES, LARGEST, room_for_lanes};
use crate::wire::keep_shorter;
use chunk::{Chunk, is_run, members, put_lanes, run, set_of, stored};

/// Below this many symbols, the sizes of eight lanes cost more than their speed is worth.
const FEWEST_FOR_LANES: usize = 2048;
/// About the bytes that those sizes take.
const LANE_SIZES: f32 = 12.0;
/// From this many symbols on, a sample is looked at before all are counted.
const FEWEST_TO_SAMPLE: usize = 4096;
/// The share of the coded size that inexact counts may cost: in a whole window, in stretches that
/// were charged for them when they were cut apart, and in haste.
const TOLERANCE: f32 = 0.0003;
const CUT_TOLERANCE: f32 = 0.00125;
const HASTY_TOLERANCE: f32 = 0.0025;
/// Stored symbols decode ten times as fast, so a forest must gain a byte in this many.
const LEAST_GAIN: f32 = 1024.0;

/// Compresses buffers, and keeps its tables and working memory from one to the next.
#[derive(Debug)]
pub struct Encoder {
    /// Applies to the streams to come.
    pub(crate) effort: Effort,
    cpu: Cpu,
    /// For measuring what forests gain.
    is_huffman: bool,
    /// The best forest so far, and the one on trial.
    codes: [Code; 2],
    packer: Packer,
    placement: Placement,
    table: EncodeTable,
    /// Lanes, or raw bits, on their way out.
    lanes: Scratch,
    /// A stack: the stretches of each window that is being coded.
    stretches: Vec<Stretch>,
    /// One for each level of nesting.
    buffers: [Scratch; MAX_NESTING],
    /// A window on its way to the caller's slice.
    pub(super) staged: Vec<u8>,
}

/// What a sample has made of a window.
enum Verdict {
    Coded,
    /// Its symbols must be counted: in haste, if packing saves bytes that can be spent on speed.
    Count {
        is_hasty: bool,
    },
}

impl Default for Encoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder {
    /// An encoder with the best kernels for this processor.
    pub fn new() -> Self {
        Self::with_cpu(Cpu::detect())
    }

    /// An encoder that uses the kernels for `cpu`. They all write the same bytes.
    #[doc(hidden)]
    pub fn with_cpu(cpu: Cpu) -> Self {
        let (effort, packer, placement, table, lanes, stretches, buffers, staged) =
            Default::default();
        let codes = [Code::new(), Code::new()];
        Self {
            effort,
            cpu,
            is_huffman: false,
            codes,
            packer,
            placement,
            table,
            lanes,
            stretches,
            buffers,
            staged,
        }
    }

    /// Builds Huffman codes in place of forests, and changes nothing else.
    #[doc(hidden)]
    pub fn prefix_codes_only(self) -> Self {
        Self { is_huffman: true, ..self }
    }

    /// Takes all the memory that windows of `len` symbols can need.
    pub(super) fn reserve(&mut self, len: usize) {
        self.packer.reserve();
        self.placement.reserve(LARGEST);
        self.lanes.get(room_for_lanes(len));
        self.stretches.reserve((MAX_NESTING + 1) * (len / self.effort.shortest_stretch() + 2));
        self.buffers.iter_mut().for_each(|buffer| _ = buffer.get(reshape::room(len)));
        self.staged.clear();
        self.staged.reserve(2 * reshape::room(len));
    }

    /// Appends `symbols` to `out`. The decoder must learn their count by other means.
    #[cfg_attr(not(feature = "std"), allow(dead_code))]
    pub(crate) fn encode(&mut self, symbols: &[u8], out: &mut Vec<u8>) {
        stream_windows(symbols, None).for_each(|window| self.window(&window, out));
    }

    /// The same with a codebook's preset, if there is one, and never longer than if stored.
    pub(crate) fn encode_with(
        &mut self,
        preset: Option<&Preset>,
        symbols: &[u8],
        out: &mut Vec<u8>,
    ) {
        stream_windows(symbols, preset).for_each(|window| self.bounded(&window, out));
    }

    /// Codes a window, but stores it after all if a misleading sample has made it grow.
    pub(super) fn bounded(&mut self, window: &Chunk, out: &mut Vec<u8>) {
        let start = out.len();
        self.window(window, out);
        if out.len() - start > stored_bound(window.symbols.len()) {
            out.truncate(start);
            stored(window, out);
        }
    }

    /// Codes up to `MAX_CHUNK` symbols as one or more chunks.
    fn window(&mut self, window: &Chunk, out: &mut Vec<u8>) {
        match window.preset {
            Some(preset) => self.with_preset(window, preset, out),
            None => self.without_preset(window, out),
        }
    }

    /// Chooses how to code a window. A sample is often enough to decide.
    #[inline(never)]
    fn without_preset(&mut self, window: &Chunk, out: &mut Vec<u8>) {
        let len = window.symbols.len();
        let verdict = match len {
            0 => return,
            1..FEWEST_TO_SAMPLE => Verdict::Count { is_hasty: window.savings > 0.0 },
            _ => self.sampled(window, out),
        };
        let Verdict::Count { is_hasty } = verdict else { return };
        if let Some(stretch) = &mut Stretch::whole(self.effort, window.symbols) {
            return self.counted(window, stretch, 0.0, out);
        }
        let (start, first) = (out.len(), self.stretches.len());
        split::cut((self.cpu, self.effort), window.symbols, is_hasty, &mut self.stretches);
        let tolerance = match self.stretches.len() - first {
            _ if is_hasty => HASTY_TOLERANCE,
            1 => TOLERANCE,
            _ => CUT_TOLERANCE,
        };
        for at in first..self.stretches.len() {
            let mut stretch = self.stretches[at].clone();
            let is_last = window.is_last && stretch.range.end == len;
            let symbols = &window.symbols[stretch.range.clone()];
            self.counted(&Chunk { symbols, is_last, ..*window }, &mut stretch, tolerance, out);
        }
        if self.effort == Effort::Thorough && self.stretches.len() > first + 1 {
            self.pack_whole(window, start, out);
        }
        self.stretches.truncate(first);
    }

    /// Packs a window whose chunks are `out[start..]` as one, if that is shorter. Cuts see only the
    /// counts, and may leave stretches too short to show what neighbours have in common.
    #[inline(never)]
    fn pack_whole(&mut self, window: &Chunk, start: usize, out: &mut Vec<u8>) {
        let (counts, rival) = (split::count_all(self.cpu, window.symbols), out.len());
        let packing = self.packer.choose((self.cpu, self.effort), window.symbols, &counts, 0.0);
        if let Some((reshape, _)) = packing.filter(|_| window.can_nest()) {
            self.reshaped(window, reshape, out);
            keep_shorter(out, start, rival);
        }
    }

    /// Codes a window as one chunk, if a sample of it shows how.
    #[inline(never)]
    fn sampled(&mut self, window: &Chunk, out: &mut Vec<u8>) -> Verdict {
        let len = window.symbols.len();
        // One symbol in 64, but enough to rank a few, and no more than shows noise.
        let sample = Histogram::sample(window.symbols, (len / 64).clamp(256, 4096));
        if self.effort == Effort::Quick && choice::is_noise(&sample) {
            stored(window, out);
        } else if sample.distinct() == 1 && is_run(window.symbols) {
            run(window, out);
        } else if let Some(reshape) =
            shape::choose(window.symbols, &sample).filter(|_| window.can_nest())
        {
            self.reshaped(window, reshape, out);
        } else {
            let is_hasty = window.savings > 0.0
                || self.effort == Effort::Quick
                    && self.packer.promises(self.cpu, window.symbols, &sample);
            return Verdict::Count { is_hasty };
        }
        Verdict::Coded
    }

    /// Codes one chunk whose symbols have been counted, exactly or not.
    fn counted(&mut self, chunk: &Chunk, stretch: &mut Stretch, tolerance: f32, out: &mut Vec<u8>) {
        let histogram = &stretch.histogram;
        if histogram.distinct() == 1 && is_run(chunk.symbols) {
            return run(chunk, out);
        }
        if !chunk.can_nest() {
            stretch.refine(self.cpu, chunk.symbols, 0.0);
            return self.coded(chunk, &stretch.histogram, out);
        }
        if let Some(reshape) = shape::choose(chunk.symbols, histogram) {
            return self.reshaped(chunk, reshape, out);
        }
        let len = chunk.symbols.len() as f32;
        if let Some((reshape, savings)) = self.packer.choose(
            (self.cpu, self.effort),
            chunk.symbols,
            histogram,
            chunk.savings * len,
        ) {
            return self.reshaped(&Chunk { savings: savings / len, ..*chunk }, reshape, out);
        }
        stretch.refine(self.cpu, chunk.symbols, tolerance);
        let Stretch { histogram, parts, .. } = stretch;
        let Some(rare) = choice::rare_symbols(histogram, *parts == 1, self.effort) else {
            return self.coded(chunk, histogram, out);
        };
        let marker = members(&rare).next().unwrap_or(0);
        members(&rare).for_each(|symbol| histogram[usize::from(symbol)] = 0);
        self.patched(chunk, (&rare, marker), out, |this, main, out| {
            histogram[usize::from(marker)] = main.patches.map_or(0, |(rare, _)| rare.len() as u32);
            this.coded(main, histogram, out)
        });
    }

    /// Codes one chunk with a forest, or stores it if that is no larger.
    #[inline(never)]
    fn coded(&mut self, chunk: &Chunk, histogram: &Histogram, out: &mut Vec<u8>) {
        let len = chunk.symbols.len();
        let limit = len as f32 - 2.0 - self.effort.price(len as f32 / LEAST_GAIN);
        let entropy = histogram.bits_with(self.cpu) / 8.0;
        if histogram.distinct() < 2 || entropy + 4.0 > limit {
            return stored(chunk, out);
        }
        let alphabet = choice::code(
            (histogram, entropy),
            (self.effort, chunk.savings > 0.0),
            self.is_huffman,
            &mut self.codes,
        );
        let code = &self.codes[0];
        let lane_sizes = if len < FEWEST_FOR_LANES { 0.0 } else { LANE_SIZES };
        // Placing is what a decoder does to validate, so no forest that it refuses is written.
        if code.bytes + lane_sizes > limit || self.placement.place(code.ladder()).is_err() {
            return stored(chunk, out);
        }
        self.table.compile(self.placement.layout(), &alphabet);
        if let Some((rare, marker)) = chunk.patches {
            let rare = set_of(rare);
            members(&rare).for_each(|symbol| self.table.alias(symbol, marker));
        }
        let Self { cpu, table, lanes, .. } = self;
        if len < FEWEST_FOR_LANES {
            chunk.put_header(kind::ONE_LANE, out);
            put_lanes(&code.stored, &table.encode::<1>(*cpu, chunk.symbols, lanes), out);
        } else {
            chunk.put_header(kind::EIGHT_LANES, out);
            put_lanes(&code.stored, &table.encode::<LANES>(*cpu, chunk.symbols, lanes), out);
        }
    }
}
