//! Frames that carry or name a shared codebook.

use aifvz::{Error, Model, Options, Summary};

use crate::support::*;

#[test]
fn a_carried_codebook_opens_anywhere() {
    let content = letters(2000);
    let frame = compress(&content, &Options::new().model(Model::Bytes).codebook(&book(b"abc")));
    assert_eq!(Summary::read(&frame[..]).unwrap().models["shared codebook"].content_bytes, 2000);
    assert_eq!(decode(&frame, &Options::new()).unwrap(), content);
    assert_eq!(decode(&frame, &Options::new().codebook(&book(b"xyz"))).unwrap(), content);
}

#[test]
fn a_missing_or_wrong_detached_codebook_is_reported_with_the_ids() {
    let (right, wrong, content) = (book(b"abc"), book(b"cba"), letters(200));
    let frame = compress(&content, &Options::new().detached_codebook(&right));
    let (needed, given) = (right.id(), wrong.id());
    for decode in [decode, decode_by_index] {
        assert_eq!(decode(&frame, &Options::new().codebook(&right)).unwrap(), content);
        assert_eq!(decode(&frame, &Options::new()), Err(Error::MissingCodebook { needed }));
        let error = decode(&frame, &Options::new().codebook(&wrong)).unwrap_err();
        assert_eq!(error, Error::WrongCodebook { needed, given });
        assert!([needed, given].iter().all(|id| error.to_string().contains(&id.to_string())));
    }
}

#[test]
fn blocks_that_the_codebook_cannot_code_fall_back() {
    let content = [letters(500), b"d".to_vec(), letters(499)].concat();
    let frame = compress(&content, &blocks_of(500).model(Model::Bytes).codebook(&book(b"abc")));
    assert_eq!(Summary::read(&frame[..]).unwrap().models["shared codebook"].content_bytes, 500);
    assert_eq!(decode(&frame, &Options::new()).unwrap(), content);
}

#[test]
fn each_of_several_frames_uses_its_own_codebook() {
    let content = letters(300);
    let with = |alphabet| compress(&content, &Options::new().codebook(&book(alphabet)));
    let frames = [with(b"abc"), with(b"bac"), aifvz::compress(&content), with(b"abc")].concat();
    assert_eq!(decode(&frames, &Options::new()).unwrap(), content.repeat(4));
    assert_eq!(decode_by_index(&frames, &Options::new()).unwrap(), content.repeat(4));
}

#[test]
fn each_detached_frame_finds_its_own_among_several_codebooks() {
    let (books, content) = ([b"abc", b"bac", b"cab"].map(book), letters(300));
    let alone = Options::new().model(Model::Bytes);
    let with = |book| compress(&content, &alone.clone().detached_codebook(book));
    let frames = [&books[1], &books[0], &books[2]].map(with).concat();
    let two = Options::new().add_codebook(&books[0]).add_codebook(&books[1]);
    for decode in [decode, decode_by_index] {
        assert_eq!(decode(&frames, &two.clone().codebook(&books[2])).unwrap(), content.repeat(3));
        let (needed, given) = (books[2].id(), vec![books[0].id(), books[1].id()]);
        let error = decode(&frames, &two).unwrap_err();
        assert!(books.iter().all(|book| error.to_string().contains(&book.id().to_string())));
        assert_eq!(error, Error::UnknownCodebook { needed, given });
    }
    assert_eq!(compress(&content, &two), aifvz::compress(&content));
}

#[test]
fn a_codebook_gets_only_the_blocks_that_it_codes_best() {
    let (book, id_bytes) = (book(b"abc"), 8);
    let options = Options::new().detached_codebook(&book);
    // More than one block, whose repeats reach from one into the next.
    let repetitive = letters(50_000).repeat(25);
    assert_eq!(
        compress(&repetitive, &options).len(),
        aifvz::compress(&repetitive).len() + id_bytes
    );

    let pieces = [&letters(40)[..], &repetitive[..200_000], &letters(41)];
    let frame = compress_flushed(pieces, &options);
    assert_eq!(Summary::read(&frame[..]).unwrap().models["shared codebook"].content_bytes, 81);
    assert!(decode(&frame, &options).unwrap() == pieces.concat());
}
