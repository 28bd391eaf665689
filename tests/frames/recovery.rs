//! What can still be read of damaged, cut and padded input.

use std::io::{Cursor, Read, Seek, SeekFrom};

use aifvz::read::{Piece, Recovery, SeekDecoder};
use aifvz::{Error, Options, Summary};

use crate::support::*;

/// The content, with `None` for each lost byte; and whether the length of every loss was known.
pub fn recover(frames: &[u8]) -> (Vec<Option<u8>>, bool) {
    let mut recovery = Recovery::new(Cursor::new(frames), &Options::new()).unwrap();
    let (mut content, mut is_placed) = (Vec::new(), true);
    while let Some(piece) = recovery.next_piece().unwrap() {
        match piece {
            Piece::Content(bytes) => content.extend(bytes.iter().copied().map(Some)),
            Piece::Lost { len, .. } => {
                content.resize(content.len() + len.unwrap_or(0) as usize, None);
                is_placed &= len.is_some();
            }
        }
    }
    (content, is_placed)
}

/// The bytes lost, given that all others are right.
pub fn lost(found: &[Option<u8>], content: &[u8]) -> usize {
    assert!(
        found.iter().zip(content).all(|(found, byte)| found.is_none_or(|found| found == *byte))
    );
    assert!(found.len() <= content.len());
    content.len() - found.iter().flatten().count()
}

#[test]
fn any_bad_byte_costs_at_most_its_block() {
    let content = mixture(120);
    let even = compress(&content, &blocks_of(120));
    let uneven = compress_flushed(content.chunks(97), &blocks_of(120));
    let (frames, content) = ([&even[..], &uneven, &even].concat(), content.repeat(3));
    assert_eq!(lost(&recover(&frames).0, &content), 0);
    for at in 0..frames.len() {
        for flip in [0x01, 0x04, 0x80, 0xff, frames[at]] {
            let mut damaged = frames.clone();
            damaged[at] ^= flip;
            // A header that now names a codebook is an error.
            if matches!(aifvz::decompress(&damaged), Err(Error::MissingCodebook { .. })) {
                continue;
            }
            let (found, _) = recover(&damaged);
            assert!(lost(&found, &content) <= 120, "byte {at} ^ {flip:02x}");
            assert_eq!(found.len(), content.len(), "byte {at} ^ {flip:02x}");
        }
    }
}

#[test]
fn blocks_are_placed_after_a_hole_even_without_an_end_mark() {
    let content = noise(5000);
    let pieces = content.chunk_by(|_, &byte| byte != 0);
    let mut frame = compress_flushed(pieces, &blocks_of(300));
    let blocks = block_ranges(&frame);
    frame.truncate(blocks[blocks.len() - 1].end - 1);
    frame[blocks[3].start..blocks[9].end - 1].fill(0x55);
    let (found, is_placed) = recover(&frame);
    let held = |block: &std::ops::Range<usize>| block.len() - if block.len() > 134 { 7 } else { 6 };
    let expected: usize = blocks[3..10].iter().chain(blocks.last()).map(held).sum();
    assert_eq!((lost(&found, &content), is_placed), (expected, false));
}

#[test]
fn a_frame_inside_a_lost_block_is_not_taken_for_content() {
    let inner = compress(&noise(900), &blocks_of(300));
    let content = [&noise(20), &inner[..], &noise(3000)].concat();
    let mut frame = compress(&content, &blocks_of(1000));
    frame[6] = 0x55;
    assert_eq!(lost(&recover(&frame).0, &content), 1000);
}

#[test]
fn what_is_no_frame_at_all_is_an_error() {
    for (input, error) in [(vec![], Error::Empty), (noise(100_000), Error::NotAFrame)] {
        let mut recovery = Recovery::new(Cursor::new(input), &Options::new()).unwrap();
        assert_eq!(typed(recovery.next_piece().unwrap_err()), error);
    }
}

#[test]
fn a_cut_file_gives_its_whole_blocks() {
    let content = noise(500).repeat(2);
    let frames = compress(&content[..500], &blocks_of(100)).repeat(2);
    let blocks = block_ranges(&frames);
    for cut in (6..frames.len()).filter(|&cut| cut != frames.len() / 2) {
        let whole = 100 * blocks.iter().filter(|block| block.end <= cut).count();
        assert_eq!(lost(&recover(&frames[..cut]).0, &content), 1000 - whole);

        let mut decoder =
            SeekDecoder::salvage(Cursor::new(&frames[..cut]), &Options::new()).unwrap();
        assert_eq!(decoder.content_len(), whole as u64);
        decoder.seek(SeekFrom::Start(whole as u64 / 3)).unwrap();
        let mut tail = Vec::new();
        let error = typed(decoder.read_to_end(&mut tail).unwrap_err());
        assert!(matches!(error, Error::Truncated { offset, .. } if offset == cut as u64));
        assert_eq!(tail, content[whole / 3..whole]);
    }
}

#[test]
fn zeros_may_pad_the_end_only_if_asked_and_only_the_end() {
    let (frame, options) =
        (compress(&noise(300), &blocks_of(100)), Options::new().zero_padding(true));
    let garbage = Err(Error::TrailingGarbage { offset: frame.len() as u64 });
    for zeros in [1, 3, 4, 70_000].map(|len| vec![0; len]) {
        let padded = [&frame[..], &zeros].concat();
        assert_eq!(decode(&padded, &options), Ok(noise(300)));
        assert_eq!(decode_by_index(&padded, &options), Ok(noise(300)));
        assert_eq!(Summary::read(&padded[..]).unwrap().content_bytes, 300);
        assert_eq!(decode(&padded, &Options::new()), garbage);
        assert_eq!(decode(&[&padded[..], &frame].concat(), &options), garbage);
        assert_eq!(decode(&zeros, &options), Err(Error::NotAFrame));
    }
}
