//! What the trials in a group have shown, so that one that was lost is not made again.

use super::list::Choice;
use super::plan::Candidate;

/// The most lessons that are kept. The oldest goes first.
const MOST_LESSONS: usize = 16;

/// The outcomes of trials between two choices.
#[derive(Debug, Default)]
pub struct Lessons(Vec<Lesson>);

#[derive(Debug)]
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
        let correction = ratio * winner.cost / loser.cost;
        let (winner, loser) = (winner.choice.clone(), loser.choice.clone());
        let is_either = |choice: &Choice| *choice == winner || *choice == loser;
        self.0.retain(|old| !(is_either(&old.winner) && is_either(&old.loser)));
        self.0.truncate(MOST_LESSONS - 1);
        self.0.insert(0, Lesson { winner, loser, correction });
    }

    /// The candidates, the likeliest to win first, each with the least that it may cost. One that
    /// has lost to another of them gets its corrected estimate, and no benefit of the doubt.
    pub fn rank<'a>(
        &self,
        candidates: &'a [Candidate],
    ) -> impl Iterator<Item = (&'a Candidate, f32)> + use<'a> {
        let costs = |candidate: &'a Candidate| {
            let lesson = self.0.iter().find(|lesson| {
                lesson.loser == candidate.choice
                    && candidates.iter().any(|other| other.choice == lesson.winner)
            });
            let corrected = lesson.map(|lesson| lesson.correction * candidate.cost);
            let least = corrected.map_or(candidate.least_cost, |cost| cost.max(candidate.cost));
            (corrected.unwrap_or(candidate.cost), candidate, least)
        };
        let mut ranked: Vec<_> = candidates.iter().map(costs).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, candidate, least)| (candidate, least))
    }
}
