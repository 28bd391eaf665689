//! The encoder's choices: whether to reshape some symbols, and which forest to code them with.

use super::{Effort, Histogram, codebook, log2};
use crate::builder::{Ranking, quick};
use crate::forest::ladder::{Ladder, Scale};
use crate::table::ladder::{MAX_DELAY, RESOLUTION};
use crate::table::reshape::ByteSet;

/// A way to turn symbols into nested streams.
#[derive(Debug)]
pub enum Reshape {
    /// A map of where this symbol is not, and the symbols there.
    Sparse(u8),
    /// Two or four symbols to the byte. Those outside `alphabet` are patched, as `marker`.
    Pack { alphabet: Vec<u8>, marker: u8 },
}

/// The reshaping that suits `len` symbols of which `sample` is a sample, if any does.
pub fn reshape(sample: &Histogram, len: usize) -> Option<Reshape> {
    let (dominant, count) = sample.mode();
    let share = count as f32 / sample.total() as f32;
    let distinct = sample.distinct();
    // No width lies between a half and five eighths of a tree, or above seven eighths.
    let sparse = |above: f32| (share > above && len >= 64).then_some(Reshape::Sparse(dominant));
    if distinct <= 2 {
        return sparse(0.0);
    }
    if distinct <= 4 && len >= 2048 && share < 0.95 {
        return pack(sample, distinct);
    }
    sparse(0.75)
        .or_else(|| {
            // Pairs square the alphabet, and its codebook must stay small beside the symbols.
            let size = distinct.min(16);
            let coded_bytes = || sample.bits() / 8.0 * len as f32 / sample.total() as f32;
            (distinct <= 40 && coded_bytes() > (100 * size * size) as f32)
                .then(|| pack(sample, size))?
        })
        .or_else(|| sparse(0.6))
}

/// Packs the `size` most frequent symbols, if few others are left to be patched.
fn pack(sample: &Histogram, size: usize) -> Option<Reshape> {
    let mut alphabet = sample.alphabet();
    alphabet.sort_by_key(|&symbol| !sample[usize::from(symbol)]);
    let left_out: u32 =
        alphabet[size - 1..].iter().map(|&symbol| sample[usize::from(symbol)]).sum();
    if alphabet.len() > size && left_out as usize > sample.total() / 64 {
        return None;
    }
    alphabet.truncate(size);
    // A spare place gets a marker of its own, for symbols that the sample missed.
    if size != 4 && size != 16 {
        alphabet.extend((0..=u8::MAX).find(|&symbol| sample[usize::from(symbol)] == 0));
    }
    let marker = *alphabet.last()?;
    alphabet.sort_unstable();
    Some(Reshape::Pack { alphabet, marker })
}

/// Whether `sample` is large and flat enough to show that no forest would gain anything.
pub fn is_noise(sample: &Histogram) -> bool {
    // A sample of noise falls short of eight bits a symbol by 255 / (2 ln 2) bits in all.
    let total = sample.total() as f32;
    total >= 2048.0 && sample.bits() + 184.0 > 7.98 * total
}

/// The symbols so much rarer than the narrowest width that patching them in pays, if there are any.
/// Where counts are not exact, those that were never seen must be patched too.
pub fn rare_symbols(histogram: &Histogram, is_exact: bool, effort: Effort) -> Option<ByteSet> {
    let unit = histogram.total() as f32 / (1 << RESOLUTION) as f32;
    let limit = (0.75 * unit) as u32;
    if !is_exact && histogram.distinct() < 256 {
        return Some(histogram.map(|count| count <= limit));
    }
    let rare = histogram.map(|count| count.wrapping_sub(1) < limit);
    let (mut wasted_bits, mut symbols) = (0.0, 0.0);
    for (&count, _) in histogram.iter().zip(rare).filter(|&(_, is_rare)| is_rare) {
        // What the others lose by the room that this one takes, less what it gains itself.
        let count = count as f32;
        wasted_bits += std::f32::consts::LOG2_E * (unit - count) - count * log2(unit / count);
        symbols += 1.0;
    }
    let overhead = 8.0 + unit / 6.0 + 0.3 * symbols + effort.price(16.0 + unit / 4.0);
    (wasted_bits / 8.0 > overhead).then_some(rare)
}

/// A forest, ready to be stored and compiled.
#[derive(Debug)]
pub struct Code {
    pub alphabet: Vec<u8>,
    pub ladder: Ladder,
    pub codebook: Vec<u8>,
    /// The expected size of the codebook and the coded symbols together.
    pub bytes: f32,
}

/// The forest that codes at least two different symbols in the fewest bytes, codebook included.
pub fn code(histogram: &Histogram, effort: Effort) -> Code {
    let alphabet = histogram.alphabet();
    let ranking = Ranking::of_counts(alphabet.iter().map(|&symbol| histogram[usize::from(symbol)]));
    let bytes_per_bit = histogram.total() as f32 / 8.0;
    let price = |quick::Candidate { ladder, length }| {
        let codebook = codebook::write(&alphabet, &ladder);
        (codebook.len() as f32 + length as f32 * bytes_per_bit, ladder, codebook)
    };

    let huffman = quick::prefix_code(&ranking, RESOLUTION);
    let delay = likely_delay(histogram, &ranking, huffman.length, effort);
    let delays = match effort {
        Effort::Quick => delay.max(2)..=delay,
        Effort::Thorough => 2..=MAX_DELAY.min(delay + 1),
    };
    let ladders =
        delays.filter_map(|delay| quick::ladder(&ranking, Scale { delay, resolution: RESOLUTION }));
    let best = ladders
        .map(price)
        .fold(price(huffman), |best, next| if next.0 < best.0 { next } else { best });
    let (bytes, ladder, codebook) = best;
    Code { alphabet, ladder, codebook, bytes }
}

/// The delay that should do best, judged without building its forest.
fn likely_delay(
    histogram: &Histogram,
    ranking: &Ranking,
    huffman_length: f64,
    effort: Effort,
) -> u32 {
    let (total, entropy) = (histogram.total() as f32, histogram.bits());
    let loss = |length: f64| (length as f32 * total - entropy) / 8.0;
    let symbols = ranking.weights().len() as f32;
    let tree_cost = 0.2 * symbols + effort.price(4.0 + 0.1 * symbols);

    let mut best = (loss(huffman_length), 1);
    // The share of Huffman's loss that each delay leaves, when all holes can be filled.
    for (delay, share) in [(2, 0.3), (3, 0.12)] {
        let scale = Scale { delay, resolution: RESOLUTION };
        let trees_cost = (scale.trees() - 1) as f32 * tree_cost;
        let mut cost = share * loss(huffman_length) + trees_cost;
        // Large alphabets are slow to build for and often too flat to gain. One tree tells.
        if cost < best.0 && symbols > 128.0 {
            let length = quick::foretell(ranking, scale, |width| log2(width as f32).into());
            // The first tree fits best, so the others lose a little more.
            cost = 1.1 * length.map_or(f32::INFINITY, loss) + trees_cost;
        }
        if cost < best.0 {
            best = (cost, delay);
        }
    }
    best.1
}
