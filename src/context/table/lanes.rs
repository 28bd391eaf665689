//! Many messages at once.
//!
//! A step of one message waits for two loads. Here each of sixteen *lanes* has a message, and a
//! *round* takes them all one step on, so that their loads overlap.

#![allow(unsafe_code)] // `vectorised!` calls AVX2 kernels, once `cpu` has vouched for them.

use core::array;
use core::ops::Range;

use super::decode::{Crept, Cursor};
use super::view::{Input, View};
use super::{TEXT, Tables};
use crate::cpu::{run, vectorised};

/// How many messages are decoded at once. With fewer, they are decoded one by one.
pub const LANES: usize = 16;
/// With no more lanes at work than this, a round is slower than their steps one by one.
const FEW_LANES: u32 = LANES as u32 / 4;

/// Lanes take at most this many bytes of input and of output at a time. Their positions have 32
/// bits, and a damaged message may spend 44 of them on each byte.
const REACH: usize = 1 << 24;

/// Where some messages lie. Their output must be in order, and without gaps.
pub trait Bounds {
    /// The number of messages.
    fn count(&self) -> usize;
    /// Where a message starts in the input. For the message after the last, where that one ends.
    fn input(&self, message: usize) -> usize;
    /// The same for the output.
    fn output(&self, message: usize) -> usize;
    /// Whether a message may end at the bit `end` of the input.
    fn may_end(&self, message: usize, end: u64) -> bool;
}

/// Some messages, with input and output that start with the first.
struct Batch<'a, B> {
    bounds: &'a B,
    input: &'a [u8],
    out: &'a mut [u8],
    /// What lies before `input` and `out`.
    skipped: (usize, usize),
}

/// The lanes. Each has neighbouring messages, so that what a step writes past its bytes is
/// overwritten by the same lane's later steps.
#[repr(C, align(32))]
pub(super) struct Lanes {
    /// The fields of each [`Cursor`].
    pub position: [u32; LANES],
    pub link: [u32; LANES],
    pub tree: [u32; LANES],
    pub flip: [u32; LANES],
    /// The next bits, flipped like the tree. They were read a step ago, so that a step need not wait
    /// for the input: of 25 or more, the 14 that are left are enough for any codeword.
    pub window: [u32; LANES],
    /// The next byte of output.
    pub filled: [u32; LANES],
    /// Leaps stay before this: the end of the message, or the last place where a text fits.
    pub stop: [u32; LANES],
    /// Those that are not complete.
    messages: [Range<usize>; LANES],
}

impl Tables {
    /// Decodes the messages that `bounds` gives. If one is not sound, returns its number.
    pub fn decode_many(
        &self,
        input: &[u8],
        out: &mut [u8],
        bounds: &impl Bounds,
    ) -> Result<(), usize> {
        self.decode_range(input, out, bounds, 0..bounds.count())
    }

    fn decode_range<B: Bounds>(
        &self,
        input: &[u8],
        out: &mut [u8],
        bounds: &B,
        Range { start, end }: Range<usize>,
    ) -> Result<(), usize> {
        let (from, to) =
            (bounds.input(start)..bounds.input(end), bounds.output(start)..bounds.output(end));
        if from.len().max(to.len()) > REACH && end - start > 1 {
            self.decode_range(input, out, bounds, start..start.midpoint(end))?;
            return self.decode_range(input, out, bounds, start.midpoint(end)..end);
        }
        let skipped = (from.start, to.start);
        let mut batch = Batch { bounds, input: &input[from], out: &mut out[to], skipped };
        let Some(mut lanes) = Lanes::new(self, &batch, batch.shares(start..end)) else {
            return self.finish(&mut batch, start..end, None);
        };
        run!(self.cpu, || lanes.run(self, &mut batch));
        (0..LANES).try_for_each(|lane| {
            let progress = (lanes.cursor(self.view(), lane), lanes.filled[lane] as usize);
            self.finish(&mut batch, lanes.messages[lane].clone(), Some(progress))
        })
    }

    /// Decodes messages one by one. The first may have got as far as a cursor and a byte of output.
    fn finish<'a>(
        &'a self,
        batch: &mut Batch<impl Bounds>,
        messages: Range<usize>,
        mut progress: Option<(Cursor<'a>, usize)>,
    ) -> Result<(), usize> {
        messages.into_iter().try_for_each(|message| {
            let (cursor, filled) = progress.take().unwrap_or(batch.start_of(self, message));
            let out = filled..batch.output(message + 1);
            let end = self.decode_from(batch.input, cursor, &mut batch.out[out]);
            end.filter(|&end| batch.may_end(message, end)).map(drop).ok_or(message)
        })
    }
}

impl<B: Bounds> Batch<'_, B> {
    /// The messages of each lane: at least one, and about the same input, and so as many steps.
    fn shares(&self, Range { mut start, end }: Range<usize>) -> [Range<usize>; LANES] {
        array::from_fn(|lane| {
            let (goal, first) = (self.input.len() / LANES * (lane + 1), start);
            let mut last = end.saturating_sub(LANES - 1 - lane).max(first);
            start = if lane + 1 < LANES { last.min(first + 1) } else { end };
            while start < last {
                let middle = start.midpoint(last);
                (start, last) =
                    if self.input(middle) < goal { (middle + 1, last) } else { (start, middle) };
            }
            first..start
        })
    }

    #[inline(always)]
    fn input(&self, message: usize) -> usize {
        self.bounds.input(message) - self.skipped.0
    }

    #[inline(always)]
    fn output(&self, message: usize) -> usize {
        self.bounds.output(message) - self.skipped.1
    }

    #[inline(always)]
    fn may_end(&self, message: usize, end: u64) -> bool {
        self.bounds.may_end(message, end + 8 * self.skipped.0 as u64)
    }

    /// Lanes are made only for an input that is long enough to have windows.
    #[inline(always)]
    fn window(&self, cursor: Cursor) -> u64 {
        Input::whole(self.input).map_or(0, |input| cursor.window(input))
    }

    #[inline(always)]
    fn start_of<'a>(&self, tables: &'a Tables, message: usize) -> (Cursor<'a>, usize) {
        (tables.cursor_at(8 * self.input(message) as u64), self.output(message))
    }
}

impl Lanes {
    /// A lane for each share of the messages, unless one would have too little to leap in.
    fn new(
        tables: &Tables,
        batch: &Batch<impl Bounds>,
        shares: [Range<usize>; LANES],
    ) -> Option<Self> {
        let is_roomy = |it: &Range<usize>| batch.output(it.end) - batch.output(it.start) > 2 * TEXT;
        if batch.input.len() < size_of::<u64>() || !shares.iter().all(is_roomy) {
            return None;
        }
        let [position, link, tree, flip, window, filled, stop] = [[0; LANES]; _];
        let mut lanes = Self { position, link, tree, flip, window, filled, stop, messages: shares };
        (0..LANES).for_each(|lane| lanes.begin(lane, tables, batch));
        Some(lanes)
    }

    #[inline(always)]
    fn cursor<'a>(&self, view: View<'a>, lane: usize) -> Cursor<'a> {
        Cursor {
            position: self.position[lane].into(),
            link: view.link(self.link[lane] as usize),
            tree: self.tree[lane] as usize,
            flip: self.flip[lane] as i32 as u64,
        }
    }

    #[inline(always)]
    fn set(&mut self, view: View, lane: usize, cursor: Cursor, window: u64, filled: usize) {
        (self.position[lane], self.link[lane]) =
            (cursor.position as u32, view.number_of(cursor.link) as u32);
        (self.tree[lane], self.flip[lane]) = (cursor.tree as u32, cursor.flip as u32);
        (self.window[lane], self.filled[lane]) = ((window >> 32) as u32, filled as u32);
    }

    /// Puts a lane at the start of its first message.
    #[inline(always)]
    fn begin(&mut self, lane: usize, tables: &Tables, batch: &Batch<impl Bounds>) {
        let Range { start, end } = self.messages[lane];
        let (cursor, filled) = batch.start_of(tables, start);
        self.set(tables.view(), lane, cursor, batch.window(cursor), filled);
        self.stop[lane] = batch.output(start + 1).min(batch.output(end) - TEXT) as u32;
    }

    /// Takes rounds while that is quicker than decoding what is left one message at a time.
    #[inline(always)]
    fn run(&mut self, tables: &Tables, batch: &mut Batch<impl Bounds>) {
        let mut working = u32::MAX >> (u32::BITS - LANES as u32);
        while working.count_ones() > FEW_LANES {
            let mut held = working
                & vectorised!(
                    tables.cpu,
                    super::avx2::round(self, tables, batch.input, batch.out),
                    self.round(tables, batch.input, batch.out)
                );
            while held != 0 {
                let lane = held.trailing_zeros() as usize % LANES;
                if self.creep(lane, tables, batch).is_none() {
                    working ^= 1 << lane;
                }
                held &= held - 1;
            }
        }
    }

    /// Lets each lane leap, and returns the set of those that could not.
    fn round(&mut self, tables: &Tables, input: &[u8], out: &mut [u8]) -> u32 {
        let (view, mut held) = (tables.view(), 0);
        let Some(input) = Input::whole(input) else { return u32::MAX };
        for lane in 0..LANES {
            let (cursor, filled) = (self.cursor(view, lane), self.filled[lane] as usize);
            let (link, window) = (cursor.link, u64::from(self.window[lane]) << 32);
            out[filled..][..TEXT].copy_from_slice(view.text(link));
            if link.len() < self.stop[lane] as usize - filled
                && let Some((next, window)) = cursor.leap(view, window, cursor.window(input))
            {
                self.set(view, lane, next, window, filled + link.len());
            } else {
                held |= 1 << lane;
            }
        }
        held
    }

    /// Takes a lane through the step that was no leap, and on to its next message if that was the
    /// last. Returns `None`, and changes nothing, if the lane is nearly done or cannot go on.
    #[inline(always)]
    fn creep(
        &mut self,
        lane: usize,
        tables: &Tables,
        batch: &mut Batch<impl Bounds>,
    ) -> Option<()> {
        let (mut cursor, filled) = (self.cursor(tables.view(), lane), self.filled[lane] as usize);
        let Range { start: message, end } = self.messages[lane];
        // With this much room it was not the lane's end that held it, and a text fits after the step.
        (filled + 2 * TEXT < batch.output(end)).then_some(())?;
        let (window, wanted) = (batch.window(cursor), batch.output(message + 1) - filled);
        match tables.creep(&mut cursor, window, wanted, &mut batch.out[filled])? {
            Crept::On(len) => {
                self.set(tables.view(), lane, cursor, batch.window(cursor), filled + len)
            }
            Crept::Ended(end) => {
                batch.may_end(message, end).then_some(())?;
                self.messages[lane].start += 1;
                self.begin(lane, tables, batch);
            }
        }
        Some(())
    }
}
