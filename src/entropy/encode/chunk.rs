//! A chunk on its way out, and the writers of its plainer parts.

use alloc::vec::Vec;

use crate::entropy::reshape::ByteSet;
use crate::entropy::{HAS_LENGTH, MAX_CHUNK, MAX_NESTING, Preset, kind};
use crate::wire::{put_varint, zigzag};

/// Fewer patches of a preset's forest are stored: a forest of their own would take long, for little.
const FEWEST_PATCHES_TO_CODE: usize = 1024;

/// Symbols that will be one chunk, and where that chunk stands.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub symbols: &'a [u8],
    pub is_last: bool,
    pub nesting: usize,
    /// The bytes a symbol that enclosing chunks expect to save by packing.
    pub savings: f32,
    /// Values that an enclosing chunk has patched, and the marker that is to stand for them.
    pub patches: Option<(&'a [u8], u8)>,
    /// How to code it, if a codebook has chosen that.
    pub preset: Option<&'a Preset>,
}

impl<'a> Chunk<'a> {
    pub fn put_header(&self, kind: u8, out: &mut Vec<u8>) {
        if self.is_last {
            out.push(kind);
        } else {
            out.push(kind | HAS_LENGTH);
            put_varint(out, self.symbols.len() as u64);
        }
    }

    /// Writes the header of a chunk of `kind`, and has `put` add what was chosen for it. A preset
    /// stands for both.
    pub fn put_choices(&self, kind: u8, out: &mut Vec<u8>, put: impl FnOnce(&mut Vec<u8>)) {
        self.put_header(if self.preset.is_some() { kind::PRESET } else { kind }, out);
        if self.preset.is_none() {
            put(out);
        }
    }

    /// The stream that is the first (0) or second (1) inside this chunk.
    pub fn nested(&self, number: usize, symbols: &'a [u8]) -> Self {
        self.inside(symbols, self.preset.and_then(|preset| preset.inner().nth(number)))
    }

    /// The stream of this chunk's patches.
    pub fn patches(&self, symbols: &'a [u8]) -> Self {
        let are_stored =
            matches!(self.preset, Some(Preset::Lanes(_))) && symbols.len() < FEWEST_PATCHES_TO_CODE;
        self.inside(symbols, are_stored.then_some(&Preset::Stored))
    }

    fn inside(&self, symbols: &'a [u8], preset: Option<&'a Preset>) -> Self {
        Self { symbols, is_last: true, nesting: self.nesting + 1, patches: None, preset, ..*self }
    }

    /// Cuts it into chunks of `len` symbols.
    pub fn cut(self, len: usize) -> impl Iterator<Item = Self> {
        let mut rest = self.symbols;
        core::iter::from_fn(move || {
            let symbols = rest.split_off(..len.min(rest.len())).filter(|it| !it.is_empty())?;
            Some(Self { symbols, is_last: self.is_last && rest.is_empty(), ..self })
        })
    }

    /// Whether there is room for two more levels, which packing with patches takes.
    pub fn can_nest(&self) -> bool {
        self.nesting + 2 <= MAX_NESTING
    }
}

/// Cuts a stream evenly into windows that a chunk can hold.
pub fn stream_windows<'a>(
    symbols: &'a [u8],
    preset: Option<&'a Preset>,
) -> impl Iterator<Item = Chunk<'a>> {
    let count = symbols.len().div_ceil(MAX_CHUNK).max(1);
    Chunk { symbols, is_last: true, nesting: 0, savings: 0.0, patches: None, preset }
        .cut(symbols.len().div_ceil(count).next_multiple_of(64))
}

/// The most bytes that `len` symbols take in stored chunks.
pub const fn stored_bound(len: usize) -> usize {
    len.saturating_add(4 * len.div_ceil(MAX_CHUNK))
}

pub fn set_of(symbols: &[u8]) -> ByteSet {
    let mut set = [false; 256];
    symbols.iter().for_each(|&symbol| set[usize::from(symbol)] = true);
    set
}

pub fn members(set: &ByteSet) -> impl Iterator<Item = u8> {
    (0..=u8::MAX).filter(|&symbol| set[usize::from(symbol)])
}

pub fn is_run(symbols: &[u8]) -> bool {
    // Most are told from a run by their first word, which spares them a call.
    symbols.first_chunk().is_none_or(|&word| word == [symbols[0]; 8])
        && symbols[1..] == symbols[..symbols.len() - 1]
}

pub fn stored(chunk: &Chunk, out: &mut Vec<u8>) {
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

pub fn run(chunk: &Chunk, out: &mut Vec<u8>) {
    chunk.put_header(kind::RUN, out);
    out.push(chunk.symbols[0]);
}

pub fn put_lanes(forest: &[u8], lanes: &[&[u8]], out: &mut Vec<u8>) {
    out.extend_from_slice(forest);
    put_varint(out, lanes[0].len() as u64);
    for pair in lanes.windows(2) {
        put_varint(out, zigzag(pair[1].len() as i64 - pair[0].len() as i64));
    }
    lanes.iter().for_each(|lane| out.extend_from_slice(lane));
}
