//! Comparisons of sixteen bytes at once, in instructions that every x86-64 processor has.

#![allow(unsafe_code)]

use super::TEXT;

/// The bytes that one comparison takes.
pub const VECTOR: usize = 16;

/// Starts to load the cache line of `address`, which need not be valid.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE, and a prefetch accepts any address.
    unsafe {
        use core::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// How many bytes at the start of `a` and `b` are the same.
#[inline(always)]
pub fn common_prefix(a: &[u8; TEXT], b: &[u8; TEXT]) -> usize {
    all_equal_places(a, b).trailing_ones() as usize
}

/// The place of the first `byte` in `text`, or its length.
#[inline(always)]
pub fn place_of(byte: u8, text: &[u8; TEXT]) -> usize {
    all_equal_places(text, &[byte; TEXT]).trailing_zeros() as usize
}

#[inline(always)]
fn all_equal_places(a: &[u8; TEXT], b: &[u8; TEXT]) -> u32 {
    let (a, b) = (a.as_chunks().0, b.as_chunks().0);
    equal_places(&a[0], &b[0]) | equal_places(&a[1], &b[1]) << VECTOR
}

/// A bit for each place at which `a` and `b` have the same byte.
#[inline(always)]
pub fn equal_places(a: &[u8; VECTOR], b: &[u8; VECTOR]) -> u32 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and each load takes the sixteen bytes of an array.
    return unsafe {
        use core::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8};
        let [a, b] = [a, b].map(|bytes| _mm_loadu_si128(bytes.as_ptr().cast()));
        _mm_movemask_epi8(_mm_cmpeq_epi8(a, b)) as u32
    };
    #[cfg(not(target_arch = "x86_64"))]
    equal_places_by_words(a, b)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn equal_places_by_words(a: &[u8; VECTOR], b: &[u8; VECTOR]) -> u32 {
    const LOW_BITS: u64 = u64::MAX / 255 * 0x7f;
    /// Multiplying by this gathers the top bit of each byte in the top byte.
    const GATHER: u64 = 0x0002_0408_1020_4081;
    let differences = u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b);
    let [low, high] = [differences as u64, (differences >> 64) as u64].map(|word| {
        let zeros = !(((word & LOW_BITS) + LOW_BITS) | word | LOW_BITS);
        (zeros.wrapping_mul(GATHER) >> 56) as u32
    });
    low | high << 8
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn both_comparisons_mark_the_equal_bytes(a: [u8; VECTOR], other: [u8; VECTOR], same: u16) {
            let b = core::array::from_fn(|i| if same >> i & 1 == 1 { a[i] } else { other[i] });
            let expected = (0..VECTOR).map(|i| u32::from(a[i] == b[i]) << i).sum::<u32>();
            prop_assert_eq!(equal_places(&a, &b), expected);
            prop_assert_eq!(equal_places_by_words(&a, &b), expected);
        }
    }
}
