//! The automaton, and the rules that bound what a coder spends on it.

use alloc::{vec, vec::Vec};

use super::shape::{self, Shape};
use super::{HALF, unit_of};
use crate::wire::{Damage, check_range};

/// The most shapes.
pub const MAX_SHAPES: usize = 255;
/// The most slots of all shapes together.
pub const MAX_SLOTS: usize = 1 << 15;
/// The most contexts of both kinds.
pub const MAX_CONTEXTS: usize = 1 << 18;
/// The most contexts that branch.
pub const MAX_BRANCHING: usize = 1 << 16;
/// The most expected bytes, over all contexts.
pub const MAX_EDGES: usize = 3 << 17;
/// The most branching contexts that one byte passes through. This bounds its codeword.
pub const MAX_CHAIN: usize = 3;
/// The most certain contexts, each counted once for every run that leads through it.
pub const MAX_RUN_BYTES: usize = 1 << 19;

/// A state of the automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Context {
    /// `None` for a certain context.
    pub shape: Option<u8>,
    /// Its first edge. It has one for each rank of its shape, or just one if it is certain.
    pub edges: u32,
    pub escape: Escape,
}

/// How a context codes a byte that it does not expect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escape {
    /// This branching context codes it.
    Fallback(u32),
    /// It follows as eight bits, and this branching context is next.
    Literal(u32),
}

impl Escape {
    /// The context that it leads to.
    pub fn next(self) -> u32 {
        let (Self::Fallback(next) | Self::Literal(next)) = self;
        next
    }
}

/// A byte that a context expects, and the context that is next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub byte: u8,
    pub next: u32,
}

/// An automaton of contexts and the shapes that they share.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ContextForest {
    pub(super) delay: u32,
    pub(super) shapes: Vec<Shape>,
    pub(super) contexts: Vec<Context>,
    pub(super) edges: Vec<Edge>,
    /// The branching context in which a message starts.
    pub(super) start: u32,
}

/// The most certain contexts in a row: they spend at most one bit, and with the byte before them
/// they fit 32.
pub fn longest_run(delay: u32) -> usize {
    (HALF / unit_of(delay)).min(HALF - 1) as usize
}

impl ContextForest {
    /// The forest that expects nothing, and so writes each byte as it is.
    #[cfg(feature = "builder")]
    pub fn plain(delay: u32) -> Self {
        let slot_bits = *shape::SLOT_BITS.start();
        let widths = shape::modes(slot_bits, delay).map(|(_, slots)| slots as u16).collect();
        let shapes = vec![Shape { ranks: 0, slot_bits, escape_place: 0, widths }];
        let contexts = vec![Context { shape: Some(0), edges: 0, escape: Escape::Literal(0) }];
        Self { delay, shapes, contexts, edges: Vec::new(), start: 0 }
    }

    /// Its contexts, its edges or its slots, whichever are most. Tables grow with this.
    #[cfg(feature = "std")]
    pub fn parts(&self) -> usize {
        self.contexts.len().max(self.edges.len()).max(shape::slots(&self.shapes))
    }

    pub(super) fn edges_of(&self, context: &Context) -> &[Edge] {
        let count = context.shape.map_or(1, |shape| self.shapes[usize::from(shape)].ranks);
        &self.edges[context.edges as usize..][..count]
    }

    /// The certain contexts from `context` on, each with its edge.
    pub(super) fn run_from(&self, context: u32) -> impl Iterator<Item = (u32, Edge)> {
        let step = |number: u32| match self.contexts[number as usize] {
            Context { shape: None, edges, .. } => Some((number, self.edges[edges as usize])),
            _ => None,
        };
        core::iter::successors(step(context), move |(_, edge)| step(edge.next))
    }

    /// The certain contexts that follow no other, in order.
    pub(super) fn run_heads(&self) -> impl Iterator<Item = u32> {
        let mut is_head: Vec<bool> = self.contexts.iter().map(|it| it.shape.is_none()).collect();
        for context in self.contexts.iter().filter(|context| context.shape.is_none()) {
            is_head[self.edges[context.edges as usize].next as usize] = false;
        }
        (0..).zip(is_head).filter_map(|(number, is_head)| is_head.then_some(number))
    }

    /// Checks all that the ranges of the stored fields leave open.
    pub(super) fn validate(&self) -> Result<(), Damage> {
        if let Some(tree) = self.shapes.iter().find_map(|shape| shape.untiled_tree(self.delay)) {
            return Err(Damage::UntiledTree { tree: tree as u8 });
        }
        check_range("slot count", shape::slots(&self.shapes) as u64, 1..=MAX_SLOTS)?;
        let branching = self.contexts.iter().filter(|context| context.shape.is_some()).count();
        check_range("number of branching contexts", branching as u64, 1..=MAX_BRANCHING)?;

        check_range("context count", self.contexts.len() as u64, 1..=MAX_CONTEXTS)?;
        check_range("edge count", self.edges.len() as u64, 0..=MAX_EDGES)?;
        self.branching(self.start)?;
        self.contexts.iter().try_for_each(|context| self.validate_escapes(context))?;
        self.validate_edges()?;
        self.validate_runs()
    }

    fn branching(&self, number: u32) -> Result<&Context, Damage> {
        let context = Some(&self.contexts[number as usize]).filter(|it| it.shape.is_some());
        context.ok_or(Damage::Misplaced { what: "a certain context at a start or an escape" })
    }

    fn validate_escapes<'a>(&'a self, mut context: &'a Context) -> Result<(), Damage> {
        for _ in 0..MAX_CHAIN + usize::from(context.shape.is_none()) {
            let next = self.branching(context.escape.next())?;
            match (context.escape, context.shape) {
                (Escape::Fallback(_), _) => context = next,
                (Escape::Literal(_), Some(_)) => return Ok(()),
                (Escape::Literal(_), None) => {
                    return Err(Damage::Misplaced { what: "a literal after a certain context" });
                }
            }
        }
        Err(Damage::Misplaced { what: "so long a chain of fallbacks" })
    }

    fn validate_edges(&self) -> Result<(), Damage> {
        let (mut last_expected_by, mut labels) = ([None; 256], vec![None; self.contexts.len()]);
        for (number, context) in self.contexts.iter().enumerate() {
            for &Edge { byte, next } in self.edges_of(context) {
                if last_expected_by[usize::from(byte)].replace(number) == Some(number) {
                    return Err(Damage::Misplaced { what: "a byte that a context expects twice" });
                }
                // The tables spell that byte just before the context's run.
                if self.contexts[next as usize].shape.is_none()
                    && *labels[next as usize].get_or_insert(byte) != byte
                {
                    return Err(Damage::Misplaced {
                        what: "a second byte before a certain context",
                    });
                }
            }
        }
        Ok(())
    }

    fn validate_runs(&self) -> Result<(), Damage> {
        let (longest, mut bytes) = (longest_run(self.delay), 0);
        let mut is_sound = vec![false; self.contexts.len()];
        for head in self.run_heads() {
            let run = self.run_from(head).take(longest + 1);
            let len = run.map(|(number, _)| is_sound[number as usize] = true).count();
            bytes += check_range("length of a run", len as u64, 1..=longest)?;
        }
        // What no head leads to is a circle.
        if self.contexts.iter().zip(is_sound).any(|(it, is_sound)| it.shape.is_none() && !is_sound)
        {
            return Err(Damage::Misplaced { what: "a circle of certain contexts" });
        }
        check_range("length of all runs", bytes as u64, 0..=MAX_RUN_BYTES).map(drop)
    }
}
