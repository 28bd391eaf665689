//! The encoder's kernel for AVX2: all eight lanes in one vector, without a gather.
//!
//! A symbol's row holds its entry for every tree. The row can thus be fetched before the tree is
//! known, which takes the load off the chain that runs from each symbol's link to the next.

#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::arch::x86_64::*;
use core::array::from_fn;
use core::mem::transmute;

use super::encode::Lane;
use super::{LANES, PLAIN_TREES, SENTINEL};
use crate::cpu::avx2::to_u64s;
use crate::scratch::boxed;

/// Each entry is `codeword << 16 | length << 8 | link`, the codeword's first bit lowest.
type Rows = [[u32; PLAIN_TREES]; 256];
/// The symbols that each lane takes between two stores, as the stream holds them.
type Round = [[u8; LANES]; 4];

/// A forest's rows. No link reaches `PLAIN_TREES`, and no length exceeds a look-up's.
#[derive(Debug)]
pub(super) struct Table(Box<Rows>);

impl Table {
    pub fn new() -> Self {
        Self(boxed())
    }

    /// States beyond a row's wrap around, which leaves rows that are useless but harmless.
    #[inline]
    pub fn set(&mut self, state: usize, symbol: usize, code: u64, len: u8, next: usize) {
        self.0[symbol][state % PLAIN_TREES] =
            (code as u32) << 16 | u32::from(len) << 8 | (next % PLAIN_TREES) as u32;
    }

    pub fn alias(&mut self, symbol: usize, like: usize) {
        self.0[symbol] = self.0[like];
    }

    /// Starts empty lanes on as many of `turns` as make whole rounds, and returns that number.
    ///
    /// # Safety
    ///
    /// The processor must have AVX2. From its `end` on, each lane must own room for the longest
    /// codewords, and eight bytes more.
    pub unsafe fn encode(&self, turns: &[[u8; LANES]], lanes: &mut [Lane; LANES]) -> usize {
        let (rounds, rest) = turns.as_chunks();
        // SAFETY: the caller's promise.
        unsafe { kernel(&self.0, rounds, lanes) };
        turns.len() - rest.len()
    }
}

/// # Safety
///
/// As for [`Table::encode`].
#[target_feature(enable = "avx2")]
unsafe fn kernel(rows: &Rows, rounds: &[Round], lanes: &mut [Lane; LANES]) {
    // Pending bits take 64 bits a lane, so the even lanes have one vector and the odd another.
    let (base, zero) = (lanes[0].end, _mm256_setzero_si256());
    let mut halves = [0, 1].map(|odd| Half {
        ends: from_u64s(from_fn(|at| (lanes[2 * at + odd].end.addr() - base.addr()) as u64)),
        pending: zero,
        pending_lens: zero,
    });
    let mut entries = zero;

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
        let even = |both| _mm256_blend_epi32(both, zero, 0b1010_1010);
        let odd = |both| _mm256_srli_epi64(both, 32);
        for (codes, lens) in [first, second] {
            halves[0].put(even(codes), even(lens));
            halves[1].put(odd(codes), odd(lens));
        }
        for half in &mut halves {
            for (end, bits) in to_u64s(half.ends).into_iter().zip(to_u64s(half.pending)) {
                // SAFETY: the caller's promise.
                unsafe { base.add(end as usize).cast::<u64>().write_unaligned(bits) };
            }
            half.drop_whole_bytes();
        }
    }

    for (at, lane) in lanes.iter_mut().enumerate() {
        let (half, field) = (&halves[at % 2], |vector| to_u64s(vector)[at / 2]);
        let len = field(half.pending_lens) as u32;
        *lane = Lane {
            end: base.wrapping_add(field(half.ends) as usize),
            word: field(half.pending).rotate_right(len) | SENTINEL >> len,
            step: usize::from((field(entries) >> (32 * (at % 2))) as u8) << 8,
        };
    }
}

/// Four lanes: where their incomplete bytes are, the bits from there on, and how many those are.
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
