//! The steps on 32 bytes at once for which a compiler does not find the instructions.

use std::arch::x86_64::*;

use crate::cpu::avx2::{load, store};

#[inline]
#[target_feature(enable = "avx2")]
fn stored(vector: __m256i) -> [u8; 32] {
    let mut bytes = [0; 32];
    store(&mut bytes, vector);
    bytes
}

/// `a & mask | b`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn masked_or(a: &[u8; 32], mask: &[u8; 32], b: &[u8; 32]) -> [u8; 32] {
    stored(_mm256_or_si256(_mm256_and_si256(load(a), load(mask)), load(b)))
}

/// The lesser byte at each place.
#[inline]
#[target_feature(enable = "avx2")]
pub fn least(a: &[u8; 32], b: &[u8; 32]) -> [u8; 32] {
    stored(_mm256_min_epu8(load(a), load(b)))
}

/// `bytes` with a zero for each decimal digit.
#[inline]
#[target_feature(enable = "avx2")]
pub fn zeroed(bytes: &[u8; 32]) -> [u8; 32] {
    let values = _mm256_sub_epi8(load(bytes), _mm256_set1_epi8(b'0' as i8));
    let are_digits = _mm256_cmpeq_epi8(values, _mm256_min_epu8(values, _mm256_set1_epi8(9)));
    stored(_mm256_sub_epi8(load(bytes), _mm256_and_si256(values, are_digits)))
}

/// A bit for each of `bytes` that equals `byte`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn mask_of(bytes: &[u8; 64], byte: u8) -> u64 {
    let (halves, _) = bytes.as_chunks();
    let byte = _mm256_set1_epi8(byte as i8);
    let low = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(&halves[0]), byte)) as u32;
    let high = _mm256_movemask_epi8(_mm256_cmpeq_epi8(load(&halves[1]), byte)) as u32;
    u64::from(low) | u64::from(high) << 32
}

/// The number whose sixteen digits `shuffle` picks from the two halves of `string`.
#[inline]
#[target_feature(enable = "avx2")]
pub fn gather(string: &[u8; 32], shuffle: &[u8; 32]) -> u64 {
    let halves = _mm256_shuffle_epi8(load(string), load(shuffle));
    let both = _mm_or_si128(_mm256_castsi256_si128(halves), _mm256_extracti128_si256::<1>(halves));
    let ones = _mm_and_si128(both, _mm_set1_epi8(15));
    let twos = _mm_maddubs_epi16(ones, _mm_set1_epi16(1 << 8 | 10));
    let fours = _mm_madd_epi16(twos, _mm_set1_epi32(1 << 16 | 100));
    let eights = _mm_madd_epi16(_mm_packus_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10_000));
    let eights = _mm_cvtsi128_si64(eights) as u64;
    (eights & 0xffff_ffff) * 100_000_000 + (eights >> 32)
}

/// Writes `string`, but the `characters` that `shuffle` picks wherever it picks one.
#[inline]
#[target_feature(enable = "avx2")]
pub fn scatter(characters: u128, string: &[u8; 32], shuffle: &[u8; 32], out: &mut [u8; 32]) {
    let characters = _mm_set_epi64x((characters >> 64) as i64, characters as i64);
    let picked = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(characters), load(shuffle));
    store(out, _mm256_blendv_epi8(picked, load(string), load(shuffle)));
}
