//! LZ77 as the planner and the decoder see it.

use super::decode::Decoder;
use super::encode::{Encoder, Section};
use super::probe::Probe;
use crate::model::interface::{ModelDecoder, ModelEncoder, Proposal, Target, Task};
use crate::model::plan::Segment;
use crate::model::section::Tag;
use crate::wire::{Damage, Reader};

/// The time goes with the output: this many nanoseconds for each bit.
const NANOS_A_BIT: f32 = 0.4;
/// The probe sees few of the matches that the parsers find. Of a sample that is all matches they gain
/// about this share more, give or take as much. More has LZ77 tried more often, and its rivals less.
const UNSEEN: f32 = 0.22;

/// Proposes and encodes sections.
#[derive(Debug, Default)]
pub struct Model {
    probe: Probe,
    encoder: Encoder,
}

impl ModelEncoder for Model {
    type Choice = ();
    const NANOS: f32 = 0.3;
    const ASK_NANOS: f32 = 35e3;
    const HAS_HISTORY: bool = true;

    fn forget(&mut self) {
        self.probe.forget();
        self.encoder.forget();
    }

    fn propose(&mut self, segment: &Segment, _: Option<()>) -> Option<Proposal<()>> {
        let parse = self.probe.parse(segment);
        let error = 1.0 + UNSEEN * parse.matched;
        let bits = parse.bits / error;
        Some(Proposal { error, ..Proposal::new((), bits, Self::NANOS + NANOS_A_BIT * bits) })
    }

    fn encode(&mut self, (): (), task: Task, out: &mut Vec<u8>) -> Option<usize> {
        let Task { cpu, level, window, start, repeats, entropy, .. } = task;
        let section = Section { window, start, repeats };
        Some(self.encoder.encode(cpu, section, level.parser, entropy, out))
    }
}

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut crate::model::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        let (cpu, entropy) = (shared.cpu, &mut shared.entropy);
        let Target { tag, window, start } = target;
        match tag {
            Tag::LinkedLz => self.decode(cpu, input, entropy, window, start),
            Tag::BriefLz => self.decode_brief(cpu, input, entropy, window, start),
            _ => self.decode(cpu, input, entropy, &mut window[start..], 0),
        }
    }
}
