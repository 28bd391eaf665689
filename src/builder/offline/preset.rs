//! Searches for a book's [`Preset`].
//!
//! It tries each way to reshape the samples, then each way to reshape what that leaves, and so on,
//! with a forest for each stream at the end. Nothing is estimated but time: the samples go through
//! the encoder's own kernels, so the counts are those that the forests will meet.

use std::rc::Rc;

use super::regroup;
use super::sampler::Sampler;
use crate::builder::common::Split;
use crate::codebook::ByteCode;
use crate::cpu::Cpu;
use crate::entropy::classes::{Classes, Fitter};
use crate::entropy::places::Places;
use crate::entropy::preset::{MAX_DEPTH, MAX_FORESTS};
use crate::entropy::{Histogram, Preset, log2, reshape};
use crate::forest::Forest;
use crate::table::lanes::PLAIN_TREES;

/// Fewer symbols cannot show what their neighbours have in common, and are not reshaped.
const FEWEST: usize = 8 << 10;
/// However fast, a preset may exceed the samples' order-0 entropy by no more than this factor,
/// unless none comes so close.
const MOST_OVER_ENTROPY: f64 = 1.001;
/// Within that limit, 1% of size is worth this many percent of time.
const TIME_FOR_SIZE: f32 = 11.0;

/// The time for a symbol in each kind of chunk, counted in look-ups, encoding and decoding together.
const STORED_TIME: f64 = 0.02;
const PACKED_TIME: f64 = 0.1;
const SPARSE_TIME: f64 = 0.15;
const CLASSES_TIME: f64 = 0.35;
/// A look-up takes this much longer with mirrors, or more trees than a plain table holds.
const SIGNED_TIME: f64 = 1.35;
/// The time to look for patches, for a symbol; and to put one in.
const SEARCH_TIME: f64 = 0.05;
const PATCH_TIME: f64 = 3.0;
/// For each byte of the samples: the time to start and end eight lanes in a page of 4 KiB.
const LANES_TIME: f64 = 0.05;
/// Each further tree counts as this share of the size, for the room that it takes in the file.
const TREE_SHARE: f64 = 0.0001;

/// A patch is stored as it is, so a symbol must be rarer to be left out than in a chunk's forest.
const RARE: f64 = 0.4;
/// Pairs and quads may leave one symbol in so many without a place. A chunk that has one must patch
/// the marker too, so the samples should have next to none.
const SYMBOLS_PER_STRANGER: f32 = 65536.0;
/// A map is tried for a symbol of at least this share.
const DOMINANT: f64 = 0.25;
/// What a class must save, in bits for all the samples, lest it be fitted to chance.
const CLASS_BITS: f32 = 80.0;

/// A preset, and what it makes of some symbols.
struct Trial {
    preset: Preset<Rc<ByteCode>>,
    bits: f64,
    /// In look-ups.
    time: f64,
}

/// The preset for data like `samples`, unless they are too few to choose by.
pub fn train(samples: &Sampler) -> Option<Preset<ByteCode>> {
    let symbols = joined(&samples.samples());
    if symbols.len() < FEWEST {
        return None;
    }
    let search = Search { cpu: Cpu::detect(), total: symbols.len() as f64 };
    let trials = search.trials(&symbols, 0);
    let smallest = trials.iter().map(|trial| trial.bits).fold(f64::INFINITY, f64::min);
    let limit = smallest.max(MOST_OVER_ENTROPY * f64::from(Histogram::of(&symbols).bits()));
    let price = |trial: &&Trial| TIME_FOR_SIZE * log2(trial.bits as f32) + log2(trial.time as f32);
    let allowed = trials.iter().filter(|trial| trial.bits <= limit);
    let best = allowed.min_by(|a, b| price(a).total_cmp(&price(b)))?;
    best.preset.try_map(&|code| Some(ByteCode::clone(code)))
}

/// The samples, back to back. A long one starts where a page would, in step with the packing.
fn joined(samples: &[&[u8]]) -> Vec<u8> {
    const LONG: usize = 1 << 10;
    const STEP: usize = 64;
    let mut symbols = Vec::new();
    for sample in samples {
        if sample.len() >= LONG {
            symbols.truncate(symbols.len() / STEP * STEP);
        }
        symbols.extend_from_slice(sample);
    }
    debug_assert!(symbols.len() < 1 << 24, "a histogram ranks counts of 24 bits");
    symbols
}

struct Search {
    cpu: Cpu,
    /// The bytes of all samples.
    total: f64,
}

impl Search {
    /// The presets for `symbols` that no other beats in both size and time.
    fn trials(&self, symbols: &[u8], depth: usize) -> Vec<Trial> {
        let (len, counts) = (symbols.len() as f64, Histogram::of(symbols));
        let mut trials =
            vec![Trial { preset: Preset::Stored, bits: 8.0 * len, time: STORED_TIME * len }];
        if !symbols.is_empty() {
            trials.extend(self.lanes(&counts));
        }
        if depth < MAX_DEPTH && symbols.len() >= FEWEST {
            trials.extend(self.sparse(symbols, &counts, depth));
            trials.extend(self.packed(symbols, &counts, depth));
            let (ranked, mut memory) = (counts.ranked(), Default::default());
            let mut fitter = Fitter::new(&counts, &ranked, CLASS_BITS, &mut memory);
            let (quads, pairs) = (fitter.quads().0, fitter.pairs().0);
            for classes in [Some(quads), Some(pairs).filter(|it| it.per_byte() == 2)] {
                let classes = classes.filter(|it| !it.members().is_empty());
                trials.extend(classes.into_iter().flat_map(|it| self.classes(symbols, it, depth)));
            }
        }
        trials.retain(|trial| trial.preset.forests() <= MAX_FORESTS);
        trials.sort_by(|a, b| a.time.total_cmp(&b.time).then(a.bits.total_cmp(&b.bits)));
        let mut fewest = f64::INFINITY;
        trials.retain(|trial| {
            let is_smaller = trial.bits < fewest;
            fewest = fewest.min(trial.bits);
            is_smaller
        });
        trials
    }

    /// A trial for each family of forests.
    fn lanes(&self, counts: &Histogram) -> Vec<Trial> {
        // Good and Turing's estimate: new symbols will be about as common as those seen once.
        let seen = |times| counts.iter().filter(|&&count| count == times).count() as f64;
        let weights = counts.map(|count| if count > 0 { count.into() } else { seen(1) / seen(0) });
        let (split, len) = (Split::new(&weights, RARE), counts.total() as f64);
        let patches = split.rare_share() * len;
        let patching_time =
            if patches > 0.0 { SEARCH_TIME * len + PATCH_TIME * patches } else { 0.0 };
        let trial = |forest: Forest| {
            let trees = forest.trees().len();
            let is_signed = trees > PLAIN_TREES || forest.stored_trees() < trees;
            let bits = forest.expected_length(&split.probabilities) * len + 8.0 * patches;
            Trial {
                bits: bits * (1.0 + TREE_SHARE * (forest.stored_trees() - 1) as f64),
                time: len * if is_signed { SIGNED_TIME } else { 1.0 }
                    + patching_time
                    + LANES_TIME * self.total,
                preset: Preset::Lanes(Rc::new(split.without_escape(&forest))),
            }
        };
        split.quick_forests().map(trial).collect()
    }

    fn sparse(&self, symbols: &[u8], counts: &Histogram, depth: usize) -> Vec<Trial> {
        let (len, (dominant, count)) = (symbols.len(), counts.mode());
        if (count as f64) < DOMINANT * len as f64 {
            return Vec::new();
        }
        let (mut map, mut others) = (vec![0; len.div_ceil(8)], vec![0; len + reshape::SLACK]);
        let count = reshape::split_sparse(self.cpu, symbols, dominant, &mut map, &mut others);
        let (maps, others) =
            (self.trials(&map, depth + 1), self.trials(&others[..count], depth + 1));
        let both = |map: &Trial, others: &Trial| Trial {
            preset: Preset::Sparse {
                dominant,
                map: Box::new(map.preset.clone()),
                others: Box::new(others.preset.clone()),
            },
            bits: map.bits + others.bits,
            time: map.time + others.time + SPARSE_TIME * len as f64,
        };
        maps.iter().flat_map(|map| others.iter().map(move |others| both(map, others))).collect()
    }

    fn packed(&self, symbols: &[u8], counts: &Histogram, depth: usize) -> Vec<Trial> {
        let ranked = counts.ranked();
        let fits =
            |&count: &usize| counts.share_beside(&ranked[..count]) * SYMBOLS_PER_STRANGER <= 1.0;
        // With their patches these take two levels of nesting, and the last has no room for both.
        let Some(count) = [4, 16].into_iter().find(fits).filter(|_| depth + 1 < MAX_DEPTH) else {
            return Vec::new();
        };
        // A spare place goes to a symbol that never came, which makes the cheapest marker.
        let alphabet = &ranked[..count.min(counts.distinct() + 1)];
        let places = Box::new(Places::new(alphabet, alphabet[alphabet.len() - 1]));
        let mut packed = vec![0; symbols.len().div_ceil(places.per_byte())];
        reshape::pack(self.cpu, symbols, &places, &mut packed);
        let around = |inner: Trial| Trial {
            preset: Preset::Packed { places: places.clone(), packed: Box::new(inner.preset) },
            bits: inner.bits,
            time: inner.time + PACKED_TIME * symbols.len() as f64,
        };
        self.trials(&packed, depth + 1).into_iter().map(around).collect()
    }

    fn classes(&self, symbols: &[u8], classes: Classes, depth: usize) -> Vec<Trial> {
        let classes = regroup::by_neighbours(classes, symbols);
        let mut packed = vec![0; symbols.len().div_ceil(classes.per_byte())];
        let mut raw = vec![0; symbols.len() + reshape::SLACK];
        let size =
            reshape::split_classes(self.cpu, symbols, &classes.codes(), &mut packed, &mut raw);
        let around = |inner: Trial| Trial {
            preset: Preset::classes(classes.clone(), inner.preset),
            bits: inner.bits + 8.0 * size as f64,
            time: inner.time + CLASSES_TIME * symbols.len() as f64,
        };
        self.trials(&packed, depth + 1).into_iter().map(around).collect()
    }
}
