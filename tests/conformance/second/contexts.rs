//! `spec/contexts.md`: context forests, their messages and their block payloads.

use std::collections::BTreeMap;

use super::conventions::{Input, unzigzag};
use super::streams::stream;
use super::{Features, Result, require};

#[derive(Clone)]
struct Shape {
    ranks: usize,
    slot_bits: usize,
    escape_place: usize,
    /// For each margin that has a tree, each piece's first slot and width.
    trees: BTreeMap<usize, Vec<(usize, usize)>>,
}

#[derive(Clone, Default)]
struct Context {
    shape: Option<usize>,
    edges: Vec<(u8, usize)>,
    escape: usize,
    is_literal: bool,
}

#[derive(Clone)]
pub struct Forest {
    delay: usize,
    shapes: Vec<Shape>,
    contexts: Vec<Context>,
    start: usize,
}

/// Coded bits, and the mode in which they are read.
struct Bits<'a> {
    bytes: &'a [u8],
    at: usize,
    margin: usize,
    flip: bool,
}

impl Bits<'_> {
    fn look(&self, count: usize) -> usize {
        let bit = |at: usize| self.bytes.get(at / 8).is_some_and(|byte| byte << (at % 8) >= 0x80);
        (0..count).fold(0, |value, i| 2 * value + usize::from(bit(self.at + i) != self.flip))
    }

    fn read(&mut self, count: usize) -> Result<usize> {
        let value = self.look(count);
        self.at += count;
        require(self.at <= 8 * self.bytes.len(), "message past the end")?;
        Ok(value)
    }

    fn close(&mut self) -> Result<()> {
        require(std::mem::take(&mut self.margin) == 0 || self.read(1)? == 0, "mode not closed")
    }
}

/// The symbols of a list of `items`.
fn list(input: &mut Input, items: usize, longest: usize, met: &mut Features) -> Result<Vec<u8>> {
    let size = input.within(items, items * longest, "list size")?;
    stream(input, size, met)
}

fn varints(input: &mut Input, items: usize, met: &mut Features) -> Result<Vec<u64>> {
    let symbols = list(input, items, 3, met)?;
    let mut symbols = Input(&symbols);
    let numbers = (0..items).map(|_| symbols.varint()).collect::<Result<_>>()?;
    require(symbols.0.is_empty(), "list not used exactly")?;
    Ok(numbers)
}

impl Forest {
    /// A stored forest of at most `most` contexts, edges and slots.
    pub fn read(input: &mut Input, most: usize, met: &mut Features) -> Result<Self> {
        let delay = usize::from(input.byte()?);
        require((1..=6).contains(&delay), "delay")?;
        met.note(format!("context delay {delay}"));
        let mut forest = Self { delay, shapes: Vec::new(), contexts: Vec::new(), start: 0 };
        for _ in 0..input.byte()? {
            let [ranks, slot_bits, escape_place] =
                [input.byte()?, input.byte()?, input.byte()?].map(usize::from);
            require((6..=10).contains(&slot_bits), "slot bits")?;
            require(escape_place <= ranks, "escape place")?;
            met.note(format!("slot bits {slot_bits}"));
            met.note_if(ranks == 0, "shape without ranks");
            met.note_if(ranks > 32, "shape with many ranks");
            forest.shapes.push(Shape { ranks, slot_bits, escape_place, trees: BTreeMap::new() });
        }
        require(!forest.shapes.is_empty(), "shape count")?;
        let slots: usize = forest.shapes.iter().map(|shape| 1 << shape.slot_bits).sum();
        require(slots <= most.min(32_768), "slot count")?;
        let count = input.within(1, most.min(262_144), "context count")?;
        forest.start = input.within(0, count - 1, "start context")?;
        forest.read_trees(input, met)?;
        forest.read_contexts(input, count, most, met)?;
        forest.validate(met)?;
        Ok(forest)
    }

    fn unit(&self) -> usize {
        1 << (6 - self.delay)
    }

    fn grain(&self) -> usize {
        self.unit().max(4)
    }

    fn read_trees(&mut self, input: &mut Input, met: &mut Features) -> Result<()> {
        let grain = self.grain();
        let pieces = self.shapes.iter().map(|shape| (shape.ranks + 1) * 32 / grain).sum();
        let mut widths = varints(input, pieces, met)?.into_iter();
        for shape in &mut self.shapes {
            for margin in (0..32).step_by(grain) {
                let (mut pieces, mut x) = (Vec::new(), 0);
                for w in widths.by_ref().take(shape.ranks + 1) {
                    require((1..=1024).contains(&w), "width")?;
                    let (w, room) = (w as usize, (w as usize).next_power_of_two());
                    require(x % room == 0 || (x + w) % room == 0, "piece is two sided")?;
                    require(64 * w % (room * grain) == 0, "piece is too fine")?;
                    pieces.push((x, w));
                    x += w;
                }
                require(x == ((64 - margin) << shape.slot_bits) / 64, "slots not filled")?;
                pieces.sort_by_key(|&(_, w)| std::cmp::Reverse(w));
                shape.trees.insert(margin, pieces);
            }
        }
        Ok(())
    }

    fn read_contexts(
        &mut self,
        input: &mut Input,
        count: usize,
        most: usize,
        met: &mut Features,
    ) -> Result<()> {
        let mut edge_counts = Vec::new();
        for kind in list(input, count, 1, met)? {
            require(usize::from(kind) <= self.shapes.len(), "context kind")?;
            let shape = usize::from(kind).checked_sub(1);
            edge_counts.push(shape.map_or(1, |shape| self.shapes[shape].ranks));
            self.contexts.push(Context { shape, ..Context::default() });
        }
        let edges: usize = edge_counts.iter().sum();
        require(edges <= most.min(393_216), "edge count")?;

        let step = |last: &mut usize, step: u64| {
            let next =
                isize::try_from(unzigzag(step)).ok().and_then(|it| last.checked_add_signed(it));
            *last = next.filter(|&next| next < count).ok_or("step out of range")?;
            Ok(*last)
        };
        let mut last = 0;
        for (context, number) in self.contexts.iter_mut().zip(varints(input, count, met)?) {
            (context.escape, context.is_literal) = (step(&mut last, number / 2)?, number % 2 == 1);
        }
        let mut stored = list(input, edges, 1, met)?.into_iter().zip(varints(input, edges, met)?);
        let mut last = [0; 256];
        for (context, edges) in self.contexts.iter_mut().zip(edge_counts) {
            for (byte, number) in stored.by_ref().take(edges) {
                context.edges.push((byte, step(&mut last[usize::from(byte)], number)?));
            }
        }
        Ok(())
    }

    fn validate(&self, met: &mut Features) -> Result<()> {
        let contexts = &self.contexts;
        let is_certain = |number: usize| contexts[number].shape.is_none();
        let branching = (0..contexts.len()).filter(|&number| !is_certain(number)).count();
        require(branching <= 65_536, "branching count")?;
        require(!is_certain(self.start), "certain start")?;

        let (mut bytes_before, mut follows) = (BTreeMap::new(), vec![false; contexts.len()]);
        for (number, context) in contexts.iter().enumerate() {
            require(!is_certain(context.escape), "escape to a certain context")?;
            require(!(is_certain(number) && context.is_literal), "literal of a certain context")?;
            let fallback = &contexts[context.escape];
            let ends =
                context.is_literal || fallback.is_literal || contexts[fallback.escape].is_literal;
            require(is_certain(number) || ends, "too many fallbacks")?;
            for (rank, &(byte, next)) in context.edges.iter().enumerate() {
                require(context.edges[..rank].iter().all(|edge| edge.0 != byte), "byte twice")?;
                let is_same =
                    !is_certain(next) || *bytes_before.entry(next).or_insert(byte) == byte;
                require(is_same, "two bytes before a certain context")?;
                follows[next] |= is_certain(number);
            }
        }

        let (mut is_in_run, mut all) = (vec![false; contexts.len()], 0);
        for mut number in (0..contexts.len()).filter(|&number| !follows[number]) {
            let mut length = 0;
            while is_certain(number) {
                met.note_if(is_in_run[number], "runs that join");
                (is_in_run[number], length) = (true, length + 1);
                require(length <= (32 / self.unit()).min(31), "run too long")?;
                number = contexts[number].edges[0].1;
            }
            met.note_if(length == 31, "longest run");
            all += length;
        }
        require(
            (0..contexts.len()).all(|it| is_in_run[it] == is_certain(it)),
            "context in no run",
        )?;
        require(all <= 524_288, "all runs too long")
    }

    /// Decodes in one context. Gives a byte and the next context, or nothing for an escape.
    fn step(
        &self,
        context: &Context,
        bits: &mut Bits,
        met: &mut Features,
    ) -> Result<Option<(u8, usize)>> {
        let Some(shape) = context.shape.map(|shape| &self.shapes[shape]) else {
            let c = bits.look(6);
            require(c < 64 - bits.margin, "cell outside the mode")?;
            if c >= 64 - bits.margin - self.unit() {
                met.note("broken run");
                (_, bits.margin) = (bits.read(self.delay)?, 0);
                return Ok(None);
            }
            bits.margin += self.unit();
            if bits.margin == 32 {
                met.note("run that spends a bit");
                bits.close()?;
            }
            return Ok(Some(context.edges[0]));
        };
        bits.margin = bits.margin.next_multiple_of(self.grain());
        if bits.margin == 32 {
            met.note("margin rounded to a half");
            bits.close()?;
        }
        let (pieces, slot) = (&shape.trees[&bits.margin], bits.look(shape.slot_bits));
        let place = pieces.iter().position(|&(x, w)| (x..x + w).contains(&slot));
        let place = place.ok_or("slot outside the mode")?;
        let (x, w) = pieces[place];
        let room = w.next_power_of_two();
        bits.read(shape.slot_bits - room.ilog2() as usize)?;
        bits.margin = 64 - 64 * w / room;
        bits.flip ^= x % room != 0;
        met.note_if(bits.flip, "flip");
        let rank = place - usize::from(place > shape.escape_place);
        Ok((place != shape.escape_place).then(|| context.edges[rank]))
    }

    /// The `count` bytes of a message, and the bits that it takes.
    pub fn message(
        &self,
        bytes: &[u8],
        count: usize,
        met: &mut Features,
    ) -> Result<(Vec<u8>, usize)> {
        let bits = &mut Bits { bytes, at: 0, margin: 0, flip: false };
        let (mut content, mut number, mut escapes) = (Vec::new(), self.start, 0);
        while content.len() < count {
            let context = &self.contexts[number];
            let mut found = self.step(context, bits, met)?;
            if found.is_none() && context.is_literal {
                met.note(format!("literal after {escapes} fallbacks"));
                bits.close()?;
                found = Some((bits.read(8)? as u8, context.escape));
            }
            content.extend(found.map(|(byte, _)| byte));
            (number, escapes) = found.map_or((context.escape, escapes + 1), |(_, next)| (next, 0));
        }
        bits.close()?;
        Ok((content, bits.at))
    }

    /// The `n` bytes of content of a block payload.
    pub fn payload(&self, input: &mut Input, n: usize, met: &mut Features) -> Result<Vec<u8>> {
        let lanes = if n < 16_384 { 1 } else { 16 };
        met.note(format!("context lanes {lanes}"));
        let sizes = (0..lanes).map(|_| input.within(0, usize::MAX, "field past the end"));
        let mut content = Vec::new();
        for size in sizes.collect::<Result<Vec<_>>>()? {
            let lane = input.take(size)?;
            let (bytes, end) = self.message(lane, n.div_ceil(lanes).min(n - content.len()), met)?;
            require(end.div_ceil(8) == size, "bytes after a message")?;
            require(end % 8 == 0 || lane[size - 1] << (end % 8) == 0, "message padding")?;
            content.extend(bytes);
        }
        Ok(content)
    }
}
