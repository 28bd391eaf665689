//! From samples to weights.

use std::io;

/// Counts the bytes of samples that need not fit in memory, for
/// [`Builder::build_for`](super::Builder::build_for). Samples are written to it.
#[derive(Clone, Debug)]
pub struct Histogram([u64; 256]);

impl Histogram {
    /// A histogram of nothing.
    pub fn new() -> Self {
        Self([0; 256])
    }

    pub(super) fn add(&mut self, sample: &[u8]) {
        sample.iter().for_each(|&byte| self.0[usize::from(byte)] += 1);
    }

    /// A weight for every byte: its count, or a small estimate if the samples (nearly) lack it.
    pub fn weights(&self) -> Vec<(u8, f64)> {
        // Good and Turing's estimate: new bytes will be about as common as those seen exactly once.
        // So scant samples leave much room for surprises.
        let seen = |times| self.0.iter().filter(|&&count| count == times).count() as f64;
        let unseen = ((seen(1) + 1.0) / seen(0)).min(0.5);
        // Sources drift, however ample the samples. No byte gets much more than sixteen bits, which
        // costs the others under a hundredth of a bit.
        let floor = unseen.max(self.0.iter().sum::<u64>() as f64 / 65536.0);
        (0..=u8::MAX).zip(self.0.map(|count| (count as f64).max(floor))).collect()
    }
}

impl Default for Histogram {
    fn default() -> Self {
        Self::new()
    }
}

impl io::Write for Histogram {
    fn write(&mut self, sample: &[u8]) -> io::Result<usize> {
        self.add(sample);
        Ok(sample.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unseen_bytes_share_the_weight_of_those_seen_once_and_one_more() {
        let mut histogram = Histogram::new();
        histogram.add(b"aabaac");
        assert_eq!(histogram.weights()[97..100], [(b'a', 4.0), (b'b', 1.0), (b'c', 1.0)]);
        assert_eq!(histogram.weights()[0], (0, 3.0 / 253.0));
    }
}
