//! Vector loads and stores through references, which keep the AVX2 kernels free of `unsafe`.

#![allow(unsafe_code)]

use core::arch::x86_64::*;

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
