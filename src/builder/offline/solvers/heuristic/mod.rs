//! Good trees for large alphabets, by a seeded local search.
//!
//! The search starts from the quick builder's tree where there is one, and repeats two moves, each
//! kept only if it lowers the tree's value: tile the inside of one cell afresh ([`Grower`]), and
//! deal all pieces out again, the cheapest to the heaviest symbol. Its effort is counted in steps,
//! not in seconds, so the same weights always give the same trees.

mod grow;

use grow::Grower;

use super::super::BuildError;
use super::super::family::{Costs, Family};
use super::super::span::{Grid, Leaf, Span};
use super::{Task, TreeSolver};
use crate::forest::{Forest, MAX_CODEWORD_BITS, MAX_DELAY, Mode, value_of};
use crate::quick::Ranking;

const ITERATIONS: u32 = 6;
/// The steps that one symbol of one tree is worth, over all iterations.
const STEPS_EACH: f64 = 40_000.0;
/// The steps of a whole build, beyond those that give each mode its first tree.
const MAX_STEPS: f64 = 1e8;
/// Positions count units of `2^-PRECISION`.
const PRECISION: u32 = MAX_CODEWORD_BITS as u32 + MAX_DELAY;

/// One symbol's part of a tree. A tree is a list of pieces, from left to right.
#[derive(Clone, Copy)]
struct Piece {
    /// The symbol's place in the ranking, heaviest first.
    rank: usize,
    span: Span,
}

pub struct Heuristic<'a> {
    grid: Grid,
    start: &'a Forest,
    /// The symbol of each rank.
    symbols: Vec<usize>,
    /// Running sums of how often the search visits each rank.
    attention: Vec<f64>,
    trees: f64,
    grower: Grower,
}

impl<'a> Heuristic<'a> {
    /// A search that begins with the trees of `start`, whose modes must belong to `family`.
    pub fn new(family: &Family, probabilities: &[f64], start: &'a Forest) -> Self {
        let ranking = Ranking::new(probabilities);
        let attention = ranking.weights().iter().scan(0.0, |sum, p| {
            *sum += p.sqrt();
            Some(*sum)
        });
        Self {
            grid: family.grid,
            start,
            symbols: ranking.symbols().collect(),
            attention: attention.collect(),
            trees: family.solved().len() as f64,
            grower: Grower::new(family.grid, ranking.weights().to_vec()),
        }
    }

    fn starting_tree(&self, mode: Mode) -> Option<Vec<Leaf>> {
        let trees = self.start.trees();
        let branches = trees.iter().find(|tree| tree.mode == mode)?.branches.iter();
        let leaves = branches.map(|branch| Leaf {
            codeword: value_of(&branch.codeword),
            len: branch.codeword.len() as u32,
            link: trees[branch.link].mode,
        });
        Some(leaves.collect())
    }

    fn pieces_of(&self, tree: &[Leaf]) -> Vec<Piece> {
        let piece = |(rank, &symbol): (usize, &usize)| {
            let Leaf { codeword, len, link } = tree[symbol];
            Piece { rank, span: Span { codeword, len, ..self.grid.span_of(link) } }
        };
        let mut pieces: Vec<Piece> = self.symbols.iter().enumerate().map(piece).collect();
        pieces.sort_unstable_by_key(|piece| self.bounds(piece.span));
        pieces
    }

    /// Where `span` starts and ends.
    fn bounds(&self, Span { codeword, len, k1, k2 }: Span) -> (u64, u64) {
        let (cell, unit) = (PRECISION - len, PRECISION - len - self.grid.delay);
        (
            (codeword << cell) + ((k1 as u64) << unit),
            ((codeword + 1) << cell) - ((k2 as u64) << unit),
        )
    }

    /// The interval that the pieces of one cell fill, if it is a mode within that cell.
    fn hull(&self, run: &[Piece]) -> Option<Span> {
        let (start, end) = (self.bounds(run.first()?.span).0, self.bounds(run.last()?.span).1);
        let cell = u64::BITS - (start ^ (end - 1)).leading_zeros();
        let (codeword, unit) = (start >> cell, cell.checked_sub(self.grid.delay)?);
        let margins = [start - (codeword << cell), ((codeword + 1) << cell) - end];
        let [k1, k2] = margins.map(|margin| (margin >> unit) as usize);
        let is_on_grid = margins.iter().all(|margin| margin.trailing_zeros() >= unit);
        is_on_grid.then_some(Span { codeword, len: PRECISION - cell, k1, k2 })
    }

    /// The pieces inside a random cell: most often a small one, and near a heavy symbol.
    fn pick_cell<'p>(&mut self, pieces: &'p mut [Piece]) -> &'p mut [Piece] {
        let rng = &mut self.grower.rng;
        let point = rng.f64() * self.attention[self.attention.len() - 1];
        let rank = self.attention.partition_point(|&sum| sum < point);
        let at = pieces.iter().position(|piece| piece.rank == rank).unwrap_or(0);
        let Span { mut codeword, mut len, .. } = pieces[at].span;
        loop {
            let is_inside = |piece: &&Piece| {
                piece.span.len >= len && piece.span.codeword >> (piece.span.len - len) == codeword
            };
            let start = at - pieces[..at].iter().rev().take_while(is_inside).count();
            let end = at + pieces[at..].iter().take_while(is_inside).count();
            if len == 0 || (end - start > 2 && rng.u8(..5) < 3) {
                return &mut pieces[start..end];
            }
            (codeword, len) = (codeword >> 1, len - 1);
        }
    }

    /// Tiles the interval of `run` afresh, and keeps the better tiling.
    fn regrow(&mut self, run: &mut [Piece]) {
        let Some(span) = self.hull(run).filter(|&span| self.grower.has_room(span, run.len()))
        else {
            return;
        };
        let mut ranks: Vec<usize> = run.iter().map(|piece| piece.rank).collect();
        ranks.sort_unstable();
        let mut fresh = self.grower.grow(&ranks, span);
        self.deal(&mut fresh);
        if self.grower.value(&fresh) <= self.grower.value(run) {
            run.copy_from_slice(&fresh);
        }
    }

    /// Gives the cheapest pieces to the heaviest symbols, which is the best use of a tiling.
    /// Equal pieces are dealt at random, so that symbols meet new neighbours.
    fn deal(&mut self, pieces: &mut [Piece]) {
        let mut ranks: Vec<usize> = pieces.iter().map(|piece| piece.rank).collect();
        ranks.sort_unstable();
        let mut by_price: Vec<_> =
            pieces.iter_mut().map(|piece| (self.grower.price(piece.span), piece)).collect();
        for last in 1..by_price.len() {
            by_price.swap(last, grow::below(&mut self.grower.rng, last + 1));
        }
        by_price.sort_by(|a, b| a.0.total_cmp(&b.0));
        by_price.into_iter().zip(ranks).for_each(|((_, piece), rank)| piece.rank = rank);
    }
}

impl TreeSolver for Heuristic<'_> {
    fn set_costs(&mut self, costs: &Costs<'_>) {
        self.grower.set_costs(costs.by_margins());
    }

    fn solve(&mut self, task: Task<'_>) -> Result<Vec<Leaf>, BuildError> {
        let symbols = self.symbols.len();
        let known = task.incumbent.map(<[Leaf]>::to_vec).or_else(|| self.starting_tree(task.mode));
        let mut pieces = match known {
            Some(tree) => self.pieces_of(&tree),
            None => self.grower.grow(&Vec::from_iter(0..symbols), self.grid.span_of(task.mode)),
        };

        // Trees that are not in use get some effort too, or they would never come into use.
        let share = 0.7 * task.share + 0.3 / self.trees;
        let steps = (STEPS_EACH * symbols as f64 * self.trees).min(MAX_STEPS);
        let limit = self.grower.steps + (share * steps / f64::from(ITERATIONS)) as usize;
        self.deal(&mut pieces);
        while self.grower.steps < limit {
            for _ in 0..symbols.div_ceil(16) {
                let run = self.pick_cell(&mut pieces);
                self.regrow(run);
                if self.grower.steps >= limit {
                    break;
                }
            }
            self.deal(&mut pieces);
            self.grower.steps += 4 * symbols;
        }

        pieces.sort_unstable_by_key(|piece| self.symbols[piece.rank]);
        Ok(pieces.iter().map(|piece| self.grid.leaf(piece.span)).collect())
    }

    fn max_iterations(&self) -> u32 {
        ITERATIONS
    }
}
