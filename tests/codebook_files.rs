//! Codebook files: round trips, and the refusal of damaged or hostile ones.

use aifvz::internals::ForestError;
use aifvz::testing::paper_example;
use aifvz::{Codebook, CodebookError};
use properties::{books, property, spelled};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

#[path = "support/properties.rs"]
mod properties;

/// The body of the example in `spec/codebook.md`.
const EXAMPLE: [u8; 31] = [
    2, b'a', b'b', 4, // the alphabet and the number of trees
    0, 0, 0, 2, 1, 12, 0, // λ: a is λ → 1, b is 11 → 0
    0, 0, 16, 4, 0, 8, 0, // 0, 10: a is 0 → 0, b is 10 → 0
    2, 1, // its mirror image
    1, 0x81, 0x80, 0x80, 0x80, 0x10, 0x80, 1, 0, 0x40, 0, // 000000, 100000: a basic mode
];

/// A file with a correct id and checksum around any body.
fn seal(body: &[u8]) -> Vec<u8> {
    let mix = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    let id = body.iter().fold(0xcbf2_9ce4_8422_2325, mix);
    let mut file = [b"\xa1FVB\x01", body, &id.to_le_bytes()].concat();
    file.extend(crc32fast::hash(&file).to_le_bytes());
    file
}

#[test]
fn a_codebook_can_be_shared_between_threads() {
    let book = Codebook::from_forest(paper_example(), b"abc".to_vec()).unwrap();
    let id = std::thread::scope(|scope| scope.spawn(|| book.id()).join().unwrap());
    assert_eq!(id, book.clone().id());
}

#[test]
fn the_specifications_example_is_what_gets_written() {
    let file = seal(&EXAMPLE);
    let book = Codebook::from_bytes(&file).unwrap();
    assert_eq!(
        (book.forest().unwrap().trees().len(), book.forest().unwrap().stored_trees()),
        (4, 3)
    );
    let rewritten = Codebook::from_forest(book.forest().unwrap().clone(), b"ab".to_vec()).unwrap();
    assert_eq!(rewritten.to_bytes(), file);
}

#[test]
fn random_books_round_trip() {
    proptest!(property(300), |(book in books(1..=256))| {
        let loaded = Codebook::from_bytes(&book.to_bytes()).unwrap();
        assert_eq!(loaded.forest().unwrap(), book.forest().unwrap());
        assert_eq!((loaded.alphabet(), loaded.id()), (book.alphabet(), book.id()));
    });
}

#[test]
fn the_id_depends_on_the_alphabet() {
    let id =
        |alphabet: &[u8]| Codebook::from_forest(paper_example(), alphabet.into()).unwrap().id();
    assert_eq!(id(b"abc"), id(b"abc"));
    assert_ne!(id(b"abc"), id(b"acb"));
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    let file = seal(&EXAMPLE);
    for len in 0..file.len() {
        assert!(Codebook::from_bytes(&file[..len]).is_err(), "cut to {len}");
    }
    for bit in 0..8 * file.len() {
        let mut damaged = file.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let error = Codebook::from_bytes(&damaged).unwrap_err();
        match bit / 8 {
            0..4 => assert_eq!(error, CodebookError::NotACodebook),
            // Two bits make the version byte of another kind of book, which the checksum refuses.
            4 if !matches!(damaged[4], 0x41 | 0x81) => {
                assert_eq!(error, CodebookError::UnsupportedVersion { version: damaged[4] })
            }
            _ => assert!(matches!(error, CodebookError::Checksum { .. })),
        }
    }
}

#[test]
fn a_wrong_id_or_size_is_refused() {
    let mut file = seal(&EXAMPLE);
    file.truncate(file.len() - 4);
    *file.last_mut().unwrap() ^= 1;
    file.extend(crc32fast::hash(&file).to_le_bytes());
    assert!(matches!(Codebook::from_bytes(&file), Err(CodebookError::WrongId { .. })));

    let bytes = Codebook::MAX_FILE_BYTES + 1;
    file.resize(bytes, 0);
    assert_eq!(Codebook::from_bytes(&file), Err(CodebookError::TooLarge { bytes }));
}

#[test]
fn hostile_bodies_behind_good_checksums_get_their_exact_errors() {
    let refusal = |range: std::ops::Range<usize>, bytes: &[u8]| {
        let mut body = EXAMPLE.to_vec();
        body.splice(range, bytes.iter().copied());
        Codebook::from_bytes(&seal(&body)).unwrap_err()
    };
    let malformed = |field, offset| CodebookError::Malformed { field, offset };
    let head = "alphabet or tree count";
    assert_eq!(refusal(0..1, &[0xff, 0xff, 0xff, 0xff, 0x0f]), malformed(head, 5));
    assert_eq!(refusal(3..4, &[0x84, 0]), malformed(head, 5));
    assert_eq!(refusal(0..3, &[0]), ForestError::SymbolCount { symbols: 0 }.into());
    assert_eq!(refusal(3..4, &[0xff, 0xff, 3]), ForestError::TreeCount { trees: 65535 }.into());
    assert_eq!(refusal(2..3, b"a"), CodebookError::RepeatedByte { byte: b'a' });
    assert_eq!(refusal(4..5, &[3]), malformed("tree", 9));
    assert_eq!(refusal(5..6, &[32]), malformed("tree", 9));
    assert_eq!(refusal(3..31, &[1, 0, 1, 0, 10, 0, 4, 0]), ForestError::RestrictedStart.into());
    assert_eq!(refusal(7..8, &[0]), malformed("branch", 12));
    let too_long = [0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 8];
    assert_eq!(refusal(7..8, &too_long), malformed("branch", 12));
    let dangling = ForestError::DanglingLink { tree: 0, symbol: 0, link: 9 };
    assert_eq!(refusal(8..9, &[9]), dangling.into());
    let overlap = ForestError::NotPrefixFree { tree: 0, symbol: 0, other: 1 };
    assert_eq!(refusal(8..9, &[0]), overlap.into());
    assert_eq!(refusal(19..20, &[2]), malformed("tree", 23));
    assert_eq!(refusal(19..20, &[0]), CodebookError::BadMirror { tree: 2, of: 0 });
    assert_eq!(refusal(20..31, &[2, 1]), CodebookError::BadMirror { tree: 3, of: 1 });
    assert_eq!(refusal(15..16, &[3]), CodebookError::BadMirror { tree: 2, of: 1 });
    assert_eq!(refusal(31..31, &[0]), malformed("end", 36));
}

#[test]
fn a_mutated_body_is_refused_or_codes_correctly() {
    let accepted = std::cell::Cell::new(0);
    let edits = vec((any::<Index>(), prop_oneof![any::<u8>(), 0..4u8]), 60);
    proptest!(property(150), |(book in books(1..=5), edits in edits, text in vec(any::<u8>(), 50))| {
        let file = book.to_bytes();
        for (at, byte) in edits {
            let mut body = file[5..file.len() - 12].to_vec();
            let at = at.index(body.len());
            body[at] = byte;
            let Ok(book) = Codebook::from_bytes(&seal(&body)) else { continue };
            let text = spelled(&book, &text);
            let (mut payload, mut out) = (Vec::new(), [0; 50]);
            book.encode_block(&text, &mut payload).unwrap();
            book.decode_block(&payload, &mut out).unwrap();
            assert_eq!(out[..], text);
            accepted.set(accepted.get() + 1);
        }
    });
    assert!(accepted.get() > 100);
}
