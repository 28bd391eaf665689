//! The kernels that pack two or four places into a byte, and unpack them.

use arrayvec::ArrayVec;

use crate::cpu::simd::Simd;
use crate::entropy::classes::{Classes, Codes, MAX_MEMBERS, OPEN};
use crate::entropy::reshape::RawBits;

/// The symbols that a kernel takes at once.
const BATCH: usize = 128;
/// The symbols that each step of a longer kernel takes before the next has its turn. In one loop,
/// the steps would wait for each other and run out of registers.
const SPAN: usize = 4 * BATCH;
type Batch = [[u8; 32]; BATCH / 32];

#[inline(always)]
pub fn pack<S: Simd, const PER_BYTE: usize>(
    simd: S,
    symbols: &[u8],
    alphabet: &[u8],
    other: u8,
    packed: &mut [u8],
) -> usize {
    let places = Lookup::new(alphabet.iter().copied().zip(0..), other);
    let (batches, _) = symbols.as_chunks().0.as_chunks();
    for (batch, packed) in batches.iter().zip(packed.chunks_exact_mut(BATCH / PER_BYTE)) {
        join::<S, PER_BYTE>(simd, places.of(simd, batch), packed);
    }
    BATCH * batches.len()
}

#[inline(always)]
pub fn unpack<S: Simd, const PER_BYTE: usize>(
    simd: S,
    packed: &[u8],
    alphabet: &[u8; 16],
    symbols: &mut [u8],
) -> usize {
    let speller = Speller::<S, PER_BYTE>::new(simd, alphabet);
    let (batches, _) = symbols.as_chunks_mut().0.as_chunks_mut::<{ BATCH / 32 }>();
    for (batch, packed) in batches.iter_mut().zip(packed.chunks_exact(BATCH / PER_BYTE)) {
        for (bytes, vector) in batch.iter_mut().zip(speller.spell(simd, packed)) {
            simd.store(bytes, vector);
        }
    }
    BATCH * batches.len()
}

#[inline(always)]
pub fn split_classes<'a, S: Simd, const PER_BYTE: usize>(
    simd: S,
    symbols: &[u8],
    classes: &Classes,
    packed: &mut [u8],
    mut raw: RawBits<'a>,
) -> (usize, RawBits<'a>) {
    let Codes { of_bytes, places, firsts } = classes.codes();
    let listed = (0..=u8::MAX).zip(of_bytes).filter(|&(_, code)| code != Codes::OPEN);
    let lookup = Lookup::new(listed, Codes::OPEN);
    let lens = simd.table(&places.map(|place| classes.lens()[usize::from(place)]));
    let (places, firsts) = (simd.table(&places), simd.table(&firsts));
    let (batches, _) = symbols.as_chunks().0.as_chunks();
    let (mut codes, mut fields) = ([simd.splat(0); SPAN / 32], [([0; 4], [0; 4]); SPAN / 32]);
    for (span, packed) in batches.chunks(SPAN / BATCH).zip(packed.chunks_mut(SPAN / PER_BYTE)) {
        // First the codes and their places, then words of raw bits, and last their output.
        let steps = span.iter().zip(packed.chunks_exact_mut(BATCH / PER_BYTE));
        for ((batch, packed), codes) in steps.zip(codes.as_chunks_mut().0) {
            *codes = lookup.of(simd, batch);
            let mut joined = *codes;
            for code in &mut joined {
                *code = simd.shuffle(places, simd.shift_right::<4>(*code));
            }
            join::<S, PER_BYTE>(simd, joined, packed);
        }
        for ((symbols, &codes), fields) in span.as_flattened().iter().zip(&codes).zip(&mut fields) {
            let (rows, is_open) =
                (simd.shift_right::<4>(codes), simd.equal(codes, simd.splat(Codes::OPEN)));
            let ranks = simd.wrapping_sub(codes, simd.shuffle(firsts, rows));
            let values = simd.select(is_open, simd.load(symbols), ranks);
            *fields = simd.join_fields(values, simd.shuffle(lens, rows));
        }
        for (words, lens) in &fields[..span.as_flattened().len()] {
            for at in 0..4 {
                raw.put(words[at], lens[at] as usize);
            }
        }
    }
    (BATCH * batches.len(), raw)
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
    let speller = Speller::<S, PER_BYTE>::new(simd, &core::array::from_fn(|place| place as u8));
    let lens = simd.table(classes.lens());
    let masks = simd.table(&classes.masks());
    let (starts, rows) = (simd.table(&classes.starts()), Rows::new(simd, classes.members()));

    let (batches, _) = symbols.as_chunks_mut().0.as_chunks_mut::<{ BATCH / 32 }>();
    let (mut places, mut bits) = ([simd.splat(0); SPAN / 32], [simd.splat(0); SPAN / 32]);
    let mut fields = [Fields::default(); SPAN / 32];
    let (mut done, mut position) = (0, 0);
    for (span, packed) in batches.chunks_mut(SPAN / BATCH).zip(packed.chunks(SPAN / PER_BYTE)) {
        // First the places, then where their fields lie, then those fields, and last the members.
        let vectors = span.as_flattened().len();
        for (packed, places) in packed.chunks_exact(BATCH / PER_BYTE).zip(places.as_chunks_mut().0)
        {
            *places = speller.spell(simd, packed);
        }
        for (&places, fields) in places[..vectors].iter().zip(&mut fields) {
            fields.set(simd, simd.shuffle(lens, places));
        }
        let start = position;
        for (fields, bits) in fields[..vectors].iter().zip(&mut bits) {
            let Some(bytes) = raw.get(position / 8..position / 8 + Fields::REACH) else {
                return (done, start);
            };
            *bits = fields.take(simd, bytes, &mut position);
        }
        let steps = places.as_chunks::<4>().0.iter().zip(bits.as_chunks::<4>().0);
        for (batch, (places, bits)) in span.iter_mut().zip(steps) {
            let (mut values, mut indices) = (*bits, *places);
            for at in 0..4 {
                values[at] = simd.and(bits[at], simd.shuffle(masks, places[at]));
                indices[at] = simd.wrapping_add(simd.shuffle(starts, places[at]), values[at]);
            }
            let members = rows.look_up(simd, indices);
            for at in 0..4 {
                let is_open = simd.equal(simd.shuffle(lens, places[at]), simd.splat(OPEN));
                simd.store(&mut batch[at], simd.select(is_open, values[at], members[at]));
            }
        }
        done += 32 * vectors;
    }
    (done, position)
}

/// Stores a batch of places, `PER_BYTE` to the byte.
#[inline(always)]
fn join<S: Simd, const PER_BYTE: usize>(simd: S, [a, b, c, d]: [S::Bytes; 4], packed: &mut [u8]) {
    let (packed, _) = packed.as_chunks_mut();
    if PER_BYTE == 2 {
        simd.store(&mut packed[0], simd.join_pairs(a, b, 4));
        simd.store(&mut packed[1], simd.join_pairs(c, d, 4));
    } else {
        let (first, second) = (simd.join_pairs(a, b, 2), simd.join_pairs(c, d, 2));
        simd.store(&mut packed[0], simd.join_pairs(first, second, 4));
    }
}

/// Unpacks places, and gives a byte for each. Quads have a table for each place of a nibble.
struct Speller<S: Simd, const PER_BYTE: usize>([S::Bytes; 2]);

impl<S: Simd, const PER_BYTE: usize> Speller<S, PER_BYTE> {
    #[inline(always)]
    fn new(simd: S, bytes: &[u8; 16]) -> Self {
        let places = 1 << (8 / PER_BYTE);
        Self([
            simd.table(&core::array::from_fn(|nibble| bytes[nibble % places])),
            simd.table(&core::array::from_fn(|nibble| bytes[nibble / places])),
        ])
    }

    #[inline(always)]
    fn spell(&self, simd: S, packed: &[u8]) -> [S::Bytes; 4] {
        let ([first, second], (packed, _)) = (self.0, packed.as_chunks());
        let [a, b] = nibbles(simd, &packed[0]);
        if PER_BYTE == 2 {
            let [c, d] = nibbles(simd, &packed[1]);
            let (a, b) = (simd.shuffle(first, a), simd.shuffle(first, b));
            return [a, b, simd.shuffle(first, c), simd.shuffle(first, d)];
        }
        let [c, d] = simd.interleave(simd.shuffle(first, b), simd.shuffle(second, b));
        let [a, b] = simd.interleave(simd.shuffle(first, a), simd.shuffle(second, a));
        [a, b, c, d]
    }
}

#[inline(always)]
fn nibbles<S: Simd>(simd: S, packed: &[u8; 32]) -> [S::Bytes; 2] {
    let packed = simd.load(packed);
    simd.interleave(simd.and(packed, simd.splat(0x0f)), simd.shift_right::<4>(packed))
}

/// A map from some bytes to values, with one table for each stretch of 16 that holds any.
struct Lookup {
    /// Each with its first byte. XOR turns `other` into the value.
    tables: ArrayVec<(u8, [u8; 16]), 16>,
    other: u8,
}

impl Lookup {
    /// The bytes must come in ascending order. All others get the value `other`.
    fn new(pairs: impl Iterator<Item = (u8, u8)>, other: u8) -> Self {
        let mut tables = ArrayVec::<(u8, [u8; 16]), 16>::new();
        for (byte, value) in pairs {
            if tables.last().is_none_or(|&(base, _)| byte - base >= 16) {
                tables.push((byte, [0; 16]));
            }
            if let Some((base, table)) = tables.last_mut() {
                table[usize::from(byte - *base)] = value ^ other;
            }
        }
        Self { tables, other }
    }

    #[inline(always)]
    fn of<S: Simd>(&self, simd: S, batch: &Batch) -> [S::Bytes; 4] {
        let mut values = [simd.splat(self.other); 4];
        for (base, table) in &self.tables {
            let (base, table) = (simd.splat(*base), simd.table(table));
            for at in 0..4 {
                // Sets the top bit, which shuffles in a zero, of all but the offsets 0 to 15.
                let offsets = simd.wrapping_sub(simd.load(&batch[at]), base);
                let offsets = simd.saturating_add(offsets, simd.splat(0x70));
                values[at] = simd.xor(values[at], simd.shuffle(table, offsets));
            }
        }
        values
    }
}

/// A table of bytes in rows of 16, each XORed with the row before it in its *half* of eight rows.
/// An index reads its own row and all before it in that half, and so their XOR is its byte.
struct Rows<S: Simd>(ArrayVec<S::Bytes, { MAX_MEMBERS / 16 }>);

impl<S: Simd> Rows<S> {
    #[inline(always)]
    fn new(simd: S, bytes: &[u8]) -> Self {
        let mut rows = ArrayVec::new();
        for half in bytes.chunks(128) {
            let mut before = simd.splat(0);
            for bytes in half.chunks(16) {
                let mut row = [0; 16];
                row[..bytes.len()].copy_from_slice(bytes);
                rows.push(simd.xor(simd.table(&row), before));
                before = simd.table(&row);
            }
        }
        Self(rows)
    }

    #[inline(always)]
    fn look_up(&self, simd: S, indices: [S::Bytes; 4]) -> [S::Bytes; 4] {
        let mut found = [simd.splat(0); 4];
        for (rows, first) in self.0.chunks(8).zip([0, 128]) {
            // An index of the other half, or of an earlier row, is negative and shuffles in a zero.
            let mut left = indices;
            for left in &mut left {
                *left = simd.xor(*left, simd.splat(first));
            }
            for &row in rows {
                for at in 0..4 {
                    found[at] = simd.xor(found[at], simd.shuffle(row, left[at]));
                    left[at] = simd.signed_saturating_sub(left[at], simd.splat(16));
                }
            }
        }
        found
    }
}

/// Where the raw bits of 32 symbols start and end, counted from the first of each half.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Fields {
    starts: [u8; 32],
    ends: [u8; 32],
}

impl Fields {
    /// The bytes that [`Fields::take`] may load.
    const REACH: usize = 32 + 17;

    #[inline(always)]
    fn set<S: Simd>(&mut self, simd: S, lens: S::Bytes) {
        let ends = simd.running_sums(lens);
        simd.store(&mut self.starts, simd.wrapping_sub(ends, lens));
        simd.store(&mut self.ends, ends);
    }

    /// The eight bits from the start of each field on. `bytes` begin with that of `position`.
    #[inline(always)]
    fn take<S: Simd>(&self, simd: S, bytes: &[u8], position: &mut usize) -> S::Bytes {
        const _: () = assert!(7 + 15 * OPEN < 128, "a shuffle must reach each field of a half");
        static SPLATS: [[u8; 16]; 8] =
            [[0; 16], [1; 16], [2; 16], [3; 16], [4; 16], [5; 16], [6; 16], [7; 16]];
        let (first, second) = (*position % 8, *position % 8 + usize::from(self.ends[15]));
        *position += usize::from(self.ends[15]) + usize::from(self.ends[31]);

        let skipped = simd.halves(&SPLATS[first], &SPLATS[second % 8]);
        let starts = simd.wrapping_add(simd.load(&self.starts), skipped);
        let from = |at: usize| bytes[at..].first_chunk().unwrap_or(&[0; 16]);
        let indices = simd.shift_right::<3>(starts);
        let low = simd.shuffle(simd.halves(from(0), from(second / 8)), indices);
        let high = simd.shuffle(simd.halves(from(1), from(second / 8 + 1)), indices);
        simd.funnel(low, high, starts)
    }
}
