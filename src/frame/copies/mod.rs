//! Repeats from far back, in frames with a reach.
//!
//! Such a frame is cut into *spans* of that many bytes. A block may *copy* stretches from anywhere
//! earlier in its span, and only the bytes that it *keeps* are coded:
//!
//! ```text
//! content:  | kept |    copy    | kept |  copy  | kept |
//! payload:  | list of the copies | the three kept stretches, joined and coded |
//! ```
//!
//! So the models and the threads work as in any frame, on groups of kept bytes, and one cheap pass
//! in order cuts the copies out or puts them back.

mod finder;

pub use finder::Finder;

use super::Block;
use crate::Error;
use crate::wire::{Damage, Reader, check_range, check_size};

/// What has been cut out of a block.
#[derive(Debug)]
pub struct Cut {
    /// For each copy: the bytes kept before it, its length, and its distance or 0 for the last one's.
    pub list: Vec<u8>,
    /// The bytes that they stand for.
    pub copied_len: usize,
    /// Of the whole content.
    pub checksum: u32,
}

/// Fills the end of `span` with the block's verified content, or after an error with zeros. What
/// comes before must be the content of its span so far.
pub fn assemble(block: &Block, payload: &[u8], kept: &[u8], span: &mut [u8]) -> Result<(), Error> {
    let start = span.len() - block.header.content_len;
    interleave(&payload[..block.header.list_len], kept, span, start)
        .map_err(|damage| block.damaged(damage))
        .inspect_err(|_| span[start..].fill(0))?;
    block.verify(span)
}

/// Fills `span[at..]` with `kept` and the copies of `list`.
fn interleave(list: &[u8], mut kept: &[u8], span: &mut [u8], mut at: usize) -> Result<(), Damage> {
    let copied_len = span.len() - at - kept.len();
    let (mut list, mut owed, mut distance) = (Reader::new(list), copied_len, 0);
    while !list.rest().is_empty() {
        let run;
        (run, kept) = kept.split_at(list.varint_in("kept run", 0..=kept.len())?);
        span[at..][..run.len()].copy_from_slice(run);
        at += run.len();

        let len = list.varint_in("copy length", 1..=owed)?;
        if let new @ 1.. = list.varint("copy distance")? {
            distance = new;
        }
        let source = at - check_range("copy distance", distance, len..=at)?;
        span.copy_within(source..source + len, at);
        (at, owed) = (at + len, owed - len);
    }
    check_size("copied size", copied_len, copied_len - owed)?;
    span[at..].copy_from_slice(kept);
    Ok(())
}
