//! Sorts sequences into streams.
//!
//! A parser waits for each match before it can look for the next, so [`Sink::push`] does as little
//! as it can. The symbols are made afterwards, a batch at a time, in loops that vectorise.

use super::kernel::bytes_at;
use super::sequence::{Recent, Sequence, offset_code, offset_value, read_offset, token};
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{Reader, peek_bits, put_varint};

/// A run of literals up to this long is copied as one vector.
const SHORT_RUN: usize = 32;
/// Enough sequences to keep the vector loops busy, and few enough to stay in the first-level cache.
const BATCH: usize = 128;

/// The memory behind a [`Sink`].
#[derive(Debug, Default)]
pub struct Buffers {
    literals: Scratch,
    batch: Option<Box<[[u32; BATCH]; 3]>>,
    symbols: Symbols,
}

impl Buffers {
    /// A sink for the section that is `window[start..]`.
    pub fn sink(&mut self, cpu: Cpu, window: &[u8], start: usize) -> Sink<'_> {
        let Symbols { long_literals, long_matches, tokens, offsets, raw_bits, .. } =
            &mut self.symbols;
        [long_literals, long_matches, tokens, offsets, raw_bits].into_iter().for_each(Vec::clear);
        self.symbols.bits_in_last_byte = 0;
        Sink {
            anchor: start,
            recent: Recent::INITIAL,
            earliest: start,
            literals: self.literals.get(window.len() - start + SHORT_RUN),
            literal_count: 0,
            batch: self.batch.get_or_insert_with(|| Box::new([[0; BATCH]; 3])),
            batched: 0,
            cpu,
            symbols: &mut self.symbols,
        }
    }
}

/// Takes the matches of a section, in order.
#[derive(Debug)]
pub struct Sink<'a> {
    /// Where the last match ended.
    pub anchor: usize,
    pub recent: Recent,
    earliest: usize,
    literals: &'a mut [u8],
    literal_count: u32,
    /// The literal runs, match lengths and offset values that have no symbols yet.
    batch: &'a mut [[u32; BATCH]; 3],
    batched: usize,
    cpu: Cpu,
    symbols: &'a mut Symbols,
}

impl<'a> Sink<'a> {
    /// Adds the literals up to `at`, and the match there.
    #[inline(always)]
    pub fn push(&mut self, window: &[u8], at: usize, length: usize, offset: usize) {
        let (run, count) = (at - self.anchor, self.literal_count as usize);
        if run <= SHORT_RUN && self.anchor < window.len().saturating_sub(SHORT_RUN - 1) {
            self.literals[count..count + SHORT_RUN]
                .copy_from_slice(bytes_at::<SHORT_RUN>(window, self.anchor));
        } else {
            self.literals[count..count + run].copy_from_slice(&window[self.anchor..at]);
        }
        self.literal_count += run as u32;
        (self.anchor, self.earliest) = (at + length, self.earliest.min(at - offset));

        let place = self.recent.place_of(offset as u32);
        self.recent = self.recent.promoted(place, offset as u32);
        let ([runs, lengths, values], nth) = (&mut *self.batch, self.batched % BATCH);
        (runs[nth], lengths[nth]) = (run as u32, length as u32);
        values[nth] = offset_value(place, offset as u32);
        self.batched += 1;
        if self.batched == BATCH {
            self.settle();
        }
    }

    #[inline(never)]
    fn settle(&mut self) {
        let count = std::mem::take(&mut self.batched);
        run!(self.cpu, || self.symbols.add(self.batch, count));
    }

    /// Roughly how many positions a parser has entered in its tables, to find what is here so far.
    pub fn entries(&self) -> usize {
        self.literal_count as usize + 4 * (self.symbols.tokens.len() + self.batched)
    }

    /// Adds the literals that are left of `window`.
    pub fn finish(mut self, window: &[u8]) -> Streams<'a> {
        self.settle();
        let (count, rest) = (self.literal_count as usize, &window[self.anchor..]);
        let literals = &mut self.literals[..count + rest.len()];
        literals[count..].copy_from_slice(rest);
        let Symbols { long_literals, long_matches, tokens, offsets, raw_bits, .. } = self.symbols;
        let earliest = self.earliest;
        Streams { literals, long_literals, long_matches, tokens, offsets, raw_bits, earliest }
    }
}

/// The streams other than the literals.
#[derive(Debug, Default)]
struct Symbols {
    long_literals: Vec<u8>,
    long_matches: Vec<u8>,
    tokens: Vec<u8>,
    offsets: Vec<u8>,
    raw_bits: Vec<u8>,
    /// How many bits of the last byte of `raw_bits` are in use; 0 if all are.
    bits_in_last_byte: u32,
}

impl Symbols {
    /// Adds the first `count` sequences of a batch, which it uses up as working memory.
    #[inline(always)]
    fn add(&mut self, [runs, lengths, values]: &mut [[u32; BATCH]; 3], count: usize) {
        let (runs, lengths) = (&runs[..count], &lengths[..count]);
        self.tokens.extend(runs.iter().zip(lengths).map(|(&run, &length)| token(run, length)));
        put_excesses(runs, LONG_LITERALS, &mut self.long_literals);
        put_excesses(lengths, MIN_MATCH + LONG_MATCH, &mut self.long_matches);

        let (mut symbols, mut widths) = ([0; BATCH], [0; BATCH]);
        // Whole vectors, filled up with values that have no raw bits.
        let padded = count.next_multiple_of(32).min(BATCH);
        values[count..padded].fill(0);
        for nth in 0..padded {
            (symbols[nth], values[nth], widths[nth]) = offset_code(values[nth]);
        }
        self.offsets.extend_from_slice(&symbols[..count]);

        // An offset has at most 21 raw bits, so two fit behind those that are pending.
        let (mut bytes, mut end) = ([0; 4 * BATCH + 8], 0);
        let mut len = self.bits_in_last_byte;
        let mut bits = self.raw_bits.pop_if(|_| len > 0).map_or(0, u64::from);
        let pairs = values.as_chunks().0.iter().zip(widths.as_chunks().0);
        for (&[a, b], &[a_len, b_len]) in pairs.take(count.div_ceil(2)) {
            bits |= (u64::from(a) | u64::from(b) << a_len) << len;
            len += a_len + b_len;
            bytes[end % (4 * BATCH)..][..8].copy_from_slice(&bits.to_le_bytes());
            (end, bits, len) = (end + len as usize / 8, bits >> (len & !7), len & 7);
        }
        bytes[end] = bits as u8;
        self.raw_bits.extend_from_slice(&bytes[..end + usize::from(len > 0)]);
        self.bits_in_last_byte = len;
    }
}

/// Appends `value - least` as a varint, for each of `values` that is not below `least`. Which those
/// are, and whether they take one byte or two, is too erratic to branch on.
#[inline(always)]
fn put_excesses(values: &[u32], least: usize, out: &mut Vec<u8>) {
    let (mut excesses, mut count) = ([0; BATCH], 0);
    for &value in values {
        excesses[count % BATCH] = value.wrapping_sub(least as u32);
        count += usize::from(value >= least as u32);
    }
    let excesses = &excesses[..count];
    if excesses.iter().fold(0, |any, excess| any | excess) >= 1 << 14 {
        return excesses.iter().for_each(|&excess| put_varint(out, excess.into()));
    }
    let (mut bytes, mut end) = ([0; 2 * BATCH + 1], 0);
    for &excess in excesses {
        let has_two = excess >= 0x80;
        let pair = [excess as u8 | u8::from(has_two) << 7, (excess >> 7) as u8];
        bytes[end % (2 * BATCH)..][..2].copy_from_slice(&pair);
        end += 1 + usize::from(has_two);
    }
    out.extend_from_slice(&bytes[..end]);
}

/// A parsed section.
#[derive(Clone, Copy, Debug)]
pub struct Streams<'a> {
    pub literals: &'a [u8],
    pub long_literals: &'a [u8],
    pub long_matches: &'a [u8],
    pub tokens: &'a [u8],
    pub offsets: &'a [u8],
    pub raw_bits: &'a [u8],
    /// The first position in the window that the section needs: at most its own start.
    pub earliest: usize,
}

impl Streams<'_> {
    /// Appends the body of a section.
    pub fn write(&self, entropy: &mut entropy::Encoder, out: &mut Vec<u8>) {
        let streams =
            [self.literals, self.long_literals, self.long_matches, self.tokens, self.offsets];
        streams[..4].iter().for_each(|stream| put_varint(out, stream.len() as u64));
        streams.iter().for_each(|stream| entropy.encode(stream, out));
        out.extend_from_slice(self.raw_bits);
    }

    /// The sequences that went in.
    pub fn sequences(&self) -> impl Iterator<Item = Sequence> {
        let [mut runs, mut lengths] = [self.long_literals, self.long_matches].map(Reader::new);
        let (mut position, mut recent) = (0, Recent::INITIAL);
        let whole = |field: u8, long: usize, excesses: &mut Reader| match usize::from(field) == long
        {
            true => u32::from(field) + excesses.varint("excess").unwrap_or(0) as u32,
            false => u32::from(field),
        };
        self.tokens.iter().zip(self.offsets).map(move |(&token, &symbol)| {
            let bits = peek_bits(self.raw_bits, position) as u32;
            let (offset, taken) = read_offset(symbol, bits, &mut recent);
            position += taken;
            let literals = whole(token % 8, LONG_LITERALS, &mut runs);
            let length = whole(token / 8, LONG_MATCH, &mut lengths) + MIN_MATCH as u32;
            Sequence { literals, length, offset }
        })
    }
}
