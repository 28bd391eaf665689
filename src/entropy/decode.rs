//! Reads a stream's chunks.

use alloc::vec::Vec;

use super::classes::Classes;
use super::{HAS_LENGTH, MAX_CHUNK, MAX_NESTING, Preset, kind, reshape, widths};
use crate::cpu::{Cpu, run};
use crate::forest::Placement;
use crate::forest::ladder::Ladder;
use crate::scratch::Scratch;
use crate::table::lanes::{DecodeTable, LANES, LANES_REACH, LARGEST};
use crate::wire::{Damage, Reader, check_range, check_size, unzigzag};

/// The last rounds before the input's end are slow, so input up to this size is copied and padded.
const MOST_TO_PAD: usize = 8 << 10;

/// Decompresses buffers, and keeps its tables and working memory from one to the next.
#[derive(Debug)]
pub struct Decoder {
    cpu: Cpu,
    ladder: Ladder,
    placement: Placement,
    table: DecodeTable,
    padded: Vec<u8>,
    buffers: [Scratch; MAX_NESTING],
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder {
    /// A decoder with the best kernels for this processor.
    pub fn new() -> Self {
        Self::with_cpu(Cpu::detect())
    }

    /// A decoder that uses the kernels for `cpu`.
    #[doc(hidden)]
    pub fn with_cpu(cpu: Cpu) -> Self {
        let (placement, padded, buffers) = Default::default();
        Self {
            cpu,
            ladder: Ladder::with_room(LARGEST),
            placement,
            table: DecodeTable::default(),
            padded,
            buffers,
        }
    }

    /// Takes all the memory that chunks of `len` symbols can need.
    pub(super) fn reserve(&mut self, len: usize) {
        self.placement.reserve(LARGEST);
        self.table.reserve();
        self.padded.clear();
        self.padded.reserve(MOST_TO_PAD + LANES_REACH);
        self.buffers.iter_mut().for_each(|buffer| _ = buffer.get(reshape::room(len)));
    }

    /// Takes one stream off `input`, and fills `symbols` with it.
    pub(crate) fn decode(&mut self, input: &mut Reader, symbols: &mut [u8]) -> Result<(), Damage> {
        self.decode_with(None, input, symbols)
    }

    /// The same for a stream that may use a codebook's preset.
    pub(crate) fn decode_with(
        &mut self,
        preset: Option<&Preset>,
        input: &mut Reader,
        symbols: &mut [u8],
    ) -> Result<(), Damage> {
        let Self { cpu, ladder, placement, table, padded, buffers } = self;
        Streams { cpu: *cpu, ladder, placement, table, padded, input }
            .stream(symbols, preset, buffers)
    }

    /// Takes the body of a chunk off `input`.
    pub(super) fn decode_chunk(
        &mut self,
        input: &mut Reader,
        kind: u8,
        chunk: &mut [u8],
    ) -> Result<(), Damage> {
        let Self { cpu, ladder, placement, table, padded, buffers } = self;
        Streams { cpu: *cpu, ladder, placement, table, padded, input }
            .chunk(kind, chunk, None, buffers)
    }
}

/// The kind and length of the next chunk of a stream that lacks `lacking` symbols.
pub(super) fn chunk_header(input: &mut Reader, lacking: usize) -> Result<(u8, usize), Damage> {
    let tag = input.byte("chunk tag")?;
    let len = if tag & HAS_LENGTH == 0 { lacking as u64 } else { input.varint("chunk length")? };
    Ok((tag & !HAS_LENGTH, check_range("chunk length", len, 1..=lacking.min(MAX_CHUNK))?))
}

/// A decoder at work. Its methods take a buffer for each level of nesting still allowed.
struct Streams<'a, 'input> {
    cpu: Cpu,
    ladder: &'a mut Ladder,
    placement: &'a mut Placement,
    table: &'a mut DecodeTable,
    padded: &'a mut Vec<u8>,
    input: &'a mut Reader<'input>,
}

/// What the streams inside a reshaping chunk are decoded with.
struct Nested<'a> {
    /// For the chunk itself, and for those inside it.
    buffer: &'a mut Scratch,
    deeper: &'a mut [Scratch],
    /// For its first stream, and for its second.
    presets: [Option<&'a Preset>; 2],
}

impl<'a> Nested<'a> {
    fn new(buffers: &'a mut [Scratch], presets: [Option<&'a Preset>; 2]) -> Result<Self, Damage> {
        let max = MAX_NESTING as u64;
        let too_deep = Damage::OutOfRange { field: "chunk nesting", value: max + 1, min: 0, max };
        let (buffer, deeper) = buffers.split_first_mut().ok_or(too_deep)?;
        Ok(Self { buffer, deeper, presets })
    }
}

impl Streams<'_, '_> {
    fn stream(
        &mut self,
        mut symbols: &mut [u8],
        preset: Option<&Preset>,
        buffers: &mut [Scratch],
    ) -> Result<(), Damage> {
        while !symbols.is_empty() {
            let (kind, len) = chunk_header(self.input, symbols.len())?;
            let chunk;
            (chunk, symbols) = symbols.split_at_mut(len);
            self.chunk(kind, chunk, preset, buffers)?;
        }
        Ok(())
    }

    fn chunk(
        &mut self,
        kind: u8,
        chunk: &mut [u8],
        preset: Option<&Preset>,
        buffers: &mut [Scratch],
    ) -> Result<(), Damage> {
        let misplaced = Damage::Misplaced { what: "a chunk that needs a shared codebook" };
        match kind {
            kind::STORED => self.stored(chunk),
            kind::RUN => self.input.byte("run symbol").map(|symbol| chunk.fill(symbol)),
            kind::ONE_LANE => self.coded::<1>(chunk),
            kind::EIGHT_LANES => self.coded::<LANES>(chunk),
            kind::PRESET => self.preset(chunk, preset.ok_or(misplaced)?, buffers),
            kind::PATCHED => self.patched(chunk, Nested::new(buffers, [preset; 2])?),
            kind::SPARSE | kind::PAIRS | kind::QUADS | kind::CLASSES => {
                self.reshaped(kind, chunk, Nested::new(buffers, [preset; 2])?)
            }
            tag => Err(Damage::UnknownTag { field: "chunk kind", tag }),
        }
    }

    /// Decodes a chunk by the choices that a codebook holds.
    fn preset(
        &mut self,
        chunk: &mut [u8],
        preset: &Preset,
        buffers: &mut [Scratch],
    ) -> Result<(), Damage> {
        let mut inner = preset.inner();
        let nested = Nested::new(buffers, [inner.next(), inner.next()]);
        match preset {
            Preset::Stored => self.stored(chunk),
            Preset::Lanes(tables) => {
                lanes::<LANES>(self.cpu, &tables.decode, self.input, self.padded, chunk)
            }
            Preset::Sparse { dominant, .. } => self.sparse(chunk, *dominant, nested?),
            Preset::Packed { places, .. } => {
                self.packed(chunk, places.per_byte(), &places.symbols, nested?)
            }
            Preset::Classes { classes, .. } => self.classes(chunk, &classes.0, nested?),
        }
    }

    /// Decodes a reshaping chunk by the choices that it starts with.
    #[inline(never)]
    fn reshaped(&mut self, kind: u8, chunk: &mut [u8], nested: Nested) -> Result<(), Damage> {
        match kind {
            kind::SPARSE => {
                let dominant = self.input.byte("dominant symbol")?;
                self.sparse(chunk, dominant, nested)
            }
            kind::CLASSES => {
                let classes = Classes::read(self.input)?;
                self.classes(chunk, &classes, nested)
            }
            _ => {
                let (per_byte, mut alphabet) = (if kind == kind::QUADS { 4 } else { 2 }, [0; 16]);
                let size = self.input.varint_in("packed alphabet size", 1..=1 << (8 / per_byte))?;
                alphabet[..size].copy_from_slice(self.input.bytes("packed alphabet", size)?);
                self.packed(chunk, per_byte, &alphabet, nested)
            }
        }
    }

    fn stored(&mut self, chunk: &mut [u8]) -> Result<(), Damage> {
        self.input.bytes("stored chunk", chunk.len()).map(|symbols| chunk.copy_from_slice(symbols))
    }

    #[inline(never)]
    fn coded<const N: usize>(&mut self, chunk: &mut [u8]) -> Result<(), Damage> {
        let alphabet = widths::read(self.input, self.ladder)?;
        self.placement
            .place(self.ladder)
            .map_err(|tree| Damage::UntiledTree { tree: tree as u8 })?;
        self.table.compile(self.placement.layout(), &alphabet);
        lanes::<N>(self.cpu, self.table, self.input, self.padded, chunk)
    }

    fn patched(&mut self, chunk: &mut [u8], nested: Nested) -> Result<(), Damage> {
        let Nested { buffer, deeper, presets } = nested;
        let marker = self.input.byte("marker")?;
        let rare = buffer.get(self.input.varint_in("patch count", 1..=chunk.len())?);
        self.stream(rare, presets[0], deeper)?;
        self.stream(chunk, presets[1], deeper)?;
        check_size("patch count", rare.len(), reshape::merge_rare(self.cpu, chunk, marker, rare))
    }

    fn sparse(&mut self, chunk: &mut [u8], dominant: u8, nested: Nested) -> Result<(), Damage> {
        let Nested { buffer, deeper, presets } = nested;
        let (len, map_len) = (chunk.len(), chunk.len().div_ceil(8));
        let (map, others) = buffer.get(reshape::room(len)).split_at_mut(map_len);
        self.stream(map, presets[0], deeper)?;
        map[map_len - 1] &= u8::MAX >> (8 * map_len - len);
        let count = run!(self.cpu, || count_ones(map));
        self.stream(&mut others[..count], presets[1], deeper)?;
        reshape::merge_sparse(self.cpu, map, others, dominant, chunk);
        Ok(())
    }

    fn packed(
        &mut self,
        chunk: &mut [u8],
        per_byte: usize,
        alphabet: &[u8; 16],
        nested: Nested,
    ) -> Result<(), Damage> {
        let packed = nested.buffer.get(chunk.len().div_ceil(per_byte));
        self.stream(packed, nested.presets[0], nested.deeper)?;
        reshape::unpack(self.cpu, packed, per_byte, alphabet, chunk);
        Ok(())
    }

    fn classes(
        &mut self,
        chunk: &mut [u8],
        classes: &Classes,
        nested: Nested,
    ) -> Result<(), Damage> {
        let size = self.input.varint_in("raw size", 0..=chunk.len())?;
        // Reaching past the raw bits spares the last loads their padding. Using more is refused.
        let raw = self.input.rest();
        self.input.bytes("raw bits", size)?;
        let packed = nested.buffer.get(chunk.len().div_ceil(classes.per_byte()));
        self.stream(packed, nested.presets[0], nested.deeper)?;
        let used = reshape::merge_classes(self.cpu, packed, raw, classes, chunk);
        check_size("raw size", size, used.div_ceil(8))
    }
}

/// Takes the sizes of `N` lanes off `input`, and then the lanes.
fn lanes<const N: usize>(
    cpu: Cpu,
    table: &DecodeTable,
    input: &mut Reader,
    padded: &mut Vec<u8>,
    chunk: &mut [u8],
) -> Result<(), Damage> {
    let mut sizes = [0; N];
    for lane in 0..N {
        let field = input.varint("lane size")?;
        let size = match lane {
            0 => field,
            _ => (sizes[lane - 1] as u64)
                .checked_add_signed(unzigzag(field))
                .ok_or(Damage::MalformedNumber { field: "lane size" })?,
        };
        sizes[lane] = check_range("lane size", size, 0..=2 * MAX_CHUNK)?;
    }
    let mut lanes = input.rest();
    input.bytes("lanes", sizes.iter().sum())?;
    if N == LANES && input.rest().len() < LANES_REACH && lanes.len() <= MOST_TO_PAD {
        padded.clear();
        padded.extend_from_slice(lanes);
        padded.resize(lanes.len() + LANES_REACH, 0);
        lanes = padded;
    }
    table.decode(cpu, lanes, sizes, chunk)
}

#[inline(always)]
fn count_ones(bytes: &[u8]) -> usize {
    let (words, tail) = bytes.as_chunks();
    let in_words: u32 = words.iter().map(|&word| u64::from_ne_bytes(word).count_ones()).sum();
    (in_words + tail.iter().map(|byte| byte.count_ones()).sum::<u32>()) as usize
}
