//! The kernel that makes symbols of their classes and raw bits.
//!
//! It takes a span of symbols through three steps: where each one's field of raw bits starts, what
//! the field holds, and which member that names. Where vectors have 128 bits, this is most of a
//! decoder's time.

use super::packing::{BATCH, SPAN, nibbles};
use crate::cpu::simd::Simd;
use crate::entropy::classes::{Classes, OPEN};

/// What is known of 64 symbols, as two vectors each.
#[derive(Clone, Copy)]
struct Line<S: Simd> {
    places: [S::Bytes; 2],
    /// Where each field starts, counted from the first of its half. Later, the bits from there on.
    fields: [S::Bytes; 2],
    /// Where each pair of fields ends. The last of each eight has the raw bits of a half.
    ends: [u8; 32],
}

/// Returns the raw bits that it has read too.
#[inline(always)]
pub fn merge_classes<S: Simd, const PER_BYTE: usize>(
    simd: S,
    packed: &[u8],
    raw: &[u8],
    classes: &Classes,
    symbols: &mut [u8],
) -> (usize, usize) {
    let (lens, members) = (simd.table(classes.lens()), Members::new(simd, classes));
    let zeros = [simd.splat(0); 2];
    let mut lines = [Line::<S> { places: zeros, fields: zeros, ends: [0; 32] }; SPAN / 64];
    let (whole, mut done, mut position) = (symbols.len() / BATCH * BATCH, 0, 0);
    for (span, packed) in symbols[..whole].chunks_mut(SPAN).zip(packed.chunks(SPAN / PER_BYTE)) {
        let lines = &mut lines[..span.len() / 64];
        for (packed, lines) in packed.as_chunks().0.iter().zip(lines.chunks_exact_mut(PER_BYTE / 2))
        {
            if PER_BYTE == 2 {
                lines[0].locate::<4>(simd, lens, simd.load(packed));
            } else {
                let [first, second] = nibbles(simd, packed);
                lines[0].locate::<2>(simd, lens, first);
                lines[1].locate::<2>(simd, lens, second);
            }
        }
        let start = position;
        for line in &mut *lines {
            let Some(bytes) = raw.get(position / 8..).and_then(<[u8]>::first_chunk) else {
                return (done, start);
            };
            position = position / 8 * 8 + line.take(simd, bytes, position % 8);
        }
        // Each row of members costs a shuffle for each vector, and a loop over them would cost two.
        match classes.members().len().div_ceil(16) {
            ..=2 => members.spell::<2>(simd, lines, span),
            3..=4 => members.spell::<4>(simd, lines, span),
            5 => members.spell::<5>(simd, lines, span),
            6 => members.spell::<6>(simd, lines, span),
            7..=8 => members.spell::<8>(simd, lines, span),
            9..=10 => members.spell::<10>(simd, lines, span),
            11..=12 => members.spell::<12>(simd, lines, span),
            _ => members.spell::<15>(simd, lines, span),
        }
        done += span.len();
    }
    (done, position)
}

/// More bytes than [`Line::take`] loads, even if each half had 255 raw bits: so it needs no checks.
const REACH: usize = 3 * 32 + 17;

impl<S: Simd> Line<S> {
    /// Takes 32 `pairs` of places, each place of `BITS`. Summing by pairs halves the work.
    #[inline(always)]
    fn locate<const BITS: i32>(&mut self, simd: S, lens: S::Bytes, pairs: S::Bytes) {
        let first = simd.and(pairs, simd.splat((1 << BITS) - 1));
        let second = simd.shift_right::<BITS>(pairs);
        let second_lens = simd.shuffle(lens, second);
        let pair_lens = simd.wrapping_add(simd.shuffle(lens, first), second_lens);
        let ends = simd.running_sums::<8>(pair_lens);
        simd.store(&mut self.ends, ends);
        self.places = simd.interleave(first, second);
        self.fields = simd
            .interleave(simd.wrapping_sub(ends, pair_lens), simd.wrapping_sub(ends, second_lens));
    }

    /// Fetches the fields from bit `position` of `bytes` on, and returns where they end.
    #[inline(always)]
    fn take(&mut self, simd: S, bytes: &[u8; REACH], mut position: usize) -> usize {
        const _: () = assert!(7 + 15 * OPEN < 128, "a shuffle must reach each field of a half");
        static SPLATS: [[u8; 16]; 8] =
            [[0; 16], [1; 16], [2; 16], [3; 16], [4; 16], [5; 16], [6; 16], [7; 16]];
        let from = |at: usize| bytes[at..].first_chunk().unwrap_or(&[0; 16]);
        for at in 0..2 {
            let (first, second) = (position, position + usize::from(self.ends[16 * at + 7]));
            position = second + usize::from(self.ends[16 * at + 15]);
            let skipped = simd.halves(&SPLATS[first % 8], &SPLATS[second % 8]);
            let starts = simd.wrapping_add(self.fields[at], skipped);
            let indices = simd.shift_right::<3>(starts);
            let low = simd.shuffle(simd.halves(from(first / 8), from(second / 8)), indices);
            let high =
                simd.shuffle(simd.halves(from(first / 8 + 1), from(second / 8 + 1)), indices);
            self.fields[at] = simd.funnel(low, high, starts);
        }
        position
    }
}

/// The members of all classes, for shuffles.
struct Members<S: Simd> {
    masks: S::Bytes,
    starts: S::Bytes,
    /// Rows of 16, each XORed with the row before it in its *quarter* of four rows. An index reads
    /// its own row and all before it in that quarter, and so their XOR is its member.
    rows: [[u8; 16]; 16],
}

impl<S: Simd> Members<S> {
    #[inline(always)]
    fn new(simd: S, classes: &Classes) -> Self {
        let (members, mut rows) = (classes.padded_members().as_chunks().0, [[0; 16]; 16]);
        for (at, row) in rows.iter_mut().enumerate() {
            let before = if at % 4 == 0 { [0; 16] } else { members[at - 1] };
            *row = (u128::from_ne_bytes(members[at]) ^ u128::from_ne_bytes(before)).to_ne_bytes();
        }
        Self { masks: simd.table(classes.masks()), starts: simd.table(classes.starts()), rows }
    }

    /// Fills `symbols` from `lines`, if no member lies beyond the first `ROWS`.
    #[inline(always)]
    fn spell<const ROWS: usize>(&self, simd: S, lines: &[Line<S>], symbols: &mut [u8]) {
        for (line, symbols) in lines.iter().zip(symbols.as_chunks_mut::<64>().0) {
            for (at, symbols) in symbols.as_chunks_mut().0.iter_mut().enumerate() {
                let (places, bits) = (line.places[at], line.fields[at]);
                let masks = simd.shuffle(self.masks, places);
                let values = simd.and(bits, masks);
                let indices = simd.wrapping_add(simd.shuffle(self.starts, places), values);
                // Only an open class has eight raw bits, and those are the symbol.
                simd.store(
                    symbols,
                    simd.select(masks, values, self.look_up::<ROWS>(simd, indices)),
                );
            }
        }
    }

    #[inline(always)]
    fn look_up<const ROWS: usize>(&self, simd: S, indices: S::Bytes) -> S::Bytes {
        let mut found = [simd.splat(0); 4];
        let mut left = if ROWS > 4 { simd.and(indices, simd.splat(63)) } else { indices };
        for row in 0..4 {
            for (quarter, found) in found.iter_mut().enumerate() {
                if 4 * quarter + row < ROWS {
                    let table = simd.table(&self.rows[4 * quarter + row]);
                    *found = simd.xor(*found, simd.shuffle(table, left));
                }
            }
            // The indices of this row turn negative, and shuffle in zeros from here on.
            left = simd.wrapping_sub(left, simd.splat(16));
        }
        let is_odd = simd.wrapping_add(indices, indices);
        match ROWS {
            ..=4 => found[0],
            5..=8 => simd.select(is_odd, found[1], found[0]),
            9..=12 => simd.select(indices, found[2], simd.select(is_odd, found[1], found[0])),
            _ => simd.select(
                indices,
                simd.select(is_odd, found[3], found[2]),
                simd.select(is_odd, found[1], found[0]),
            ),
        }
    }
}
