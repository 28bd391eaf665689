//! Takes out a *fill value*: a NaN or a far-off number that marks what is missing, or the zeros
//! of a sparse array. What stays behind is the lengths of the runs, kept and filled in turn.

use crate::entropy;
use crate::model::element::{self, for_width};
use crate::wire::{Damage, Reader, check_size, put_varint};

/// The lengths of the runs as varints: of the kept elements, and of the holes that follow each.
#[derive(Debug, Default)]
pub struct Holes([Vec<u8>; 2]);

impl Holes {
    /// Copies all but `fill` from `bytes` to `kept`, and returns the bytes copied.
    pub fn split(&mut self, bytes: &[u8], width: usize, fill: i64, kept: &mut [u8]) -> usize {
        self.0.iter_mut().for_each(Vec::clear);
        for_width!(width, W => {
            let (mut rest, fill, mut len) = (bytes.as_chunks::<W>().0, element::write::<W>(fill), 0);
            while !rest.is_empty() {
                let run = rest.iter().position(|&element| element == fill).unwrap_or(rest.len());
                let holes = rest[run..].iter().take_while(|&&element| element == fill).count();
                kept[len..][..W * run].copy_from_slice(rest[..run].as_flattened());
                put_varint(&mut self.0[0], run as u64);
                put_varint(&mut self.0[1], holes as u64);
                (rest, len) = (&rest[run + holes..], len + W * run);
            }
            len
        })
    }

    pub fn write(&self, entropy: &mut entropy::Encoder, out: &mut Vec<u8>) {
        for runs in &self.0 {
            put_varint(out, runs.len() as u64);
            entropy.encode(runs, out);
        }
    }

    /// Takes the runs of an array of `count` elements.
    pub fn read(
        &mut self,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        count: usize,
    ) -> Result<(), Damage> {
        self.0.iter_mut().try_for_each(|runs| {
            runs.resize(input.varint_in("runs' size", 1..=count)?, 0);
            entropy.decode(input, runs)
        })
    }

    /// The inverse of [`split`](Self::split).
    pub fn merge(
        &self,
        kept: &[u8],
        width: usize,
        fill: i64,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let [mut runs, mut holes] = self.0.each_ref().map(|runs| Reader::new(runs));
        for_width!(width, W => {
            let (mut kept, mut out) = (kept.as_chunks::<W>().0, out.as_chunks_mut::<W>().0);
            while !out.is_empty() {
                let (run, slots);
                (run, kept) = kept.split_at(runs.varint_in("kept run", 0..=kept.len())?);
                (slots, out) = out.split_at_mut(run.len());
                slots.copy_from_slice(run);
                let slots;
                (slots, out) = out.split_at_mut(holes.varint_in("hole run", 0..=out.len() - kept.len())?);
                slots.fill(element::write(fill));
            }
        });
        let unread = runs.rest().len() + holes.rest().len();
        let size = self.0[0].len() + self.0[1].len();
        check_size("runs' size", size, size - unread)
    }
}
