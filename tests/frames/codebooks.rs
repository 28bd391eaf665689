//! Frames that carry or name a shared codebook.

use aifvz::Summary;
use aifvz::{Error, Options};

use crate::support::*;

#[test]
fn a_carried_codebook_opens_anywhere() {
    let content = letters(2000);
    let frame = compress(&content, &Options::new().codebook(&book(b"abc")));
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
    let frame = compress(&content, &blocks_of(500).codebook(&book(b"abc")));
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
