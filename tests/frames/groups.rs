//! Blocks that refer to earlier ones: they must leave threads, seeking and the limits as they are.

use std::io::{Cursor, Write};

use aifvz::internals::MAGIC;
use aifvz::read::SeekDecoder;
use aifvz::{Damage, Error, Options, Part, Summary, write};
use proptest::prelude::*;

use crate::properties::property;
use crate::recovery::{lost, recover};
use crate::seeking::{Metered, read_at};
use crate::support::*;

const MIB: usize = 1 << 20;

/// Lines that only shrink by repeating earlier ones, in groups of a few dozen.
fn flushed_lines() -> (Vec<u8>, Vec<u8>) {
    let (words, mut rng) = (noise(10 * 60), fastrand::Rng::with_seed(1));
    let lines: Vec<&[u8]> = (0..3000).map(|_| &words[60 * rng.usize(..10)..][..60]).collect();
    let frame = compress_flushed(lines.iter().copied(), &blocks_of(3000));
    assert!(frame.len() < 3000 * 40, "the lines are not linked: {}", frame.len());
    (frame, lines.concat())
}

#[test]
fn linked_blocks_decode_in_order_and_from_any_offset() {
    let (frame, content) = flushed_lines();
    assert!(decode(&frame, &Options::new()).unwrap() == content);
    let reads = prop::collection::vec((0..content.len(), 1..7000usize), 1..6);
    proptest!(property(60), |(reads in reads)| {
        let mut decoder = SeekDecoder::new(Cursor::new(&frame)).unwrap();
        for (start, len) in reads {
            let expected = &content[start..content.len().min(start + len)];
            assert!(read_at(&mut decoder, start, len).unwrap() == expected);
        }
    });
}

#[test]
fn damage_never_reaches_beyond_its_group() {
    let (frame, content) = flushed_lines();
    let blocks = block_ranges(&frame);
    // Block 50 starts the second group, and later lines repeat it.
    for at in blocks[50].clone().step_by(3) {
        let mut damaged = frame.clone();
        damaged[at] ^= 0x41;
        let (outcome, released) = decode_every_way(&damaged, &Options::new());
        assert!(outcome.is_err() && released == content[..3000]);
        assert!((60..=3000).contains(&lost(&recover(&damaged).0, &content)), "byte {at}");
    }

    let mut damaged = frame;
    damaged[blocks[50].end - 1] ^= 1;
    let mut decoder = SeekDecoder::new(Cursor::new(damaged)).unwrap();
    for (number, line) in content.chunks(60).enumerate().take(110).rev() {
        let needs_it = (50..100).contains(&number) && line == &content[3000..3060];
        match read_at(&mut decoder, 60 * number, 60) {
            Ok(found) => assert!(found == line && !needs_it, "line {number}"),
            Err(_) => assert!((50..100).contains(&number), "line {number}"),
        }
    }
}

#[test]
fn whole_groups_are_the_same_on_any_threads_and_however_they_arrive() {
    let content = &noise(700_000).repeat(23)[..15 * MIB + 5];
    let frame = aifvz::compress(content);
    assert!(frame.len() < 3 * 710_000, "each of three groups holds the noise once");
    let flushed = compress_flushed(content.chunks(5 * MIB / 2), &Options::new());
    for options in [Options::new(), Options::new().threads(3)] {
        let mut encoder = write::Encoder::with_options(Vec::new(), &options);
        content.chunks(MIB - 7).for_each(|piece| encoder.write_all(piece).unwrap());
        assert!(encoder.finish().unwrap() == frame && compress(content, &options) == frame);
        assert!(compress_flushed(content.chunks(5 * MIB / 2), &options) == flushed);
        assert!(decode(&frame, &options).unwrap() == content);
        assert!(decode(&flushed, &options).unwrap() == content);
    }
}

#[test]
fn a_short_range_decodes_at_most_8_mib() {
    // Each block repeats a little of the one before, and is otherwise stored as it is.
    let mut content = noise(16 * MIB);
    (1..16).for_each(|block| {
        content.copy_within(block * MIB - 90_000..block * MIB - 50_000, block * MIB)
    });
    let frame = aifvz::compress(&content);
    assert!(frame.len() < content.len() - 12 * 39_000, "the blocks are not linked");
    for start in [7 * MIB - 2000, 14 * MIB - 2000, 13 * MIB - 1] {
        let mut decoder = SeekDecoder::new(Metered(Cursor::new(&frame), 0)).unwrap();
        assert!(read_at(&mut decoder, start, 4096).unwrap() == content[start..][..4096]);
        assert!(decoder.get_ref().1 <= 8 * MIB, "{} bytes from {start}", decoder.get_ref().1);
    }
}

#[test]
fn a_group_over_the_limit_is_refused_by_name() {
    let frame = [&MAGIC[..], b"\x01\x02\x12\x80\x80\x80\x08x\x02\x01x"].concat();
    let damage =
        Damage::OutOfRange { field: "group size", value: (1 << 24) + 1, min: 1, max: 1 << 24 };
    assert_eq!(
        decode(&frame, &Options::new()),
        Err(Error::Damaged { part: Part::Block(1), damage })
    );
}

#[test]
fn utf16_text_gets_longer_blocks_unless_their_size_is_set() {
    let largest = |frame: &[u8]| Summary::read(frame).unwrap().largest_block;
    for (start, block) in [(b"\xff\xfe", 2 * MIB), (b"\xfe\xff", 2 * MIB), (b"\xff\xff", MIB)] {
        let content = [&start[..], &vec![0; 8 * MIB]].concat();
        let frame = aifvz::compress(&content);
        assert_eq!((largest(&frame), largest(&compress(&content, &blocks_of(MIB)))), (block, MIB));
        let mut encoder = write::Encoder::with_options(Vec::new(), &Options::new().threads(2));
        encoder.write_all(&content).unwrap();
        assert!(
            encoder.finish().unwrap() == frame && aifvz::decompress(&frame).unwrap() == content
        );
    }
}
