//! Numbers the distinct values of an array as they turn up.

use crate::model::element::hash;

/// The most distinct values.
pub const MOST_VALUES: usize = u16::MAX as usize;
/// Slots are tried this far from a value's own. Only contrived values crowd more closely.
const MOST_PROBES: usize = 128;

/// A hash table of distinct values.
#[derive(Debug, Default)]
pub struct Census {
    /// One more than a place in `values`, or zero.
    slots: Vec<u16>,
    hash_shift: u32,
    limit: usize,
    pub values: Vec<i64>,
}

impl Census {
    /// Forgets all values, and makes room for `limit`.
    pub fn reset(&mut self, limit: usize) {
        let slots = (4 * limit.max(1)).next_power_of_two();
        (self.limit, self.hash_shift) = (limit.min(MOST_VALUES), 64 - slots.ilog2());
        self.slots.clear();
        self.slots.resize(slots + MOST_PROBES, 0);
        self.values.clear();
    }

    /// The slot that holds `value`, or else is free for it.
    #[inline(always)]
    fn slot(&self, value: i64) -> Option<usize> {
        let home = (hash(value) >> self.hash_shift) as usize;
        let fits = |&held: &u16| held == 0 || self.values[usize::from(held) - 1] == value;
        self.slots[home..][..MOST_PROBES].iter().position(fits).map(|probes| home + probes)
    }

    /// The place of `value` in `values`, where it is added if it is new and there is room.
    #[inline(always)]
    pub fn place(&mut self, value: i64) -> Option<u16> {
        let slot = self.slot(value)?;
        if self.slots[slot] == 0 && self.values.len() < self.limit {
            self.values.push(value);
            self.slots[slot] = self.values.len() as u16;
        }
        self.slots[slot].checked_sub(1)
    }

    pub fn contains(&self, value: i64) -> bool {
        self.slot(value).is_some_and(|slot| self.slots[slot] > 0)
    }
}

/// How often each of a few values occurs.
pub struct Tally {
    pub census: Census,
    counts: Vec<u16>,
}

impl Tally {
    pub fn of(values: &[i64]) -> Self {
        let (mut census, mut counts) = (Census::default(), vec![0; values.len()]);
        census.reset(values.len());
        census.values.reserve(values.len());
        let places = values.iter().filter_map(|&value| census.place(value));
        places.for_each(|place| counts[usize::from(place)] += 1);
        counts.truncate(census.values.len());
        Self { census, counts }
    }

    /// How often the commonest value occurs.
    pub fn highest_count(&self) -> usize {
        self.counts.iter().copied().max().unwrap_or(0).into()
    }

    fn seen(&self, times: u16) -> usize {
        self.counts.iter().filter(|&&count| count == times).count()
    }

    /// The values that occur more than once.
    pub fn recurring(&self) -> usize {
        self.counts.len() - self.seen(1)
    }

    /// The distinct values in what these were drawn from, by Chao's estimate of those not seen.
    pub fn likely_distinct(&self) -> usize {
        let once = self.seen(1);
        self.counts.len() + once * once.saturating_sub(1) / (2 * (self.seen(2) + 1))
    }
}
