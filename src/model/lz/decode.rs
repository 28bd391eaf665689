//! Reads a section's streams, and carries out its sequences.

use std::hint::select_unpredictable as select;

use super::sequence::Recent;
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH, RECENT};
use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{BitReader, Damage, Reader, check_range, check_size};

/// A token without long fields has its literals copied as one piece of this size...
const LITERAL_COPY: usize = 8;
/// ...and its match as one of this size.
const MATCH_COPY: usize = 32;

/// Enough for any offset in a block.
const OFFSET_SYMBOLS: u8 = 8 * 23;

/// For each offset symbol, the offset when its raw bits are zero (above), and their number (the low
/// byte).
static OFFSET_CODES: [u64; 256] = {
    let mut codes = [0; 256];
    let mut symbol = 8;
    while symbol < OFFSET_SYMBOLS as usize {
        let raw_len = symbol as u64 / 8 - 1;
        codes[symbol] = ((8 << raw_len) + symbol as u64 % 8 - 7) << 32 | raw_len;
        symbol += 1;
    }
    codes
};

/// Decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    symbols: Scratch,
    offsets: Scratch<u32>,
}

impl Decoder {
    /// Fills `out` from the body of a section.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let literals = input.varint_in("literal count", 0..=out.len())?;
        let long_literals = input.varint_in("long literal size", 0..=out.len() / LONG_LITERALS)?;
        let long_matches = input.varint_in("long match size", 0..=out.len() / LONG_MATCH)?;
        let sequences =
            input.varint_in("sequence count", 0..=(out.len() - literals) / MIN_MATCH)?;

        let sizes = [literals, long_literals, long_matches, sequences, sequences];
        let mut buffer = self.symbols.get(sizes.iter().sum());
        let mut streams = sizes.map(|size| buffer.split_off_mut(..size).unwrap_or_default());
        streams.iter_mut().try_for_each(|stream| entropy.decode(input, stream))?;
        let [literals, long_literals, long_matches, tokens, offset_symbols] = streams;

        let is_unknown =
            |symbol: u8| (RECENT as u8..8).contains(&symbol) | (symbol >= OFFSET_SYMBOLS);
        if offset_symbols.iter().fold(false, |any, &symbol| any | is_unknown(symbol)) {
            let tag =
                offset_symbols.iter().copied().find(|&symbol| is_unknown(symbol)).unwrap_or(0);
            return Err(Damage::UnknownTag { field: "offset symbol", tag });
        }

        let mut copier = Copier {
            literals,
            long_literals: Reader::new(long_literals),
            long_matches: Reader::new(long_matches),
        };
        let (mut bits, mut recent, mut at) = (BitReader::new(input.rest()), Recent::INITIAL, 0);
        // In batches, so that the offsets are still in the first-level cache when they are used.
        for (tokens, symbols) in tokens.chunks(1024).zip(offset_symbols.chunks(1024)) {
            let offsets = self.offsets.get(tokens.len());
            cpu.run(
                #[inline(always)]
                || read_offsets(symbols, &mut bits, &mut recent, offsets),
            );
            at = cpu.run(
                #[inline(always)]
                || copier.run(tokens, offsets, out, at),
            )?;
        }
        input.bytes("offset bits", bits.bytes_used())?;
        check_size("section length", out.len(), at + copier.literals.len())?;
        out[at..].copy_from_slice(copier.literals);
        let unread = |stream: &[u8], reader: Reader| stream.len() - reader.rest().len();
        check_size("long literal size", sizes[1], unread(long_literals, copier.long_literals))?;
        check_size("long match size", sizes[2], unread(long_matches, copier.long_matches))
    }
}

#[inline(always)]
fn read_offsets(symbols: &[u8], reader: &mut BitReader, state: &mut Recent, offsets: &mut [u32]) {
    let (mut bits, mut recent) = (reader.clone(), *state);
    for (&symbol, slot) in symbols.iter().zip(offsets) {
        let (code, place) = (OFFSET_CODES[usize::from(symbol)], usize::from(symbol));
        let new = (code >> 32) as u32 + 8 * bits.take(u32::from(code as u8)) as u32;
        let [a, b, c] = recent.0;
        *slot = select(place == 0, a, select(place == 1, b, select(place < RECENT, c, new)));
        recent = recent.promoted(place, *slot);
    }
    (*reader, *state) = (bits, recent);
}

/// What is left of the streams that sequences draw on.
struct Copier<'a> {
    literals: &'a [u8],
    long_literals: Reader<'a>,
    long_matches: Reader<'a>,
}

impl Copier<'_> {
    /// Carries out sequences from `at` on, and returns where they end.
    #[inline(always)]
    fn run(
        &mut self,
        tokens: &[u8],
        offsets: &[u32],
        out: &mut [u8],
        mut at: usize,
    ) -> Result<usize, Damage> {
        let mut literals = self.literals;
        for (&token, &offset) in tokens.iter().zip(offsets) {
            let (mut run, offset) = (usize::from(token) % 8, offset as usize);
            match (literals.first_chunk::<LITERAL_COPY>(), out.get_mut(at..at + LITERAL_COPY)) {
                (Some(source), Some(target)) if run < LONG_LITERALS => {
                    target.copy_from_slice(source)
                }
                _ => {
                    if run == LONG_LITERALS {
                        run += self.long_literals.varint_in("long literal count", 0..=out.len())?;
                    }
                    copy_literals(literals, run, &mut out[at..])?;
                }
            }
            (literals, at) = (&literals[run..], at + run);

            let mut length = MIN_MATCH + usize::from(token) / 8;
            if length <= offset.min(MATCH_COPY) && offset <= at && at + MATCH_COPY <= out.len() {
                out.copy_within(at - offset..at - offset + MATCH_COPY, at);
            } else {
                if length == MIN_MATCH + LONG_MATCH {
                    length += self.long_matches.varint_in("long match length", 0..=out.len())?;
                }
                copy_match(out, at, offset, length)?;
            }
            at += length;
        }
        self.literals = literals;
        Ok(at)
    }
}

#[inline(always)]
fn copy_literals(literals: &[u8], run: usize, out: &mut [u8]) -> Result<(), Damage> {
    match (literals.first_chunk::<32>(), out.first_chunk_mut()) {
        (Some(source), Some(target)) if run <= 32 => *target = *source,
        _ => {
            check_range("literal run", run as u64, 0..=literals.len().min(out.len()))?;
            out[..run].copy_from_slice(&literals[..run]);
        }
    }
    Ok(())
}

#[inline(always)]
fn copy_match(out: &mut [u8], at: usize, offset: usize, length: usize) -> Result<(), Damage> {
    check_range("match offset", offset as u64, 1..=at)?;
    check_range("match length", length as u64, MIN_MATCH..=out.len() - at)?;
    // A match that overlaps its source repeats it, so each copy can be twice as long as the last.
    let (source, end) = (at - offset, at + length);
    let mut done = at;
    if end + MATCH_COPY <= out.len() {
        while done < end && done - source < MATCH_COPY {
            out.copy_within(source..source + MATCH_COPY, done);
            done += done - source;
        }
        if length <= 8 * MATCH_COPY {
            let distance = done - source;
            while done < end {
                out.copy_within(done - distance..done - distance + MATCH_COPY, done);
                done += MATCH_COPY;
            }
        }
    }
    while done < end {
        let count = (done - source).min(end - done);
        out.copy_within(source..source + count, done);
        done += count;
    }
    Ok(())
}
