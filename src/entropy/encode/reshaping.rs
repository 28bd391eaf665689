//! Writes the chunks that hold streams of their own.

use alloc::vec::Vec;

use super::Encoder;
use super::chunk::Chunk;
use crate::entropy::classes::{Classes, Codes};
use crate::entropy::kind;
use crate::entropy::places::Places;
use crate::entropy::reshape::{self, ByteSet};
use crate::entropy::shape::Reshape;
use crate::wire::{put_sized, put_varint};

impl Encoder {
    pub(super) fn reshaped(&mut self, chunk: &Chunk, reshape: Reshape, out: &mut Vec<u8>) {
        match reshape {
            Reshape::Sparse(dominant) => self.sparse(chunk, dominant, out),
            Reshape::Classes(classes) => self.classes(chunk, &classes, &classes.codes(), out),
            Reshape::Pack { alphabet, marker, are_others } => {
                let mut places = Places::new(&alphabet, marker);
                places.others[usize::from(marker)] = are_others;
                self.packed(chunk, &places, out);
            }
        }
    }

    /// Takes out the symbols of a set, and has `code_main` code the others.
    pub(super) fn patched(
        &mut self,
        chunk: &Chunk,
        (set, marker): (&ByteSet, u8),
        out: &mut Vec<u8>,
        code_main: impl FnOnce(&mut Self, &Chunk, &mut Vec<u8>),
    ) {
        self.with_buffer(chunk, chunk.symbols.len(), |this, rare| {
            let mut count = reshape::find_rare(this.cpu, chunk.symbols, set, rare);
            let main = Chunk { nesting: chunk.nesting + 1, ..*chunk };
            if count == 0 {
                return code_main(this, &main, out);
            }
            // A marker that was to stand for itself must now be patched like the others.
            if !set[usize::from(marker)] {
                let mut set = *set;
                set[usize::from(marker)] = true;
                count = reshape::find_rare(this.cpu, chunk.symbols, &set, rare);
            }
            chunk.put_header(kind::PATCHED, out);
            out.push(marker);
            put_varint(out, count as u64);
            this.window(&chunk.patches(&rare[..count]), out);
            code_main(
                this,
                &Chunk { patches: Some((&rare[..count], marker)), is_last: true, ..main },
                out,
            );
        });
    }

    pub(super) fn sparse(&mut self, chunk: &Chunk, dominant: u8, out: &mut Vec<u8>) {
        let len = chunk.symbols.len();
        self.with_buffer(chunk, reshape::room(len), |this, buffer| {
            let (map, others) = buffer.split_at_mut(len.div_ceil(8));
            let count = reshape::split_sparse(this.cpu, chunk.symbols, dominant, map, others);
            chunk.put_choices(kind::SPARSE, out, |out| out.push(dominant));
            this.window(&chunk.nested(0, map), out);
            this.window(&chunk.nested(1, &others[..count]), out);
        });
    }

    pub(super) fn packed(&mut self, chunk: &Chunk, places: &Places, out: &mut Vec<u8>) {
        let (symbols, per_byte) = (chunk.symbols, places.per_byte());
        self.patched(chunk, (&places.others, places.marker), out, |this, main, out| {
            this.with_buffer(main, symbols.len().div_ceil(per_byte), |this, packed| {
                reshape::pack(this.cpu, symbols, places, packed);
                let kind = if per_byte == 4 { kind::QUADS } else { kind::PAIRS };
                main.put_choices(kind, out, |out| put_sized(out, places.alphabet()));
                this.window(&main.nested(0, packed), out);
            });
        });
    }

    pub(super) fn classes(
        &mut self,
        chunk: &Chunk,
        classes: &Classes,
        codes: &Codes,
        out: &mut Vec<u8>,
    ) {
        let (symbols, per_byte) = (chunk.symbols, classes.per_byte());
        self.with_buffer(chunk, symbols.len().div_ceil(per_byte), |this, packed| {
            let raw = this.lanes.get(symbols.len() + reshape::SLACK);
            let size = reshape::split_classes(this.cpu, symbols, codes, packed, raw);
            chunk.put_choices(kind::CLASSES, out, |out| classes.write(out));
            put_sized(out, &raw[..size]);
            let savings = chunk.savings * per_byte as f32;
            this.window(&Chunk { savings, ..chunk.nested(0, packed) }, out);
        });
    }

    /// Lends `work` the buffer of the chunk's level of nesting.
    fn with_buffer(&mut self, chunk: &Chunk, len: usize, work: impl FnOnce(&mut Self, &mut [u8])) {
        let mut buffer = core::mem::take(&mut self.buffers[chunk.nesting]);
        work(self, buffer.get(len));
        self.buffers[chunk.nesting] = buffer;
    }
}

#[cfg(test)]
mod tests {
    use super::super::chunk::{stored, stream_windows};
    use super::*;

    #[test]
    fn stored_symbols_inside_a_patched_chunk_show_the_marker() {
        let chunk = stream_windows(b"axbyc", None).next().unwrap();
        let (set, mut out) =
            (core::array::from_fn(|symbol| symbol >= usize::from(b'w')), Vec::new());
        Encoder::default()
            .patched(&chunk, (&set, b'w'), &mut out, |_, main, out| stored(main, out));
        let parts: [&[u8]; 4] =
            [&[kind::PATCHED, b'w', 2, kind::STORED], b"xy", &[kind::STORED], b"awbwc"];
        assert_eq!(out, parts.concat());
    }
}
