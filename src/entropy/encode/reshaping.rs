//! Writes the chunks that hold streams of their own.

use alloc::vec::Vec;

use super::Encoder;
use super::chunk::{Chunk, set_of};
use crate::entropy::classes::Classes;
use crate::entropy::kind;
use crate::entropy::reshape::{self, ByteSet};
use crate::entropy::shape::Reshape;
use crate::wire::{put_sized, put_varint};

impl Encoder {
    pub(super) fn reshaped(&mut self, chunk: Chunk, reshape: Reshape, out: &mut Vec<u8>) {
        match reshape {
            Reshape::Sparse(dominant) => self.sparse(chunk, dominant, out),
            Reshape::Classes(classes) => self.classes(chunk, &classes, out),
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
    pub(super) fn patched(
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

    fn classes(&mut self, chunk: Chunk, classes: &Classes, out: &mut Vec<u8>) {
        let (symbols, per_byte) = (chunk.symbols, classes.per_byte());
        self.with_buffer(chunk, symbols.len().div_ceil(per_byte), |this, packed| {
            let raw = this.lanes.get(symbols.len() + reshape::SLACK);
            let size = match per_byte {
                4 => reshape::split_classes::<4>(this.cpu, symbols, classes, packed, raw),
                _ => reshape::split_classes::<2>(this.cpu, symbols, classes, packed, raw),
            };
            chunk.put_header(kind::CLASSES, out);
            classes.write(out);
            put_sized(out, &raw[..size]);
            let savings = chunk.savings * per_byte as f32;
            this.window(Chunk { savings, ..chunk.nested(packed) }, out);
        });
    }

    /// Lends `work` the buffer of the chunk's level of nesting.
    fn with_buffer(&mut self, chunk: Chunk, len: usize, work: impl FnOnce(&mut Self, &mut [u8])) {
        let mut buffer = core::mem::take(&mut self.buffers[chunk.nesting]);
        work(self, buffer.get(len));
        self.buffers[chunk.nesting] = buffer;
    }
}

#[cfg(test)]
mod tests {
    use super::super::chunk::stored;
    use super::*;

    #[test]
    fn stored_symbols_inside_a_patched_chunk_show_the_marker() {
        let chunk =
            Chunk { symbols: b"axbyc", is_last: true, nesting: 0, savings: 0.0, patches: None };
        let (set, mut out) =
            (core::array::from_fn(|symbol| symbol >= usize::from(b'w')), Vec::new());
        Encoder::default().patched(chunk, (set, b'w'), &mut out, |_, main, out| stored(main, out));
        let parts: [&[u8]; 4] =
            [&[kind::PATCHED, b'w', 2, kind::STORED], b"xy", &[kind::STORED], b"awbwc"];
        assert_eq!(out, parts.concat());
    }
}
