//! Chooses the bins for a sample of residuals.
//!
//! The range of all integers is halved again and again, for as long as that shortens the description
//! of the sample, the bins' own included. So every bin is a power of two wide and wastes no raw bits.

use super::Bin;
use crate::entropy::log2;

/// What a bin adds to the header and the forest, in bits.
const BIN_BITS: f32 = 16.0;
/// How many bits a bin that was fitted to a sample flatters it by.
const FLATTERY: f32 = 2.5;

/// Bins in ascending order that hold all of a sample, and how many of it lie in each.
#[derive(Debug)]
pub struct Fit {
    pub bins: Vec<(Bin, usize)>,
    /// The share of the residuals that the sample holds.
    share: f32,
    /// Multiplies the price of a bin, to get fewer.
    thrift: f32,
}

impl Fit {
    /// At most `most` bins, which is at least 1, for a `sample` of `total` residuals.
    pub fn new(sample: &mut [i64], total: usize, most: usize) -> Self {
        sample.sort_unstable();
        let share = sample.len() as f32 / total as f32;
        let mut fit = Self { bins: Vec::with_capacity(64), share, thrift: 1.0 };
        loop {
            fit.cut(sample, spread(sample));
            if fit.bins.len() <= most {
                return fit;
            }
            fit.bins.clear();
            fit.thrift *= 1.5;
        }
    }

    /// About how many bits each residual would take.
    pub fn bits(&self) -> f32 {
        let total = self.bins.iter().map(|&(_, count)| count).sum::<usize>() as f32;
        let bits = |&(bin, count): &(Bin, usize)| {
            let count = count as f32;
            count * (bin.bits as f32 + log2(total / count)) + self.price(FLATTERY)
        };
        self.bins.iter().map(bits).sum::<f32>() / total
    }

    /// What a bin costs the sample, if chance alone would gain it `by_chance` bits.
    fn price(&self, by_chance: f32) -> f32 {
        self.thrift * (self.share * BIN_BITS + (1.0 - self.share) * by_chance)
    }

    /// Appends the bins for `run`, which lies in an aligned range of `2^bits`, and returns its cost.
    fn cut(&mut self, run: &[i64], bits: u32) -> f32 {
        let (count, before) = (run.len() as f32, self.bins.len());
        let whole = count * bits as f32;
        let narrower = spread(run);
        let parted = if narrower < bits && run.len() > 1 {
            // Saying where the run lies takes as many bits as one residual saves by it.
            (bits - narrower + 1) as f32 + self.cut(run, narrower)
        } else if bits > 0 && run.len() > 3 {
            let is_low = |residual: &i64| (residual ^ run[0]) >> (bits - 1) == 0;
            let (low, high) = run.split_at(run.partition_point(is_low));
            let [all, lows, highs] = [run, low, high].map(|run| run.len() as f32);
            let which = all * log2(all) - lows * log2(lows) - highs * log2(highs);
            let price = self.price(0.5 * log2(count));
            which + price + self.cut(low, bits - 1) + self.cut(high, bits - 1)
        } else {
            whole
        };
        if parted < whole {
            return parted;
        }
        self.bins.truncate(before);
        let start = if bits == 64 { i64::MIN } else { run[0] >> bits << bits };
        self.bins.push((Bin { start, bits }, run.len()));
        whole
    }
}

/// The bits of the smallest aligned range that holds a sorted run.
fn spread(run: &[i64]) -> u32 {
    64 - (run[0] ^ run[run.len() - 1]).leading_zeros()
}
