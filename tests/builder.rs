//! The offline builder, through the public API.

use aifvz::builder::{BuildError, Builder, Built, Modes, Optimality, Solver};
use aifvz::internals::quick;
use aifvz::message;
use fastrand::Rng;
use properties::property;
use proptest::collection::{SizeRange, vec};
use proptest::prelude::*;

#[path = "support/properties.rs"]
mod properties;

const INTERVAL_FAMILIES: [Modes; 3] = [Modes::Continuous, Modes::OneSided, Modes::AifvM];

fn build(weights: &[f64], delay: u32, modes: Modes, solver: Solver) -> Built {
    let built = Builder::new().delay(delay).modes(modes).solver(solver).build(weights);
    built.unwrap_or_else(|error| panic!("{weights:?} at delay {delay}, {modes}: {error}"))
}

fn weights(symbols: impl Into<SizeRange>) -> impl Strategy<Value = Vec<f64>> {
    let skewed =
        |(uniform, skew): (Vec<f64>, i32)| uniform.iter().map(|it| 0.001 + it.powi(skew)).collect();
    (vec(0.0..1.0, symbols), 1..5).prop_map(skewed)
}

fn families() -> impl Strategy<Value = Modes> {
    prop::sample::select(&INTERVAL_FAMILIES[..])
}

fn probabilities(weights: &[f64]) -> Vec<f64> {
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

/// Codes `symbols` with the flat tables and decodes them again. Returns the bits that they took.
fn round_trip(built: &Built, symbols: &[u8]) -> usize {
    let book = &built.codebook;
    let mut buffer = vec![0; message::max_size(book, symbols.len())];
    let mut writer = message::Writer::new(&mut buffer);
    writer.write(book, symbols).unwrap();
    let bits = writer.bit_position() as usize;
    let mut decoded = vec![0; symbols.len()];
    message::decode(book, writer.finish(), &mut decoded).unwrap();
    assert!(decoded == symbols, "the round trip changed the symbols");
    bits
}

fn assert_codes_as_promised(built: &Built, weights: &[f64], rng: &mut Rng) {
    const SYMBOLS: usize = 50_000;
    let probabilities = probabilities(weights);
    let bounds = probabilities.iter().scan(0.0, |sum, p| Some(std::mem::replace(sum, *sum + p)));
    let bounds: Vec<f64> = bounds.skip(1).collect();
    let draw = |point: f64| bounds.partition_point(|&bound| bound <= point) as u8;
    let symbols: Vec<u8> = (0..SYMBOLS).map(|_| draw(rng.f64())).collect();

    // Most of the chance in a sequence's length is in its information, which is known exactly.
    let information: f64 = symbols.iter().map(|&s| -probabilities[usize::from(s)].log2()).sum();
    let measured = (round_trip(built, &symbols) as f64 - information) / SYMBOLS as f64;
    let expected = built.expected_length - built.entropy;
    // What remains has a variance of a few times the redundancy; this allows five deviations.
    let allowed = (5.0 * (5.0 * built.redundancy() * SYMBOLS as f64).sqrt() + 8.0) / SYMBOLS as f64;
    assert!((measured - expected).abs() < allowed, "{weights:?}: {measured} against {expected}");
}

#[test]
fn reproduces_the_known_optima() {
    let mut rng = Rng::with_seed(1);
    let rows: Vec<&str> = include_str!("../testdata/optima.tsv").lines().skip(1).collect();
    assert_eq!(rows.len(), 678);
    for row in rows {
        let fields: Vec<&str> = row.split('\t').collect();
        let number = |text: &str| text.parse::<f64>().unwrap();
        let weights: Vec<f64> = fields[0].split(',').map(number).collect();
        let mut families = INTERVAL_FAMILIES.into_iter().chain([Modes::Basic]);
        let modes = families.find(|modes| modes.to_string() == fields[1]).unwrap();
        let delay = fields[2].parse().unwrap();

        let built = build(&weights, delay, modes, Solver::Auto);
        assert!((built.entropy - number(fields[3])).abs() < 1e-8, "{row}");
        let length = built.expected_length;
        assert!((length - number(fields[4])).abs() < 1e-8, "{row}: got {length}");
        let is_global = modes == Modes::Basic || delay == 1;
        assert_eq!(
            built.optimality,
            if is_global { Optimality::G } else { Optimality::F },
            "{row}"
        );
        assert!(built.codebook.forest().unwrap().delay() <= delay, "{row}");
        assert_codes_as_promised(&built, &weights, &mut rng);
    }
}

fn assert_agrees_with_dp(solver: Solver, weights: &[f64], delay: u32, modes: Modes) {
    let [dp, other] = [Solver::Dp, solver].map(|solver| build(weights, delay, modes, solver));
    let difference = (dp.expected_length - other.expected_length).abs();
    assert!(difference < 1e-9, "{weights:?} at delay {delay}, {modes}: {difference}");
    assert_eq!((other.solver, other.optimality), (solver, dp.optimality));
}

#[test]
fn brute_force_agrees_with_the_dynamic_program() {
    proptest!(property(60), |(weights in weights(2), delay in 1..=4u32, modes in families())| {
        assert_agrees_with_dp(Solver::BruteForce, &weights, delay, modes);
    });
}

#[cfg(feature = "ilp")]
#[test]
fn the_integer_program_agrees_with_the_dynamic_program() {
    for (symbols, delay, cases) in [(2, 2, 1), (2, 3, 2), (3, 1, 1), (3, 2, 1)] {
        proptest!(property(cases), |(weights in weights(symbols))| {
            for modes in INTERVAL_FAMILIES {
                assert_agrees_with_dp(Solver::Ilp, &weights, delay, modes);
            }
        });
    }
}

#[test]
fn mirrored_modes_share_a_stored_tree() {
    for solver in [Solver::Dp, Solver::Heuristic] {
        let built = build(&[1.0, 2.0, 3.0, 4.0, 5.0], 5, Modes::Continuous, solver);
        let modes: Vec<_> =
            built.codebook.forest().unwrap().trees().iter().map(|tree| tree.mode).collect();
        let pairs = modes.iter().filter(|m| **m < m.mirrored() && modes.contains(&m.mirrored()));
        assert_eq!(built.trees - built.stored_trees, pairs.count());
        assert!(built.stored_trees < built.trees);
    }
}

#[test]
fn the_heuristic_lies_between_the_optimum_and_the_quick_builder() {
    proptest!(property(18), |(weights in weights(2..9), delay in 1..=3u32, modes in families())| {
        let weights = probabilities(&weights);
        let found = build(&weights, delay, modes, Solver::Heuristic);
        let optimum = build(&weights, delay, modes, Solver::Dp).expected_length;
        let quick =
            quick::forest(&weights, if modes == Modes::AifvM { delay.min(2) } else { delay });
        let range = optimum - 1e-9..quick.expected_length(&weights) + 1e-9;
        assert!(range.contains(&found.expected_length), "{weights:?} at delay {delay}, {modes}");
        assert_eq!(found.optimality, Optimality::None);
    });
}

#[test]
fn a_flat_source_of_256_symbols_comes_close_to_entropy_and_always_the_same_way() {
    let mut rng = Rng::with_seed(5);
    let weights: Vec<f64> = (0..256).map(|_| 1.0 + rng.f64()).collect();
    let [built, again] = [(); 2].map(|()| build(&weights, 3, Modes::Continuous, Solver::Auto));
    assert_eq!(built.solver, Solver::Heuristic);
    assert!(built.redundancy() < (built.huffman_length - built.entropy) / 4.0, "{built:?}");
    assert_eq!(built.codebook.forest().unwrap(), again.codebook.forest().unwrap());
    assert_codes_as_promised(&built, &weights, &mut rng);
}

#[test]
fn extreme_weights_give_a_code_for_every_symbol() {
    let falling = |symbols, ratio: f64| (0..symbols).map(|i| ratio.powi(i)).collect::<Vec<_>>();
    let mut rng = Rng::with_seed(6);
    let extreme = [0.0, 1e-300, 1e-12, 1e-6, 0.3, 1.0, 1.0];
    let random = (0..30).map(|i| (0..2 + i % 4).map(|_| extreme[rng.usize(..7)]).collect());
    let chosen = [vec![0.0], vec![0.0; 3], vec![f64::MAX; 3], falling(7, 1e-3), falling(40, 0.1)];
    for (i, weights) in chosen.into_iter().chain(random).enumerate() {
        let i = i as u32;
        for (delay, solver) in [(1 + i % 6, Solver::Auto), (1 + i % 3, Solver::Heuristic)] {
            let built = build(&weights, delay, INTERVAL_FAMILIES[i as usize / 6 % 3], solver);
            let range = built.entropy - 1e-9..built.huffman_length + 1e-9;
            assert!(range.contains(&built.expected_length), "{weights:?} at {delay}: {built:?}");
            round_trip(&built, &Vec::from_iter(0..weights.len() as u8).repeat(3));
        }
    }
}

#[test]
fn a_trained_codebook_codes_bytes_that_its_samples_lack() {
    let every_byte = Vec::from_iter(0..=u8::MAX);
    for samples in [&[][..], &["a"], &["abracadabra", "", "cadabra"]] {
        let built = Builder::new().delay(2).train(samples).unwrap();
        assert!(round_trip(&built, &every_byte) < 256 * 13, "{samples:?}");
    }
    let built = Builder::new().train(["abracadabra"; 100]).unwrap();
    assert_eq!(built.delay, 3);
    assert!(round_trip(&built, &b"abracadabra".repeat(10)) < 110 * 21 / 10);
}

#[test]
fn the_default_delay_makes_room_for_a_dominant_symbol() {
    let delay = |p: f64| Builder::new().build(&[p, 1.0 - p]).unwrap().delay;
    assert_eq!([0.6, 0.9, 0.95, 0.999].map(delay), [3, 4, 5, 6]);
}

#[test]
fn progress_counts_every_tree_of_every_iteration() {
    let seen = std::sync::Mutex::new(Vec::new());
    let report =
        |at: aifvz::builder::Progress| seen.lock().unwrap().push((at.iteration, at.solved));
    let built = Builder::new().delay(3).on_progress(&report).build(&[4.0, 1.0]).unwrap();
    let expected = (1..=built.iterations).flat_map(|i| (0..=10).map(move |solved| (i, solved)));
    assert_eq!(*seen.lock().unwrap(), Vec::from_iter(expected));
}

#[test]
fn bad_requests_are_refused_with_their_numbers() {
    let refusal = |builder: Builder<'_>, weights: &[f64]| builder.build(weights).unwrap_err();
    let new = Builder::new();
    assert_eq!(refusal(new, &[]), BuildError::SymbolCount { symbols: 0 });
    assert_eq!(refusal(new, &[1.0; 257]), BuildError::SymbolCount { symbols: 257 });
    assert_eq!(refusal(new, &[1.0, -2.0]), BuildError::InvalidWeight { symbol: 1, weight: -2.0 });
    assert!(matches!(refusal(new, &[f64::NAN]), BuildError::InvalidWeight { symbol: 0, .. }));
    assert_eq!(refusal(new.delay(0), &[1.0]), BuildError::Delay { delay: 0 });
    assert_eq!(refusal(new.delay(7), &[1.0]), BuildError::Delay { delay: 7 });
    assert_eq!(
        new.build_for(&[(7, 1.0), (8, 1.0), (7, 2.0)]).unwrap_err(),
        BuildError::RepeatedSymbol { symbol: 7 }
    );
    assert_eq!(
        refusal(new.modes(Modes::Basic), &[1.0; 3]),
        BuildError::TooLargeForBasicModes { symbols: 3, delay: 3, max_delay: 4 }
    );
    assert_eq!(
        refusal(new.modes(Modes::Basic).solver(Solver::Dp), &[1.0; 2]),
        BuildError::UnsupportedModes { solver: Solver::Dp, modes: Modes::Basic }
    );
    assert_eq!(
        refusal(new.delay(5).solver(Solver::Dp), &[1.0; 16]).to_string(),
        "16 symbols at delay 5 are too much for the dp solver; \
         use the heuristic solver, or at most 13 symbols, or a delay of at most 3"
    );
    #[cfg(not(feature = "ilp"))]
    assert_eq!(refusal(new.solver(Solver::Ilp), &[1.0; 2]), BuildError::IlpNotBuilt);
}
