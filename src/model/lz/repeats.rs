//! Finds long repeats in the window before a block is planned, whatever their bytes look like.
//!
//! Every `STRIDE`th position is remembered, and once in each `SPAN` as many positions in a row are
//! looked up. Inside a repeat, one of those must lie opposite a remembered one. So a repeat has a
//! chance to be found in each `SPAN` of its length, for one table access in 64 bytes. It misses the
//! chance only if a later position has taken the slot.

use std::ops::Range;

use super::MIN_MATCH;
use super::kernel::{common_before, common_length};
use super::table::{Table, hash_at, is_candidate};
use crate::entropy::Histogram;

const STRIDE: usize = 128;
const SPAN: usize = 8 << 10;
/// The bytes that a hash is drawn from. So wide a key is not shared by the many short repeats of text.
const KEY: usize = 4 * STRIDE + 8;
/// The most slots, as a power of two: four for each position remembered of 8 MiB.
const TABLE_BITS: u32 = 18;
/// A repeat must have this many lively bytes to pay for the new section that may follow it.
const LEAST_WORTH: usize = 2 << 10;
/// A byte is *lively* unless it equals the one this far back, as in a run of any width of element.
const RUN_PERIOD: usize = 24;

/// A stretch of the window that is a copy of the one `offset` bytes before it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub range: Range<usize>,
    pub offset: usize,
}

impl Repeat {
    /// What lies within `range` of `repeats`, which are in order.
    pub fn within(repeats: &[Self], range: Range<usize>) -> impl Iterator<Item = Self> {
        let first = repeats.partition_point(|repeat| repeat.range.end <= range.start);
        let inside = repeats[first..].iter().take_while(move |it| it.range.start < range.end);
        let cut = inside.map(move |repeat| Self {
            range: repeat.range.start.max(range.start)..repeat.range.end.min(range.end),
            offset: repeat.offset,
        });
        cut.filter(|repeat| repeat.range.len() >= MIN_MATCH)
    }
}

/// Searches the blocks of a window, in order.
#[derive(Debug, Default)]
pub struct Repeats {
    table: Table,
    /// The next position to remember.
    next: usize,
}

impl Repeats {
    /// Starts on another window.
    pub fn forget(&mut self) {
        self.table.forget();
        self.next = 0;
    }

    /// The long repeats in `window[start..]`, in order and without overlap.
    pub fn find(&mut self, window: &[u8], start: usize) -> Vec<Repeat> {
        let mut repeats = Vec::new();
        if window.len() - start < LEAST_WORTH || is_wordy(&window[start..]) {
            return repeats;
        }
        self.table.fit(4 * window.len() / STRIDE, TABLE_BITS);
        let (mut table, last) = (self.table.open(), window.len() - KEY - STRIDE);
        // Nothing before `settled` is compared again, which keeps the time linear.
        let (mut probe, mut settled) = (start, start);
        while probe <= last {
            while self.next < probe {
                table.insert(hash_at(window, self.next, KEY), self.next);
                self.next += STRIDE;
            }
            let found = (probe..probe + STRIDE).find_map(|at| {
                let offset = table.offset(hash_at(window, at, KEY), at);
                let length = is_candidate(offset, at).then(|| common_length(window, at, offset))?;
                (length >= KEY).then_some((at, length, offset))
            });
            let mut next = probe + SPAN;
            if let Some((at, length, offset)) = found {
                let range = at - common_before(window, at, offset, at - settled)..at + length;
                // Where a repeat breaks off, it often goes on a little later.
                (settled, next) = (range.end, next.max(range.end));
                if is_worth_a_section(&window[range.clone()]) {
                    next = range.end + STRIDE;
                    repeats.push(Repeat { range, offset });
                }
            }
            // The last look is at the very end, for a repeat that the next block will carry on.
            probe = if probe < last && settled < last { next.min(last) } else { usize::MAX };
        }
        repeats
    }
}

/// Whether `bytes` are text with words or fields. LZ77 will be tried on those anyway, and is so quick
/// on them that this search would add a tenth.
fn is_wordy(bytes: &[u8]) -> bool {
    let sample = Histogram::sample(bytes, 512);
    let count = |bytes: &[u8]| bytes.iter().map(|&byte| sample[usize::from(byte)]).sum::<u32>();
    // Zeros pad the members of archives.
    let counted = sample.total() as u32 - sample[0];
    let printable = sample[32..127].iter().sum::<u32>() + count(b"\t\n\r");
    16 * printable > 15 * counted && 64 * count(b" \t,\"") > sample.total() as u32
}

/// Runs are not: every model codes them cheaply.
fn is_worth_a_section(bytes: &[u8]) -> bool {
    let chunks = bytes[RUN_PERIOD..].chunks(128).zip(bytes.chunks(128));
    let mut lively = 0;
    chunks.into_iter().any(|(later, earlier)| {
        lively += usize::from(later.iter().zip(earlier).map(|(a, b)| u8::from(a != b)).sum::<u8>());
        lively >= LEAST_WORTH
    })
}
