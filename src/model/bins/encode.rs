//! Sorts residuals into bins that were fitted to a sample of them.

use std::array::from_fn;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::fit::Fit;
use super::{Bin, Binning, HAS_GAP, MAX_ORDER};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::model::element::{self, Factor, for_width, scattered_places};
use crate::model::interface::{Extent, ModelEncoder, Proposal, Task};
use crate::model::nested::Known;
use crate::model::plan::Segment;
use crate::model::section::Tag;
use crate::scratch::Scratch;
use crate::wire::{BitWriter, put_varint, zigzag};

/// The most numbers in a section. More would save bins, but fit drift worse.
const SECTION_NUMBERS: usize = 1 << 15;
/// The most bins fitted to the sample. Each doubling adds a step to the search for every residual.
const SEARCHED: usize = 128;
/// The symbol of a residual that lies in none of those.
const MISSED: u8 = u8::MAX;
/// A table of every value's bin replaces the search if it has at most this many for each residual.
const LISTED: u64 = 8;
/// The numbers on which the order is chosen and the size foretold.
const GLANCE: usize = 192;
/// The bins are fitted to one residual in this many, which trades their fit against sorting time...
const SAMPLE_STEP: usize = 10;
/// ...but to no fewer and no more than these.
const SAMPLE_SIZES: (usize, usize) = (256, 2048);
/// The time that a number takes, in nanoseconds.
const NUMBER_NANOS: f32 = 4.0;

/// The best binning for numbers of `width` bytes, and about how many bits they would take.
pub fn estimate(bytes: &[u8], width: u8, max_order: u8) -> (Binning, f32) {
    let count = bytes.len() / usize::from(width);
    let mut best = (Binning { width, order: 0 }, f32::INFINITY);
    for order in 0..=max_order {
        let places = scattered_places(count, (count / 16).clamp(GLANCE / 4, GLANCE));
        let mut sample: Vec<i64> = for_width!(width, W in [1, 2, 4] => {
            places.map(|at| residual_at(bytes.as_chunks::<W>().0, at, order)).collect()
        });
        divide_out(&mut sample);
        let bits = Fit::new(&mut sample, count, SEARCHED).bits() * count as f32;
        if bits >= best.1 {
            break;
        }
        best = (Binning { width, order }, bits);
    }
    best
}

/// Divides `residuals` by their greatest common factor, and returns it.
#[inline(always)]
fn divide_out(residuals: &mut [i64]) -> u64 {
    let factor = Factor::new(element::common_factor(residuals.iter().map(|r| r.unsigned_abs())));
    if factor.value > 1 {
        for residual in residuals {
            *residual = (*residual >> factor.twos).wrapping_mul(factor.inverse as i64);
        }
    }
    factor.value
}

/// The number at `at`, less its prediction. Before the first number stand copies of it.
#[inline(always)]
fn residual_at<const WIDTH: usize>(numbers: &[[u8; WIDTH]], at: usize, order: u8) -> i64 {
    let [a, b, c] = [2, 1, 0].map(|back| numbers[at.saturating_sub(back)]);
    residual([if order == 0 { numbers[0] } else { b }, if order == 2 { a } else { b }, b, c])
}

/// Of `[from, before, latest, number]`: `number - from - (latest - before)`, wrapped to the width.
#[inline(always)]
fn residual<const WIDTH: usize>(numbers: [[u8; WIDTH]; 4]) -> i64 {
    let read = |nth: usize| element::read(&numbers[nth]);
    element::wrap(read(3).wrapping_sub(read(0)).wrapping_sub(read(2).wrapping_sub(read(1))), WIDTH)
}

/// Fills `residuals`, and returns the first number.
#[inline(always)]
fn subtract<const WIDTH: usize>(bytes: &[u8], order: u8, residuals: &mut [i64]) -> i64 {
    let (numbers, _) = bytes.as_chunks::<WIDTH>();
    let (head, rest) = residuals.split_at_mut(numbers.len().min(2));
    head.iter_mut().enumerate().for_each(|(at, slot)| *slot = residual_at(numbers, at, order));
    let (first, rest) = (numbers[0], rest.iter_mut().zip(numbers.windows(3)));
    match order {
        0 => rest.for_each(|(slot, n)| *slot = residual([first, first, first, n[2]])),
        1 => rest.for_each(|(slot, n)| *slot = residual([n[1], first, first, n[2]])),
        _ => rest.for_each(|(slot, n)| *slot = residual([n[1], n[0], n[1], n[2]])),
    }
    element::read(&first)
}

/// Encodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    residuals: Scratch<i64>,
    symbols: Scratch,
}

impl ModelEncoder for Encoder {
    type Choice = Binning;
    const NANOS: f32 = 1.0;
    const ASK_NANOS: f32 = 8e3;

    fn propose(&mut self, segment: &Segment, _: Option<Binning>) -> Option<Proposal<Binning>> {
        let (binning, bits) = match segment.known {
            Known::Column { width } => estimate(segment.bytes(), width, MAX_ORDER),
            Known::Residuals { width: width @ 2.. } => estimate(segment.bytes(), width, 0),
            _ => return None,
        };
        let nanos = NUMBER_NANOS / f32::from(binning.width);
        Some(Proposal::new(binning, bits / segment.range.len() as f32, nanos))
    }

    fn extent(binning: Binning, _: &[u8], range: Range<usize>) -> Extent {
        Extent::of_rows(range, binning.width.into(), 0, SECTION_NUMBERS)
    }

    fn encode(&mut self, binning: Binning, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Bins as u8);
        self.write(task.cpu, task.bytes(), binning, task.entropy, out);
        Some(task.start)
    }
}

impl Encoder {
    /// Appends the body of a section for `bytes`, which are whole numbers.
    pub fn write(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        Binning { width, order }: Binning,
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        let count = bytes.len() / usize::from(width);
        let (residuals, symbols) = (self.residuals.get(count), self.symbols.get(count));
        let (origin, factor, bins) = run!(cpu, || {
            let origin =
                for_width!(width, W in [1, 2, 4] => subtract::<W>(bytes, order, residuals));
            (origin, divide_out(residuals), sort_into_bins(residuals, symbols))
        });

        out.extend([width, order]);
        put_varint(out, origin as u64 & u64::MAX >> (64 - 8 * width));
        put_varint(out, factor);
        put_bins(&bins, out);
        entropy.encode(symbols, out);
        if bins.iter().any(|bin| bin.bits > 0) {
            run!(cpu, || put_places(residuals, symbols, &bins, out));
        }
    }
}

/// Fills `symbols`, and returns the bins that they stand for.
#[inline(always)]
fn sort_into_bins(residuals: &[i64], symbols: &mut [u8]) -> Vec<Bin> {
    let size = (residuals.len() / SAMPLE_STEP).clamp(SAMPLE_SIZES.0, SAMPLE_SIZES.1);
    let mut sample: Vec<i64> =
        scattered_places(residuals.len(), size).map(|at| residuals[at]).collect();
    let fit = Fit::new(&mut sample, residuals.len(), SEARCHED);
    let mut bins: Vec<Bin> = fit.bins.iter().map(|&(bin, _)| bin).collect();
    let missed = search(&bins, residuals, symbols);

    // What the sample did not foretell gets bins of its own, fitted to all of it.
    if !missed.is_empty() {
        let mut strays: Vec<i64> = missed.iter().map(|&at| residuals[at]).collect();
        let more = Fit::new(&mut strays, missed.len(), 256 - bins.len()).bins;
        for at in missed {
            let after = more.partition_point(|(bin, _)| bin.start <= residuals[at]);
            symbols[at] = (bins.len() + after - 1) as u8;
        }
        bins.extend(more.iter().map(|&(bin, _)| bin));
    }
    bins
}

/// Finds each residual's bin, and returns the places of those that lie in none.
#[inline(always)]
fn search(bins: &[Bin], residuals: &[i64], symbols: &mut [u8]) -> Vec<usize> {
    let (lowest, last) = (bins[0].start, bins[bins.len() - 1]);
    let place_of = |residual: i64| residual.wrapping_sub(lowest) as u64;
    let span = place_of(last.end().wrapping_sub(1));
    if span < (LISTED * residuals.len() as u64).min(1 << 15) {
        let mut table = vec![MISSED; span as usize + 2];
        for (symbol, bin) in (0..).zip(bins) {
            table[place_of(bin.start) as usize..][..1 << bin.bits].fill(symbol);
        }
        for (symbol, &residual) in symbols.iter_mut().zip(residuals) {
            *symbol = table[place_of(residual).min(span + 1) as usize];
        }
    } else {
        match bins.len() {
            ..=16 => search_by_halving::<16>(bins, residuals, symbols),
            17..=64 => search_by_halving::<64>(bins, residuals, symbols),
            _ => search_by_halving::<SEARCHED>(bins, residuals, symbols),
        }
    }
    memchr::memchr_iter(MISSED, symbols).collect()
}

#[inline(always)]
fn search_by_halving<const BINS: usize>(bins: &[Bin], residuals: &[i64], symbols: &mut [u8]) {
    // The last bin stands in for those that there are not.
    let bin = |nth: usize| bins[nth.min(bins.len() - 1)];
    let starts: [i64; BINS] = from_fn(|nth| bin(nth).start);
    let spans: [u64; BINS] = from_fn(|nth| 1u64.unbounded_shl(bin(nth).bits).wrapping_sub(1));
    let last = bins.len() - 1;
    for (symbol, &residual) in symbols.iter_mut().zip(residuals) {
        let mut nth = 0;
        for step in (0..BINS.ilog2()).rev().map(|bit| 1 << bit) {
            nth = select_unpredictable(starts[nth + step] <= residual, nth + step, nth);
        }
        let is_inside = residual.wrapping_sub(starts[nth]) as u64 <= spans[nth];
        *symbol = if is_inside { nth.min(last) as u8 } else { MISSED };
    }
}

fn put_bins(bins: &[Bin], out: &mut Vec<u8>) {
    out.push((bins.len() - 1) as u8);
    let mut end = 0;
    for bin in bins {
        let gap = bin.start.wrapping_sub(std::mem::replace(&mut end, bin.end()));
        out.push(bin.bits as u8 | if gap == 0 { 0 } else { HAS_GAP });
        if gap != 0 {
            put_varint(out, zigzag(gap));
        }
    }
}

/// Appends each residual's place in its bin.
#[inline(always)]
fn put_places(residuals: &[i64], symbols: &[u8], bins: &[Bin], out: &mut Vec<u8>) {
    let mut table = [Bin::default(); 256];
    table[..bins.len()].copy_from_slice(bins);
    let place = |residual: i64, symbol: u8| {
        let bin = table[usize::from(symbol)];
        (residual.wrapping_sub(bin.start) as u64, bin.bits)
    };
    let mut bits = BitWriter::new(out);
    let ((pairs, odd), (symbol_pairs, odd_symbol)) = (residuals.as_chunks(), symbols.as_chunks());
    for (&[a, b], &[x, y]) in pairs.iter().zip(symbol_pairs) {
        bits.put_all([place(a, x), place(b, y)]);
    }
    for (&residual, &symbol) in odd.iter().zip(odd_symbol) {
        bits.put_all([place(residual, symbol)]);
    }
    bits.finish();
}
