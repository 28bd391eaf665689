//! Bytes as they are, coded by their frequencies alone.

use super::decode::Decoder;
use super::interface::{ModelDecoder, ModelEncoder, Proposal, Target, Task};
use super::plan::Segment;
use super::section::Tag;
use crate::wire::{Damage, Reader};

/// Encodes and decodes sections.
#[derive(Debug, Default)]
pub struct Bytes;

impl ModelEncoder for Bytes {
    type Choice = ();
    const NANOS: f32 = 0.3;
    // The planner has counted the sample already.
    const ASK_NANOS: f32 = 0.0;

    fn propose(&mut self, segment: &Segment, _: Option<()>) -> Option<Proposal<()>> {
        Some(Proposal::new((), segment.entropy, Self::NANOS))
    }

    fn encode(&mut self, (): (), task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Bytes as u8);
        task.entropy.encode(task.bytes(), out);
        Some(task.start)
    }
}

impl ModelDecoder for Bytes {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        shared.entropy.decode(input, target.bytes())
    }
}
