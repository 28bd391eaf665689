//! The encoder's kernel for AVX2: all eight lanes in one vector, without a gather.

#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::array::from_fn;
use std::mem::transmute;

use super::LANES;
use super::encode::{GROUP_BYTES, Lane, Round, Rows};

/// Codes all of `rounds`, and returns their number.
#[target_feature(enable = "avx2")]
pub(super) fn encode(
    rows: &Rows,
    rounds: &[Round],
    lanes: &mut [Lane; LANES],
    buffer: &mut [u8],
) -> usize {
    // What makes the stores sound: no codeword is too long, and each lane has room for the longest.
    let longest =
        rows.as_flattened().iter().fold(0, |longest, entry| longest.max(entry >> 8 & 0xff));
    assert!(longest <= super::RESOLUTION);
    let room = rounds.len() * GROUP_BYTES + 8;
    assert!(lanes.iter().all(|lane| lane.end + room <= buffer.len() && lane.pending_len < 8));

    // Pending bits take 64 bits a lane, so the even lanes have one vector and the odd another.
    let field =
        |odd: usize, field: fn(&Lane) -> u64| from_u64s(from_fn(|at| field(&lanes[2 * at + odd])));
    let mut halves = [0, 1].map(|odd| Half {
        ends: field(odd, |lane| lane.end as u64),
        pending: field(odd, |lane| lane.pending),
        pending_lens: field(odd, |lane| lane.pending_len.into()),
    });
    let trees = [0, 1].map(|odd| field(odd, |lane| lane.tree.into()));
    let mut entries = _mm256_or_si256(trees[0], _mm256_slli_epi64(trees[1], 32));

    for round in rounds {
        let mut next = |symbols| {
            entries = look_up(rows, symbols, entries);
            (
                _mm256_srli_epi32(entries, 16),
                _mm256_srli_epi16(_mm256_and_si256(entries, _mm256_set1_epi32(0xff00)), 8),
            )
        };
        let first = join(next(&round[0]), next(&round[1]));
        let second = join(next(&round[2]), next(&round[3]));
        let even = |both| _mm256_blend_epi32(both, _mm256_setzero_si256(), 0b1010_1010);
        let odd = |both| _mm256_srli_epi64(both, 32);
        for (codes, lens) in [first, second] {
            halves[0].put(even(codes), even(lens));
            halves[1].put(odd(codes), odd(lens));
        }
        for half in &mut halves {
            for (end, bits) in to_u64s(half.ends).into_iter().zip(to_u64s(half.pending)) {
                // SAFETY: a round moves an end on by at most `GROUP_BYTES`; see the assertions.
                unsafe {
                    buffer.as_mut_ptr().add(end as usize).cast::<u64>().write_unaligned(bits)
                };
            }
            half.drop_whole_bytes();
        }
    }

    for (at, lane) in lanes.iter_mut().enumerate() {
        let (half, field) = (&halves[at % 2], |vector| to_u64s(vector)[at / 2]);
        *lane = Lane {
            end: field(half.ends) as usize,
            pending: field(half.pending),
            pending_len: field(half.pending_lens) as u32,
            tree: (field(entries) >> (32 * (at % 2))) as u8 as u32,
        };
    }
    rounds.len()
}

/// Four lanes' worth of the fields of a [`Lane`].
struct Half {
    ends: __m256i,
    pending: __m256i,
    pending_lens: __m256i,
}

impl Half {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn put(&mut self, codes: __m256i, lens: __m256i) {
        self.pending = _mm256_or_si256(self.pending, _mm256_sllv_epi64(codes, self.pending_lens));
        self.pending_lens = _mm256_add_epi64(self.pending_lens, lens);
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn drop_whole_bytes(&mut self) {
        let masked = |mask| _mm256_and_si256(self.pending_lens, _mm256_set1_epi64x(mask));
        self.ends = _mm256_add_epi64(self.ends, _mm256_srli_epi64(self.pending_lens, 3));
        (self.pending, self.pending_lens) =
            (_mm256_srlv_epi64(self.pending, masked(56)), masked(7));
    }
}

/// Each lane's entry for its symbol, in the tree to which its `last` entry links.
#[inline]
#[target_feature(enable = "avx2")]
fn look_up(rows: &Rows, symbols: &[u8; LANES], last: __m256i) -> __m256i {
    // SAFETY: any sixteen bytes are a valid vector.
    let row =
        |lane: usize| unsafe { transmute::<[u32; 4], __m128>(rows[usize::from(symbols[lane])]) };
    // A permutation reads only the low two bits of each index: just where the link is.
    let pick = |lane: usize| _mm256_permutevar_ps(_mm256_set_m128(row(lane + 4), row(lane)), last);
    let (low, high) =
        (_mm256_blend_ps(pick(0), pick(1), 0x22), _mm256_blend_ps(pick(2), pick(3), 0x88));
    _mm256_castps_si256(_mm256_blend_ps(low, high, 0xcc))
}

/// Two codewords and their lengths as one, which still fits 32 bits.
#[inline]
#[target_feature(enable = "avx2")]
fn join(first: (__m256i, __m256i), second: (__m256i, __m256i)) -> (__m256i, __m256i) {
    (
        _mm256_or_si256(first.0, _mm256_sllv_epi32(second.0, first.1)),
        _mm256_add_epi32(first.1, second.1),
    )
}

fn from_u64s(values: [u64; 4]) -> __m256i {
    // SAFETY: any 32 bytes are a valid vector.
    unsafe { transmute(values) }
}

fn to_u64s(vector: __m256i) -> [u64; 4] {
    // SAFETY: any 32 bytes are valid integers.
    unsafe { transmute(vector) }
}
