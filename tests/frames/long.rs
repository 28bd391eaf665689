//! Frames with a reach, whose blocks copy from far back.

use std::io::{Cursor, Write};

use aifvz::internals::MAGIC;
use aifvz::read::{Recovery, SeekDecoder};
use aifvz::testing::Kind;
use aifvz::{Compressor, Error, Model, Options, Summary, write};
use proptest::prelude::*;

use crate::properties::property;
use crate::recovery::{lost, recover};
use crate::seeking::read_at;
use crate::support::*;

/// Versions of `first`, each with four bytes overwritten in one place and five put in at another.
fn versions(first: Vec<u8>, count: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let edit = |last: &Vec<u8>| {
        let mut next = last.clone();
        rng.fill(&mut next[rng.clone().usize(..last.len() - 4)..][..4]);
        let at = rng.usize(..last.len());
        next.splice(at..at, *b"added");
        Some(next)
    };
    std::iter::successors(Some(first), edit).take(count).flatten().collect()
}

#[test]
fn versions_of_a_file_cost_little_more_than_one() {
    let content = versions(noise(1_200_000), 14);
    let options = Options::new().long(Options::DEFAULT_REACH).unwrap();
    let frame = compress(&content, &options);
    assert!(frame.len() < 1_205_000, "{}", frame.len());
    assert!(compress(&content, &options.threads(3)) == frame);
    assert!(decode(&frame, &Options::new().threads(3)).unwrap() == content);
    let summary = Summary::read(&frame[..]).unwrap();
    assert_eq!((summary.reach, summary.content_bytes), (1 << 27, content.len() as u64));
    assert!(summary.models["far copies"].content_bytes > 13 * 1_199_000);
}

#[test]
fn content_without_far_repeats_is_coded_as_without_a_reach() {
    let reach_bytes = 4;
    let padded = [noise(20_000), vec![0; 1 << 20], noise(20_001), vec![0; 90_000]].concat();
    for content in [Kind::Prose.bytes(300_000, 1), Kind::Stereo.bytes(300_000, 1), padded] {
        let long = compress(&content, &Options::new().long(1 << 27).unwrap());
        assert_eq!(long.len(), aifvz::compress(&content).len() + reach_bytes);
    }
}

#[test]
fn any_spans_blocks_and_flushes_decode_in_every_way() {
    let content = versions([letters(3000), noise(2000), vec![9; 1500]].concat(), 12);
    let sizes = (1024..90_000usize, prop::option::of(1..30_000usize), 500..90_000usize);
    let reads = prop::collection::vec((0..content.len(), 1..9000usize), 1..5);
    proptest!(property(40), |((reach, block, piece) in sizes, reads in reads, is_bytewise: bool)| {
        let model = if is_bytewise { Model::Bytes } else { Model::Auto };
        let options = block.map_or(Options::new(), blocks_of).model(model).long(reach).unwrap();
        let whole = compress(&content, &options);
        assert!(whole.len() <= Compressor::new(&options).bound(content.len()));
        let mut encoder = write::Encoder::with_options(Vec::new(), &options.clone().threads(2));
        content.chunks(piece).for_each(|piece| encoder.write_all(piece).unwrap());
        assert!(encoder.finish().unwrap() == whole);

        let flushed = compress_flushed(content.chunks(piece), &options);
        assert!(compress_flushed(content.chunks(piece), &options.threads(2)) == flushed);
        let all = [&flushed[..], &aifvz::compress(&content), &whole].concat();
        assert!(decode(&all, &Options::new()).unwrap() == content.repeat(3));
        assert!(decode(&all, &Options::new().threads(2)).unwrap() == content.repeat(3));
        let mut decoder = SeekDecoder::new(Cursor::new(&flushed)).unwrap();
        for (start, len) in reads {
            let expected = &content[start..content.len().min(start + len)];
            assert!(read_at(&mut decoder, start, len).unwrap() == expected);
        }
    });
}

#[test]
fn a_reach_above_128_mib_must_be_allowed() {
    let reach = Options::DEFAULT_REACH + 1;
    let frame = compress(b"content", &Options::new().long(reach).unwrap());
    let refusal = Error::ReachTooLong { reach: reach as u64, limit: 1 << 27 };
    for decode in [decode, decode_by_index] {
        assert_eq!(decode(&frame, &Options::new()), Err(refusal.clone()));
        assert_eq!(decode(&frame, &Options::new().long(1024).unwrap()), Err(refusal.clone()));
        let allowing = Options::new().long(Options::MAX_REACH).unwrap();
        assert_eq!(decode(&frame, &allowing).unwrap(), b"content");
    }
    let mut recovery = Recovery::new(Cursor::new(&frame), &Options::new()).unwrap();
    assert_eq!(typed(recovery.next_piece().unwrap_err()), refusal);
    assert_eq!(aifvz::content_size(&frame), Ok(7));
    assert!(matches!(Options::new().long(1023), Err(Error::InvalidOption { option: "reach", .. })));
}

#[test]
fn a_bad_byte_costs_its_block_and_those_that_copy_from_it() {
    // Of five blocks, the last repeats the first.
    let content = [noise(16_000), noise(16_000)[..4000].to_vec()].concat();
    let frame = compress(&content, &blocks_of(4000).long(1 << 20).unwrap());
    let blocks = block_ranges(&frame);
    assert!(blocks[4].len() < 30);
    for (block, cost) in [(0, 8000), (1, 4000), (4, 4000)] {
        for at in blocks[block].clone().take(20) {
            let mut damaged = frame.clone();
            damaged[at] ^= 0x41;
            let (outcome, released) = decode_every_way(&damaged, &Options::new());
            assert!(outcome.is_err() && released == content[..4000 * block]);
            assert_eq!(lost(&recover(&damaged).0, &content), cost, "byte {at}");
        }
    }
}

#[test]
fn the_specification_shows_how_copies_are_made() {
    let blocks = b"\x01\x08abcdefgh\x41\x08\x06\x06\x00\x03\x08\x01\x03\x00XY";
    let frame = [&MAGIC[..], b"\x01\x22\x80\x08", blocks].concat();
    assert_eq!(decode_every_way(&frame, &Options::new()).1, b"abcdefghabcXefgY");
}
