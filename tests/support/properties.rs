//! What the property tests share. Each test crate uses a part of it.

#![allow(dead_code)]

use std::ops::RangeInclusive;

use aifvz::Codebook;
use aifvz::testing::random::{self, Shape};
use proptest::prelude::*;

#[path = "../../src/testing/properties.rs"]
mod shared;
pub use shared::property;

/// Any valid codebook for so many bytes. It shrinks towards few symbols, trees and features.
pub fn books(symbols: RangeInclusive<usize>) -> impl Strategy<Value = Codebook> {
    let at_most = |most: usize| *symbols.start()..=most.min(*symbols.end());
    let symbols = prop_oneof![at_most(3), at_most(8), at_most(40), at_most(256)];
    let features = (any::<bool>(), any::<bool>(), prop::bool::weighted(0.33));
    (symbols, 1..=12usize, 1..=6u32, features, any::<u64>()).prop_map(
        |(symbols, trees, delay, (basic_modes, mirrors, long_codewords), seed)| {
            let shape = Shape { symbols, trees, delay, basic_modes, mirrors, long_codewords };
            let (mut rng, mut alphabet) =
                (fastrand::Rng::with_seed(seed), Vec::from_iter(0..=u8::MAX));
            rng.shuffle(&mut alphabet);
            alphabet.truncate(symbols);
            Codebook::from_forest(random::forest(shape, &mut || rng.u64(..)), alphabet).unwrap()
        },
    )
}

/// Any bytes, to be folded into an alphabet by [`spelled`].
pub fn texts() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), 0..60)
}

/// `text`, in bytes that `book` can code.
pub fn spelled(book: &Codebook, text: &[u8]) -> Vec<u8> {
    text.iter().map(|&byte| book.alphabet()[usize::from(byte) % book.alphabet().len()]).collect()
}
