//! Holds the library, `spec/` and the files of `testdata` to one another, by way of a second
//! decoder that knows only the specification.

mod files;
mod second;

use aifvz::testing::Kind;
use aifvz::{Compressor, Options};

use files::{Case, additions, folder, invalid_folders, manifest, valid_folders};
use second::{Features, crc32};

/// What the valid files of version 1 must cover between them, in the second decoder's words.
const FEATURES: &str = "\
    flags 01, flags 02, flags 05, flags 06, flags 09, flags 0a, \
    block kind 1, block kind 2, block kind 3, block kind 4, flush mark, empty frame, joined frames, \
    index stride 1, index stride 2, index stride 4, \
    model 0, model 1, model 2, model 3, model 4, several sections, \
    long literal run, long match, overlapping match, new offset, \
    recent offset 0, recent offset 1, recent offset 2, \
    planes 2, planes 4, planes 8, planes 2 rotated, planes 4 rotated, planes 8 rotated, \
    sample width 1, sample width 2, sample width 3, sample width 4, sample width 8, \
    stereo mode 0, stereo mode 1, stereo mode 2, stereo mode 3, many channels, sample shift, bias, \
    several predictors, predictor order 0, predictor order 32, \
    several partitions, shifted scale, open class, \
    decimals 4, decimals 8, exceptions 4, exceptions 8, \
    chunk kind 0, chunk kind 1, chunk kind 2, chunk kind 3, \
    chunk kind 4, chunk kind 5, chunk kind 6, chunk kind 7, several chunks, deepest nesting, \
    delay 1 lanes 1, delay 2 lanes 1, delay 3 lanes 1, \
    delay 1 lanes 8, delay 2 lanes 8, delay 3 lanes 8, \
    empty codeword, termination bit, lane without symbols, \
    tree kind 0, tree kind 1, tree kind 2, message, unary integer, binary integer, \
    shared lanes 1, shared lanes 4, empty payload";

const KINDS: [Kind; 7] = [
    Kind::Prose,
    Kind::Skewed,
    Kind::Weights,
    Kind::Stereo,
    Kind::Timestamps,
    Kind::Prices,
    Kind::Noise,
];

fn valid() -> impl Iterator<Item = Case> {
    valid_folders().flat_map(|folder| manifest(&folder)).map(|(case, _)| case)
}

fn is_checked_frame(case: &Case) -> bool {
    case.extension() == "aifvz" && case.bytes[5] & 1 == 1
}

fn compress(content: &[u8], options: &Options) -> Vec<u8> {
    let mut frame = Vec::new();
    Compressor::new(options).compress_to_vec(content, &mut frame);
    frame
}

#[test]
fn both_decoders_read_the_valid_files_which_cover_every_feature() {
    assert_covers(&folder(), FEATURES.split(", "));
    for folder in additions() {
        assert_covers(
            &folder,
            std::fs::read_to_string(folder.join("features.txt")).unwrap().lines(),
        );
    }
}

fn assert_covers<'a>(folder: &std::path::Path, features: impl Iterator<Item = &'a str>) {
    let mut met = Features::default();
    for (case, crc) in manifest(folder) {
        let content = case.library().expect(&case.name);
        let found = (content.len(), format!("{:08x}", crc32(&content)));
        assert_eq!(found, (case.length, crc), "{}", case.name);
        assert!(case.second(&mut met).expect(&case.name) == content, "{}", case.name);
    }
    let missing: Vec<_> = features.filter(|&feature| !met.0.contains(feature)).collect();
    assert!(missing.is_empty(), "no file has {missing:?}");
}

#[test]
fn both_decoders_refuse_the_invalid_files() {
    for (case, message) in invalid_folders().flat_map(|folder| manifest(&folder)) {
        assert_eq!(case.library().expect_err(&case.name).to_string(), message, "{}", case.name);
        // A file is named after the rule that it breaks, and must not be refused for another.
        let rule = case.second(&mut Features::default()).expect_err(&case.name);
        assert!(case.name.starts_with(&rule.replace(' ', "-")), "{}: {rule}", case.name);
    }
}

#[test]
fn the_manifests_list_every_file() {
    for folder in valid_folders().chain(invalid_folders()) {
        let mut listed: Vec<_> = manifest(&folder).into_iter().map(|(case, _)| case.name).collect();
        listed.extend(["README.md", "features.txt", "manifest.tsv", "invalid"].map(String::from));
        for entry in std::fs::read_dir(folder).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            assert!(listed.contains(&name), "{name} is in no manifest");
        }
    }
}

#[test]
fn the_second_decoder_reads_fresh_frames_of_every_model() {
    let mut met = Features::default();
    for (number, kind) in KINDS.into_iter().enumerate() {
        for (level, length) in [(1, 70_000), (3, 1001), (3, 300_000), (6, 40_000), (9, 100_000)] {
            let content = kind.bytes(length, level.into());
            let frame = compress(&content, &Options::new().level(level).unwrap());
            let case = Case::frame(format!("kind {number}, level {level}, {length} bytes"), frame);
            assert!(case.second(&mut met).expect(&case.name) == content, "{}", case.name);
        }
    }
    for model in [0, 1, 11] {
        assert!(met.0.contains(&format!("model {model}")), "model {model} was never chosen");
    }
}

#[test]
fn damage_to_a_checked_frame_never_gives_other_content() {
    for case in valid().filter(|case| is_checked_frame(case) && case.bytes.len() <= 2500) {
        let original = case.library().unwrap();
        for bit in 0..8 * case.bytes.len() {
            let mut flipped = case.clone();
            flipped.bytes[bit / 8] ^= 1 << (bit % 8);
            if let Ok(content) = flipped.library() {
                assert!(content == original, "{}, bit {bit}", case.name);
            }
        }
        for cut in 0..case.bytes.len() {
            let part = |bytes: &[u8]| Case { bytes: bytes.to_vec(), ..case.clone() }.library();
            if let Ok(head) = part(&case.bytes[..cut]) {
                // Only a cut between two frames may pass, and then the rest is a file too.
                let tail = part(&case.bytes[cut..]).expect(&case.name);
                assert!([head, tail].concat() == original, "{}, cut at {cut}", case.name);
            }
        }
    }
}

#[test]
fn the_decoders_agree_on_mutated_input() {
    let unchecked = Options::new().checksums(false);
    let fresh =
        KINDS.map(|kind| Case::frame("fresh".into(), compress(&kind.bytes(4096, 1), &unchecked)));
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut accepted, mut refused) = (0, 0);
    for case in valid().filter(|case| !is_checked_frame(case)).chain(fresh) {
        for _ in 0..400 {
            let case = case.mutated(&mut rng);
            match (case.library(), case.second(&mut Features::default())) {
                (Ok(first), Ok(second)) if first == second => accepted += 1,
                (Err(_), Err(_)) => refused += 1,
                (first, second) => panic!(
                    "{}: the library gives {:?}, the second decoder {:?}, for {:02x?}",
                    case.name,
                    first.map(|content| crc32(&content)),
                    second.map(|content| crc32(&content)),
                    case.bytes,
                ),
            }
        }
    }
    assert!(accepted > 1000 && refused > 1000, "{accepted} accepted, {refused} refused");
}

#[test]
fn the_worked_example_is_a_valid_file() {
    // The table rows that start with code are those of the frame's bytes.
    let page = include_str!("../../spec/example.md");
    let cells = page.lines().filter_map(|line| line.strip_prefix("| `")?.split('`').next());
    let bytes: Vec<u8> = cells
        .flat_map(str::split_whitespace)
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect();
    assert_eq!(bytes, std::fs::read(folder().join("example.aifvz")).unwrap());
}
