//! The innermost steps of finding and copying matches. All of LZ77's `unsafe` is in here, behind
//! functions that are safe for any arguments.

#![allow(unsafe_code)]

mod compare;
mod copy;
#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable;
mod slots;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse2;

pub use compare::{
    HEAD, bytes_at, common_before, common_head, common_length, pair_at, quad_at, word_at,
};
pub use copy::copy_quickly;
#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use portable as vectors;
pub use slots::Slots;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use sse2 as vectors;
pub use vectors::tagged;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::{portable, vectors};

    proptest! {
        #![proptest_config(crate::testing::property(200))]

        #[test]
        fn vectors_agree_with_plain_code(place in 0..16usize, mut row: [u32; 16]) {
            row[place] = row[0] ^ 0xff_ffff;
            let tag = (row[0] >> 24) as u8;
            prop_assert_eq!(vectors::tagged(&row, tag), portable::tagged(&row, tag));
        }
    }
}
