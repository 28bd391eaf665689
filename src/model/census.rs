//! Numbers the distinct values of a stream in the order in which they turn up.

/// 2^64 over the golden ratio. Multiplying by it spreads neighbouring numbers evenly over the top bits.
pub const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The most distinct values.
pub const MOST_VALUES: usize = u16::MAX as usize;
/// A search gives up after this many slots, so that no input makes it crawl.
const MOST_PROBES: usize = 64;

/// What a [`Census`] can hold.
pub trait Key: Copy + PartialEq {
    /// Its high bits must depend on all of the value.
    fn hash(&self) -> u64;
}

impl Key for i64 {
    #[inline(always)]
    fn hash(&self) -> u64 {
        ((self ^ self >> 29) as u64).wrapping_mul(GOLDEN)
    }
}

/// A hash table of distinct values.
#[derive(Debug, Default)]
pub struct Census<T> {
    pub values: Vec<T>,
    /// Open addressing: a value's number, or `u16::MAX`.
    slots: Vec<u16>,
    hash_shift: u32,
    limit: usize,
}

impl<T: Key> Census<T> {
    /// Forgets all values, and makes room for `limit`.
    pub fn reset(&mut self, limit: usize) {
        // Few values get more room, since a collision costs a call.
        let slots = (8 * limit).next_power_of_two().clamp(2, 1 << 18);
        (self.limit, self.hash_shift) = (limit.min(MOST_VALUES), 64 - slots.ilog2());
        self.slots.clear();
        self.slots.resize(slots + MOST_PROBES, u16::MAX);
        self.values.clear();
    }

    /// The number of `value`, unless it is new and there is no room.
    #[inline(always)]
    pub fn number(&mut self, value: &T) -> Option<u16> {
        let home = (value.hash() >> self.hash_shift) as usize;
        let number = self.slots[home];
        match self.values.get(usize::from(number)) {
            Some(known) if known == value => Some(number),
            _ => self.search_or_add(*value, home),
        }
    }

    pub fn contains(&self, value: &T) -> bool {
        let slot = self.search(value, (value.hash() >> self.hash_shift) as usize);
        slot.is_some_and(|slot| self.slots[slot] != u16::MAX)
    }

    #[inline(never)]
    fn search_or_add(&mut self, value: T, home: usize) -> Option<u16> {
        let slot = self.search(&value, home)?;
        if self.slots[slot] == u16::MAX && self.values.len() < self.limit {
            self.slots[slot] = self.values.len() as u16;
            self.values.push(value);
        }
        Some(self.slots[slot]).filter(|&number| number != u16::MAX)
    }

    /// The slot from `home` on that holds `value`, or else is free for it.
    fn search(&self, value: &T, home: usize) -> Option<usize> {
        let fits =
            |&number: &u16| self.values.get(usize::from(number)).is_none_or(|known| known == value);
        self.slots[home..][..MOST_PROBES].iter().position(fits).map(|probes| home + probes)
    }
}
