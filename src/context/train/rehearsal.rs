//! Learns what new data will do, by coding the text as if each byte that came by chance were new.
//!
//! Such a byte escapes, and the coder forgets where it was. The short contexts that it then meets
//! have seen little, because in training longer ones took their bytes. A rehearsal gives them edges
//! for the bytes that now arrive, linked to where the text really was, so that a coder finds its
//! way back in a step or two.

use super::automaton::Automaton;
use super::candidates::NONE;
use super::tally::Count;
use super::text::Text;
use crate::context::forest::Escape;
use crate::cpu::prefetch;

/// A guess leads to the longest suffix that its uses share, but for one part in this many at each
/// end. Fewer outliers make it right more often, and less telling.
const OUTLIERS: usize = 7;

impl Automaton {
    /// Counts the bytes that reach each context. If `learns`, it then opens the edges that recur.
    pub fn rehearse(&mut self, text: &Text, learns: bool) {
        for wish in self.drafts.iter_mut().flat_map(|draft| &mut draft.wishes) {
            wish.count = Count { byte: wish.count.byte, ..Count::default() };
        }
        // Each use of a guess, with the context that should have been next.
        let mut guesses = Vec::new();
        let mut context = self.start;
        for at in 0..text.len() as u32 {
            self.prefetch(at as usize);
            let byte = text.byte(at);
            // The contexts of the unknown column have fragments of their own to learn from.
            let knows_column = |tag| text.tagger.knows_column(tag);
            let has_lost_count =
                knows_column(text.tag(at)) != knows_column(self.drafts[context as usize].tag);
            if text.starts_afresh(at) || has_lost_count {
                context = self.path[at as usize];
            }
            context = loop {
                let draft = &mut self.drafts[context as usize];
                if !draft.is_certain {
                    let wish = draft.wish(byte);
                    wish.count.add(text.fold(at));
                    if wish.is_guess && (learns || !wish.is_open) && text.goes_on(at) {
                        guesses.push((context, byte, self.path[at as usize + 1]));
                    }
                    if wish.is_open && !wish.is_unmet {
                        break wish.next;
                    }
                } else if draft.wishes[0].count.byte == byte {
                    draft.wishes[0].count.add(text.fold(at));
                    break draft.wishes[0].next;
                }
                match draft.escape {
                    Escape::Fallback(fallback) => context = fallback,
                    Escape::Literal(next) => break next,
                }
            };
        }

        guesses.sort_unstable();
        for uses in guesses.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            // The contexts that share a suffix have neighbouring numbers.
            let outliers = uses.len() / OUTLIERS;
            let (low, high) = (uses[outliers].2, uses[uses.len() - 1 - outliers].2);
            let median = uses[uses.len() / 2].2;
            let next = self.lineage(high).find(|&it| it <= low).or(self.lineage(median).last());
            self.drafts[uses[0].0 as usize].wish(uses[0].1).next = next.unwrap_or(median);
        }
        if learns {
            let wishes = self.drafts.iter_mut().flat_map(|draft| &mut draft.wishes);
            wishes.for_each(|wish| wish.is_open |= wish.count.recurs());
        }
    }

    /// A rehearsal mostly keeps to the path of the text, so what it will need can be loaded early.
    fn prefetch(&self, at: usize) {
        const AHEAD: usize = 6;
        if let Some(&[near, .., far]) = self.path.get(at + AHEAD..=at + 2 * AHEAD) {
            prefetch(&self.drafts, far as usize);
            prefetch(&self.drafts[near as usize].wishes, 0);
        }
    }

    /// A context, and those of its suffixes.
    fn lineage(&self, context: u32) -> impl Iterator<Item = u32> {
        let shorter = |&it: &u32| Some(self.drafts[it as usize].shorter).filter(|&it| it != NONE);
        std::iter::successors(Some(context), shorter)
    }
}
