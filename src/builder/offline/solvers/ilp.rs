//! The paper's integer program for one tree, with its fullness and AIFV-m constraints.
//!
//! The variables have the paper's names. Its equations are multiplied by `2^(D + N)`, which makes
//! every coefficient an integer and keeps the solver's tolerance far below one unit.

use good_lp::solvers::{SolutionStatus, WithTimeLimit};
use good_lp::{
    Constraint, Expression, ProblemVariables, Solution, SolverModel, Variable, microlp, variable,
};

use super::super::family::Costs;
use super::super::span::{Grid, Leaf, Span};
use super::super::{BuildError, Solver};
use super::{Task, TreeSolver};

/// A tree takes a second or two at most. But weights near zero can send the solver into a search
/// that runs for many minutes, and that must be an error instead.
const MAX_SECONDS: f64 = 20.0;

pub struct Ilp<'a> {
    grid: Grid,
    probabilities: &'a [f64],
    /// The paper's D. Each further symbol deepens a full tree by at most the delay, so this limit
    /// excludes no tree.
    depth: usize,
    /// The margins and cost of each mode that may be linked to. Leaving out the other modes' `u` is
    /// the paper's AIFV-m constraint, for any family.
    links: Vec<([usize; 2], f64)>,
}

/// The variables of one symbol.
struct Symbol {
    /// Whether the codeword has each length.
    t: Vec<Variable>,
    /// Whether each link is taken.
    u: Vec<Variable>,
    /// Whether each bit of the codeword is a one (`w[0]`), and whether it is a zero (`w[1]`).
    w: [Vec<Variable>; 2],
    /// The linked mode's left and right margin at the codeword's length, and 0 at other lengths.
    k: [Vec<Variable>; 2],
    /// Whether the piece is the leftmost, and whether it is the rightmost.
    v_edge: [Variable; 2],
}

fn sum(variables: &[Variable]) -> Expression {
    variables.iter().sum()
}

fn weighted(variables: &[Variable], weight: impl Fn(usize) -> f64) -> Expression {
    variables.iter().enumerate().map(|(i, &variable)| weight(i) * variable).sum()
}

impl<'a> Ilp<'a> {
    pub fn new(grid: Grid, probabilities: &'a [f64]) -> Self {
        let depth = (probabilities.len() - 1) * grid.delay as usize;
        Self { grid, probabilities, depth, links: Vec::new() }
    }

    /// The width of a cell at `depth`, in the units of the equations.
    fn width(&self, depth: usize) -> f64 {
        f64::from(1 << (self.depth + self.grid.delay as usize - depth))
    }

    fn declare(&self, all: &mut ProblemVariables) -> Symbol {
        let margin = variable().integer().min(0).max(self.grid.half() as f64 - 1.0);
        Symbol {
            t: all.add_vector(variable().binary(), self.depth + 1),
            u: all.add_vector(variable().binary(), self.links.len()),
            w: [0, 1].map(|_| all.add_vector(variable().binary(), self.depth)),
            k: [0, 1].map(|_| all.add_vector(margin.clone(), self.depth + 1)),
            v_edge: [0, 1].map(|_| all.add(variable().binary())),
        }
    }

    /// Makes a symbol's variables describe one codeword and one link.
    fn tie_together(&self, Symbol { t, u, w, k, .. }: &Symbol, rules: &mut Vec<Constraint>) {
        let has_bit = |i: usize| w[0][i] + w[1][i];
        rules.extend((0..self.depth).map(|i| has_bit(i).leq(1)));
        rules.extend((1..self.depth).map(|i| has_bit(i).leq(has_bit(i - 1))));
        rules.extend([sum(t).eq(1), sum(u).eq(1)]);
        rules.push((sum(&w[0]) + sum(&w[1])).eq(weighted(t, |d| d as f64)));
        for (side, k) in k.iter().enumerate() {
            let widest = self.grid.half() as f64 - 1.0;
            rules.extend(k.iter().zip(t).map(|(&k, &t)| (widest * t).geq(k)));
            rules.push(weighted(u, |link| self.links[link].0[side] as f64).eq(sum(k)));
        }
    }

    /// The distance of a symbol's piece from the left (side 0) or right end of the unit interval.
    fn distance(&self, symbol: &Symbol, side: usize) -> Expression {
        weighted(&symbol.w[side], |i| self.width(i + 1))
            + weighted(&symbol.k[side], |d| self.width(d + self.grid.delay as usize))
    }

    /// Puts the pieces in a row that fills `span` exactly.
    fn tile(&self, span: Span, symbols: &[Symbol], all: &mut ProblemVariables) -> Vec<Constraint> {
        let (whole, unit) = (self.width(0), self.width(self.grid.delay as usize));
        let mut rules = Vec::new();
        // If `v` is set, no overlap (decodability) and no gap (fullness); otherwise no constraint.
        let mut touch = |gap: Expression, v: Variable| {
            rules.extend([(whole * v - gap.clone()).leq(whole), (whole * v + gap).leq(whole)]);
        };
        let mut neighbours: Vec<[Expression; 2]> =
            symbols.iter().map(|symbol| symbol.v_edge.map(Expression::from)).collect();
        for (m, symbol) in symbols.iter().enumerate() {
            for (side, margin) in [span.k1, span.k2].into_iter().enumerate() {
                touch(self.distance(symbol, side) - margin as f64 * unit, symbol.v_edge[side]);
            }
            for (n, next) in symbols.iter().enumerate().filter(|&(n, _)| n != m) {
                let v = all.add(variable().binary());
                touch(self.distance(symbol, 1) + self.distance(next, 0) - whole, v);
                neighbours[m][1] += v;
                neighbours[n][0] += v;
            }
        }
        rules.extend(neighbours.into_iter().flatten().map(|count| count.eq(1)));
        let at_edge = |side: usize| symbols.iter().map(|s| s.v_edge[side]).sum::<Expression>();
        rules.extend([at_edge(0).eq(1), at_edge(1).eq(1)]);

        // Not in the paper: the widths add up. The rules above imply it for integers, but not for
        // the fractions of the relaxation, where it cuts the search short.
        let width = |Symbol { t, k, .. }: &Symbol| {
            let margin = |k: &[Variable]| weighted(k, |d| self.width(d + self.grid.delay as usize));
            weighted(t, |d| self.width(d)) - margin(&k[0]) - margin(&k[1])
        };
        let room = whole - (span.k1 + span.k2) as f64 * unit;
        rules.push(symbols.iter().map(width).sum::<Expression>().eq(room));
        rules
    }

    fn read(&self, symbol: &Symbol, solution: &impl Solution) -> Option<Leaf> {
        let is_set = |&variable: &Variable| solution.value(variable) > 0.5;
        let len = symbol.t.iter().position(is_set)?;
        let [k1, k2] = self.links[symbol.u.iter().position(is_set)?].0;
        let codeword = symbol.w[0][..len].iter().fold(0, |w, bit| w << 1 | u64::from(is_set(bit)));
        Some(self.grid.leaf(Span { codeword, len: len as u32, k1, k2 }))
    }
}

impl TreeSolver for Ilp<'_> {
    fn set_costs(&mut self, costs: &Costs<'_>) {
        let links = self.grid.margins().map(<[usize; 2]>::from).zip(costs.by_margins());
        self.links = links.filter(|(_, cost)| cost.is_finite()).collect();
    }

    fn solve(&mut self, task: Task<'_>) -> Result<Vec<Leaf>, BuildError> {
        let mut all = ProblemVariables::new();
        let symbols: Vec<Symbol> =
            self.probabilities.iter().map(|_| self.declare(&mut all)).collect();
        let mut rules = self.tile(self.grid.span_of(task.mode), &symbols, &mut all);
        symbols.iter().for_each(|symbol| self.tie_together(symbol, &mut rules));

        let price = |(symbol, &p): (&Symbol, &f64)| {
            p * (weighted(&symbol.t, |d| d as f64) + weighted(&symbol.u, |link| self.links[link].1))
        };
        let objective: Expression = symbols.iter().zip(self.probabilities).map(price).sum();
        // The solver ignores gains below about 1e-9, and a certificate needs finer ones seen.
        let model = all.minimise(1e4 * objective).using(microlp).with_all(rules);

        let failed = |reason| BuildError::SolverFailed { solver: Solver::Ilp, reason };
        let solution = model.with_time_limit(MAX_SECONDS).solve();
        let solution = solution.map_err(|error| failed(format!("{error} (try the dp solver)")))?;
        if !matches!(solution.status(), SolutionStatus::Optimal) {
            return Err(failed(format!("a tree took over {MAX_SECONDS} s (try the dp solver)")));
        }
        let leaves = symbols.iter().map(|symbol| self.read(symbol, &solution));
        leaves.collect::<Option<_>>().ok_or_else(|| failed("its solution is not integral".into()))
    }
}
