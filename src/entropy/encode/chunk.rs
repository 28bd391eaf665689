//! A chunk on its way out, and the writers of its plainer parts.

use alloc::vec::Vec;

use crate::entropy::reshape::ByteSet;
use crate::entropy::{HAS_LENGTH, MAX_CHUNK, MAX_NESTING, kind};
use crate::wire::{put_varint, zigzag};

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
}

impl<'a> Chunk<'a> {
    pub fn put_header(self, kind: u8, out: &mut Vec<u8>) {
        if self.is_last {
            out.push(kind);
        } else {
            out.push(kind | HAS_LENGTH);
            put_varint(out, self.symbols.len() as u64);
        }
    }

    /// The only chunk of a stream inside this one.
    pub fn nested(self, symbols: &'a [u8]) -> Self {
        Self { symbols, is_last: true, nesting: self.nesting + 1, patches: None, ..self }
    }

    /// Whether there is room for two more levels, which packing with patches takes.
    pub fn can_nest(self) -> bool {
        self.nesting + 2 <= MAX_NESTING
    }
}

/// Cuts a stream evenly into windows that a chunk can hold.
pub fn stream_windows(stream: &[u8]) -> impl Iterator<Item = Chunk<'_>> {
    let count = stream.len().div_ceil(MAX_CHUNK).max(1);
    let windows = stream.chunks(stream.len().div_ceil(count).next_multiple_of(64).max(1));
    let lefts = (0..windows.len()).rev();
    windows.zip(lefts).map(|(symbols, left)| Chunk {
        symbols,
        is_last: left == 0,
        nesting: 0,
        savings: 0.0,
        patches: None,
    })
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
    symbols[1..] == symbols[..symbols.len() - 1]
}

pub fn stored(chunk: Chunk, out: &mut Vec<u8>) {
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

pub fn run(chunk: Chunk, out: &mut Vec<u8>) {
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
