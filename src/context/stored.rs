//! A context forest as five entropy-coded streams, in codebook files and in blocks alike.
//!
//! Training numbers the contexts by their bytes read backwards. In that order the links for one
//! byte value mostly stay or step by one, as in the Burrows-Wheeler transform, so each is stored
//! as the difference from the last.

use alloc::{vec, vec::Vec};

use super::ContextForest;
use super::forest::{Context, Edge, Escape, MAX_CONTEXTS, MAX_EDGES, MAX_SHAPES, MAX_SLOTS};
use super::shape::{self, MAX_RANKS, SLOT_BITS, Shape};
use crate::entropy;
use crate::forest::MAX_DELAY;
use crate::wire::{Damage, Reader, check_range, check_size, unzigzag};
#[cfg(feature = "std")]
use crate::wire::{put_varint, zigzag};

/// The longest spelling of a width, a link or an escape.
const MAX_NUMBER_BYTES: usize = 3;

impl ContextForest {
    /// Appends the stored form to `out`.
    #[cfg(feature = "std")]
    pub fn write(&self, entropy: &mut entropy::Encoder, out: &mut Vec<u8>) {
        out.extend([self.delay as u8, self.shapes.len() as u8]);
        let mut widths = Vec::new();
        for shape in &self.shapes {
            out.extend([shape.ranks as u8, shape.slot_bits as u8, shape.escape_place as u8]);
            shape.widths.iter().for_each(|&width| put_varint(&mut widths, width.into()));
        }
        put_varint(out, self.contexts.len() as u64);
        put_varint(out, self.start.into());

        let step = |last: &mut u32, next: u32| {
            zigzag(i64::from(next) - i64::from(core::mem::replace(last, next)))
        };
        let (mut escapes, mut last_escape) = (Vec::new(), 0);
        for context in &self.contexts {
            let next = context.escape.next();
            let is_literal = matches!(context.escape, Escape::Literal(_));
            put_varint(&mut escapes, step(&mut last_escape, next) << 1 | u64::from(is_literal));
        }
        let (mut links, mut last_links) = (Vec::new(), [0; 256]);
        for edge in &self.edges {
            put_varint(&mut links, step(&mut last_links[usize::from(edge.byte)], edge.next));
        }
        let kinds = self.contexts.iter().map(|context| context.shape.map_or(0, |shape| shape + 1));
        let bytes = self.edges.iter().map(|edge| edge.byte);
        for stream in [widths, kinds.collect(), escapes, bytes.collect(), links] {
            put_varint(out, stream.len() as u64);
            entropy.encode(&stream, out);
        }
    }

    /// Takes a stored forest off the front of `input`, and validates it. It may have at most
    /// `max_parts` contexts, as many edges, and as many slots.
    pub fn read(
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        max_parts: usize,
    ) -> Result<Self, Damage> {
        let delay = check_range("delay", input.byte("delay")?.into(), 1..=MAX_DELAY as usize)?;
        let delay = delay as u32;
        let count = check_range("shape count", input.byte("shape count")?.into(), 1..=MAX_SHAPES)?;
        let mut shapes =
            (0..count).map(|_| read_shape(input, delay)).collect::<Result<Vec<_>, _>>()?;
        check_range("slot count", shape::slots(&shapes) as u64, 1..=MAX_SLOTS.min(max_parts))?;
        let count = input.varint_in("context count", 1..=MAX_CONTEXTS.min(max_parts))?;
        let start = input.varint_in("start context", 0..=count - 1)? as u32;

        let mut stream = |field, items: usize, longest_item: usize| {
            let mut bytes = vec![0; input.varint_in(field, items..=items * longest_item)?];
            entropy.decode(input, &mut bytes).map(|()| bytes)
        };
        let pieces = shapes.iter().map(|shape| shape.widths.len()).sum();
        let widths = stream("size of the widths", pieces, MAX_NUMBER_BYTES)?;
        read_numbers(
            "width",
            &widths,
            shapes.iter_mut().flat_map(|it| &mut it.widths),
            |to, width| {
                *to = check_range("width", width, 1..=1 << SLOT_BITS.end())? as u16;
                Ok(())
            },
        )?;

        let (mut contexts, mut edges) = (Vec::with_capacity(count), 0);
        for kind in stream("size of the kinds", count, 1)? {
            check_range("kind of context", kind.into(), 0..=shapes.len())?;
            let shape = kind.checked_sub(1);
            contexts.push(Context { shape, edges: edges as u32, escape: Escape::Literal(0) });
            edges += shape.map_or(1, |shape| shapes[usize::from(shape)].ranks);
        }
        check_range("edge count", edges as u64, 0..=MAX_EDGES.min(max_parts))?;

        let step = |field, last: &mut u32, step: u64| {
            let next = i64::from(*last).wrapping_add(unzigzag(step));
            *last = check_range(field, next as u64, 0..=count - 1)? as u32;
            Ok(*last)
        };
        let (escapes, mut last) = (stream("size of the escapes", count, MAX_NUMBER_BYTES)?, 0);
        read_numbers("escape", &escapes, contexts.iter_mut(), |context, number| {
            let next = step("escape", &mut last, number >> 1)?;
            context.escape =
                if number & 1 == 1 { Escape::Literal(next) } else { Escape::Fallback(next) };
            Ok(())
        })?;

        let bytes = stream("size of the bytes", edges, 1)?;
        let (links, mut last) = (stream("size of the links", edges, MAX_NUMBER_BYTES)?, [0; 256]);
        let mut edges = Vec::with_capacity(edges);
        read_numbers("link", &links, bytes.into_iter(), |byte, number| {
            edges.push(Edge { byte, next: step("link", &mut last[usize::from(byte)], number)? });
            Ok(())
        })?;

        let forest = Self { delay, shapes, contexts, edges, start };
        forest.validate().map(|()| forest)
    }
}

/// A shape whose widths are still to be filled in.
fn read_shape(input: &mut Reader, delay: u32) -> Result<Shape, Damage> {
    let mut field = |name, range| check_range(name, input.byte(name)?.into(), range);
    let ranks = field("rank count", 0..=MAX_RANKS)?;
    let slot_bits =
        field("slot bits", *SLOT_BITS.start() as usize..=*SLOT_BITS.end() as usize)? as u32;
    let escape_place = field("escape place", 0..=ranks)?;
    let widths = vec![0; shape::modes(slot_bits, delay).count() * (ranks + 1)];
    Ok(Shape { ranks, slot_bits, escape_place, widths })
}

/// Hands each item its varint. Together they must be all of `stream`.
fn read_numbers<T>(
    field: &'static str,
    stream: &[u8],
    mut items: impl Iterator<Item = T>,
    mut take: impl FnMut(T, u64) -> Result<(), Damage>,
) -> Result<(), Damage> {
    let mut numbers = Reader::new(stream);
    items.try_for_each(|item| take(item, numbers.varint(field)?))?;
    check_size("size of a stream", stream.len(), stream.len() - numbers.rest().len())
}
