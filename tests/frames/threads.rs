//! Several threads must behave exactly as one does.

use std::io::{self, Read, Write};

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
