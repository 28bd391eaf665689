//! The vector step in SSE2, which needs no check at run time: the target has it.

use std::arch::x86_64::*;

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
