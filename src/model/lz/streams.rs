//! Sorts sequences into streams as a parser finds them, while it waits for its tables anyway.

use super::sequence::{Recent, Sequence, offset_code, read_offset, token};
use super::{LONG_LITERALS, LONG_MATCH, MIN_MATCH};
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{BitReader, Reader, put_varint};

/// The longest piece that is written past the end of a stream.
const PIECE: usize = 32;

/// The memory behind a [`Sink`].
#[derive(Debug, Default)]
pub struct Buffers([Scratch; 6]);

impl Buffers {
    /// A sink for the section that is `window[start..]`.
    pub fn sink(&mut self, window: &[u8], start: usize) -> Sink<'_> {
        let len = window.len() - start;
        let most = len / MIN_MATCH;
        let mut sizes =
            [len, len / LONG_LITERALS, len / LONG_MATCH, most, most, 3 * most].into_iter();
        let [literals, long_literals, long_matches, tokens, offsets, raw_bits] = self
            .0
            .each_mut()
            .map(|buffer| Stream { bytes: buffer.get(sizes.next().unwrap_or(0) + PIECE), len: 0 });
        Sink {
            anchor: start,
            recent: Recent::INITIAL,
            earliest: start,
            literals,
            long_literals,
            long_matches,
            tokens,
            offsets,
            raw_bits,
            pending: (0, 0),
        }
    }
}

/// A stream with room for all that a section can put in it.
#[derive(Debug)]
struct Stream<'a> {
    bytes: &'a mut [u8],
    len: u32,
}

impl<'a> Stream<'a> {
    /// Appends the first `used` bytes of `piece`, by copying them all.
    #[inline(always)]
    fn put<const N: usize>(&mut self, piece: [u8; N], used: usize) {
        self.bytes[self.len as usize..self.len as usize + N].copy_from_slice(&piece);
        self.len += used as u32;
    }

    #[inline(always)]
    fn extend(&mut self, bytes: &[u8]) {
        self.bytes[self.len as usize..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len() as u32;
    }

    /// Appends `value - least` as a varint, unless `value` is below `least`. Up to two bytes take
    /// no branch.
    #[inline(always)]
    fn put_excess(&mut self, mut value: usize, least: usize) {
        while value >= least + (1 << 14) {
            self.put([(value - least) as u8 | 0x80], 1);
            value = least + ((value - least) >> 7);
        }
        let (excess, has_two) = (value.wrapping_sub(least), value >= least + 0x80);
        let bytes = [excess as u8 | u8::from(has_two) << 7, (excess >> 7) as u8];
        self.put(bytes, usize::from(value >= least) + usize::from(has_two));
    }

    fn finish(self) -> &'a [u8] {
        &self.bytes[..self.len as usize]
    }
}

/// Takes the matches of a section, in order.
#[derive(Debug)]
pub struct Sink<'a> {
    /// Where the last match ended.
    pub anchor: usize,
    pub recent: Recent,
    earliest: usize,
    literals: Stream<'a>,
    long_literals: Stream<'a>,
    long_matches: Stream<'a>,
    tokens: Stream<'a>,
    offsets: Stream<'a>,
    raw_bits: Stream<'a>,
    /// The raw bits that do not fill a byte yet, and their number.
    pending: (u32, u32),
}

impl<'a> Sink<'a> {
    /// Adds the literals up to `at`, and the match there.
    #[inline(always)]
    pub fn push(&mut self, window: &[u8], at: usize, length: usize, offset: usize) {
        let run = at - self.anchor;
        match window[self.anchor..].first_chunk::<PIECE>() {
            Some(&piece) if run <= PIECE => self.literals.put(piece, run),
            _ => self.literals.extend(&window[self.anchor..at]),
        }
        self.tokens.put([token(run, length)], 1);
        self.long_literals.put_excess(run, LONG_LITERALS);
        self.long_matches.put_excess(length, MIN_MATCH + LONG_MATCH);
        (self.anchor, self.earliest) = (at + length, self.earliest.min(at - offset));

        let place = self.recent.place_of(offset as u32);
        let (symbol, raw, raw_len) = offset_code(place, offset as u32);
        self.recent = self.recent.promoted(place, offset as u32);
        self.offsets.put([symbol], 1);
        let (bits, len) = (self.pending.0 | raw << self.pending.1, self.pending.1 + raw_len);
        self.raw_bits.put(bits.to_le_bytes(), len as usize / 8);
        self.pending = (bits >> (len & !7), len & 7);
    }

    /// Adds the literals that are left of `window`.
    pub fn finish(mut self, window: &[u8]) -> Streams<'a> {
        self.literals.extend(&window[self.anchor..]);
        self.raw_bits.put([self.pending.0 as u8], usize::from(self.pending.1 > 0));
        Streams {
            literals: self.literals.finish(),
            long_literals: self.long_literals.finish(),
            long_matches: self.long_matches.finish(),
            tokens: self.tokens.finish(),
            offsets: self.offsets.finish(),
            raw_bits: self.raw_bits.finish(),
            earliest: self.earliest,
        }
    }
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
        let (mut bits, mut recent) = (BitReader::new(self.raw_bits), Recent::INITIAL);
        let whole = |field: u8, long: usize, excesses: &mut Reader| match usize::from(field) == long
        {
            true => u32::from(field) + excesses.varint("excess").unwrap_or(0) as u32,
            false => u32::from(field),
        };
        self.tokens.iter().zip(self.offsets).map(move |(&token, &symbol)| Sequence {
            literals: whole(token % 8, LONG_LITERALS, &mut runs),
            length: whole(token / 8, LONG_MATCH, &mut lengths) + MIN_MATCH as u32,
            offset: read_offset(symbol, &mut bits, &mut recent),
        })
    }
}
