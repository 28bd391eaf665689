//! Damaged, foreign and hostile input.

use std::io::Read;

use aifvz::internals::{MAGIC, put_varint};
use aifvz::{Damage, Decompressor, Error, Options, Part, read};
use proptest::prelude::*;

use crate::properties::property;
use crate::support::*;

/// Small frames, with every kind of block, header and end mark among them, and their content.
fn samples() -> Vec<(Vec<u8>, Vec<u8>)> {
    let plain = [vec![], vec![1], noise(20), vec![9; 300], letters(400)];
    let mut samples: Vec<_> = plain.map(|content| (aifvz::compress(&content), content)).into();
    let content = mixture(150);
    for options in [
        blocks_of(150),
        blocks_of(150).codebook(&book(b"abc")),
        blocks_of(150).detached_codebook(&book(b"abc")),
    ] {
        samples.push((compress(&content, &options), content.clone()));
    }
    samples.push((compress_flushed(content.chunks(200), &Options::new()), content));
    samples
}

fn with_book() -> Options {
    Options::new().codebook(&book(b"abc"))
}

#[test]
fn every_truncation_is_reported_as_one() {
    for (frame, content) in samples() {
        assert_eq!(decode(&frame[..0], &with_book()), Err(Error::Empty));
        for len in 1..frame.len() {
            let (outcome, released) = decode_every_way(&frame[..len], &with_book());
            assert!(
                matches!(outcome, Err(Error::Truncated { offset, .. }) if offset == len as u64)
            );
            assert!(content.starts_with(&released));
            assert!(decode_by_index(&frame[..len], &with_book()).is_err());
        }
    }
}

#[test]
fn every_bit_flip_gives_an_error_or_the_original() {
    let options = with_book();
    for (mut frame, content) in samples() {
        for bit in 0..8 * frame.len() {
            frame[bit / 8] ^= 1 << (bit % 8);
            let (outcome, released) = decode_every_way(&frame, &options);
            assert!(content.starts_with(&released), "bit {bit}");
            assert!(outcome.is_err() || released == content, "bit {bit}");
            assert!(decode_by_index(&frame, &options).ok().is_none_or(|got| got == content));
            frame[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

#[test]
fn without_checksums_damage_still_cannot_panic_or_overrun() {
    let frame = compress(&mixture(200), &blocks_of(200).checksums(false));
    let options = Options::new().max_output(5000);
    proptest!(property(3000), |(edits in prop::collection::vec((0..frame.len(), any::<u8>()), 1..4))| {
        let mut frame = frame.clone();
        edits.into_iter().for_each(|(at, byte)| frame[at] = byte);
        assert!(decode_every_way(&frame, &options).1.len() <= 5000);
        assert!(decode_by_index(&frame, &options).unwrap_or_default().len() <= 5000);
    });
}

#[test]
fn dropped_repeated_and_reordered_blocks_are_caught() {
    let content = noise(300);
    let frame = compress(&content, &blocks_of(100));
    let blocks = block_ranges(&frame);
    let rearranged = |order: &[usize]| {
        let mut bytes = frame[..blocks[0].start].to_vec();
        order.iter().for_each(|&i| bytes.extend(&frame[blocks[i].clone()]));
        bytes.extend(&frame[blocks[2].end..]);
        decode_every_way(&bytes, &Options::new())
    };
    assert_eq!(rearranged(&[0, 1, 2]), (Ok(()), content.clone()));
    for order in [&[0, 2][..], &[0, 0, 1, 2], &[0, 2, 1]] {
        let (outcome, released) = rearranged(order);
        assert!(matches!(outcome, Err(Error::ChecksumMismatch { block: 1, .. })), "{order:?}");
        assert_eq!(released, content[..100]);
    }
    let damage = Damage::SizeMismatch { field: "total size", declared: 300, actual: 200 };
    assert_eq!(rearranged(&[0, 1]).0, Err(Error::Damaged { part: Part::EndMark, damage }));
}

#[test]
fn a_block_that_fails_its_checksum_leaves_nothing_in_the_callers_buffer() {
    let mut frame = aifvz::compress(&noise(100));
    frame[50] ^= 1;
    let mut buffers = [[0; 100]; 2];
    assert!(read::Decoder::new(&frame[..]).read(&mut buffers[0]).is_err());
    assert!(Decompressor::default().decompress_to_slice(&frame, &mut buffers[1]).is_err());
    assert_eq!(buffers, [[0; 100]; 2]);
}

#[test]
fn each_malformed_field_has_its_own_error() {
    let in_block = |damage| Error::Damaged { part: Part::Block(0), damage };
    let out_of_range = |field, value, min| Damage::OutOfRange { field, value, min, max: 1 << 24 };
    let unknown_kind = |tag| in_block(Damage::UnknownTag { field: "block kind", tag });
    let cases: [(&[u8], Error); 12] = [
        (b"\x02\x01", Error::UnsupportedVersion { version: 2 }),
        (b"\x01\x00", Error::UnknownFlags { flags: 0 }),
        (b"\x01\x03", Error::UnknownFlags { flags: 3 }),
        (b"\x01\x0d", Error::UnknownFlags { flags: 13 }),
        (b"\x01\x11", Error::UnknownFlags { flags: 17 }),
        (b"\x01\x02\x05", unknown_kind(5)),
        (b"\x01\x02\xff", in_block(Damage::Misplaced { what: "a flush mark" })),
        (
            b"\x01\x02\x04\x01\x00",
            in_block(Damage::Misplaced { what: "a block that needs a shared codebook" }),
        ),
        (b"\x01\x02\x01\x00", in_block(out_of_range("content size", 0, 1))),
        (b"\x01\x02\x02\x81\x80\x80\x08", in_block(out_of_range("content size", (1 << 24) + 1, 1))),
        (
            b"\x01\x02\x03\x01\x80\x80\x80\x80\x10",
            in_block(out_of_range("payload size", 1 << 32, 0)),
        ),
        (b"\x01\x02\x00\x00\x09", Error::IndexMismatch { offset: 6 }),
    ];
    for (after_magic, error) in cases {
        assert_eq!(decode(&[&MAGIC, after_magic].concat(), &Options::new()), Err(error));
    }
}

#[test]
fn other_formats_are_named() {
    let book = book(b"abc").to_bytes();
    let starts =
        [(&b"\x1f\x8b\x08\0"[..], "gzip"), (b"\x28\xb5\x2f\xfd", "zstd"), (b"\xfd7zXZ\0", "xz")];
    for (start, format) in starts.into_iter().chain([(&book[..], "codebook")]) {
        assert_eq!(decode(start, &Options::new()), Err(Error::OtherFormat { format }));
        assert_eq!(decode_by_index(start, &Options::new()), Err(Error::OtherFormat { format }));
    }
    for text in [&b"a"[..], b"plain text"] {
        assert_eq!(decode(text, &Options::new()), Err(Error::NotAFrame));
    }
}

#[test]
fn declared_sizes_are_not_trusted() {
    let mut total = [&MAGIC[..], b"\x01\x01\x00"].concat();
    put_varint(&mut total, 1 << 62);
    assert!(matches!(decode(&total, &Options::new()), Err(Error::Damaged { .. })));

    let mut book = [&MAGIC[..], b"\x01\x05"].concat();
    put_varint(&mut book, 1 << 40);
    assert!(matches!(
        decode(&book, &Options::new()),
        Err(Error::Damaged { part: Part::Header, .. })
    ));

    // A terabyte of runs, the first of which already fails its checksum.
    let runs = [&MAGIC[..], b"\x01\x01", &b"\x02\x80\x80\x80\x08CRC!x".repeat(1 << 16)].concat();
    assert!(matches!(
        decode(&runs, &Options::new()),
        Err(Error::ChecksumMismatch { block: 0, .. })
    ));
}

#[test]
fn the_output_limit_covers_all_frames() {
    let frames = compress(&[0; 500], &blocks_of(100)).repeat(2);
    assert_eq!(decode(&frames, &Options::new().max_output(1000)).unwrap().len(), 1000);
    let (options, error) = (Options::new().max_output(999), Error::OutputTooLarge { limit: 999 });
    assert_eq!(decode_every_way(&frames, &options), (Err(error.clone()), vec![0; 900]));
    assert_eq!(decode_by_index(&frames, &options), Err(error));
}

/// At these counts, a cost for each block or frame that grew with their number would never end.
#[test]
fn very_many_tiny_blocks_and_frames_decode() {
    let content = noise(200_000);
    let blocks = compress(&content, &blocks_of(1));
    let frames = compress(b"abcabaaa", &with_book()).repeat(30_000);
    for (input, content) in [(blocks, content), (frames, b"abcabaaa".repeat(30_000))] {
        assert!(decode(&input, &Options::new()).unwrap() == content);
        assert!(decode_by_index(&input, &Options::new()).unwrap() == content);
    }
}
