//! The bytes that follow a context, and what coding them there costs.

use crate::entropy::log2;

/// What a byte costs in a certain context that expects it: one cell of about 46.
const RUN_BITS: f32 = 1.0 / 32.0;
/// What a byte costs at least in a branching context: four cells.
const LEAST_BITS: f32 = 1.0 / 8.0;
/// What the escape from a certain context costs.
const BREAK_BITS: f32 = 5.5;

/// What the parts of a forest, and the time of a coder, are worth in bits of coded samples.
#[derive(Clone, Copy, Debug)]
pub struct Prices {
    /// A context of each kind.
    pub certain: f32,
    pub branching: f32,
    /// A byte that a branching context expects.
    pub edge: f32,
    /// A slot of a shape, and a piece of one of its trees.
    pub slot: f32,
    pub piece: f32,
    /// A look-up, which a byte of a run does without.
    pub step: f32,
    /// A broken run or a literal, which the kernels leave to slower code.
    pub detour: f32,
    /// 1 if the forest is for new data, and 0 if it is for the samples themselves.
    pub novelty: f32,
}

impl Prices {
    pub fn are_for_later_data(&self) -> bool {
        self.novelty > 0.0
    }
}

/// How often a byte came.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    pub byte: u8,
    /// The set of folds that it came in.
    pub folds: u8,
    pub times: u32,
}

impl Count {
    /// Counts one more time, in the given set of one fold.
    pub fn add(&mut self, fold: u8) {
        (self.times, self.folds) = (self.times + 1, self.folds | fold);
    }

    /// Whether it came in more than one fold, and so can be expected in new data.
    pub fn recurs(self) -> bool {
        self.folds.count_ones() > 1
    }
}

/// Counts, by rising byte.
#[derive(Clone, Debug, Default)]
pub struct Tally(pub Vec<Count>);

impl Tally {
    /// The tally of `(byte, fold)` pairs.
    pub fn of(bytes: &[(u8, u8)]) -> Self {
        /// Up to this many, searching a list beats clearing a table.
        const FEW: usize = 48;
        let mut counts = Vec::new();
        if bytes.len() <= FEW {
            for &(byte, _) in bytes {
                if let Err(place) = counts.binary_search_by_key(&byte, |it: &Count| it.byte) {
                    counts.insert(place, Count { byte, ..Count::default() });
                }
            }
            for count in &mut counts {
                for &(_, fold) in bytes.iter().filter(|it| it.0 == count.byte) {
                    (count.times, count.folds) = (count.times + 1, count.folds | fold);
                }
            }
        } else {
            let mut table = [Count::default(); 256];
            for &(byte, fold) in bytes {
                let count = &mut table[usize::from(byte)];
                *count = Count { byte, times: count.times + 1, folds: count.folds | fold };
            }
            counts.extend(table.into_iter().filter(|count| count.times > 0));
        }
        Self(counts)
    }

    /// The tally of both.
    pub fn plus(&self, other: &Self) -> Self {
        let mut counts = Vec::with_capacity(self.0.len() + other.0.len());
        let mut others = other.0.iter().copied().peekable();
        for &(mut count) in &self.0 {
            while let Some(other) = others.next_if(|other| other.byte <= count.byte) {
                if other.byte == count.byte {
                    (count.times, count.folds) =
                        (count.times + other.times, count.folds | other.folds);
                } else {
                    counts.push(other);
                }
            }
            counts.push(count);
        }
        counts.extend(others);
        Self(counts)
    }

    /// The tally without a `part` of it. The folds of what is left are a guess.
    pub fn less(&self, part: &Self) -> Self {
        let mut parts = part.0.iter().peekable();
        let left = self.0.iter().filter_map(|&count| {
            let taken = parts.next_if(|part| part.byte == count.byte).map_or(0, |part| part.times);
            let (times, mut folds) = (count.times.checked_sub(taken)?, count.folds);
            while folds.count_ones() > times {
                folds &= folds - 1;
            }
            (times > 0).then_some(Count { times, folds, ..count })
        });
        Self(left.collect())
    }
}

/// Prices tallies.
pub struct Judge {
    pub prices: Prices,
    /// What each byte costs after an escape.
    pub escaped_bits: [f32; 256],
}

/// What a certain context would expect, and cost.
pub struct Certainty {
    pub byte: u8,
    /// If it leaves the other bytes to a shorter context.
    pub alone: f64,
    /// If they get a branching context of their own.
    pub backed: f64,
}

impl Judge {
    /// The bits and the price of a context with this tally, of whichever kind is cheapest.
    pub fn cost(&self, tally: &Tally, is_root: bool) -> f64 {
        let certain = self
            .certainty(tally)
            .filter(|_| !is_root)
            .map_or(f64::MAX, |it| it.alone.min(it.backed));
        self.branching_cost(tally.0.iter()).min(certain)
    }

    /// Each fold's bytes are priced by the counts of the other folds, as new data would be.
    pub fn branching_cost<'a>(&self, counts: impl Iterator<Item = &'a Count> + Clone) -> f64 {
        let add = |(times, folds), count: &Count| (times + count.times, folds | count.folds);
        let (total, folds) = counts.clone().fold((0, 0), add);
        let (total, folds) = (total as f32, folds.count_ones() as f32);
        let (mut bits, mut novel) = (f64::from(self.prices.branching), 0.0);
        for count in counts {
            let times = count.times as f32;
            bits += f64::from(if count.recurs() {
                let in_fold = times / count.folds.count_ones() as f32;
                let others = (total - times) * (1.0 - 1.0 / folds);
                times * log2(1.0 + others / (times - in_fold)).max(LEAST_BITS) + self.prices.edge
            } else {
                novel += times;
                times * self.escaped_bits[usize::from(count.byte)]
            });
        }
        let escapes = if novel > 0.0 { novel * log2(total / novel) } else { 0.0 };
        bits + f64::from(escapes + total * self.prices.step)
    }

    /// `None` unless one byte recurs and makes up most of the tally.
    pub fn certainty(&self, tally: &Tally) -> Option<Certainty> {
        let top = tally.0.iter().filter(|count| count.recurs()).max_by_key(|count| count.times)?;
        let others = tally.0.iter().filter(|count| count.byte != top.byte);
        let breaks: u32 = others.clone().map(|count| count.times).sum();
        let run = top.times as f32 * RUN_BITS + breaks as f32 * (BREAK_BITS + self.prices.detour);
        let run = f64::from(run + self.prices.certain);
        let escaped = |it: &Count| {
            it.times as f32 * (self.escaped_bits[usize::from(it.byte)] + self.prices.step)
        };
        (breaks < top.times).then(|| Certainty {
            byte: top.byte,
            alone: run + f64::from(others.clone().map(escaped).sum::<f32>()),
            backed: run + self.branching_cost(others),
        })
    }
}
