//! Finds the repeats that are worth cutting out of a block.
//!
//! A rolling hash of the last 64 bytes makes about one position in 128 an *anchor*. Since content
//! chooses them, a repeat has its anchors where its source has. A table holds the latest anchor for
//! each hash, and a hit is extended both ways.

use std::ops::Range;

use super::Cut;
use crate::frame::BlockHeader;
use crate::wire::put_varint;

/// One position in `2^this` is an anchor. Fewer take less time and memory, and miss more repeats.
const ANCHOR_BITS: u32 = 7;
/// The least distance between anchors, which bounds the work on content that is full of them.
const ANCHOR_GAP: usize = 32;

/// A copy breaks up the lines and rows that the models look for, so it must be long. These are the
/// least lengths of a repeat whose source the model cannot see, and of one whose source it can.
const LEAST_UNSEEN: usize = 1 << 10;
const LEAST_SEEN: usize = 32 << 10;
/// The least length of one that resumes the last copy at its distance, after an edit of at most
/// `LONGEST_EDIT` bytes.
const LEAST_RESUMED: usize = 64;
const LONGEST_EDIT: usize = 4 << 10;
/// A byte that equals the one this far back is taken for part of a run, of any width of element.
/// Every model codes runs cheaply, so half of a least length must be other bytes.
const RUN_PERIOD: usize = 24;

/// What each byte adds to the rolling hash: the outputs of SplitMix64.
static GEAR: [u64; 256] = {
    let (mut gear, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let mut bits = (byte as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        gear[byte] = bits ^ bits >> 31;
        byte += 1;
    }
    gear
};

#[derive(Clone, Copy, Debug, Default)]
struct Anchor {
    hash: u32,
    /// Where the hashed bytes end in the span; 0 in an empty slot.
    at: u32,
}

/// A stretch of the span that equals the one `distance` bytes before it.
#[derive(Clone, Debug, Default)]
struct Repeat {
    range: Range<usize>,
    distance: usize,
}

/// Searches the blocks of a frame, in order.
#[derive(Debug, Default)]
pub struct Finder {
    /// A slot for each anchor that the span is expected to have so far, by the low bits of the hash.
    table: Vec<Anchor>,
    rolling: u64,
    /// The block's anchors, each with the distance to the last one of its hash, or 0.
    anchors: Vec<(Anchor, usize)>,
    /// Where the group starts, and its copies so far. The model sees all between them.
    group_start: usize,
    copies: Vec<Range<usize>>,
    last: Repeat,
}

impl Finder {
    /// Starts a group at `start` of the span, and if that is 0, a span.
    pub fn start_group(&mut self, start: usize) {
        self.group_start = start;
        self.copies.clear();
        if start == 0 {
            self.table.clear();
            (self.rolling, self.last) = Default::default();
        }
    }

    /// Cuts the repeats out of the block `span[start..]`, which stands `offset` bytes into its
    /// frame, and hands `keep` the stretches that are left.
    pub fn cut(
        &mut self,
        span: &[u8],
        start: usize,
        offset: u64,
        mut keep: impl FnMut(&[u8]),
    ) -> Option<Cut> {
        self.find_anchors(span, start);
        self.look_up_anchors(span.len());
        let (mut list, mut copied_len, mut kept_from) = (Vec::new(), 0, start);
        // Nothing before `settled` is compared again, which keeps the time linear.
        let mut settled = start;
        for nth in 0..self.anchors.len() {
            let (at, distance) = (self.anchors[nth].0.at as usize, self.anchors[nth].1);
            if at <= settled {
                continue;
            }
            let resumed =
                Some(self.last.distance).filter(|_| at <= self.last.range.end + LONGEST_EDIT);
            let distances = resumed.into_iter().filter(|&it| it != distance).chain([distance]);
            let repeats = distances.filter(|&it| it > 0).map(|it| extend(span, settled, at, it));
            let Some(repeat) = repeats.max_by_key(|repeat| repeat.range.len()) else { continue };
            if self.is_worth_cutting(span, &repeat) {
                let Repeat { range, distance } = repeat.clone();
                keep(&span[kept_from..range.start]);
                let is_same = copied_len > 0 && distance == self.last.distance;
                for field in
                    [range.start - kept_from, range.len(), if is_same { 0 } else { distance }]
                {
                    put_varint(&mut list, field as u64);
                }
                (copied_len, kept_from, settled) = (copied_len + range.len(), range.end, range.end);
                self.copies.push(range);
                self.last = repeat;
            } else if repeat.range.len() >= LEAST_UNSEEN {
                settled = repeat.range.end;
            }
        }
        keep(&span[kept_from..]);
        let checksum = || BlockHeader::checksum_of(&span[start..], offset);
        (copied_len > 0).then(|| Cut { list, copied_len, checksum: checksum() })
    }

    fn find_anchors(&mut self, span: &[u8], start: usize) {
        self.anchors.clear();
        let (mut at, mut earliest) = (start, start);
        while let Some(len) = roll_to_anchor(&mut self.rolling, &span[at..]) {
            at += len;
            if at >= earliest {
                // The high bits depend on the most bytes.
                let hash = (self.rolling >> (32 - ANCHOR_BITS)) as u32;
                self.anchors.push((Anchor { hash, at: at as u32 }, 0));
                earliest = at + ANCHOR_GAP;
            }
        }
    }

    /// A loop of its own, so that the cache misses overlap.
    fn look_up_anchors(&mut self, span_len: usize) {
        self.table.resize(self.table.len().max(1), Anchor::default());
        while self.table.len() < span_len >> ANCHOR_BITS {
            // An entry belongs in one of its two copies. The other matches no hash.
            self.table.extend_from_within(..);
        }
        let mask = self.table.len() - 1;
        for (anchor, distance) in &mut self.anchors {
            let last = std::mem::replace(&mut self.table[anchor.hash as usize & mask], *anchor);
            let is_hit = (last.hash == anchor.hash) & (last.at > 0);
            *distance = (anchor.at - last.at) as usize * usize::from(is_hit);
        }
    }

    fn is_worth_cutting(&self, span: &[u8], Repeat { range, distance }: &Repeat) -> bool {
        let source = range.start - distance..range.end - distance;
        let next_copy = self.copies.get(self.copies.partition_point(|it| it.end <= source.start));
        let least = if *distance == self.last.distance
            && range.start <= self.last.range.end + LONGEST_EDIT
        {
            LEAST_RESUMED
        } else if source.start < self.group_start
            || next_copy.is_some_and(|it| it.start < source.end)
        {
            LEAST_UNSEEN
        } else {
            LEAST_SEEN
        };
        let bytes = &span[range.clone()];
        bytes.len() >= least
            && bytes[RUN_PERIOD..]
                .iter()
                .zip(bytes)
                .filter(|(a, b)| a != b)
                .nth(least / 2)
                .is_some()
    }
}

/// Rolls the hash over `bytes` until it marks an anchor, and returns how many that took.
fn roll_to_anchor(rolling: &mut u64, bytes: &[u8]) -> Option<usize> {
    let mut hash = *rolling;
    let mut is_anchor = |&byte: &u8| {
        hash = (hash << 1).wrapping_add(GEAR[usize::from(byte)]);
        hash >> (64 - ANCHOR_BITS) == 0
    };
    // In eights, so that the loop is unrolled.
    let (eights, rest) = bytes.as_chunks::<8>();
    let mut in_eight =
        |(nth, eight): (usize, &[u8; 8])| Some(8 * nth + eight.iter().position(&mut is_anchor)?);
    let found = eights.iter().enumerate().find_map(&mut in_eight);
    let found = found.or_else(|| Some(8 * eights.len() + rest.iter().position(is_anchor)?));
    *rolling = hash;
    found.map(|last| last + 1)
}

/// The repeat at `distance` around `at`, from `floor` on. It does not overlap its source.
fn extend(span: &[u8], floor: usize, at: usize, distance: usize) -> Repeat {
    let (earlier, later) = (&span[..at - distance], &span[floor.max(at - distance)..at]);
    let before = later.iter().rev().zip(earlier.iter().rev()).take_while(|(a, b)| a == b).count();
    let (earlier, later) = (&span[at - distance..at - before], &span[at..]);
    let pieces = later.as_chunks::<32>().0.iter().zip(earlier.as_chunks::<32>().0);
    let whole = 32 * pieces.take_while(|(a, b)| a == b).count();
    let rest = later[whole..].iter().zip(&earlier[whole..]).take_while(|(a, b)| a == b).count();
    Repeat { range: at - before..at + whole + rest, distance }
}
