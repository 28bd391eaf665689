//! The kernels that pack two or four places into a byte, and unpack them.

use crate::cpu::simd::Simd;
use crate::entropy::classes::Codes;
use crate::entropy::reshape::{ByteMap, RawBits};

/// The symbols that a kernel takes at once.
pub const BATCH: usize = 128;
/// The symbols that each step of a longer kernel takes before the next has its turn. In one loop,
/// the steps would wait for each other and run out of registers.
pub const SPAN: usize = 4 * BATCH;

#[inline(always)]
pub fn pack<S: Simd, const PER_BYTE: usize>(
    simd: S,
    symbols: &[u8],
    places: &ByteMap,
    packed: &mut [u8],
) -> usize {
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

/// Returns the raw bits that it has written too.
#[inline(always)]
pub fn split_classes<S: Simd, const PER_BYTE: usize>(
    simd: S,
    symbols: &[u8],
    codes: &Codes,
    packed: &mut [u8],
    raw: &mut [u8],
) -> (usize, usize) {
    let mut raw = RawBits::at(raw, 0);
    let (lookup, lens) = (&codes.of_bytes, simd.table(&codes.lens));
    let (places, firsts) = (simd.table(&codes.places), simd.table(&codes.firsts));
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
    (BATCH * batches.len(), raw.finish())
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

/// The nibbles of 32 bytes, each in a byte of its own, the low one first.
#[inline(always)]
pub fn nibbles<S: Simd>(simd: S, packed: &[u8; 32]) -> [S::Bytes; 2] {
    let packed = simd.load(packed);
    simd.interleave(simd.and(packed, simd.splat(0x0f)), simd.shift_right::<4>(packed))
}
