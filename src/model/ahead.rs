//! Sections that are coded ahead of their turn, on another thread.
//!
//! An encoder takes the blocks of a group in order, for its history and its lessons. But a section
//! of a model without history comes out the same from any encoder, so those that a block will
//! likely get can be made in advance. A wrong guess wastes time, and never changes the payload.

use std::ops::Range;

use super::list::Choice;

/// The sections of one block that are ready.
#[derive(Debug, Default)]
pub struct Ahead(Vec<Ready>);

#[derive(Debug)]
pub struct Ready {
    pub range: Range<usize>,
    pub choice: Choice,
    /// Its tag and body; none if the model gave up.
    pub bytes: Option<Vec<u8>>,
}

impl Ahead {
    /// Adds a section that follows all those so far.
    pub fn push(&mut self, section: Ready) {
        self.0.push(section);
    }

    pub fn find(&self, range: &Range<usize>, choice: &Choice) -> Option<&Ready> {
        let nth = self.0.partition_point(|ready| ready.range.start < range.start);
        self.0.get(nth).filter(|ready| ready.range == *range && ready.choice == *choice)
    }
}
