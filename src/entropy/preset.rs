//! A chunk that was worked out beforehand, and is held by a codebook.
//!
//! A chunk normally starts with all that the encoder chose for it: the classes or the alphabet to
//! pack by, and in the streams nested inside, the forests. A *preset* is that tree of choices without
//! the symbols. This one might serve prose, at one look-up for four bytes:
//!
//! ```text
//! classes, two to the byte  ->  classes of those, two to the byte  ->  lanes
//! ```
//!
//! A chunk of the kind `PRESET` holds only the rest, and goes through the same code as any other.
//! So its encoder counts and chooses nothing, and neither end builds a table.

use alloc::boxed::Box;

use super::classes::{Classes, Codes};
use super::places::Places;
use crate::table::lanes::BookTables;

/// The most reshaping presets that may enclose another.
pub const MAX_DEPTH: usize = 3;
/// The most forests in a preset and all inside it.
pub const MAX_FORESTS: usize = 4;

/// How to code a chunk, and the streams nested in it. `F` is a forest, compiled or not.
#[derive(Clone, Debug)]
pub enum Preset<F = BookTables> {
    Stored,
    /// Eight lanes. Symbols that the forest lacks are patched in.
    Lanes(F),
    Sparse {
        dominant: u8,
        map: Box<Self>,
        others: Box<Self>,
    },
    /// Pairs or quads. Symbols that have no place are patched in.
    Packed {
        places: Box<Places>,
        packed: Box<Self>,
    },
    Classes {
        classes: Box<(Classes, Codes)>,
        packed: Box<Self>,
    },
}

impl<F> Preset<F> {
    /// The preset for `classes`, which must [fit the encoder](Classes::fit_the_encoder).
    pub fn classes(classes: Classes, packed: Self) -> Self {
        let codes = classes.codes();
        Self::Classes { classes: Box::new((classes, codes)), packed: Box::new(packed) }
    }

    /// The presets of the streams nested in its chunk, in their order.
    pub fn inner(&self) -> impl Iterator<Item = &Self> {
        let inner = match self {
            Self::Stored | Self::Lanes(_) => [None, None],
            Self::Sparse { map, others, .. } => [Some(map), Some(others)],
            Self::Packed { packed, .. } | Self::Classes { packed, .. } => [Some(packed), None],
        };
        inner.into_iter().flatten().map(Box::as_ref)
    }

    /// The number of forests in it.
    pub fn forests(&self) -> usize {
        usize::from(matches!(self, Self::Lanes(_))) + self.inner().map(Self::forests).sum::<usize>()
    }

    /// The same preset with each forest in another form, unless `convert` refuses one.
    pub fn try_map<G>(&self, convert: &impl Fn(&F) -> Option<G>) -> Option<Preset<G>> {
        let inner = |preset: &Self| preset.try_map(convert).map(Box::new);
        Some(match self {
            Self::Stored => Preset::Stored,
            Self::Lanes(forest) => Preset::Lanes(convert(forest)?),
            Self::Sparse { dominant, map, others } => {
                Preset::Sparse { dominant: *dominant, map: inner(map)?, others: inner(others)? }
            }
            Self::Packed { places, packed } => {
                Preset::Packed { places: places.clone(), packed: inner(packed)? }
            }
            Self::Classes { classes, packed } => {
                Preset::Classes { classes: classes.clone(), packed: inner(packed)? }
            }
        })
    }
}
