//! What headers and options say about an array.

use super::Phase;
use crate::model::settings::Settings;

/// An array's elements, as a header or the caller describes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elements {
    pub width: u8,
    pub is_float: bool,
    /// Where the array starts, from the start of the block.
    pub origin: i64,
}

impl Elements {
    /// Where rows of `channels` elements start.
    pub fn phase(self, channels: u8) -> Phase {
        self.origin.rem_euclid(i64::from(self.width) * i64::from(channels)) as Phase
    }
}

/// What is known about an array before looking at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub elements: Option<Elements>,
    pub channels: Option<u8>,
}

impl Shape {
    pub const UNKNOWN: Self = Self { elements: None, channels: None };

    /// What the caller says, for a block at `offset`, of elements that start where the frame does.
    pub fn of_settings(settings: &Settings, offset: u64) -> Self {
        let elements = settings.element.map(|element| Elements {
            width: element.width(),
            is_float: element.is_float(),
            origin: (offset as i64).wrapping_neg(),
        });
        Self { elements, channels: settings.channels.filter(|&channels| channels > 0) }
    }

    pub fn of_column(width: u8) -> Self {
        Self { elements: Some(Elements { width, is_float: true, origin: 0 }), channels: Some(1) }
    }

    /// Fills the gaps from `other`. A header of the same width knows better where elements start.
    pub fn or(self, other: Self) -> Self {
        let elements = match (self.elements, other.elements) {
            (Some(told), Some(hinted)) if told.width == hinted.width => {
                Some(Elements { origin: hinted.origin, ..told })
            }
            (told, hinted) => told.or(hinted),
        };
        Self { elements, channels: self.channels.or(other.channels) }
    }
}
