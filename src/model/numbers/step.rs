//! The names of the steps, and what the planner says about an array.

use crate::model::series::MAX_SAMPLES;
use crate::wire::{Damage, Reader};

/// The steps and the leaves, by their tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Step {
    Swapped,
    Columns,
    Holes,
    Palette,
    Quotients,
    Bytes,
    Planes,
    Series,
    Bins,
}

impl Step {
    const ALL: [Self; 9] = [
        Self::Swapped,
        Self::Columns,
        Self::Holes,
        Self::Palette,
        Self::Quotients,
        Self::Bytes,
        Self::Planes,
        Self::Series,
        Self::Bins,
    ];

    /// Takes the tag of an array that the step `outer` has made.
    pub fn read(input: &mut Reader, outer: Option<Self>) -> Result<Self, Damage> {
        let tag = input.byte("step")?;
        match Self::ALL.get(usize::from(tag)) {
            None => Err(Damage::UnknownTag { field: "step", tag }),
            Some(&step) if Some(step) <= outer => {
                Err(Damage::Misplaced { what: "a step out of order" })
            }
            Some(&step) => Ok(step),
        }
    }
}

/// How an array is coded in the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    /// By the frequencies of each byte of an element, perhaps once its top bit is at the bottom.
    Planes { rotated: bool },
    /// By prediction.
    Series,
}

/// How a section's bytes make up numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The bytes in an element: 1, 2, 3, 4 or 8.
    pub width: u8,
    /// The channels, whose elements take turns.
    pub channels: u8,
    /// Whether an element starts with its most significant byte.
    pub big_endian: bool,
    /// The leaf that suits the elements as they are, if the planner found no step to be better.
    pub leaf: Option<Leaf>,
}

impl Layout {
    /// One channel of little-endian elements, with all choices open.
    pub fn plain(width: usize) -> Self {
        Self { width: width as u8, channels: 1, big_endian: false, leaf: None }
    }

    /// The most bytes in a section.
    pub fn longest_section(self) -> usize {
        MAX_SAMPLES / usize::from(self.channels) * self.stride()
    }

    /// The bytes in one element of every channel.
    pub fn stride(self) -> usize {
        usize::from(self.width) * usize::from(self.channels)
    }
}
