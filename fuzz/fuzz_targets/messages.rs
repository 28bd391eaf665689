//! Arbitrary bits as messages, live streams and integers, for arbitrary forests.

#![no_main]

use aifvz::{Codebook, live, message};
use aifvz_fuzz::AnyForest;

/// The `count` bytes of a complete live stream at the start of `input`, fed a byte at a time.
fn decode_live(book: &Codebook, input: &[u8], count: usize) -> Option<Vec<u8>> {
    let (mut decoder, mut input, mut bytes) =
        (live::Decoder::new(book), input.chunks(1), Vec::new());
    while bytes.len() < count {
        match decoder.pull().ok()? {
            Some(byte) => bytes.push(byte),
            None => decoder.feed_bytes(input.next()?),
        }
    }
    while !decoder.finish().ok()? {
        decoder.feed_bytes(input.next()?);
    }
    Some(bytes)
}

libfuzzer_sys::fuzz_target!(|input: (AnyForest, u8, &[u8])| {
    let (book, count, bits) = (input.0.codebook(), usize::from(input.1), input.2);
    let (mut reader, mut bytes) = (message::Reader::new(bits), vec![0; count]);
    let decoded = reader.read(&book, &mut bytes).ok().map(|()| bytes);
    assert_eq!(decode_live(&book, bits, count), decoded);

    // A message has one spelling: what decodes must encode to the bits that it came from.
    if let Some(bytes) = decoded {
        let mut encoder = live::Encoder::new(&book);
        let mut again: Vec<bool> =
            bytes.iter().flat_map(|&byte| encoder.push(byte).unwrap().iter()).collect();
        again.extend(encoder.finish().iter());
        assert_eq!(again.len() as u64, reader.bit_position());
        assert!(
            again.iter().enumerate().all(|(at, &bit)| bit == (bits[at / 8] << (at % 8) >= 0x80))
        );
    }

    let (mut reader, mut values) = (message::Reader::new(bits), vec![0; count / 8]);
    if reader.read_signed(&book, &mut values).is_ok() {
        let mut buffer = vec![0; bits.len()];
        let mut writer = message::Writer::new(&mut buffer);
        writer.write_signed(&book, &values).expect("the values fitted before");
        assert_eq!(writer.bit_position(), reader.bit_position());
    }
});
