//! From a forest to the decoder's table.

use alloc::vec::Vec;

use arrayvec::ArrayVec;

use super::{MAX_TREES, PLAIN_TREES, RESOLUTION, Termination};
use crate::forest::{self, Layout, Mode, Piece, reversed};

/// The low bits of an entry, which a shift reads as its count.
pub(super) const LENGTH_BITS: u32 = 6;
/// The bits that name one of the trees of a plain table.
pub(super) const PLAIN_TREE_BITS: u32 = PLAIN_TREES.ilog2();

/// Room for the symbols of the largest signed table.
pub(super) const SYMBOL_BYTES: usize = MAX_TREES << RESOLUTION;

/// A compiled forest, indexed by `bits << tree_bits | tree`. An entry has one of two forms:
///
/// ```text
/// plain:   | symbol: 8 bits | turn: 2 bits      | length: 6 bits |
/// signed:  | flip ... flip  | turn: 2 or 3 bits | length: 6 bits |    and the symbol apart
/// ```
#[derive(Debug, Default)]
pub struct DecodeTable {
    /// `SYMBOL_BYTES` for the symbols of a signed table, then the entries.
    /// One register thus reaches both.
    pub(super) memory: Vec<u16>,
    pub(super) is_signed: bool,
    pub(super) tree_bits: u32,
    /// The tree's bits, and those of the longest codeword with its look-ahead.
    pub(super) index_bits: u32,
    /// The longest look-ahead.
    pub(super) delay: u32,
    /// For each tree, as it stands and flipped.
    pub(super) terminations: [[Termination; 2]; MAX_TREES],
}

impl DecodeTable {
    /// Takes all the memory that a chunk's forest can need.
    pub fn reserve(&mut self) {
        self.grow(PLAIN_TREES << RESOLUTION);
    }

    fn grow(&mut self, entries: usize) {
        self.memory.resize(self.memory.len().max(SYMBOL_BYTES / 2 + entries), 0);
    }

    fn parts(&mut self) -> (&mut [u8], &mut [u16]) {
        let (symbols, entries) = self.memory.split_at_mut(SYMBOL_BYTES / 2);
        // SAFETY: any bytes are valid words, and any words valid bytes.
        #[allow(unsafe_code)]
        let (_, symbols, _) = unsafe { symbols.align_to_mut() };
        (symbols, entries)
    }

    /// The bytes of table that decoding reads.
    pub fn size(&self) -> usize {
        (2 + usize::from(self.is_signed)) << self.index_bits
    }

    /// Compiles a forest that suits the kernels, whose symbol `i` is the byte `alphabet[i]`.
    ///
    /// The table for `depth` bits is that for one bit less twice over, with one entry changed for
    /// each codeword of that length. A piece claims its whole cell; the longer codewords that fill
    /// its hole come later, and overwrite their part. Where those may have claimed too much, each
    /// piece then claims its own smaller cells back.
    pub fn compile(&mut self, layout: &Layout, alphabet: &[u8]) {
        let modes: ArrayVec<Mode, MAX_TREES> = layout.trees().map(|(mode, _)| mode).collect();
        for (both, &mode) in self.terminations.iter_mut().zip(&modes) {
            *both = [Termination::of(mode, false), Termination::of(mode, layout.flips)];
        }
        self.delay = modes.iter().map(|mode| mode.delay()).max().unwrap_or(0);
        self.is_signed = layout.flips || modes.len() > PLAIN_TREES;
        self.tree_bits = modes.len().next_power_of_two().ilog2().max(PLAIN_TREE_BITS);
        let longest = layout.trees().filter_map(|(_, pieces)| Some(pieces.last()?.len)).max();
        let reach = if layout.interlocks { self.delay } else { 0 };
        let deepest = (u32::from(longest.unwrap_or(0)) + reach).min(RESOLUTION);
        self.index_bits = self.tree_bits + deepest;
        self.grow(1 << self.index_bits);

        let members = layout.interlocks.then(|| Members::of(&modes));
        let mut trees: ArrayVec<_, MAX_TREES> = layout.trees().map(|(_, it)| (it, 0)).collect();
        for depth in 0..=deepest as u8 {
            if depth > 0 {
                let half = 1 << (self.tree_bits + u32::from(depth) - 1);
                let symbols_half = if self.is_signed { half } else { 0 };
                let (symbols, entries) = self.parts();
                entries.copy_within(..half, half);
                symbols.copy_within(..symbols_half, symbols_half);
            }
            for (tree, (pieces, done)) in trees.iter_mut().enumerate() {
                let (shorter, rest) = pieces.split_at(*done);
                let now = &rest[..rest.partition_point(|piece| piece.len == depth)];
                *done += now.len();
                self.claim(tree, now.iter().map(|piece| (piece, piece.code)), alphabet);
                if let Some(members) = &members {
                    let near = shorter.iter().rev().take_while(|it| depth - it.len <= reach as u8);
                    self.claim(tree, near.flat_map(|piece| members.cells(piece, depth)), alphabet);
                }
            }
        }
    }

    /// Makes each cell of `tree` decode to its piece.
    #[inline(always)]
    fn claim<'a>(
        &mut self,
        tree: usize,
        cells: impl Iterator<Item = (&'a Piece, u64)>,
        alphabet: &[u8],
    ) {
        let Self { tree_bits, is_signed, .. } = *self;
        let (symbols, entries) = self.parts();
        cells.for_each(|(piece, cell)| {
            let index = (cell as usize) << tree_bits | tree;
            // Shifting the codeword out leaves these bits where the next tree belongs.
            let turn = ((index >> piece.len) ^ usize::from(piece.link)) % (1 << tree_bits);
            let symbol = alphabet[usize::from(piece.symbol)];
            let high = if is_signed {
                symbols[index] = symbol;
                u16::from(piece.flips).wrapping_neg() << (LENGTH_BITS + tree_bits)
            } else {
                u16::from(symbol) << 8
            };
            entries[index] = high | (turn as u16) << LENGTH_BITS | u16::from(piece.len);
        });
    }
}

/// For each tree, flip and length, the set of the mode's members, each with its first bit lowest.
struct Members([[[u64; forest::MAX_DELAY as usize + 1]; 2]; MAX_TREES]);

impl Members {
    fn of(modes: &[Mode]) -> Self {
        let mut sets = Self([[[0; _]; _]; _]);
        for (sets, &mode) in sets.0.iter_mut().zip(modes) {
            for (sets, mode) in sets.iter_mut().zip([mode, mode.mirrored()]) {
                mode.queries()
                    .for_each(|(it, len)| sets[len as usize] |= 1 << reversed(it.into(), len));
            }
        }
        sets
    }

    /// The cells of `depth` bits among those that make up `piece`.
    #[inline(always)]
    fn cells<'a>(&self, piece: &'a Piece, depth: u8) -> impl Iterator<Item = (&'a Piece, u64)> {
        let sets = &self.0[usize::from(piece.link)][usize::from(piece.flips)];
        let mut set = sets[usize::from(depth - piece.len)];
        core::iter::from_fn(move || {
            let member = (set != 0).then(|| set.trailing_zeros())?;
            set &= set - 1;
            Some((piece, piece.code | u64::from(member) << piece.len))
        })
    }
}
