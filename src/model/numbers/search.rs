//! Finds the view in which a segment is the cheapest array.
//!
//! [`guesses`](super::guesses) name a few views, and an [`Excerpt`] prices each. They are compared on
//! runs from all over the segment, since one place can hide a high byte or a channel. The winner is
//! then priced on the segment's sample, where the other models are.

use std::ops::Range;

use super::excerpt::{Excerpt, Verdict};
use super::guesses::{Guess, ODDITY, Stretch, View, charge_channels};
use super::palette;
use super::quotients::are_moderate;
use super::stage::Leaf;
use crate::cpu::run;
use crate::model::element::ArrayType;
use crate::model::plan::{Description, Elements, Segment};

/// The latest view, or a header's, stays unless another takes less than this share of its bits.
const LOYALTY: f32 = 0.97;
/// The same for a wide series, which would have to store its palette and find its rows anew.
const WIDE_LOYALTY: f32 = 0.9;
/// The latest view is kept without a search for this many bytes, while its size beside the rival's
/// changes by less than this factor. More saves time, and is slower to notice a better view.
const SEARCH_STEP: usize = 1 << 20;
const STEADY: f32 = 1.25;
/// The search ends early if the best guess takes this many times the bits of the rival.
const HOPELESS: f32 = 1.6;
/// Elements of more bits a byte than this are noise. They may be keys or hashes that recur.
pub const NOISE_BITS: f32 = 7.8;
/// Channels share their forests, so unlike ones take this multiple of their estimate.
const UNEVEN: f32 = 1.3;
/// The rows that an excerpt should have. The stretch grows where channels are many.
const FEWEST_ROWS: usize = 36;

/// A view, and what it would come to.
#[derive(Clone, Copy, Debug)]
pub struct Priced {
    pub view: View,
    /// The bits a byte.
    pub bits: f32,
    pub is_planes: bool,
    has_palette: bool,
}

/// Finds the views of a group's segments, and remembers the latest.
#[derive(Debug, Default)]
pub struct Finder(Option<Latest>);

#[derive(Clone, Copy, Debug)]
struct Latest {
    priced: Priced,
    /// Its bits over the rival's.
    share: f32,
    description: Description,
    next_search: usize,
}

impl Finder {
    /// The best view of `segment`, unless none has a chance.
    pub fn find(&mut self, segment: &Segment) -> Option<Priced> {
        let (description, whole) = (segment.description, Search::new(segment, &segment.range));
        if let (Some(elements), Some(channels)) = (description.elements, description.channels)
            && description.is_certain
        {
            // A column's recurring values are for bins.
            let view = whole.placed(view_of(elements).with_channels(channels));
            return Some(whole.price(view, segment.depth == 0));
        }
        let sample = Search::new(segment, &segment.sample);
        let share = |priced: Priced| padded(priced.bits) / padded(segment.rival.min(8.0));
        if let Some(Latest { priced: before, share: old_share, .. }) =
            self.0.filter(|it| it.may_do_for(segment))
        {
            let now = sample.price(before.view, before.has_palette);
            let is_steady = (1.0 / STEADY..STEADY).contains(&(share(now) / old_share));
            if is_steady && now.is_planes == before.is_planes || is_between_arrays(segment) {
                return Some(sample.offered(now));
            }
        }
        let best = whole.best(self.0.take().map(|latest| latest.priced.view))?;
        let priced = Priced { bits: sample.price(best.view, best.has_palette).bits, ..best };
        let next_search = segment.range.end + SEARCH_STEP;
        self.0 = Some(Latest { priced, share: share(priced), description, next_search });
        Some(sample.offered(priced))
    }
}

impl Latest {
    fn may_do_for(&self, segment: &Segment) -> bool {
        self.description == segment.description && segment.range.end < self.next_search
            || is_between_arrays(segment)
    }
}

/// Whether `segment` is a few bytes among others, and so too short to judge a view by.
fn is_between_arrays(segment: &Segment) -> bool {
    segment.range == segment.sample
        && segment.range != segment.block
        && !segment.description.is_certain
}

/// Sizes of under a bit a byte come and go with the sample. Ratios of these do not.
fn padded(bits: f32) -> f32 {
    bits + 1.0
}

/// One channel of described elements.
fn view_of(elements: Elements) -> View {
    let array = ArrayType { big_endian: elements.big_endian, ..ArrayType::plain(elements.width) };
    View { array, phase: elements.phase(elements.width) }
}

/// The described elements, if `view` reads those very ones.
pub fn described(description: Description, view: View) -> Option<Elements> {
    let one_channel = View { phase: view.phase % view.array.width, ..view.with_channels(1) };
    description.elements.filter(|&elements| view_of(elements) == one_channel)
}

/// The search in one stretch of a segment.
struct Search<'a> {
    segment: &'a Segment<'a>,
    stretch: Stretch<'a>,
}

impl<'a> Search<'a> {
    fn new(segment: &'a Segment, range: &Range<usize>) -> Self {
        Self { segment, stretch: Stretch::new(segment.window, range.clone()) }
    }

    /// The best of the described view, the `latest`, and those that the content suggests.
    fn best(&self, latest: Option<View>) -> Option<Priced> {
        let description = self.segment.description;
        let strides = run!(self.segment.cpu, || self.stretch.likeliest_strides());
        let told = description.elements.map(|it| self.with_best_channels(view_of(it), strides[0]));
        let is_bound = told.is_some() && description.is_certain;
        let mut views = if is_bound { Vec::new() } else { self.suggested(strides)? };
        let latest = latest.filter(|&view| !is_bound || described(description, view).is_some());
        let latest = latest.map(|view| self.placed(view));
        views.extend(told.into_iter().chain(latest));

        let rank = |&Priced { view, bits, is_planes, .. }: &Priced| {
            let odds = if described(description, view).is_some() { LOYALTY } else { view.odds() };
            let loyalty = if view.array.width >= 4 && !is_planes { WIDE_LOYALTY } else { LOYALTY };
            let loyalty = if Some(view) == latest { loyalty } else { 1.0 };
            // Wide elements may be pairs of narrow ones, whose planes are as good.
            let doublings = if is_planes { view.array.width.ilog2() as f32 } else { 0.0 };
            padded(self.charged(view, bits)) * odds * loyalty * (1.0 + (ODDITY - 1.0) * doublings)
        };
        let distinct = views.iter().enumerate().filter(|&(nth, view)| !views[..nth].contains(view));
        distinct.map(|(_, &view)| self.price(view, true)).min_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    /// The views of integers, floats and keys that the content suggests, unless it is hopeless.
    fn suggested(&self, strides: [usize; 2]) -> Option<Vec<View>> {
        let Segment { cpu, rival, entropy, .. } = *self.segment;
        let guesses = run!(cpu, || self.stretch.likeliest_integers(strides));
        let (mut views, Guess { view, bits, .. }) = (self.stretch.floats(), guesses[0]);
        // Elements of eight bytes may have a factor that a glance cannot see. A sample that is
        // nearly constant says nothing of what the rest must beat.
        if bits > HOPELESS * rival.max(1.0) && view.array.width < 8 && views.is_empty() {
            return None;
        }
        views.push(self.best_integers(guesses, strides[0]));
        views.iter_mut().for_each(|view| *view = self.with_best_channels(*view, strides[0]));
        // Where neighbours have little in common, there may be floats of two bytes.
        if bits * HOPELESS > entropy {
            views.extend([0, 1].map(|phase| View { phase, ..View::aligned(2) }));
        }
        if entropy > NOISE_BITS {
            views.extend([4, 8].map(View::aligned));
        }
        Some(views)
    }

    /// The guess that makes the best series, or a view that a glance cannot tell from it.
    fn best_integers(&self, mut guesses: Vec<Guess>, stride: usize) -> View {
        let bits = |view: View| {
            self.series_bits(view.with_channels(self.likeliest_channels(view, stride)))
        };
        // Where the high bytes are idle, many phases look alike. Noise may be bytes of varying loudness.
        for view in [guesses[0].view.array.width, 1].map(View::aligned) {
            guesses.retain(|guess| guess.view != view);
            guesses.push(Guess { view, odds: 1.0, bits: 0.0 });
        }
        let priced = guesses.into_iter().map(|guess| Guess { bits: bits(guess.view), ..guess });
        let best = priced.min_by(|a, b| (a.bits * a.odds).total_cmp(&(b.bits * b.odds)));
        let Guess { view, bits: least, .. } = best.expect("the aligned view is among them");
        if view.array.width > 1 && bits(view.mirrored()) < LOYALTY * least {
            view.mirrored()
        } else {
            view
        }
    }

    fn likeliest_channels(&self, view: View, stride: usize) -> usize {
        match self.segment.description {
            Description { channels: Some(channels), is_certain: true, .. } => channels,
            _ => run!(self.segment.cpu, || self.stretch.likeliest_channels(view, stride)),
        }
    }

    /// The elements of `view`, in the count of channels that makes the best series.
    fn with_best_channels(&self, view: View, stride: usize) -> View {
        let likeliest = self.likeliest_channels(view, stride);
        // Stereo that is nearly mono has small differences as one channel too.
        let mut counts =
            vec![1, if likeliest == 1 && view.array.width < 8 { 2 } else { likeliest }];
        counts.extend(self.segment.description.channels);
        counts.sort_unstable();
        counts.dedup();
        let priced = counts
            .into_iter()
            .map(|count| view.with_channels(count))
            .map(|view| (view, self.series_bits(view)));
        let best = priced.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(view, |(view, _)| view);
        self.placed(if best.array.channels == 2 { self.stretch.paired(best) } else { best })
    }

    /// Lets rows start where a described array does.
    fn placed(&self, view: View) -> View {
        let elements = described(self.segment.description, view);
        View { phase: elements.map_or(view.phase, |it| it.phase(view.array.stride())), ..view }
    }

    fn excerpt(&self, view: View) -> Option<Excerpt> {
        let rows = self.stretch.rows(view, FEWEST_ROWS * view.array.stride());
        (!rows.is_empty()).then(|| Excerpt::draw(self.segment.cpu, rows, view.array))
    }

    /// `bits` a byte, and what `view` is charged for channels that nobody has told of.
    fn charged(&self, View { array, .. }: View, bits: f32) -> f32 {
        let is_told = self.segment.description.channels == Some(array.channels);
        if is_told { bits } else { charge_channels(array, bits) }
    }

    fn series_bits(&self, view: View) -> f32 {
        let bits = self.excerpt(view).map_or(f32::INFINITY, |excerpt| excerpt.series_bits());
        self.charged(view, bits / view.array.width as f32)
    }

    /// `priced` as it is to meet the model of records.
    fn offered(&self, priced: Priced) -> Priced {
        let Priced { view: view @ View { array, .. }, bits, has_palette, .. } = priced;
        let may_be_records = array.channels > 1 && array.stride() > 4 && !has_palette;
        let is_uneven = may_be_records && self.excerpt(view).is_some_and(|it| it.is_uneven());
        Priced { bits: if is_uneven { UNEVEN * bits } else { bits }, ..priced }
    }

    /// What `view` comes to after the best stages, of which a palette may be one if it `may_recur`.
    fn price(&self, mut view: View, may_recur: bool) -> Priced {
        let Some(excerpt) = self.excerpt(view) else {
            return Priced { view, bits: 8.0, is_planes: true, has_palette: false };
        };
        let ((verdict, bits), width) = (excerpt.verdict(None), view.array.width);
        let is_planes = matches!(verdict, Verdict::Leaf(Leaf::Planes { .. }));
        if is_planes
            && self
                .segment
                .description
                .channels
                .is_none_or(|_| !self.segment.description.is_certain)
        {
            view = View { phase: view.phase % width, ..view.with_channels(1) };
        }
        let are_keys = bits > NOISE_BITS * width as f32;
        if may_recur && width >= 4 && (are_keys || are_moderate(excerpt.some_values(), width)) {
            let sample = Stretch::new(self.segment.window, self.segment.sample.clone());
            let listed =
                palette::likely_bits(&sample.first_elements(view, palette::MOST_PROBES), bits);
            if let Some(bits) = listed.filter(|&listed| listed < bits) {
                return Priced {
                    view,
                    bits: bits / width as f32,
                    is_planes: false,
                    has_palette: true,
                };
            }
        }
        Priced { view, bits: bits / width as f32, is_planes, has_palette: false }
    }
}
