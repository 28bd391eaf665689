//! What a plan is made of.

use std::ops::Range;

use crate::model::columns::Dialect;
use crate::model::records::Stride;
use crate::model::{bins, decimals, integers, nested, planes};

/// Where rows start: at the places in the block that leave this remainder by their size. A row is
/// one element of every channel.
pub type Phase = u16;

/// A model, and all that it needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Bytes,
    Lz,
    Planes(planes::Layout, Phase),
    Integers(integers::Layout, Phase),
    Decimals(decimals::Layout, Phase),
    Bins(bins::Layout),
    Successors,
    Records(Stride, Phase),
    Columns(Dialect),
}

impl Choice {
    /// The bytes in an element, and the channels.
    fn row(self) -> (usize, usize) {
        let (width, channels) = match self {
            Self::Bytes | Self::Lz | Self::Successors | Self::Columns(_) => (1, 1),
            Self::Records(stride, _) => return (stride.0, 1),
            Self::Bins(layout) => (layout.width, 1),
            Self::Planes(layout, _) => (layout.width, 1),
            Self::Integers(layout, _) => (layout.width, layout.channels),
            Self::Decimals(layout, _) => (layout.width, layout.channels),
        };
        (width.into(), channels.into())
    }

    /// The bytes in a row.
    pub fn stride(self) -> usize {
        self.row().0 * self.row().1
    }

    /// The most bytes to give the model in one section.
    pub fn longest_section(self) -> usize {
        let (width, channels) = self.row();
        match self {
            Self::Integers(..) | Self::Decimals(..) => {
                integers::SECTION_SAMPLES / channels * channels * width
            }
            Self::Bins(_) => bins::SECTION_NUMBERS * width,
            Self::Records(..) | Self::Columns(_) => nested::MAX_CONTENT / width * width,
            Self::Bytes | Self::Lz | Self::Planes(..) | Self::Successors => usize::MAX,
        }
    }

    /// The longest part of `range` that is whole rows.
    pub fn whole_rows(self, range: Range<usize>) -> Range<usize> {
        let (Self::Planes(_, phase)
        | Self::Integers(_, phase)
        | Self::Decimals(_, phase)
        | Self::Records(_, phase)) = self
        else {
            return range;
        };
        let stride = self.stride();
        let skipped = (usize::from(phase) + stride - range.start % stride) % stride;
        let start = (range.start + skipped).min(range.end);
        start..range.end - (range.end - start) % stride
    }
}

/// A stretch of a block, and the models to try on it: nearly always just one.
#[derive(Debug)]
pub struct Part {
    pub range: Range<usize>,
    pub choices: Vec<Choice>,
    /// One more to try if those disappoint, and about how many bytes it would take.
    pub fallback: Option<(Choice, f32)>,
}

impl Part {
    /// All of `block`, by one model.
    pub fn whole(block: &[u8], choice: Choice) -> Self {
        Self { range: 0..block.len(), choices: vec![choice], fallback: None }
    }
}
