//! Arrays as the planner and the decoder see them.

use std::ops::Range;

use super::decode::{Decoder, describe};
use super::encode::Encoder;
use super::guesses::View;
use super::search::{Finder, NOISE_BITS, described};
use crate::model::interface::{Extent, ModelDecoder, ModelEncoder, Proposal, Target, Task};
use crate::model::nested::Known;
use crate::model::plan::Segment;
use crate::model::section::{Section, Tag};
use crate::model::series::MAX_SAMPLES;
use crate::wire::{Damage, Reader};

/// The time that an element of a series takes, in nanoseconds.
const SERIES_NANOS: f32 = 5.0;
/// About how many streams with forests of their own the residuals of a series fill.
const SERIES_STREAMS: usize = 3;

/// An array in the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Array {
    view: View,
    /// Where a header says that it starts. Two series should not share a section, since their rows
    /// and factors may differ.
    origin: Option<i64>,
}

/// Proposes and encodes sections.
#[derive(Debug, Default)]
pub struct Model {
    finder: Finder,
    encoder: Encoder,
}

impl ModelEncoder for Model {
    type Choice = Array;
    const NANOS: f32 = 0.5;
    const ASK_NANOS: f32 = 50e3;

    fn forget(&mut self) {
        self.finder = Finder::default();
    }

    fn propose(&mut self, segment: &Segment, _: Option<Array>) -> Option<Proposal<Array>> {
        let is_likely = match segment.known {
            // With no rival, the caller has asked for this model.
            Known::Nothing => {
                !segment.is_text || segment.description.is_certain || segment.rival.is_infinite()
            }
            Known::Column { .. } => true,
            Known::Residuals { .. } => segment.level.tries_rivals(),
            Known::Text => false,
        };
        let priced = is_likely.then(|| self.finder.find(segment))??;
        let (view, width, bits) = (priced.view, priced.view.array.width, priced.bits);
        // One plane, or noise, is for the model of bytes.
        if (priced.is_planes && width == 1 || bits > NOISE_BITS) && segment.rival.is_finite() {
            return None;
        }
        let (origin, nanos, streams) = if priced.is_planes {
            (None, Self::NANOS, width)
        } else {
            let origin = described(segment.description, view).map(|elements| elements.origin);
            (origin, SERIES_NANOS / width as f32, SERIES_STREAMS)
        };
        Some(Proposal { streams, ..Proposal::new(Array { view, origin }, bits, nanos) })
    }

    fn extent(Array { view, .. }: Array, _: &[u8], range: Range<usize>) -> Extent {
        Extent::of_rows(range, view.array.stride(), view.phase, MAX_SAMPLES / view.array.channels)
    }

    fn encode(&mut self, choice: Array, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Numbers as u8);
        let (array, max_order) = (choice.view.array, task.level.max_order);
        self.encoder.write(task.cpu, task.bytes(), array, max_order, task.entropy, out);
        Some(task.start)
    }
}

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut crate::model::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        self.read(shared.cpu, input, &mut shared.entropy, target.bytes())
    }

    fn describe(section: &Section) -> Result<Option<String>, Damage> {
        describe(section.body).map(Some)
    }
}
