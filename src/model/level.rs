//! What each level does. No other module knows a level by its number.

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
    /// The bits that a nanosecond is worth. A slower model must save as much.
    pub price: f32,
    /// The most nanoseconds a byte that a model for special content may take.
    pub slowest: f32,
    /// A model is also coded, to see, if its estimate is under this multiple of the best.
    pub doubt: f32,
    /// The longest suffix that a context of a context forest may know.
    pub suffix: u8,
    /// Whether the entropy coder puts a price on its time.
    pub effort: Effort,
}

const MIB: usize = 1 << 20;

impl Level {
    /// Whether it spends time on models other than the most promising.
    pub fn tries_rivals(&self) -> bool {
        self.doubt > 1.0
    }

    /// Whether it has the time to search in full.
    pub fn is_thorough(&self) -> bool {
        matches!(self.parser, Parser::Optimal(_))
    }
}

/// Levels 1 to 9.
#[rustfmt::skip]
pub const LEVELS: [Level; 9] = {
    use Effort::{Quick, Thorough};
    use Parser::{Greedy, Lazy, Optimal};
    const SPARSE: Search = Search { keys: &[4, 10],           stride: 16, margin: 10 };
    const DENSE: Search  = Search { keys: &[3, 5, 12],        stride: 8,  margin: 16 };
    const FULL: Search   = Search { keys: &[3, 4, 7, 12, 24], stride: 4,  margin: 32 };
    [
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Greedy { long: 12, short: None },     max_order: 4,  price: 0.03,   slowest: 1.0,    doubt: 1.0, suffix: 0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Greedy { long: 16, short: Some(14) }, max_order: 8,  price: 0.02,   slowest: 10.0,   doubt: 1.0, suffix: 0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Greedy { long: 18, short: Some(16) }, max_order: 8,  price: 0.015,  slowest: 10.0,   doubt: 1.0, suffix: 0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy { bits: 15, entered: 4 },        max_order: 12, price: 0.01,   slowest: 10.0,   doubt: 1.0, suffix: 0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy { bits: 16, entered: 8 },        max_order: 12, price: 0.007,  slowest: 10.0,   doubt: 1.0, suffix: 0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy { bits: 17, entered: 12 },       max_order: 20, price: 0.004,  slowest: 10.0,   doubt: 1.1, suffix: 0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 16 * MIB, parser: Optimal(SPARSE),                      max_order: 20, price: 0.0016, slowest: 1000.0, doubt: 1.1, suffix: 4, effort: Thorough },
        Level { block_bytes: MIB,     group_bytes: 16 * MIB, parser: Optimal(DENSE),                       max_order: 32, price: 0.0013, slowest: 1000.0, doubt: 1.1, suffix: 5, effort: Thorough },
        Level { block_bytes: 4 * MIB, group_bytes: 16 * MIB, parser: Optimal(FULL),                        max_order: 32, price: 0.001,  slowest: 1000.0, doubt: 1.6, suffix: 8, effort: Thorough },
    ]
};
