//! Reads a section's streams, and carries out its sequences.

use std::hint::select_unpredictable as select;

use super::kernel::{copy_quickly, quad_at};
use super::sequence::{OFFSET_SYMBOLS, Recent, Sequence, read_offset};
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH, RECENT, brief};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_size};

/// Sequences are unpacked this many at a time, so that they stay in the first-level cache.
const BATCH: usize = 512;
/// Bytes after the literals, of any value, which let the last of them be copied in whole vectors too.
const PADDING: usize = 64;

/// Decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    literals: Scratch,
    symbols: Scratch,
    excesses: [Scratch<u32>; 2],
    sequences: Vec<Sequence>,
}

impl Decoder {
    /// Fills `window[start..]` from the body of a section, whose matches may reach all before it.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let len = window.len() - start;
        let literal_count = input.varint_in("literal count", 0..=len)?;
        let long_literals = input.varint_in("long literal size", 0..=len / LONG_LITERALS)?;
        let long_matches = input.varint_in("long match size", 0..=len / LONG_MATCH)?;
        let count = input.varint_in("sequence count", 0..=(len - literal_count) / MIN_MATCH)?;

        let literals = self.literals.get(literal_count + PADDING);
        entropy.decode(input, &mut literals[..literal_count])?;
        let sizes = [long_literals, long_matches, count, count];
        let mut buffer = self.symbols.get(sizes.iter().sum());
        let mut streams = sizes.map(|size| buffer.split_off_mut(..size).unwrap_or_default());
        streams.iter_mut().try_for_each(|stream| entropy.decode(input, stream))?;
        let [long_literals, long_matches, tokens, symbols] = streams;
        check_offset_symbols(symbols)?;

        let [runs, lengths] = &mut self.excesses;
        let mut runs = Excesses::read("long literal count", long_literals, len, runs)?;
        let mut lengths = Excesses::read("long match length", long_matches, len, lengths)?;
        let mut offsets = Offsets { bytes: input.rest(), position: 0, recent: Recent::INITIAL };
        let mut output = Output { window, start, at: start, literals };
        self.sequences.resize(BATCH.min(count), Sequence::default());
        for (tokens, symbols) in tokens.chunks(BATCH).zip(symbols.chunks(BATCH)) {
            let sequences = &mut self.sequences[..tokens.len()];
            read_lengths(cpu, tokens, &mut runs, &mut lengths, sequences)?;
            offsets.read(cpu, symbols, sequences);
            output.copy(cpu, sequences)?;
        }
        input.bytes("offset bits", offsets.position.div_ceil(8))?;
        output.finish()?;
        check_size("long literal size", sizes[0], runs.bytes_used())?;
        check_size("long match size", sizes[1], lengths.bytes_used())
    }

    /// The same for a section in the brief form.
    pub fn decode_brief(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        window: &mut [u8],
        start: usize,
    ) -> Result<(), Damage> {
        let count = brief::read_sequences(input, window.len() - start, &mut self.sequences)?;
        let literals = self.literals.get(count + PADDING);
        brief::read_literals(input, entropy, &mut literals[..count])?;
        let mut output = Output { window, start, at: start, literals };
        output.copy(cpu, &self.sequences)?;
        output.finish()
    }
}

fn check_offset_symbols(symbols: &[u8]) -> Result<(), Damage> {
    let is_unknown = |symbol: u8| (RECENT as u8..8).contains(&symbol) | (symbol >= OFFSET_SYMBOLS);
    // A fold vectorises, where a search does not.
    if symbols.iter().fold(false, |any, &symbol| any | is_unknown(symbol)) {
        let tag = symbols.iter().copied().find(|&symbol| is_unknown(symbol)).unwrap_or(0);
        return Err(Damage::UnknownTag { field: "offset symbol", tag });
    }
    Ok(())
}

/// What long lengths have beyond their tokens. They are read ahead, so that taking one needs no branch.
struct Excesses<'a> {
    field: &'static str,
    varints: &'a [u8],
    /// The values, and then as many of any value as a batch can take.
    values: &'a [u32],
    count: usize,
    taken: usize,
}

impl<'a> Excesses<'a> {
    fn read(
        field: &'static str,
        varints: &'a [u8],
        most: usize,
        buffer: &'a mut Scratch<u32>,
    ) -> Result<Self, Damage> {
        let (values, mut at, mut count) = (buffer.get(varints.len() + BATCH), 0, 0);
        while at < varints.len() {
            (values[count], at) = match varints[at..] {
                // Nearly all are well-formed and have one byte or two, which take no branch.
                [low, high, ..] if (low < 0x80) | (high.wrapping_sub(1) < 0x7f) => {
                    let high = select(low < 0x80, 0, u32::from(high) << 7);
                    (high | u32::from(low & 0x7f), at + 1 + usize::from(low >> 7))
                }
                _ => {
                    let mut reader = Reader::new(&varints[at..]);
                    (reader.varint_in(field, 0..=most)? as u32, varints.len() - reader.rest().len())
                }
            };
            count += 1;
        }
        Ok(Self { field, varints, values, count, taken: 0 })
    }

    /// The next values.
    #[inline(always)]
    fn batch(&self) -> &'a [u32; BATCH] {
        self.values[self.taken..].first_chunk().expect("a batch of padding follows the values")
    }

    #[inline(always)]
    fn advance(&mut self, taken: usize) -> Result<(), Damage> {
        self.taken += taken;
        if self.taken > self.count { Err(Damage::Overrun { field: self.field }) } else { Ok(()) }
    }

    /// How many bytes the varints that were taken have.
    fn bytes_used(&self) -> usize {
        if self.taken == self.count {
            return self.varints.len();
        }
        self.varints.split_inclusive(|&byte| byte < 0x80).take(self.taken).map(<[u8]>::len).sum()
    }
}

fn read_lengths(
    cpu: Cpu,
    tokens: &[u8],
    runs: &mut Excesses,
    lengths: &mut Excesses,
    sequences: &mut [Sequence],
) -> Result<(), Damage> {
    let values = [runs.batch(), lengths.batch()];
    let taken = run!(cpu, move || {
        let mut taken = [0, 0];
        let mut whole = |kind: usize, field: u8, long: usize| {
            let is_long = usize::from(field) == long;
            let excess = values[kind][taken[kind] % BATCH];
            taken[kind] += usize::from(is_long);
            u32::from(field) + select(is_long, excess, 0)
        };
        for (&token, sequence) in tokens.iter().zip(sequences) {
            sequence.literals = whole(0, token % 8, LONG_LITERALS);
            sequence.length = whole(1, token / 8, LONG_MATCH) + MIN_MATCH as u32;
        }
        taken
    });
    runs.advance(taken[0]).and_then(|()| lengths.advance(taken[1]))
}

/// The raw bits of offsets, read up to bit `position`. Bits past their end are zeros.
struct Offsets<'a> {
    bytes: &'a [u8],
    position: usize,
    recent: Recent,
}

impl Offsets<'_> {
    fn read(&mut self, cpu: Cpu, symbols: &[u8], sequences: &mut [Sequence]) {
        // A copy of all the bytes that the batch can need spares the loop its bounds checks.
        const ROOM: usize = 4 * BATCH;
        let (mut copy, first) = ([0; ROOM + 3], self.position / 8);
        let rest = self.bytes.get(first..).unwrap_or_default();
        let len = rest.len().min(3 * symbols.len() + 1);
        copy[..len].copy_from_slice(&rest[..len]);

        run!(cpu, || {
            let (mut position, mut recent) = (self.position % 8, self.recent);
            for (&symbol, sequence) in symbols.iter().zip(sequences) {
                let bits = quad_at(&copy, position / 8 % ROOM) >> (position % 8);
                let (offset, taken) = read_offset(symbol, bits, &mut recent);
                (sequence.offset, position) = (offset, position + taken);
            }
            (self.position, self.recent) = (8 * first + position, recent);
        });
    }
}

/// A section that is filled up to `at`.
struct Output<'a> {
    window: &'a mut [u8],
    start: usize,
    at: usize,
    /// The literals that are left, and `PADDING`.
    literals: &'a [u8],
}

impl Output<'_> {
    fn copy(&mut self, cpu: Cpu, sequences: &[Sequence]) -> Result<(), Damage> {
        let done =
            run!(cpu, || copy_quickly(sequences, &mut self.literals, self.window, &mut self.at));
        sequences[done..].iter().try_for_each(|&sequence| self.copy_exactly(sequence))
    }

    /// For the last few sequences, and for naming what is wrong with one.
    fn copy_exactly(&mut self, sequence: Sequence) -> Result<(), Damage> {
        let most = (self.literals.len() - PADDING).min(self.window.len() - self.at);
        self.copy_literals(check_range("literal run", sequence.literals.into(), 0..=most)?);
        let offset = check_range("match offset", sequence.offset.into(), 1..=self.at)?;
        let room = self.window.len() - self.at;
        let length = check_range("match length", sequence.length.into(), MIN_MATCH..=room)?;
        // A match that overlaps its source repeats it, so each copy can be twice as long as the last.
        let (source, end) = (self.at - offset, self.at + length);
        while self.at < end {
            let count = (self.at - source).min(end - self.at);
            self.window.copy_within(source..source + count, self.at);
            self.at += count;
        }
        Ok(())
    }

    fn copy_literals(&mut self, run: usize) {
        self.window[self.at..][..run].copy_from_slice(&self.literals[..run]);
        (self.literals, self.at) = (&self.literals[run..], self.at + run);
    }

    fn finish(mut self) -> Result<(), Damage> {
        let (len, run) = (self.window.len() - self.start, self.literals.len() - PADDING);
        check_size("section length", len, self.at - self.start + run)?;
        self.copy_literals(run);
        Ok(())
    }
}
