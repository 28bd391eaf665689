//! The one estimate of what numbers take once they are coded. The search for arrays, the choice of
//! their stages, the fields of records and the depth of differences all go by it.

use crate::entropy::log2;

/// A residual is as good as chosen among this many values, as a multiple of the mean size: 2e for
/// Laplace's distribution, and a little less for Gauss's.
const SPREAD: f32 = 5.15;
/// Among outliers, what every residual costs, and what one that is not zero costs beside its length.
const FLAG_BITS: f32 = 0.5;
const OUTLIER_BITS: f32 = 4.0;
/// What it costs to say how large the residuals of a run are.
pub const SCALE_BITS: f32 = 1.4;

/// The sizes of a few neighbouring residuals: what is left of numbers after prediction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Run {
    count: u32,
    nonzero: u32,
    /// The sums of their absolute values, and of the lengths of those in bits.
    sum: u128,
    lengths: u32,
    /// The bits that are set in any of them.
    pub set_bits: u64,
}

impl Run {
    #[inline(always)]
    pub fn of(residuals: impl Iterator<Item = i64>) -> Self {
        let mut run = Self::default();
        for residual in residuals {
            run.add(residual);
        }
        run
    }

    #[inline(always)]
    pub fn add(&mut self, residual: i64) {
        let size = residual.unsigned_abs();
        self.count += 1;
        self.nonzero += u32::from(size > 0);
        self.sum += u128::from(size);
        self.lengths += 64 - size.leading_zeros();
        self.set_bits |= size;
    }

    /// The bits of them all, if all are multiples of `factor`. Like the coder, it goes by their mean
    /// size, unless that is the mean of a few outliers.
    #[inline(always)]
    pub fn bits(self, factor: f32) -> f32 {
        let (count, nonzero) = (self.count as f32, self.nonzero as f32);
        let sum = (self.sum >> 63) as i64 as f32 * (1u64 << 63) as f32
            + (self.sum as i64 & i64::MAX) as f32;
        let by_mean = count * log2(1.0 + SPREAD * sum / (factor * count.max(1.0)));
        let by_length =
            self.lengths as f32 + count * FLAG_BITS + nonzero * (OUTLIER_BITS - log2(factor));
        by_mean.min(by_length) + SCALE_BITS
    }
}
