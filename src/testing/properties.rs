//! What the property tests share.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// A run of `cases` that is the same every time, and writes no files.
pub fn property(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// From `fewest` to 256 weights, flat or steep, with a few zeros among them.
pub fn weights(fewest: usize) -> impl Strategy<Value = Vec<f64>> {
    let of_len = |lens| prop::collection::vec(prop_oneof![1 => Just(0.0), 19 => 0.0..1.0f64], lens);
    let uniform = prop_oneof![of_len(fewest..=8), of_len(fewest..=256), of_len(256..=256)];
    (uniform, 0..30).prop_map(|(uniform, skew)| uniform.iter().map(|it| it.powi(skew)).collect())
}
