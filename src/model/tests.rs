//! Every model on every kind of data, and the choices that `auto` makes.

use proptest::option::weighted;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;
use crate::cpu::Cpu;
use crate::testing::{Kind, property};
use crate::wire::Damage;

fn round_trip(bytes: &[u8], settings: Settings) -> Vec<u8> {
    let mut hints = Hints::default();
    hints.read(bytes, 0);
    let [portable, best] = [Cpu::PORTABLE, Cpu::detect()].map(|cpu| {
        let (mut payload, mut decoded) = (Vec::new(), vec![0x55; bytes.len()]);
        Encoder::new(cpu).encode(Block::new(bytes, 0, 0, &hints), &settings, &mut payload);
        Decoder::new(cpu).decode(&payload, &mut decoded, 0).unwrap();
        assert!(decoded == bytes, "{settings:?} on {} bytes", bytes.len());
        payload
    });
    assert!(portable == best, "output depends on the instruction set");
    best
}

/// The models of the sections that are more than a few loose bytes.
fn models(bytes: &[u8], settings: Settings) -> Vec<&'static str> {
    let sections = describe(&round_trip(bytes, settings), bytes.len()).unwrap();
    let mut models: Vec<_> = sections
        .iter()
        .filter(|section| section.content_bytes >= 512)
        .map(|section| section.model)
        .collect();
    models.dedup();
    models
}

/// What the sections that are more than a few loose bytes were found to be.
fn structures(bytes: &[u8]) -> Vec<String> {
    let sections = describe(&round_trip(bytes, Settings::default()), bytes.len()).unwrap();
    sections
        .into_iter()
        .filter(|section| section.content_bytes >= 512)
        .filter_map(|section| section.structure)
        .collect()
}

#[test]
fn any_settings_bring_any_data_back() {
    use ElementType::*;
    let elements = [U8, I8, U16, I16, U32, I32, U64, I64, F16, Bf16, F32, F64];
    let piece = (select(&Kind::ALL[..]), 0..30_000usize, 0..12u32, any::<u64>())
        .prop_map(|(kind, len, shift, seed)| kind.bytes((len >> shift) + 1, seed));
    let models = select(&[Model::Auto, Model::Bytes, Model::Lz, Model::Numeric][..]);
    let channels = (any::<u8>(), 0..8u32).prop_map(|(count, shift)| (count >> shift).max(1));
    let settings =
        (models, 1..=9u8, weighted(0.33, select(elements.to_vec())), weighted(0.25, channels))
            .prop_map(|(model, level, element, channels)| Settings {
                model,
                level,
                element,
                channels,
            });
    proptest!(property(500), |(pieces in [piece.clone(), piece], settings in settings)| {
        round_trip(&pieces.concat(), settings);
    });
}

#[test]
fn auto_finds_each_kind_at_any_alignment() {
    for kind in Kind::ALL {
        let model = match kind {
            Kind::Prose => "lz",
            Kind::Skewed | Kind::Noise => "bytes",
            Kind::Weights | Kind::Stereo | Kind::Timestamps | Kind::Prices => "numbers",
            Kind::Table | Kind::Reads => "columns",
            Kind::Records => "records",
        };
        let bytes = kind.bytes(200_003, 1);
        let aligned = round_trip(&bytes, Settings::default()).len();
        for skipped in [0, 1, 3] {
            assert_eq!(models(&bytes[skipped..], Settings::default()), [model], "{kind:?}");
            let size = round_trip(&bytes[skipped..], Settings::default()).len();
            assert!(
                size < aligned + aligned / 50,
                "{kind:?} at {skipped}: {size} against {aligned}"
            );
        }
    }
}

#[test]
fn no_trial_is_made_of_a_table_whose_cells_would_take_longer_than_they_gain() {
    type Cell = fn(&mut fastrand::Rng) -> String;
    let tables: [(usize, Cell); 3] = [
        (3000, |rng| ["0", "0", "0", "1"][rng.usize(..4)].into()),
        (400, |rng| if rng.u8(..50) == 0 { format!("{:.3}", rng.f32()) } else { String::new() }),
        (2500, |rng| if rng.u8(..100) == 0 { "0|1" } else { "0|0" }.into()),
    ];
    for (columns, cell) in tables {
        let (mut rng, mut table) = (fastrand::Rng::with_seed(1), String::new());
        while table.len() < 1 << 20 {
            table += &((0..columns).map(|_| cell(&mut rng)).collect::<Vec<_>>().join(",") + "\n");
        }
        let hints = Hints::default();
        let plan = Planner::default()
            .plan(Block::new(table.as_bytes(), 0, 0, &hints), &Settings::default());
        for candidate in plan.parts.iter().flat_map(|part| &part.candidates) {
            assert_ne!(list::MODELS[candidate.choice.model].name, "columns", "{columns} of them");
        }
    }
}

#[test]
fn every_tag_has_one_model() {
    let mut tags: Vec<u8> =
        list::MODELS.iter().flat_map(|model| model.tags).map(|&tag| tag as u8).collect();
    tags.sort_unstable();
    assert!(tags.iter().copied().eq(0..tags.len() as u8), "{tags:?}");
    let named = [list::BYTES, list::LZ, list::NUMBERS].map(|model| list::MODELS[model].name);
    assert_eq!(named, ["bytes", "lz", "numbers"]);
}

#[test]
fn auto_finds_decimals_among_many_missing_values() {
    let (mut bytes, mut rng) = (Kind::Prices.bytes(200_000, 1), fastrand::Rng::with_seed(1));
    for element in bytes.as_chunks_mut().0.iter_mut().filter(|_| rng.u8(..8) == 0) {
        *element = f64::NAN.to_le_bytes();
    }
    assert_eq!(
        structures(&bytes),
        ["64-bit numbers: fill value 0x7ff8000000000000, integers over 100, series"]
    );
}

#[test]
fn auto_changes_model_within_a_block() {
    let bytes =
        [Kind::Prose, Kind::Weights, Kind::Stereo].map(|kind| kind.bytes(1 << 18, 2)).concat();
    assert_eq!(models(&bytes, Settings::default()), ["lz", "numbers"]);
    assert_eq!(
        structures(&bytes),
        ["32-bit numbers: planes", "16-bit numbers: 2 channels, series"]
    );
}

#[test]
fn more_samples_than_a_section_takes_are_split() {
    let settings = Settings {
        model: Model::Numeric,
        element: Some(ElementType::I8),
        channels: Some(3),
        level: 1,
    };
    let bytes = Kind::Skewed.bytes(series::MAX_SAMPLES + 2, 7);
    let sections = describe(&round_trip(&bytes, settings), bytes.len()).unwrap();
    assert!(sections.iter().map(|section| section.content_bytes).eq([series::MAX_SAMPLES - 1, 3]));
}

#[test]
fn a_lying_header_costs_no_more_than_the_next_best_model() {
    let header = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\x01\0\x07\0rate..../s\x18\0data\xff\xff\xff\xff";
    let bytes = [&header[..], &Kind::Prose.bytes(100_000, 3)].concat();
    assert_eq!(models(&bytes, Settings::default()), ["lz"]);
}

#[test]
fn odd_floats_and_extreme_integers_come_back_bit_for_bit() {
    let odd = [-0.0, f64::INFINITY, f64::from_bits(0xfff0_0000_dead_beef), 5e-324, 1e300];
    let mut prices = Kind::Prices.bytes(80_000, 4);
    for (at, value) in odd.into_iter().enumerate() {
        prices[8 * 1000 * at..][..8].copy_from_slice(&value.to_le_bytes());
    }
    assert_eq!(models(&prices, Settings::default()), ["numbers"]);

    let extremes =
        [i64::MIN, i64::MAX, -1, i64::MIN, 0].map(i64::to_le_bytes).as_flattened().repeat(999);
    for element in [ElementType::I8, ElementType::U16, ElementType::I32, ElementType::I64] {
        let settings =
            Settings { model: Model::Numeric, element: Some(element), ..Settings::default() };
        assert_eq!(models(&extremes, settings), ["numbers"]);
    }
}

#[test]
fn runs_and_short_periods_shrink_at_every_level() {
    for level in 1..=9 {
        for period in (1..40).chain([300]) {
            let bytes = Kind::Noise.bytes(period, 5).repeat(20_000 / period);
            let size =
                round_trip(&bytes, Settings { model: Model::Lz, level, ..Settings::default() })
                    .len();
            assert!(size < period + 60, "period {period} at level {level}: {size}");
        }
    }
}

#[test]
fn higher_levels_make_smaller_text() {
    let bytes = Kind::Prose.bytes(100_000, 6);
    let sizes = [1, 3, 6, 9]
        .map(|level| round_trip(&bytes, Settings { level, ..Settings::default() }).len());
    assert!(sizes.is_sorted_by(|a, b| a > b), "{sizes:?}");
}

#[test]
fn malformed_sections_get_their_exact_error() {
    let decode = |payload: &[u8]| Decoder::default().decode(payload, &mut [0; 8], 0);
    assert_eq!(decode(&[57]), Err(Damage::UnknownTag { field: "model", tag: 57 }));
    assert_eq!(decode(&[2, 3]), Err(Damage::UnknownTag { field: "plane layout", tag: 3 }));
    assert_eq!(
        decode(&[0, 1, b'a', 0]),
        Err(Damage::SizeMismatch { field: "section size", declared: 3, actual: 2 })
    );
    // One literal, then seven bytes from the second recent offset, which starts as 4.
    assert_eq!(
        decode(&[1, 1, 0, 0, 1, 1, b'a', 1, 5 << 3 | 1, 1, 1]),
        Err(Damage::OutOfRange { field: "match offset", value: 4, min: 1, max: 1 })
    );
}
