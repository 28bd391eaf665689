//! The look-ups of the hot loops.
//!
//! They check no bounds, since a step has no registers to spare for that. In their place
//! [`Tables::assert_bounds`] checks every link once, and a kernel gets links only from a [`View`].

#![allow(unsafe_code)]

use core::hint::black_box;

use super::{Branch, Entry, LEAST_SHIFT, Link, ShapeInfo, TEXT, TREES, Tables};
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
        for link in &self.links {
            let ShapeInfo { first_branch, ranks, escape_bit } = self.shapes[link.shape()];
            let escape = link.row() + ranks as usize;
            let last_entry = link.first_entry() + (link.slot(u64::MAX) + 1) * TREES - 1;
            let last_branch = first_branch as usize + (ranks as usize + 1) * TREES - 1;
            assert!(link.text() + TEXT <= self.text.len(), "texts are padded");
            assert!(escape + TEXT <= self.labels.len(), "labels are padded");
            assert!(
                escape < self.links.len() && escape_bit.trailing_zeros() <= ranks,
                "rows are whole"
            );
            assert!(link.slots() >= LEAST_SHIFT && last_entry < self.first_break);
            assert!(last_branch < self.branches.len() && self.first_break < self.words.len());
        }
    }
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn link(self, number: usize) -> &'a Link {
        &self.links[number]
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
        unsafe { &*self.text.as_ptr().add(link.text()).cast() }
    }

    /// What `window` decodes to in a tree of the context that `link` leads to, and the next link.
    #[inline(always)]
    pub fn decode(self, link: &Link, tree: usize, window: u64) -> (Entry, &'a Link) {
        // SAFETY: `assert_bounds` has found the entry of the last tree and the highest window. The
        // symbols of a shape's entries end with the escape.
        unsafe {
            // Each step of a message waits for these loads. So the slot, which is known last, is added
            // last, and the symbol is loaded by itself rather than cut out of its entry.
            let entries = self.words.as_ptr().add(link.first_entry() + tree % TREES);
            let entry = entries.add(link.slot(window) * TREES);
            let symbol = *entry.cast::<u8>().add(usize::from(cfg!(target_endian = "big")));
            (Entry(*entry), self.next(link, symbol.into()))
        }
    }

    /// The branch for `byte` in a tree of the context that `link` leads to, and the next link.
    #[inline(always)]
    pub fn encode(self, link: &Link, tree: usize, byte: &u8) -> (Branch, &'a Link) {
        // SAFETY: `assert_bounds` has found the shape of each link.
        let shape = unsafe { self.shapes.get_unchecked(link.shape()) };
        // SAFETY: `assert_bounds` has found that many labels from each of a row on.
        let labels = unsafe { &*self.labels.as_ptr().add(link.row()).cast() };
        // The escape comes after the last rank, and takes any byte.
        let mut symbol = (places_of(*byte, labels) | shape.escape_bit).trailing_zeros() as usize;
        if symbol == TEXT {
            // Read again, so that above it goes from memory straight into a vector.
            let byte = *black_box(byte);
            symbol = find_rare(&self.labels[link.row()..], shape.ranks as usize, byte);
        }
        let branch = shape.first_branch as usize + tree % TREES + symbol * TREES;
        // SAFETY: the symbol is at most the escape, whose branches `assert_bounds` has found.
        unsafe { (*self.branches.get_unchecked(branch), self.next(link, symbol)) }
    }

    /// The link for `symbol`, in the row that `link` leads to.
    ///
    /// # Safety
    ///
    /// The symbol must be at most the escape of that row, whose link `assert_bounds` has found.
    #[inline(always)]
    unsafe fn next(self, link: &Link, symbol: usize) -> &'a Link {
        // SAFETY: the caller's.
        unsafe { &*self.links.as_ptr().add(link.row()).add(symbol) }
    }

    /// Starts to load the row that `link` leads to, while its symbol is still being looked up.
    #[inline(always)]
    pub fn prefetch_row(self, link: &Link) {
        prefetch(self.links, link.row() + 1);
    }
}

/// The rank of `byte` in a row of `ranks` labels, or the escape, given that it is none of the first.
#[cold]
#[inline(always)]
fn find_rare(labels: &[u8], ranks: usize, byte: u8) -> usize {
    let place_from = |start: usize| {
        let places = places_of(byte, labels[start..].first_chunk()?);
        (places != 0).then(|| start + places.trailing_zeros() as usize)
    };
    (TEXT..ranks).step_by(TEXT).find_map(place_from).map_or(ranks, |place| place.min(ranks))
}

/// A bit for each place of `text` that holds `byte`.
#[inline(always)]
pub fn places_of(byte: u8, text: &[u8; TEXT]) -> u32 {
    let halves = text.as_chunks().0;
    let bytes = core::array::from_fn(|_| byte);
    equal_places(&halves[0], &bytes) | equal_places(&halves[1], &bytes) << 16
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
    use crate::context::table::link::Field;
    use crate::cpu::Cpu;

    fn cut<T: Clone>(table: &mut Box<[T]>, by: usize) {
        *table = table[..table.len() - by].into();
    }

    fn set(tables: &mut Tables, field: Field, value: usize) {
        tables.links[0] = tables.links[0].with(field, value);
    }

    #[test]
    fn tables_that_a_kernel_could_read_past_are_refused() {
        let faults: [fn(&mut Tables); 7] = [
            |tables| cut(&mut tables.links, 1),
            |tables| cut(&mut tables.labels, 2),
            |tables| cut(&mut tables.words, 1),
            |tables| cut(&mut tables.branches, 1),
            |tables| set(tables, Field::TEXT, tables.text.len() - TEXT + 1),
            |tables| set(tables, Field::ROW, tables.links.len()),
            |tables| set(tables, Field::SLOTS, tables.links[0].slots() - 1),
        ];
        let sound = Tables::new(&ContextForest::plain(6), Cpu::PORTABLE);
        for (number, fault) in faults.into_iter().enumerate() {
            let mut tables = sound.clone();
            fault(&mut tables);
            assert!(catch_unwind(|| tables.assert_bounds()).is_err(), "fault {number}");
        }
    }
}
