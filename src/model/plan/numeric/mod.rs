//! Finds the numeric layout that suits a sample, and about how many bits it would take.

mod plane_sizes;
mod sample;

use std::ops::Range;

use super::Choice;
use super::shape::Shape;
use crate::model::planes;
use plane_sizes::PlaneSizes;
use sample::{Sample, handicap};

/// The layout of the segment before stays unless another is this much smaller.
const LOYALTY: f32 = 0.96;

/// The best layout of the given shape for `block[sample]`, and its bits.
#[inline(always)]
pub fn best(
    block: &[u8],
    sample: Range<usize>,
    shape: Shape,
    before: Option<Choice>,
) -> (Choice, f32) {
    let sample = Sample { block, range: sample };
    let planes = PlaneSizes::new(&sample);
    let widths: &[u8] = match &shape.elements {
        Some(elements) => std::slice::from_ref(&elements.width),
        None => &[1, 2, 3, 4, 8],
    };
    let phases = |width: u8| match shape.elements {
        Some(known) => known.phase(1)..known.phase(1) + 1,
        None => 0..width.into(),
    };

    let (layout, phase) = sample.likeliest_integers(widths, phases, shape.channels);
    let phase = shape
        .elements
        .map_or_else(|| sample.first_channel(layout, phase), |known| known.phase(layout.channels));
    let mut candidates = vec![Choice::Integers(layout, phase)];
    if shape.elements.is_none_or(|elements| elements.is_float) {
        for &width in widths.iter().filter(|width| matches!(width, 2 | 4 | 8)) {
            let phase = shape
                .elements
                .map_or_else(|| planes.likeliest_phase(width), |known| known.phase(1));
            let rotated = planes.bits(width, true) < planes.bits(width, false);
            candidates.push(Choice::Planes(
                planes::Layout { width, rotated },
                if rotated { phase } else { 0 },
            ));
        }
        for &width in widths.iter().filter(|&&width| width >= 4) {
            candidates.extend(
                phases(width).find_map(|phase| sample.decimals(width, phase, shape.channels)),
            );
        }
    }

    let bits = |choice| match choice {
        // Wider elements have more codebooks to pay for.
        Choice::Planes(layout, _) => {
            planes.bits(layout.width, layout.rotated) + 24.0 * f32::from(layout.width)
        }
        Choice::Integers(layout, phase) => {
            let guessed = if shape.channels.is_some() { 1 } else { layout.channels };
            sample.integer_bits::<1024>(layout, phase) * handicap(guessed)
        }
        Choice::Decimals(layout, _) => sample.decimal_bits(choice, layout),
        _ => f32::INFINITY,
    };
    let priced = candidates.into_iter().map(|choice| (choice, bits(choice)));
    let best = priced.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((Choice::Bytes, f32::INFINITY));
    let is_same_kind = |before: &Choice| match (*before, best.0) {
        // A rotation at the wrong phase would cost more than these estimates can see.
        (Choice::Planes(old, from), Choice::Planes(new, to)) if old.rotated && new.rotated => {
            from % 2 == to % 2 && (from == to || old.width != new.width)
        }
        _ => true,
    };
    let before = before.filter(|&before| before != best.0).filter(is_same_kind);
    before
        .map(|choice| (choice, bits(choice)))
        .filter(|old| old.1 * LOYALTY < best.1)
        .unwrap_or(best)
}
