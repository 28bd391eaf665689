//! From samples to a memoryless codebook: a forest for messages, and a preset for blocks and pages.

use std::io;

use super::sampler::Sampler;
use super::{BuildError, Builder, Built, Modes, Optimality, Solver, preset};
use crate::Codebook;
use crate::builder::common::{RARE, SLOWER_KERNELS, Split};
use crate::builder::counts;
use crate::codebook::ByteCode;
use crate::forest::Forest;
use crate::table::lanes::{BookTables, PLAIN_TREES};

/// A forest that the lanes can take has few trees, and so small tables; and it codes blocks fast
/// where the samples were too few for a preset. It is preferred unless it is longer by this factor.
const FEW_TREES: f64 = 1.0025;
/// Several trees must beat one by this factor. Their length is that for independent bytes, and a
/// lane that gets only the low or the high bytes of numbers can take much more.
const SEVERAL_TREES: f64 = 1.0002;
/// Up to this many common bytes, the quick builder has too little to fill holes with. Then, and
/// where its forest is too long, these families are searched: they have few enough trees.
const FEW_COMMON: usize = 12;
const SMALL_FAMILIES: [(Modes, u32); 5] = [
    (Modes::AifvM, 3),
    (Modes::OneSided, 3),
    (Modes::AifvM, 4),
    (Modes::OneSided, 4),
    (Modes::AifvM, 6),
];
/// From this many sampled bytes on, the weights are sure enough to spend a longer delay on. That
/// gives unseen bytes their room at little cost: at delay N it is cut in steps of `2^-N` of a piece.
const AMPLE: u64 = 1 << 16;

impl Builder<'_> {
    /// The memoryless codebook for `samples`.
    pub(super) fn train_memoryless<S: AsRef<[u8]>>(
        &self,
        samples: impl IntoIterator<Item = S>,
    ) -> Result<Built, BuildError> {
        let mut histogram = Histogram::new();
        let kept = Sampler::new(samples.into_iter().inspect(|it| histogram.add(it.as_ref())));
        let built = self.build_for(&histogram.weights())?;
        if self.delay.is_some() || self.modes != Modes::default() || self.solver != Solver::Auto {
            return Ok(built);
        }
        let built = Self::with_few_trees(built, &histogram)?;
        let (book, preset) = (&built.codebook, preset::train(&kept));
        let forest = book.forest().expect("the book is memoryless").clone();
        let codebook =
            Codebook::from_code(ByteCode { forest, alphabet: book.alphabet().into() }, preset);
        Ok(Built { codebook, ..built })
    }

    /// `built`, or a book of few trees that is nearly as short.
    fn with_few_trees(built: Built, histogram: &Histogram) -> Result<Built, BuildError> {
        let weights = counts::weights(&histogram.0);
        let (split, total) = (Split::new(&weights, RARE), weights.iter().sum::<f64>());
        let delay = if histogram.0.iter().sum::<u64>() < AMPLE { built.delay } else { u32::MAX };
        let (bytes, probabilities) = (Vec::from_iter(0..=u8::MAX), weights.map(|it| it / total));
        let price = |forest: Forest| {
            BookTables::new(&forest, &bytes).filter(|tables| tables.is_efficient)?;
            let (length, trees) = (forest.expected_length(&probabilities), forest.trees().len());
            let is_slower = trees > PLAIN_TREES || forest.stored_trees() < trees;
            let handicap = match trees {
                _ if is_slower => SLOWER_KERNELS,
                1 => 1.0,
                _ => SEVERAL_TREES,
            };
            Some((length * handicap, length, forest))
        };
        let price = |forest: &Forest| {
            price(split.expand(forest)).filter(|it| it.1 <= FEW_TREES * built.expected_length)
        };
        let mut fast = Vec::from_iter(
            [split.prefix_code(), split.quick_forest(delay.min(4))].iter().filter_map(price),
        );
        if fast.is_empty() || split.probabilities.len() <= FEW_COMMON {
            for (modes, delay) in SMALL_FAMILIES.into_iter().filter(|&(_, needs)| needs <= delay) {
                let found = Builder::new().modes(modes).delay(delay).build(&split.probabilities)?;
                fast.extend(found.codebook.forest().and_then(price));
            }
        }
        let Some((_, expected_length, forest)) =
            fast.into_iter().min_by(|a, b| a.0.total_cmp(&b.0))
        else {
            return Ok(built);
        };
        Ok(Built {
            expected_length,
            delay: built.delay.max(forest.delay()),
            trees: forest.trees().len(),
            stored_trees: forest.stored_trees(),
            optimality: Optimality::None,
            codebook: Codebook::from_forest(forest, bytes).expect("each byte is one symbol"),
            ..built
        })
    }
}

/// Counts the bytes of samples that need not fit in memory, for
/// [`Builder::build_for`]. Samples are written to it.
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
