//! The look-ups of the hot loops.
//!
//! They check no bounds, which would be a third of a step's instructions. In their place
//! [`Tables::assert_bounds`] checks every link once, and a kernel gets links only from a [`View`].

#![allow(unsafe_code)]

use super::{Branch, Entry, LEAST_SHIFT, Link, ShapeInfo, TEXT, TREES, Tables, rarely};
use crate::cpu::{equal_places, prefetch};
use crate::wire::message_bits::window_at;

/// The tables. A kernel holds this by value, or each store of output would make it reload them.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    links: &'a [Link],
    labels: &'a [u8],
    text: &'a [u8],
    words: &'a [u16],
    branches: &'a [Branch],
    shapes: &'a [ShapeInfo],
}

impl Tables {
    #[inline(always)]
    pub(super) fn view(&self) -> View<'_> {
        let Self { links, labels, text, words, branches, shapes, .. } = self;
        View { links, labels, text, words, branches, shapes }
    }

    /// Panics unless all that the kernels read without a check is there. No forest can cause that,
    /// but only a fault in the compiler.
    pub(super) fn assert_bounds(&self) {
        let (spare, links) = self.links.split_last().expect("there is a link to the start");
        assert!(*spare == Link::default(), "a vector may be loaded from the last link");
        for link in links {
            let ShapeInfo { first_branch, ranks } = self.shapes[link.shape()];
            let escape = link.row as usize + ranks as usize;
            let last_entry = link.entry(TREES - 1, u64::MAX);
            let last_branch = first_branch as usize + (ranks as usize + 1) * TREES - 1;
            assert!(link.text as usize + TEXT <= self.text.len(), "texts are padded");
            assert!(escape + TEXT <= self.labels.len(), "labels are padded");
            assert!(escape < links.len(), "rows are whole");
            assert!(usize::from(link.slots) >= LEAST_SHIFT && last_entry < self.first_break);
            assert!(last_branch < self.branches.len() && self.first_break <= self.words.len());
        }
    }
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn link(self, number: usize) -> &'a Link {
        &self.links[..self.links.len() - 1][number]
    }

    /// The inverse of [`View::link`].
    #[inline(always)]
    pub fn number_of(self, link: &Link) -> usize {
        (core::ptr::from_ref(link).addr() - self.links.as_ptr().addr()) / size_of::<Link>()
    }

    /// The text of `link`, and whatever follows it.
    #[inline(always)]
    pub fn text(self, link: &Link) -> &'a [u8; TEXT] {
        // SAFETY: `assert_bounds` has found that many bytes after the start of each text.
        unsafe { &*self.text.as_ptr().add(link.text as usize).cast() }
    }

    /// What `window` decodes to in a tree of the context that `link` leads to, and the next link.
    #[inline(always)]
    pub fn decode(self, link: &Link, tree: usize, window: u64) -> (Entry, &'a Link) {
        // SAFETY: `assert_bounds` has found the entry of the last tree and the highest window, and
        // the link of the escape, which is the last symbol of the shape's entries.
        unsafe {
            let entry = Entry(*self.words.get_unchecked(link.entry(tree % TREES, window)));
            (entry, self.links.get_unchecked(link.row as usize + entry.symbol()))
        }
    }

    /// The branch for `byte` in a tree of the context that `link` leads to, and the next link.
    #[inline(always)]
    pub fn encode(self, link: &Link, tree: usize, byte: u8) -> (Branch, &'a Link) {
        // SAFETY: `assert_bounds` has found the shape of each link.
        let ShapeInfo { first_branch, ranks } = *unsafe { self.shapes.get_unchecked(link.shape()) };
        let (row, mut symbol) = (link.row as usize, 0);
        loop {
            // SAFETY: the symbol is at most the escape, after whose label `assert_bounds` has
            // found that many.
            let labels = unsafe { &*self.labels.as_ptr().add(row + symbol).cast() };
            // The escape comes after the last rank, and takes any byte.
            let escape = 1 << (ranks as usize - symbol).min(TEXT);
            let place = (u64::from(places_of(byte, labels)) | escape).trailing_zeros() as usize;
            symbol += place;
            if place < TEXT {
                break;
            }
            rarely();
        }
        // SAFETY: the symbol is at most the escape, whose branches and link `assert_bounds` has found.
        unsafe {
            let branch = first_branch as usize + tree % TREES + symbol * TREES;
            (*self.branches.get_unchecked(branch), self.links.get_unchecked(row + symbol))
        }
    }

    /// Starts to load the row that `link` leads to, while its symbol is still being looked up.
    #[inline(always)]
    pub fn prefetch_row(self, link: &Link) {
        prefetch(self.links, link.row as usize + 1);
    }
}

/// A bit for each place of `text` that holds `byte`.
#[inline(always)]
pub fn places_of(byte: u8, text: &[u8; TEXT]) -> u32 {
    let halves = text.as_chunks().0;
    equal_places(&halves[0], &[byte; 16]) | equal_places(&halves[1], &[byte; 16]) << 16
}

/// At least eight bytes of input.
#[derive(Clone, Copy)]
pub(super) struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    /// `bytes`, if they are enough.
    #[inline(always)]
    pub fn whole(bytes: &'a [u8]) -> Option<Self> {
        (bytes.len() >= size_of::<u64>()).then_some(Self(bytes))
    }

    /// `bytes`, or if they are too few, a padded copy in `spare`.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], spare: &'a mut [u8; 8]) -> Self {
        Self::whole(bytes).unwrap_or_else(|| {
            *spare = window_at(bytes, 0).to_be_bytes();
            Self(spare)
        })
    }

    /// At least 57 bits from `position` on. Past the end they are anything: what follows a message
    /// does not change it, and a cut one ends past the end.
    #[inline(always)]
    pub fn window(self, position: u64) -> u64 {
        let start = (position / 8).min(self.0.len() as u64 - 8);
        // SAFETY: there are eight bytes or more, and the start is at most that of the last eight.
        let word = unsafe { *self.0.as_ptr().add(start as usize).cast() };
        u64::from_be_bytes(word).wrapping_shl((position - 8 * start) as u32)
    }
}

#[cfg(all(test, feature = "builder"))]
mod tests {
    use std::panic::catch_unwind;

    use super::*;
    use crate::context::ContextForest;
    use crate::cpu::Cpu;

    fn cut<T: Clone>(table: &mut Box<[T]>, by: usize) {
        *table = table[..table.len() - by].into();
    }

    #[test]
    fn tables_that_a_kernel_could_read_past_are_refused() {
        let faults: [fn(&mut Tables); 7] = [
            |tables| cut(&mut tables.links, 1),
            |tables| cut(&mut tables.labels, 2),
            |tables| cut(&mut tables.words, 1),
            |tables| cut(&mut tables.branches, 1),
            |tables| tables.links[0].text = (tables.text.len() - TEXT + 1) as u32,
            |tables| tables.links[0].row = tables.links.len() as u32 - 1,
            |tables| tables.links[0].slots -= 1,
        ];
        let sound = Tables::new(&ContextForest::plain(6), Cpu::PORTABLE);
        for (number, fault) in faults.into_iter().enumerate() {
            let mut tables = sound.clone();
            fault(&mut tables);
            assert!(catch_unwind(|| tables.assert_bounds()).is_err(), "fault {number}");
        }
    }
}
