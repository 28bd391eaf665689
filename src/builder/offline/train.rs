//! From samples to weights.

use std::io;

use crate::builder::counts;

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
        (0..=u8::MAX).zip(counts::weights(&self.0)).collect()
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
