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
    fn wrapping_sub(self, a: Pair, b: Pair) -> Pair {
        each!(vsubq_u8(a, b))
    }

    #[inline(always)]
    fn saturating_add(self, a: Pair, b: Pair) -> Pair {
        each!(vqaddq_u8(a, b))
    }

    #[inline(always)]
    fn running_sums_of_four(self, bytes: Pair) -> Pair {
        let (words, ones) =
            (each!(vreinterpretq_u32_u8(bytes)), [neon!(vdupq_n_u32(0x0101_0101)); 2]);
        let sums = each!(vmulq_u32(words, ones));
        each!(vreinterpretq_u8_u32(sums))
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self, [low, high]: Pair) -> Pair {
        neon!([vshrq_n_u8::<BITS>(low), vshrq_n_u8::<BITS>(high)])
    }

    #[inline(always)]
    fn funnel(self, low: Pair, high: Pair, shifts: Pair) -> Pair {
        // A negative count shifts to the right.
        let shifts = self.and(shifts, self.splat(7));
        let [down, up] = [0, 8].map(|from| self.wrapping_sub(self.splat(from), shifts));
        let (down, up) = (each!(vreinterpretq_s8_u8(down)), each!(vreinterpretq_s8_u8(up)));
        self.xor(each!(vshlq_u8(low, down)), each!(vshlq_u8(high, up)))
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
    fn select(self, signs: Pair, yes: Pair, no: Pair) -> Pair {
        let signs = each!(vreinterpretq_s8_u8(signs));
        let mask = each!(vcltzq_s8(signs));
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

    #[inline(always)]
    fn join_fields(self, values: Pair, lens: Pair) -> ([u64; 4], [u64; 4]) {
        // Neighbours join three times over. A shift reads only the low byte of each count, which
        // is the even field's length.
        let [(a, a_lens), (b, b_lens)] = [0, 1].map(|half| {
            neon!({
                let (values, lens) = (vreinterpretq_u16_u8(values[half]), lens[half]);
                let raised = vshlq_u16(vshrq_n_u16::<8>(values), vreinterpretq_s16_u8(lens));
                let twos = vorrq_u16(vandq_u16(values, vdupq_n_u16(0xff)), raised);

                let (values, lens) = (vreinterpretq_u32_u16(twos), vpaddlq_u8(lens));
                let raised = vshlq_u32(vshrq_n_u32::<16>(values), vreinterpretq_s32_u16(lens));
                let fours = vorrq_u32(vandq_u32(values, vdupq_n_u32(0xffff)), raised);

                let (values, lens) = (vreinterpretq_u64_u32(fours), vpaddlq_u16(lens));
                let raised = vshlq_u64(vshrq_n_u64::<32>(values), vreinterpretq_s64_u32(lens));
                (vorrq_u64(vandq_u64(values, vdupq_n_u64(0xffff_ffff)), raised), vpaddlq_u32(lens))
            })
        });
        let words = |a, b| {
            neon!([
                vgetq_lane_u64::<0>(a),
                vgetq_lane_u64::<1>(a),
                vgetq_lane_u64::<0>(b),
                vgetq_lane_u64::<1>(b)
            ])
        };
        (words(a, b), words(a_lens, b_lens))
    }
}
