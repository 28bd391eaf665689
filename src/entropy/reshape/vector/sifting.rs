//! The kernels that take some symbols out of a stream, and put them back.

use crate::cpu::simd::Simd;
use crate::entropy::reshape::{ByteSet, is_dense};

/// A bit for each byte of a word.
const BIT_OF_BYTE: u64 = 0x8040_2010_0804_0201;
/// A one in each byte of a word.
const ONES: u64 = u64::MAX / 255;

#[inline(always)]
pub fn find_rare<S: Simd>(
    simd: S,
    symbols: &[u8],
    set: &ByteSet,
    rare: &mut [u8],
) -> (usize, usize) {
    let members = Members::new(simd, set);
    let (mut count, mut hits, mut was_dense) = (0, Hits::new(), false);
    let whole = symbols.len() / 64 * 64;
    for span in symbols[..whole].chunks(Hits::SPAN) {
        let before = count;
        if was_dense {
            for vector in span.as_chunks().0 {
                let vector = simd.load(vector);
                count += gather(simd, vector, members.bits(simd, vector), &mut rare[count..]);
            }
        } else {
            hits.collect(
                span,
                #[inline(always)]
                |vector| members.bits(simd, simd.load(vector)),
            );
            hits.for_each(|at| {
                rare[count] = span[at];
                count += 1;
            });
        }
        was_dense = is_dense(count - before, span.len());
    }
    (whole, count)
}

#[inline(always)]
pub fn merge_rare<S: Simd>(simd: S, symbols: &mut [u8], marker: u8, rare: &[u8]) -> (usize, usize) {
    let (marker, mut done, mut count) = (simd.splat(marker), 0, 0);
    if is_dense(rare.len(), symbols.len()) {
        for bytes in symbols.as_chunks_mut().0 {
            let Some(next) = rare[count..].first_chunk() else { break };
            let vector = simd.load(bytes);
            let mask = simd.equal(vector, marker);
            let (scattered, taken) = scatter(simd, next, mask);
            simd.store(bytes, simd.select(mask, scattered, vector));
            (done, count) = (done + 32, count + taken);
        }
    }
    let (whole, mut hits) = (done + (symbols.len() - done) / 64 * 64, Hits::new());
    for span in symbols[done..whole].chunks_mut(Hits::SPAN) {
        hits.collect(
            span,
            #[inline(always)]
            |vector| simd.bits(simd.equal(simd.load(vector), marker)),
        );
        hits.for_each(|at| {
            span[at] = rare.get(count).copied().unwrap_or(0);
            count += 1;
        });
    }
    (whole, count)
}

#[inline(always)]
pub fn split_sparse<S: Simd>(
    simd: S,
    symbols: &[u8],
    dominant: u8,
    map: &mut [u8],
    others: &mut [u8],
) -> (usize, usize) {
    let (dominant, vectors, mut count) = (simd.splat(dominant), symbols.as_chunks().0, 0);
    for (vector, map) in vectors.iter().zip(map.as_chunks_mut().0) {
        let vector = simd.load(vector);
        let bits = !simd.bits(simd.equal(vector, dominant));
        *map = bits.to_le_bytes();
        count += gather(simd, vector, bits, &mut others[count..]);
    }
    (32 * vectors.len(), count)
}

#[inline(always)]
pub fn merge_sparse<S: Simd>(
    simd: S,
    map: &[u8],
    others: &[u8],
    dominant: u8,
    symbols: &mut [u8],
) -> (usize, usize) {
    let (own_byte, own_bit) =
        (simd.words([0, ONES, 2 * ONES, 3 * ONES]), simd.words([BIT_OF_BYTE; 4]));
    let (dominant, mut done, mut count) = (simd.splat(dominant), 0, 0);
    for (vector, &map) in symbols.as_chunks_mut().0.iter_mut().zip(map.as_chunks().0) {
        let Some(next) = others[count..].first_chunk() else { break };
        let bits = u32::from_le_bytes(map);
        let spread = simd.shuffle(simd.words([bits.into(); 4]), own_byte);
        let mask = simd.equal(simd.and(spread, own_bit), own_bit);
        let (scattered, taken) = scatter(simd, next, mask);
        simd.store(vector, simd.select(mask, scattered, dominant));
        (done, count) = (done + 32, count + taken);
    }
    (done, count)
}

/// Copies the bytes whose `bits` are set to the start of `out`, which must hold 32, and returns
/// their count.
#[inline(always)]
fn gather<S: Simd>(simd: S, vector: S::Bytes, bits: u32, out: &mut [u8]) -> usize {
    /// For each byte, the places of its set bits.
    static PLACES: [u64; 256] = {
        let (mut places, mut byte) = ([0; 256], 1usize);
        while byte < 256 {
            places[byte] = places[byte & (byte - 1)] << 8 | byte.trailing_zeros() as u64;
            byte += 1;
        }
        places
    };
    let bits = bits.to_le_bytes();
    let places = simd.words(bits.map(|bits| PLACES[usize::from(bits)]));
    let places = simd.xor(places, simd.words([0, 8 * ONES, 0, 8 * ONES]));
    let (out, mut gathered, mut count) = (&mut out[..32], [0; 32], 0);
    simd.store(&mut gathered, simd.shuffle(vector, places));
    for word in 0..4 {
        out[count..count + 8].copy_from_slice(&gathered[8 * word..][..8]);
        count += bits[word].count_ones() as usize;
    }
    count
}

/// The first bytes of `source`, in order, at the places of a mask; and their count.
#[inline(always)]
fn scatter<S: Simd>(simd: S, source: &[u8; 32], mask: S::Bytes) -> (S::Bytes, usize) {
    let (counts, mut stored) = (simd.running_sums::<16>(simd.and(mask, simd.splat(1))), [0; 32]);
    simd.store(&mut stored, counts);
    let (low, high) = (usize::from(stored[15]), usize::from(stored[31]));
    let half = |start: usize| source[start.min(16)..].first_chunk().unwrap_or(&[0; 16]);
    // A mask's bytes are -1, so adding it counts from zero.
    (simd.shuffle(simd.halves(half(0), half(low)), simd.wrapping_add(counts, mask)), low + high)
}

/// A set of bytes as a bit matrix: the low nibble picks a row, the high nibble a column.
struct Members<S: Simd>([S::Bytes; 2]);

impl<S: Simd> Members<S> {
    #[inline(always)]
    fn new(simd: S, set: &ByteSet) -> Self {
        let mut rows = [[0u8; 16]; 2];
        for (high, members) in set.as_chunks::<16>().0.iter().enumerate() {
            for (row, &member) in rows[high / 8].iter_mut().zip(members) {
                *row |= u8::from(member) << (high % 8);
            }
        }
        Self([simd.table(&rows[0]), simd.table(&rows[1])])
    }

    /// A bit for each member among `bytes`.
    #[inline(always)]
    fn bits(&self, simd: S, bytes: S::Bytes) -> u32 {
        // One of the two shuffles gives zero, by the byte's top bit.
        let upper = simd.shuffle(self.0[1], simd.xor(bytes, simd.splat(0x80)));
        let row = simd.xor(simd.shuffle(self.0[0], bytes), upper);
        let column = simd.shuffle(simd.words([BIT_OF_BYTE; 4]), simd.shift_right::<4>(bytes));
        simd.bits(simd.equal(simd.and(row, column), column))
    }
}

/// The places of a few bytes among many, found without a branch that depends on each of them.
struct Hits {
    /// The 64-byte lines that hold any: a bit for each of their bytes, and where they start.
    lines: [(u64, usize); 128],
    count: usize,
}

impl Hits {
    /// The most bytes that one `collect` covers.
    const SPAN: usize = 127 * 64;

    fn new() -> Self {
        Self { lines: [(0, 0); _], count: 0 }
    }

    #[inline(always)]
    fn collect(&mut self, bytes: &[u8], bits: impl Fn(&[u8; 32]) -> u32) {
        let mut count = 0;
        for (line, [low, high]) in bytes.as_chunks().0.as_chunks().0.iter().enumerate() {
            let bits = u64::from(bits(high)) << 32 | u64::from(bits(low));
            self.lines[count % 128] = (bits, 64 * line);
            count += usize::from(bits != 0);
        }
        self.count = count;
    }

    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(usize)) {
        for &(mut bits, start) in &self.lines[..self.count] {
            while bits != 0 {
                visit(start + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
        }
    }
}
