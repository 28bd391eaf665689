//! Finds the slot for a hash without a bounds check, by knowing that any hash has one.

use crate::cpu::prefetch;

/// A table whose slots are chosen by the top bits of a hash.
#[derive(Debug)]
pub struct Slots<'a, Slot = u32> {
    /// At least `2^(64 - shift)` of them.
    slots: &'a mut [Slot],
    shift: u32,
}

impl<'a, Slot> Slots<'a, Slot> {
    /// Takes two or more slots, and uses a power of two of them.
    #[inline(always)]
    pub fn new(slots: &'a mut [Slot]) -> Self {
        assert!(slots.len() >= 2);
        Self { shift: 64 - slots.len().ilog2(), slots }
    }

    #[inline(always)]
    pub fn slot(&mut self, hash: u64) -> &mut Slot {
        // SAFETY: the index is below `2^(64 - shift)`, and `new` has seen that many slots.
        unsafe { self.slots.get_unchecked_mut((hash >> self.shift) as usize) }
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u64) {
        prefetch(self.slots, (hash >> self.shift) as usize);
    }
}
