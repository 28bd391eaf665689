//! Finds the view in which a segment is the cheapest array.
//!
//! [`guesses`](super::guesses) name a few views, and an [`Excerpt`] prices each. They are compared on
//! runs from all over the segment, since one place can hide a high byte or a channel. The winner is
//! then priced on the segment's sample, where the other models are.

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
/// The latest view is kept without a search for this many bytes, and four times as long after each
/// search that confirms it, while its size beside the rival's changes by less than this factor.
const SEARCH_STEP: usize = 512 << 10;
const STEADY: f32 = 1.25;
/// The search ends early if the best guess takes this many times the bits of the rival.
const HOPELESS: f32 = 1.3;
/// Elements of more bits a byte than this are noise: keys or hashes, which may still recur.
const KEY_BITS: f32 = 7.8;
/// Channels share their forests, so unlike ones take this multiple of their estimate.
const UNEVEN: f32 = 1.3;
/// The rows that an excerpt should have. The stretch grows where channels are many.
const FEWEST_ROWS: usize = 36;

/// A view, and what it would come to.
#[derive(Clone, Copy, Debug)]
pub struct Priced {
    pub view: View,
    /// The bits a byte, with the charge for guessed channels and without.
    pub bits: f32,
    bare_bits: f32,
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
    /// Where it was first found, and where the next search is due.
    since: usize,
    next_search: usize,
}

impl Finder {
    /// The best view of `segment`, unless none has a chance.
    pub fn find(&mut self, segment: &Segment) -> Option<Priced> {
        let description = segment.description;
        let whole =
            Search { segment, stretch: Stretch::new(segment.window, segment.range.clone()) };
        if let Description {
            elements: Some(elements),
            channels: Some(channels),
            is_certain: true,
        } = description
        {
            return Some(whole.price(
                whole.placed(view_of(elements).with_channels(channels)),
                segment.depth == 0,
            ));
        }
        let sample =
            Search { segment, stretch: Stretch::new(segment.window, segment.sample.clone()) };
        // Sizes of under a bit a byte come and go, and say nothing of the view.
        let share = |priced: Priced| (priced.bits + 1.0) / (segment.rival.min(8.0) + 1.0);
        // A few bytes between two arrays are too few to judge.
        if let Some(latest) = self.0.filter(|_| {
            segment.range == segment.sample
                && segment.range != segment.block
                && !description.is_certain
        }) {
            return Some(sample.offered(sample.price(latest.priced.view, false)));
        }
        if let Some(latest) =
            self.0.filter(|it| it.description == description && segment.range.end < it.next_search)
        {
            let now = sample.price(latest.priced.view, latest.priced.has_palette);
            let is_steady = (1.0 / STEADY..STEADY).contains(&(share(now) / latest.share));
            if is_steady && now.is_planes == latest.priced.is_planes {
                return Some(sample.offered(now));
            }
        }
        let before = self.0.take();
        let best = whole.best(before.map(|latest| latest.priced))?;
        let priced =
            Priced { is_planes: best.is_planes, ..sample.price(best.view, best.has_palette) };
        let Segment { range, .. } = segment;
        let since =
            before.filter(|it| it.priced.view == priced.view).map_or(range.end, |it| it.since);
        let next_search = range
            .end
            .saturating_add(SEARCH_STEP.max((range.end.saturating_sub(since)).saturating_mul(4)));
        self.0 = Some(Latest { priced, share: share(priced), description, since, next_search });
        Some(sample.offered(priced))
    }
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

impl Search<'_> {
    fn best(&self, latest: Option<Priced>) -> Option<Priced> {
        let Segment { cpu, description, rival, .. } = *self.segment;
        let told = description.elements.map(view_of);
        let strides = run!(cpu, || self.stretch.likeliest_strides());
        let mut views = Vec::from_iter(told.map(|told| self.with_best_channels(told, strides[0])));
        if told.is_none() || !description.is_certain {
            let (floats, guesses) =
                (self.stretch.floats(), run!(cpu, || self.stretch.likeliest_integers(strides)));
            // Elements of eight bytes may have a factor that a glance cannot see. A sample that is
            // nearly constant says nothing of what the rest must beat.
            let Guess { view, bits, .. } = guesses[0];
            if bits > HOPELESS * rival.max(1.0) && view.array.width < 8 && floats.is_empty() {
                return None;
            }
            let integers = self.best_integers(guesses, strides[0]);
            views.extend(
                floats
                    .into_iter()
                    .chain([integers])
                    .map(|it| self.with_best_channels(it, strides[0])),
            );
            // Where neighbours have nothing in common, there may be short floats, or keys.
            if bits * HOPELESS > self.segment.entropy {
                views.extend([View::aligned(2), View { phase: 1, ..View::aligned(2) }]);
            }
            views.extend(
                [4, 8].map(View::aligned).into_iter().filter(|_| self.segment.entropy > KEY_BITS),
            );
        }
        let latest = latest.map(|latest| self.placed(latest.view));
        let latest = latest.filter(|&view| {
            !description.is_certain || told.is_none() || described(description, view).is_some()
        });
        let rank = |priced: &Priced| {
            // As in `find`, small sizes count for less.
            let View { array, .. } = priced.view;
            let loyalty = |is_so: bool| if is_so { LOYALTY } else { 1.0 };
            let odds = if described(description, priced.view).is_some() {
                LOYALTY
            } else {
                priced.view.odds()
            };
            // Wide elements may be pairs of narrow ones, whose planes are as good.
            let width = if priced.is_planes {
                1.0 + (ODDITY - 1.0) * array.width.ilog2() as f32
            } else {
                1.0
            };
            (priced.bits + 1.0) * odds * width * loyalty(Some(priced.view) == latest)
        };
        views.extend(latest);
        let distinct = views.iter().enumerate().filter(|&(nth, view)| !views[..nth].contains(view));
        distinct.map(|(_, &view)| self.price(view, true)).min_by(|a, b| rank(a).total_cmp(&rank(b)))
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

    /// From the `bits` of an element to those of a byte.
    fn per_byte(&self, array: ArrayType, bits: f32) -> f32 {
        let is_told = self.segment.description.channels == Some(array.channels);
        charge_channels(bits, if is_told { 1 } else { array.channels }) / array.width as f32
    }

    fn series_bits(&self, view: View) -> f32 {
        self.excerpt(view).map_or(f32::INFINITY, |it| self.per_byte(view.array, it.series_bits()))
    }

    /// `priced` as it is to meet the other models: without the charge for its channels, which
    /// only tells views apart, unless they are unlike each other.
    fn offered(&self, priced: Priced) -> Priced {
        let array = priced.view.array;
        let may_be_records = array.channels > 1 && array.stride() > 4 && !priced.has_palette;
        let is_uneven =
            may_be_records && self.excerpt(priced.view).is_some_and(|it| it.is_uneven());
        Priced { bits: priced.bare_bits * if is_uneven { UNEVEN } else { 1.0 }, ..priced }
    }

    /// What `view` comes to after the best stages, of which a palette may be one if it `may_recur`.
    fn price(&self, mut view: View, may_recur: bool) -> Priced {
        let Some(excerpt) = self.excerpt(view) else {
            return Priced { view, bits: 8.0, bare_bits: 8.0, is_planes: true, has_palette: false };
        };
        let (verdict, bits) = excerpt.verdict(None);
        let is_planes = matches!(verdict, Verdict::Leaf(Leaf::Planes { .. }));
        let width = view.array.width;
        if is_planes {
            view = View { phase: view.phase % width, ..view.with_channels(1) };
        }
        let plain = Priced {
            view,
            bits: self.per_byte(view.array, bits),
            bare_bits: bits / width as f32,
            is_planes,
            has_palette: false,
        };
        let may_be_listed = || plain.bits > KEY_BITS || are_moderate(excerpt.some_values(), width);
        let listed = (may_recur && width >= 4 && may_be_listed()).then(|| {
            let sample = Stretch::new(self.segment.window, self.segment.sample.clone());
            palette::likely_bits(&sample.first_elements(view, palette::MOST_PROBES), bits)
        });
        match listed.flatten().map(|bits| bits / width as f32) {
            Some(bits) if bits < plain.bits => {
                Priced { view, bits, bare_bits: bits, is_planes: false, has_palette: true }
            }
            _ => plain,
        }
    }
}
