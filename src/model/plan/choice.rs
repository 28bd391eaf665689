//! What a plan is made of.

use std::ops::Range;

use crate::model::columns::Dialect;
use crate::model::records::Stride;
use crate::model::{bins, nested, numbers};

/// Where rows start: at the places in the block that leave this remainder by their size. A row is
/// one element of every channel.
pub type Phase = u16;

/// A model, and all that it needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Bytes,
    Lz,
    Numbers(numbers::Layout, Phase),
    Bins(bins::Layout),
    Successors,
    Records(Stride, Phase),
    Columns(Dialect),
}

impl Choice {
    /// The bytes in a row.
    pub fn stride(self) -> usize {
        match self {
            Self::Numbers(layout, _) => layout.stride(),
            Self::Bins(layout) => layout.width.into(),
            Self::Records(stride, _) => stride.0,
            Self::Bytes | Self::Lz | Self::Successors | Self::Columns(_) => 1,
        }
    }

    /// The most bytes to give the model in one section.
    pub fn longest_section(self) -> usize {
        match self {
            Self::Numbers(layout, _) => layout.longest_section(),
            Self::Bins(layout) => bins::SECTION_NUMBERS * usize::from(layout.width),
            Self::Records(stride, _) => nested::MAX_CONTENT / stride.0 * stride.0,
            Self::Columns(_) => nested::MAX_CONTENT,
            Self::Bytes | Self::Lz | Self::Successors => usize::MAX,
        }
    }

    /// The longest part of `range` that is whole rows.
    pub fn whole_rows(self, range: Range<usize>) -> Range<usize> {
        let (Self::Numbers(_, phase) | Self::Records(_, phase)) = self else { return range };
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
