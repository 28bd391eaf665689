//! The encoder's choice of a forest, and of the symbols to keep out of it.

use alloc::vec::Vec;

use super::histogram::Alphabet;
use super::reshape::ByteSet;
use super::{Effort, Histogram, log2, widths};
use crate::forest::ladder::{Ladder, Scale};
use crate::quick::{Candidate, Ranking};
use crate::table::lanes::{LARGEST, MAX_DELAY, RESOLUTION};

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
/// Where packing has saved bytes to spend, the time for more trees counts this many times over.
const HASTE: f32 = 4.0;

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
/// stored form included, and returns its alphabet. Their `entropy` is in bytes.
#[inline(never)]
pub fn code(
    (histogram, entropy): (&Histogram, f32),
    (effort, is_hasty): (Effort, bool),
    is_huffman: bool,
    [best, next]: &mut [Code; 2],
) -> Alphabet {
    let (alphabet, total) = (histogram.alphabet(), histogram.total());
    let ranking = Ranking::of_counts(alphabet.iter().map(|&symbol| histogram[usize::from(symbol)]));
    let huffman_length = best.candidate.prefix_code(&ranking, RESOLUTION);
    best.price(&alphabet, total);
    if is_huffman {
        return alphabet;
    }
    let time_price = effort.price(if is_hasty { HASTE } else { 1.0 });
    let delay = likely_delay(
        (total as f32, entropy),
        &ranking,
        huffman_length,
        time_price,
        &mut next.candidate,
    );
    let delays = match effort {
        Effort::Quick => delay.max(2)..=delay,
        Effort::Thorough => 2..=MAX_DELAY.min(delay + 1),
    };
    for delay in delays {
        let length = next.candidate.round(&ranking, Scale::one_sided(delay, RESOLUTION));
        if length.is_some() && next.price(&alphabet, total) < best.bytes {
            core::mem::swap(best, next);
        }
    }
    alphabet
}

/// The delay that should do best, judged without building its forest.
fn likely_delay(
    (total, entropy): (f32, f32),
    ranking: &Ranking,
    huffman_length: f64,
    time_price: f32,
    trial: &mut Candidate,
) -> u32 {
    let loss = |length: f64| length as f32 * total / 8.0 - entropy;
    let symbols = ranking.weights().len() as f32;
    // The bytes that a further tree takes, and the time to build it.
    let (size, time) = (0.2 * symbols, 4.0 + 0.1 * symbols);

    let mut best = (loss(huffman_length), 1);
    for (delay, share) in LOSS_LEFT {
        let scale = Scale::one_sided(delay, RESOLUTION);
        let trees_cost = (scale.trees() - 1) as f32 * (size + time_price * time);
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
