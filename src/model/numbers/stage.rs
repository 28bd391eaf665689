//! The names of the stages. The specification calls them the steps of an array.

use crate::wire::{Damage, Reader};

/// The stages and the leaves, by their tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Swapped,
    Transposed,
    Holes,
    Palette,
    Quotients,
    Bytes,
    Planes,
    Series,
    Bins,
}

impl Stage {
    const ALL: [Self; 9] = [
        Self::Swapped,
        Self::Transposed,
        Self::Holes,
        Self::Palette,
        Self::Quotients,
        Self::Bytes,
        Self::Planes,
        Self::Series,
        Self::Bins,
    ];

    /// Takes the tag of an array that the stage `outer` has made.
    pub fn read(input: &mut Reader, outer: Option<Self>) -> Result<Self, Damage> {
        let tag = input.byte("step")?;
        match Self::ALL.get(usize::from(tag)) {
            None => Err(Damage::UnknownTag { field: "step", tag }),
            Some(&stage) if Some(stage) <= outer => {
                Err(Damage::Misplaced { what: "a step out of order" })
            }
            Some(&stage) => Ok(stage),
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
