//! Prices the likely formats of one stretch, and finds the best.

use std::ops::Range;

use super::formats::{Format, Stretch, handicapped, mirrored, odds};
use super::plane_sizes::PlaneSizes;
use crate::cpu::Cpu;
use crate::model::numbers::{Layout, Leaf, Sample, are_moderate, bits_with_palette};
use crate::model::plan::choice::Phase;
use crate::model::plan::shape::{Elements, Shape};

/// The layout of the segment before, or else a header's, stays unless another is this much smaller...
const LOYALTY: f32 = 0.96;
/// ...and by this many bits a byte more, which decide where a segment is nearly constant.
const LOYALTY_BITS: f32 = 0.04;
/// Numbers that take more bits a byte than this are mostly noise.
pub const NOISY_BITS: f32 = 5.0;
/// A series is given up if it takes these multiples of the bits to beat: by the lengths of a few
/// differences, and by a sample. Elements of eight bytes may have a factor that the first cannot see.
pub const HOPELESS: f32 = 1.3;
const BEHIND: f32 = 1.04;
/// The halves of recurring floats of eight bytes take twice the bits of the whole, or more.
const HALVES: f32 = 1.7;
/// Planes of more bits a byte than this are pure noise.
pub const KEY_BITS: f32 = 7.8;
/// The rows that a sample should have: the stretch grows where channels are many.
const FEWEST_ROWS: usize = 36;

/// A format, and the bits a byte that the stretch would take in it.
pub type Priced = (Format, f32);

pub fn is_planes(layout: Layout) -> bool {
    matches!(layout.leaf, Some(Leaf::Planes { .. }))
}

/// Lets rows start where a described array does. Planes aside, the phase keeps as much of that
/// place as it can hold, so that two arrays do not run together in one section.
pub fn placed((layout, phase): Format, shape: Shape) -> Format {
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

pub fn cheaper(a: Priced, b: Priced) -> Priced {
    if b.1 < a.1 { b } else { a }
}

/// The search for the layout of one stretch.
pub struct Search<'a> {
    cpu: Cpu,
    shape: Shape,
    stretch: Stretch<'a>,
    planes: Option<PlaneSizes>,
}

impl<'a> Search<'a> {
    pub fn new(cpu: Cpu, block: &'a [u8], range: Range<usize>, shape: Shape) -> Self {
        Self { cpu, shape, stretch: Stretch::new(block, range), planes: None }
    }

    /// With the planes of all of the stretch counted, unless the elements are known.
    pub fn counted(self) -> Self {
        let Self { cpu, shape, ref stretch, .. } = self;
        let planes = (!shape.is_binding()).then(|| {
            cpu.run(
                #[inline(always)]
                || PlaneSizes::new(stretch.block, stretch.range.clone()),
            )
        });
        Self { planes, ..self }
    }

    /// The format before, unless `best` is clearly better.
    pub fn loyal(&self, (format, bits): Priced, before: Option<Format>) -> Priced {
        let format = placed(format, self.shape);
        let old = before
            .filter(|&old| old != format && may_follow(old, format))
            .map(|old| (old, self.reprice(old)));
        old.filter(|old| old.1 * LOYALTY < bits + LOYALTY_BITS).unwrap_or((format, bits))
    }

    /// The best format as integers or quotients, or only a rough one if it cannot beat `rival`.
    pub fn best_series(&self, rival: f32) -> Priced {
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
        let quotients: Vec<Format> = self.stretch.quotient_formats().collect();
        let (mut integers, rough) = self.cpu.run(
            #[inline(always)]
            || self.stretch.likeliest_integers(strides),
        );
        let ((layout, phase), _) = integers[0];
        if rough > HOPELESS * rival && layout.width < 8 && quotients.is_empty() {
            return ((Layout { leaf: Some(Leaf::Series), ..layout }, phase), rough);
        }
        // Where the high bytes are idle, many phases look alike.
        let aligned = told.unwrap_or((Layout::plain(layout.width.into()), 0));
        integers.retain(|&(format, _)| format != aligned);
        integers.push((aligned, if told.is_some() { LOYALTY } else { 1.0 }));
        let ranked =
            integers.into_iter().map(|(format, odds)| (format, series(format, false), odds));
        let best = ranked
            .min_by(|(_, a, a_odds), (_, b, b_odds)| (a.1 * a_odds).total_cmp(&(b.1 * b_odds)));
        let (mut integers, plain, _) = best.expect("the aligned format is among them");
        if plain.1 > NOISY_BITS.max(BEHIND * rival) && integers.0.width > 1 && quotients.is_empty()
        {
            return plain;
        }

        let mirror = mirrored(integers);
        if integers.0.width > 1 && series(mirror, false).1 < LOYALTY * plain.1 {
            integers = mirror;
        }

        let others = quotients.into_iter().chain(told).filter(|&format| format != integers);
        let rank = |&(format, (_, bits)): &(Format, Priced)| {
            bits * if Some(format) == told { LOYALTY } else { odds(format) }
        };
        let priced = |format| (format, self.stepped(series(format, true)));
        others.map(priced).fold(priced(integers), |a, b| if rank(&b) < rank(&a) { b } else { a }).1
    }

    /// The best format as planes, or with a palette. Pure noise is tried for one if it `may_recur`.
    pub fn best_planes(&self, may_recur: bool) -> Priced {
        let found = self.planes.as_ref().map(PlaneSizes::best);
        // Callers without a type for bfloat16 call it an integer.
        let told = self
            .shape
            .elements
            .filter(|elements| (elements.is_float || self.shape.is_certain) && elements.width > 1)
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

        // Keys and hashes are no floats, and have only their place in the block to go by.
        let are_keys = bits > KEY_BITS && may_recur;
        let listed = |width| {
            let format = if are_keys {
                (Layout::plain(width), 0)
            } else {
                self.stretch.likeliest_floats(width)?
            };
            let bits =
                self.listed_bits(format, bits).filter(|_| self.shape.allows(format.0, format.1))?;
            Some((format, bits))
        };
        let four = (layout.width >= 4 || are_keys).then(|| listed(4)).flatten();
        let eight = (layout.width == 8 || four.is_some() || are_keys).then(|| listed(8)).flatten();
        let listed = four
            .into_iter()
            .chain(eight)
            .reduce(|four, eight| if four.1 < HALVES * eight.1 { four } else { eight });
        listed.into_iter().fold(self.stepped(plain), cheaper)
    }

    /// The bits a byte with a palette, if floats that otherwise take `bits` recur.
    fn listed_bits(&self, format: Format, bits: f32) -> Option<f32> {
        let width = f32::from(format.0.width);
        let floats = self.stretch.many_elements(format);
        if bits <= KEY_BITS
            && !are_moderate(
                floats.iter().copied().step_by(floats.len() / 16 + 1),
                format.0.width.into(),
            )
        {
            return None;
        }
        Some(bits_with_palette(&floats, bits * width)? / width)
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
        let bits = |format| self.bits(format, least, |sample| sample.leaf_bits(Leaf::Series));
        let priced = counts.into_iter().map(with).map(|format| (format, bits(format)));
        let ((layout, phase), bits) = priced.reduce(cheaper).unwrap_or((with(1), f32::INFINITY));
        let is_stereo = is_final && layout.channels == 2;
        ((layout, if is_stereo { self.stretch.paired((layout, phase)) } else { phase }), bits)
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
    pub fn reprice(&self, (layout, phase): Format) -> f32 {
        let format = (Layout { leaf: layout.leaf.or(Some(Leaf::Series)), ..layout }, phase);
        let plain = self.plain_bits(format);
        let ((stepped, _), bits) = self.stepped((format, plain));
        match (layout.leaf, stepped.leaf) {
            (Some(_), None) => plain,
            (None, Some(_)) => {
                let bits = self.listed_bits(format, bits).map_or(bits, |listed| listed.min(bits));
                if bits > NOISY_BITS { f32::INFINITY } else { bits }
            }
            _ => bits,
        }
    }
}
