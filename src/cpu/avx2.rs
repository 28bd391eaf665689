//! Vector loads and stores through references, which keep the AVX2 kernels free of `unsafe`; and
//! [`Simd`] for AVX2.

#![allow(unsafe_code)]
#![cfg_attr(not(feature = "std"), allow(dead_code))] // Some helpers serve only the models.

use core::arch::x86_64::*;

use super::simd::Simd;

#[inline]
#[target_feature(enable = "avx2")]
pub fn load(bytes: &[u8; 32]) -> __m256i {
    // SAFETY: the reference covers the 32 bytes read, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(bytes.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn store(bytes: &mut [u8; 32], vector: __m256i) {
    // SAFETY: the reference covers the 32 bytes written, and the store needs no alignment.
    unsafe { _mm256_storeu_si256(bytes.as_mut_ptr().cast(), vector) }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn load_i32s(values: &[i32; 8]) -> __m256i {
    // SAFETY: the reference covers the 32 bytes read, and the load needs no alignment.
    unsafe { _mm256_loadu_si256(values.as_ptr().cast()) }
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn store_i32s(values: &mut [i32; 8], vector: __m256i) {
    // SAFETY: the reference covers the 32 bytes written, and the store needs no alignment.
    unsafe { _mm256_storeu_si256(values.as_mut_ptr().cast(), vector) }
}

/// The same 16 bytes in both halves of a vector, as a shuffle wants its table.
#[inline]
#[target_feature(enable = "avx2")]
pub fn load_twice(bytes: &[u8; 16]) -> __m256i {
    // SAFETY: the reference covers the 16 bytes read, and the load needs no alignment.
    _mm256_broadcastsi128_si256(unsafe { _mm_loadu_si128(bytes.as_ptr().cast()) })
}

#[inline]
#[target_feature(enable = "avx2")]
pub fn load_u64(bytes: &[u8; 8]) -> __m128i {
    _mm_cvtsi64_si128(i64::from_le_bytes(*bytes))
}

/// Fills the eight `bytes` from the low half of `vector`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn store_u64(bytes: &mut [u8], vector: __m128i) {
    bytes.copy_from_slice(&_mm_cvtsi128_si64(vector).to_le_bytes());
}

#[inline(always)]
pub fn to_u64s(vector: __m256i) -> [u64; 4] {
    // SAFETY: any 32 bytes are valid integers.
    unsafe { core::mem::transmute(vector) }
}

/// Made only by [`Cpu::vectors`](super::Cpu::vectors), where the processor has AVX2.
#[derive(Clone, Copy, Debug)]
pub struct Avx2(pub(super) ());

/// Calls intrinsics whose only demand is the instruction set.
macro_rules! avx2 {
    ($call:expr) => {
        // SAFETY: only methods of `Avx2` use this, and a value of that proves the instruction set.
        unsafe { $call }
    };
}

/// Swaps the middle two words, which undoes what working in halves does to packing and unpacking.
const ACROSS_HALVES: i32 = 0b11_01_10_00;

impl Simd for Avx2 {
    type Bytes = __m256i;

    #[inline(always)]
    fn load(self, bytes: &[u8; 32]) -> __m256i {
        avx2!(load(bytes))
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; 32], vector: __m256i) {
        avx2!(store(bytes, vector))
    }

    #[inline(always)]
    fn halves(self, low: &[u8; 16], high: &[u8; 16]) -> __m256i {
        // SAFETY: `self` proves AVX2, and each reference covers the 16 bytes read.
        unsafe { _mm256_loadu2_m128i(high.as_ptr().cast(), low.as_ptr().cast()) }
    }

    #[inline(always)]
    fn table(self, table: &[u8; 16]) -> __m256i {
        avx2!(load_twice(table))
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> __m256i {
        avx2!(_mm256_set1_epi8(byte as i8))
    }

    #[inline(always)]
    fn words(self, [a, b, c, d]: [u64; 4]) -> __m256i {
        avx2!(_mm256_setr_epi64x(a as i64, b as i64, c as i64, d as i64))
    }

    #[inline(always)]
    fn and(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_and_si256(a, b))
    }

    #[inline(always)]
    fn xor(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_xor_si256(a, b))
    }

    #[inline(always)]
    fn wrapping_add(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_add_epi8(a, b))
    }

    #[inline(always)]
    fn wrapping_sub(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_sub_epi8(a, b))
    }

    #[inline(always)]
    fn saturating_add(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_adds_epu8(a, b))
    }

    #[inline(always)]
    fn running_sums_of_four(self, bytes: __m256i) -> __m256i {
        avx2!(_mm256_mullo_epi32(bytes, self.splat(1)))
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self, bytes: __m256i) -> __m256i {
        self.and(avx2!(_mm256_srli_epi16::<BITS>(bytes)), self.splat(u8::MAX >> BITS))
    }

    #[inline(always)]
    fn funnel(self, low: __m256i, high: __m256i, shifts: __m256i) -> __m256i {
        // There is no such shift, so each pair is multiplied by `256 >> shift` for its upper byte.
        let below = self.shuffle(self.words([0x0204_0810_2040_8000; 4]), shifts);
        let above = self.shuffle(self.words([1; 4]), shifts);
        avx2!({
            let first = (_mm256_unpacklo_epi8(low, high), _mm256_unpacklo_epi8(below, above));
            let second = (_mm256_unpackhi_epi8(low, high), _mm256_unpackhi_epi8(below, above));
            _mm256_packus_epi16(
                _mm256_srli_epi16(_mm256_mullo_epi16(first.0, first.1), 8),
                _mm256_srli_epi16(_mm256_mullo_epi16(second.0, second.1), 8),
            )
        })
    }

    #[inline(always)]
    fn equal(self, a: __m256i, b: __m256i) -> __m256i {
        avx2!(_mm256_cmpeq_epi8(a, b))
    }

    #[inline(always)]
    fn bits(self, mask: __m256i) -> u32 {
        avx2!(_mm256_movemask_epi8(mask)) as u32
    }

    #[inline(always)]
    fn select(self, signs: __m256i, yes: __m256i, no: __m256i) -> __m256i {
        avx2!(_mm256_blendv_epi8(no, yes, signs))
    }

    #[inline(always)]
    fn shuffle(self, table: __m256i, indices: __m256i) -> __m256i {
        avx2!(_mm256_shuffle_epi8(table, indices))
    }

    #[inline(always)]
    fn interleave(self, a: __m256i, b: __m256i) -> [__m256i; 2] {
        let a = avx2!(_mm256_permute4x64_epi64(a, ACROSS_HALVES));
        let b = avx2!(_mm256_permute4x64_epi64(b, ACROSS_HALVES));
        avx2!([_mm256_unpacklo_epi8(a, b), _mm256_unpackhi_epi8(a, b)])
    }

    #[inline(always)]
    fn join_pairs(self, a: __m256i, b: __m256i, bits: u32) -> __m256i {
        let factors = avx2!(_mm256_set1_epi16(1 | 0x100 << bits));
        let (a, b) = avx2!((_mm256_maddubs_epi16(a, factors), _mm256_maddubs_epi16(b, factors)));
        avx2!(_mm256_permute4x64_epi64(_mm256_packus_epi16(a, b), ACROSS_HALVES))
    }

    #[inline(always)]
    fn join_fields(self, values: __m256i, lens: __m256i) -> ([u64; 4], [u64; 4]) {
        // Neighbours join three times over. The first time `even + (odd << len)` is written as
        // `even + odd + odd * mask`, since a mask fits a byte and 256 does not.
        let masks = self
            .shuffle(self.words([0x7f3f_1f0f_0703_0100, 0xff, 0x7f3f_1f0f_0703_0100, 0xff]), lens);
        avx2!({
            let (zero, ones) = (_mm256_setzero_si256(), self.splat(1));
            let even_masks = self.and(masks, _mm256_set1_epi16(0xff));
            let raised = _mm256_mullo_epi16(_mm256_srli_epi16(values, 8), even_masks);
            let twos = _mm256_add_epi16(_mm256_maddubs_epi16(values, ones), raised);

            let two_lens = _mm256_maddubs_epi16(lens, ones);
            let shifts = _mm256_blend_epi16(two_lens, zero, 0b1010_1010);
            let raised = _mm256_sllv_epi32(_mm256_srli_epi32(twos, 16), shifts);
            let fours = self.xor(_mm256_blend_epi16(twos, zero, 0b1010_1010), raised);

            let shifts = _mm256_madd_epi16(two_lens, _mm256_set1_epi64x(0x0001_0001));
            let raised = _mm256_sllv_epi64(_mm256_srli_epi64(fours, 32), shifts);
            let eights = self.xor(_mm256_blend_epi32(fours, zero, 0b1010_1010), raised);
            (to_u64s(eights), to_u64s(_mm256_sad_epu8(lens, zero)))
        })
    }
}
