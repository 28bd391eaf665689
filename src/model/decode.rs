//! Hands each section of a payload to its model.

use super::interface::{ModelDecoder, Target};
use super::list::{MODELS, Role};
use super::nested;
use super::section::Section;
use crate::cpu::Cpu;
use crate::entropy;
use crate::wire::{Damage, Reader, check_range, check_size};

/// A model's buffers grow with the longest section that it has decoded. Once those lengths add up to
/// more than this over all models, those that are not at work are dropped. More
/// would save allocations where blocks are long, and let a small frame take more memory.
const MOST_KEPT: usize = 12 << 20;

/// Decodes blocks, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    pub(super) cpu: Cpu,
    /// Serves every model at every depth.
    pub(super) entropy: entropy::Decoder,
    /// The steps that enclose the payload at hand, and the sum of their longest sections.
    depth: usize,
    busy: usize,
    /// The models that are not at work. Every depth borrows from these, and returns to them.
    idle: Vec<Kept>,
}

#[derive(Debug)]
struct Kept {
    model: usize,
    longest_section: usize,
    decoder: Box<dyn ModelDecoder>,
}

impl Decoder {
    /// A decoder that uses the kernels for `cpu`.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, entropy: entropy::Decoder::with_cpu(cpu), depth: 0, busy: 0, idle: Vec::new() }
    }

    /// Fills `window[start..]` from the whole of `payload`, which may refer to all before it.
    pub fn decode(
        &mut self,
        payload: &[u8],
        window: &mut [u8],
        mut start: usize,
    ) -> Result<(), Damage> {
        let mut sections = Reader::new(payload);
        while start < window.len() {
            let Section { tag, model, len, body } =
                Section::read(&mut sections, window.len() - start)?;
            if MODELS[model].role == Role::Step {
                check_range("depth of steps", self.depth as u64 + 1, 1..=nested::MAX_DEPTH)?;
                check_range("step's length", len as u64, 1..=nested::MAX_CONTENT)?;
            }
            let (mut taken, input) = (self.take(model, len), &mut Reader::new(body));
            let target = Target { tag, window: &mut window[..start + len], start };
            self.busy += taken.longest_section;
            let result = taken.decoder.decode(input, self, target);
            self.busy -= taken.longest_section;
            result?;
            self.idle.push(taken);
            check_size("section size", body.len(), body.len() - input.rest().len())?;
            start += len;
        }
        Ok(())
    }

    /// Takes out the decoder for a section of `len` bytes, and makes room for it.
    fn take(&mut self, model: usize, len: usize) -> Kept {
        let mut taken = match self.idle.iter().position(|it| it.model == model) {
            Some(at) => self.idle.swap_remove(at),
            None => Kept { model, longest_section: 0, decoder: (MODELS[model].decoder)() },
        };
        taken.longest_section = taken.longest_section.max(len);
        let kept: usize = self.idle.iter().map(|idle| idle.longest_section).sum();
        if kept + self.busy + taken.longest_section > MOST_KEPT {
            self.idle.clear();
        }
        taken
    }
}

impl nested::Decode for Decoder {
    fn stream(&mut self, input: &mut Reader, stream: &mut [u8]) -> Result<(), Damage> {
        let payload = nested::payload(input, stream.len())?;
        self.depth += 1;
        let result = self.decode(payload, stream, 0);
        self.depth -= 1;
        result
    }
}
