//! Numbers things in the order of their first sight.

use super::bytes::{GOLDEN, Span};

/// The most places tried for an entry. One that is not found by then counts as new, which costs
/// only size, so that no input can make the search slow.
const MOST_PROBES: usize = 12;

/// The different strings of a text, or the different numbers of a list.
#[derive(Debug, Default)]
pub struct Dictionary<T> {
    /// By their numbers.
    pub entries: Vec<T>,
    /// Open addressing by the top bits of the hash.
    places: Vec<Place>,
    shift: u32,
}

#[derive(Clone, Copy, Debug, Default)]
struct Place {
    /// More bits of the hash.
    check: u32,
    /// One more than the entry's number, or 0 if the place is free.
    successor: u32,
}

/// Where an entry would have been found.
#[derive(Clone, Copy)]
pub struct Vacancy {
    at: usize,
    check: u32,
}

impl<T: Copy> Dictionary<T> {
    /// Empties it, and makes room for about `count` entries.
    pub fn reset(&mut self, count: usize) {
        let size = (count + count / 2 + 2).next_power_of_two();
        self.entries.clear();
        self.places.clear();
        self.places.resize(size, Place::default());
        self.shift = 64 - size.ilog2();
    }

    /// Adds an entry that was not found, and returns its number.
    #[inline(always)]
    pub fn add(&mut self, Vacancy { at, check }: Vacancy, entry: T) -> usize {
        self.entries.push(entry);
        self.places[at] = Place { check, successor: self.entries.len() as u32 };
        self.entries.len() - 1
    }

    #[inline(always)]
    fn probe(&self, hash: u64, is_wanted: impl Fn(T) -> bool) -> Result<usize, Vacancy> {
        let (mut at, check) = ((hash >> self.shift) as usize, (hash >> 24) as u32);
        for _ in 0..MOST_PROBES {
            let place = self.places[at];
            let Some(number) = (place.successor as usize).checked_sub(1) else { break };
            if place.check == check && is_wanted(self.entries[number]) {
                return Ok(number);
            }
            at = (at + 1) & (self.places.len() - 1);
        }
        Err(Vacancy { at, check })
    }
}

impl Dictionary<Span> {
    /// The number of the string at `span`.
    #[inline(always)]
    pub fn find(&self, text: &[u8], span: Span) -> Result<usize, Vacancy> {
        self.probe(
            span.hash(text),
            #[inline(always)]
            |entry| span.equals(entry, text),
        )
    }

    /// Empties it, and fills `numbers` with that of each token.
    #[inline(always)]
    pub fn number_all(&mut self, text: &[u8], tokens: &[Span], numbers: &mut [u64]) {
        self.reset(tokens.len());
        for (slot, &token) in numbers.iter_mut().zip(tokens) {
            *slot = match self.find(text, token) {
                Ok(number) => number,
                Err(vacancy) => self.add(vacancy, token),
            } as u64;
        }
    }
}

impl Dictionary<u64> {
    /// Empties it, and replaces each of `values` by its number.
    #[inline(always)]
    pub fn renumber(&mut self, values: &mut [u64]) {
        self.reset(values.len());
        for value in values {
            *value = match self.probe(value.wrapping_mul(GOLDEN), |entry| entry == *value) {
                Ok(number) => number,
                Err(vacancy) => self.add(vacancy, *value),
            } as u64;
        }
    }
}
