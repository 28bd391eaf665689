//! From a valid context forest to its tables.

use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

use super::link::Field;
use super::{Branch, Entry, GRAIN, LEAST_SHIFT, Link, ShapeInfo, TEXT, TREES, Tables};
use crate::context::forest::{Context, Escape};
use crate::context::shape::{self, Shape};
use crate::context::{ContextForest, unit_of};
use crate::cpu::Cpu;

/// What the tables hold for each rank of a branching context, and for its escape.
#[cfg(feature = "builder")]
pub const BYTES_PER_EDGE: usize = size_of::<Link>() + 1;
/// What they hold for a certain context.
#[cfg(feature = "builder")]
pub const BYTES_PER_RUN_BYTE: usize = size_of::<u16>() + 1;
/// What they hold for each slot of a shape.
#[cfg(feature = "builder")]
pub const BYTES_PER_SLOT: usize = TREES * size_of::<Entry>();
/// What they hold for each piece of a tree.
#[cfg(feature = "builder")]
pub const BYTES_PER_PIECE: usize = size_of::<Branch>();

/// The tables of the shapes.
#[derive(Default)]
struct Trees {
    entries: Vec<[u16; TREES]>,
    branches: Vec<[Branch; TREES]>,
    shapes: Vec<ShapeInfo>,
    /// For each shape, its [`Field::SLOTS`].
    starts: Vec<usize>,
}

/// Lays out the tables of the contexts.
struct Compiler<'a> {
    forest: &'a ContextForest,
    /// For each context, the link to it, without a label.
    links_to: Vec<Link>,
    text: Vec<u8>,
    breaks: Vec<u16>,
    /// The context of each entrance, and the entrance of each context that has one.
    entrances: Vec<u32>,
    entrance_of: Vec<Option<u16>>,
}

impl Tables {
    /// Compiles `forest`, for the kernels of `cpu`.
    pub fn new(forest: &ContextForest, cpu: Cpu) -> Self {
        let Trees { entries, branches, shapes, starts } = Trees::new(&forest.shapes, forest.delay);
        let mut compiler = Compiler::new(forest);
        let rows = compiler.place_rows(&starts);
        compiler.lay_runs();
        let (links, mut labels) = compiler.lay_rows(rows);
        let Compiler { mut text, breaks, .. } = compiler;
        let entries = entries.as_flattened();
        // Kernels read whole vectors from wherever they start.
        text.extend([0; TEXT]);
        labels.extend([0; TEXT]);
        let tables = Self {
            delay: forest.delay,
            contexts: forest.contexts.len(),
            trees: forest.shapes.iter().map(Shape::trees).sum(),
            links: links.into(),
            labels: labels.into(),
            text: text.into(),
            words: [entries, &breaks, &[0]].concat().into(),
            first_break: entries.len(),
            branches: branches.into_flattened().into(),
            shapes: shapes.into(),
            cpu,
        };
        tables.assert_bounds();
        tables
    }
}

impl Trees {
    fn new(shapes: &[Shape], delay: u32) -> Self {
        let mut trees = Self { starts: vec![0; shapes.len()], ..Self::default() };
        // Shapes of one size need the same remainder for their start, and so leave no gaps.
        let mut order: Vec<usize> = (0..shapes.len()).collect();
        order.sort_by_key(|&number| Reverse(shapes[number].slot_bits));
        for number in order {
            let shift = (u64::BITS - shapes[number].slot_bits) as usize;
            let start = (LEAST_SHIFT + trees.entries.len()) / 64 * 64 + shift;
            trees.starts[number] = start;
            trees.add(&shapes[number], start, delay);
        }
        trees
    }

    fn add(&mut self, shape: &Shape, start: usize, delay: u32) {
        let first_branch = self.branches.len();
        let (ranks, first) = (shape.ranks as u32, (first_branch * TREES) as u32);
        let escape_bit = 1_u32.unbounded_shl(ranks);
        let info = ShapeInfo { first_branch: first, ranks, escape_bit };
        self.shapes.resize(start / 64 + 1, info);
        let first_slot = start - LEAST_SHIFT;
        self.entries.resize(first_slot + (1 << shape.slot_bits), Default::default());
        self.branches.resize(first_branch + shape.symbols(), Default::default());
        for (stored, (margin, _)) in shape::modes(shape.slot_bits, delay).enumerate() {
            let tree = (margin / GRAIN) as usize;
            for (symbol, piece) in shape.pieces(stored).into_iter().enumerate() {
                let (codeword, len) = piece.codeword(shape.slot_bits);
                let entry = Entry::new(symbol, len, piece.margin(), piece.flips());
                self.branches[first_branch + symbol][tree] =
                    Branch { codeword: codeword as u16, entry };
                let slots =
                    &mut self.entries[first_slot + piece.start as usize..][..piece.width as usize];
                slots.iter_mut().for_each(|slot| slot[tree] = entry.0);
            }
        }
    }
}

impl<'a> Compiler<'a> {
    fn new(forest: &'a ContextForest) -> Self {
        let mut compiler = Self {
            forest,
            links_to: vec![Link::default(); forest.contexts.len()],
            text: Vec::new(),
            breaks: Vec::new(),
            entrances: Vec::new(),
            entrance_of: vec![None; forest.contexts.len()],
        };
        compiler.add_entrance(forest.start);
        for context in &forest.contexts {
            if context.shape.is_none() || matches!(context.escape, Escape::Literal(_)) {
                compiler.add_entrance(context.escape.next());
            }
        }
        compiler
    }

    fn add_entrance(&mut self, context: u32) {
        self.entrance_of[context as usize].get_or_insert_with(|| {
            self.entrances.push(context);
            (self.entrances.len() - 1) as u16
        });
    }

    /// The entrance to which a certain context or a literal leads.
    fn entrance_after(&self, context: &Context) -> u16 {
        self.entrance_of[context.escape.next() as usize].expect("each has been given one")
    }

    /// Links to the branching contexts, and returns where the last row ends.
    fn place_rows(&mut self, starts: &[usize]) -> usize {
        let mut row = self.entrances.len();
        for (context, link) in self.forest.contexts.iter().zip(&mut self.links_to) {
            let Some(number) = context.shape.map(usize::from) else { continue };
            *link = Link::new(row, starts[number]);
            row += self.forest.shapes[number].symbols();
        }
        row
    }

    /// Links to the certain contexts. Where two runs join, both get a copy of the rest.
    fn lay_runs(&mut self) {
        let (forest, mut run) = (self.forest, Vec::with_capacity(TEXT));
        let mut labels = vec![0; forest.contexts.len()];
        forest.edges.iter().for_each(|edge| labels[edge.next as usize] = edge.byte);
        for head in forest.run_heads() {
            run.clear();
            run.extend(forest.run_from(head));
            let end = self.links_to[run[run.len() - 1].1.next as usize];
            self.text.push(labels[head as usize]);
            self.breaks.push(0);
            for (&(context, edge), len) in run.iter().zip((1..=run.len() as u32).rev()) {
                let advance = (len * unit_of(forest.delay)).div_ceil(GRAIN) as usize;
                self.links_to[context as usize] =
                    end.with_text(self.text.len(), len as usize).with(Field::ADVANCE, advance);
                self.text.push(edge.byte);
                self.breaks.push(self.entrance_after(&forest.contexts[context as usize]));
            }
        }
    }

    /// The links and the labels, of which there are `len`.
    fn lay_rows(&mut self, len: usize) -> (Vec<Link>, Vec<u8>) {
        let (mut links, mut labels) = (Vec::with_capacity(len), Vec::with_capacity(len + TEXT));
        links.extend(self.entrances.iter().map(|&context| self.links_to[context as usize]));
        labels.resize(links.len(), 0);
        // A label with no run after it is a text by itself.
        let lone_labels = self.text.len();
        self.text.extend(0..=u8::MAX);
        for context in self.forest.contexts.iter().filter(|context| context.shape.is_some()) {
            for edge in self.forest.edges_of(context) {
                let link = self.links_to[edge.next as usize];
                let text = if link.len() == 0 {
                    lone_labels + usize::from(edge.byte)
                } else {
                    link.text() - 1
                };
                links.push(link.with_text(text, link.len() + 1));
                labels.push(edge.byte);
            }
            let link = self.links_to[context.escape.next() as usize];
            links.push(match context.escape {
                Escape::Fallback(_) => link,
                Escape::Literal(_) => link.after_literal(self.entrance_after(context)),
            });
            labels.push(0);
        }
        (links, labels)
    }
}
