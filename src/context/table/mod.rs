//! Flat tables for a context forest, and the kernels that run on them.
//!
//! A step takes two look-ups. The shape's tree turns the next bits into a rank and a mode, and the
//! context's *row* turns the rank into a [`Link`]. The link holds the byte together with the whole
//! run of certain bytes that follows it, so one step yields up to 32 bytes. Trees are shared and
//! rows are dense, which lets tens of thousands of contexts fit a processor's second-level cache.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod avx2;
mod compile;
mod decode;
mod encode;
mod lanes;
mod link;
mod step;
mod view;

use alloc::boxed::Box;

#[cfg(feature = "builder")]
pub use compile::{BYTES_PER_EDGE, BYTES_PER_PIECE, BYTES_PER_RUN_BYTE, BYTES_PER_SLOT};
pub use lanes::{Bounds, LANES};

use super::forest::MAX_CHAIN;
use super::shape::SLOT_BITS;
use super::{HALF, TREE_DELAY, unit_of};
use crate::cpu::Cpu;
use link::{LEAST_SHIFT, Link};

/// The longest text of a link. Kernels move this many bytes, whatever its length.
const TEXT: usize = 32;
/// The cells by which the modes of neighbouring trees differ.
const GRAIN: u32 = unit_of(TREE_DELAY);
/// The trees of a shape.
const TREES: usize = (HALF / GRAIN) as usize;

/// A context forest, compiled.
#[derive(Clone, Debug)]
pub struct Tables {
    delay: u32,
    contexts: usize,
    trees: usize,
    /// First the *entrances*: links for the start, for broken runs and for what follows literals.
    /// Then a row for each branching context: the link of each rank, and then the escape's.
    links: Box<[Link]>,
    /// The byte of each link of a row.
    labels: Box<[u8]>,
    /// What links spell.
    text: Box<[u8]>,
    /// The decoder's [`Entry`] by shape, slot and tree. Then the *breaks*: for each byte of a run in
    /// `text`, the entrance to which its context escapes. They share a table so that a lane can look
    /// up either with one load.
    words: Box<[u16]>,
    first_break: usize,
    /// For the encoder: by shape, symbol and tree.
    branches: Box<[Branch]>,
    /// By [`Link::shape`].
    shapes: Box<[ShapeInfo]>,
    /// Detected once, since detection may allocate and the kernels must not.
    cpu: Cpu,
}

#[derive(Clone, Copy, Debug, Default)]
struct ShapeInfo {
    first_branch: u32,
    ranks: u32,
    /// `1 << ranks`, or 0 if that does not fit.
    escape_bit: u32,
}

/// What a slot decodes to. From bit 0: the symbol (8 bits), the length of its codeword (4), the
/// next tree (3), and whether that is mirrored.
#[derive(Clone, Copy, Debug, Default)]
struct Entry(u16);

impl Entry {
    fn new(symbol: usize, len: u32, margin: u32, flips: bool) -> Self {
        Self((symbol as u32 | len << 8 | (margin / GRAIN) << 12 | u32::from(flips) << 15) as u16)
    }

    #[inline(always)]
    fn symbol(self) -> usize {
        usize::from(self.0 as u8)
    }

    #[inline(always)]
    fn len(self) -> u32 {
        self.0 as u32 >> 8 & 15
    }

    #[inline(always)]
    fn tree(self) -> usize {
        (self.0 as usize >> 12) % TREES
    }

    /// All ones if the next tree is mirrored. XOR with this makes it the stored one.
    #[inline(always)]
    fn flip(self) -> u64 {
        (i64::from(self.0 as i16) >> 63) as u64
    }
}

/// A symbol's codeword in one tree.
#[derive(Clone, Copy, Debug, Default)]
struct Branch {
    codeword: u16,
    entry: Entry,
}

impl Tables {
    /// No byte takes more bits: a broken run, the longest chain of escapes, and a literal.
    pub fn longest_codeword(&self) -> u32 {
        self.delay + MAX_CHAIN as u32 * SLOT_BITS.end() + u8::BITS
    }

    /// The most bits that a decoder needs beyond a codeword.
    pub fn delay(&self) -> u32 {
        self.delay
    }

    /// The number of contexts.
    pub fn contexts(&self) -> usize {
        self.contexts
    }

    /// The number of stored trees. Each also serves its mirror image.
    pub fn trees(&self) -> usize {
        self.trees
    }

    /// The bytes of memory that the tables hold.
    pub fn size(&self) -> usize {
        size_of_val(&*self.links)
            + size_of_val(&*self.labels)
            + size_of_val(&*self.text)
            + size_of_val(&*self.words)
            + size_of_val(&*self.branches)
            + size_of_val(&*self.shapes)
    }

    /// The cells that a byte of a run adds to the margin.
    #[inline(always)]
    fn unit(&self) -> u32 {
        unit_of(self.delay)
    }

    /// The link that follows if the run of `link` breaks `offset` bytes into its text.
    #[inline(always)]
    fn after_break(&self, link: &Link, offset: usize) -> usize {
        usize::from(self.words[self.first_break + link.text() + offset])
    }
}

/// The margin of a tree. Those past the last tree stand for a 0 and then a tree from the start.
#[inline(always)]
const fn margin_of(tree: usize) -> u32 {
    tree as u32 * GRAIN
}

/// The widest margin that leaves `window` inside the mode.
///
/// When the margin reaches half of the cells, what is left starts with a 0. That bit is spent, the
/// mode is full again, and the count goes on in cells of half the size.
#[inline(always)]
fn room(window: u64) -> u32 {
    let half_cells = (window >> 57) as u32;
    if half_cells < 2 * HALF { 3 * HALF - 1 - half_cells } else { 2 * HALF - 1 - half_cells / 2 }
}

/// Bits as `(value, length)`, the last lowest.
type Codeword = (u64, u32);

/// `len` bits of `value`, as they are sent under `flip`.
#[inline(always)]
fn spell(value: u64, len: u32, flip: u64) -> Codeword {
    ((value ^ flip) & ((1 << len) - 1), len)
}

/// The zeros that settle all that led to `margin`: those that it has spent, and the termination
/// codeword of what is left.
#[inline(always)]
fn closing_zeros(margin: u32) -> u32 {
    margin.div_ceil(HALF)
}
