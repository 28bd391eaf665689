//! [`Simd`] for x86-64 with SSSE3 and SSE4.1, with a register for each half.

#![allow(unsafe_code)]

use core::arch::x86_64::*;
use core::mem::transmute;

use super::simd::Simd;

/// Made only by [`Cpu::vectors`](super::Cpu::vectors), where the processor has those instructions.
#[derive(Clone, Copy, Debug)]
pub struct Sse41(pub(super) ());

type Pair = [__m128i; 2];

/// Calls intrinsics whose only demand is the instruction set.
macro_rules! sse {
    ($call:expr) => {
        // SAFETY: only methods of `Sse41` use this, and a value of that proves the instruction set.
        // Any bytes are a valid vector, and any vector valid bytes.
        unsafe { $call }
    };
}

/// The same expression for both halves, in which each of the named pairs stands for its half.
macro_rules! each {
    (|$($pair:ident),*| $half:expr) => {
        sse!([{ $(let $pair = $pair[0];)* $half }, { $(let $pair = $pair[1];)* $half }])
    };
}

impl Simd for Sse41 {
    type Bytes = Pair;

    #[inline(always)]
    fn load(self, bytes: &[u8; 32]) -> Pair {
        sse!(transmute::<[u8; 32], Pair>(*bytes))
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; 32], vector: Pair) {
        *bytes = sse!(transmute::<Pair, [u8; 32]>(vector));
    }

    #[inline(always)]
    fn halves(self, low: &[u8; 16], high: &[u8; 16]) -> Pair {
        sse!([_mm_loadu_si128(low.as_ptr().cast()), _mm_loadu_si128(high.as_ptr().cast())])
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> Pair {
        [sse!(_mm_set1_epi8(byte as i8)); 2]
    }

    #[inline(always)]
    fn words(self, [a, b, c, d]: [u64; 4]) -> Pair {
        sse!([_mm_set_epi64x(b as i64, a as i64), _mm_set_epi64x(d as i64, c as i64)])
    }

    #[inline(always)]
    fn and(self, a: Pair, b: Pair) -> Pair {
        each!(|a, b| _mm_and_si128(a, b))
    }

    #[inline(always)]
    fn xor(self, a: Pair, b: Pair) -> Pair {
        each!(|a, b| _mm_xor_si128(a, b))
    }

    #[inline(always)]
    fn wrapping_add(self, a: Pair, b: Pair) -> Pair {
        each!(|a, b| _mm_add_epi8(a, b))
    }

    #[inline(always)]
    fn wrapping_sub(self, a: Pair, b: Pair) -> Pair {
        each!(|a, b| _mm_sub_epi8(a, b))
    }

    #[inline(always)]
    fn saturating_add(self, a: Pair, b: Pair) -> Pair {
        each!(|a, b| _mm_adds_epu8(a, b))
    }

    #[inline(always)]
    fn running_sums_of_four(self, bytes: Pair) -> Pair {
        each!(|bytes| _mm_mullo_epi32(bytes, _mm_set1_epi8(1)))
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self, bytes: Pair) -> Pair {
        self.and(each!(|bytes| _mm_srli_epi16::<BITS>(bytes)), self.splat(u8::MAX >> BITS))
    }

    #[inline(always)]
    fn funnel(self, low: Pair, high: Pair, shifts: Pair) -> Pair {
        // There is no such shift, so each pair is multiplied by `256 >> shift` for its upper byte.
        let below = self.shuffle(self.words([0x0204_0810_2040_8000; 4]), shifts);
        let above = self.shuffle(self.words([1; 4]), shifts);
        each!(|low, high, below, above| {
            let first = (_mm_unpacklo_epi8(low, high), _mm_unpacklo_epi8(below, above));
            let second = (_mm_unpackhi_epi8(low, high), _mm_unpackhi_epi8(below, above));
            _mm_packus_epi16(
                _mm_srli_epi16(_mm_mullo_epi16(first.0, first.1), 8),
                _mm_srli_epi16(_mm_mullo_epi16(second.0, second.1), 8),
            )
        })
    }

    #[inline(always)]
    fn equal(self, a: Pair, b: Pair) -> Pair {
        each!(|a, b| _mm_cmpeq_epi8(a, b))
    }

    #[inline(always)]
    fn bits(self, mask: Pair) -> u32 {
        let [low, high] = each!(|mask| _mm_movemask_epi8(mask) as u32);
        low | high << 16
    }

    #[inline(always)]
    fn select(self, signs: Pair, yes: Pair, no: Pair) -> Pair {
        each!(|signs, yes, no| _mm_blendv_epi8(no, yes, signs))
    }

    #[inline(always)]
    fn shuffle(self, table: Pair, indices: Pair) -> Pair {
        each!(|table, indices| _mm_shuffle_epi8(table, indices))
    }

    #[inline(always)]
    fn interleave(self, a: Pair, b: Pair) -> [Pair; 2] {
        each!(|a, b| [_mm_unpacklo_epi8(a, b), _mm_unpackhi_epi8(a, b)])
    }

    #[inline(always)]
    fn join_pairs(self, a: Pair, b: Pair, bits: u32) -> Pair {
        let (factors, both) = (sse!(_mm_set1_epi16(1 | 0x100 << bits)), [a, b]);
        each!(|both| _mm_packus_epi16(
            _mm_maddubs_epi16(both[0], factors),
            _mm_maddubs_epi16(both[1], factors)
        ))
    }

    #[inline(always)]
    fn join_fields(self, values: Pair, lens: Pair) -> ([u64; 4], [u64; 4]) {
        // Neighbours join three times over, and no shift takes a count for each. The first time is
        // as with AVX2. The second multiplies by a power of two, made as a float. The third shifts
        // both words by each count, and keeps the right ones.
        let masks = self
            .shuffle(self.words([0x7f3f_1f0f_0703_0100, 0xff, 0x7f3f_1f0f_0703_0100, 0xff]), lens);
        let eights = each!(|values, lens, masks| {
            let (zero, ones) = (_mm_setzero_si128(), _mm_set1_epi8(1));
            let even_masks = _mm_and_si128(masks, _mm_set1_epi16(0xff));
            let raised = _mm_mullo_epi16(_mm_srli_epi16(values, 8), even_masks);
            let twos = _mm_add_epi16(_mm_maddubs_epi16(values, ones), raised);

            let two_lens = _mm_maddubs_epi16(lens, ones);
            let float = _mm_add_epi32(_mm_slli_epi32(two_lens, 23), _mm_set1_epi32(127 << 23));
            let factors = _mm_cvttps_epi32(_mm_castsi128_ps(float));
            let raised = _mm_mullo_epi32(_mm_srli_epi32(twos, 16), factors);
            let fours = _mm_or_si128(_mm_blend_epi16(twos, zero, 0b1010_1010), raised);

            let shifts = _mm_madd_epi16(two_lens, _mm_set1_epi64x(0x0001_0001));
            let odd = _mm_srli_epi64(fours, 32);
            let second = _mm_sll_epi64(odd, _mm_unpackhi_epi64(shifts, shifts));
            let raised = _mm_blend_epi16(_mm_sll_epi64(odd, shifts), second, 0xf0);
            _mm_or_si128(_mm_blend_epi16(fours, zero, 0b1100_1100), raised)
        });
        let sums = each!(|lens| _mm_sad_epu8(lens, _mm_setzero_si128()));
        sse!((transmute::<Pair, [u64; 4]>(eights), transmute::<Pair, [u64; 4]>(sums)))
    }
}
