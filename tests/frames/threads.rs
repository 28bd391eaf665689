//! Several threads must behave exactly as one does.

use std::io::{self, Read, Write};

use aifvz::testing::Kind;
use aifvz::{Error, Options, read, write};

use crate::adapters::check_resumption;
use crate::support::*;

/// Long enough to be handed to other threads.
const BLOCK: usize = 10_000;

#[test]
fn the_frame_does_not_depend_on_the_thread_count() {
    let content = mixture(9 * BLOCK + 17);
    let frame = compress(&content, &blocks_of(BLOCK));
    let flushed = compress_flushed(content.chunks(7 * BLOCK / 2), &blocks_of(BLOCK));
    for threads in [0, 2, 3, 8] {
        let options = blocks_of(BLOCK).threads(threads);
        assert!(compress(&content, &options) == frame);
        assert!(compress_flushed(content.chunks(7 * BLOCK / 2), &options) == flushed);
        let both = [&frame[..], &flushed].concat();
        assert!(decode(&both, &options).unwrap() == content.repeat(2));
        check_resumption(&content, &options);
    }
}

#[test]
fn the_first_fault_is_reported_after_the_blocks_before_it() {
    let content = noise(12 * BLOCK);
    let mut frame = compress(&content, &blocks_of(BLOCK));
    let blocks = block_ranges(&frame);
    frame[blocks[5].end - 1] ^= 1;
    frame[blocks[6].end - 1] ^= 1;
    frame.truncate(blocks[7].end - 1);
    let (outcome, released) = decode_every_way(&frame, &Options::new().threads(4));
    assert!(matches!(outcome, Err(Error::ChecksumMismatch { block: 5, .. })));
    assert!(released == content[..5 * BLOCK]);
}

/// A source that would keep its reader waiting for ever.
struct Silent;

impl Read for Silent {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        panic!("the decoder waits for input while it holds content");
    }
}

#[test]
fn reading_ahead_does_not_hold_back_flushed_content() {
    let options = blocks_of(BLOCK).threads(4);
    for content in [2 * BLOCK, 2 * BLOCK + 5].map(letters) {
        let mut encoder = write::Encoder::with_options(Vec::new(), &options);
        encoder.write_all(&content).unwrap();
        encoder.flush().unwrap();
        for sent in [encoder.into_inner(), compress(&content, &options)] {
            let mut received = vec![0; content.len()];
            let mut decoder = read::Decoder::with_options(sent.chain(Silent), &options);
            decoder.read_exact(&mut received).unwrap();
            assert!(received == content);
        }
    }
}

#[test]
fn an_encoder_holds_at_most_three_blocks_a_thread() {
    let content = noise(50 * BLOCK);
    let mut encoder = write::Encoder::with_options(Vec::new(), &blocks_of(BLOCK).threads(2));
    encoder.write_all(&content).unwrap();
    assert!(encoder.get_ref().len() >= content.len() - 2 * 3 * BLOCK);
}

#[test]
fn blocks_of_every_kind_share_groups_on_any_threads() {
    // Whatever is flushed is a block: arrays and noise stand alone, and the text refers back past them.
    let text = Kind::Prose.bytes(40_000, 1);
    let kinds = [Kind::Stereo, Kind::Noise, Kind::Timestamps, Kind::Prose, Kind::Weights];
    let pieces =
        kinds.into_iter().flat_map(|kind| [kind.bytes(60_000, 2), text.clone(), vec![0; 9]]);
    let pieces: Vec<_> = pieces.collect();
    let frame = compress_flushed(pieces.iter().map(Vec::as_slice), &Options::new());
    // Without its flush marks, a decoder has all the blocks under way at once.
    let mut unflushed = frame[..6].to_vec();
    block_ranges(&frame).into_iter().for_each(|block| unflushed.extend(&frame[block]));
    for threads in [2, 5] {
        let options = Options::new().threads(threads);
        assert!(compress_flushed(pieces.iter().map(Vec::as_slice), &options) == frame);
        assert!(decode(&frame, &options).unwrap() == pieces.concat());
        assert!(decode_every_way(&unflushed, &options).1 == pieces.concat());
    }
}

#[test]
fn a_group_of_text_and_arrays_is_the_same_on_any_threads() {
    let kinds = [Kind::Stereo, Kind::Prose, Kind::Weights, Kind::Prose];
    let content = kinds.map(|kind| kind.bytes(1 << 20, 1)).concat();
    let (frame, options) = (aifvz::compress(&content), Options::new().threads(3));
    let mut streamed = Vec::new();
    read::Encoder::with_options(&content[..], &options).read_to_end(&mut streamed).unwrap();
    assert!(streamed == frame && compress(&content, &options) == frame);
    assert!(decode(&frame, &options).unwrap() == content);
}
