//! Parses a section as its level asks, and writes the sequences as streams.

use super::chains::{Chains, Search};
use super::optimal::{self, Prices};
use super::sequence::{Recent, Sequence, offset_code, token};
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH, fast, lazy};
use crate::cpu::Cpu;
use crate::entropy;
use crate::model::section::keep_shorter;
use crate::scratch::Scratch;
use crate::wire::{BitWriter, put_varint};

/// The ways to a first parse, from the quickest.
#[derive(Clone, Copy, Debug)]
pub enum Parser {
    /// Greedy, with one hash table of so many bits.
    Single(u32),
    /// Greedy, with a table for short matches and one for long ones.
    Double(u32, u32),
    /// Lazy, over hash chains.
    Lazy(Search),
}

/// Encodes sections, and keeps its tables from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    tables: fast::Tables,
    chains: Chains,
    sequences: Vec<Sequence>,
    streams: Streams,
}

impl Encoder {
    /// Appends the body of a section for `bytes`.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        (parser, refinements): (Parser, &[Search]),
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        let start = out.len();
        self.parse(cpu, bytes, parser);
        self.streams.write(cpu, bytes, &self.sequences, entropy, out);

        let Self { chains, sequences, streams, .. } = self;
        for &search in refinements {
            // Each optimal parse takes its prices from the parse before.
            let [literals, .., tokens, offsets] = streams.fill(cpu, bytes, sequences);
            let prices = Prices::new(literals, tokens, offsets);
            sequences.clear();
            cpu.run(
                #[inline(always)]
                || optimal::parse(bytes, chains, search, &prices, sequences),
            );
            // It knows one price for each symbol and one way to each position, so it can do worse.
            let rival = out.len();
            streams.write(cpu, bytes, sequences, entropy, out);
            keep_shorter(out, start, rival);
        }
    }

    fn parse(&mut self, cpu: Cpu, bytes: &[u8], parser: Parser) {
        let Self { tables, chains, sequences, .. } = self;
        sequences.clear();
        match parser {
            Parser::Single(bits) => {
                tables.reset(bytes.len(), bits, 0);
                cpu.run(
                    #[inline(always)]
                    || tables.parse::<6, false>(bytes, 0, sequences),
                );
            }
            Parser::Double(short_bits, long_bits) => {
                tables.reset(bytes.len(), short_bits, long_bits);
                cpu.run(
                    #[inline(always)]
                    || tables.parse::<5, true>(bytes, 0, sequences),
                );
            }
            Parser::Lazy(search) => cpu.run(
                #[inline(always)]
                || lazy::parse(bytes, chains, search, sequences),
            ),
        }
    }
}

/// The buffers in which sequences are sorted into streams.
#[derive(Debug, Default)]
struct Streams {
    literals: Scratch,
    long_literals: Vec<u8>,
    long_matches: Vec<u8>,
    tokens: Scratch,
    offsets: Scratch,
    raw_bits: Vec<u8>,
}

impl Streams {
    /// Appends the body of a section.
    fn write(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        sequences: &[Sequence],
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) {
        let streams = self.fill(cpu, bytes, sequences);
        for stream in &streams[..4] {
            put_varint(out, stream.len() as u64);
        }
        streams.iter().for_each(|stream| entropy.encode(stream, out));
        out.extend_from_slice(&self.raw_bits);
    }

    /// The symbol streams for `sequences`, in the order in which they are stored.
    fn fill(&mut self, cpu: Cpu, bytes: &[u8], sequences: &[Sequence]) -> [&[u8]; 5] {
        let Self { long_literals, long_matches, raw_bits, .. } = self;
        for stream in [&mut *long_literals, long_matches, raw_bits] {
            stream.clear();
        }
        let literals = self.literals.get(bytes.len() + 16);
        let (tokens, offsets) =
            (self.tokens.get(sequences.len()), self.offsets.get(sequences.len()));

        let (mut at, mut count) = (0, 0);
        for (sequence, slot) in sequences.iter().zip(&mut *tokens) {
            let (run, length) = (sequence.literals as usize, sequence.length as usize);
            *slot = token(run, length);
            match bytes.get(at..at + 16) {
                Some(sixteen) if run <= 16 => literals[count..count + 16].copy_from_slice(sixteen),
                _ => literals[count..count + run].copy_from_slice(&bytes[at..at + run]),
            }
            if let Some(rest) = run.checked_sub(LONG_LITERALS) {
                put_varint(long_literals, rest as u64);
            }
            if let Some(rest) = length.checked_sub(MIN_MATCH + LONG_MATCH) {
                put_varint(long_matches, rest as u64);
            }
            (at, count) = (at + run + length, count + run);
        }
        let literals = &mut literals[..count + bytes.len() - at];
        literals[count..].copy_from_slice(&bytes[at..]);

        cpu.run(
            #[inline(always)]
            || {
                let (mut recent, mut bits) = (Recent::INITIAL, BitWriter::new(raw_bits));
                let mut code = |&Sequence { offset, .. }: &Sequence, slot: &mut u8| {
                    let place = recent.place_of(offset);
                    let (symbol, raw, raw_len) = offset_code(place, offset);
                    (*slot, recent) = (symbol, recent.promoted(place, offset));
                    (u64::from(raw), raw_len)
                };
                let ((pairs, odd), (slots, odd_slot)) =
                    (sequences.as_chunks(), offsets.as_chunks_mut());
                for ([a, b], [x, y]) in pairs.iter().zip(slots) {
                    bits.put_all([code(a, x), code(b, y)]);
                }
                for (sequence, slot) in odd.iter().zip(odd_slot) {
                    bits.put_all([code(sequence, slot)]);
                }
                bits.finish();
            },
        );
        [literals, long_literals, long_matches, tokens, offsets]
    }
}
