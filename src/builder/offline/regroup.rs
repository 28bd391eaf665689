//! Improves classes by what comes before and after their members.
//!
//! A chunk's encoder has time only to group bytes of like counts. But the forest sees classes side by
//! side, so it pays to group bytes that also keep like company: vowels with vowels, digits with
//! digits. This is the exchange algorithm of class-based language models. Bytes trade classes for as
//! long as that shortens the code for pairs of classes and their raw bits.

use crate::entropy::classes::{Classes, OPEN};
use crate::entropy::log2;

/// Later sweeps over all pairs of bytes gain next to nothing.
const SWEEPS: usize = 4;
/// The bits that a trade must save, lest it be fitted to chance.
const LEAST_GAIN: f64 = 16.0;
/// The most pairs that are counted. More would take longer, and choose much the same.
const MOST_PAIRS: usize = 1 << 18;

/// A count for each class.
type Row = [i32; 16];

/// Classes of the same sizes as `classes` that code `symbols` in fewer bits, if there are any.
pub fn by_neighbours(classes: Classes, symbols: &[u8]) -> Classes {
    let mut grouping = Grouping::new(&classes, symbols);
    for _ in 0..SWEEPS {
        if !grouping.sweep() {
            break;
        }
    }
    classes.with_members(&grouping.places)
}

struct Grouping {
    /// How often each byte is packed right before each other.
    pairs: Vec<[i32; 256]>,
    /// The class of each byte, the raw bits of each class, and the number of classes.
    places: [u8; 256],
    lens: [u8; 16],
    classes: usize,
    /// For each byte, how often each class comes after it, and before it.
    after: Vec<Row>,
    before: Vec<Row>,
    /// How often each class comes before each other.
    joint: [Row; 16],
}

impl Grouping {
    fn new(classes: &Classes, symbols: &[u8]) -> Self {
        let (all, mut pairs) = (symbols.as_chunks::<2>().0, vec![[0; 256]; 256]);
        // An odd stride does not keep step with records of a power-of-two size.
        for &[first, second] in all.iter().step_by((all.len() / MOST_PAIRS) | 1) {
            pairs[usize::from(first)][usize::from(second)] += 1;
        }
        let (places, lens) = (classes.places(), *classes.lens());
        let (mut after, mut before) = (vec![[0; 16]; 256], vec![[0; 16]; 256]);
        let mut joint = [[0; 16]; 16];
        for (first, row) in pairs.iter().enumerate() {
            for (second, &count) in row.iter().enumerate() {
                let (from, to) = (usize::from(places[first]), usize::from(places[second]));
                after[first][to] += count;
                before[second][from] += count;
                joint[from][to] += count;
            }
        }
        let classes = lens.iter().take_while(|&&len| len != OPEN).count() + 1;
        Self { pairs, places, lens, classes, after, before, joint }
    }

    /// Gives each byte its best trade, and returns whether there was any.
    fn sweep(&mut self) -> bool {
        let mut has_traded = false;
        for byte in 0..256 {
            if self.after[byte] == [0; 16] && self.before[byte] == [0; 16] {
                continue;
            }
            let strangers = (0..256).filter(|&other| self.places[other] != self.places[byte]);
            let trades = strangers.map(|other| (self.gain(byte, other), other));
            if let Some((LEAST_GAIN.., other)) = trades.max_by(|a, b| a.0.total_cmp(&b.0)) {
                self.trade(byte, other);
                has_traded = true;
            }
        }
        has_traded
    }

    /// Calls `change(from, to, difference)` once for each count of `joint` that a trade changes.
    #[inline(always)]
    fn changes(&self, a: usize, b: usize, mut change: impl FnMut(usize, usize, i32)) {
        let (p, q) = (usize::from(self.places[a]), usize::from(self.places[b]));
        let after = |class: usize| self.after[b][class] - self.after[a][class];
        let before = |class: usize| self.before[b][class] - self.before[a][class];
        for class in (0..self.classes).filter(|&class| class != p && class != q) {
            change(p, class, after(class));
            change(q, class, -after(class));
            change(class, p, before(class));
            change(class, q, -before(class));
        }
        // Pairs of the two bytes themselves move at both ends.
        let own = self.pairs[a][a] + self.pairs[b][b] - self.pairs[a][b] - self.pairs[b][a];
        change(p, p, after(p) + before(p) + own);
        change(p, q, after(q) - before(p) - own);
        change(q, p, before(q) - after(p) - own);
        change(q, q, own - after(q) - before(q));
    }

    /// The bits that it saves if two bytes trade classes.
    fn gain(&self, a: usize, b: usize) -> f64 {
        let mut gain = 0.0;
        self.changes(a, b, |from, to, difference| {
            if difference != 0 {
                let (old, raw_bits) = (self.joint[from][to], self.lens[from] + self.lens[to]);
                let saved = |count: i32| {
                    f64::from(count) * f64::from(log2(count as f32) - f32::from(raw_bits))
                };
                gain += saved(old + difference) - saved(old);
            }
        });
        gain
    }

    fn trade(&mut self, a: usize, b: usize) {
        let mut joint = self.joint;
        self.changes(a, b, |from, to, difference| joint[from][to] += difference);
        self.joint = joint;
        let (p, q) = (usize::from(self.places[a]), usize::from(self.places[b]));
        for byte in 0..256 {
            let after = self.pairs[byte][b] - self.pairs[byte][a];
            let before = self.pairs[b][byte] - self.pairs[a][byte];
            self.after[byte][p] += after;
            self.after[byte][q] -= after;
            self.before[byte][p] += before;
            self.before[byte][q] -= before;
        }
        self.places.swap(a, b);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::Reader;

    #[test]
    fn bytes_of_equal_counts_are_grouped_by_their_company() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut syllable = || [b"bcdf"[rng.usize(..4)], b"aeio"[rng.usize(..4)]];
        let symbols = Vec::from_iter((0..2000).flat_map(|_| syllable()));
        let mixed = Classes::read(&mut Reader::new(b"\x02\x02abcd\x02efio")).unwrap();
        let mut grouping = Grouping::new(&mixed, &symbols);
        assert!(grouping.sweep());
        let classes = mixed.with_members(&grouping.places);
        assert_eq!(classes.members(), b"bcdfaeio");
        let afresh = Grouping::new(&classes, &symbols);
        assert!((grouping.joint, grouping.after) == (afresh.joint, afresh.after));
    }
}
