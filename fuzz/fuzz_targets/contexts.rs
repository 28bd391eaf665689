//! Context books from outside, and with each that loads: messages, live streams and batches.

#![no_main]

use aifvz::{Codebook, live, message};
use aifvz_fuzz::any_codebook;

/// Enough messages that every lane of a batch gets some.
const MESSAGES: usize = 48;
const COUNT: usize = 40;

/// What the live decoder makes of `input`, if that is a whole message of `count` bytes.
fn stepwise(book: &Codebook, input: &[u8], count: usize) -> Option<Vec<u8>> {
    let mut decoder = live::Decoder::new(book);
    decoder.feed_bytes(input);
    let bytes = (0..count).map(|_| decoder.pull().ok()?).collect::<Option<_>>()?;
    decoder.finish().ok()?.then_some(bytes)
}

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let Some(book) = any_codebook(file).filter(|book| book.contexts() > 0) else { return };
    assert!(book.table_bytes() < 12 << 20);

    // The file's own bytes serve as damaged messages. What those decode to is text that the book
    // expects, and where they do not, the bytes are text that it does not.
    let inputs = (0..MESSAGES).map(|i| &file[file.len() * i / MESSAGES..]);
    let (mut texts, mut starts) = (Vec::new(), vec![0]);
    for input in inputs {
        let mut out = [0; COUNT];
        let decoded = message::decode(&book, input, &mut out).ok().map(|_| out.to_vec());
        assert_eq!(decoded, stepwise(&book, input, COUNT));
        if let Ok((_, len)) = message::decode_until(&book, input, file[5], &mut out) {
            assert_eq!(stepwise(&book, input, len).as_deref(), Some(&out[..len]));
        }
        texts.extend(
            decoded.unwrap_or_else(|| out.iter().chain(input).copied().take(COUNT + 3).collect()),
        );
        starts.push(texts.len());
    }

    let mut packed = vec![0; message::max_size(&book, texts.len()) + MESSAGES];
    let (mut ends, mut out) = (starts.clone(), vec![0; texts.len()]);
    let size = message::encode_batch(&book, &texts, &starts, &mut packed, &mut ends).unwrap();
    message::decode_batch(&book, &packed[..size], &ends, &mut out, &starts).unwrap();
    assert_eq!(out, texts);

    // Damaged, a batch is still its messages one by one.
    packed[file.len() % size] ^= 1 << (file[5] % 8);
    let alone = ends.windows(2).zip(starts.windows(2));
    let alone = alone.map(|(from, to)| stepwise(&book, &packed[from[0]..from[1]], to[1] - to[0]));
    let together = message::decode_batch(&book, &packed[..size], &ends, &mut out, &starts);
    assert_eq!(
        together.ok().map(|()| out),
        alone.collect::<Option<Vec<_>>>().map(|it| it.concat())
    );
});
