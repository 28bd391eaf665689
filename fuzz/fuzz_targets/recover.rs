//! Recovery and salvage, on raw bytes: they must give at least what the ordinary decoder does.

#![no_main]

use std::io::{Cursor, Read};

use aifvz::read::{Decoder, Piece, Recovery, SeekDecoder};
use aifvz_fuzz::{metered, with_books};

/// Less than in the other targets, since each input is decoded several times over.
const MAX_OUTPUT: usize = 16 << 10;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let options = with_books().max_output(MAX_OUTPUT as u64).zero_padding(true);
    let mut released = Vec::new();
    let is_sound = Decoder::with_options(input, &options).read_to_end(&mut released).is_ok();

    let mut recovery = Recovery::new(Cursor::new(input), &options).unwrap();
    let (mut content, mut losses) = (Vec::new(), 0);
    let is_complete = metered(input.len() + MAX_OUTPUT, || {
        loop {
            match recovery.next_piece() {
                Ok(Some(Piece::Content(bytes))) => content.extend(bytes),
                Ok(Some(Piece::Lost { len, .. })) => {
                    content.resize(content.len() + len.unwrap_or(0) as usize, 0);
                    losses += 1;
                }
                outcome => break outcome.is_ok(),
            }
            assert!(content.len() <= MAX_OUTPUT && losses <= input.len());
        }
    });
    assert!(content.starts_with(&released), "recovery lost what the decoder releases");
    assert_eq!(is_complete && losses == 0, is_sound, "damage is not reported, or made up");

    if let Ok(mut decoder) = SeekDecoder::salvage(Cursor::new(input), &options) {
        let mut salvaged = Vec::new();
        let result = decoder.read_to_end(&mut salvaged);
        assert!(!is_sound || (result.is_ok() && salvaged == released), "salvage disagrees");
    }
});
