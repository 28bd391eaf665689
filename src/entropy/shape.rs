//! The encoder's choice of how to reshape some symbols.
//!
//! Each way sorts the symbols into a few classes and packs those into bytes: eight to the byte in a
//! map, four or two in quads and pairs. One class may stand for all other symbols, which then follow
//! in a stream of their own. That saves look-ups, and bits where neighbours are alike; but the packed
//! bytes have a large alphabet, whose forest must be built and stored.
//!
//! Here are the cases that counts alone decide. [`packing`](super::packing) weighs the others.

use arrayvec::ArrayVec;

use super::Histogram;
use super::classes::Classes;

/// The fewest symbols that repay the header of a sparse chunk, and of quads.
const FEWEST_FOR_SPARSE: usize = 64;
const FEWEST_FOR_QUADS: usize = 2048;
/// The share of one symbol from which a map beats quads, pairs, and a forest. No width lies between
/// a half and five eighths of a tree, or above seven eighths.
const SPARSE_OVER_QUADS: f32 = 0.95;
const SPARSE_OVER_PAIRS: f32 = 0.75;
const SPARSE_OVER_FOREST: f32 = 0.6;
/// Pairs square the alphabet, so they need this many coded bytes for each pair to repay its widths.
const BYTES_PER_PAIR: usize = 100;
/// Packing that is chosen for size patches at most one symbol in so many.
const SYMBOLS_PER_PATCH: usize = 64;

/// A way to turn symbols into nested streams.
#[derive(Debug)]
#[allow(clippy::large_enum_variant)] // The encoder allocates nothing.
pub enum Reshape {
    /// A map of where this symbol is not, and the symbols there.
    Sparse(u8),
    /// Two or four symbols to the byte. Those outside `alphabet` are patched, as `marker`; and so
    /// is the marker itself, if there `are_others`.
    Pack { alphabet: ArrayVec<u8, 16>, marker: u8, are_others: bool },
    /// The classes of two or four symbols to the byte, and their raw bits.
    Classes(Classes),
}

impl Reshape {
    /// Packs the `ranked` symbols, which are as many as there are places.
    pub fn pack(counts: &Histogram, ranked: &[u8]) -> Self {
        // A spare place goes to a symbol that was not counted. As the marker, it serves for any
        // that a sample missed.
        let places = ranked.len().min(counts.distinct() + 1);
        let mut alphabet: ArrayVec<u8, 16> = ranked[..places].iter().copied().collect();
        alphabet.sort_unstable();
        Self::Pack { alphabet, marker: ranked[places - 1], are_others: counts.distinct() > places }
    }
}

/// The reshaping that suits `symbols`, if any does. `counts` may be those of a sample.
#[inline(never)]
pub fn choose(symbols: &[u8], counts: &Histogram) -> Option<Reshape> {
    let source = Source { symbols, counts, total: counts.total() as f32 };
    let (len, distinct, (dominant, count)) = (symbols.len(), counts.distinct(), counts.mode());
    let share = count as f32 / source.total;
    let sparse =
        |above| (share > above && len >= FEWEST_FOR_SPARSE).then_some(Reshape::Sparse(dominant));

    if distinct <= 2 {
        return sparse(0.0);
    }
    if distinct <= 4 && len >= FEWEST_FOR_QUADS && share < SPARSE_OVER_QUADS {
        return Some(Reshape::pack(counts, &counts.ranked()[..4]));
    }
    sparse(SPARSE_OVER_PAIRS)
        .or_else(|| source.pairs(distinct))
        .or_else(|| sparse(SPARSE_OVER_FOREST))
}

struct Source<'a> {
    symbols: &'a [u8],
    counts: &'a Histogram,
    total: f32,
}

impl Source<'_> {
    /// The size at entropy.
    fn bytes(&self) -> f32 {
        self.counts.bits() / 8.0 * self.symbols.len() as f32 / self.total
    }

    /// Pairs, if they leave next to nothing to patch and there are enough of them.
    fn pairs(&self, distinct: usize) -> Option<Reshape> {
        let least = (BYTES_PER_PAIR * distinct.min(16).pow(2)) as f32;
        let ranked = (self.symbols.len() as f32 > least && self.bytes() > least)
            .then(|| self.counts.ranked())?;
        let fits = distinct <= 16
            || self.counts.share_beside(&ranked[..15]) * SYMBOLS_PER_PATCH as f32 <= 1.0;
        fits.then(|| Reshape::pack(self.counts, &ranked[..16]))
    }
}
