//! Narrows down how a stretch of bytes makes up numbers, on a few dozen elements for each guess.

use std::ops::Range;

use crate::model::element::{self, for_width};
use crate::model::numbers::{Layout, are_moderate, may_be_quotients};

/// The places at which a guess is tried, and the bytes at each: whole elements of any width.
const PLACES: usize = 6;
const PLACE_BYTES: usize = 24;
/// A place moves on, this often at most, from where the bytes only repeat.
const DETOURS: usize = 8;
/// The longest turn of all channels that is looked for, in bytes, and the bytes compared for each.
const LONGEST_STRIDE: usize = 512;
const STRIDE_PLACES: usize = 4;
/// The elements that are searched for floats that tell of a divisor, or for the pairs of a stereo signal.
const MOST_ELEMENTS: usize = 512;
/// Among so many floats, two dozen recur if there are 20,000 different ones.
const RECURRENCE_PROBES: usize = 1024;
/// Each guess but the plainest must win by this much, or it would win by chance.
const ODD_GUESS: f32 = 1.015;
/// What each idle low byte adds to the odds.
const IDLE_BYTE: f32 = 0.02;
/// So many formats at most get a closer look, if they are within this multiple of the best...
const FINALISTS: usize = 3;
const CLOSE: f32 = 1.12;
/// ...and take fewer bits a byte than this.
const NOISE_BITS: f32 = 7.0;
/// What a difference costs beside its length: at all, and if it is not zero.
const STEP_BITS: f32 = 0.4;
const NONZERO_BITS: f32 = 1.9;

/// A layout, and where its rows start: at the places that leave this remainder by their size.
pub type Format = (Layout, usize);

/// The `bits` of an element, and what a guess at its `channels` is charged. A hum in one channel
/// looks like several channels, but prediction does better by it as one.
pub fn handicapped(bits: f32, channels: u8) -> f32 {
    match channels {
        ..=1 => bits,
        2 => bits * 1.01,
        _ => (bits * 1.15).min(bits + 1.2),
    }
}

/// What a format's bits are multiplied by, so that the plainest of equals wins.
pub fn odds((layout, phase): Format) -> f32 {
    let is_odd = [layout.big_endian, !phase.is_multiple_of(layout.width.into())];
    is_odd.into_iter().map(|is_odd| if is_odd { ODD_GUESS } else { 1.0 }).product()
}

/// The format in the other byte order whose top bytes are the same, and so look as smooth.
pub fn mirrored((layout, phase): Format) -> Format {
    let width = usize::from(layout.width);
    let phase = if layout.big_endian { phase + 1 } else { phase + width - 1 };
    (Layout { big_endian: !layout.big_endian, ..layout }, phase % width)
}

/// For each channel of `rows`, the summed lengths of some of its differences.
pub fn step_lengths(rows: &[u8], layout: Layout) -> Vec<u32> {
    let (width, stride) = (usize::from(layout.width), layout.stride());
    let mut lengths = vec![0; layout.channels.into()];
    for row in
        element::scattered_places((rows.len() / stride).saturating_sub(1), PLACES * PLACE_BYTES)
    {
        let elements = |row: usize| {
            rows[row * stride..].chunks_exact(width).map(|bytes| value_of(bytes, layout))
        };
        for ((length, from), to) in lengths.iter_mut().zip(elements(row)).zip(elements(row + 1)) {
            *length +=
                64 - element::wrap(to.wrapping_sub(from), width).unsigned_abs().leading_zeros();
        }
    }
    lengths
}

/// The first place from `at` on that leaves the same remainder by `stride` as `phase` does.
#[inline(always)]
fn aligned(at: usize, phase: usize, stride: usize) -> usize {
    at + (phase + stride - at % stride) % stride
}

fn value_of(element: &[u8], layout: Layout) -> i64 {
    let value = for_width!(element.len(), W => element.first_chunk::<W>().map_or(0, element::read));
    if layout.big_endian { element::swap(value, element.len()) } else { value }
}

/// A stretch of a block.
pub struct Stretch<'a> {
    pub block: &'a [u8],
    pub range: Range<usize>,
    /// Spread over it, where something happens.
    places: [usize; PLACES],
}

/// Every format of one channel with one of `widths`, the plainest first.
fn formats(widths: &[usize]) -> impl Iterator<Item = Format> {
    widths.iter().flat_map(|&width| {
        let orders = [false, true].into_iter().take(width);
        orders.flat_map(move |big_endian| {
            (0..width).map(move |phase| (Layout { big_endian, ..Layout::plain(width) }, phase))
        })
    })
}

impl<'a> Stretch<'a> {
    pub fn new(block: &'a [u8], range: Range<usize>) -> Self {
        let part = range.len() / (PLACES + 1);
        let varies = |&at: &usize| {
            block[at..range.end].first_chunk::<32>().is_some_and(|bytes| bytes[8..] != bytes[..24])
        };
        let places = std::array::from_fn(|place| {
            let start = range.start + place * part;
            (0..DETOURS).map(|detour| start + detour * part / DETOURS).find(varies).unwrap_or(start)
        });
        Self { block, range, places }
    }

    /// The whole rows of the stretch, grown within the block to `least` bytes if it has fewer.
    pub fn rows(&self, (layout, phase): Format, least: usize) -> &[u8] {
        let stride = layout.stride();
        let end = self.range.end.max(self.range.start + least).min(self.block.len());
        let start = self.range.start.min(end.saturating_sub(least));
        let rows = &self.block[end.min(aligned(start, phase, stride))..end];
        &rows[..rows.len() / stride * stride]
    }

    /// The distance at which bytes are most alike, and its least divisor that is nearly as good. Where numbers are close, their high bytes
    /// differ by little or nothing, and the others are noise at any distance.
    #[inline(always)]
    pub fn likeliest_strides(&self) -> [usize; 2] {
        let longest = LONGEST_STRIDE.min(self.range.len() / 32);
        let mut distances = vec![0; longest];
        for &place in &self.places[1..=STRIDE_PLACES] {
            let bytes = &self.block[place..self.range.end];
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
        let Some((best, &least)) = (1usize..).zip(&distances).min_by_key(|&(_, distance)| distance)
        else {
            return [1; 2];
        };
        let usual = distances.iter().sum::<u32>() / longest as u32;
        let is_near = |&stride: &usize| {
            distances[stride - 1] <= least + (usual - least) / 3 && best.is_multiple_of(stride)
        };
        [best, (1..best).find(is_near).unwrap_or(best)]
    }

    /// The few formats in which neighbours differ least, if a turn of all channels may be one
    /// of `strides`. Each comes with its odds, and all with the bits a byte of the best.
    #[inline(always)]
    pub fn likeliest_integers(&self, strides: [usize; 2]) -> (Vec<(Format, f32)>, f32) {
        let mut ranked = Vec::new();
        for (layout, phase) in formats(&[1, 2, 3, 4, 8]) {
            let width = usize::from(layout.width);
            let many = strides
                .into_iter()
                .rev()
                .filter(|stride| stride.is_multiple_of(width))
                .map(|stride| stride / width);
            let (mut bits, mut idle_bytes) = (f32::INFINITY, 0);
            for channels in [1, 2]
                .into_iter()
                .chain(many.filter(|channels| (3..256).contains(channels)).take(1))
            {
                let steps = self.step_bits((Layout { channels: channels as u8, ..layout }, phase));
                if steps.0 < bits {
                    (bits, idle_bytes) = steps;
                }
            }
            // A low byte that never changes may well be the high byte of the element before.
            let odds = odds((layout, phase)) * (1.0 + IDLE_BYTE * idle_bytes as f32);
            ranked.push((bits * odds * odds, ((layout, phase), odds)));
        }
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (bits, best) = ranked[0];
        let close =
            ranked[1..FINALISTS].iter().take_while(|other| other.0 < NOISE_BITS.min(CLOSE * bits));
        // Noise may still be bytes of varying loudness.
        let bytes =
            Some(((Layout::plain(1), 0), 1.0)).filter(|_| bits >= NOISE_BITS && best.0.0.width > 1);
        ([best].into_iter().chain(close.map(|&(_, format)| format)).chain(bytes).collect(), bits)
    }

    /// The count of channels in which neighbours differ least: a small one, or one whose turns fit `stride`.
    #[inline(always)]
    pub fn likeliest_channels(&self, (layout, phase): Format, stride: usize) -> u8 {
        let turn = stride / usize::from(layout.width);
        let mut best = (f32::INFINITY, 1);
        for channels in (1..=turn.clamp(8, 255))
            .filter(|&channels| channels <= 8 || turn.is_multiple_of(channels))
        {
            let (bits, _) = self.step_bits((Layout { channels: channels as u8, ..layout }, phase));
            if bits * ODD_GUESS < best.0 {
                best = (bits, channels as u8);
            }
        }
        best.1
    }

    /// The bits a byte that the differences between neighbours in a channel take, with its handicap,
    /// and the low bytes in which they never differ.
    #[inline(always)]
    fn step_bits(&self, (layout, phase): Format) -> (f32, u32) {
        let (mut lengths, mut nonzero, mut set_bits) = (0, 0, 0);
        for_width!(layout.width, W => {
            let read = |element| if layout.big_endian { element::swap(element::read(element), W) } else { element::read(element) };
            for place in self.places {
                let start = aligned(place, phase, W);
                let Some(bytes) = self.block[..self.range.end].get(start..start + layout.stride() + PLACE_BYTES) else {
                    return (f32::INFINITY, 0);
                };
                let (from, to) = (&bytes[..PLACE_BYTES], &bytes[layout.stride()..][..PLACE_BYTES]);
                for (from, to) in from.as_chunks::<W>().0.iter().zip(to.as_chunks::<W>().0) {
                    let step = element::wrap(read(to).wrapping_sub(read(from)), W).unsigned_abs();
                    lengths += 64 - step.leading_zeros();
                    (nonzero, set_bits) = (nonzero + u32::from(step > 0), set_bits | step);
                }
            }
        });
        let bits =
            (lengths - nonzero * set_bits.trailing_zeros()) as f32 + NONZERO_BITS * nonzero as f32;
        let width = f32::from(layout.width);
        let bits = bits * width / (PLACES * PLACE_BYTES) as f32 + STEP_BITS;
        (handicapped(bits, layout.channels) / width, set_bits.trailing_zeros() % 64 / 8)
    }

    /// Of the two ways to pair the samples of a stereo signal, the one in which they move together.
    pub fn paired(&self, (layout, phase): Format) -> usize {
        let width = usize::from(layout.width);
        let values: Vec<i64> = self.elements((layout, phase)).collect();
        let mut sides = [0.0; 2];
        for (at, four) in values.windows(4).enumerate() {
            let side = four[2].wrapping_sub(four[0]).wrapping_sub(four[3].wrapping_sub(four[1]));
            sides[at % 2] += (element::wrap(side, width) as f32).abs();
        }
        if sides[1] < 0.9 * sides[0] { phase + width } else { phase }
    }

    /// The formats of floats that may be integers over a divisor.
    pub fn quotient_formats(&self) -> impl Iterator<Item = Format> {
        formats(&[4, 8])
            .filter(|&format| may_be_quotients(self.elements(format), format.0.width.into()))
    }

    /// The likeliest format of floats of `width` bytes.
    pub fn likeliest_floats(&self, width: usize) -> Option<Format> {
        let mut formats: Vec<Format> = formats(&[width]).collect();
        formats.sort_by_key(|&(_, phase)| phase);
        formats.into_iter().find(|&format| are_moderate(self.elements(format), width))
    }

    /// As many elements as tell whether they recur.
    pub fn many_elements(&self, format @ (layout, _): Format) -> Vec<i64> {
        let width = usize::from(layout.width);
        let elements = self.rows(format, RECURRENCE_PROBES * width).chunks_exact(width);
        elements.take(RECURRENCE_PROBES).map(|element| value_of(element, layout)).collect()
    }

    fn elements(&self, (layout, phase): Format) -> impl Iterator<Item = i64> + Clone {
        let (place, stride) = (self.places[PLACES / 2], layout.stride());
        let start = self.range.end.min(aligned(place, phase, stride));
        let elements = self.block[start..self.range.end].chunks_exact(layout.width.into());
        elements.take(MOST_ELEMENTS).map(move |element| value_of(element, layout))
    }
}
