//! What file headers say about a block: where its parts begin, and what numbers they hold.
//!
//! Hints only steer the encoder's estimates. One that lies can cost size, never correctness.

use std::ops::Range;

use super::headers::{self, Array};
use super::shape::{Elements, Shape};

/// Shorter regions are not worth an estimate and codebooks of their own.
const SHORTEST_REGION: u64 = 16 << 10;

/// What the header of a known file format says about the bytes that follow it.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// In order, placed from the start of the frame's content.
    arrays: Vec<Array>,
}

impl Hints {
    /// Takes in the frame's next block, which stands `offset` bytes into its content.
    pub fn read(&mut self, block: &[u8], offset: u64) {
        if offset == 0 {
            self.arrays = headers::arrays(block);
        }
    }

    /// Cuts `block` into regions, each with what is known of its shape.
    pub(super) fn regions(&self, block: &[u8], offset: u64) -> Vec<(Range<usize>, Shape)> {
        let (mut regions, mut done) = (Vec::new(), 0);
        let mut add = |range: Range<u64>, shape| {
            let place = |at: u64| at.saturating_sub(offset).min(block.len() as u64);
            let (start, end) = ((place(range.start) as usize).max(done), place(range.end) as usize);
            if start < end && range.end - range.start >= SHORTEST_REGION {
                regions.extend((done < start).then_some((done..start, Shape::UNKNOWN)));
                regions.push((start..end, shape));
                done = end;
            }
        };

        for array in &self.arrays {
            add(array.range.clone(), shape_of(array, 0, offset));
        }
        // Each member of a tar archive may be a file with hints of its own.
        for member in headers::tar_members(block, offset) {
            let start = offset + member.start;
            let end = offset + member.end;
            let inside = &block[member.start as usize..member.end.min(block.len() as u64) as usize];
            for array in headers::arrays(inside) {
                let within = |at: u64| start.saturating_add(at).min(end);
                add(
                    within(array.range.start)..within(array.range.end),
                    shape_of(&array, start, offset),
                );
            }
            add(start..end, Shape::UNKNOWN);
        }
        regions.extend((done < block.len()).then_some((done..block.len(), Shape::UNKNOWN)));
        regions
    }
}

/// The shape within the block at `offset` of an array in the file that starts at `file_start`.
fn shape_of(array: &Array, file_start: u64, offset: u64) -> Shape {
    let origin = file_start.wrapping_add(array.range.start).wrapping_sub(offset) as i64;
    let elements = Elements { width: array.width, is_float: array.is_float, origin };
    Shape { elements: Some(elements), channels: array.channels }
}
