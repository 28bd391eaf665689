//! Rounds weights to the widths of one tree.
//!
//! Symbols are rounded heaviest first, each aiming at its share of the room that is left, so one
//! symbol's error is spread over the rest. A width that leaves a hole in its cell is allowed only
//! while lighter symbols are there to fill it: a flat source gets powers of two, as from Huffman.

use alloc::vec::Vec;

use crate::forest::ladder::{Scale, cell_log};

/// One number for each size of cell, `2^level`.
type Levels = [i64; 64];

/// One over the share of the symbols left that may be rounded together: the rest must be able to
/// make up for their error. More at once is faster. Those of the least width have little error.
const BATCHES: usize = 6;
const NARROWEST_BATCHES: usize = 2;

/// Appends to `out` a width for each of `weights` (heaviest first), such that they tile `tree`.
pub(super) fn round(weights: &[f64], scale: Scale, tree: usize, out: &mut Vec<u64>) -> Option<()> {
    let tree_width = scale.tree_width(tree);
    // A symbol too light for one unit gets one all the same.
    let floored_total = |floor: f64| weights.iter().map(|&w| at_least(w, floor)).sum::<f64>();
    let unit = floored_total(0.0) / tree_width as f64;
    let mut weight_left = floored_total(unit);
    let mut fillers = Fillers::new(weights, tree_width as f64 / weight_left, scale, tree_width);
    let mut room = Room::new(scale, tree_width);

    let start = out.len();
    let mut rest = weights;
    while let Some(&heaviest) = rest.first() {
        let units_per_weight = room.units() as f64 / at_least(weight_left, unit);
        let limit = room.widest(rest.len() as u64 - 1)?;
        let ideal = at_least(heaviest, unit) * units_per_weight;
        let (width, least_ideal) = nearest_fillable(ideal, limit, scale, &fillers);

        let batches = if width == 1 { NARROWEST_BATCHES } else { BATCHES };
        let share = &rest[1..rest.len().div_ceil(batches)];
        let mut count =
            1 + share.iter().take_while(|&&w| w * units_per_weight >= least_ideal).count();
        while count > 1 && !(fillers.can_fill(width, count) && room.holds(width, count, rest.len()))
        {
            count /= 2;
        }
        fillers.reserve(width, count);
        room.take(width, count as i64);
        weight_left -= rest.split_off(..count)?.iter().map(|&w| at_least(w, unit)).sum::<f64>();
        out.extend(core::iter::repeat_n(width, count));
    }

    // Only the set of widths matters for tiling, so the widest go to the heaviest.
    let widths = &mut out[start..];
    sort_nearly_sorted(widths);
    while room.units() > 0 {
        widen_one(weights, widths, scale, &mut room)?;
    }
    Some(())
}

fn at_least(value: f64, floor: f64) -> f64 {
    if value > floor { value } else { floor }
}

/// The rung up to `limit` that is nearest to `ideal`, among those whose holes can be filled, and a
/// smaller ideal down to which the answer stays the same.
fn nearest_fillable(ideal: f64, limit: u64, scale: Scale, fillers: &Fillers) -> (u64, f64) {
    let floor = (ideal as i64 as u64).clamp(1, limit);
    let step = 1 << scale.step_log(floor);
    let mut below = floor & !(step - 1);
    let mut above = below + step;
    // Both searches end at a power of two, which leaves no hole.
    while !fillers.can_fill(below, 1) {
        below -= step;
    }
    while !fillers.can_fill(above, 1) {
        above += step;
    }
    // Two widths cost the same at their logarithmic mean, which is close to this.
    let (low, high) = (below as i64 as f64, above as i64 as f64);
    let break_even = 0.5 * (low + high) - (high - low) * (high - low) / (6.0 * (low + high));
    match above <= limit && ideal > break_even {
        true => (above, break_even),
        false => (below, if below == 1 { 0.0 } else { low }),
    }
}

/// Gives unused room to the symbol that gains most from it.
fn widen_one(weights: &[f64], widths: &mut [u64], scale: Scale, room: &mut Room) -> Option<()> {
    let mut best = None;
    let mut best_gain = -1.0;
    // Among equal widths only the first can grow, or they would fall out of order.
    for rank in (0..widths.len()).filter(|&rank| rank == 0 || widths[rank - 1] != widths[rank]) {
        let width = widths[rank];
        let gain = weights[rank] / width as f64;
        if gain > best_gain {
            let wider = width + (1 << scale.step_log(width));
            if room.allows(width, wider) {
                (best, best_gain) = (Some((rank, wider)), gain);
            }
        }
    }
    let (rank, wider) = best?;
    room.take(widths[rank], -1);
    room.take(wider, 1);
    widths[rank] = wider;
    Some(())
}

/// An insertion sort, widest first.
fn sort_nearly_sorted(widths: &mut [u64]) {
    for unsorted in 1..widths.len() {
        let width = widths[unsorted];
        if widths[unsorted - 1] < width {
            let place = widths[..unsorted].partition_point(|&other| other >= width);
            widths.copy_within(place..unsorted, place + 1);
            widths[place] = width;
        }
    }
}

/// How many cells of `2^level` units a piece touches, if its own cell is at least that large.
fn cells_touched(width: u64, level: usize) -> i64 {
    if level as u32 <= cell_log(width) { (((width - 1) >> level) + 1) as i64 } else { 0 }
}

/// For each level, the cells that no piece of that level or above touches. A set of widths can be
/// placed exactly when none of these counts is negative.
struct Room {
    cells: Levels,
    top: usize,
}

impl Room {
    fn new(scale: Scale, tree_width: u64) -> Self {
        let cells = core::array::from_fn(|level| (tree_width >> level) as i64);
        Self { cells, top: scale.resolution as usize }
    }

    fn units(&self) -> i64 {
        self.cells[0]
    }

    /// The widest piece that fits and leaves a unit for each of `others`.
    fn widest(&mut self, others: u64) -> Option<u64> {
        // A piece needs a free cell at every level up to its own.
        if let Some(full) = self.cells[..=self.top].iter().position(|&cells| cells <= 0) {
            self.top = full.checked_sub(1)?;
        }
        let fits =
            (0..=self.top).map(|level| self.cells[level] << level).fold(1 << self.top, i64::min);
        let widest = fits.min(self.units() - others as i64);
        (widest > 0).then_some(widest as u64)
    }

    fn allows(&self, width: u64, wider: u64) -> bool {
        (0..=cell_log(wider) as usize).all(|level| {
            cells_touched(wider, level) - cells_touched(width, level) <= self.cells[level]
        })
    }

    /// Whether `count` pieces of `width` fit, and leave a unit for each other of `symbols`.
    fn holds(&self, width: u64, count: usize, symbols: usize) -> bool {
        let fits = |level| count as i64 * cells_touched(width, level) <= self.cells[level];
        count as i64 * (width as i64 - 1) + symbols as i64 <= self.units()
            && (0..=cell_log(width) as usize).all(fits)
    }

    fn take(&mut self, width: u64, count: i64) {
        for level in 0..=cell_log(width) as usize {
            self.cells[level] -= count * cells_touched(width, level);
        }
    }
}

/// For each level, the width of the symbols that will fit smaller cells, less the holes in smaller
/// cells that they are already needed for. An estimate: [`Room`] has the last word.
struct Fillers {
    spare: Levels,
    delay: u32,
}

impl Fillers {
    /// A symbol this much wider than a cell would still be squeezed into it at little cost.
    const SQUEEZE: f64 = 1.2;

    fn new(weights: &[f64], units_per_weight: f64, scale: Scale, tree_width: u64) -> Self {
        let mut spare = [0; 64];
        let mut lightest_first = weights.iter().rev().map(|w| w * units_per_weight).peekable();
        let mut total = 0.0;
        for (level, spare) in spare[..=scale.resolution as usize].iter_mut().enumerate().skip(1) {
            let largest_cell = (1i64 << (level - 1)) as f64;
            while let Some(ideal) = lightest_first.next_if(|&w| w < largest_cell * Self::SQUEEZE) {
                total += at_least(ideal, 1.0);
            }
            *spare = (total as i64 - (tree_width % (1 << level)) as i64).max(0);
        }
        Self { spare, delay: scale.digits }
    }

    /// For each level at which `width` leaves a hole, how much of the hole lies in smaller cells.
    fn holes(&self, width: u64) -> impl Iterator<Item = (usize, i64)> + use<> {
        let cell_log = cell_log(width);
        (0..self.delay).map(move |down| {
            let level = cell_log.saturating_sub(down) as usize % 64;
            (level, (width.wrapping_neg() % (1 << level)) as i64)
        })
    }

    fn can_fill(&self, width: u64, count: usize) -> bool {
        self.holes(width).all(|(level, hole)| count as i64 * hole <= self.spare[level])
    }

    fn reserve(&mut self, width: u64, count: usize) {
        self.holes(width).for_each(|(level, hole)| self.spare[level] -= count as i64 * hole);
    }
}
