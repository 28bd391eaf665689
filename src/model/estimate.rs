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
const SCALE_BITS: f32 = 1.4;

/// The bits of a run of `count` *residuals*: what is left of neighbouring numbers after prediction.
/// They are all multiples of `factor`, and zeros fill them up to `N`, a multiple of eight.
///
/// Like the coder, it goes by their mean size, unless that is the mean of a few outliers.
#[inline(always)]
pub fn run_bits<const N: usize>(residuals: &[f32; N], count: usize, factor: f32) -> f32 {
    // Eight sums in a fixed order vectorise, and round alike on every processor.
    let (mut sums, mut lengths, mut nonzero) = ([0.0; 8], 0, 0);
    for eight in residuals.as_chunks::<8>().0 {
        sums = std::array::from_fn(|at| sums[at] + eight[at].abs());
    }
    for residual in residuals {
        // The exponent of a whole number is 126 more than its length in bits.
        let exponent = (residual.abs().to_bits() >> 23) as i32;
        (lengths, nonzero) = (lengths + (exponent - 126).max(0), nonzero + i32::from(exponent > 0));
    }
    let [a, b, c, d, e, f, g, h] = sums;
    let (sum, count) = (((a + e) + (c + g)) + ((b + f) + (d + h)), count as f32);
    let by_mean = count * log2(1.0 + SPREAD * sum / (factor * count));
    let by_length =
        lengths as f32 + count * FLAG_BITS + nonzero as f32 * (OUTLIER_BITS - log2(factor));
    by_mean.min(by_length) + SCALE_BITS
}
