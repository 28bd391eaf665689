//! Long blocks that are coded with a shared codebook.

#![cfg(feature = "builder")]

use aifvz::builder::Builder;
use aifvz::testing::Kind;
use aifvz::{Codebook, Compressor, Decompressor, Model, Options};

/// The frame's size, and whether its first block is of shared lanes.
fn with_book(book: &Codebook, content: &[u8]) -> (usize, bool) {
    let (options, mut frame) =
        (Options::new().model(Model::Bytes).detached_codebook(book), Vec::new());
    Compressor::new(&options).compress_to_vec(content, &mut frame);
    let mut decoded = vec![0; content.len()];
    Decompressor::new(&options).decompress_to_slice(&frame, &mut decoded).unwrap();
    assert!(decoded == content);
    // The header is the magic, version, flags and codebook id.
    (frame.len(), frame[14] & 0x0f == 6)
}

#[test]
fn trained_books_code_long_blocks_in_lanes_with_unseen_bytes_patched_in() {
    for kind in [Kind::Prose, Kind::Skewed, Kind::Weights] {
        let (sample, mut content) = (kind.bytes(100_000, 1), kind.bytes(1_100_000, 2));
        content[5000..5256].iter_mut().zip(0..=255).for_each(|(slot, byte)| *slot = byte);
        let mut counts = [0; 256];
        sample.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let built = Builder::new().train([&sample]).unwrap();
        for book in [&built.codebook, &Codebook::from_counts(&counts)] {
            let (size, is_lanes) = with_book(book, &content);
            assert!(is_lanes, "{kind:?}");
            assert!(8.0 * size as f64 / (content.len() as f64) < 1.01 * built.entropy, "{kind:?}");
            assert!(!with_book(book, &content[..1000]).1);
        }
    }
}

#[test]
fn a_book_of_too_many_trees_codes_blocks_as_messages() {
    let book = Builder::new().delay(5).build(&[1.0, 4.0, 9.0, 16.0, 25.0]).unwrap().codebook;
    let content: Vec<u8> = (0..20_000u32).map(|at| (at % 23).isqrt() as u8).collect();
    let (size, is_lanes) = with_book(&book, &content);
    assert!(book.stored_trees() > 8 && !is_lanes && size < 6000, "{size}");
}

#[test]
fn a_block_with_a_byte_outside_the_alphabet_is_modelled() {
    let book = Builder::new().delay(2).build(&[5.0, 3.0, 1.0]).unwrap().codebook;
    let mut content: Vec<u8> = (0..20_000u32).map(|at| (at % 7 % 3) as u8).collect();
    assert!(with_book(&book, &content).1);
    content[12_345] = 3;
    assert!(!with_book(&book, &content).1);
}
