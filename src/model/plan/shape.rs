//! What headers and options say about an array.

use crate::model::numbers::Layout;
use crate::model::settings::Settings;

/// An array's elements, as a header or the caller describes them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Elements {
    pub width: u8,
    pub is_float: bool,
    pub big_endian: bool,
    /// Where the array starts, from the start of the block.
    pub origin: i64,
}

impl Elements {
    /// Where rows of `stride` bytes start.
    pub fn phase(self, stride: usize) -> usize {
        self.origin.rem_euclid(stride as i64) as usize
    }

    /// As one channel, and its phase.
    pub fn format(self) -> (Layout, usize) {
        let width = self.width.into();
        (Layout { big_endian: self.big_endian, ..Layout::plain(width) }, self.phase(width))
    }

    /// Whether a layout with rows at `phase` reads these very elements.
    pub fn agree_with(self, layout: Layout, phase: usize) -> bool {
        let width = usize::from(self.width);
        (layout.width, layout.big_endian, phase % width)
            == (self.width, self.big_endian, self.phase(width))
    }
}

/// What is said about an array before looking at it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub elements: Option<Elements>,
    pub channels: Option<u8>,
    /// Whether it takes the place of a search. A header's shape is only one more candidate.
    pub is_certain: bool,
}

impl Shape {
    pub const UNKNOWN: Self = Self { elements: None, channels: None, is_certain: false };

    /// What the caller says about the block at `offset`, of elements that start where the frame does.
    pub fn of_settings(settings: &Settings, offset: u64) -> Self {
        let elements = settings.element.map(|element| Elements {
            width: element.width(),
            is_float: element.is_float(),
            big_endian: false,
            origin: (offset as i64).wrapping_neg(),
        });
        let channels = settings.channels.filter(|&channels| channels > 0);
        Self { elements, channels, is_certain: elements.is_some() || channels.is_some() }
    }

    /// A step's column of numbers.
    pub fn of_column(width: u8) -> Self {
        let elements = Elements { width, is_float: true, big_endian: false, origin: 0 };
        Self { elements: Some(elements), channels: Some(1), is_certain: true }
    }

    /// Whether the elements are beyond doubt.
    pub fn is_binding(self) -> bool {
        self.is_certain && self.elements.is_some()
    }

    /// Whether a layout with rows at `phase` may be chosen.
    pub fn allows(self, layout: Layout, phase: usize) -> bool {
        !self.is_certain || self.elements.is_none_or(|elements| elements.agree_with(layout, phase))
    }

    /// Fills the gaps from `other`. A header of the same width knows better how elements lie.
    pub fn or(self, other: Self) -> Self {
        let elements = match (self.elements, other.elements) {
            (Some(told), Some(hinted)) if told.width == hinted.width => {
                Some(Elements { is_float: told.is_float, ..hinted })
            }
            (told, hinted) => told.or(hinted),
        };
        Self { elements, channels: self.channels.or(other.channels), ..self }
    }
}
