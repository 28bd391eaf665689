//! A family of modes, and the cost of linking to each.

use super::Modes;
use super::span::{Grid, Leaf};
use crate::forest::Mode;

/// The modes whose trees are solved. A mirrored pair is solved once (the paper's CoS), so both
/// share one *index*. The full mode has index 0.
pub struct Family {
    pub grid: Grid,
    /// In descending order; of a mirrored pair, the greater.
    solved: Vec<Mode>,
    has_mirrors: bool,
}

impl Family {
    /// There are about `2^(2^delay)` basic modes; the caller keeps `delay` small for those.
    pub fn new(modes: Modes, delay: u32) -> Self {
        let grid = Grid { delay };
        let margins = grid.margins().filter(|&(k1, k2)| match modes {
            Modes::Continuous | Modes::Basic => true,
            Modes::OneSided => k1 == 0 || k2 == 0,
            Modes::AifvM => k2 == 0 && (k1 == 0 || k1.is_power_of_two()),
        });
        let mut solved: Vec<Mode> = match modes {
            Modes::Basic => (0..1 << (1 << delay)).filter_map(|set| mode_of(set, delay)).collect(),
            _ => margins.map(|(k1, k2)| grid.mode(k1, k2)).collect(),
        };
        let has_mirrors = modes != Modes::AifvM;
        solved.retain(|&mode| !has_mirrors || mode >= mode.mirrored());
        solved.sort_unstable_by(|a, b| b.cmp(a));
        Self { grid, solved, has_mirrors }
    }

    /// The modes, by index.
    pub fn solved(&self) -> &[Mode] {
        &self.solved
    }

    /// The index of `mode`, if it belongs to the family.
    pub fn find(&self, mode: Mode) -> Option<usize> {
        let mode = if self.has_mirrors { mode.max(mode.mirrored()) } else { mode };
        self.solved.binary_search_by(|probe| mode.cmp(probe)).ok()
    }

    /// The index of a mode that a solved tree links to.
    pub fn index(&self, link: Mode) -> usize {
        self.find(link).expect("solvers link only to modes of finite cost")
    }

    /// The paper's initial costs: a mode that is half as wide costs one bit more.
    pub fn initial_costs(&self) -> Costs<'_> {
        let cost = |mode: &Mode| (64.0 / f64::from(mode.cells().count_ones())).log2();
        Costs { family: self, by_index: self.solved.iter().map(cost).collect() }
    }
}

/// The mode made of the `bits`-bit strings in `set`, if it is basic.
pub fn mode_of(set: usize, bits: u32) -> Option<Mode> {
    let cells_each = 64 >> bits;
    let members = (0..1 << bits).filter(|string| set >> string & 1 == 1);
    let cells = members.map(|string| u64::MAX >> (64 - cells_each) << (string * cells_each));
    Mode::from_cells(cells.sum())
}

/// The cost of linking to each mode of a family, in bits.
pub struct Costs<'a> {
    family: &'a Family,
    pub by_index: Vec<f64>,
}

impl Costs<'_> {
    /// Infinite outside the family, which is all that a solver needs to know of families.
    pub fn of(&self, mode: Mode) -> f64 {
        self.family.find(mode).map_or(f64::INFINITY, |index| self.by_index[index])
    }

    /// The costs of the continuous modes, in the order of [`Grid::margins`].
    pub fn by_margins(&self) -> Vec<f64> {
        let grid = self.family.grid;
        grid.margins().map(|(k1, k2)| self.of(grid.mode(k1, k2))).collect()
    }

    /// What the solvers minimise, less the cost of the tree's own mode. Under costs that were
    /// computed from a forest, this is that forest's expected length for each of its trees.
    pub fn net_value(&self, mode: Mode, tree: &[Leaf], probabilities: &[f64]) -> f64 {
        let own = self.of(mode);
        let price = |leaf: &Leaf| f64::from(leaf.len) + (self.of(leaf.link) - own);
        tree.iter().zip(probabilities).map(|(leaf, p)| p * price(leaf)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn families_have_the_papers_sizes() {
        let size = |modes| {
            let family = Family::new(modes, 3);
            assert_eq!(family.find(Mode::FULL), Some(0));
            let basic = (0..256).filter_map(|set| mode_of(set, 3));
            (basic.filter_map(|mode| family.find(mode)).count(), family.solved().len())
        };
        assert_eq!(size(Modes::Continuous), (16, 10));
        assert_eq!(size(Modes::OneSided), (7, 4));
        assert_eq!(size(Modes::AifvM), (3, 3));
        assert_eq!(size(Modes::Basic), (225, 120));
    }
}
