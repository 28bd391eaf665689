//! What the trials in a group have shown, so that one that was lost is not made again.

use super::list::Choice;
use super::plan::Candidate;

/// The most lessons that are kept. The oldest goes first.
const MOST_LESSONS: usize = 16;

/// A loser is tried again if the winner comes out this many times above what the loser would take.
/// Less repeats lost trials.
const SURPRISE: f32 = 1.25;

/// A candidate that has been coded.
pub struct Trial<'a> {
    pub candidate: &'a Candidate,
    /// Its size and time, in bits.
    pub cost: f32,
    /// The first position in the window that it needs.
    pub earliest: usize,
}

impl Trial<'_> {
    /// Its cost over the estimate.
    pub fn bias(&self) -> f32 {
        self.cost / self.candidate.cost.max(1.0)
    }
}

/// The outcomes of trials between two choices.
#[derive(Clone, Debug, Default)]
pub struct Lessons(Vec<Lesson>);

#[derive(Clone, Debug)]
struct Lesson {
    winner: Choice,
    loser: Choice,
    /// By what the loser's estimate must be multiplied, to stand to the winner's as their results did.
    correction: f32,
    /// The loser's result over its own estimate.
    bias: f32,
}

impl Lessons {
    pub fn forget(&mut self) {
        self.0.clear();
    }

    /// Notes what two candidates have come to.
    pub fn learn(&mut self, winner: &Trial, loser: &Trial) {
        let (bias, correction) = (loser.bias(), loser.bias() / winner.bias());
        let (winner, loser) = (winner.candidate.choice.clone(), loser.candidate.choice.clone());
        let is_either = |choice: &Choice| *choice == winner || *choice == loser;
        self.0.retain(|old| !(is_either(&old.winner) && is_either(&old.loser)));
        self.0.truncate(MOST_LESSONS - 1);
        self.0.insert(0, Lesson { winner, loser, correction, bias });
    }

    /// The candidates, the likeliest to win first, each with the cost that a result must exceed for it
    /// to be tried. One that has lost to another of them goes by its corrected estimate. Unless that is
    /// under `doubt` times the least, it takes a surprise.
    pub fn rank<'a>(&self, candidates: &'a [Candidate], doubt: f32) -> Vec<(&'a Candidate, f32)> {
        let lesson = |candidate: &Candidate| {
            self.0.iter().find(|lesson| {
                lesson.loser == candidate.choice
                    && candidates.iter().any(|other| other.choice == lesson.winner)
            })
        };
        let cost = |it: &Candidate| lesson(it).map_or(1.0, |lesson| lesson.correction) * it.cost;
        let mut ranked = Vec::from_iter(candidates);
        ranked.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let limit = doubt * cost(ranked[0]);
        let threshold = |it: &Candidate| match lesson(it) {
            Some(lesson) if cost(it) > limit => SURPRISE * lesson.bias * it.cost,
            _ => it.least_cost / doubt,
        };
        ranked.into_iter().map(|candidate| (candidate, threshold(candidate))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cpu::Cpu;
    use crate::model::interface::Proposal;
    use crate::model::list::{BYTES, LZ};
    use crate::model::plan::Stream;
    use crate::model::{Block, Hints, Settings};

    #[test]
    fn a_loser_is_not_tried_again_until_its_estimate_improves() {
        let hints = Hints::default();
        let block = Block::new(&[0; 100], 0, 0, &hints);
        let stream = Stream::of_block(Cpu::PORTABLE, block, &Settings::default());
        let candidate = |model, bits| {
            let proposal = Proposal::new(Choice::general(model), bits, 0.0);
            Candidate::whole(stream, Proposal { error: 2.0, ..proposal })
        };
        let ranked = |lessons: &Lessons, bits| -> Vec<_> {
            let candidates = [candidate(BYTES, bits), candidate(LZ, 4.0)];
            lessons
                .rank(&candidates, 1.0)
                .iter()
                .map(|(it, threshold)| (it.choice.model, *threshold))
                .collect()
        };
        let mut lessons = Lessons::default();
        assert_eq!(ranked(&lessons, 2.0), [(BYTES, 100.0), (LZ, 200.0)]);

        // Bytes promised 200 bits and took 600. LZ77 took the 400 that it promised.
        let (winner, loser) = (candidate(LZ, 4.0), candidate(BYTES, 2.0));
        let trial = |candidate, cost| Trial { candidate, cost, earliest: 0 };
        lessons.learn(&trial(&winner, 400.0), &trial(&loser, 600.0));
        assert_eq!(ranked(&lessons, 2.0), [(LZ, 200.0), (BYTES, 750.0)]);
        assert_eq!(ranked(&lessons, 1.0), [(BYTES, 50.0), (LZ, 200.0)]);
        lessons.forget();
        assert_eq!(ranked(&lessons, 2.0)[0], (BYTES, 100.0));
    }
}
