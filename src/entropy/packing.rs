//! The encoder's choice of packing for symbols of many values.
//!
//! Packed, they take fewer look-ups, but lose bits: to the larger forest, and to raw bits that take
//! unequal symbols for equal. Where neighbours are alike they win more than that back, and a sample
//! of neighbours tells whether they are.

use super::classes::{Classes, Fitter};
use super::shape::Reshape;
use super::{Effort, Histogram, log2};
use crate::cpu::{Cpu, run};
use crate::scratch::Scratch;

/// From this many symbols on, a sample can tell what packing would gain.
const FEWEST: usize = 12 << 10;
/// That sample is one symbol in so many, within these limits.
const SAMPLE: (usize, [usize; 2]) = (64, [2048, 16384]);
/// Pairs of classes, and packing what is packed already, save less time. They repay the choosing
/// only from this many symbols on.
const FEWEST_FOR_ALL: usize = 48 << 10;
/// The bytes that nested streams take beside their symbols, and more for each packed value.
const NESTED_SIZE: [f32; 2] = [40.0, 0.7];
/// The share of the packed bytes' bits that their forest loses.
const FOREST_LOSS: f32 = 0.003;

/// A source is flat if no count is above this many times the mean.
const FLAT: f32 = 1.5;
/// The most of a forest's loss on it that counts, as a share of its entropy.
const MOST_FLAT_LOSS: f32 = 0.005;
/// What a class costs, with the packed values that it adds to a forest. Counts that differ only by
/// chance would part a flat source into equal classes, which are flat again; there it costs more.
const CLASS_BITS: f32 = 80.0;
const FLAT_CLASS_BITS: f32 = 300.0;

/// Times are counted in look-ups. These are those of a symbol's unpacking, with and without raw
/// bits, and of the tables for a second nested stream.
const CLASSES_TIME: f32 = 0.3;
const UNPACKING_TIME: f32 = 0.15;
const TABLES_TIME: f32 = 12_000.0;
/// The bytes that a look-up's time counts for.
const LOOK_UP_SIZE: f32 = 0.15;
/// The share of their size that packing must save symbols, to count as promising.
const PROMISING: f32 = 0.015;
/// The share of savings that may be spent. They are only estimates.
const SPENT: f32 = 0.75;
/// Packing with patches must come to less than this share of the time.
const FASTER: f32 = 0.93;

/// One way to pack.
struct Way {
    reshape: Reshape,
    per_byte: usize,
    /// For each byte.
    places: [u8; 256],
    /// The look-ups for each symbol.
    time: f32,
    /// The bytes that it adds even if neighbours have nothing in common, forests apart.
    loss: f32,
}

/// Chooses packings, and keeps its working memory from one to the next.
#[derive(Debug, Default)]
pub struct Packer {
    memory: Scratch<f32>,
}

impl Packer {
    /// Takes all the memory that it can need.
    pub fn reserve(&mut self) {
        self.memory.get(Fitter::MEMORY);
    }

    /// Whether neighbours among many `symbols` have much in common, judged by a `sample` of them.
    #[inline(never)]
    pub fn promises(&mut self, cpu: Cpu, symbols: &[u8], sample: &Histogram) -> bool {
        symbols.len() >= 4 * FEWEST_FOR_ALL && {
            let scale = (symbols.len() / sample.total()) as u32;
            let (mut counts, ranked) = (sample.clone(), sample.ranked());
            counts.iter_mut().for_each(|count| *count *= scale);
            let (classes, bits) =
                run!(cpu, || Fitter::new(&counts, &ranked, CLASS_BITS, &mut self.memory).pairs());
            -Way::classes(classes, 0.0).cost(cpu, symbols) > PROMISING * bits / 8.0
        }
    }

    /// The way that is worth the most, and the bytes that are left of `savings` with it. Those are
    /// what packing has saved further out: a way may spend some of them on speed, but no more.
    #[inline(never)]
    pub fn choose(
        &mut self,
        (cpu, effort): (Cpu, Effort),
        symbols: &[u8],
        counts: &Histogram,
        savings: f32,
    ) -> Option<(Reshape, f32)> {
        let is_short = effort == Effort::Quick && symbols.len() < FEWEST_FOR_ALL;
        if symbols.len() < FEWEST || is_short && savings > 0.0 {
            return None;
        }
        let (ranked, entropy) = (counts.ranked(), counts.bits_with(cpu));
        // A flat source is packed to come close to its entropy, whatever the time.
        let (price, allowance, class_bits) = match flat_loss(counts, entropy) {
            loss if loss > savings => (0.0, loss, FLAT_CLASS_BITS),
            _ => (effort.price(LOOK_UP_SIZE * symbols.len() as f32), SPENT * savings, CLASS_BITS),
        };

        let fitted = run!(cpu, || {
            let mut fitter = Fitter::new(counts, &ranked, class_bits, &mut self.memory);
            [Some(fitter.quads()), if is_short { None } else { Some(fitter.pairs()) }]
        });
        let classes = fitted.into_iter().flatten().filter(|(it, _)| !it.members().is_empty());
        let classes = classes.map(|(classes, bits)| Way::classes(classes, (bits - entropy) / 8.0));
        let patched = [8, 4, 2].into_iter().filter_map(|it| Way::patched(it, counts, &ranked));

        let (mut best, mut least) = (None, price + allowance);
        for way in classes.chain(patched) {
            let bytes = way.loss + way.cost(cpu, symbols);
            if bytes < allowance && bytes + price * way.time < least {
                least = bytes + price * way.time;
                best = Some((way.reshape, (savings - bytes).max(0.0)));
            }
        }
        best
    }
}

impl Way {
    fn classes(classes: Classes, loss: f32) -> Self {
        let (per_byte, places) = (classes.per_byte(), classes.places());
        let time = 1.0 / per_byte as f32 + CLASSES_TIME;
        Self { reshape: Reshape::Classes(classes), per_byte, places, time, loss }
    }

    /// A place for each of the heaviest symbols, and one for all others, which follow in a stream
    /// of their own; if that is quick enough.
    fn patched(per_byte: usize, counts: &Histogram, ranked: &[u8]) -> Option<Self> {
        let count = 1 << (8 / per_byte);
        let (placed, fixed) = (&ranked[..count - 1], TABLES_TIME / counts.total() as f32);
        let time = 1.0 / per_byte as f32 + counts.share_beside(placed) + UNPACKING_TIME + fixed;
        (time < FASTER).then(|| {
            let mut places = [0; 256];
            placed.iter().zip(1..).for_each(|(&it, place)| places[usize::from(it)] = place);
            let reshape = match per_byte {
                8 => Reshape::Sparse(ranked[0]),
                _ => Reshape::pack(counts, &ranked[..count]),
            };
            Self { reshape, per_byte, places, time, loss: NESTED_SIZE[0] }
        })
    }

    /// The bytes that it adds to code the places of `symbols` together, and not one by one.
    fn cost(&self, cpu: Cpu, symbols: &[u8]) -> f32 {
        run!(cpu, || match self.per_byte {
            8 => cost::<8>(symbols, &self.places),
            4 => cost::<4>(symbols, &self.places),
            _ => cost::<2>(symbols, &self.places),
        })
    }
}

/// The bytes that a forest would lose if the source is flat, for it then has no narrow pieces to fill
/// holes with and is no better than a Huffman code. Classes of unequal sizes have them.
fn flat_loss(counts: &Histogram, entropy: f32) -> f32 {
    let (distinct, total) = (counts.distinct(), counts.total() as f32);
    if (counts.mode().1 * distinct) as f32 > FLAT * total {
        return 0.0;
    }
    let shorter = distinct.ilog2();
    let length = (shorter + 2) as f32 - (2 << shorter) as f32 / distinct as f32;
    (total * (length - log2(distinct as f32))).min(MOST_FLAT_LOSS * entropy) / 8.0
}

#[inline(always)]
fn cost<const PER_BYTE: usize>(symbols: &[u8], places: &[u8; 256]) -> f32 {
    let (bits, (sixteens, _)) = (8 / PER_BYTE, symbols.as_chunks::<16>());
    let budget = (symbols.len() / SAMPLE.0).clamp(SAMPLE.1[0], SAMPLE.1[1]) / 16;
    let (mut packed, mut single) = (Histogram::EMPTY, Histogram::EMPTY);
    // An odd stride does not keep step with records of a power-of-two size.
    for sixteen in sixteens.iter().step_by((sixteens.len() / budget) | 1) {
        for group in sixteen.as_chunks::<PER_BYTE>().0 {
            let add = |byte: usize, &it: &u8| byte << bits | usize::from(places[usize::from(it)]);
            packed[group.iter().fold(0, add) % 256] += 1;
        }
    }
    for at in 0..PER_BYTE {
        for (index, run) in packed.chunks(1 << (at * bits)).enumerate() {
            single[index % (1 << bits)] += run.iter().sum::<u32>();
        }
    }
    // Packed values have a long tail, which flatters a sample by about half a bit more for each.
    let distinct = packed.distinct() as f32;
    let packed_bits = (packed.source_bits() + 0.5 * distinct).min(single.bits());
    let scale = symbols.len() as f32 / single.total() as f32 / 8.0;
    let bits = packed_bits * (1.0 + FOREST_LOSS) - single.bits();
    NESTED_SIZE[0] + NESTED_SIZE[1] * distinct + bits * scale
}
