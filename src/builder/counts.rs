//! From counts to weights, and to a codebook without a search.

use super::common::{RARE, Split};
use crate::Codebook;

/// Sources drift, however ample the samples, so no byte gets less than this share: sixteen bits,
/// which costs the others under a hundredth of a bit.
const LEAST_SHARE: f64 = 1.0 / 65536.0;
/// Within about 0.2% of entropy, with four trees. One bit more would double the trees and the time.
const DELAY: u32 = 3;

/// A weight for every byte: its count, or a small estimate if the samples (nearly) lack it.
pub(super) fn weights(counts: &[u64; 256]) -> [f64; 256] {
    // Good and Turing's estimate: new bytes will be about as common as those seen exactly once.
    // So scant samples leave much room for surprises.
    let seen = |times| counts.iter().filter(|&&count| count == times).count() as f64;
    let unseen = ((seen(1) + 1.0) / seen(0)).min(0.5);
    let floor = unseen.max(counts.iter().map(|&count| count as f64).sum::<f64>() * LEAST_SHARE);
    counts.map(|count| (count as f64).max(floor))
}

impl Codebook {
    /// A codebook for bytes that occur about as often as `counts` says, made by the quick builder.
    /// It codes all 256 bytes, counted or not. `Builder` searches longer, for a slightly better one.
    ///
    /// ```
    /// let mut counts = [0; 256];
    /// b"abracadabra".iter().for_each(|&byte| counts[usize::from(byte)] += 100);
    /// let book = aifvz::Codebook::from_counts(&counts);
    /// assert_eq!(aifvz::message::encode(&book, b"barbara", &mut [0; 16]), Ok(2));
    /// ```
    pub fn from_counts(counts: &[u64; 256]) -> Self {
        let split = Split::new(&weights(counts), RARE);
        let forest = split.expand(&split.quick_forest(DELAY));
        Self::from_forest(forest, (0..=u8::MAX).collect()).expect("each byte is one symbol")
    }
}
