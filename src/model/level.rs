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
    /// How LZ77 finds its first parse.
    pub parser: Parser,
    /// The optimal parses that follow, each at the prices of the one before.
    pub refinements: &'static [Search],
    /// The most earlier samples that a linear predictor weighs. Each slows the decoder too.
    pub max_order: usize,
    /// A model is also tried in earnest if its estimate is under this multiple of the best.
    pub doubt: f32,
    /// Whether the entropy coder puts a price on its time.
    pub effort: Effort,
}

const MIB: usize = 1 << 20;

/// Levels 1 to 9.
#[rustfmt::skip]
pub const LEVELS: [Level; 9] = {
    use Effort::{Quick, Thorough};
    use Parser::{Double, Lazy, Single};
    const fn search(depth: u32, enough: usize) -> Search {
        Search { depth, enough }
    }
    const ONCE: &[Search] = &[search(24, 96)];
    const TWICE: &[Search] = &[search(12, 64), search(96, 256)];
    [
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Single(14),            refinements: &[],   max_order: 4,  doubt: 1.0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Single(16),            refinements: &[],   max_order: 8,  doubt: 1.0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Double(16, 17),        refinements: &[],   max_order: 8,  doubt: 1.0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy(search(4, 32)),   refinements: &[],   max_order: 12, doubt: 1.0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy(search(8, 48)),   refinements: &[],   max_order: 12, doubt: 1.0, effort: Quick },
        Level { block_bytes: MIB,     group_bytes: 7 * MIB,  parser: Lazy(search(24, 96)),  refinements: &[],   max_order: 20, doubt: 1.1, effort: Quick },
        Level { block_bytes: 4 * MIB, group_bytes: 16 * MIB, parser: Lazy(search(64, 192)), refinements: &[],   max_order: 20, doubt: 1.1, effort: Thorough },
        Level { block_bytes: 4 * MIB, group_bytes: 16 * MIB, parser: Lazy(search(64, 192)), refinements: ONCE,  max_order: 32, doubt: 1.1, effort: Thorough },
        Level { block_bytes: 4 * MIB, group_bytes: 16 * MIB, parser: Lazy(search(64, 192)), refinements: TWICE, max_order: 32, doubt: 1.6, effort: Thorough },
    ]
};
