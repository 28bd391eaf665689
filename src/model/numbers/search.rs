//! Finds the view in which a segment is the cheapest array.
//!
//! [`guesses`](super::guesses) name a few views, and an [`Excerpt`] prices each. They are compared on
//! runs from all over the segment, since one place can hide a high byte or a channel. The winner is
//! then priced on the segment's sample, where the other models are.

use std::ops::Range;

use super::excerpt::{Excerpt, Verdict};
use super::guesses::{Guess, ODDITY, Stretch, View};
use super::palette;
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
const HOPELESS: f32 = 2.0;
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
        if let Some(latest) = self.0
            && latest.description == description
            && segment.range.end < latest.next_search
        {
            let now = sample.price(latest.priced.view, latest.priced.has_palette);
            let is_steady = (1.0 / STEADY..STEADY).contains(&(share(now) / latest.share));
            if is_steady && now.is_planes == latest.priced.is_planes {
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
        let stride = run!(self.segment.cpu, || self.stretch.likeliest_stride());
        let told = description.elements.map(|it| self.with_best_channels(view_of(it), stride));
        let is_bound = told.is_some() && description.is_certain;
        let mut views = if is_bound { Vec::new() } else { self.suggested(stride)? };
        let latest = latest.filter(|&view| !is_bound || described(description, view).is_some());
        let latest = latest.map(|view| self.placed(view));
        views.extend(told.into_iter().chain(latest));

        let rank = |&Priced { view, bits, is_planes, .. }: &Priced| {
            let odds = if described(description, view).is_some() { LOYALTY } else { view.odds() };
            let loyalty = if view.array.width >= 4 && !is_planes { WIDE_LOYALTY } else { LOYALTY };
            let loyalty = if Some(view) == latest { loyalty } else { 1.0 };
            // Planes lose a tie: to narrower ones, and to a series, which may yet find rows.
            let planes = if is_planes { 1 + view.array.width.ilog2() } else { 0 };
            padded(bits) * odds * loyalty * (1.0 + (ODDITY - 1.0) * planes as f32)
        };
        let distinct = views.iter().enumerate().filter(|&(nth, view)| !views[..nth].contains(view));
        distinct.map(|(_, &view)| self.price(view, true)).min_by(|a, b| rank(a).total_cmp(&rank(b)))
    }

    /// The views of integers, floats and keys that the content suggests, unless it is hopeless.
    fn suggested(&self, stride: usize) -> Option<Vec<View>> {
        let Segment { cpu, rival, entropy, .. } = *self.segment;
        let guesses = run!(cpu, || self.stretch.likeliest_integers(stride));
        let (mut views, Guess { view, bits, .. }) = (self.stretch.floats(), guesses[0]);
        // Elements of eight bytes may have a factor that a glance cannot see. A sample that is
        // nearly constant says nothing of what the rest must beat.
        if bits > HOPELESS * rival.max(1.0) && view.array.width < 8 && views.is_empty() {
            return None;
        }
        views.push(self.best_integers(&guesses, stride));
        views.iter_mut().for_each(|view| *view = self.with_best_channels(*view, stride));
        // Where neighbours have little in common, there may be floats of two bytes.
        if bits * HOPELESS > entropy {
            views.extend([0, 1].map(|phase| View { phase, ..View::aligned(2) }));
        }
        if entropy > NOISE_BITS {
            views.extend([4, 8].map(View::aligned));
        }
        Some(views)
    }

    /// The guess that makes the best series.
    fn best_integers(&self, guesses: &[Guess], stride: usize) -> View {
        let priced = guesses.iter().map(|&Guess { view, odds, .. }| {
            (
                view,
                odds * self.series_bits(view.with_channels(self.likeliest_channels(view, stride))),
            )
        });
        priced.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(View::aligned(1), |(view, _)| view)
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
        let views = counts.into_iter().map(|count| view.with_channels(count));
        let odds = |view: View| if view.array.channels > 1 { ODDITY } else { 1.0 };
        let priced = views.map(|view| (view, odds(view) * self.series_bits(view)));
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

    fn series_bits(&self, view: View) -> f32 {
        let bits = self.excerpt(view).map_or(f32::INFINITY, |excerpt| excerpt.series_bits());
        bits / view.array.width as f32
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
        let Description { channels, is_certain, .. } = self.segment.description;
        if is_planes && !(is_certain && channels.is_some()) {
            view = View { phase: view.phase % width, ..view.with_channels(1) };
        }
        let listed = (may_recur && width >= 4).then(|| {
            let sample = Stretch::new(self.segment.window, self.segment.sample.clone());
            palette::likely_bits(&sample.first_elements(view, palette::MOST_PROBES), bits)
        });
        let listed = listed.flatten().filter(|&listed| listed < bits);
        let (bits, has_palette) = (listed.unwrap_or(bits) / width as f32, listed.is_some());
        Priced { view, bits, is_planes: is_planes && !has_palette, has_palette }
    }
}
