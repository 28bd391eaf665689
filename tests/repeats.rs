//! Repeats are found whatever the bytes look like and however the stream is cut, at a small fixed cost.

use std::io::Write;

use aifvz::testing::Kind;
use aifvz::{Compressor, Model, Options};
use fastrand::Rng;

fn at_level(level: u32) -> Options {
    Options::new().level(level).unwrap()
}

fn size_with(content: &[u8], options: &Options) -> usize {
    let frame = Compressor::new(options).compress(content);
    assert!(aifvz::decompress(&frame).unwrap() == content);
    frame.len()
}

fn size(content: &[u8]) -> usize {
    size_with(content, &Options::new())
}

/// `count` draws from `words` random words of `len` letters each.
fn drawn(count: usize, words: usize, len: usize, letters: &[u8]) -> Vec<u8> {
    let mut rng = Rng::with_seed(1);
    let all: Vec<u8> = (0..words * len).map(|_| letters[rng.usize(..letters.len())]).collect();
    (0..count).flat_map(|_| &all[rng.usize(..words) * len..][..len]).copied().collect()
}

/// Lines like those of a web server's log.
fn log_lines(count: usize) -> Vec<String> {
    let mut rng = Rng::with_seed(2);
    let mut phrases = |count: usize, len: usize| -> Vec<String> {
        let phrase = |_| String::from_utf8(Kind::Prose.bytes(len, rng.u64(..))).unwrap();
        (0..count).map(phrase).collect()
    };
    let (pages, agents) = (phrases(60, 40), phrases(20, 100));
    let line = |nth: usize| {
        let (page, visitor) = (rng.usize(..pages.len()), rng.usize(..agents.len()));
        let (minute, second, agent) = (nth / 600, nth / 10 % 60, &agents[visitor]);
        format!("10.0.0.{visitor} [12:{minute:02}:{second:02}] GET {} 200 {agent}\n", pages[page])
    };
    (0..count).map(line).collect()
}

#[test]
fn noise_is_stored_once_within_a_block_and_across_blocks() {
    let twice = size(&Kind::Noise.bytes(400_000, 1).repeat(2));
    assert!(twice <= 400_070, "{twice}");
    for level in [1, 3, 9] {
        let size = size_with(&Kind::Noise.bytes(1_500_000, 2).repeat(4), &at_level(level));
        assert!(size < 1_505_000, "level {level}: {size}");
    }
}

#[test]
fn repeated_numbers_are_still_modelled_as_numbers() {
    for kind in [Kind::Weights, Kind::Stereo, Kind::Prices] {
        for len in [4 << 16, 200_008] {
            let once = kind.bytes(len, 3);
            let (alone, repeated) = (size(&once), size(&once.repeat(4)));
            assert!(repeated < alone + alone / 100, "{kind:?}: {repeated} against {alone}");
        }
    }
}

#[test]
fn new_numbers_between_repeats_are_modelled_too() {
    let fresh = Kind::Weights.bytes(600_000, 4);
    let shared = &fresh[..20_000];
    let mixed: Vec<u8> = fresh.chunks(30_000).flat_map(|piece| [piece, shared].concat()).collect();
    let (alone, mixed) = (size(&fresh), size(&mixed));
    assert!(mixed < alone + alone / 100, "{mixed} against {alone}");
}

#[test]
fn recurring_values_and_words_are_found() {
    let any: Vec<u8> = (0..=255).collect();
    let values = size(&drawn(200_000, 20_000, 8, &any));
    assert!(values <= 736_015, "{values}");
    let keys = size(&drawn(100_000, 10_000, 13, &any));
    assert!(keys <= 130_000 + 3 * 100_000, "{keys}");
    let words = size(&drawn(3333, 1000, 300, b"abcdefghijkl"));
    assert!(words <= 155_794, "{words}");
}

#[test]
fn a_flushed_line_refers_to_the_lines_before_it() {
    let lines = log_lines(3000);
    for level in [1, 3, 6, 9] {
        let mut encoder = aifvz::write::Encoder::with_options(Vec::new(), &at_level(level));
        for line in &lines {
            encoder.write_all(line.as_bytes()).and_then(|()| encoder.flush()).unwrap();
        }
        let frame = encoder.finish().unwrap();
        assert!(aifvz::decompress(&frame).unwrap() == lines.concat().as_bytes());
        // A line has 170 bytes, and its block and flush mark take nine.
        assert!(frame.len() < 26 * lines.len(), "level {level}: {}", frame.len());
    }
}

#[test]
fn a_higher_level_is_never_much_larger() {
    let inputs = [
        Kind::Prose.bytes(150_000, 5),
        log_lines(2000).concat().into_bytes(),
        drawn(1000, 300, 100, b"acgt"),
        drawn(1, 1, 100_000, b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"),
    ];
    for (nth, content) in inputs.iter().enumerate() {
        let sizes: Vec<usize> = (1..=9).map(|level| size_with(content, &at_level(level))).collect();
        for (level, &size) in sizes.iter().enumerate() {
            assert!(sizes[..level].iter().all(|&it| size <= it + it / 200), "{nth}: {sizes:?}");
        }
    }
}

#[test]
fn reads_of_dna_are_matched_as_wholes_from_the_lowest_level() {
    let (reads, distinct, len) = (2000, 300, 100);
    let content = drawn(reads, distinct, len, b"acgt");
    // Two bits for each letter of the distinct reads, and five bytes for each repeat.
    for level in [1, 3, 6] {
        let size = size_with(&content, &at_level(level));
        assert!(size < distinct * len / 4 + 5 * reads, "{level}: {size}");
    }
}

#[test]
fn a_compressor_carries_nothing_over_to_the_next_frame() {
    let text = log_lines(1000).concat().into_bytes();
    for level in [1, 3, 6, 9] {
        let options = at_level(level);
        let mut reused = Compressor::new(&options);
        for content in [&text[..], &text[..400], &text[400..800], &text[..30_000]] {
            assert!(reused.compress(content) == Compressor::new(&options).compress(content));
        }
    }
}

#[test]
fn every_level_works_on_a_small_stack() {
    let row = |nth: u64| format!("{nth},{}.5,name {}\n", nth * nth % 1009, nth % 7).into_bytes();
    let record = |nth: u64| [&nth.to_le_bytes()[..], &(nth as f32).sqrt().to_le_bytes()].concat();
    let mut inputs = Kind::ALL.map(|kind| kind.bytes(150_000, 6)).to_vec();
    inputs.extend([(0..8000).flat_map(row).collect(), (0..12_000).flat_map(record).collect()]);
    inputs.extend([b"short".to_vec(), Kind::Prose.bytes(400, 7)]);
    let work = move || {
        for content in &inputs {
            assert!(aifvz::decompress(&aifvz::compress(content)).unwrap() == *content);
            (1..=9).for_each(|level| _ = size_with(content, &at_level(level)));
        }
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn the_top_level_copies_a_sheet_from_the_row_above() {
    // Each cell names its row and its column. Copying the cell before leaves a byte of noise.
    let cell = |row: u8, column: u8| [5, 0, 9, 0, row, 0, column, 0, 0, 0, 3, 3, 0];
    let sheet =
        Vec::from_iter((0..100).flat_map(|row| (0..=255).flat_map(move |it| cell(row, it))));
    let size = size_with(&sheet, &at_level(9).model(Model::Lz));
    assert!(size < 100 * 256 / 3, "{size}");
}

#[test]
fn text_is_not_passed_over_with_the_barren_bytes_before_it() {
    let barren = drawn(700_000, 100_000, 1, b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdef");
    let (text, options) = (Kind::Prose.bytes(200_000, 1), at_level(7).model(Model::Lz));
    let apart = size_with(&barren, &options) + size_with(&text, &options);
    let together = size_with(&[barren, text].concat(), &options);
    assert!(together < apart + apart / 50, "{together} against {apart}");
}
