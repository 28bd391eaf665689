//! Flat tables for any valid forest, and the kernels that run on them.
//!
//! The encoder has one codeword and one link for each byte and tree. The decoder has one *root
//! table* for each stored tree, indexed by the next few bits; a mirrored tree reads its source's
//! table with the index flipped. Where those bits do not settle a symbol, the entry points into the
//! tree's sorted *pieces* for a second look-up. That list has one item a symbol, however long the
//! codewords are, so no forest can blow the tables up: see [`Tables::size`].

#![forbid(unsafe_code)]

mod compile;
mod decode;
mod encode;
mod lanes;
#[cfg(test)]
mod tests;

use alloc::boxed::Box;

pub use decode::Probe;
pub use encode::ForeignByte;

use crate::cpu::Cpu;
use crate::forest::Mode;

/// The most bits that index a root table. Five look-ups then fit one 57-bit window.
const MAX_ROOT_BITS: u32 = 11;
/// The most symbols that one look-up yields.
const ENTRY_BYTES: usize = 3;

/// A forest, compiled to code the bytes of an alphabet.
#[derive(Clone, Debug)]
pub struct Tables {
    /// Where each byte's row starts in `codewords` and `links`; their length for a foreign byte.
    rows: [u32; 256],
    /// `value << 8 | length`, by row and then tree, so that unused bytes stay out of the cache.
    codewords: Box<[u64]>,
    links: Box<[u16]>,
    trees: Box<[TreeInfo]>,
    longest_codeword: u32,

    root_bits: u32,
    /// The root tables, one after another.
    entries: Box<[Entry]>,
    /// For each root table, the tree that it decodes as it stands, and flipped.
    owners: Box<[[u16; 2]]>,
    /// For each root table, one `start << 8 | byte` a symbol, in order. `start` is the first 56
    /// bits of the lowest string that decodes to the byte.
    pieces: Box<[u64]>,
    symbols: usize,

    /// Detected once, since detection may allocate and the kernels must not.
    cpu: Cpu,
}

#[derive(Clone, Copy, Debug)]
struct TreeInfo {
    mode: Mode,
    /// The decoder's state: `root table << root_bits`, with the low bits all set for a mirrored
    /// tree. One XOR with the next bits both picks the table and flips the index.
    state: u16,
    /// The termination codeword's value and length.
    termination: (u8, u8),
}

/// What the next `root_bits` bits decode to.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(8))]
struct Entry {
    /// Three bytes of output, then `symbols << 6 | bits consumed`. An entry with no symbols consumes
    /// nothing and keeps the state; its first two bytes are the first and last piece to search.
    head: [u8; ENTRY_BYTES + 1],
    /// The next state, when the table was read as it stands and when it was read flipped. One XOR
    /// delta cannot serve both, because a link to a tree of symmetric mode undoes the flip.
    next: [u16; 2],
}

impl Entry {
    #[inline(always)]
    fn symbols(&self) -> usize {
        usize::from(self.head[ENTRY_BYTES] >> 6)
    }

    #[inline(always)]
    fn bits(&self) -> u32 {
        u32::from(self.head[ENTRY_BYTES] & 63)
    }
}

/// A codeword, and the tree that codes the next symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code {
    /// The codeword, its last bit lowest.
    pub value: u64,
    /// The codeword's length.
    pub len: u32,
    /// The next tree.
    pub link: usize,
}

impl Tables {
    /// What `tree` writes for `byte`, if the alphabet has it.
    #[inline(always)]
    pub fn code(&self, tree: usize, byte: u8) -> Option<Code> {
        let index = self.rows[usize::from(byte)] as usize + tree;
        let (codeword, link) = (*self.codewords.get(index)?, *self.links.get(index)?);
        Some(Code { value: codeword >> 8, len: u32::from(codeword as u8), link: link.into() })
    }

    /// The termination codeword of `tree`, after which coding starts afresh in tree 0.
    #[inline(always)]
    pub fn termination(&self, tree: usize) -> Code {
        let (value, len) = self.trees[tree].termination;
        Code { value: value.into(), len: len.into(), link: 0 }
    }

    /// The length of the longest codeword.
    pub fn longest_codeword(&self) -> u32 {
        self.longest_codeword
    }

    /// The bytes of memory that the tables hold: at most 300 for each branch of the forest, and
    /// under 6 MiB for the largest forest.
    pub fn size(&self) -> usize {
        size_of_val(&*self.codewords)
            + size_of_val(&*self.links)
            + size_of_val(&*self.trees)
            + size_of_val(&*self.entries)
            + size_of_val(&*self.owners)
            + size_of_val(&*self.pieces)
    }
}
