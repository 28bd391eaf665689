//! What headers and options say about an array.

use super::block::Block;
use crate::model::settings::Settings;

/// An array's elements, as a header or the caller describes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elements {
    pub width: usize,
    pub big_endian: bool,
    /// Where the array starts, from the start of the window.
    pub origin: i64,
}

impl Elements {
    /// Where rows of `stride` bytes start.
    pub fn phase(self, stride: usize) -> usize {
        self.origin.rem_euclid(stride as i64) as usize
    }
}

/// What is said about an array before looking at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Description {
    pub elements: Option<Elements>,
    pub channels: Option<usize>,
    /// Whether it takes the place of a search. A header's description is only one more candidate.
    pub is_certain: bool,
}

impl Description {
    pub const UNKNOWN: Self = Self { elements: None, channels: None, is_certain: false };

    /// What the caller says about `block`, of elements that start where the frame does.
    pub fn of_settings(settings: &Settings, block: Block) -> Self {
        let elements = settings.element.map(|element| Elements {
            width: element.width().into(),
            big_endian: false,
            origin: (block.window_offset() as i64).wrapping_neg(),
        });
        let channels = settings.channels.filter(|&channels| channels > 0).map(usize::from);
        Self { elements, channels, is_certain: elements.is_some() || channels.is_some() }
    }

    /// A step's column of numbers.
    pub fn of_column(width: u8) -> Self {
        let elements = Elements { width: width.into(), big_endian: false, origin: 0 };
        Self { elements: Some(elements), channels: Some(1), is_certain: true }
    }

    /// Fills the gaps from `other`. A header of the same width knows better how elements lie.
    pub fn or(self, other: Self) -> Self {
        let elements = match (self.elements, other.elements) {
            (Some(told), Some(hinted)) if told.width == hinted.width => Some(hinted),
            (told, hinted) => told.or(hinted),
        };
        Self { elements, channels: self.channels.or(other.channels), ..self }
    }
}
