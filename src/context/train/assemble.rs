//! Gives an automaton its shapes, and keeps what a coder can reach.

use super::Recipe;
use super::automaton::{Automaton, Draft, Wish};
use super::candidates::NONE;
use super::clusters::{Clusters, Demand, Outline};
use super::tally::Judge;
use super::tiling;
use crate::context::ContextForest;
use crate::context::forest::{Context, Edge, Escape};
use crate::context::shape::Shape;

impl Automaton {
    /// The forest. It is not yet validated.
    pub fn assemble(mut self, judge: &Judge, recipe: &Recipe) -> ContextForest {
        let (shapes, shape_of) = self.shapes(judge, recipe);
        let ranks = |context: usize| shape_of[context].map_or(1, |shape| shapes[shape].ranks);
        self.bypass(|context| ranks(context as usize) == 0);

        let mut edges_of = vec![None; self.drafts.len()];
        let mut pending = vec![self.start];
        while let Some(context) = pending.pop().map(|context| context as usize) {
            if edges_of[context].is_none() {
                let edges = self.edges(&self.drafts[context], ranks(context));
                let next = self.drafts[context].escape.next();
                pending.extend(edges.iter().map(|edge| edge.next).chain([next]));
                edges_of[context] = Some(edges);
            }
        }
        let numbers = renumbering(edges_of.iter().map(Option::is_some));
        let mut is_used = vec![false; shapes.len()];
        let reached = shape_of.iter().zip(&edges_of).filter(|(_, edges)| edges.is_some());
        reached.filter_map(|(shape, _)| *shape).for_each(|shape| is_used[shape] = true);
        let shape_numbers = renumbering(is_used.iter().copied());

        let number = |context: u32| numbers[context as usize];
        let (mut contexts, mut all_edges) = (Vec::new(), Vec::new());
        for ((draft, shape), edges) in self.drafts.iter().zip(shape_of).zip(edges_of) {
            let Some(edges) = edges else { continue };
            contexts.push(Context {
                shape: shape.map(|shape| shape_numbers[shape] as u8),
                edges: all_edges.len() as u32,
                escape: match draft.escape {
                    Escape::Fallback(next) => Escape::Fallback(number(next)),
                    Escape::Literal(next) => Escape::Literal(number(next)),
                },
            });
            all_edges
                .extend(edges.into_iter().map(|edge| Edge { next: number(edge.next), ..edge }));
        }
        let shapes = shapes.into_iter().zip(is_used).filter_map(|(it, used)| used.then_some(it));
        let start = number(self.start);
        ContextForest {
            delay: recipe.delay,
            shapes: shapes.collect(),
            contexts,
            edges: all_edges,
            start,
        }
    }

    /// Leads all links past the contexts that expect nothing and fall back. Each would cost a step.
    fn bypass(&mut self, expects_nothing: impl Fn(u32) -> bool) {
        let past = |context: u32| {
            let chain = std::iter::once(context).chain(self.fallbacks(context));
            chain.reduce(|it, next| if expects_nothing(it) { next } else { it }).unwrap_or(context)
        };
        let past: Vec<u32> = (0..self.drafts.len() as u32).map(past).collect();
        for draft in &mut self.drafts {
            let (Escape::Fallback(escape) | Escape::Literal(escape)) = &mut draft.escape;
            for next in draft.wishes.iter_mut().map(|wish| &mut wish.next).chain([escape]) {
                *next = past[*next as usize];
            }
        }
        self.start = past[self.start as usize];
    }

    /// Marks the wishes that the shapes will likely have no ranks for, so that the next rehearsal
    /// brings their bytes to the contexts that will really get them.
    pub fn mark_unmet_wishes(&mut self, judge: &Judge, recipe: &Recipe) {
        /// More shapes would guess a little better, and take longer.
        const SHAPES: usize = 16;
        let demands = self.demands(judge);
        let Clusters { outlines, members, .. } =
            Clusters::new(&demands, &judge.prices, recipe.delay, SHAPES);
        let branching = self.drafts.iter_mut().filter(|it| !it.is_certain);
        for (draft, (outline, _)) in branching.zip(members) {
            let ranks = outlines[outline].weights.len() - 1;
            (0..).zip(&mut draft.wishes).for_each(|(rank, wish)| wish.is_unmet = rank >= ranks);
            draft.wishes.sort_by_key(Wish::byte);
        }
    }

    /// What each branching context asks of a shape. It leaves their wishes in the order of rank.
    fn demands(&mut self, judge: &Judge) -> Vec<Demand> {
        let branching = self.drafts.iter_mut().filter(|it| !it.is_certain);
        branching.map(|it| Demand::of(it, judge)).collect()
    }

    /// The shapes, and that of each branching context.
    fn shapes(&mut self, judge: &Judge, recipe: &Recipe) -> (Vec<Shape>, Vec<Option<usize>>) {
        let demands = self.demands(judge);
        let mut clusters = Clusters::new(&demands, &judge.prices, recipe.delay, recipe.shapes);
        // The busier a shape, the longer its trees are searched for.
        let visits = |outline: &Outline| outline.weights.iter().sum::<f32>();
        let all: f32 = clusters.outlines.iter().map(visits).sum();
        let mut shapes = Vec::new();
        for outline in &mut clusters.outlines {
            let steps = (recipe.tiling_steps * self.path.len()) as f32 * visits(outline) / all;
            let (shape, bits) = tiling::tile(outline, recipe.delay, steps as usize);
            outline.bits = bits;
            shapes.push(shape);
        }
        clusters.assign();
        let mut members = clusters.members.iter().map(|member| member.0);
        let shape_of =
            self.drafts.iter().map(|it| if it.is_certain { None } else { members.next() });
        (shapes, shape_of.collect())
    }

    /// Exactly `ranks` edges: the context's own wishes, then its fallbacks', then any bytes at all.
    fn edges<'a>(&'a self, draft: &'a Draft, ranks: usize) -> Vec<Edge> {
        let fallback = |draft: &&Draft| match draft.escape {
            Escape::Fallback(next) => Some(&self.drafts[next as usize]),
            Escape::Literal(_) => None,
        };
        let wishes = std::iter::successors(Some(draft), fallback).flat_map(|draft| &draft.wishes);
        let any = (0..=u8::MAX).rev().map(|byte| Edge { byte, next: draft.escape.next() });
        let mut is_taken = [false; 256];
        let is_new = |edge: &Edge| !std::mem::replace(&mut is_taken[usize::from(edge.byte)], true);
        wishes.map(Wish::edge).chain(any).filter(is_new).take(ranks).collect()
    }
}

/// For each item that is kept, how many before it are.
fn renumbering(is_kept: impl Iterator<Item = bool>) -> Vec<u32> {
    let mut kept = 0;
    let number = |is_kept: bool| {
        kept += u32::from(is_kept);
        if is_kept { kept - 1 } else { NONE }
    };
    is_kept.map(number).collect()
}
