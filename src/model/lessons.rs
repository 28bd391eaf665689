//! What the trials in a group have shown, so that one that was lost is not made again.

use super::list::Choice;
use super::plan::Candidate;

/// The most lessons that are kept. The oldest goes first.
const MOST_LESSONS: usize = 16;

/// The outcomes of trials between two choices.
#[derive(Clone, Debug, Default)]
pub struct Lessons(Vec<Lesson>);

#[derive(Clone, Debug)]
struct Lesson {
    winner: Choice,
    loser: Choice,
    /// By what the loser's estimate must be multiplied, to stand to the winner's as their results did.
    correction: f32,
}

impl Lessons {
    pub fn forget(&mut self) {
        self.0.clear();
    }

    /// Notes that `loser` came out at `ratio` times the cost of `winner`.
    pub fn learn(&mut self, winner: &Candidate, loser: &Candidate, ratio: f32) {
        let correction = ratio * winner.cost.max(1.0) / loser.cost.max(1.0);
        let (winner, loser) = (winner.choice.clone(), loser.choice.clone());
        let is_either = |choice: &Choice| *choice == winner || *choice == loser;
        self.0.retain(|old| !(is_either(&old.winner) && is_either(&old.loser)));
        self.0.truncate(MOST_LESSONS - 1);
        self.0.insert(0, Lesson { winner, loser, correction });
    }

    /// The candidates, the likeliest to win first. One that has lost to another of them goes by its
    /// corrected estimate, and is left out unless that is under `doubt` times the least.
    pub fn rank<'a>(&self, candidates: &'a [Candidate], doubt: f32) -> Vec<&'a Candidate> {
        let corrected = |candidate: &Candidate| {
            let lesson = self.0.iter().find(|lesson| {
                lesson.loser == candidate.choice
                    && candidates.iter().any(|other| other.choice == lesson.winner)
            });
            lesson.map(|lesson| lesson.correction * candidate.cost)
        };
        let cost = |candidate: &Candidate| corrected(candidate).unwrap_or(candidate.cost);
        let mut ranked = Vec::from_iter(candidates);
        ranked.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        let limit = doubt * cost(ranked[0]);
        ranked.retain(|candidate| corrected(candidate).is_none_or(|cost| cost <= limit));
        ranked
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
        let stream = Stream::of_block(
            Cpu::PORTABLE,
            Block::new(&[0; 100], 0, 0, &hints),
            &Settings::default(),
        );
        let candidate = |model, bits| {
            Candidate::whole(
                stream,
                Proposal { error: 2.0, ..Proposal::new(Choice::general(model), bits, 0.0) },
            )
        };
        let ranked = |lessons: &Lessons, bits| -> Vec<_> {
            let candidates = [candidate(BYTES, bits), candidate(LZ, 4.0)];
            lessons.rank(&candidates, 1.0).iter().map(|it| it.choice.model).collect()
        };
        let mut lessons = Lessons::default();
        assert_eq!(ranked(&lessons, 2.0), [BYTES, LZ]);

        // Bytes promised half of what LZ77 did, and took one and a half times as much.
        lessons.learn(&candidate(LZ, 4.0), &candidate(BYTES, 2.0), 1.5);
        assert_eq!(ranked(&lessons, 2.0), [LZ]);
        assert_eq!(ranked(&lessons, 1.0), [BYTES, LZ]);
        lessons.forget();
        assert_eq!(ranked(&lessons, 2.0), [BYTES, LZ]);
    }
}
