//! Tells from a few values how many different ones there are.

use crate::model::census::Census;

/// How often each of a few values occurs.
pub struct Tally {
    pub census: Census<i64>,
    counts: Vec<u16>,
}

impl Tally {
    pub fn of(values: &[i64]) -> Self {
        let (mut census, mut counts) = (Census::default(), vec![0; values.len()]);
        census.reset(values.len());
        census.values.reserve(values.len());
        let places = values.iter().filter_map(|value| census.number(value));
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
