//! Writes a stream's chunks.

use alloc::vec::Vec;

use super::choice::{self, Code};
use super::reshape::{self, ByteSet};
use super::shape::{self, Reshape};
use super::split::{self, Stretch};
use super::{Effort, HAS_LENGTH, Histogram, MAX_CHUNK, MAX_NESTING, kind};
use crate::cpu::Cpu;
use crate::forest::Placement;
use crate::scratch::Scratch;
#[cfg(feature = "std")]
use crate::table::lanes::BookTables;
use crate::table::lanes::{EncodeTable, LANES, LARGEST, room_for_lanes};
use crate::wire::{put_varint, zigzag};

/// Below this many symbols, the sizes of eight lanes cost more than their speed is worth.
const FEWEST_FOR_LANES: usize = 2048;
/// About the bytes that those sizes take.
const LANE_SIZES: f32 = 12.0;
/// From this many symbols on, a sample is looked at before all are counted.
const FEWEST_TO_SAMPLE: usize = 4096;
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
    placement: Placement,
    table: EncodeTable,
    lanes: Scratch,
    /// A stack: the stretches of each window that is being coded.
    stretches: Vec<Stretch>,
    /// One for each level of nesting.
    buffers: [Scratch; MAX_NESTING],
    /// A window on its way to the caller's slice.
    pub(super) staged: Vec<u8>,
}

/// Symbols that will be one chunk, and where that chunk stands.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    symbols: &'a [u8],
    is_last: bool,
    nesting: usize,
    /// Values that an enclosing chunk has patched, and the marker that is to stand for them.
    patches: Option<(&'a [u8], u8)>,
}

impl<'a> Chunk<'a> {
    fn put_header(self, kind: u8, out: &mut Vec<u8>) {
        if self.is_last {
            out.push(kind);
        } else {
            out.push(kind | HAS_LENGTH);
            put_varint(out, self.symbols.len() as u64);
        }
    }

    /// The only chunk of a stream inside this one.
    fn nested(self, symbols: &'a [u8]) -> Self {
        Self { symbols, is_last: true, nesting: self.nesting + 1, patches: None }
    }

    /// Whether there is room for two more levels, which packing with patches takes.
    fn can_nest(self) -> bool {
        self.nesting + 2 <= MAX_NESTING
    }
}

/// Cuts a stream evenly into windows that a chunk can hold.
pub(super) fn stream_windows(stream: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    let count = stream.len().div_ceil(MAX_CHUNK).max(1);
    let windows = stream.chunks(stream.len().div_ceil(count).next_multiple_of(64).max(1));
    let lefts = (0..windows.len()).rev();
    windows.zip(lefts).map(|(symbols, left)| Chunk {
        symbols,
        is_last: left == 0,
        nesting: 0,
        patches: None,
    })
}

/// The most bytes that `len` symbols take in stored chunks.
pub(super) const fn stored_bound(len: usize) -> usize {
    len.saturating_add(4 * len.div_ceil(MAX_CHUNK))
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
        let (effort, placement, table, lanes, stretches, buffers, staged) = Default::default();
        let codes = [Code::new(), Code::new()];
        Self {
            effort,
            cpu,
            is_huffman: false,
            codes,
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
        stream_windows(symbols).for_each(|window| self.window(window, out));
    }

    /// Appends `symbols` as coded with a shared codebook, unless it lacks one of them.
    #[cfg(feature = "std")]
    pub(crate) fn encode_with(
        &mut self,
        book: &BookTables,
        symbols: &[u8],
        out: &mut Vec<u8>,
    ) -> bool {
        stream_windows(symbols).all(|window| {
            let mut is_known = true;
            let mut code = |this: &mut Self, main: Chunk, out: &mut Vec<u8>| {
                let rare = main.patches.map_or(&[][..], |(rare, _)| rare);
                is_known = !rare.iter().any(|&symbol| book.is_foreign[usize::from(symbol)]);
                main.put_header(kind::SHARED, out);
                put_lanes(
                    &[],
                    &book.encode.encode::<LANES>(this.cpu, main.symbols, &mut this.lanes),
                    out,
                );
            };
            match book.marker {
                Some(marker) => self.patched(window, (book.is_escaped, marker), out, code),
                None => code(self, window, out),
            }
            is_known
        })
    }

    /// Codes a window, but stores it after all if a misleading sample has made it grow.
    pub(super) fn bounded(&mut self, window: Chunk, out: &mut Vec<u8>) {
        let start = out.len();
        self.window(window, out);
        if out.len() - start > stored_bound(window.symbols.len()) {
            out.truncate(start);
            stored(window, out);
        }
    }

    /// Codes up to `MAX_CHUNK` symbols as one or more chunks. A sample is often enough to decide.
    fn window(&mut self, window: Chunk, out: &mut Vec<u8>) {
        let len = window.symbols.len();
        if len == 0 || len >= FEWEST_TO_SAMPLE && self.sampled(window, out) {
            return;
        }
        let first = self.stretches.len();
        split::cut(self.cpu, self.effort, window.symbols, &mut self.stretches);
        for at in first..self.stretches.len() {
            let Stretch { ref range, ref histogram, is_exact } = self.stretches[at];
            let is_last = window.is_last && range.end == len;
            let chunk = Chunk { symbols: &window.symbols[range.clone()], is_last, ..window };
            self.counted(chunk, &mut histogram.clone(), is_exact, out);
        }
        self.stretches.truncate(first);
    }

    /// Codes a window as one chunk if a sample of it shows how, and says whether it did.
    #[inline(never)]
    fn sampled(&mut self, window: Chunk, out: &mut Vec<u8>) -> bool {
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
            return false;
        }
        true
    }

    /// Codes one chunk whose symbols have been counted, exactly or not.
    fn counted(
        &mut self,
        chunk: Chunk,
        histogram: &mut Histogram,
        is_exact: bool,
        out: &mut Vec<u8>,
    ) {
        if histogram.distinct() == 1 && is_run(chunk.symbols) {
            return run(chunk, out);
        }
        if !chunk.can_nest() {
            histogram.fill(0);
            split::count(self.cpu, chunk.symbols, None, histogram);
            return self.coded(chunk, histogram, out);
        }
        if let Some(reshape) = shape::choose(chunk.symbols, histogram) {
            return self.reshaped(chunk, reshape, out);
        }
        let Some(rare) = choice::rare_symbols(histogram, is_exact, self.effort) else {
            return self.coded(chunk, histogram, out);
        };
        let marker = members(&rare).next().unwrap_or(0);
        members(&rare).for_each(|symbol| histogram[usize::from(symbol)] = 0);
        self.patched(chunk, (rare, marker), out, |this, main, out| {
            histogram[usize::from(marker)] = main.patches.map_or(0, |(rare, _)| rare.len() as u32);
            this.coded(main, histogram, out)
        });
    }

    /// Codes one chunk with a forest, or stores it if that is no larger.
    #[inline(never)]
    fn coded(&mut self, chunk: Chunk, histogram: &Histogram, out: &mut Vec<u8>) {
        let len = chunk.symbols.len();
        let limit = len as f32 - 2.0 - self.effort.price(len as f32 / LEAST_GAIN);
        if histogram.distinct() < 2 || histogram.bits() / 8.0 + 4.0 > limit {
            return stored(chunk, out);
        }
        let alphabet = choice::code(histogram, self.effort, self.is_huffman, &mut self.codes);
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
        let is_two_sided = code.ladder().scale.is_two_sided;
        if len < FEWEST_FOR_LANES && !is_two_sided {
            chunk.put_header(kind::ONE_LANE, out);
            put_lanes(&code.stored, &table.encode::<1>(*cpu, chunk.symbols, lanes), out);
        } else {
            chunk.put_header(if is_two_sided { kind::TWO_SIDED } else { kind::EIGHT_LANES }, out);
            put_lanes(&code.stored, &table.encode::<LANES>(*cpu, chunk.symbols, lanes), out);
        }
    }

    fn reshaped(&mut self, chunk: Chunk, reshape: Reshape, out: &mut Vec<u8>) {
        match reshape {
            Reshape::Sparse(dominant) => self.sparse(chunk, dominant, out),
            Reshape::Pack { alphabet, marker, are_others } => {
                let mut others = set_of(&alphabet).map(|is_member| !is_member);
                others[usize::from(marker)] = are_others;
                self.patched(chunk, (others, marker), out, |this, main, out| {
                    match alphabet.len() {
                        ..=4 => this.packed::<4>(main, kind::QUADS, &alphabet, out),
                        _ => this.packed::<2>(main, kind::PAIRS, &alphabet, out),
                    }
                });
            }
        }
    }

    /// Takes out the symbols of a set, and has `code_main` code the others.
    fn patched(
        &mut self,
        chunk: Chunk,
        (mut set, marker): (ByteSet, u8),
        out: &mut Vec<u8>,
        code_main: impl FnOnce(&mut Self, Chunk, &mut Vec<u8>),
    ) {
        self.with_buffer(chunk, chunk.symbols.len(), |this, rare| {
            let mut count = reshape::find_rare(this.cpu, chunk.symbols, &set, rare);
            if count == 0 {
                return code_main(this, Chunk { nesting: chunk.nesting + 1, ..chunk }, out);
            }
            // A marker that was to stand for itself must now be patched like the others.
            if !core::mem::replace(&mut set[usize::from(marker)], true) {
                count = reshape::find_rare(this.cpu, chunk.symbols, &set, rare);
            }
            chunk.put_header(kind::PATCHED, out);
            out.push(marker);
            put_varint(out, count as u64);
            this.window(chunk.nested(&rare[..count]), out);
            let patches = Some((&rare[..count], marker));
            code_main(this, Chunk { patches, ..chunk.nested(chunk.symbols) }, out);
        });
    }

    fn sparse(&mut self, chunk: Chunk, dominant: u8, out: &mut Vec<u8>) {
        let len = chunk.symbols.len();
        self.with_buffer(chunk, reshape::room(len), |this, buffer| {
            let (map, others) = buffer.split_at_mut(len.div_ceil(8));
            let count = reshape::split_sparse(this.cpu, chunk.symbols, dominant, map, others);
            chunk.put_header(kind::SPARSE, out);
            out.push(dominant);
            this.window(chunk.nested(map), out);
            this.window(chunk.nested(&others[..count]), out);
        });
    }

    fn packed<const PER_BYTE: usize>(
        &mut self,
        chunk: Chunk,
        kind: u8,
        alphabet: &[u8],
        out: &mut Vec<u8>,
    ) {
        self.with_buffer(chunk, chunk.symbols.len().div_ceil(PER_BYTE), |this, packed| {
            let marker = chunk.patches.and_then(|(_, marker)| alphabet.binary_search(&marker).ok());
            let other = marker.unwrap_or(0) as u8;
            reshape::pack::<PER_BYTE>(this.cpu, chunk.symbols, alphabet, other, packed);
            chunk.put_header(kind, out);
            out.push(alphabet.len() as u8);
            out.extend_from_slice(alphabet);
            this.window(chunk.nested(packed), out);
        });
    }

    /// Lends `work` the buffer of the chunk's level of nesting.
    fn with_buffer(&mut self, chunk: Chunk, len: usize, work: impl FnOnce(&mut Self, &mut [u8])) {
        let mut buffer = core::mem::take(&mut self.buffers[chunk.nesting]);
        work(self, buffer.get(len));
        self.buffers[chunk.nesting] = buffer;
    }
}

fn set_of(symbols: &[u8]) -> ByteSet {
    let mut set = [false; 256];
    symbols.iter().for_each(|&symbol| set[usize::from(symbol)] = true);
    set
}

fn members(set: &ByteSet) -> impl Iterator<Item = u8> {
    (0..=u8::MAX).filter(|&symbol| set[usize::from(symbol)])
}

fn is_run(symbols: &[u8]) -> bool {
    symbols[1..] == symbols[..symbols.len() - 1]
}

fn stored(chunk: Chunk, out: &mut Vec<u8>) {
    chunk.put_header(kind::STORED, out);
    match chunk.patches {
        None => out.extend_from_slice(chunk.symbols),
        Some((rare, marker)) => {
            let rare = set_of(rare);
            let marked = |&symbol: &u8| if rare[usize::from(symbol)] { marker } else { symbol };
            out.extend(chunk.symbols.iter().map(marked));
        }
    }
}

fn run(chunk: Chunk, out: &mut Vec<u8>) {
    chunk.put_header(kind::RUN, out);
    out.push(chunk.symbols[0]);
}

fn put_lanes(forest: &[u8], lanes: &[&[u8]], out: &mut Vec<u8>) {
    out.extend_from_slice(forest);
    put_varint(out, lanes[0].len() as u64);
    for pair in lanes.windows(2) {
        put_varint(out, zigzag(pair[1].len() as i64 - pair[0].len() as i64));
    }
    lanes.iter().for_each(|lane| out.extend_from_slice(lane));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_symbols_inside_a_patched_chunk_show_the_marker() {
        let chunk = Chunk { symbols: b"axbyc", is_last: true, nesting: 0, patches: None };
        let (set, mut out) =
            (core::array::from_fn(|symbol| symbol >= usize::from(b'w')), Vec::new());
        Encoder::default().patched(chunk, (set, b'w'), &mut out, |_, main, out| stored(main, out));
        let parts: [&[u8]; 4] =
            [&[kind::PATCHED, b'w', 2, kind::STORED], b"xy", &[kind::STORED], b"awbwc"];
        assert_eq!(out, parts.concat());
    }
}
