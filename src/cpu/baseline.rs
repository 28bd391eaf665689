//! Steps that need no check at run time: SSE2 on x86-64, which always has it, and plain Rust
//! elsewhere.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub use sse2::{common_prefix, equal_places, prefetch};
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
pub use words::{common_prefix, equal_places, prefetch};

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[allow(unsafe_code)]
mod sse2 {
    use core::arch::x86_64::*;

    /// A bit for each place at which `a` and `b` have the same byte, the first lowest.
    #[inline(always)]
    pub fn equal_places(a: &[u8; 16], b: &[u8; 16]) -> u32 {
        // SAFETY: the target has SSE2, and each load, which needs no alignment, takes one array.
        unsafe {
            let [a, b] = [a, b].map(|bytes| _mm_loadu_si128(bytes.as_ptr().cast()));
            _mm_movemask_epi8(_mm_cmpeq_epi8(a, b)) as u32
        }
    }

    /// How many bytes `a` and `b` have in common at their start.
    #[inline(always)]
    pub fn common_prefix(a: &[u8; 32], b: &[u8; 32]) -> usize {
        let (a, b) = (a.as_chunks().0, b.as_chunks().0);
        (equal_places(&a[0], &b[0]) | equal_places(&a[1], &b[1]) << 16).trailing_ones() as usize
    }

    /// Starts to bring `items[at]` into the cache. `at` may be out of bounds.
    #[inline(always)]
    pub fn prefetch<T>(items: &[T], at: usize) {
        // SAFETY: the target has SSE, and a prefetch accesses no memory, so any address will do.
        unsafe { _mm_prefetch::<_MM_HINT_T0>(items.as_ptr().wrapping_add(at).cast()) }
    }
}

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod words {
    /// A bit for each place at which `a` and `b` have the same byte, the first lowest.
    #[inline(always)]
    pub fn equal_places(a: &[u8; 16], b: &[u8; 16]) -> u32 {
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

    /// How many bytes `a` and `b` have in common at their start.
    #[inline(always)]
    pub fn common_prefix(a: &[u8; 32], b: &[u8; 32]) -> usize {
        for (place, (&a, &b)) in a.as_chunks().0.iter().zip(b.as_chunks().0).enumerate() {
            let difference = u64::from_le_bytes(a) ^ u64::from_le_bytes(b);
            if difference != 0 {
                return 8 * place + difference.trailing_zeros() as usize / 8;
            }
        }
        32
    }

    /// Does nothing: stable Rust has no portable prefetch.
    #[inline(always)]
    pub fn prefetch<T>(_items: &[T], _at: usize) {}
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::property(200))]

        #[test]
        fn both_forms_mark_the_equal_bytes(a: [u8; 16], other: [u8; 16], same: u16) {
            let b = core::array::from_fn(|i| if same >> i & 1 == 1 { a[i] } else { other[i] });
            let expected = (0..16).map(|i| u32::from(a[i] == b[i]) << i).sum::<u32>();
            prop_assert_eq!(equal_places(&a, &b), expected);
            prop_assert_eq!(words::equal_places(&a, &b), expected);
        }

        #[test]
        fn both_forms_find_the_first_difference(a: [u8; 32], place in 0..40usize) {
            let mut b = a;
            b.iter_mut().skip(place).step_by(3).for_each(|byte| *byte ^= 0x80);
            prefetch(&b, place);
            words::prefetch(&b, place);
            prop_assert_eq!(common_prefix(&a, &b), place.min(32));
            prop_assert_eq!(words::common_prefix(&a, &b), place.min(32));
        }
    }
}
