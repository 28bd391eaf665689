//! Hands each section of a payload to its model.

use super::section::{Section, Tag};
use super::{
    bins, columns, contexts, decimals, integers, lz, nested, numbers, planes, records, successors,
};
use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_size};

/// Decodes blocks, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    cpu: Cpu,
    /// Blocks that use a shared codebook borrow it.
    pub(crate) entropy: entropy::Decoder,
    buffer: Scratch,
    lz: lz::Decoder,
    numbers: numbers::Decoder,
    bins: bins::Decoder,
    columns: columns::Decoder,
    inner: Inner,
}

/// The decoder for the streams of a step, which is made when the first one comes.
#[derive(Debug, Default)]
struct Inner {
    cpu: Cpu,
    /// The steps that enclose the outer decoder's payloads.
    depth: usize,
    decoder: Option<Box<Decoder>>,
}

impl Inner {
    /// Holds a step for `len` bytes to the limits.
    fn for_step(&mut self, len: usize) -> Result<&mut Self, Damage> {
        check_range("depth of steps", self.depth as u64 + 1, 1..=nested::MAX_DEPTH)?;
        check_range("step's length", len as u64, 1..=nested::MAX_CONTENT)?;
        Ok(self)
    }

    /// Out of line, so that no caller's frame has room for a whole decoder.
    #[cold]
    #[inline(never)]
    fn decoder(cpu: Cpu, depth: usize) -> Box<Decoder> {
        let mut decoder = Box::new(Decoder::new(cpu));
        decoder.inner.depth = depth;
        decoder
    }
}

impl nested::Decode for Inner {
    fn stream(&mut self, input: &mut Reader, stream: &mut [u8]) -> Result<(), Damage> {
        let decoder = self.decoder.get_or_insert_with(|| Self::decoder(self.cpu, self.depth + 1));
        decoder.decode(nested::payload(input, stream.len())?, stream, 0)
    }
}

impl Decoder {
    /// A decoder that uses the kernels for `cpu`.
    pub fn new(cpu: Cpu) -> Self {
        let inner = Inner { cpu, ..Inner::default() };
        Self { cpu, entropy: entropy::Decoder::with_cpu(cpu), inner, ..Self::default() }
    }

    /// Fills `window[start..]` from the whole of `payload`, which may refer to all before it.
    pub fn decode(
        &mut self,
        payload: &[u8],
        window: &mut [u8],
        mut start: usize,
    ) -> Result<(), Damage> {
        let Self { cpu, entropy, buffer, lz, numbers, bins, columns, inner } = self;
        let mut sections = Reader::new(payload);
        while start < window.len() {
            let Section { tag, len, body } = Section::read(&mut sections, window.len() - start)?;
            let window = &mut window[..start + len];
            let out = &mut window[start..];
            let input = &mut Reader::new(body);
            match tag {
                Tag::Bytes => entropy.decode(input, out),
                Tag::Lz => lz.decode(*cpu, input, entropy, (out, 0)),
                Tag::LinkedLz => lz.decode(*cpu, input, entropy, (window, start)),
                Tag::BriefLz => lz.decode_brief(*cpu, input, entropy, (window, start)),
                Tag::Planes => planes::decode(*cpu, input, buffer, entropy, out),
                Tag::Integers => integers::decode(*cpu, input, entropy, out),
                Tag::Decimals => decimals::decode(*cpu, input, buffer, entropy, out),
                Tag::Bins => bins.decode(*cpu, input, entropy, out),
                Tag::Successors => successors::decode(input, buffer, entropy, out),
                Tag::Records => records::decode(input, buffer, inner.for_step(len)?, out),
                Tag::Columns => columns.decode(*cpu, input, inner.for_step(len)?, out),
                Tag::Contexts => contexts::decode(*cpu, input, entropy, out),
                Tag::Numbers => numbers.decode(*cpu, input, entropy, out),
            }?;
            check_size("section size", body.len(), body.len() - input.rest().len())?;
            start += len;
        }
        Ok(())
    }
}
