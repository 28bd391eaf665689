//! Tiling an interval from the top down, by the best of a few random splits at each cell.
//!
//! A split is the dynamic program's step: a middle piece or none, and a set of symbols for each
//! side. Here it is judged as if both sides could be tiled without loss. Many symbols can be
//! divided in nearly any ratio, so most of the loss is in the last few, where the judgement is exact.

use super::Piece;
use crate::builder::offline::span::{Grid, Span};
use crate::forest::MAX_CODEWORD_BITS;

/// The random splits tried at each cell, beside the plain one at its midpoint.
const PROPOSALS: usize = 4;

/// Symbols by rank, heaviest first, and their total probability.
#[derive(Default)]
struct Side {
    ranks: Vec<usize>,
    mass: f64,
}

struct Split {
    middle: Option<usize>,
    sides: [Side; 2],
    /// The middle piece's margins; half a cell each if there is none.
    margins: [usize; 2],
    /// Comparable among splits of the same symbols.
    estimate: f64,
}

pub struct Grower {
    grid: Grid,
    /// By rank.
    probabilities: Vec<f64>,
    /// In the order of [`Grid::margins`].
    costs: Vec<f64>,
    /// The bits that it takes to name an interval of each number of units.
    ideal_lengths: Vec<f64>,
    pub rng: fastrand::Rng,
    /// The work done so far.
    pub steps: usize,
}

impl Grower {
    pub fn new(grid: Grid, probabilities: Vec<f64>) -> Self {
        let ideal = |units: usize| f64::from(grid.delay) - (units as f64).log2();
        let ideal_lengths = (0..=grid.half()).map(ideal).collect();
        let rng = fastrand::Rng::with_seed(0);
        Self { grid, probabilities, costs: Vec::new(), ideal_lengths, rng, steps: 0 }
    }

    pub fn set_costs(&mut self, costs: Vec<f64>) {
        // The ideal lengths take the full mode to cost nothing.
        self.costs = costs.iter().map(|cost| cost - costs[0]).collect();
    }

    /// The codeword length plus the cost of the link.
    pub fn price(&self, piece: Span) -> f64 {
        f64::from(piece.len) + self.costs[piece.k1 * self.grid.half() + piece.k2]
    }

    pub fn value(&self, pieces: &[Piece]) -> f64 {
        pieces.iter().map(|piece| self.probabilities[piece.rank] * self.price(piece.span)).sum()
    }

    /// Whether halving alone would fit `symbols` into `span` within the limit on codewords.
    pub fn has_room(&self, span: Span, symbols: usize) -> bool {
        let halvings = symbols.next_power_of_two().ilog2();
        (span.len + self.grid.delay + halvings) as usize <= MAX_CODEWORD_BITS
    }

    /// Tiles `span`, which must have room, with one piece for each of the ascending `ranks`.
    pub fn grow(&mut self, ranks: &[usize], span: Span) -> Vec<Piece> {
        let mut pieces = Vec::with_capacity(ranks.len());
        self.tile(ranks, span, &mut pieces);
        pieces
    }

    fn tile(&mut self, ranks: &[usize], span: Span, pieces: &mut Vec<Piece>) {
        if let [rank] = *ranks {
            return pieces.push(Piece { rank, span });
        }
        let Split { middle, sides: [left, right], margins: [a, b], .. } = self.split(ranks, span);
        if !left.ranks.is_empty() {
            self.tile(&left.ranks, self.grid.left_of(span, a), pieces);
        }
        pieces.extend(middle.map(|rank| Piece { rank, span: Span { k1: a, k2: b, ..span } }));
        if !right.ranks.is_empty() {
            self.tile(&right.ranks, self.grid.right_of(span, b), pieces);
        }
    }

    fn split(&mut self, ranks: &[usize], span: Span) -> Split {
        let half = self.grid.half();
        let deepest_side = Span { len: span.len + self.grid.delay, ..span };
        if !self.has_room(deepest_side, ranks.len()) {
            let (left, right) = ranks.split_at(ranks.len() / 2);
            return self.fit(span, None, [self.side(left), self.side(right)]);
        }

        // Whatever the family, the two halves of a mode can be tiled: this split is always valid.
        let room = [half - span.k1, half - span.k2];
        let mut sides = self.divide(ranks, None, room);
        if let Some(empty) = sides.iter().position(|side| side.ranks.is_empty()) {
            let (heavier, lightest) = ranks.split_at(ranks.len() - 1);
            (sides[1 - empty], sides[empty]) = (self.side(heavier), self.side(lightest));
        }
        let total = sides[0].mass + sides[1].mass;
        let mut best = self.fit(span, None, sides);

        let units = room[0] + room[1];
        for _ in 0..PROPOSALS {
            let middle = ranks[if self.rng.bool() { 0 } else { below(&mut self.rng, ranks.len()) }];
            let width = (self.probabilities[middle] / total * units as f64).round() as usize;
            if width < 2 || units < 3 {
                continue;
            }
            // The middle piece keeps at least one unit of each half.
            let rest = units - width.min(units - 1);
            let (least, most) = (rest.saturating_sub(room[1] - 1), rest.min(room[0] - 1));
            let left = [least, most, least + below(&mut self.rng, most - least + 1)]
                [below(&mut self.rng, 4).min(2)];
            let sides = self.divide(ranks, Some(middle), [left, rest - left]);
            let split = self.fit(span, Some(middle), sides);
            if split.estimate < best.estimate {
                best = split;
            }
        }
        best
    }

    fn side(&self, ranks: &[usize]) -> Side {
        Side { ranks: ranks.into(), mass: ranks.iter().map(|&rank| self.probabilities[rank]).sum() }
    }

    /// Divides the symbols other than `middle` at random, in about the ratio of `room`.
    fn divide(&mut self, ranks: &[usize], middle: Option<usize>, room: [usize; 2]) -> [Side; 2] {
        self.steps += 8 + ranks.len();
        let others = || ranks.iter().copied().filter(|&rank| Some(rank) != middle);
        let total: f64 = others().map(|rank| self.probabilities[rank]).sum();
        let mut lacks = room.map(|units| total * units as f64 / (room[0] + room[1]) as f64);
        let mut sides = [0, 1].map(|_| Side { ranks: Vec::with_capacity(ranks.len()), mass: 0.0 });
        for rank in others() {
            let p = self.probabilities[rank];
            let goes_right = match room {
                [0, _] | [_, 0] => room[0] == 0,
                _ if p < lacks[0].min(lacks[1]) => {
                    self.rng.f64() * (lacks[0] + lacks[1]) > lacks[0]
                }
                _ => lacks[1] > lacks[0],
            };
            let side = usize::from(goes_right);
            sides[side].ranks.push(rank);
            sides[side].mass += p;
            lacks[side] -= p;
        }
        for _ in 0..2 {
            lacks[0] -= self.trade(&mut sides, lacks[0]);
        }
        sides
    }

    /// Swaps the two symbols that come closest to moving `wanted` to the left; returns what moved.
    fn trade(&self, [left, right]: &mut [Side; 2], wanted: f64) -> f64 {
        let (mut i, mut j, mut best) = (0, 0, (0.0, None));
        while let (Some(&gives), Some(&takes)) = (left.ranks.get(i), right.ranks.get(j)) {
            let moved = self.probabilities[takes] - self.probabilities[gives];
            if (moved - wanted).abs() < (best.0 - wanted).abs() {
                best = (moved, Some((i, j)));
            }
            if moved < wanted { i += 1 } else { j += 1 }
        }
        if let (moved, Some((i, j))) = best {
            std::mem::swap(&mut left.ranks[i], &mut right.ranks[j]);
            for (side, moved) in [(left, moved), (right, -moved)] {
                side.ranks.sort_unstable();
                side.mass = (side.mass + moved).max(self.probabilities[side.ranks[0]]);
            }
        }
        best.0
    }

    /// Finds the best margins for a middle symbol between two given sides.
    fn fit(&mut self, span: Span, middle: Option<usize>, sides: [Side; 2]) -> Split {
        let (half, cell) = (self.grid.half(), Span { len: 0, ..span });
        let outer = [span.k1, span.k2];
        let side_value = |side: usize, inner: usize| match sides[side].ranks.len() {
            0 => 0.0,
            1 if side == 0 => sides[side].mass * self.price(self.grid.left_of(cell, inner)),
            1 => sides[side].mass * self.price(self.grid.right_of(cell, inner)),
            _ => sides[side].mass * self.ideal_lengths[inner - outer[side]],
        };
        let inner_margins = |side: usize| match (middle, sides[side].ranks.is_empty()) {
            (None, _) => half..half + 1,
            (Some(_), true) => outer[side]..outer[side] + 1,
            (Some(_), false) => outer[side] + 1..half,
        };

        let mut right_values = [0.0; 33];
        inner_margins(1).for_each(|b| right_values[b] = side_value(1, b));
        let p = middle.map_or(0.0, |rank| self.probabilities[rank]);
        let (mut value, mut margins) = (f64::INFINITY, [half; 2]);
        for a in inner_margins(0) {
            let left_value = side_value(0, a);
            for b in inner_margins(1) {
                let cost = if middle.is_some() { self.costs[a * half + b] } else { 0.0 };
                if left_value + p * cost + right_values[b] < value {
                    (value, margins) = (left_value + p * cost + right_values[b], [a, b]);
                }
            }
        }
        self.steps += inner_margins(0).len() * inner_margins(1).len() / 8;

        // The entropy within a side is that of all symbols, less that of the choice of side.
        let parts = [p, sides[0].mass, sides[1].mass].into_iter().filter(|&mass| mass > 0.0);
        let estimate = value + parts.map(|mass| mass * mass.log2()).sum::<f64>();
        Split { middle, sides, margins, estimate }
    }
}

/// A random number under `end`. `Rng::usize` would draw another on 32-bit processors.
pub fn below(rng: &mut fastrand::Rng, end: usize) -> usize {
    rng.u64(..end as u64) as usize
}
