//! The encoder's choices: whether to reshape some symbols, and which forest to code them with.

use alloc::vec::Vec;

use arrayvec::ArrayVec;

use super::histogram::Alphabet;
use super::reshape::ByteSet;
use super::{Effort, Histogram, log2, widths};
use crate::builder::{Ranking, quick::Candidate};
use crate::forest::ladder::{Ladder, Scale};
use crate::table::ladder::{LARGEST, MAX_DELAY, RESOLUTION};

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
/// Larger alphabets are not worth ranking for pairs.
const MOST_FOR_PAIRS: usize = 40;
/// Packing patches at most one symbol in so many; patches are slow, and coded worse.
const SYMBOLS_PER_PATCH: usize = 64;

/// A sample of this many symbols and this many bits a symbol is taken for noise.
const NOISE_SAMPLE: f32 = 2048.0;
const NOISE_BITS: f32 = 7.98;
/// Symbols below this share of the narrowest width are candidates for patching.
const RARE: f32 = 0.75;
/// The share of Huffman's loss that each delay leaves, when all holes can be filled.
const LOSS_LEFT: [(u32, f32); 2] = [(2, 0.3), (3, 0.12)];
/// Larger alphabets are slow to build for and often too flat to gain, so one tree is tried first.
/// That one fits best, and the others lose `LATER_TREES_LOSS` times as much.
const MOST_UNTRIED: f32 = 128.0;
const LATER_TREES_LOSS: f32 = 1.1;

/// A way to turn symbols into nested streams.
#[derive(Debug)]
pub enum Reshape {
    /// A map of where this symbol is not, and the symbols there.
    Sparse(u8),
    /// Two or four symbols to the byte. Those outside `alphabet` are patched, as `marker`.
    Pack { alphabet: ArrayVec<u8, 16>, marker: u8 },
}

/// The reshaping that suits `len` symbols of which `sample` is a sample, if any does.
pub fn reshape(sample: &Histogram, len: usize) -> Option<Reshape> {
    let (dominant, count) = sample.mode();
    let share = count as f32 / sample.total() as f32;
    let distinct = sample.distinct();
    let sparse = |above: f32| {
        (share > above && len >= FEWEST_FOR_SPARSE).then_some(Reshape::Sparse(dominant))
    };
    if distinct <= 2 {
        return sparse(0.0);
    }
    if distinct <= 4 && len >= FEWEST_FOR_QUADS && share < SPARSE_OVER_QUADS {
        return pack(sample, distinct);
    }
    sparse(SPARSE_OVER_PAIRS)
        .or_else(|| {
            let size = distinct.min(16);
            let coded_bytes = || sample.bits() / 8.0 * len as f32 / sample.total() as f32;
            (distinct <= MOST_FOR_PAIRS && coded_bytes() > (BYTES_PER_PAIR * size * size) as f32)
                .then(|| pack(sample, size))?
        })
        .or_else(|| sparse(SPARSE_OVER_FOREST))
}

/// Packs the `size` most frequent symbols, if few others are left to be patched.
fn pack(sample: &Histogram, size: usize) -> Option<Reshape> {
    let mut alphabet = sample.alphabet();
    alphabet.sort_unstable_by_key(|&symbol| (!sample[usize::from(symbol)], symbol));
    let left_out: u32 =
        alphabet[size - 1..].iter().map(|&symbol| sample[usize::from(symbol)]).sum();
    if alphabet.len() > size && left_out as usize > sample.total() / SYMBOLS_PER_PATCH {
        return None;
    }
    alphabet.truncate(size);
    // A spare place gets a marker of its own, for symbols that the sample missed.
    if size != 4 && size != 16 {
        alphabet.extend((0..=u8::MAX).find(|&symbol| sample[usize::from(symbol)] == 0));
    }
    let marker = *alphabet.last()?;
    alphabet.sort_unstable();
    Some(Reshape::Pack { alphabet: alphabet.into_iter().collect(), marker })
}

/// Whether `sample` is large and flat enough to show that no forest would gain anything.
pub fn is_noise(sample: &Histogram) -> bool {
    // A sample of noise falls short of eight bits a symbol by 255 / (2 ln 2) bits in all.
    let total = sample.total() as f32;
    total >= NOISE_SAMPLE && sample.bits() + 184.0 > NOISE_BITS * total
}

/// The symbols so much rarer than the narrowest width that patching them in pays, if there are any.
/// Where counts are not exact, those that were never seen must be patched too.
pub fn rare_symbols(histogram: &Histogram, is_exact: bool, effort: Effort) -> Option<ByteSet> {
    let unit = histogram.total() as f32 / (1 << RESOLUTION) as f32;
    let limit = (RARE * unit) as u32;
    if !is_exact && histogram.distinct() < 256 {
        return Some(histogram.map(|count| count <= limit));
    }
    let rare = histogram.map(|count| count.wrapping_sub(1) < limit);
    let (mut wasted_bits, mut symbols) = (0.0, 0.0);
    for (&count, _) in histogram.iter().zip(rare).filter(|&(_, is_rare)| is_rare) {
        // What the others lose by the room that this one takes, less what it gains itself.
        let count = count as f32;
        wasted_bits += core::f32::consts::LOG2_E * (unit - count) - count * log2(unit / count);
        symbols += 1.0;
    }
    // The bytes of the headers and of the patches' own forest, and the time to find the patches.
    let (size, time) = (8.0 + unit / 6.0 + 0.3 * symbols, 16.0 + unit / 4.0);
    (wasted_bits / 8.0 > size + effort.price(time)).then_some(rare)
}

/// A forest, ready to be stored and compiled.
#[derive(Debug)]
pub struct Code {
    candidate: Candidate,
    /// As a chunk stores it.
    pub stored: Vec<u8>,
    /// The expected size of that and the coded symbols together.
    pub bytes: f32,
}

impl Code {
    pub fn new() -> Self {
        /// More than any ladder takes, with the bit writer's margin.
        const MOST_STORED: usize = 4096;
        Self {
            candidate: Candidate::with_room(LARGEST),
            stored: Vec::with_capacity(MOST_STORED),
            bytes: 0.0,
        }
    }

    pub fn ladder(&self) -> &Ladder {
        &self.candidate.ladder
    }

    fn price(&mut self, alphabet: &[u8], total: usize) -> f32 {
        self.stored.clear();
        widths::write(alphabet, &self.candidate.ladder, &mut self.stored);
        self.bytes = self.stored.len() as f32 + self.candidate.length as f32 * (total as f32 / 8.0);
        self.bytes
    }
}

/// Makes `best` the forest that codes at least two different symbols in the fewest bytes, its
/// stored form included, and returns its alphabet.
#[inline(never)]
pub fn code(histogram: &Histogram, effort: Effort, [best, next]: &mut [Code; 2]) -> Alphabet {
    let (alphabet, total) = (histogram.alphabet(), histogram.total());
    let ranking = Ranking::of_counts(alphabet.iter().map(|&symbol| histogram[usize::from(symbol)]));
    let huffman_length = best.candidate.prefix_code(&ranking, RESOLUTION);
    best.price(&alphabet, total);
    let delay = likely_delay(histogram, &ranking, huffman_length, effort, &mut next.candidate);
    let delays = match effort {
        Effort::Quick => delay.max(2)..=delay,
        Effort::Thorough => 2..=MAX_DELAY.min(delay + 1),
    };
    for delay in delays {
        let length = next.candidate.round(&ranking, Scale { delay, ..LARGEST });
        if length.is_some() && next.price(&alphabet, total) < best.bytes {
            core::mem::swap(best, next);
        }
    }
    alphabet
}

/// The delay that should do best, judged without building its forest.
fn likely_delay(
    histogram: &Histogram,
    ranking: &Ranking,
    huffman_length: f64,
    effort: Effort,
    trial: &mut Candidate,
) -> u32 {
    let (total, entropy) = (histogram.total() as f32, histogram.bits());
    let loss = |length: f64| (length as f32 * total - entropy) / 8.0;
    let symbols = ranking.weights().len() as f32;
    // The bytes that a further tree takes, and the time to build it.
    let (size, time) = (0.2 * symbols, 4.0 + 0.1 * symbols);

    let mut best = (loss(huffman_length), 1);
    for (delay, share) in LOSS_LEFT {
        let scale = Scale { delay, ..LARGEST };
        let trees_cost = (scale.trees() - 1) as f32 * (size + effort.price(time));
        let mut cost = share * loss(huffman_length) + trees_cost;
        if cost < best.0 && symbols > MOST_UNTRIED {
            let length = trial.foretell(ranking, scale, log2);
            cost = LATER_TREES_LOSS * length.map_or(f32::INFINITY, loss) + trees_cost;
        }
        if cost < best.0 {
            best = (cost, delay);
        }
    }
    best.1
}
