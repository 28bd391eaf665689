//! Context forests: a link picks the next tree by what was coded before, as well as by mode.
//!
//! The *contexts* are the states of an automaton over bytes. A *branching* context lists the bytes
//! that it expects, likeliest first, and codes a byte's rank with a *shape*: a small forest that
//! all contexts with a like distribution share. Any other byte *escapes* to a shorter context. A
//! *certain* context expects one byte and needs no tree: each step shaves one cell off the mode,
//! so a coder crosses a whole *run* of them by an addition.
//!
//! Every mode is one-sided. Only the trees of modes that start at 0 are stored; for the mirror
//! image the coder flips every bit. `spec/contexts.md` has the definitions.

pub mod block;
mod forest;
mod shape;
mod stored;
pub mod table;
#[cfg(feature = "std")]
pub mod train;

pub use forest::ContextForest;
pub use table::{Bounds, Tables};

/// Modes are measured in this many cells. A mode is known by its *margin*: the cells that it
/// lacks at the top, always fewer than half.
const CELLS: u32 = 64;
const HALF: u32 = CELLS / 2;
/// Trees exist only for the modes of this delay. After a run, the mode is narrowed to one of them.
const TREE_DELAY: u32 = 4;

/// The margins of a forest are multiples of this. At delay 1 only the full mode is left.
const fn unit_of(delay: u32) -> u32 {
    CELLS >> delay
}
