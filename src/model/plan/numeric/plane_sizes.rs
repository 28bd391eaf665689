//! Prices a sample as byte planes, for every width at once.

use super::Sample;
use crate::entropy::Histogram;
use crate::model::plan::Phase;

/// The entropy of a sample's byte planes.
pub struct PlaneSizes {
    /// For plain and for rotated elements, and for widths 2, 4 and 8, the bits in each plane.
    bits: [[[f32; 8]; 3]; 2],
}

impl PlaneSizes {
    #[inline(always)]
    pub fn new(sample: &Sample) -> Self {
        let mut planes = [[Histogram::EMPTY; 8], [Histogram::EMPTY; 8]];
        let start = sample.range.start.next_multiple_of(8).min(sample.range.end);
        let (words, _) = sample.block[start..sample.range.end].as_chunks::<8>();
        // Rotating whole words puts each sign in the next element, which is much the same to count.
        for &word in words {
            let rotated = u64::from_le_bytes(word).rotate_left(1).to_le_bytes();
            for at in 0..8 {
                planes[0][at][usize::from(word[at])] += 1;
                planes[1][at][usize::from(rotated[at])] += 1;
            }
        }
        let scale = sample.range.len() as f32 / (8 * words.len()).max(1) as f32;
        let mut bits = [[[0.0; 8]; 3]; 2];
        for (planes, bits) in planes.iter_mut().zip(&mut bits) {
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

    fn planes(&self, width: u8, rotated: bool) -> &[f32] {
        &self.bits[usize::from(rotated)][width.ilog2() as usize - 1][..width.into()]
    }

    pub fn bits(&self, width: u8, rotated: bool) -> f32 {
        self.planes(width, rotated).iter().sum()
    }

    /// Elements end with the byte that holds sign and exponent: once rotated it has the least
    /// entropy, unless it is a byte that is always the same.
    pub fn likeliest_phase(&self, width: u8) -> Phase {
        let (plain, rotated) = (self.planes(width, false), self.planes(width, true));
        let score = |&at: &usize| (if plain[at] < 64.0 { f32::MAX } else { rotated[at] }).to_bits();
        (0..usize::from(width))
            .min_by_key(score)
            .map_or(0, |top| (top as Phase + 1) % Phase::from(width))
    }
}
