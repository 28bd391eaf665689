//! Lists the matches that an optimal parse may choose from.
//!
//! There is a table for each of several lengths of key. Short keys find the near matches and long
//! ones the long matches, so a few rows give what a search tree would, at a fixed cost a position
//! and with their cache misses overlapping.

use std::ops::Range;

use super::{ENOUGH, Search};
use crate::model::lz::kernel::{common_before, common_length, quad_at};
use crate::model::lz::lazy::is_longer;
use crate::model::lz::table::{Row, Table, hash_at};

/// How many positions ahead a row is fetched.
const AHEAD: usize = 8;
/// The most rows in a table, as a power of two. More gain under 0.1%.
const ROW_BITS: u32 = 18;
/// How many positions at each end of a match of `ENOUGH` bytes are entered.
const ENTERED: usize = 128;

/// A match that was found at `at`, and that reaches `before` bytes back from there too.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    pub at: u32,
    pub offset: u32,
    /// At most `ENOUGH`.
    pub length: u16,
    pub before: u16,
}

#[derive(Debug, Default)]
pub struct Finder {
    /// The bytes that each table hashes, and the table.
    tables: Vec<(usize, Table<Row>)>,
}

impl Finder {
    pub fn forget(&mut self) {
        self.tables.iter_mut().for_each(|(_, table)| table.forget());
    }

    /// Makes room for a window of `len` bytes.
    pub fn fit(&mut self, len: usize, keys: &[usize]) {
        self.tables.resize_with(keys.len(), Default::default);
        for ((key, table), &wanted) in self.tables.iter_mut().zip(keys) {
            *key = wanted;
            // A short match pays only if it is near.
            table.fit(2 * len, ROW_BITS.min(4 * wanted as u32));
        }
    }

    #[inline(always)]
    pub fn enter(&mut self, window: &[u8], at: usize) {
        for &mut (key, ref mut table) in &mut self.tables {
            let Some(last) = window.len().checked_sub(key.max(8)).filter(|&last| at <= last) else {
                break;
            };
            table.open().prefetch(hash_at(window, last.min(at + AHEAD), key));
            table.open().insert(hash_at(window, at, key), at);
        }
    }

    /// Lists the matches in `range` by position, and at each by length. Returns where it stopped:
    /// beyond the range, if that ends inside a long match.
    #[inline(always)]
    pub fn find(
        &mut self,
        window: &[u8],
        range: Range<usize>,
        search: Search,
        found: &mut Vec<Found>,
    ) -> usize {
        found.clear();
        let (mut at, mut covered, mut due) = (range.start, 0, 0);
        while at < range.end {
            // Deep inside a match, few positions are searched: what starts at the others and
            // reaches further is found later, and grown backwards.
            let mut longest = 0;
            if at >= due || at + search.margin >= covered {
                longest = self.search(window, at, (at - range.start).min(ENOUGH), found);
                (covered, due) = (covered.max(at + longest), at + search.stride);
            }
            let next = at + if longest >= ENOUGH { longest } else { 1 };
            let head = next.min(at + ENTERED);
            for at in (at..head).chain(head.max(next.saturating_sub(ENTERED))..next) {
                self.enter(window, at);
            }
            at = next;
        }
        at
    }

    /// Appends ever longer matches at `at`, and returns the length of the last.
    #[inline(always)]
    fn search(&mut self, window: &[u8], at: usize, most: usize, found: &mut Vec<Found>) -> usize {
        let mut longest = 0;
        for &mut (key, ref mut table) in &mut self.tables {
            if at + key.max(8) > window.len() {
                break;
            }
            for offset in table.open().offsets(hash_at(window, at, key), at) {
                let is_worth_a_look = match longest {
                    0 => (quad_at(window, at) ^ quad_at(window, at - offset)) << 8 == 0,
                    _ => is_longer(window, at, offset, longest),
                };
                let length = if is_worth_a_look { common_length(window, at, offset) } else { 0 };
                if length > longest {
                    longest = length;
                    found.push(Found {
                        at: at as u32,
                        offset: offset as u32,
                        length: length.min(ENOUGH) as u16,
                        before: common_before(window, at, offset, most) as u16,
                    });
                }
            }
        }
        longest
    }
}
