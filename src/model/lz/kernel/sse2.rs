//! The vector steps in SSE2, which needs no check at run time: the target has it.

use std::arch::x86_64::*;

/// How many bytes `a` and `b` have in common at their start.
#[inline(always)]
pub fn common_prefix(a: &[u8; 32], b: &[u8; 32]) -> usize {
    // SAFETY: the target has SSE2, and each load, which needs no alignment, is half of an array.
    let half = |at: usize| unsafe {
        let [a, b] = [a, b].map(|bytes| _mm_loadu_si128(bytes[at..].as_ptr().cast()));
        _mm_movemask_epi8(_mm_cmpeq_epi8(a, b)) as u32
    };
    (half(0) | half(16) << 16).trailing_ones() as usize
}

/// A bit for each entry of `row` whose top byte is `tag`.
#[inline(always)]
pub fn tagged(row: &[u32; 16], tag: u8) -> u32 {
    // SAFETY: the target has SSE2, and each load, which needs no alignment, is a quarter of `row`.
    unsafe {
        let tags = |at: usize| _mm_srli_epi32::<24>(_mm_loadu_si128(row[at..].as_ptr().cast()));
        let (low, high) = (_mm_packs_epi32(tags(0), tags(4)), _mm_packs_epi32(tags(8), tags(12)));
        let tags = _mm_packus_epi16(low, high);
        _mm_movemask_epi8(_mm_cmpeq_epi8(tags, _mm_set1_epi8(tag as i8))) as u32
    }
}

/// Starts to bring `items[at]` into the cache.
#[inline(always)]
pub fn prefetch<T>(items: &[T], at: usize) {
    // SAFETY: the target has SSE, and a prefetch accesses no memory, so any address will do.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(at).cast()) }
}
