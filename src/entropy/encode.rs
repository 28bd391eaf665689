//! Writes a stream's chunks.

use super::choice::{self, Reshape};
use super::{HAS_LENGTH, Histogram, MAX_CHUNK, MAX_NESTING, kind, split};
use crate::cpu::Cpu;
use crate::forest::ladder::Placement;
use crate::scratch::Scratch;
use crate::table::ladder::{EncodeTable, LANES};
use crate::table::reshape::{self, ByteSet, SLACK};
use crate::wire::{put_varint, zigzag};

/// Below this many symbols, the sizes of eight lanes cost more than their speed is worth.
const FEWEST_FOR_LANES: usize = 2048;

/// How the encoder weighs time against size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Effort {
    /// Builds another codebook or tree only if the bytes saved are worth the time.
    #[default]
    Quick,
    /// Takes every byte that it can find.
    Thorough,
}

impl Effort {
    /// What some time, given in bytes, counts for.
    pub(super) fn price(self, bytes: f32) -> f32 {
        if self == Self::Quick { bytes } else { 0.0 }
    }

    pub(super) fn shortest_stretch(self) -> usize {
        if self == Self::Quick { 16 << 10 } else { 256 }
    }
}

/// Codes symbol streams, and keeps its buffers from one to the next.
#[derive(Debug)]
pub struct Encoder {
    /// Applies to the streams to come.
    pub effort: Effort,
    cpu: Cpu,
    placement: Placement,
    table: EncodeTable,
    /// One for each level of nesting.
    buffers: [Scratch; MAX_NESTING],
}

/// Symbols that will be one chunk, and where that chunk stands.
#[derive(Clone, Copy)]
struct Chunk<'a> {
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

impl Default for Encoder {
    fn default() -> Self {
        Self::new(Cpu::detect())
    }
}

impl Encoder {
    /// An encoder that uses the kernels for `cpu`. They all write the same bytes.
    pub fn new(cpu: Cpu) -> Self {
        Self {
            effort: Effort::default(),
            cpu,
            placement: Placement::default(),
            table: EncodeTable::new(cpu),
            buffers: Default::default(),
        }
    }

    /// Appends `symbols` to `out`. The decoder must learn their count by other means.
    pub fn encode(&mut self, symbols: &[u8], out: &mut Vec<u8>) {
        let windows = symbols.len().div_ceil(MAX_CHUNK).max(1);
        let window_len = symbols.len().div_ceil(windows).next_multiple_of(64).max(1);
        let mut windows = symbols.chunks(window_len).peekable();
        while let Some(symbols) = windows.next() {
            let is_last = windows.peek().is_none();
            self.window(Chunk { symbols, is_last, nesting: 0, patches: None }, out);
        }
    }

    /// Codes up to `MAX_CHUNK` symbols as one or more chunks. A sample is often enough to decide.
    fn window(&mut self, window: Chunk, out: &mut Vec<u8>) {
        let len = window.symbols.len();
        if len >= 4096 {
            let sample = Histogram::sample(window.symbols, (len / 64).clamp(256, 4096));
            if self.effort == Effort::Quick && choice::is_noise(&sample) {
                return stored(window, out);
            }
            if sample.distinct() == 1 && is_run(window.symbols) {
                return run(window, out);
            }
            if let Some(reshape) = choice::reshape(&sample, len).filter(|_| window.can_nest()) {
                return self.reshaped(window, reshape, out);
            }
        }
        if len > 0 {
            for stretch in split::stretches(self.cpu, self.effort, window.symbols) {
                let is_last = window.is_last && stretch.range.end == len;
                let chunk = Chunk { symbols: &window.symbols[stretch.range], is_last, ..window };
                self.counted(chunk, stretch.histogram, stretch.is_exact, out);
            }
        }
    }

    /// Codes one chunk whose symbols have been counted, exactly or not.
    fn counted(
        &mut self,
        chunk: Chunk,
        mut histogram: Histogram,
        is_exact: bool,
        out: &mut Vec<u8>,
    ) {
        if histogram.distinct() == 1 && is_run(chunk.symbols) {
            return run(chunk, out);
        }
        if !chunk.can_nest() {
            return self.coded(chunk, &Histogram::of(chunk.symbols), out);
        }
        if let Some(reshape) = choice::reshape(&histogram, chunk.symbols.len()) {
            return self.reshaped(chunk, reshape, out);
        }
        let Some(rare) = choice::rare_symbols(&histogram, is_exact, self.effort) else {
            return self.coded(chunk, &histogram, out);
        };
        let members = || (0..=u8::MAX).filter(|&symbol| rare[usize::from(symbol)]);
        let marker = members().next().unwrap_or(0);
        members().for_each(|symbol| histogram[usize::from(symbol)] = 0);
        self.patched(chunk, (rare, marker), out, |this, main, out| {
            histogram[usize::from(marker)] = main.patches.map_or(0, |(rare, _)| rare.len() as u32);
            this.coded(main, &histogram, out)
        });
    }

    /// Codes one chunk with a forest, or stores it if that is no larger.
    fn coded(&mut self, chunk: Chunk, histogram: &Histogram, out: &mut Vec<u8>) {
        let len = chunk.symbols.len();
        // Stored symbols decode ten times as fast, so a forest must gain more than a trifle.
        let limit = len as f32 - 2.0 - self.effort.price(len as f32 / 1024.0);
        if histogram.distinct() < 2 || histogram.bits() / 8.0 + 4.0 > limit {
            return stored(chunk, out);
        }
        let code = choice::code(histogram, self.effort);
        let lane_sizes = if len < FEWEST_FOR_LANES { 0.0 } else { 12.0 };
        // Placing is what a decoder does to validate, so no codebook that it refuses is written.
        if code.bytes + lane_sizes > limit || self.placement.place(&code.ladder).is_err() {
            return stored(chunk, out);
        }
        self.table.compile(&self.placement, &code.alphabet);
        if let Some((rare, marker)) = chunk.patches {
            Histogram::of(rare)
                .alphabet()
                .into_iter()
                .for_each(|symbol| self.table.alias(symbol, marker));
        }
        if len < FEWEST_FOR_LANES {
            chunk.put_header(kind::ONE_LANE, out);
            put_lanes(&code.codebook, &self.table.encode::<1>(chunk.symbols), out);
        } else {
            chunk.put_header(kind::EIGHT_LANES, out);
            put_lanes(&code.codebook, &self.table.encode::<LANES>(chunk.symbols), out);
        }
    }

    fn reshaped(&mut self, chunk: Chunk, reshape: Reshape, out: &mut Vec<u8>) {
        match reshape {
            Reshape::Sparse(dominant) => self.sparse(chunk, dominant, out),
            Reshape::Pack { alphabet, marker } => {
                let mut others = [true; 256];
                alphabet.iter().for_each(|&symbol| others[usize::from(symbol)] = false);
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
            if !std::mem::replace(&mut set[usize::from(marker)], true) {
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
        self.with_buffer(chunk, len.div_ceil(8) + len + SLACK, |this, buffer| {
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
        let mut buffer = std::mem::take(&mut self.buffers[chunk.nesting]);
        work(self, buffer.get(len));
        self.buffers[chunk.nesting] = buffer;
    }
}

fn is_run(symbols: &[u8]) -> bool {
    symbols[1..] == symbols[..symbols.len() - 1]
}

fn stored(chunk: Chunk, out: &mut Vec<u8>) {
    chunk.put_header(kind::STORED, out);
    match chunk.patches {
        None => out.extend_from_slice(chunk.symbols),
        Some((rare, marker)) => {
            let rare = Histogram::of(rare);
            let marked = |&symbol: &u8| if rare[usize::from(symbol)] > 0 { marker } else { symbol };
            out.extend(chunk.symbols.iter().map(marked));
        }
    }
}

fn run(chunk: Chunk, out: &mut Vec<u8>) {
    chunk.put_header(kind::RUN, out);
    out.push(chunk.symbols[0]);
}

fn put_lanes(codebook: &[u8], lanes: &[&[u8]], out: &mut Vec<u8>) {
    out.extend_from_slice(codebook);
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
            (std::array::from_fn(|symbol| symbol >= usize::from(b'w')), Vec::new());
        Encoder::default().patched(chunk, (set, b'w'), &mut out, |_, main, out| stored(main, out));
        let parts: [&[u8]; 4] =
            [&[kind::PATCHED, b'w', 2, kind::STORED], b"xy", &[kind::STORED], b"awbwc"];
        assert_eq!(out, parts.concat());
    }
}
