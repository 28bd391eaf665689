//! The look-ups of the hot loops.

use super::vector::{VECTOR, equal_places, prefetch};
use super::{Branch, Entry, Link, ShapeInfo, TEXT, TREES, Tables, rarely};

/// The tables. A kernel holds this by value, or each store of output would make it reload them.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    links: &'a [Link],
    labels: &'a [u8],
    text: &'a [u8],
    entries: &'a [Entry],
    branches: &'a [Branch],
    shapes: &'a [ShapeInfo],
}

impl Tables {
    #[inline(always)]
    pub(super) fn view(&self) -> View<'_> {
        let Self { links, labels, text, entries, branches, shapes, .. } = self;
        View { links, labels, text, entries, branches, shapes }
    }
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn link(self, number: usize) -> &'a Link {
        &self.links[number]
    }

    /// The text of `link`, and whatever follows it.
    #[inline(always)]
    pub fn text(self, link: &Link) -> &'a [u8; TEXT] {
        array_at(self.text, link.text as usize)
    }

    /// What `window` decodes to in a tree of the context that `link` leads to.
    #[inline(always)]
    pub fn decode(self, link: &Link, tree: usize, window: u64) -> Entry {
        let slot = window.wrapping_shr(link.slots.into()) as usize;
        self.entries[usize::from(link.slots) * TREES + tree % TREES + slot * TREES]
    }

    /// The branch for `byte` in a tree of the context that `link` leads to, and its symbol.
    #[inline(always)]
    pub fn encode(self, link: &Link, tree: usize, byte: u8) -> (Branch, usize) {
        let ShapeInfo { first_branch, ranks } = self.shapes[link.shape()];
        let mut symbol = 0;
        loop {
            let labels = array_at(self.labels, link.row as usize + symbol);
            // The escape comes after the last rank, and takes any byte.
            let escape = 1 << (ranks as usize - symbol).min(VECTOR + 1);
            let place = (equal_places(labels, &[byte; VECTOR]) | escape).trailing_zeros() as usize;
            if place <= VECTOR {
                symbol += place;
                return (
                    self.branches[first_branch as usize + tree % TREES + symbol * TREES],
                    symbol,
                );
            }
            rarely();
            symbol += VECTOR;
        }
    }

    /// Starts to load the row that `link` leads to, while its symbol is still being looked up.
    #[inline(always)]
    pub fn prefetch_row(self, link: &Link) {
        prefetch(self.links.as_ptr().wrapping_add(link.row as usize + 1));
    }
}

#[inline(always)]
fn array_at<const N: usize>(bytes: &[u8], start: usize) -> &[u8; N] {
    bytes[start..start + N].try_into().expect("the range has that length")
}
