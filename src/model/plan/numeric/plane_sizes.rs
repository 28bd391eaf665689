//! Prices a sample as byte planes, for every width at once.

use std::ops::Range;

use super::formats::Format;
use crate::entropy::Histogram;
use crate::model::numbers::{Layout, Leaf};

/// What the forest of a plane costs, in bits a byte. It keeps wide elements from winning ties.
const PLANE_BITS: f32 = 0.006;
/// More planes are shorter, and their entropy flatters them: by about this share for each.
const FLATTERY: f32 = 0.002;
/// A plane of fewer bits a byte than this is nearly always the same byte.
const CONSTANT_BITS: f32 = 0.016;

/// The entropy of a sample's byte planes.
pub struct PlaneSizes {
    /// For plain and for rotated elements, and for widths 2, 4 and 8, the bits in each plane.
    bits: [[[f32; 8]; 3]; 2],
}

impl PlaneSizes {
    #[inline(always)]
    pub fn new(block: &[u8], sample: Range<usize>) -> Self {
        let start = sample.start.next_multiple_of(8).min(sample.end);
        let (words, _) = block[start..sample.end].as_chunks::<8>();
        let scale = 1.0 / (8 * words.len()).max(1) as f32;
        let mut bits = [[[0.0; 8]; 3]; 2];
        for (rotation, bits) in (0..).zip(&mut bits) {
            let mut planes = [Histogram::EMPTY; 8];
            // Rotating whole words puts each sign in the next element, which is much the same to count.
            for &word in words {
                let bytes = u64::from_le_bytes(word).rotate_left(rotation).to_le_bytes();
                planes
                    .iter_mut()
                    .zip(bytes)
                    .for_each(|(plane, byte)| plane[usize::from(byte)] += 1);
            }
            for (width, bits) in [8, 4, 2].into_iter().zip(bits.iter_mut().rev()) {
                let (low, high) = planes.split_at_mut(width);
                for (at, plane) in low.iter_mut().enumerate() {
                    if let Some(other) = high.get(at) {
                        *plane += other;
                    }
                    bits[at] = plane.source_bits() * scale;
                }
            }
        }
        Self { bits }
    }

    fn planes(&self, width: usize, rotated: bool) -> &[f32] {
        &self.bits[usize::from(rotated)][width.ilog2() as usize - 1][..width]
    }

    /// The bits a byte, as little-endian elements of 2, 4 or 8 bytes.
    pub fn bits(&self, width: usize, rotated: bool) -> f32 {
        self.planes(width, rotated)
            .iter()
            .map(|bits| bits * (1.0 + FLATTERY * width as f32) + PLANE_BITS)
            .sum()
    }

    /// The best little-endian format. Its phase matters only if it is rotated.
    pub fn best(&self) -> Format {
        let all = [2, 4, 8].into_iter().flat_map(|width| [(width, false), (width, true)]);
        let bits = |&(width, rotated): &(usize, bool)| self.bits(width, rotated);
        let (width, rotated) = all.min_by(|a, b| bits(a).total_cmp(&bits(b))).unwrap_or((2, false));
        let layout = Layout { leaf: Some(Leaf::Planes { rotated }), ..Layout::plain(width) };
        (layout, if rotated { (self.top_byte(width) + 1) % width } else { 0 })
    }

    /// The place of the byte that holds sign and exponent: once rotated it has the least entropy,
    /// unless it is a byte that is always the same.
    fn top_byte(&self, width: usize) -> usize {
        let (plain, rotated) = (self.planes(width, false), self.planes(width, true));
        let score = |&at: &usize| {
            (if plain[at] < CONSTANT_BITS { f32::MAX } else { rotated[at] }).to_bits()
        };
        (0..width).min_by_key(score).unwrap_or(0)
    }
}
