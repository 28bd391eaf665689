//! Hands each section of a payload to its model.

use super::section::{Section, Tag};
use super::{decimals, integers, lz, planes};
use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_size};

/// Decodes blocks, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    cpu: Cpu,
    entropy: entropy::Decoder,
    buffer: Scratch,
    lz: lz::Decoder,
    integers: integers::Coder,
}

impl Decoder {
    /// A decoder that uses the kernels for `cpu`.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, entropy: entropy::Decoder::with_cpu(cpu), ..Self::default() }
    }

    /// Fills `window[start..]` from the whole of `payload`, which may refer to all before it.
    pub fn decode(
        &mut self,
        payload: &[u8],
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let mut block = &mut window[start..];
        let Self { cpu, entropy, buffer, lz, integers } = self;
        let mut sections = Reader::new(payload);
        while !block.is_empty() {
            let Section { tag, len, body } = Section::read(&mut sections, block.len())?;
            let out;
            (out, block) = block.split_at_mut(len);
            let input = &mut Reader::new(body);
            match tag {
                Tag::Bytes => entropy.decode(input, out),
                Tag::Lz => lz.decode(*cpu, input, entropy, out),
                Tag::Planes => planes::decode(*cpu, input, buffer, entropy, out),
                Tag::Integers => integers.decode(*cpu, input, entropy, out),
                Tag::Decimals => decimals::decode(*cpu, input, (buffer, integers), entropy, out),
            }?;
            check_size("section size", body.len(), body.len() - input.rest().len())?;
        }
        Ok(())
    }
}
