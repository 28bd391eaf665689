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

    /// The shapes, and that of each branching context.
    fn shapes(&mut self, judge: &Judge, recipe: &Recipe) -> (Vec<Shape>, Vec<Option<usize>>) {
        let demands: Vec<_> = self
            .drafts
            .iter_mut()
            .filter(|it| !it.is_certain)
            .map(|it| Demand::of(it, judge))
            .collect();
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
