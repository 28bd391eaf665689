//! Hash tables of positions in the window.
//!
//! An entry is a position plus a *tag*: more bits of the hash. Subtracting an old entry from a new
//! one gives the offset if the tags agree. If not, it nearly always gives a number beyond the window,
//! which has at most `2^24` bytes. So few false candidates cost a read of the window.

use super::kernel::{Slots, tagged, word_at};
use crate::model::census::GOLDEN;

/// The hash of the `len` bytes at `at`. Reads at least eight bytes, and of over 24 only three words.
#[inline(always)]
pub fn hash_at(window: &[u8], at: usize, len: usize) -> u64 {
    if len <= 8 {
        return word_at(window, at).wrapping_mul(GOLDEN << (64 - 8 * len));
    }
    let mix = |hash: u64, ahead: usize| {
        (hash.rotate_left(29) ^ word_at(window, at + ahead)).wrapping_mul(GOLDEN)
    };
    mix(mix(mix(0, 0), len / 2 - 4), len - 8)
}

/// Whether an offset from a table is a candidate for a match at `at`. With another tag, or for a
/// position that is not earlier, it is 0 or reaches before the window.
#[inline(always)]
pub fn is_candidate(offset: usize, at: usize) -> bool {
    offset.wrapping_sub(1) < at
}

/// The slot is the top 20 bits of a hash at most, so the tag is the 32 below them.
#[inline(always)]
fn tag(hash: u64) -> u32 {
    (hash >> 12) as u32
}

#[inline(always)]
fn entry(hash: u64, at: usize) -> u32 {
    tag(hash).wrapping_add(at as u32)
}

/// A row is searched by the top bytes of its entries, so its tags are only those.
#[inline(always)]
fn row_entry(hash: u64, at: usize) -> u32 {
    tag(hash) & 0xff00_0000 | at as u32
}

/// Slots chosen by the top bits of a hash. They grow with the window, so a short one clears few.
#[derive(Debug, Default)]
pub struct Table<Slot = u32> {
    slots: Vec<Slot>,
}

impl<Slot: Copy + Default> Table<Slot> {
    /// Forgets all positions. [`Table::fit`] must follow before the next use.
    pub fn forget(&mut self) {
        self.slots.clear();
    }

    /// Grows to hold about `entries` positions, in at most `2^max_bits` slots.
    pub fn fit(&mut self, entries: usize, max_bits: u32) {
        let slots = (entries / (size_of::<Slot>() / 4)).clamp(16, 1 << max_bits);
        if self.slots.is_empty() {
            self.slots.resize(slots.next_power_of_two(), Slot::default());
        }
        while self.slots.len() < slots {
            // An entry belongs in one half of its old slot. In the other it does no harm.
            let old = self.slots.len();
            self.slots.resize(2 * old, Slot::default());
            for at in (0..old / 4).rev() {
                let four: [Slot; 4] = self.slots.as_chunks().0[at];
                self.slots.as_chunks_mut::<8>().0[at] = std::array::from_fn(|nth| four[nth / 2]);
            }
        }
    }

    /// The table, borrowed so that its address and size can stay in registers.
    #[inline(always)]
    pub fn open(&mut self) -> Slots<'_, Slot> {
        Slots::new(&mut self.slots)
    }
}

impl Slots<'_> {
    /// The offset from `at` of the last position with this hash. See [`is_candidate`].
    #[inline(always)]
    pub fn offset(&mut self, hash: u64, at: usize) -> usize {
        entry(hash, at).wrapping_sub(*self.slot(hash)) as usize
    }

    #[inline(always)]
    pub fn insert(&mut self, hash: u64, at: usize) {
        *self.slot(hash) = entry(hash, at);
    }

    /// [`Slots::offset`], then [`Slots::insert`].
    #[inline(always)]
    pub fn swap(&mut self, hash: u64, at: usize) -> usize {
        let offset = self.offset(hash, at);
        self.insert(hash, at);
        offset
    }
}

/// The last 16 entries of a slot, the latest first: one cache line.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Row([u32; 16]);

impl Slots<'_, Row> {
    #[inline(always)]
    pub fn insert(&mut self, hash: u64, at: usize) {
        let Row(row) = self.slot(hash);
        row.copy_within(..15, 1);
        row[0] = row_entry(hash, at);
    }

    /// The offsets from `at` of the positions with this hash, nearest first.
    #[inline(always)]
    pub fn offsets(&mut self, hash: u64, at: usize) -> impl Iterator<Item = usize> {
        let (Row(row), entry) = (&*self.slot(hash), row_entry(hash, at));
        let mut places = tagged(row, (entry >> 24) as u8);
        let offsets = std::iter::from_fn(move || {
            let place = (places != 0).then_some(places.trailing_zeros() as usize % 16)?;
            places &= places - 1;
            Some(entry.wrapping_sub(row[place]) as usize)
        });
        offsets.filter(move |&offset| is_candidate(offset, at))
    }
}
