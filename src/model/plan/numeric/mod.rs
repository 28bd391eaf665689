//! Finds the numeric layout that suits a sample, and about how many bits it would take.

mod formats;
mod plane_sizes;

use std::ops::Range;

use super::shape::{Elements, Shape};
use super::{Choice, Phase};
use crate::cpu::Cpu;
use crate::model::numbers::{Layout, Leaf, Sample, bits_with_palette};
use formats::{Format, Stretch, handicapped, odds};
use plane_sizes::PlaneSizes;

/// The layout of the segment before, or else a header's, stays unless another is this much smaller...
const LOYALTY: f32 = 0.96;
/// ...and by this many bits a byte more, which decide where a segment is nearly constant.
const LOYALTY_BITS: f32 = 0.04;
/// Numbers that no step recodes do not join those that one does if they take more bits a byte than this.
const NOISY_BITS: f32 = 5.0;
/// A series that takes this multiple of the planes' bits needs no second look.
const FAR_BEHIND: f32 = 1.03;
/// The rows that a sample should have: the stretch grows where channels are many.
const FEWEST_ROWS: usize = 36;

/// A format, and the bits a byte that the stretch would take in it.
type Priced = (Format, f32);

/// The best layout for `block[segment]`, and the bits that `block[sample]` would take in it.
///
/// A series is judged on runs from all over the segment, since one place can hide a high byte or a
/// channel. Planes and the other families are judged on the sample, so it meets them there.
pub fn best(
    cpu: Cpu,
    block: &[u8],
    [segment, sample]: [Range<usize>; 2],
    shape: Shape,
    before: Option<Choice>,
) -> (Choice, f32) {
    let before = match before {
        Some(Choice::Numbers(layout, phase)) => Some(placed((layout, phase.into()), shape)),
        _ => None,
    };
    let before = before.filter(|&(layout, phase)| shape.allows(layout, phase));
    let wide = Search { cpu, shape, stretch: Stretch::new(block, segment), planes: None };
    let series = wide.loyal(wide.best_series(), before.filter(|before| !is_planes(before.0)));

    let planes = (!shape.is_binding()).then(|| {
        cpu.run(
            #[inline(always)]
            || PlaneSizes::new(block, sample.clone()),
        )
    });
    let narrow = Search { cpu, shape, stretch: Stretch::new(block, sample.clone()), planes };
    let planes = narrow.best_planes();
    let is_settled = sample == wide.stretch.range
        || series.0.0.leaf.is_none()
        || (planes.1 > NOISY_BITS && series.1 > FAR_BEHIND * planes.1);
    let best =
        cheaper(if is_settled { series } else { (series.0, narrow.reprice(series.0)) }, planes);
    let ((layout, phase), bits) =
        narrow.loyal(best, before.filter(|before| is_planes(before.0) || best == planes));
    (Choice::Numbers(layout, phase as Phase), bits * sample.len() as f32)
}

/// Whether `choice` reads `block[range]` as channels of one kind, such as the tracks of a recording
/// or the colours of an image. Prediction does more for those than the estimates can see.
pub fn is_signal(block: &[u8], range: Range<usize>, choice: Choice) -> bool {
    let Choice::Numbers(layout @ Layout { width: ..=4, leaf: Some(Leaf::Series), .. }, _) = choice
    else {
        return false;
    };
    let mut lengths = formats::step_lengths(&block[choice.whole_rows(range)], layout);
    lengths.sort_unstable();
    // A few channels may be idle, as that of opacity is.
    2 * lengths[lengths.len() / 4] > lengths[lengths.len() - 1]
}

fn is_planes(layout: Layout) -> bool {
    matches!(layout.leaf, Some(Leaf::Planes { .. }))
}

/// Lets rows start where a described array does. Planes aside, the phase keeps as much of that
/// place as it can hold, so that two arrays do not run together in one section.
fn placed((layout, phase): Format, shape: Shape) -> Format {
    let Some(elements) = shape.elements.filter(|elements| elements.agree_with(layout, phase))
    else {
        return (layout, phase);
    };
    let rows = if is_planes(layout) { 1 } else { usize::from(Phase::MAX) / layout.stride() };
    (layout, elements.phase(rows * layout.stride()))
}

/// A rotation at the wrong phase would cost more than the estimates can see.
fn may_follow((old, from): Format, (new, to): Format) -> bool {
    let is_rotated = |layout: Layout| layout.leaf == Some(Leaf::Planes { rotated: true });
    !(is_rotated(old) && is_rotated(new))
        || (from % 2 == to % 2 && (from == to || old.width != new.width))
}

fn cheaper(a: Priced, b: Priced) -> Priced {
    if b.1 < a.1 { b } else { a }
}

/// The search for the layout of one stretch.
struct Search<'a> {
    cpu: Cpu,
    shape: Shape,
    stretch: Stretch<'a>,
    planes: Option<PlaneSizes>,
}

impl Search<'_> {
    /// The format before, unless `best` is clearly better.
    fn loyal(&self, (format, bits): Priced, before: Option<Format>) -> Priced {
        let format = placed(format, self.shape);
        let old = before
            .filter(|&old| old != format && may_follow(old, format))
            .map(|old| (old, self.reprice(old)));
        old.filter(|old| old.1 * LOYALTY < bits + LOYALTY_BITS).unwrap_or((format, bits))
    }

    /// The best format as integers or quotients.
    fn best_series(&self) -> Priced {
        let told = self.shape.elements.map(Elements::format);
        let strides = match self.shape.is_binding() && self.shape.channels.is_some() {
            true => [1; 2],
            false => self.cpu.run(
                #[inline(always)]
                || self.stretch.likeliest_strides(),
            ),
        };
        let series = |format, is_final| self.series(format, strides[0], is_final);
        if let Some(told) = told.filter(|_| self.shape.is_binding()) {
            return self.stepped(series(told, true));
        }
        let mut integers = self.cpu.run(
            #[inline(always)]
            || self.stretch.likeliest_integers(strides),
        );
        // Where the high bytes are idle, many phases look alike.
        let aligned = told.unwrap_or((Layout::plain(integers[0].0.0.width.into()), 0));
        integers.retain(|&(format, _)| format != aligned);
        integers.push((aligned, if told.is_some() { LOYALTY } else { 1.0 }));
        let ranked =
            integers.into_iter().map(|(format, odds)| (format, series(format, false).1 * odds));
        let (integers, _) = ranked.reduce(cheaper).unwrap_or((aligned, 0.0));

        let others =
            self.stretch.quotient_formats().chain(told).filter(|&format| format != integers);
        let rank = |&(format, (_, bits)): &(Format, Priced)| {
            bits * if Some(format) == told { LOYALTY } else { odds(format) }
        };
        let priced = |format| (format, self.stepped(series(format, true)));
        others.map(priced).fold(priced(integers), |a, b| if rank(&b) < rank(&a) { b } else { a }).1
    }

    /// The best format as planes, or as floats in a palette.
    fn best_planes(&self) -> Priced {
        let found = self.planes.as_ref().map(PlaneSizes::best);
        let told = self
            .shape
            .elements
            .filter(|elements| elements.is_float && elements.width > 1)
            .map(Elements::format);
        let told = told.into_iter().flat_map(|(layout, phase)| {
            [false, true]
                .map(|rotated| (Layout { leaf: Some(Leaf::Planes { rotated }), ..layout }, phase))
        });
        let priced = |format| (format, self.plain_bits(format));
        let (found, told) = (found.map(priced), told.map(priced).reduce(cheaper));
        let told = told.filter(|told| found.is_none_or(|found| told.1 * LOYALTY < found.1));
        let Some(plain @ ((layout, _), bits)) = told.or(found) else {
            return ((Layout::plain(1), 0), f32::INFINITY);
        };
        let width = f32::from(layout.width);
        let floats =
            (layout.width >= 4).then(|| self.stretch.floats(layout.width.into())).flatten();
        let floats = floats.filter(|&((layout, phase), _)| self.shape.allows(layout, phase));
        let listed = floats.and_then(|(format, floats)| {
            Some((format, bits_with_palette(&floats, bits * width)? / width))
        });
        listed.into_iter().fold(self.stepped(plain), cheaper)
    }

    /// These elements as a series of the likeliest count of channels or, if `is_final`, of the best.
    fn series(&self, (layout, phase): Format, stride: usize, is_final: bool) -> Priced {
        let with = |channels| (Layout { channels, leaf: Some(Leaf::Series), ..layout }, phase);
        let mut counts = Vec::from_iter(self.shape.channels.filter(|_| is_final));
        if counts.is_empty() || !self.shape.is_certain {
            counts.push(self.cpu.run(
                #[inline(always)]
                || self.stretch.likeliest_channels((layout, phase), stride),
            ));
            // Stereo that is nearly mono has small differences as one channel too.
            counts.extend(Some(2).filter(|_| is_final && counts.contains(&1)));
        }
        counts.extend(Some(1).filter(|_| is_final));
        counts.sort_unstable();
        counts.dedup();
        let least = FEWEST_ROWS * with(counts[counts.len() - 1]).0.stride();
        let priced = counts.iter().map(|&channels| {
            (
                with(channels),
                self.bits(with(channels), least, |sample| sample.leaf_bits(Leaf::Series)),
            )
        });
        let ((layout, phase), bits) = priced.reduce(cheaper).unwrap_or((with(1), f32::INFINITY));
        (
            (
                layout,
                if is_final && layout.channels == 2 {
                    self.stretch.paired((layout, phase))
                } else {
                    phase
                },
            ),
            bits,
        )
    }

    /// The bits a byte, from those of an element as `price` judges a sample of `least` bytes or more.
    fn bits(
        &self,
        format @ (layout, _): Format,
        least: usize,
        price: impl FnOnce(&Sample) -> f32,
    ) -> f32 {
        let rows = self.stretch.rows(format, least.max(FEWEST_ROWS * layout.stride()));
        if rows.is_empty() {
            return f32::INFINITY;
        }
        let guessed =
            if self.shape.channels == Some(layout.channels) { 1 } else { layout.channels };
        handicapped(price(&Sample::draw(rows, layout)), guessed) / f32::from(layout.width)
    }

    /// The bits with the format's leaf, and no step before it.
    fn plain_bits(&self, format @ (layout, _): Format) -> f32 {
        match (layout.leaf.unwrap_or(Leaf::Series), &self.planes) {
            (Leaf::Planes { rotated }, Some(planes)) if !layout.big_endian => {
                planes.bits(layout.width.into(), rotated)
            }
            (leaf, _) => self.bits(format, 0, |sample| sample.leaf_bits(leaf)),
        }
    }

    /// The same elements after the best steps. If these recode them, the leaf is left open.
    fn stepped(&self, plain: Priced) -> Priced {
        let ((mut layout, phase), bits) = plain;
        let stepped = self.bits((layout, phase), 0, |sample| {
            let leaf = layout.leaf.unwrap_or(Leaf::Series);
            let Some((bits, is_recoded)) = sample.after_steps(leaf, bits * f32::from(layout.width))
            else {
                return f32::INFINITY;
            };
            layout.leaf = layout.leaf.filter(|_| !is_recoded);
            bits
        });
        cheaper(plain, ((layout, phase), stepped))
    }

    /// The bits a byte in a format that was chosen for another stretch.
    fn reprice(&self, (layout, phase): Format) -> f32 {
        let format = (Layout { leaf: layout.leaf.or(Some(Leaf::Series)), ..layout }, phase);
        let plain = self.plain_bits(format);
        let ((stepped, _), bits) = self.stepped((format, plain));
        match (layout.leaf, stepped.leaf) {
            (Some(_), None) => plain,
            (None, Some(_)) if bits > NOISY_BITS => f32::INFINITY,
            _ => bits,
        }
    }
}
