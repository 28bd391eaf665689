//! Turns a prefix code into a tree of the two-sided family.
//!
//! One move does it: widths 4 and 2 become 3 and 3, which pays when their symbols are about equally
//! likely. Two threes side by side leave a hole of 2 in a cell of 8. Where too few narrow pieces are
//! left to fill such holes, a four straddles a cell of 16 between two pairs of threes.

use crate::forest::ladder::Scale;
use crate::forest::ladder::two_sided::{EDGE, RESOLUTION, RUNGS};

/// `log(4/3) / log(3/2)`: a symbol gains more by the move than a heavier one loses, if it has at
/// least this share of that one's weight.
const BREAK_EVEN: f64 = 0.7095;

/// One number for each rung.
type ByRung = [u16; RUNGS];

/// Evens out the `widths` of `tree`, powers of two for `weights` with the heaviest first, and
/// returns how many of each rung straddle.
pub(super) fn even_out(weights: &[f64], tree: usize, widths: &mut [u64]) -> ByRung {
    let mut tiling = Tiling { tree, counts: [0; _], straddlers: [0; _] };
    widths.iter().for_each(|&width| tiling.counts[Scale::TWO_SIDED.rung_of(width) as usize] += 1);
    // The even rungs are the powers of two.
    for four in (4..RUNGS).step_by(2).rev() {
        let border = tiling.counts[four..].iter().sum::<u16>().into();
        let (heavier, lighter) = weights.split_at(border);
        let pairs = heavier.iter().rev().zip(lighter);
        let pairs = pairs.take(tiling.counts[four].min(tiling.counts[four - 2]).into());
        let worthwhile = pairs.take_while(|&(heavy, &light)| light > BREAK_EVEN * heavy).count();
        let mut tries = (1..=worthwhile).rev();
        if let Some((moves, moved)) =
            tries.find_map(|it| Some((it, tiling.moved(four, it as u16)?)))
        {
            widths[border - moves..border + moves].fill(Scale::TWO_SIDED.width_of(four as u32 - 1));
            tiling = moved;
        }
    }
    tiling.straddlers
}

/// The pieces of a tree, by number alone.
#[derive(Clone, Copy)]
struct Tiling {
    tree: usize,
    counts: ByRung,
    straddlers: ByRung,
}

impl Tiling {
    /// The tiling after `moves` moves between the rung `four` and half its width, if one can be placed.
    fn moved(mut self, four: usize, moves: u16) -> Option<Self> {
        let (three, two) = (four - 1, four - 2);
        self.counts[four] -= moves;
        self.counts[two] -= moves;
        self.counts[three] = 2 * moves;
        if self.fits() {
            return Some(self);
        }
        // The trees that straddling links to have the fewest units, so no more straddle than must.
        self.straddlers[three] = moves;
        let narrower =
            (1..=two).map(|rung| u64::from(self.counts[rung]) * width(rung)).sum::<u64>();
        let fewest = u64::from(moves).saturating_sub(narrower / width(two)).div_ceil(2) as u16;
        (fewest..=self.counts[four].min(fewest + 2)).find_map(|middles| {
            self.straddlers[four] = middles;
            self.fits().then_some(self)
        })
    }

    /// Follows [`Placement`](crate::forest::Placement) with counts in place of its lists.
    fn fits(&self) -> bool {
        let mut cells = [0; RESOLUTION as usize + 3];
        let mut spans = i32::from(self.tree == EDGE);
        if spans == 0 {
            Scale::TWO_SIDED
                .mode(self.tree)
                .queries()
                .for_each(|(_, len)| cells[len as usize] += 1);
        }
        let at = |numbers: &ByRung, rung: i32| match rung {
            2.. => i32::from(numbers[rung as usize]),
            _ => 0,
        };
        let aligned = |rung| at(&self.counts, rung) - at(&self.straddlers, rung);
        // The narrowest pieces need no check, since the widths add up.
        for depth in 0..RESOLUTION as usize {
            let whole = 2 * (RESOLUTION as i32 - depth as i32);
            let (across, middles) =
                (at(&self.straddlers, whole - 3), at(&self.straddlers, whole - 4));
            let spans_wanted = aligned(whole - 1) + across;
            let spans_left = (spans - spans_wanted).max(0);
            let holes = (spans_wanted - spans).max(0);
            let left = cells[depth] - aligned(whole) - middles - holes;
            if left < 0 {
                return false;
            }
            cells[depth + 1] += 2 * left + spans_left;
            cells[depth + 2] += holes + spans_left;
            spans = across + 2 * middles;
        }
        let too_wide = &self.straddlers[RUNGS - 3..];
        too_wide.iter().all(|&count| count == 0)
    }
}

fn width(rung: usize) -> u64 {
    Scale::TWO_SIDED.width_of(rung as u32)
}
