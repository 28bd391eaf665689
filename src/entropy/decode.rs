//! Reads a stream's chunks.

use super::classes::Classes;
use super::{HAS_LENGTH, MAX_CHUNK, MAX_NESTING, kind, reshape, widths};
use crate::cpu::{Cpu, run};
use crate::forest::Placement;
use crate::forest::ladder::Ladder;
use crate::scratch::Scratch;
use crate::table::lanes::{DecodeTable, LANES, LARGEST};
use crate::wire::{Damage, Reader, check_range, check_size, unzigzag};

/// Decompresses buffers, and keeps its tables and working memory from one to the next.
#[derive(Debug)]
pub struct Decoder {
    cpu: Cpu,
    ladder: Ladder,
    placement: Placement,
    table: DecodeTable,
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
        let (placement, buffers) = Default::default();
        Self {
            cpu,
            ladder: Ladder::with_room(LARGEST),
            placement,
            table: DecodeTable::default(),
            buffers,
        }
    }

    /// Takes all the memory that chunks of `len` symbols can need.
    pub(super) fn reserve(&mut self, len: usize) {
        self.placement.reserve(LARGEST);
        self.table.reserve();
        self.buffers.iter_mut().for_each(|buffer| _ = buffer.get(reshape::room(len)));
    }

    /// Takes one stream off `input`, and fills `symbols` with it.
    pub(crate) fn decode(&mut self, input: &mut Reader, symbols: &mut [u8]) -> Result<(), Damage> {
        self.decode_with(None, input, symbols)
    }

    /// The same for a stream that may use a shared codebook.
    pub(crate) fn decode_with(
        &mut self,
        shared: Option<&DecodeTable>,
        input: &mut Reader,
        symbols: &mut [u8],
    ) -> Result<(), Damage> {
        let Self { cpu, ladder, placement, table, buffers } = self;
        Streams { cpu: *cpu, ladder, placement, table, shared, input }.stream(symbols, buffers)
    }

    /// Takes the body of a chunk off `input`.
    pub(super) fn decode_chunk(
        &mut self,
        input: &mut Reader,
        kind: u8,
        chunk: &mut [u8],
    ) -> Result<(), Damage> {
        let Self { cpu, ladder, placement, table, buffers } = self;
        Streams { cpu: *cpu, ladder, placement, table, shared: None, input }
            .chunk(kind, chunk, buffers)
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
    /// The shared codebook's table, in a block that may use it.
    shared: Option<&'a DecodeTable>,
    input: &'a mut Reader<'input>,
}

impl Streams<'_, '_> {
    fn stream(&mut self, mut symbols: &mut [u8], buffers: &mut [Scratch]) -> Result<(), Damage> {
        while !symbols.is_empty() {
            let (kind, len) = chunk_header(self.input, symbols.len())?;
            let chunk;
            (chunk, symbols) = symbols.split_at_mut(len);
            self.chunk(kind, chunk, buffers)?;
        }
        Ok(())
    }

    fn chunk(&mut self, kind: u8, chunk: &mut [u8], buffers: &mut [Scratch]) -> Result<(), Damage> {
        match kind {
            kind::STORED => chunk.copy_from_slice(self.input.bytes("stored chunk", chunk.len())?),
            kind::RUN => chunk.fill(self.input.byte("run symbol")?),
            kind::ONE_LANE => self.coded::<1>(chunk)?,
            kind::EIGHT_LANES => self.coded::<LANES>(chunk)?,
            kind::SHARED => {
                let misplaced = Damage::Misplaced { what: "a chunk that needs a shared codebook" };
                lanes::<LANES>(self.cpu, self.shared.ok_or(misplaced)?, self.input, chunk)?
            }
            kind::PATCHED => self.patched(chunk, nest(buffers)?)?,
            kind::SPARSE => self.sparse(chunk, nest(buffers)?)?,
            kind::PAIRS => self.packed::<2>(chunk, nest(buffers)?)?,
            kind::QUADS => self.packed::<4>(chunk, nest(buffers)?)?,
            kind::CLASSES => self.classes(chunk, nest(buffers)?)?,
            tag => return Err(Damage::UnknownTag { field: "chunk kind", tag }),
        }
        Ok(())
    }

    #[inline(never)]
    fn coded<const N: usize>(&mut self, chunk: &mut [u8]) -> Result<(), Damage> {
        let alphabet = widths::read(self.input, self.ladder)?;
        self.placement
            .place(self.ladder)
            .map_err(|tree| Damage::UntiledTree { tree: tree as u8 })?;
        self.table.compile(self.placement.layout(), &alphabet);
        lanes::<N>(self.cpu, self.table, self.input, chunk)
    }

    fn patched(&mut self, chunk: &mut [u8], (buffer, inner): Nested) -> Result<(), Damage> {
        let marker = self.input.byte("marker")?;
        let rare = buffer.get(self.input.varint_in("patch count", 1..=chunk.len())?);
        self.stream(rare, inner)?;
        self.stream(chunk, inner)?;
        check_size("patch count", rare.len(), reshape::merge_rare(self.cpu, chunk, marker, rare))
    }

    fn sparse(&mut self, chunk: &mut [u8], (buffer, inner): Nested) -> Result<(), Damage> {
        let (len, map_len) = (chunk.len(), chunk.len().div_ceil(8));
        let dominant = self.input.byte("dominant symbol")?;
        let (map, others) = buffer.get(reshape::room(len)).split_at_mut(map_len);
        self.stream(map, inner)?;
        map[map_len - 1] &= u8::MAX >> (8 * map_len - len);
        let count = run!(self.cpu, || count_ones(map));
        self.stream(&mut others[..count], inner)?;
        reshape::merge_sparse(self.cpu, map, others, dominant, chunk);
        Ok(())
    }

    fn packed<const PER_BYTE: usize>(
        &mut self,
        chunk: &mut [u8],
        (buffer, inner): Nested,
    ) -> Result<(), Damage> {
        let size = self.input.varint_in("packed alphabet size", 1..=1 << (8 / PER_BYTE))?;
        let mut alphabet = [0; 16];
        alphabet[..size].copy_from_slice(self.input.bytes("packed alphabet", size)?);
        let packed = buffer.get(chunk.len().div_ceil(PER_BYTE));
        self.stream(packed, inner)?;
        reshape::unpack::<PER_BYTE>(self.cpu, packed, &alphabet, chunk);
        Ok(())
    }

    #[inline(never)]
    fn classes(&mut self, chunk: &mut [u8], (buffer, inner): Nested) -> Result<(), Damage> {
        let classes = Classes::read(self.input)?;
        let size = self.input.varint_in("raw size", 0..=chunk.len())?;
        // Reaching past the raw bits spares the last loads their padding. Using more is refused.
        let raw = self.input.rest();
        self.input.bytes("raw bits", size)?;
        let packed = buffer.get(chunk.len().div_ceil(classes.per_byte()));
        self.stream(packed, inner)?;
        let used = match classes.per_byte() {
            4 => reshape::merge_classes::<4>(self.cpu, packed, raw, &classes, chunk),
            _ => reshape::merge_classes::<2>(self.cpu, packed, raw, &classes, chunk),
        };
        check_size("raw size", size, used.div_ceil(8))
    }
}

/// Takes the sizes of `N` lanes off `input`, and then the lanes.
fn lanes<const N: usize>(
    cpu: Cpu,
    table: &DecodeTable,
    input: &mut Reader,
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
    let lanes = input.rest();
    input.bytes("lanes", sizes.iter().sum())?;
    table.decode(cpu, lanes, sizes, chunk)
}

/// The buffer for a reshaping chunk, and those for the chunks inside it.
type Nested<'a> = (&'a mut Scratch, &'a mut [Scratch]);

fn nest(buffers: &mut [Scratch]) -> Result<Nested<'_>, Damage> {
    let max = MAX_NESTING as u64;
    let too_deep = Damage::OutOfRange { field: "chunk nesting", value: max + 1, min: 0, max };
    buffers.split_first_mut().ok_or(too_deep)
}

#[inline(always)]
fn count_ones(bytes: &[u8]) -> usize {
    let (words, tail) = bytes.as_chunks();
    let in_words: u32 = words.iter().map(|&word| u64::from_ne_bytes(word).count_ones()).sum();
    (in_words + tail.iter().map(|byte| byte.count_ones()).sum::<u32>()) as usize
}
