//! Narrows down how a stretch of bytes makes up numbers, on a few dozen elements for each guess.

use std::ops::Range;

use super::quotients::{are_moderate, may_be_quotients};
use crate::model::element::{self, ArrayType, for_width};
use crate::model::estimate::run_bits;

/// The places at which a guess is tried, and the bytes at each: whole elements of any width. More
/// would guess better, and take longer.
const PLACES: usize = 6;
const PLACE_BYTES: usize = 24;
/// The most bytes in one element of every channel that are looked for.
const LONGEST_STRIDE: usize = 512;
/// The elements that are searched for floats, or for the pairs of a stereo signal.
const MOST_ELEMENTS: usize = 512;
/// Among many guesses, one wins by chance. So a guess must gain this much for each thing that is
/// unusual about it.
pub const ODDITY: f32 = 1.015;
/// More than two channels must gain this much, since a hum in one looks like several, and is better
/// predicted as one.
const MANY_CHANNELS: f32 = 1.08;
/// The views that get a closer look. More would choose better, and take longer.
const FINALISTS: usize = 3;

/// A way to see bytes as an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct View {
    pub array: ArrayType,
    /// Rows start at the positions that leave this remainder by their size. A row is one element of
    /// every channel.
    pub phase: usize,
}

impl View {
    /// One channel of little-endian elements, at the multiples of their width.
    pub fn aligned(width: usize) -> Self {
        Self { array: ArrayType::plain(width), phase: 0 }
    }

    /// Every view of one channel of `width`, the plainest first.
    fn all(width: usize) -> impl Iterator<Item = Self> {
        let orders = [false, true].into_iter().take(width);
        (0..width).flat_map(move |phase| {
            let array = move |big_endian| ArrayType { big_endian, ..ArrayType::plain(width) };
            orders.clone().map(move |big_endian| Self { array: array(big_endian), phase })
        })
    }

    pub fn with_channels(self, channels: usize) -> Self {
        Self { array: ArrayType { channels, ..self.array }, ..self }
    }

    /// What its bits are multiplied by, so that the plainest of equals wins.
    pub fn odds(self) -> f32 {
        let oddities = [self.array.big_endian, !self.phase.is_multiple_of(self.array.width)];
        oddities.into_iter().map(|is_odd| if is_odd { ODDITY } else { 1.0 }).product()
    }

    /// The first position from `at` on at which `stride` bytes of it start.
    #[inline(always)]
    fn next(self, at: usize, stride: usize) -> usize {
        at + (self.phase + stride - at % stride) % stride
    }

    fn value_of(self, element: &[u8]) -> i64 {
        for_width!(element.len(), W => element.first_chunk::<W>().map_or(0, |it| self.array.read(it)))
    }
}

/// A view of integers, and what a glance says of it.
#[derive(Clone, Copy, Debug)]
pub struct Guess {
    pub view: View,
    /// Its [`View::odds`], and more for each low byte that never changes: that may well be the
    /// high byte of the element before.
    pub odds: f32,
    /// The bits a byte.
    pub bits: f32,
}

/// A stretch of the window.
pub struct Stretch<'a> {
    window: &'a [u8],
    range: Range<usize>,
}

impl<'a> Stretch<'a> {
    pub fn new(window: &'a [u8], range: Range<usize>) -> Self {
        Self { window, range }
    }

    /// The start of the `nth` of the `PLACES`, which are spread over it.
    #[inline(always)]
    fn place(&self, nth: usize) -> usize {
        self.range.start + nth * (self.range.len() / (PLACES + 1))
    }

    /// The whole rows of the stretch, grown within the window to `least` bytes if it has fewer.
    pub fn rows(&self, view: View, least: usize) -> &'a [u8] {
        let stride = view.array.stride();
        let end = self.range.end.max(self.range.start + least).min(self.window.len());
        let start = self.range.start.min(end.saturating_sub(least));
        let rows = &self.window[end.min(view.next(start, stride))..end];
        &rows[..rows.len() / stride * stride]
    }

    /// The distance at which bytes are most alike. Where numbers are close, their high bytes differ by
    /// little, and the others are noise at any distance.
    #[inline(always)]
    pub fn likeliest_stride(&self) -> usize {
        let mut distances = vec![0; LONGEST_STRIDE.min(self.range.len() / 32)];
        for nth in 1..PLACES - 1 {
            let bytes = &self.window[self.place(nth)..self.range.end];
            let Some(probe) = bytes.first_chunk::<32>() else { break };
            for (sum, later) in distances.iter_mut().zip(bytes[1..].windows(32)) {
                let mut terms = [0u8; 32];
                for at in 0..32 {
                    let distance = (probe[at].wrapping_sub(later[at]) as i8).unsigned_abs();
                    terms[at] = distance.min(32) + 4 * distance.min(4);
                }
                *sum += terms.iter().map(|&term| u32::from(term)).sum::<u32>();
            }
        }
        (1..).zip(distances).min_by_key(|&(_, distance)| distance).map_or(1, |(stride, _)| stride)
    }

    /// The few views in which neighbours differ least, the best first, if a row may have `stride` bytes.
    #[inline(always)]
    pub fn likeliest_integers(&self, stride: usize) -> Vec<Guess> {
        let mut guesses = Vec::with_capacity(36);
        for view in [1, 2, 3, 4, 8].into_iter().flat_map(View::all) {
            let width = view.array.width;
            let many =
                Some(stride / width).filter(|it| it * width == stride && (3..256).contains(it));
            let mut best = Guess { view, odds: 1.0, bits: f32::INFINITY };
            for channels in [1, 2].into_iter().chain(many) {
                let guess = self.glance(view.with_channels(channels));
                if guess.bits < best.bits {
                    best = Guess { view, ..guess };
                }
            }
            guesses.push(best);
        }
        let rank = |guess: &Guess| guess.bits * guess.odds * guess.odds;
        guesses.sort_by(|a, b| rank(a).total_cmp(&rank(b)));
        guesses.truncate(FINALISTS);
        guesses
    }

    /// The count of channels in which neighbours differ least: a small one, or one whose rows fit
    /// `stride`.
    #[inline(always)]
    pub fn likeliest_channels(&self, view: View, stride: usize) -> usize {
        let (most, mut best) = (stride / view.array.width, (f32::INFINITY, 1));
        for channels in (1..=most.clamp(8, 255)).filter(|&it| it <= 8 || most.is_multiple_of(it)) {
            let bits = self.glance(view.with_channels(channels)).bits;
            if bits * ODDITY < best.0 {
                best = (bits, channels);
            }
        }
        best.1
    }

    /// Judges a view by the differences between neighbours in a channel.
    #[inline(always)]
    fn glance(&self, view: View) -> Guess {
        let (array, mut runs, mut set_bits) = (view.array, [[0.0; PLACE_BYTES]; PLACES], 0);
        for_width!(array.width, W => {
            for (nth, run) in runs.iter_mut().enumerate() {
                let start = view.next(self.place(nth), W);
                let Some(bytes) = self.window[..self.range.end].get(start..start + array.stride() + PLACE_BYTES) else {
                    return Guess { view, odds: 1.0, bits: f32::INFINITY };
                };
                let (from, to) = (&bytes[..PLACE_BYTES], &bytes[array.stride()..][..PLACE_BYTES]);
                for ((slot, from), to) in run.iter_mut().zip(from.as_chunks::<W>().0).zip(to.as_chunks::<W>().0) {
                    let difference = element::wrap(array.read(to).wrapping_sub(array.read(from)), W);
                    (*slot, set_bits) = (difference as f32, set_bits | difference);
                }
            }
        });
        let (idle_bits, mut bits) = (set_bits.trailing_zeros() % 64, 0.0);
        for run in &runs {
            bits += run_bits(run, PLACE_BYTES / array.width, (1u64 << idle_bits) as f32);
        }
        bits *=
            if array.channels > 2 { MANY_CHANNELS } else { 1.0 } / (PLACES * PLACE_BYTES) as f32;
        Guess { view, odds: view.odds() * (1.0 + (ODDITY - 1.0) * (idle_bits / 8) as f32), bits }
    }

    /// Of the two ways to pair the samples of a stereo signal, the one in which they move together.
    /// The other must be a tenth better than the way of `view`.
    pub fn paired(&self, view: View) -> View {
        let (width, values) = (view.array.width, Vec::from_iter(self.elements(view)));
        let mut sides = [0.0; 2];
        for (at, four) in values.windows(4).enumerate() {
            let side = four[2].wrapping_sub(four[0]).wrapping_sub(four[3].wrapping_sub(four[1]));
            sides[at % 2] += (element::wrap(side, width) as f32).abs();
        }
        View { phase: view.phase + if sides[1] < 0.9 * sides[0] { width } else { 0 }, ..view }
    }

    /// The views of floats: the likeliest of each width, and any that may be integers over a divisor.
    pub fn floats(&self) -> Vec<View> {
        let mut views = Vec::new();
        for width in [4, 8] {
            let moderate =
                View::all(width).filter(|&view| are_moderate(self.elements(view), width));
            let likely = |&(nth, view): &(usize, View)| {
                nth == 0 || may_be_quotients(self.elements(view), width)
            };
            views.extend(moderate.enumerate().filter(likely).map(|(_, view)| view));
        }
        views
    }

    /// The first `count` elements.
    pub fn first_elements(&self, view: View, count: usize) -> Vec<i64> {
        let elements = self.rows(view, count * view.array.width).chunks_exact(view.array.width);
        elements.take(count).map(|element| view.value_of(element)).collect()
    }

    fn elements(&self, view: View) -> impl Iterator<Item = i64> + Clone {
        let start = self.range.end.min(view.next(self.place(PLACES / 2), view.array.stride()));
        let elements = self.window[start..self.range.end].chunks_exact(view.array.width);
        elements.take(MOST_ELEMENTS).map(move |element| view.value_of(element))
    }
}
