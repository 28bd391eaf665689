//! Streams of many shapes, through every kind of chunk.

use std::cell::RefCell;
use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::*;
use crate::cpu::Cpu;
use crate::testing::property;
use crate::wire::{Damage, Reader};

/// Symbols whose probabilities fall by `ratio` from each to the next.
fn geometric(rng: &mut fastrand::Rng, len: usize, size: usize, ratio: f64) -> Vec<u8> {
    let mut alphabet: Vec<u8> = (0..=255).collect();
    rng.shuffle(&mut alphabet);
    (0..len).map(|_| alphabet[rng.f64().log(ratio) as usize % size]).collect()
}

fn round_trip(symbols: &[u8], effort: Effort) -> Vec<u8> {
    let code = |cpu| {
        let (mut encoder, mut bytes) = (Encoder::with_cpu(cpu), Vec::new());
        encoder.effort = effort;
        encoder.encode(symbols, &mut bytes);
        let (mut input, mut decoded) = (Reader::new(&bytes), vec![0x55; symbols.len()]);
        Decoder::with_cpu(cpu).decode(&mut input, &mut decoded).unwrap();
        assert!(input.rest().is_empty() && decoded == symbols);
        bytes
    };
    let coded: Vec<Vec<u8>> = Cpu::all().map(code).collect();
    assert!(coded.iter().all(|bytes| *bytes == coded[0]), "output depends on the instruction set");
    coded[0].clone()
}

#[test]
fn random_sources_round_trip_through_every_kind_of_chunk() {
    let ratios = prop::sample::select(&[0.002, 0.1, 0.3, 0.5, 0.8, 0.95, 0.9999][..]);
    let lens = (0..1usize << 17, 0..14).prop_map(|(len, shift)| len >> shift);
    let sizes = (0..256usize, 0..7u32).prop_map(|(size, shift)| 1usize + (size >> shift));
    let parts = prop::collection::vec((any::<u64>(), lens, sizes, ratios), 1..=3);
    let efforts = prop_oneof![3 => Just(Effort::Quick), 1 => Just(Effort::Thorough)];
    let kinds = RefCell::new(BTreeSet::new());
    let run = TestRunner::new(property(400)).run(&(parts, efforts), |(parts, effort)| {
        let part = |(seed, len, size, ratio)| {
            geometric(&mut fastrand::Rng::with_seed(seed), len, size, ratio)
        };
        let symbols: Vec<u8> = parts.into_iter().flat_map(part).collect();
        kinds
            .borrow_mut()
            .extend(round_trip(&symbols, effort).first().map(|tag| tag & !HAS_LENGTH));
        Ok(())
    });
    run.unwrap();
    assert!(kinds.take().into_iter().eq((kind::STORED..=kind::QUADS).chain([kind::CLASSES])));
}

#[test]
fn long_streams_come_close_to_entropy() {
    let mut rng = fastrand::Rng::with_seed(9);
    for (size, ratio) in [(2, 0.1), (30, 0.15), (30, 0.45), (100, 0.8), (256, 0.97)] {
        let symbols = geometric(&mut rng, 1_200_000, size, ratio);
        let entropy = Histogram::of(&symbols).bits() / 8.0;
        let excess = round_trip(&symbols, Effort::Quick).len() as f32 / entropy;
        // The map of a dominant symbol has a large forest, and few coded bytes to spread it over.
        let limit = if ratio < 0.2 { 1.012 } else { 1.005 };
        assert!(excess < limit, "{size} symbols, ratio {ratio}: {excess}");
    }
}

#[test]
fn every_flat_source_comes_close_to_entropy() {
    let (mut rng, mut encoder) = (fastrand::Rng::with_seed(10), Encoder::new());
    for size in 3..=256 {
        let symbols: Vec<u8> = (0..300_000).map(|_| rng.u8(..=(size - 1) as u8)).collect();
        let mut bytes = Vec::new();
        encoder.encode(&symbols, &mut bytes);
        let excess = bytes.len() as f64 * 8.0 / symbols.len() as f64 / f64::from(size).log2();
        assert!(excess < 1.006, "{size} symbols: {excess}");
    }
}

#[test]
fn neighbours_that_are_alike_take_less_than_their_entropy() {
    // Halves of floats: a byte of noise, then one of eight exponents. A bit tells which is which.
    let mut rng = fastrand::Rng::with_seed(11);
    let symbols = Vec::from_iter((0..100_000).flat_map(|_| [rng.u8(..), rng.u8(60..68)]));
    let bytes = round_trip(&symbols, Effort::Quick);
    assert_eq!(bytes[0], kind::CLASSES);
    assert!(8.0 * (bytes.len() as f32) < 0.9 * Histogram::of(&symbols).bits());
}

#[test]
fn malformed_chunks_get_their_exact_error() {
    let decode = |bytes: &[u8]| Decoder::default().decode(&mut Reader::new(bytes), &mut [0; 4]);
    let out_of_range = |field, value, min, max| Err(Damage::OutOfRange { field, value, min, max });
    assert_eq!(decode(&[9]), Err(Damage::UnknownTag { field: "chunk kind", tag: 9 }));
    assert_eq!(decode(&[kind::RUN | HAS_LENGTH, 5]), out_of_range("chunk length", 5, 1, 4));
    assert_eq!(decode(&[kind::SPARSE; 14]), out_of_range("chunk nesting", 7, 0, 6));
    assert_eq!(decode(&[kind::ONE_LANE, 0]), out_of_range("delay", 0, 1, 3));
    assert_eq!(
        decode(&[kind::PATCHED, 7, 1, kind::RUN, 8, kind::RUN, 7]),
        Err(Damage::SizeMismatch { field: "patch count", declared: 1, actual: 4 })
    );
}
