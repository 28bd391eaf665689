//! From chosen suffixes to an automaton: links, runs and fallbacks.

use std::collections::HashMap;

use super::candidates::NONE;
use super::selection::{Chosen, Selection};
use super::tagger::{GROUND, START, Tag, Tagger};
use super::tally::{Count, Judge};
use super::text::Text;
use crate::context::forest::{Edge, Escape, MAX_CHAIN, longest_run};

/// The bits that a coder is taken to lose each time that a root lacks the edge for a landmark.
const LANDMARK_STAKE: f32 = 30.0;

/// An edge that a context may get.
#[derive(Clone, Copy, Debug)]
pub struct Wish {
    pub count: Count,
    pub next: u32,
    /// Whether `next` is a guess: the text takes this edge only once it has lost its way.
    pub is_guess: bool,
    /// Whether a rehearsal takes it. It does not if the byte came only by chance.
    pub is_open: bool,
    /// Whether its context's shape is likely to have no rank for it. A rehearsal then escapes too.
    pub is_unmet: bool,
    /// The worth of the contexts that rest on this edge.
    pub stake: f32,
    /// How many more times it is expected in later data than the text shows.
    pub prior: f32,
}

impl Wish {
    pub fn byte(&self) -> u8 {
        self.count.byte
    }

    /// Opens it for `times` more uses in later data, which lead to `next`.
    pub fn expect(&mut self, times: f32, next: u32) {
        (self.next, self.prior) = (next, self.prior + times);
        (self.is_guess, self.is_open, self.is_unmet) = (false, true, false);
    }

    pub fn edge(&self) -> Edge {
        Edge { byte: self.count.byte, next: self.next }
    }
}

/// A context whose shape is still open.
#[derive(Clone, Debug)]
pub struct Draft {
    pub is_certain: bool,
    /// By rising byte. A certain context has one, which is open.
    pub wishes: Vec<Wish>,
    pub escape: Escape,
    /// The context of the next shorter suffix, or [`NONE`].
    pub shorter: u32,
    /// Whether that is no shorter, but holds the rarer bytes of this same suffix.
    pub is_backed: bool,
    /// How many more escapes are expected in later data than the text shows.
    pub prior_escapes: f32,
    /// The tag of the byte that it codes.
    pub tag: Tag,
}

/// Contexts, each after those of its suffixes.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub drafts: Vec<Draft>,
    pub start: u32,
    /// In a forest for later data, the root of [`GROUND`]: where a coder goes that knows nothing.
    pub ground: Option<u32>,
    /// For each position of the text, the context of the longest suffix before it.
    pub path: Vec<u32>,
}

impl Automaton {
    pub fn new(text: &Text, selection: &Selection, judge: &Judge, delay: u32) -> Self {
        let tree = &selection.tree;
        // For each node, the context of its longest suffix that is one.
        let mut contexts = Vec::with_capacity(tree.nodes.len());
        let mut drafts = Vec::new();
        let stakes = selection.stakes(text);
        for (number, node) in (0..).zip(&tree.nodes) {
            let mut shorter = contexts.get(node.parent as usize).copied().unwrap_or(NONE);
            if let Some(chosen) = selection.get(number) {
                let parts = split(chosen, shorter == NONE, &stakes, judge);
                for ((is_certain, wishes), is_backed) in parts.zip([false, true]) {
                    let draft = Draft::new(text.tag(node.first), shorter);
                    drafts.push(Draft { is_certain, is_backed, wishes, ..draft });
                    shorter = drafts.len() as u32 - 1;
                }
            }
            contexts.push(shorter);
        }
        let path = tree.longest_at.iter().map(|&node| contexts[node as usize]).collect();
        let root = |tag| tree.root(tag).map(|root| contexts[root as usize]);
        let ground = root(GROUND).filter(|_| judge.prices.are_for_later_data());
        let mut automaton = Self { drafts, start: root(START).unwrap_or(0), ground, path };
        automaton.link_to_roots(text.tagger, root);
        automaton.follow_text(text);
        automaton.unroll_loops(longest_run(delay));
        automaton.cut_runs(longest_run(delay));
        automaton.choose_fallbacks();
        automaton
    }

    /// Lets every link and escape forget all but the tag.
    fn link_to_roots(&mut self, tagger: Tagger, root: impl Fn(Tag) -> Option<u32>) {
        for (context, draft) in (0..).zip(&mut self.drafts) {
            let (tag, ground) = (draft.tag, self.ground);
            // A tag that the text lacks has no root. A longer number goes on in the present one.
            let stand_in = |byte: u8| ground.filter(|_| !byte.is_ascii_digit()).or(root(tag));
            let after = |byte| root(tagger.next(tag, byte)).or(stand_in(byte)).unwrap_or(0);
            draft.wishes.iter_mut().for_each(|wish| wish.next = after(wish.byte()));
            if !draft.is_root() {
                continue;
            }
            draft.escape = match ground.filter(|&ground| ground != context) {
                Some(ground) if !tagger.knows_column(tag) => Escape::Fallback(ground),
                // A fallback would leave the longer contexts one fewer of their own.
                Some(ground) => Escape::Literal(ground),
                None => Escape::Literal(root(tagger.after_any(tag)).or(root(tag)).unwrap_or(0)),
            };
            // A literal in place of one of these would leave a coder with the wrong tag.
            let takes_digits = ground == Some(context)
                || draft.wishes.iter().any(|wish| wish.byte().is_ascii_digit());
            for byte in tagger.landmarks(takes_digits) {
                let wish = draft.wish(byte);
                wish.expect(1.0, after(byte));
                let times = if byte.is_ascii_digit() { 0 } else { wish.count.times };
                wish.stake = wish.stake.max(LANDMARK_STAKE * (1 + times) as f32);
            }
        }
    }

    /// Links each edge to where it leads in the text. Thanks to the supports, that is one context.
    fn follow_text(&mut self, text: &Text) {
        for at in (0..text.len() as u32).filter(|&at| text.goes_on(at)) {
            let (context, byte) = (self.path[at as usize] as usize, text.byte(at));
            let draft = &self.drafts[context];
            let owner = match draft.find(byte) {
                Ok(_) => context,
                Err(_) if draft.is_backed => draft.shorter as usize,
                Err(_) => continue,
            };
            self.drafts[owner].wish(byte).next = self.path[at as usize + 1];
        }
    }

    /// Lets a certain context that leads to itself, as in padding, go through `copies` on the way.
    /// It then has to branch only once in each round.
    fn unroll_loops(&mut self, copies: usize) {
        for context in 0..self.drafts.len() {
            let draft = &self.drafts[context];
            if draft.is_certain && draft.wishes[0].next as usize == context {
                for _ in 0..copies {
                    self.drafts.push(self.drafts[context].clone());
                    self.drafts[context].wishes[0].next = self.drafts.len() as u32 - 1;
                }
            }
        }
    }

    /// Makes a context branch wherever a run would grow too long, or run in a circle.
    fn cut_runs(&mut self, longest: usize) {
        let mut lengths: Vec<_> =
            self.drafts.iter().map(|it| (!it.is_certain).then_some(0)).collect();
        let mut path = Vec::new();
        for mut context in 0..self.drafts.len() {
            while lengths[context].is_none() {
                // Met again on this path, it counts as a full run, and the circle is cut.
                lengths[context] = Some(longest);
                path.push(context);
                context = self.drafts[context].wishes[0].next as usize;
            }
            let mut len = lengths[context].unwrap_or(0);
            while let Some(context) = path.pop() {
                len = (len + 1) % (longest + 1);
                (lengths[context], self.drafts[context].is_certain) = (Some(len), len > 0);
            }
        }
    }

    /// The contexts that a byte passes through after `context`, if none expects it.
    pub fn fallbacks(&self, context: u32) -> impl Iterator<Item = u32> {
        let fallback = |&context: &u32| match self.drafts[context as usize].escape {
            Escape::Fallback(next) => Some(next),
            Escape::Literal(_) => None,
        };
        std::iter::successors(fallback(&context), fallback)
    }

    /// Each context escapes to its longest suffix that branches, if the chain of escapes allows.
    fn choose_fallbacks(&mut self) {
        // For each context: the longest suffix that branches, itself included, and that one's chain.
        let mut offers: Vec<(u32, usize)> = Vec::with_capacity(self.drafts.len());
        for context in 0..self.drafts.len() {
            let Draft { is_certain, shorter, .. } = self.drafts[context];
            let Some(&(mut fallback, mut chain)) = offers.get(shorter as usize) else {
                let falls_back = matches!(self.drafts[context].escape, Escape::Fallback(_));
                offers.push((context as u32, 1 + usize::from(falls_back)));
                continue;
            };
            if !is_certain && chain == MAX_CHAIN {
                (fallback, chain) = (self.drafts[fallback as usize].escape.next(), chain - 1);
            }
            self.drafts[context].escape = Escape::Fallback(fallback);
            offers.push(if is_certain { (fallback, chain) } else { (context as u32, chain + 1) });
        }
    }
}

impl Draft {
    /// A branching context with no wishes, whose escape is still to be set.
    pub fn new(tag: Tag, shorter: u32) -> Self {
        let (wishes, escape) = (Vec::new(), Escape::Literal(0));
        Self {
            is_certain: false,
            wishes,
            escape,
            shorter,
            is_backed: false,
            prior_escapes: 0.0,
            tag,
        }
    }

    pub fn is_root(&self) -> bool {
        self.shorter == NONE
    }

    fn find(&self, byte: u8) -> Result<usize, usize> {
        self.wishes.binary_search_by_key(&byte, Wish::byte)
    }

    /// The wish for `byte`. A new one is a closed guess.
    pub fn wish(&mut self, byte: u8) -> &mut Wish {
        let index = self.find(byte).unwrap_or_else(|index| {
            let (count, next) = (Count { byte, ..Count::default() }, self.escape.next());
            let wish = Wish {
                count,
                next,
                is_guess: true,
                is_open: false,
                is_unmet: false,
                stake: 0.0,
                prior: 0.0,
            };
            self.wishes.insert(index, wish);
            index
        });
        &mut self.wishes[index]
    }
}

/// The contexts for a chosen suffix, as whether each is certain and its wishes: a branching one, a
/// certain one, or a branching one for the rarer bytes and then a certain one that escapes to it.
fn split(
    chosen: &Chosen,
    is_root: bool,
    stakes: &HashMap<(u32, u8), f32>,
    judge: &Judge,
) -> impl Iterator<Item = (bool, Vec<Wish>)> {
    let wish = |&count: &Count| {
        let stake = stakes.get(&(chosen.node, count.byte)).copied().unwrap_or(0.0);
        Wish {
            count,
            next: 0,
            is_guess: false,
            is_open: count.recurs(),
            is_unmet: false,
            stake,
            prior: 0.0,
        }
    };
    let mut rest: Vec<Wish> = chosen.tally.0.iter().map(wish).collect();
    let mut certain = None;
    if !is_root && let Some(option) = judge.certainty(&chosen.tally) {
        let top = rest.partition_point(|wish| wish.count.byte < option.byte);
        let lost = f64::from(rest.iter().map(|wish| wish.stake).sum::<f32>() - rest[top].stake);
        let alone = option.alone + lost;
        if alone.min(option.backed) <= judge.branching_cost(chosen.tally.0.iter()) {
            certain = Some((true, vec![rest.remove(top)]));
            rest.retain(|_| option.backed < alone);
        }
    }
    (certain.is_none() || !rest.is_empty()).then_some((false, rest)).into_iter().chain(certain)
}
