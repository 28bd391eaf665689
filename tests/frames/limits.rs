//! Small frames must not cost much. The benchmark `hostile` times what these only count.

use std::io::Cursor;

use aifvz::read::{Piece, Recovery, SeekDecoder};
use aifvz::{Codebook, Decompressor, Error, Options, Summary};

use crate::forge::{Block, frame, many_contexts};
use crate::seeking::{Metered, read_at};
use crate::support::*;

/// Forty frames of `block`, which carry two of the costliest books by turns.
fn alternating(block: Option<Block>) -> Vec<u8> {
    [b'a', b'b'].map(|byte| frame(Some(&many_contexts(byte)), block.clone())).concat().repeat(20)
}

fn is_costly<T>(result: Result<T, Error>) -> bool {
    matches!(result, Err(Error::CostlyCodebooks { .. }))
}

#[test]
fn carried_codebooks_that_nothing_pays_for_are_refused_by_name() {
    assert!(is_costly(decode(&alternating(None), &Options::new())));
    let tiny = alternating(Some(Block::run(1)));
    assert!(is_costly(decode_by_index(&tiny, &Options::new())));

    let mut recovery = Recovery::new(Cursor::new(&tiny), &Options::new()).unwrap();
    let outcome = (0..10).try_for_each(|_| recovery.next_piece().map(drop));
    assert!(is_costly(outcome.map_err(typed)));

    // Two frames are enough for a reader who jumps between them.
    let mut decoder = SeekDecoder::new(Cursor::new(&tiny[..tiny.len() / 20])).unwrap();
    let outcome = (0..10).try_for_each(|turn| read_at(&mut decoder, turn % 2, 1).map(drop));
    assert!(is_costly(outcome.map_err(typed)));
}

#[test]
fn carried_codebooks_open_if_they_are_paid_for_repeated_or_given() {
    let paid = alternating(Some(Block::run(1 << 16)));
    assert_eq!(aifvz::decompress(&paid[..paid.len() / 4]).unwrap().len(), 10 << 16);
    assert_eq!(
        aifvz::decompress(&frame(Some(&many_contexts(b'a')), None).repeat(100)),
        Ok(Vec::new())
    );

    let unpaid = alternating(None);
    let [a, b] = [b'a', b'b'].map(|byte| Codebook::from_bytes(&many_contexts(byte)).unwrap());
    assert_eq!(decode(&unpaid, &Options::new().add_codebook(&a).add_codebook(&b)), Ok(Vec::new()));
    let listed = Summary::read(&unpaid[..]).unwrap().codebooks;
    assert_eq!(Vec::from_iter(listed.iter().map(|book| book.id)), [a.id(), b.id()]);

    // Each call starts with credit of its own.
    let mut decompressor = Decompressor::default();
    (0..4).for_each(|_| {
        assert_eq!(decompressor.decompress(&unpaid[..unpaid.len() / 20]), Ok(Vec::new()))
    });
}

#[test]
fn trained_codebooks_pay_for_themselves_in_the_shortest_frames() {
    let books = [
        &include_bytes!("../../testdata/v2/contexts/book-trained.aifvb")[..],
        include_bytes!("../../testdata/v2/contexts/book-example.aifvb"),
    ];
    let empty =
        |file| compress(b"", &Options::new().codebook(&Codebook::from_bytes(file).unwrap()));
    // Loading them all costs twice the credit that a decoder starts with.
    assert_eq!(aifvz::decompress(&books.map(empty).concat().repeat(4000)), Ok(Vec::new()));
}

#[test]
fn recovery_pays_for_codebooks_that_turn_out_invalid() {
    let frames = frame(Some(&crate::forge::invalid_contexts()), None).repeat(10);
    let mut recovery = Recovery::new(Cursor::new(frames), &Options::new()).unwrap();
    let first = recovery.next_piece().unwrap();
    assert!(matches!(first, Some(Piece::Lost { cause: Error::InvalidCodebook(_), .. })));
    assert!(is_costly((0..9).try_for_each(|_| recovery.next_piece().map(drop)).map_err(typed)));
}

#[test]
fn recovery_does_not_read_a_codebook_that_cannot_be_whole() {
    let input = b"\xa1FVZ\x01\x05\xff\xff\x7f".repeat(10_000);
    let mut source = Metered(Cursor::new(&input), 0);
    let outcome = Recovery::new(&mut source, &Options::new()).unwrap().next_piece().map(drop);
    assert!(matches!(outcome.map_err(typed), Err(Error::Truncated { .. })));
    assert!(source.1 < 10 * input.len(), "{} bytes were read", source.1);
}
