//! From samples to weights.

/// A weight for every byte: its count, or a small estimate for a byte that the samples lack.
pub fn weights<S: AsRef<[u8]>>(samples: impl IntoIterator<Item = S>) -> [f64; 256] {
    let mut counts = [0u64; 256];
    for sample in samples {
        sample.as_ref().iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    }
    // Good and Turing's estimate: new bytes will be about as common as those seen exactly once.
    // So scant samples leave much room for surprises, and ample ones nearly none.
    let seen = |times| counts.iter().filter(|&&count| count == times).count() as f64;
    let unseen = ((seen(1) + 1.0) / seen(0)).min(0.5);
    counts.map(|count| if count == 0 { unseen } else { count as f64 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unseen_bytes_share_the_weight_of_those_seen_once_and_one_more() {
        let weights = weights([b"aab", b"aac"]);
        assert_eq!(weights[97..100], [4.0, 1.0, 1.0]);
        assert_eq!(weights[0], 3.0 / 253.0);
    }
}
