//! The trees of a shape.
//!
//! Given the order of the symbols from left to right, the best tiling is a shortest path over the
//! slots, and one pass finds it for every mode at once. The order is then improved by trial.

use super::clusters::Outline;
use super::dice::Dice;
use crate::context::CELLS;
use crate::context::shape::{self, Piece, Shape};
use crate::entropy::log2;

struct Tiler {
    /// By falling weight.
    weights: Vec<f32>,
    /// For each width: the codeword's length, plus the cost of the mode that it links to.
    prices: Vec<f32>,
    /// For each slot, the widths and prices of the valid pieces that end before it.
    endings: Vec<Vec<(u16, f32)>>,
}

/// The widths of a tree from left to right, and the sum of weight times price.
#[derive(Clone)]
struct Tiling {
    widths: Vec<u16>,
    cost: f32,
}

/// Trees for `outline`, found in about `steps` steps, and what each rank and the escape cost in them.
pub fn tile(outline: &Outline, delay: u32, steps: usize) -> (Shape, Vec<f32>) {
    let (slot_bits, ranks) = (outline.slot_bits, outline.weights.len() - 1);
    let escape_place = outline.weights[..ranks].partition_point(|&it| it > outline.weights[ranks]);
    let mut weights = outline.weights.clone();
    weights[escape_place..].rotate_right(1);
    let tiler = Tiler::new(weights, slot_bits, delay);

    let modes = shape::modes(slot_bits, delay);
    let mut best = vec![Tiling { widths: Vec::new(), cost: f32::INFINITY }; modes.clone().count()];
    let (mut order, mut dice) = ((0..=ranks).collect::<Vec<_>>(), Dice::default());
    let pass_steps = (ranks + 1) * tiler.endings.iter().map(Vec::len).sum::<usize>();
    for _ in 0..=(steps / pass_steps).min(4 * ranks * ranks) {
        let choices = tiler.shortest_paths(&order);
        for (best, (_, slots)) in best.iter_mut().zip(modes.clone()) {
            let tiling = tiler.retrace(&choices, slots as usize);
            if tiling.cost <= best.cost {
                *best = tiling;
            }
        }
        order = ranks_of(&best[dice.below(best.len())].widths);
        for _ in 0..=dice.below(3) {
            let moved = order.remove(dice.below(ranks + 1));
            order.insert(dice.below(ranks + 1), moved);
        }
    }

    let widths = best.into_iter().flat_map(|tiling| tiling.widths).collect();
    let shape = Shape { ranks, slot_bits, escape_place, widths };
    let mut bits = vec![0.0; ranks + 1];
    for (tree, (margin, _)) in modes.enumerate() {
        for (bits, piece) in bits.iter_mut().zip(shape.pieces(tree)) {
            let net = tiler.prices[piece.width as usize] - mode_cost(margin);
            *bits += net / shape.trees() as f32;
        }
    }
    (shape, bits)
}

/// What a mode has spent of the next bit.
fn mode_cost(margin: u32) -> f32 {
    log2(CELLS as f32 / (CELLS - margin) as f32)
}

/// The rank that each piece is dealt to.
fn ranks_of(widths: &[u16]) -> Vec<usize> {
    let mut places: Vec<usize> = (0..widths.len()).collect();
    places.sort_by_key(|&place| std::cmp::Reverse(widths[place]));
    let mut ranks = vec![0; widths.len()];
    places.into_iter().enumerate().for_each(|(rank, place)| ranks[place] = rank);
    ranks
}

impl Tiler {
    fn new(weights: Vec<f32>, slot_bits: u32, delay: u32) -> Self {
        let slots = 1 << slot_bits;
        let price = |width| {
            let piece = Piece { start: 0, width };
            piece.codeword(slot_bits).1 as f32 + mode_cost(piece.margin())
        };
        let prices: Vec<f32> = (0..=slots).map(|width| price(width.max(1))).collect();
        let ending = |end: u32| {
            let valid =
                (1..=end).filter(|&width| Piece { start: end - width, width }.is_valid(delay));
            valid.map(|width| (width as u16, prices[width as usize])).collect()
        };
        Self { weights, endings: (0..=slots).map(ending).collect(), prices }
    }

    /// For each symbol of `order` and each slot: the width of its piece in the best tiling of the
    /// slots so far by the symbols so far.
    fn shortest_paths(&self, order: &[usize]) -> Vec<u16> {
        let mut choices = Vec::with_capacity(order.len() * self.endings.len());
        let mut costs = vec![f32::INFINITY; self.endings.len()];
        let mut before = costs.clone();
        costs[0] = 0.0;
        for &rank in order {
            std::mem::swap(&mut costs, &mut before);
            for (end, endings) in self.endings.iter().enumerate() {
                let mut best = (f32::INFINITY, 0);
                for &(width, price) in endings {
                    let cost = before[end - usize::from(width)] + self.weights[rank] * price;
                    best = if cost < best.0 { (cost, width) } else { best };
                }
                costs[end] = best.0;
                choices.push(best.1);
            }
        }
        choices
    }

    /// The best tiling of `slots`, priced with the widest pieces dealt to the heaviest symbols.
    fn retrace(&self, choices: &[u16], mut slots: usize) -> Tiling {
        let width = |row: &[u16]| {
            let width = row[slots];
            slots -= usize::from(width);
            width
        };
        let mut widths: Vec<u16> = choices.chunks(self.endings.len()).rev().map(width).collect();
        widths.reverse();
        let pieces = widths.iter().zip(ranks_of(&widths));
        let cost =
            pieces.map(|(&width, rank)| self.weights[rank] * self.prices[usize::from(width)]);
        Tiling { cost: cost.sum(), widths }
    }
}
