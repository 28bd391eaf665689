//! The encoder's choice of how to reshape some symbols.
//!
//! Each way sorts the symbols into a few classes and packs those into bytes: eight to the byte in a
//! map, four or two in quads and pairs. One class may stand for all other symbols, which then follow
//! in a stream of their own. That saves look-ups, and bits where neighbours are alike; but the packed
//! bytes have a large alphabet, whose forest must be built and stored.

use arrayvec::ArrayVec;

use super::Histogram;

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

/// From this many symbols on, a sample of neighbours can tell what packing them would gain.
const FEWEST_TO_ESTIMATE: usize = 48 << 10;
/// That sample is one symbol in so many, within these limits.
const SAMPLE: (usize, [usize; 2]) = (32, [4096, 16384]);
/// The bytes that the nested streams take beside their symbols, and more for each packed value.
const NESTED_SIZE: [f32; 2] = [60.0, 1.5];
/// The times of unpacking a symbol, and of the nested streams' tables, counted in look-ups.
const UNPACKING_TIME: f32 = 0.15;
const TABLES_TIME: f32 = 12_000.0;
/// Reshaping for speed must come to less than this share of the time.
const FASTER: f32 = 0.93;

/// A way to turn symbols into nested streams.
#[derive(Debug)]
pub enum Reshape {
    /// A map of where this symbol is not, and the symbols there.
    Sparse(u8),
    /// Two or four symbols to the byte. Those outside `alphabet` are patched, as `marker`; and so
    /// is the marker itself, if there `are_others`.
    Pack { alphabet: ArrayVec<u8, 16>, marker: u8, are_others: bool },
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
        return Some(source.pack(&source.ranked(), 4));
    }
    sparse(SPARSE_OVER_PAIRS)
        .or_else(|| source.pairs(distinct))
        .or_else(|| sparse(SPARSE_OVER_FOREST))
        .or_else(|| source.faster())
}

struct Source<'a> {
    symbols: &'a [u8],
    counts: &'a Histogram,
    total: f32,
}

/// The most frequent symbols, heaviest first.
type Ranked = ArrayVec<u8, 16>;

impl Source<'_> {
    /// The size at entropy.
    fn bytes(&self) -> f32 {
        self.counts.bits() / 8.0 * self.symbols.len() as f32 / self.total
    }

    fn ranked(&self) -> Ranked {
        let key = |(&count, symbol): (&u32, u32)| !count << 8 | symbol;
        let mut keys = ArrayVec::<_, 256>::from_iter(self.counts.iter().zip(0..).map(key));
        let heaviest = keys.select_nth_unstable(16).0;
        heaviest.sort_unstable();
        heaviest
            .iter()
            .map(|&key| key as u8)
            .filter(|&it| self.counts[usize::from(it)] > 0)
            .collect()
    }

    /// The share of all symbols but these.
    fn share_beside(&self, symbols: &[u8]) -> f32 {
        let count: u32 = symbols.iter().map(|&symbol| self.counts[usize::from(symbol)]).sum();
        1.0 - count as f32 / self.total
    }

    /// Packs the most frequent symbols, into at most `places`.
    fn pack(&self, ranked: &[u8], places: usize) -> Reshape {
        let mut alphabet: ArrayVec<u8, 16> = ranked.iter().copied().take(places).collect();
        let are_others = self.counts.distinct() > places;
        // A spare place gets a marker of its own, for symbols that a sample missed.
        if alphabet.len() < places {
            alphabet.extend((0..=u8::MAX).find(|&symbol| self.counts[usize::from(symbol)] == 0));
        }
        let marker = alphabet[alphabet.len() - 1];
        alphabet.sort_unstable();
        Reshape::Pack { alphabet, marker, are_others }
    }

    /// Pairs, if they leave next to nothing to patch and there are enough of them.
    fn pairs(&self, distinct: usize) -> Option<Reshape> {
        let least = (BYTES_PER_PAIR * distinct.min(16).pow(2)) as f32;
        let ranked =
            (self.symbols.len() as f32 > least && self.bytes() > least).then(|| self.ranked())?;
        let fits =
            distinct <= 16 || self.share_beside(&ranked[..15]) * SYMBOLS_PER_PATCH as f32 <= 1.0;
        fits.then(|| self.pack(&ranked, 16))
    }

    /// The reshaping that saves the most look-ups, if it costs no bytes.
    fn faster(&self) -> Option<Reshape> {
        let ranked = (self.symbols.len() >= FEWEST_TO_ESTIMATE).then(|| self.ranked())?;
        let classes = |per_byte: usize| &ranked[..ranked.len().min((1 << (8 / per_byte)) - 1)];
        let fixed = UNPACKING_TIME + TABLES_TIME / self.symbols.len() as f32;
        let time = |per_byte| 1.0 / per_byte as f32 + self.share_beside(classes(per_byte)) + fixed;
        let per_byte = [8, 4, 2].into_iter().min_by(|&a, &b| time(a).total_cmp(&time(b)))?;
        match per_byte {
            _ if time(per_byte) > FASTER => None,
            8 => (self.cost::<8>(classes(8)) < 0.0).then(|| Reshape::Sparse(ranked[0])),
            4 => (self.cost::<4>(classes(4)) < 0.0).then(|| self.pack(&ranked, 4)),
            _ => (self.cost::<2>(classes(2)) < 0.0).then(|| self.pack(&ranked, 16)),
        }
    }

    /// The bytes that it adds to pack these symbols, and one class for the others, by `PER_BYTE`.
    #[inline(never)]
    fn cost<const PER_BYTE: usize>(&self, symbols: &[u8]) -> f32 {
        let mut classes = [0; 256];
        symbols.iter().zip(1..).for_each(|(&symbol, class)| classes[usize::from(symbol)] = class);
        let (eights, _) = self.symbols.as_chunks::<8>();
        let budget = (self.symbols.len() / SAMPLE.0).clamp(SAMPLE.1[0], SAMPLE.1[1]) / 8;
        let (mut packed, mut single) = (Histogram::EMPTY, Histogram::EMPTY);
        // An odd stride does not keep step with records of a power-of-two size.
        for eight in eights.iter().step_by((eights.len() / budget) | 1) {
            for group in eight.as_chunks::<PER_BYTE>().0 {
                let add = |byte: usize, &symbol: &u8| {
                    byte << (8 / PER_BYTE) | classes[usize::from(symbol)]
                };
                packed[group.iter().fold(0, add)] += 1;
            }
        }
        for (byte, &count) in packed.iter().enumerate().filter(|&(_, &count)| count > 0) {
            let class = |at| (byte >> (at * (8 / PER_BYTE))) % (1 << (8 / PER_BYTE));
            (0..PER_BYTE).for_each(|at| single[class(at)] += count);
        }
        let scale = self.symbols.len() as f32 / single.total() as f32;
        // Packed values have a long tail, which flatters a sample by about half a bit more for each.
        let packed_bits = packed.source_bits() + 0.5 * packed.distinct() as f32;
        let gain = (single.bits() - packed_bits).max(0.0) / 8.0 * scale;
        NESTED_SIZE[0] + NESTED_SIZE[1] * packed.distinct() as f32 - gain
    }
}
