//! Exact trees for every continuous mode at once, by a dynamic program over subsets of symbols.
//!
//! A mode contains its cell's midpoint. Either one *middle* piece `(a, b)` covers that point, or it
//! is a boundary, written `a = b = H` for the `H` units in half a cell. What is left on each side
//! is again a mode, in a smaller cell:
//!
//! ```text
//!       k1           a     midpoint      b          k2
//! |------|---left----|-------middle------|--right---|----|
//!
//! through(T)[b][k1] = min over s in T, a:   left(T - s)[a][k1] + p(s) * cost(a, b)
//! best(S)[k1][k2]   = min over R in S, b:   through(S - R)[b][k1] + right(R)[b][k2]
//! ```
//!
//! Both lines are matrix products with `min` for sum and `+` for product. There is no depth limit.

use super::super::BuildError;
use super::super::family::Costs;
use super::super::span::{Grid, Leaf, Span};
use super::{Task, TreeSolver};

/// Bounds the tables where the steps do not: at delay 1.
pub const MAX_SYMBOLS: usize = 20;

/// The additions that one iteration takes.
pub fn steps(symbols: usize, delay: u32) -> f64 {
    let (symbols, half) = (symbols as f64, Grid { delay }.half() as f64);
    let products = 3f64.powf(symbols) + symbols * 2f64.powf(symbols - 1.0);
    // Fetching a product's operands takes about as long as sixteen additions.
    products * ((half + 1.0) * half * half + 16.0)
}

/// A set of symbols, one bit each.
type Set = usize;

fn members(set: Set) -> impl Iterator<Item = usize> {
    (0..(usize::BITS - set.leading_zeros()) as usize).filter(move |symbol| set >> symbol & 1 == 1)
}

/// Every subset but `set` itself.
fn proper_subsets(set: Set) -> impl Iterator<Item = Set> {
    let next = move |&subset: &Set| (subset != 0).then(|| (subset - 1) & set);
    std::iter::successors(Some(set), next).skip(1)
}

/// One matrix for each set, of `H + 1` rows (an inner margin) by `H` columns (an outer one).
struct Table<const H: usize>(Vec<[f64; H]>);

impl<const H: usize> Table<H> {
    fn new(symbols: usize) -> Self {
        Self(vec![[f64::INFINITY; H]; (H + 1) << symbols])
    }

    fn of(&self, set: Set) -> &[[f64; H]] {
        &self.0[set * (H + 1)..][..H + 1]
    }

    fn of_mut(&mut self, set: Set) -> &mut [[f64; H]] {
        &mut self.0[set * (H + 1)..][..H + 1]
    }
}

/// Lowers `out[i][j]` to the least `x[r][i] + y[r][j]`.
#[inline]
fn min_plus<const H: usize>(out: &mut [[f64; H]; H], x: &[[f64; H]], y: &[[f64; H]]) {
    for (x, y) in x.iter().zip(y) {
        // Half of each matrix is infinite. Testing for that only pays on long rows.
        for (out, &x) in out.iter_mut().zip(x).filter(|&(_, &x)| H < 8 || x < f64::INFINITY) {
            for (out, &y) in out.iter_mut().zip(y) {
                *out = if x + y < *out { x + y } else { *out };
            }
        }
    }
}

/// The dynamic program for a grid with `H` units in half a cell.
pub struct Dp<'a, const H: usize> {
    grid: Grid,
    probabilities: &'a [f64],
    costs: [[f64; H]; H],
    left: Table<H>,
    right: Table<H>,
    through: Table<H>,
}

impl<'a, const H: usize> Dp<'a, H> {
    pub fn new(grid: Grid, probabilities: &'a [f64]) -> Self {
        let [mut left, mut right, through] = [(); 3].map(|()| Table::new(probabilities.len()));
        for k in 0..H {
            // No symbols tile no room.
            left.of_mut(0)[k][k] = 0.0;
            right.of_mut(0)[k][k] = 0.0;
        }
        Self { grid, probabilities, costs: [[0.0; H]; H], left, right, through }
    }

    /// Fills in the tables for `set`, given those of its subsets.
    fn tabulate(&mut self, set: Set) {
        let mut through = [[f64::INFINITY; H]; H];
        for symbol in members(set) {
            let middle = self.costs.map(|row| row.map(|cost| self.probabilities[symbol] * cost));
            min_plus(&mut through, &middle, self.left.of(set ^ 1 << symbol));
        }
        self.through.of_mut(set)[..H].copy_from_slice(&through);

        // Row H of this set's own `through` is not known yet, but meets only infinities.
        let mut best = [[f64::INFINITY; H]; H];
        for right in proper_subsets(set) {
            min_plus(&mut best, self.through.of(set ^ right), self.right.of(right));
        }

        let mass: f64 = members(set).map(|symbol| self.probabilities[symbol]).sum();
        let value = |side: Span| mass * f64::from(side.len) + best[side.k1][side.k2];
        for outer in 0..H {
            let span = Span { codeword: 0, len: 0, k1: outer, k2: outer };
            for inner in outer + 1..=H {
                self.left.of_mut(set)[inner][outer] = value(self.grid.left_of(span, inner));
                self.right.of_mut(set)[inner][outer] = value(self.grid.right_of(span, inner));
            }
        }
        self.through.of_mut(set)[H] = self.left.of(set)[H];
    }

    /// Retraces the choices behind the best tiling of `span` by `set`.
    fn place(&self, set: Set, span: Span, pieces: &mut [Span]) {
        let Span { k1, k2, .. } = span;
        let mut split = (f64::INFINITY, 0, H);
        for right in proper_subsets(set) {
            let (through, rest) = (self.through.of(set ^ right), self.right.of(right));
            for b in k2..H + 1 {
                let value = through[b][k1] + rest[b][k2];
                if value < split.0 {
                    split = (value, right, b);
                }
            }
        }
        let (_, right, b) = split;

        let (mut left, mut a) = (set ^ right, H);
        if b < H {
            let mut middle = (f64::INFINITY, 0, H);
            for symbol in members(left) {
                let rest = self.left.of(left ^ 1 << symbol);
                for (a, (rest, costs)) in rest.iter().zip(&self.costs).enumerate().skip(k1) {
                    let value = rest[k1] + self.probabilities[symbol] * costs[b];
                    if value < middle.0 {
                        middle = (value, symbol, a);
                    }
                }
            }
            (left, a) = (left ^ 1 << middle.1, middle.2);
            pieces[middle.1] = Span { k1: a, k2: b, ..span };
        }
        if left != 0 {
            self.place(left, self.grid.left_of(span, a), pieces);
        }
        if right != 0 {
            self.place(right, self.grid.right_of(span, b), pieces);
        }
    }
}

impl<const H: usize> TreeSolver for Dp<'_, H> {
    fn set_costs(&mut self, costs: &Costs<'_>) {
        self.costs.as_flattened_mut().copy_from_slice(&costs.by_margins());
        (1..1 << self.probabilities.len()).for_each(|set| self.tabulate(set));
    }

    fn solve(&mut self, task: Task<'_>) -> Result<Vec<Leaf>, BuildError> {
        let (symbols, span) = (self.probabilities.len(), self.grid.span_of(task.mode));
        let mut pieces = vec![span; symbols];
        self.place((1 << symbols) - 1, span, &mut pieces);
        Ok(pieces.into_iter().map(|piece| self.grid.leaf(piece)).collect())
    }
}
