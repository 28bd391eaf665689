//! A context forest that is trained on the section, and stored with it.
//!
//! It wins where the last few bytes tell much about the next and yet long strings seldom repeat:
//! prose, and noisy measurements. Training is slow and so is decoding, so it is tried only after
//! the other models, and only if an estimate says that it will beat them by a margin.

use crate::context::block::lane_len;
use crate::context::train::{Prices, Reach, Recipe, Tagger, Trainer};
use crate::context::{ContextForest, Tables};
use crate::cpu::Cpu;
use crate::entropy::{self, log2};
use crate::forest::MAX_DELAY;
use crate::wire::{Damage, Reader};

/// In fewer bytes a forest cannot pay for itself.
const MIN_BYTES: usize = 16 << 10;
/// The bits a byte that it must save at the top level, since it decodes several times as slowly as the other models.
/// Suffixes take large tables, and several times as long to find; levels take neither.
const SUFFIX_MARGIN: f32 = 0.2;
const LEVEL_MARGIN: f32 = 0.03;
/// The estimate reads at most this many bytes, in this many pieces.
const SAMPLE_BYTES: usize = 256 << 10;
const SAMPLE_PIECES: usize = 8;
/// The longest context that the estimate counts.
const SAMPLE_ORDER: usize = 3;
/// About what the stored form takes for each edge, with its share of the rest.
const EDGE_BITS: f32 = 7.5;
/// Suffixes of chosen lengths take about this part of what those of the best one length do.
const CHOICE_FACTOR: f32 = 0.93;
/// A model in which more of the sample is seen only once has learnt it by heart, and is passed over.
const MOST_SINGLES: f32 = 0.08;

const BY_SUFFIXES: Recipe = Recipe {
    tagger: Tagger::PLAIN,
    reach: Reach { bytes: 0, times: 12 },
    // What the stored form takes, in bits.
    prices: Prices {
        certain: 14.0,
        branching: 10.0,
        edge: 5.0,
        slot: 0.1,
        piece: 4.5,
        step: 0.0,
        detour: 0.0,
        novelty: 0.0,
    },
    delay: MAX_DELAY,
    rehearsals: 0,
    shapes: 48,
    tiling_steps: 10,
};
/// No level is nearly certain, so half as many trees lose less than they save.
const BY_LEVELS: Recipe = Recipe { tagger: Tagger::Level, delay: 3, ..BY_SUFFIXES };
/// Levels have few shapes, whose search takes this many steps however long the section is.
const LEVEL_TILING_STEPS: usize = 20_000_000;

/// How a level tries a context forest.
#[derive(Clone, Copy, Debug)]
pub struct Trial {
    /// The longest suffix that a context may know.
    pub longest: u8,
    /// The multiple of the margins that it must save. A lower level asks more, or the forest would
    /// beat its weaker rivals and then be passed over at the next level, which would come out larger.
    pub caution: f32,
}

/// A body for `bytes`, if that can be shorter than
/// `rival` bytes by the margin.
pub fn encode(
    cpu: Cpu,
    bytes: &[u8],
    Trial { longest, caution }: Trial,
    rival: usize,
    entropy: &mut entropy::Encoder,
) -> Option<Vec<u8>> {
    let goal = |margin: f32| 8.0 * rival as f32 - caution * margin * bytes.len() as f32;
    if bytes.len() < MIN_BYTES || goal(SUFFIX_MARGIN) <= 0.0 {
        return None;
    }
    let (by_suffixes, by_levels) = estimate(bytes);
    let (recipe, goal) = if by_suffixes <= goal(SUFFIX_MARGIN).min(by_levels * CHOICE_FACTOR) {
        let reach = Reach { bytes: longest, ..BY_SUFFIXES.reach };
        (Recipe { reach, ..BY_SUFFIXES }, goal(SUFFIX_MARGIN))
    } else if by_levels <= goal(LEVEL_MARGIN) {
        (Recipe { tiling_steps: LEVEL_TILING_STEPS / bytes.len(), ..BY_LEVELS }, goal(LEVEL_MARGIN))
    } else {
        return None;
    };
    let lanes: Vec<&[u8]> = bytes.chunks(lane_len(bytes.len())).collect();
    let forest = Trainer::new(&lanes, recipe).forest().filter(|it| it.parts() <= bytes.len())?;
    let mut body = Vec::new();
    forest.write(entropy, &mut body);
    Tables::new(&forest, cpu).encode_block(bytes, &mut body);
    (8.0 * body.len() as f32 <= goal).then_some(body)
}

/// Fills `out` from the body at the front of `input`.
pub fn decode(
    cpu: Cpu,
    input: &mut Reader,
    entropy: &mut entropy::Decoder,
    out: &mut [u8],
) -> Result<(), Damage> {
    Tables::new(&ContextForest::read(input, entropy, out.len())?, cpu).decode_block(input, out)
}

/// About how many bits a forest takes that knows the last few bytes, and one that knows their level.
fn estimate(bytes: &[u8]) -> (f32, f32) {
    let pieces = bytes.chunks(bytes.len().div_ceil(SAMPLE_PIECES));
    let sample = pieces.flat_map(|piece| &piece[..piece.len().min(SAMPLE_BYTES / SAMPLE_PIECES)]);
    let sample: Vec<u8> = sample.copied().collect();
    let scale = bytes.len() as f32 / sample.len() as f32;
    // The pairs that are new in the rest of the section grow about as the root of its length.
    let bits = |contexts: Census, pairs: Census| {
        let bits =
            (contexts.weight - pairs.weight) * scale + pairs.distinct * EDGE_BITS * scale.sqrt();
        if pairs.singles > MOST_SINGLES * sample.len() as f32 { f32::MAX } else { bits }
    };

    let mut counts = Vec::new();
    let mut census = |mut next: &mut dyn FnMut(u8) -> u32, bits| {
        Census::of(sample.iter().copied().map(&mut next), bits, &mut counts)
    };
    let suffixes: [Census; SAMPLE_ORDER + 1] = std::array::from_fn(|order| {
        let (mut last, bits) = (0, 8 * (order as u32 + 1));
        let mut suffix = |byte: u8| {
            last = (last << 8 | u32::from(byte)) & u32::MAX >> (32 - bits);
            last
        };
        census(&mut suffix, bits)
    });
    let [levels, level_pairs] = [0, u8::MAX].map(|mask| {
        let mut tag = 0;
        let mut pair = |byte: u8| {
            let before = tag;
            tag = Tagger::Level.next(before, byte);
            u32::from(before) << 8 | u32::from(byte & mask)
        };
        census(&mut pair, 16)
    });
    // One byte leaves no lengths to choose from.
    let factor = |order| if order == 0 { 1.0 } else { CHOICE_FACTOR };
    let by_suffixes =
        suffixes.windows(2).zip(0..).map(|(it, order)| factor(order) * bits(it[0], it[1]));
    (by_suffixes.fold(f32::MAX, f32::min), bits(levels, level_pairs))
}

/// What the counts of some keys come to.
#[derive(Clone, Copy)]
struct Census {
    /// The sum of `count * log2(count)`.
    weight: f32,
    /// How many keys there are, and how many of those came once.
    distinct: f32,
    singles: f32,
}

impl Census {
    /// Counts `keys` of `bits` bits. Long ones are hashed.
    fn of(keys: impl ExactSizeIterator<Item = u32>, bits: u32, counts: &mut Vec<u32>) -> Self {
        let table_bits = bits.min(keys.len().ilog2() + 1);
        let factor = if table_bits < bits { 0x9e37_79b1 } else { 1 << (32 - bits) };
        counts.clear();
        counts.resize(1 << table_bits, 0);
        keys.for_each(|key| counts[(key.wrapping_mul(factor) >> (32 - table_bits)) as usize] += 1);
        let (mut weight, mut distinct, mut singles) = (0.0, 0, 0);
        for &count in counts.iter() {
            (distinct, singles) =
                (distinct + u32::from(count > 0), singles + u32::from(count == 1));
            if count > 1 {
                weight += f64::from(count as f32 * log2(count as f32));
            }
        }
        Self { weight: weight as f32, distinct: distinct as f32, singles: singles as f32 }
    }
}
