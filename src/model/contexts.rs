//! A context forest that is trained on the section, and stored with it.
//!
//! It wins where the last few bytes tell much about the next and yet long strings seldom repeat:
//! prose, and noisy measurements. Training is slow and so is decoding, so it is tried only after
//! the other models, and only if an estimate says that it will beat them by more than its time costs.

use super::decode::Decoder;
use super::interface::{ModelDecoder, ModelEncoder, Proposal, Target, Task};
use super::nested::Known;
use super::plan::Segment;
use super::section::Tag;
use crate::context::block::lane_len;
use crate::context::train::{Prices, Reach, Recipe, Tagger, Trainer};
use crate::context::{ContextForest, Tables};
use crate::entropy::log2;
use crate::forest::MAX_DELAY;
use crate::wire::{Damage, Reader};

/// In fewer bytes a forest cannot pay for itself.
const MIN_BYTES: usize = 16 << 10;
/// The nanoseconds a byte with suffixes, which take large tables and are slow to find.
const SUFFIX_NANOS: f32 = 200.0;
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

/// What a context knows of the bytes before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Knowledge {
    /// The last few bytes.
    Suffix,
    /// About how large they were.
    Level,
}

/// Encodes and decodes sections.
#[derive(Debug, Default)]
pub struct Contexts;

impl ModelEncoder for Contexts {
    type Choice = Knowledge;
    const NANOS: f32 = 30.0;
    const ASK_NANOS: f32 = 3e6;

    fn propose(&mut self, segment: &Segment, _: Option<Knowledge>) -> Option<Proposal<Knowledge>> {
        let (bytes, price) = (segment.bytes(), segment.level.price);
        if bytes.len() < MIN_BYTES
            || !matches!(segment.known, Known::Nothing | Known::Text)
            || segment.rival <= price * SUFFIX_NANOS
        {
            return None;
        }
        let [by_suffixes, by_levels] = estimate(bytes).map(|bits| bits / bytes.len() as f32);
        let most_by_suffixes =
            (segment.rival - price * SUFFIX_NANOS).min(by_levels * CHOICE_FACTOR);
        Some(match by_suffixes <= most_by_suffixes {
            true => Proposal::new(Knowledge::Suffix, by_suffixes, SUFFIX_NANOS),
            false => Proposal::new(Knowledge::Level, by_levels, Self::NANOS),
        })
    }

    fn encode(&mut self, knowledge: Knowledge, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        let bytes = task.bytes();
        let recipe = match knowledge {
            Knowledge::Suffix => Recipe {
                reach: Reach { bytes: task.level.suffix, ..BY_SUFFIXES.reach },
                ..BY_SUFFIXES
            },
            Knowledge::Level => {
                Recipe { tiling_steps: LEVEL_TILING_STEPS / bytes.len(), ..BY_LEVELS }
            }
        };
        let lanes: Vec<&[u8]> = bytes.chunks(lane_len(bytes.len())).collect();
        let forest =
            Trainer::new(&lanes, recipe).forest().filter(|it| it.parts() <= bytes.len())?;
        out.push(Tag::Contexts as u8);
        forest.write(task.entropy, out);
        Tables::new(&forest, task.cpu).encode_block(bytes, out);
        Some(task.start)
    }
}

impl ModelDecoder for Contexts {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        let out = target.bytes();
        let forest = ContextForest::read(input, &mut shared.entropy, out.len())?;
        Tables::new(&forest, shared.cpu).decode_block(input, out)
    }
}

/// About how many bits a forest takes that knows the last few bytes, and one that knows their level.
fn estimate(bytes: &[u8]) -> [f32; 2] {
    let pieces = bytes.chunks(bytes.len().div_ceil(SAMPLE_PIECES));
    let sample = pieces.flat_map(|piece| &piece[..piece.len().min(SAMPLE_BYTES / SAMPLE_PIECES)]);
    let sample: Vec<u8> = sample.copied().collect();
    let scale = bytes.len() as f32 / sample.len() as f32;
    // The pairs that are new in the rest of the section grow about as the root of its length.
    let bits = |contexts: KeyCounts, pairs: KeyCounts| {
        let bits =
            (contexts.weight - pairs.weight) * scale + pairs.distinct * EDGE_BITS * scale.sqrt();
        if pairs.singles > MOST_SINGLES * sample.len() as f32 { f32::MAX } else { bits }
    };

    let mut counts = Vec::new();
    let mut count = |mut next: &mut dyn FnMut(u8) -> u32, bits| {
        KeyCounts::of(sample.iter().copied().map(&mut next), bits, &mut counts)
    };
    let suffixes: [KeyCounts; SAMPLE_ORDER + 1] = std::array::from_fn(|order| {
        let (mut last, bits) = (0, 8 * (order as u32 + 1));
        let mut suffix = |byte: u8| {
            last = (last << 8 | u32::from(byte)) & u32::MAX >> (32 - bits);
            last
        };
        count(&mut suffix, bits)
    });
    let [levels, level_pairs] = [0, u8::MAX].map(|mask| {
        let mut tag = 0;
        let mut pair = |byte: u8| {
            let before = tag;
            tag = Tagger::Level.next(before, byte);
            u32::from(before) << 8 | u32::from(byte & mask)
        };
        count(&mut pair, 16)
    });
    // One byte leaves no lengths to choose from.
    let factor = |order| if order == 0 { 1.0 } else { CHOICE_FACTOR };
    let by_suffixes =
        suffixes.windows(2).zip(0..).map(|(it, order)| factor(order) * bits(it[0], it[1]));
    [by_suffixes.fold(f32::MAX, f32::min), bits(levels, level_pairs)]
}

/// What the counts of some keys come to.
#[derive(Clone, Copy)]
struct KeyCounts {
    /// The sum of `count * log2(count)`.
    weight: f32,
    /// How many keys there are, and how many of those came once.
    distinct: f32,
    singles: f32,
}

impl KeyCounts {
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
