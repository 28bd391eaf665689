//! The reshaping kernels for AVX2. The parent module says what each does; here each returns how
//! many symbols it has dealt with, and then its count if it has one.

use core::arch::x86_64::*;

use arrayvec::ArrayVec;

use super::ByteSet;
use crate::cpu::avx2::{load, load_twice, load_u64, store, store_u64};

#[target_feature(enable = "avx2,bmi1")]
pub fn find_rare(symbols: &[u8], set: &ByteSet, rare: &mut [u8]) -> (usize, usize) {
    // The set as a bit matrix: the low nibble picks a row, the high nibble a column.
    let mut rows = [[0u8; 16]; 2];
    for (high, members) in set.as_chunks::<16>().0.iter().enumerate() {
        for (row, &member) in rows[high / 8].iter_mut().zip(members) {
            *row |= u8::from(member) << (high % 8);
        }
    }
    let rows = [load_twice(&rows[0]), load_twice(&rows[1])];
    let columns = _mm256_set1_epi64x(0x8040_2010_0804_0201_u64 as i64);
    let mask = |symbols: &[u8; 32]| {
        let bytes = load(symbols);
        // A shuffle gives zero for an index with its top bit set.
        let row = _mm256_or_si256(
            _mm256_shuffle_epi8(rows[0], bytes),
            _mm256_shuffle_epi8(rows[1], _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN))),
        );
        let column = _mm256_shuffle_epi8(columns, nibbles(bytes).1);
        _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(row, column), column)) as u32
    };

    let (mut count, mut hits) = (0, Hits::new());
    let whole = symbols.len() / 64 * 64;
    for symbols in symbols[..whole].chunks(Hits::SPAN) {
        hits.collect(symbols, mask);
        hits.for_each(|at| {
            rare[count] = symbols[at];
            count += 1;
        });
    }
    (whole, count)
}

#[target_feature(enable = "avx2,bmi1")]
pub fn merge_rare(symbols: &mut [u8], marker: u8, rare: &[u8]) -> (usize, usize) {
    let marker = _mm256_set1_epi8(marker as i8);
    let mask =
        |bytes: &[u8; 32]| _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes), marker)) as u32;
    let (mut count, mut hits) = (0, Hits::new());
    let whole = symbols.len() / 64 * 64;
    for symbols in symbols[..whole].chunks_mut(Hits::SPAN) {
        hits.collect(symbols, mask);
        hits.for_each(|at| {
            symbols[at] = rare.get(count).copied().unwrap_or(0);
            count += 1;
        });
    }
    (whole, count)
}

/// The places of a few bytes among many, found without a branch that depends on each of them.
struct Hits {
    /// The 64-byte lines that hold any: a bit for each of their bytes, and where they start.
    lines: [(u64, usize); 256],
    count: usize,
}

impl Hits {
    /// The most bytes that one `collect` covers.
    const SPAN: usize = 255 * 64;

    fn new() -> Self {
        Self { lines: [(0, 0); _], count: 0 }
    }

    #[inline(always)]
    fn collect(&mut self, bytes: &[u8], mask: impl Fn(&[u8; 32]) -> u32) {
        let mut count = 0u8;
        for (line, [low, high]) in bytes.as_chunks().0.as_chunks().0.iter().enumerate() {
            let mask = u64::from(mask(high)) << 32 | u64::from(mask(low));
            self.lines[usize::from(count)] = (mask, 64 * line);
            count = count.wrapping_add(u8::from(mask != 0));
        }
        self.count = count.into();
    }

    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(usize)) {
        for &(mut mask, start) in &self.lines[..self.count] {
            while mask != 0 {
                visit(start + mask.trailing_zeros() as usize);
                mask &= mask - 1;
            }
        }
    }
}

/// For each byte of a map, the shuffles that gather the flagged bytes and that scatter them again.
static SHUFFLES: [[[u8; 8]; 256]; 2] = {
    let mut shuffles = [[[0x80; 8]; 256]; 2];
    let mut at: usize = 0;
    while at < 256 * 8 {
        let (map, bit) = (at / 8, at % 8);
        if map >> bit & 1 == 1 {
            let rank = (map % (1 << bit)).count_ones() as usize;
            shuffles[0][map][rank] = bit as u8;
            shuffles[1][map][bit] = rank as u8;
        }
        at += 1;
    }
    shuffles
};

#[target_feature(enable = "avx2,popcnt")]
pub fn split_sparse(
    symbols: &[u8],
    dominant: u8,
    map: &mut [u8],
    others: &mut [u8],
) -> (usize, usize) {
    let dominant = _mm256_set1_epi8(dominant as i8);
    let mut count = 0;
    let (vectors, _) = symbols.as_chunks::<32>();
    for (vector, map) in vectors.iter().zip(map.as_chunks_mut().0) {
        *map = (!_mm256_movemask_epi8(_mm256_cmpeq_epi8(load(vector), dominant))).to_le_bytes();
        let others = &mut others[count..count + 32];
        let mut taken = 0;
        for (eight, &bits) in vector.as_chunks().0.iter().zip(&*map) {
            let gather = load_u64(&SHUFFLES[0][usize::from(bits)]);
            store_u64(&mut others[taken..taken + 8], _mm_shuffle_epi8(load_u64(eight), gather));
            taken += bits.count_ones() as usize;
        }
        count += taken;
    }
    (32 * vectors.len(), count)
}

#[target_feature(enable = "avx2,popcnt")]
pub fn merge_sparse(map: &[u8], others: &[u8], dominant: u8, symbols: &mut [u8]) -> (usize, usize) {
    let dominant = _mm_set1_epi8(dominant as i8);
    let mut count = 0;
    let (vectors, _) = symbols.as_chunks_mut::<32>();
    for (vector, map) in vectors.iter_mut().zip(map.as_chunks::<4>().0) {
        let others = &others[count..count + 32];
        let mut taken = 0;
        for (eight, &bits) in vector.chunks_exact_mut(8).zip(map) {
            let scatter = load_u64(&SHUFFLES[1][usize::from(bits)]);
            let next = others[taken..].first_chunk().unwrap_or(&[0; 8]);
            let scattered = _mm_shuffle_epi8(load_u64(next), scatter);
            store_u64(eight, _mm_blendv_epi8(scattered, dominant, scatter));
            taken += bits.count_ones() as usize;
        }
        count += taken;
    }
    (32 * vectors.len(), count)
}

#[target_feature(enable = "avx2")]
pub fn pack(
    symbols: &[u8],
    alphabet: &[u8],
    other: u8,
    per_byte: usize,
    packed: &mut [u8],
) -> usize {
    // One table for each stretch of 16 values that holds symbols. XOR turns `other` into a place.
    let mut tables = ArrayVec::<(u8, [u8; 16]), 16>::new();
    for (place, &symbol) in (0..).map(|place| place ^ other).zip(alphabet) {
        match tables.last_mut() {
            Some((base, table)) if symbol - *base < 16 => {
                table[usize::from(symbol - *base)] = place
            }
            _ => tables.push((symbol, core::array::from_fn(|i| if i == 0 { place } else { 0 }))),
        }
    }
    let (vectors, _) = symbols.as_chunks::<32>().0.as_chunks::<4>();
    for (vectors, packed) in vectors.iter().zip(packed.chunks_exact_mut(128 / per_byte)) {
        let mut places = [_mm256_set1_epi8(other as i8); 4];
        for (base, table) in &tables {
            let (base, table) = (_mm256_set1_epi8(*base as i8), load_twice(table));
            for (places, vector) in places.iter_mut().zip(vectors) {
                // Sets the top bit, which shuffles in a zero, of all but the offsets 0 to 15.
                let offsets = _mm256_sub_epi8(load(vector), base);
                let offsets = _mm256_adds_epu8(offsets, _mm256_set1_epi8(0x70));
                *places = _mm256_xor_si256(*places, _mm256_shuffle_epi8(table, offsets));
            }
        }
        let ([a, b, c, d], packed) = (places, packed.as_chunks_mut().0);
        if per_byte == 2 {
            store(&mut packed[0], join_pairs(a, b, 4));
            store(&mut packed[1], join_pairs(c, d, 4));
        } else {
            store(&mut packed[0], join_pairs(join_pairs(a, b, 2), join_pairs(c, d, 2), 4));
        }
    }
    128 * vectors.len()
}

#[target_feature(enable = "avx2")]
pub fn unpack(packed: &[u8], alphabet: &[u8; 16], per_byte: usize, symbols: &mut [u8]) -> usize {
    let spell =
        |field: fn(usize) -> usize| load_twice(&core::array::from_fn(|i| alphabet[field(i)]));
    let (whole, first, second) = (spell(|i| i), spell(|i| i % 4), spell(|i| i / 4));
    let mut done = 0;
    for (packed, symbols) in
        packed.as_chunks().0.iter().zip(symbols.chunks_exact_mut(32 * per_byte))
    {
        let (low, high) = nibbles(load(packed));
        let (halves, symbols) = (interleave(low, high), symbols.as_chunks_mut().0);
        if per_byte == 2 {
            store(&mut symbols[0], _mm256_shuffle_epi8(whole, halves[0]));
            store(&mut symbols[1], _mm256_shuffle_epi8(whole, halves[1]));
        } else {
            for (half, symbols) in halves.into_iter().zip(symbols.chunks_exact_mut(2)) {
                let [a, b] =
                    interleave(_mm256_shuffle_epi8(first, half), _mm256_shuffle_epi8(second, half));
                store(&mut symbols[0], a);
                store(&mut symbols[1], b);
            }
        }
        done += 32 * per_byte;
    }
    done
}

/// The low and the high nibble of each byte.
#[inline]
#[target_feature(enable = "avx2")]
fn nibbles(bytes: __m256i) -> (__m256i, __m256i) {
    let mask = _mm256_set1_epi8(0x0f);
    (_mm256_and_si256(bytes, mask), _mm256_and_si256(_mm256_srli_epi16(bytes, 4), mask))
}

/// `even | odd << bits` for each pair of bytes in `a`, then in `b`.
#[inline]
#[target_feature(enable = "avx2")]
fn join_pairs(a: __m256i, b: __m256i, bits: u32) -> __m256i {
    let factors = _mm256_set1_epi16(1 | 0x100 << bits);
    let (a, b) = (_mm256_maddubs_epi16(a, factors), _mm256_maddubs_epi16(b, factors));
    _mm256_permute4x64_epi64(_mm256_packus_epi16(a, b), 0b11_01_10_00)
}

/// `a[0], b[0], a[1], b[1], ...`
#[inline]
#[target_feature(enable = "avx2")]
fn interleave(a: __m256i, b: __m256i) -> [__m256i; 2] {
    let a = _mm256_permute4x64_epi64(a, 0b11_01_10_00);
    let b = _mm256_permute4x64_epi64(b, 0b11_01_10_00);
    [_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)]
}
