//! What each level does. No other module knows a level by its number.

use super::contexts::Trial;
use super::lz::{Parser, Search};
use crate::entropy::Effort;

/// How hard each part of the encoder tries.
#[derive(Clone, Copy, Debug)]
pub struct Level {
    /// The content of a block. Longer ones spread their forests over more bytes.
    pub block_bytes: usize,
    /// The content of a group, in whole blocks. Longer ones find more repeats, take more memory,
    /// and make threads and seeking coarser.
    pub group_bytes: usize,
    /// How LZ77 finds its matches.
    pub parser: Parser,
    /// The most earlier samples that a linear predictor weighs. Each slows the decoder too.
    pub max_order: usize,
    /// A model is also tried in earnest if its estimate is under this multiple of the best.
    pub doubt: f32,
    /// How a context forest is tried, if at all.
    pub contexts: Option<Trial>,
    /// Whether the entropy coder puts a price on its time.
    pub effort: Effort,
}

const MIB: usize = 1 << 20;

impl Level {
    /// Whether it spends time on models other than the most promising.
    pub fn tries_rivals(&self) -> bool {
        self.doubt > 1.0
    }
}

/// Levels 1 to 9.
#[rustfmt::skip]
pub const LEVELS: [Level; 9] = {
    use Effort::{Quick, Thorough};
    use Parser::{Greedy, Lazy, Optimal};
    const fn trial(longest: u8, caution: f32) -> Option<Trial> {
        Some(Trial { longest, caution })
    }
    const SPARSE: Search = Search { keys: &[4, 10],           stride: 16, margin: 8 };
    const DENSE: Search  = Search { keys: &[3, 5, 12],        stride: 8,  margin: 16 };
    const FULL: Search   = Search { keys: &[3, 4, 7, 12, 24], stride: 4,  margin: 32 };
    [
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Greedy { long: 15, short: None },     max_order: 4,  doubt: 1.0, contexts: None,          effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Greedy { long: 16, short: Some(15) }, max_order: 8,  doubt: 1.0, contexts: None,          effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Greedy { long: 18, short: Some(16) }, max_order: 8,  doubt: 1.0, contexts: None,          effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy { bits: 15, entered: 4 },        max_order: 12, doubt: 1.0, contexts: None,          effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy { bits: 16, entered: 8 },        max_order: 12, doubt: 1.0, contexts: None,          effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy { bits: 17, entered: 12 },       max_order: 20, doubt: 1.1, contexts: None,          effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 16 * MIB, parser: Optimal(SPARSE),                      max_order: 20, doubt: 1.1, contexts: trial(4, 1.6), effort: Thorough },
        Level { block_bytes: MIB,     group_bytes: 16 * MIB, parser: Optimal(DENSE),                       max_order: 32, doubt: 1.1, contexts: trial(5, 1.3), effort: Thorough },
        Level { block_bytes: 4 * MIB, group_bytes: 16 * MIB, parser: Optimal(FULL),                        max_order: 32, doubt: 1.6, contexts: trial(8, 1.0), effort: Thorough },
    ]
};
