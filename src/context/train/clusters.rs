//! Finds the few distributions over ranks that serve all branching contexts, by Lloyd's method.

use std::f32::consts::LOG2_E;

use super::automaton::{Draft, Wish};
use super::dice::Dice;
use super::tally::{Judge, Prices};
use crate::context::forest::Escape;
use crate::context::shape::{self, MAX_RANKS, SLOT_BITS};
use crate::context::{HALF, TREE_DELAY, unit_of};
use crate::entropy::log2;

/// The seeds that are tried for each new cluster. More find slightly better ones, more slowly.
const SEEDS: usize = 4;
/// What new data falls short of the count of a byte that recurs, and its part of one that does not.
const DISCOUNT: f32 = 0.3;
const CHANCE: f32 = 0.7;
/// The same in a root, where there is no shorter context to know better.
const ROOT_CHANCE: f32 = 0.3;
/// The part of the full mode that a tree has, on average.
const MEAN_WIDTH: f32 = 0.8;
/// What a literal costs, with what is lost by forgetting the context.
const LITERAL_BITS: f32 = 12.0;

/// What one context, or the sum of some, asks of a shape.
#[derive(Clone, Debug, Default)]
pub struct Demand {
    /// The weight of each rank.
    weights: Vec<f32>,
    /// For each number of ranks, the weight that is left to the escape, and the bits at stake there.
    rest: Vec<(f32, f32)>,
    contexts: f32,
}

/// A shape before it has trees.
#[derive(Clone, Debug)]
pub struct Outline {
    /// Of each rank, and last of the escape.
    pub weights: Vec<f32>,
    /// What each of those costs.
    pub bits: Vec<f32>,
    pub slot_bits: u32,
}

impl Demand {
    /// Sorts the wishes of `draft` by the weight that they will have in new data.
    pub fn of(draft: &mut Draft, judge: &Judge) -> Self {
        let chance = if matches!(draft.escape, Escape::Literal(_)) { ROOT_CHANCE } else { CHANCE };
        // The weight that a wish will have, and what it leaves to bytes that are yet to be seen.
        let weights = |wish: &Wish| {
            let times = wish.count.times as f32;
            let in_fold = times / wish.count.folds.count_ones().max(1) as f32;
            let lost = if wish.is_open { in_fold.min(2.0) * DISCOUNT } else { times * chance };
            (times + wish.prior - lost * judge.prices.novelty, lost * judge.prices.novelty)
        };
        draft.wishes.sort_by(|a, b| weights(b).0.total_cmp(&weights(a).0));
        let unseen: f32 = draft.wishes.iter().map(|wish| weights(wish).1).sum();
        let mut rest = vec![(unseen + draft.prior_escapes, 0.0)];
        for wish in draft.wishes.iter().rev() {
            let escaped = match draft.escape {
                Escape::Fallback(_) => judge.escaped_bits[usize::from(wish.count.byte)],
                Escape::Literal(_) => LITERAL_BITS + judge.prices.detour,
            };
            let ((escapes, stake), weight) = (rest[rest.len() - 1], weights(wish).0);
            rest.push((
                escapes + weight,
                stake + wish.stake + weight * (escaped + judge.prices.step),
            ));
        }
        rest.reverse();
        rest.truncate(MAX_RANKS + 1);
        let weights = draft.wishes.iter().take(MAX_RANKS).map(|wish| weights(wish).0).collect();
        Self { weights, rest, contexts: 1.0 }
    }

    pub fn sum<'a>(demands: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let ranks = demands.clone().map(|demand| demand.weights.len()).max().unwrap_or(0);
        let mut sum =
            Self { weights: vec![0.0; ranks], rest: vec![(0.0, 0.0); ranks + 1], contexts: 0.0 };
        for demand in demands {
            sum.weights.iter_mut().zip(&demand.weights).for_each(|(sum, weight)| *sum += weight);
            for (ranks, sum) in sum.rest.iter_mut().enumerate() {
                let (weight, stake) = demand.rest(ranks);
                *sum = (sum.0 + weight, sum.1 + stake);
            }
            sum.contexts += demand.contexts;
        }
        sum
    }

    fn rest(&self, ranks: usize) -> (f32, f32) {
        self.rest[ranks.min(self.weights.len())]
    }

    /// The bits, and the price of the edges, if `bits` are the costs of the ranks and the escape.
    pub fn cost(&self, bits: &[f32], prices: &Prices) -> f32 {
        let ranks = bits.len() - 1;
        let expected: f32 = self.weights.iter().zip(&bits[..ranks]).map(|(a, b)| a * b).sum();
        let (weight, stake) = self.rest(ranks);
        expected + weight * bits[ranks] + stake + self.contexts * ranks as f32 * prices.edge
    }

    /// The outline that serves it best, if the price of a shape is shared in this `part`.
    fn outline(&self, part: f32, prices: &Prices, delay: u32) -> Outline {
        let total = self.rest[0].0.max(f32::MIN_POSITIVE);
        let bits = |weight: f32| weight * log2(total / weight.max(f32::MIN_POSITIVE)).min(64.0);
        let slot = total / (MEAN_WIDTH * (1 << SLOT_BITS.end()) as f32);
        let (mut expected, mut best) = (0.0, (f32::MAX, 0));
        for (ranks, &(weight, stake)) in self.rest.iter().enumerate() {
            let cost = expected + bits(weight) + stake + ranks as f32 * self.contexts * prices.edge;
            best = if cost < best.0 { (cost, ranks) } else { best };
            // However rare a rank is, it takes a slot from the others.
            expected +=
                self.weights.get(ranks).map_or(0.0, |&it| bits(it) + (slot - it).max(0.0) * LOG2_E);
        }
        let weights = [&self.weights[..best.1], &[self.rest[best.1].0]].concat();

        // The likeliest symbol leaves at least one step of the margin to the others.
        let least =
            if best.1 == 0 { 0.0 } else { unit_of(delay.min(TREE_DELAY)) as f32 / HALF as f32 };
        let outlines = SLOT_BITS.filter(|&slot_bits| weights.len() <= 1 << slot_bits >> 1);
        let outlines = outlines.map(|slot_bits| {
            let slots = MEAN_WIDTH * (1 << slot_bits) as f32;
            let widths = weights.iter().map(|weight| (weight / total * slots).max(1.0));
            let all: f32 = widths.clone().sum();
            // A narrow piece is a whole number of slots, and so further from its ideal width.
            let bits = widths.map(|width| log2(all / width).max(least) + 0.06 / (width * width));
            let outline = Outline { weights: weights.clone(), bits: bits.collect(), slot_bits };
            (self.cost(&outline.bits, prices) + part * outline.price(prices, delay), outline)
        });
        outlines.min_by(|a, b| a.0.total_cmp(&b.0)).expect("the finest has room for all ranks").1
    }
}

impl Outline {
    fn price(&self, prices: &Prices, delay: u32) -> f32 {
        let pieces = shape::modes(self.slot_bits, delay).count() * self.weights.len();
        prices.slot * (1 << self.slot_bits) as f32 + pieces as f32 * prices.piece
    }
}

/// Outlines, and which one each demand has.
pub struct Clusters<'a> {
    demands: &'a [Demand],
    prices: &'a Prices,
    delay: u32,
    pub outlines: Vec<Outline>,
    /// For each demand, its outline and what it costs there.
    pub members: Vec<(usize, f32)>,
}

impl<'a> Clusters<'a> {
    /// Adds outlines while they pay, up to `most`.
    pub fn new(demands: &'a [Demand], prices: &'a Prices, delay: u32, most: usize) -> Self {
        /// How many rounds in a row may find nothing that pays.
        const PATIENCE: usize = 3;
        let outlines = vec![Demand::sum(demands.iter()).outline(1.0, prices, delay)];
        let mut clusters = Self { demands, prices, delay, outlines, members: Vec::new() };
        clusters.assign();
        let ideal = |demand: &Demand| demand.cost(&demand.outline(0.0, prices, delay).bits, prices);
        let ideals: Vec<f32> = demands.iter().map(ideal).collect();

        let (mut failures, mut dice) = (0, Dice::default());
        while clusters.outlines.len() < most && failures < PATIENCE {
            let regrets = clusters.members.iter().zip(&ideals).map(|(it, ideal)| it.1 - ideal);
            let sums = regrets.scan(0.0, |sum, regret| {
                *sum += f64::from(regret.max(0.0));
                Some(*sum)
            });
            let sums: Vec<f64> = sums.collect();
            let seeds = (0..SEEDS).map(|_| {
                let point = sums[sums.len() - 1] * dice.below(1 << 20) as f64 / f64::from(1 << 20);
                clusters.grown_from(&demands[sums.partition_point(|&sum| sum < point)])
            });
            match seeds.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|it| it.0 > 0.0) {
                Some((_, outline)) => {
                    clusters.outlines.push(outline);
                    clusters.offer(clusters.outlines.len() - 1);
                    if clusters.outlines.len().is_multiple_of(8) {
                        clusters.refine();
                    }
                    failures = 0;
                }
                None => failures += 1,
            }
        }
        (0..4).for_each(|_| clusters.refine());
        clusters
    }

    /// An outline for those who would rather have that of `seed`, and what it saves beyond its price.
    fn grown_from(&self, seed: &Demand) -> (f32, Outline) {
        let savings = |outline: &Outline| -> Vec<(&Demand, f32)> {
            let members = self.demands.iter().zip(&self.members);
            let savings =
                members.map(|(it, member)| (it, member.1 - it.cost(&outline.bits, self.prices)));
            savings.filter(|&(_, saving)| saving > 0.0).collect()
        };
        let drawn = savings(&seed.outline(0.0, self.prices, self.delay));
        let outline =
            Demand::sum(drawn.iter().map(|it| it.0)).outline(1.0, self.prices, self.delay);
        let saving: f32 = savings(&outline).iter().map(|it| it.1).sum();
        (saving - outline.price(self.prices, self.delay), outline)
    }

    /// Moves to an outline whatever is cheaper there.
    fn offer(&mut self, outline: usize) {
        for (demand, member) in self.demands.iter().zip(&mut self.members) {
            let cost = demand.cost(&self.outlines[outline].bits, self.prices);
            *member = if cost < member.1 { (outline, cost) } else { *member };
        }
    }

    /// Gives each demand its cheapest outline.
    pub fn assign(&mut self) {
        self.members = vec![(0, f32::MAX); self.demands.len()];
        (0..self.outlines.len()).for_each(|outline| self.offer(outline));
    }

    /// Fits each outline to its members, and drops those that have none.
    fn refine(&mut self) {
        let mut members = vec![Vec::new(); self.outlines.len()];
        self.demands.iter().zip(&self.members).for_each(|(it, member)| members[member.0].push(it));
        let sums =
            members.iter().filter(|it| !it.is_empty()).map(|it| Demand::sum(it.iter().copied()));
        self.outlines = sums.map(|sum| sum.outline(1.0, self.prices, self.delay)).collect();
        self.assign();
    }
}
