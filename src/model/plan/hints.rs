//! What file headers say about a block: where its parts begin, and what numbers they hold.
//!
//! Hints only steer the encoder's estimates. One that lies can cost size, never correctness.

use std::ops::Range;

use super::block::Block;
use super::description::{Description, Elements};
use super::headers::{self, Array};

/// Shorter regions are not worth an estimate and codebooks of their own.
const SHORTEST_REGION: u64 = 16 << 10;

/// What the headers seen so far say about the bytes that follow them.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// Arrays, and members of archives that hold none. They are in order, are placed from the start
    /// of the frame's content, and reach into the latest block or beyond.
    regions: Vec<(Range<u64>, Option<Array>)>,
    is_zip: bool,
}

impl Hints {
    /// Takes in the frame's next block, which stands `offset` bytes into its content.
    pub fn read(&mut self, block: &[u8], offset: u64) {
        if offset == 0 {
            self.regions.clear();
            self.is_zip = block.starts_with(headers::ZIP_MEMBER);
            self.add_arrays(block, 0..u64::MAX);
        }
        self.regions.retain(|(range, _)| range.end > offset);
        if self.is_zip {
            headers::zip_members(block).for_each(|member| self.add_member(block, offset, member));
        } else {
            headers::tar_members(block, offset)
                .for_each(|member| self.add_member(block, offset, member));
        }
    }

    /// Adds the arrays of the file that takes `place` and starts with `head`. Returns whether it has any.
    fn add_arrays(&mut self, head: &[u8], place: Range<u64>) -> bool {
        let within = |at: u64| place.start.saturating_add(at).min(place.end);
        let before = self.regions.len();
        for (range, array) in headers::arrays(head) {
            self.add(within(range.start)..within(range.end), Some(array));
        }
        self.regions.len() > before
    }

    /// Each member of an archive may be a file with hints of its own.
    fn add_member(&mut self, block: &[u8], offset: u64, member: Range<u64>) {
        let place = offset + member.start..offset.saturating_add(member.end);
        // What was of unknown length has ended.
        while let Some((last, _)) =
            self.regions.last_mut().filter(|(last, _)| last.end > place.start)
        {
            last.end = place.start;
            self.regions.pop_if(|(last, _)| last.is_empty());
        }
        let head = &block[member.start as usize..member.end.min(block.len() as u64) as usize];
        if !self.add_arrays(head, place.clone()) {
            self.add(place, None);
        }
    }

    fn add(&mut self, range: Range<u64>, array: Option<Array>) {
        if range.end - range.start >= SHORTEST_REGION {
            self.regions.push((range, array));
        }
    }

    /// Cuts `block` into regions, each with what is said of its description.
    pub(super) fn regions(&self, block: Block) -> Vec<(Range<usize>, Description)> {
        let (mut regions, mut done, len) = (Vec::new(), block.start(), block.window.len());
        let offset = block.window_offset();
        let place = |at: u64| at.saturating_sub(offset).min(len as u64) as usize;
        for (range, array) in &self.regions {
            let (start, end) = (place(range.start).max(done), place(range.end));
            if start < end {
                let origin = range.start.wrapping_sub(offset) as i64;
                regions.extend((done < start).then_some((done..start, Description::UNKNOWN)));
                let said = array.map_or(Description::UNKNOWN, |it| description_of(it, origin));
                regions.push((start..end, said));
                done = end;
            }
        }
        regions.extend((done < len).then_some((done..len, Description::UNKNOWN)));
        regions
    }
}

fn description_of(Array { width, big_endian, channels }: Array, origin: i64) -> Description {
    Description {
        elements: Some(Elements { width: width.into(), big_endian, origin }),
        channels: channels.map(usize::from),
        is_certain: false,
    }
}
