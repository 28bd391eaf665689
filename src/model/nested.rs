//! How a reversible *step* hands the streams that it makes back to the planner.
//!
//! A step is a model that only rearranges its content: into the fields of records, say. Each stream
//! that comes out is planned and coded like a block of its own, perhaps by another step. Steps know
//! the coder inside them only through these two traits, so they import neither it nor each other.

use crate::wire::{Damage, Reader};

/// The most steps that may enclose a section.
pub const MAX_DEPTH: usize = 2;
/// The most content in a step's section.
pub const MAX_CONTENT: usize = 4 << 20;
/// The least that the encoder gives a step. On less, many streams take what splitting gains.
pub const MIN_CONTENT: usize = 8 << 10;
/// A step's streams are together at most this many times as long as its content. With the limits on
/// depth and content, this bounds a decoder's memory and time.
pub const MAX_GROWTH: usize = 4;

/// What a step knows about a stream. It only narrows the planner's search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Known {
    Nothing,
    /// Little-endian numbers of 1, 2, 4 or 8 bytes, one for each row of a table.
    Column {
        width: u8,
    },
    /// The same, but what can be predicted of them has been taken out.
    Residuals {
        width: u8,
    },
    /// Free text, with no rows or fields left in it.
    Text,
}

/// Codes the streams of a step.
pub trait Encode {
    /// Appends `stream` to `out`. The decoder must learn its length by other means.
    fn stream(&mut self, stream: &[u8], known: Known, out: &mut Vec<u8>);
}

/// Decodes the streams of a step.
pub trait Decode {
    /// Fills `stream` from the front of `input`.
    fn stream(&mut self, input: &mut Reader, stream: &mut [u8]) -> Result<(), Damage>;
}

/// Takes the payload of a stream of `len` bytes. An empty stream has none, and no size either.
pub fn payload<'a>(input: &mut Reader<'a>, len: usize) -> Result<&'a [u8], Damage> {
    if len == 0 { Ok(&[]) } else { input.sized("nested payload") }
}

/// Keeps streams as they are, so that a step can be tested alone.
#[cfg(test)]
pub struct Stored;

#[cfg(test)]
impl Encode for Stored {
    fn stream(&mut self, stream: &[u8], _: Known, out: &mut Vec<u8>) {
        out.extend_from_slice(stream);
    }
}

#[cfg(test)]
impl Decode for Stored {
    fn stream(&mut self, input: &mut Reader, stream: &mut [u8]) -> Result<(), Damage> {
        input.bytes("stream", stream.len()).map(|stored| stream.copy_from_slice(stored))
    }
}
