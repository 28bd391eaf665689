//! [`Simd`] for NEON, with a register for each half.

#![allow(unsafe_code)]

use core::arch::aarch64::*;

use super::simd::Simd;

/// Exists only on little-endian targets that always have NEON.
#[derive(Clone, Copy, Debug)]
pub struct Neon(pub(super) ());

type Pair = [uint8x16_t; 2];

/// Calls intrinsics whose only demand is the instruction set.
macro_rules! neon {
    ($call:expr) => {
        // SAFETY: the target has NEON, and each load and store stays inside its array.
        unsafe { $call }
    };
}

/// The same intrinsic on both halves.
macro_rules! each {
    ($intrinsic:ident($($pair:ident),*)) => {
        neon!([$intrinsic($($pair[0]),*), $intrinsic($($pair[1]),*)])
    };
}

impl Simd for Neon {
    type Bytes = Pair;

    #[inline(always)]
    fn load(self, bytes: &[u8; 32]) -> Pair {
        let uint8x16x2_t(low, high) = neon!(vld1q_u8_x2(bytes.as_ptr()));
        [low, high]
    }

    #[inline(always)]
    fn store(self, bytes: &mut [u8; 32], [low, high]: Pair) {
        neon!(vst1q_u8_x2(bytes.as_mut_ptr(), uint8x16x2_t(low, high)))
    }

    #[inline(always)]
    fn halves(self, low: &[u8; 16], high: &[u8; 16]) -> Pair {
        neon!([vld1q_u8(low.as_ptr()), vld1q_u8(high.as_ptr())])
    }

    #[inline(always)]
    fn splat(self, byte: u8) -> Pair {
        [neon!(vdupq_n_u8(byte)); 2]
    }

    #[inline(always)]
    fn words(self, [a, b, c, d]: [u64; 4]) -> Pair {
        neon!([
            vcombine_u8(vcreate_u8(a), vcreate_u8(b)),
            vcombine_u8(vcreate_u8(c), vcreate_u8(d))
        ])
    }

    #[inline(always)]
    fn and(self, a: Pair, b: Pair) -> Pair {
        each!(vandq_u8(a, b))
    }

    #[inline(always)]
    fn xor(self, a: Pair, b: Pair) -> Pair {
        each!(veorq_u8(a, b))
    }

    #[inline(always)]
    fn wrapping_add(self, a: Pair, b: Pair) -> Pair {
        each!(vaddq_u8(a, b))
    }

    #[inline(always)]
    fn saturating_add(self, a: Pair, b: Pair) -> Pair {
        each!(vqaddq_u8(a, b))
    }

    #[inline(always)]
    fn high_nibbles(self, [low, high]: Pair) -> Pair {
        neon!([vshrq_n_u8::<4>(low), vshrq_n_u8::<4>(high)])
    }

    #[inline(always)]
    fn equal(self, a: Pair, b: Pair) -> Pair {
        each!(vceqq_u8(a, b))
    }

    #[inline(always)]
    fn bits(self, mask: Pair) -> u32 {
        // Each byte keeps its own bit, and three rounds of sums gather eight of them.
        let [low, high] = self.and(mask, self.words([0x8040_2010_0804_0201; 4]));
        let twos = neon!(vpaddq_u8(low, high));
        let fours = neon!(vpaddq_u8(twos, twos));
        neon!(vgetq_lane_u32::<0>(vreinterpretq_u32_u8(vpaddq_u8(fours, fours))))
    }

    #[inline(always)]
    fn select(self, mask: Pair, yes: Pair, no: Pair) -> Pair {
        each!(vbslq_u8(mask, yes, no))
    }

    #[inline(always)]
    fn shuffle(self, table: Pair, indices: Pair) -> Pair {
        let indices = self.and(indices, self.splat(0x8f));
        each!(vqtbl1q_u8(table, indices))
    }

    #[inline(always)]
    fn interleave(self, a: Pair, b: Pair) -> [Pair; 2] {
        let (first, second) = (each!(vzip1q_u8(a, b)), each!(vzip2q_u8(a, b)));
        [[first[0], second[0]], [first[1], second[1]]]
    }

    #[inline(always)]
    fn join_pairs(self, a: Pair, b: Pair, bits: u32) -> Pair {
        let (low, high, factor) = ([a[0], b[0]], [a[1], b[1]], self.splat(1 << bits));
        let (even, odd) = (each!(vuzp1q_u8(low, high)), each!(vuzp2q_u8(low, high)));
        each!(vmlaq_u8(even, odd, factor))
    }
}
