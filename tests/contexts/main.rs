//! Context books: training, and every way of coding with one, held to the live coder's single steps.

use std::sync::LazyLock;

use aifvz::builder::{BuildError, Builder, Built, Contexts};
use aifvz::message::{self, Reader, Writer};
use aifvz::{Codebook, Compressor, Decompressor, MessageError, Model, Options, live};
use allocations::allocated_by;
use properties::property;
use proptest::prelude::*;

#[path = "../support/allocations.rs"]
mod allocations;
mod later;
#[path = "../support/properties.rs"]
mod properties;

/// Lines with fixed strings of many lengths, numbers and rare words.
fn log(count: usize, seed: u64) -> Vec<Vec<u8>> {
    const EVENTS: [&str; 4] = [
        "GET /index.html",
        "GET /images/logo.png",
        "closing the connection because the client sent no request for a long while",
        "POST /api/v2/orders",
    ];
    let mut rng = fastrand::Rng::with_seed(seed);
    let line = |second: usize| {
        let event = EVENTS[rng.usize(..4).min(rng.usize(..4))];
        let user: String = match rng.u8(..20) {
            0 => (0..6).map(|_| rng.alphanumeric()).collect(),
            _ => "anonymous".into(),
        };
        let (minute, second, size) = (second / 60 % 60, second % 60, rng.u32(..5000));
        format!("12:{minute:02}:{second:02},{user},{event},{size},ok\n").into_bytes()
    };
    (0..count).map(line).collect()
}

fn train(builder: Builder, samples: &[Vec<u8>]) -> Built {
    builder.train(samples).unwrap()
}

fn auto<'a>() -> Builder<'a> {
    Builder::new().contexts(Contexts::Auto)
}

/// A book for each delay from 1 to 6, as loaded from its file.
static BOOKS: LazyLock<[Codebook; 6]> = LazyLock::new(|| {
    let samples = log(400, 1);
    let file = |delay| train(auto().delay(delay), &samples).codebook.to_bytes();
    [1, 2, 3, 4, 5, 6].map(|delay| Codebook::from_bytes(&file(delay)).unwrap())
});

fn books() -> impl Strategy<Value = &'static Codebook> {
    (0..6usize).prop_map(|index| &BOOKS[index])
}

/// Some lines like the samples, cut anywhere, and with some bytes changed to any others.
fn texts() -> impl Strategy<Value = Vec<u8>> {
    let changes = prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..4);
    (any::<u64>(), prop_oneof![0..40usize, 0..400usize], changes).prop_map(
        |(seed, len, changes)| {
            let mut text = log(12, seed).concat();
            changes.iter().for_each(|(place, byte)| text[place.index(len.max(1))] = *byte);
            text.truncate(len);
            text
        },
    )
}

fn encoded(book: &Codebook, text: &[u8]) -> Vec<u8> {
    let mut buffer = vec![0xff; message::max_size(book, text.len())];
    let size = message::encode(book, text, &mut buffer).unwrap();
    buffer.truncate(size);
    buffer
}

fn size(book: &Codebook, lines: &[Vec<u8>]) -> usize {
    lines.iter().map(|line| encoded(book, line).len()).sum()
}

fn offsets(parts: &[Vec<u8>]) -> Vec<i32> {
    (0..=parts.len()).map(|end| parts[..end].iter().map(Vec::len).sum::<usize>() as i32).collect()
}

/// What the live decoder makes of `input`, if that is a whole message of `count` bytes.
fn stepwise(book: &Codebook, input: &[u8], count: usize) -> Option<Vec<u8>> {
    let mut decoder = live::Decoder::new(book);
    decoder.feed_bytes(input);
    let bytes = (0..count).map(|_| decoder.pull().ok()?).collect::<Option<_>>()?;
    decoder.finish().ok()?.then_some(bytes)
}

proptest! {
    #![proptest_config(property(300))]

    #[test]
    fn a_live_stream_is_the_message_and_keeps_to_the_delay(book in books(), text in texts()) {
        let (mut encoder, mut decoder) = (live::Encoder::new(book), live::Decoder::new(book));
        let (mut bits, mut ends) = (Vec::new(), Vec::new());
        for &byte in &text {
            bits.extend(encoder.push(byte).unwrap().iter());
            ends.push(bits.len());
        }
        bits.extend(encoder.finish().iter());
        let byte = |bits: &[bool]| (0..8).zip(bits).map(|(i, &bit)| u8::from(bit) << (7 - i)).sum();
        prop_assert_eq!(bits.chunks(8).map(byte).collect::<Vec<u8>>(), encoded(book, &text));

        let mut pulled = Vec::new();
        for (fed, &bit) in (1..).zip(&bits) {
            decoder.feed(bit);
            while pulled.len() < text.len() && let Some(byte) = decoder.pull().unwrap() {
                pulled.push(byte);
            }
            prop_assert!(ends.get(pulled.len()).is_none_or(|end| fed < end + book.delay() as usize));
        }
        prop_assert_eq!(pulled, text);
        prop_assert_eq!(decoder.finish(), Ok(true));
    }

    #[test]
    fn a_message_decodes_whatever_follows_and_not_if_cut(book in books(), text in texts(), after: [u8; 9]) {
        let (message, mut out) = (encoded(book, &text), vec![0; text.len()]);
        for input in [message.clone(), [&message[..], &after].concat()] {
            out.fill(after[0]);
            prop_assert_eq!(message::decode(book, &input, &mut out), Ok(message.len()));
            prop_assert_eq!(&out, &text);
        }
        if let Some((_, cut)) = message.split_last() {
            let truncated = MessageError::Truncated { bits: 8 * cut.len() as u64 };
            prop_assert_eq!(message::decode(book, cut, &mut out), Err(truncated));
        }
    }

    #[test]
    fn any_bits_decode_as_they_do_step_by_step(book in books(), input: Vec<u8>, count in 0..300usize) {
        let mut out = vec![0; count];
        let decoded = message::decode(book, &input, &mut out).ok().map(|_| out);
        prop_assert_eq!(decoded, stepwise(book, &input, count));
    }

    #[test]
    fn packed_messages_end_at_any_chosen_byte(book in books(), text in texts(), pick: prop::sample::Index) {
        prop_assume!(!text.is_empty());
        let last = *pick.get(&text);
        let parts = text.split_inclusive(|&byte| byte == last).filter(|part| part.ends_with(&[last]));
        let mut buffer = vec![0; 4096];
        let mut writer = Writer::new(&mut buffer);
        parts.clone().for_each(|part| writer.write(book, part).unwrap());
        let (bits, mut reader) = (writer.bit_position(), Reader::new(writer.finish()));
        for part in parts {
            let (needed, available) = (part.len() as u64, part.len() - 1);
            let refusal = reader.read_until(book, last, &mut vec![0; available]);
            prop_assert_eq!(refusal, Err(MessageError::BufferTooSmall { needed, available }));
            for room in [part.len(), 500] {
                let (mut reader, mut out) = (reader.clone(), vec![0; room]);
                let len = reader.read_until(book, last, &mut out).unwrap();
                prop_assert_eq!(&out[..len], part);
            }
            reader.read_until(book, last, &mut [0; 500]).unwrap();
        }
        prop_assert_eq!(reader.bit_position(), bits);
    }
}

proptest! {
    #![proptest_config(property(60))]

    #[test]
    fn a_batch_is_its_messages_even_when_damaged(
        book in prop_oneof![4 => books().prop_map(Codebook::clone), 1 => Just(Codebook::from_counts(&[1; 256]))],
        texts in prop::collection::vec(texts(), 0..150),
        flipped: prop::sample::Index,
    ) {
        let messages: Vec<_> = texts.iter().map(|text| encoded(&book, text)).collect();
        let (bytes, starts) = (texts.concat(), offsets(&texts));
        let mut packed = vec![0; message::max_size(&book, bytes.len()) + texts.len()];
        let mut ends = vec![-1; starts.len()];
        let size = message::encode_batch(&book, &bytes, &starts, &mut packed, &mut ends).unwrap();
        packed.truncate(size);
        prop_assert_eq!((&packed, &ends), (&messages.concat(), &offsets(&messages)));

        let mut out = vec![0; bytes.len()];
        message::decode_batch(&book, &packed, &ends, &mut out, &starts).unwrap();
        prop_assert_eq!(&out, &bytes);

        prop_assume!(size > 0);
        let bit = flipped.index(8 * size);
        packed[bit / 8] ^= 1 << (bit % 8);
        let range = |offsets: &[i32], i: usize| offsets[i] as usize..offsets[i + 1] as usize;
        let mut alone = vec![0; bytes.len()];
        let failure = (0..texts.len()).find_map(|i| {
            let result = message::decode(&book, &packed[range(&ends, i)], &mut alone[range(&starts, i)]);
            Some((i, result.err()?))
        });
        let together = message::decode_batch(&book, &packed, &ends, &mut out, &starts);
        prop_assert!(failure.is_some() || out == alone);
        prop_assert_eq!(together.err().map(|it| (it.message, it.error)), failure);
    }
}

#[test]
fn a_batch_names_what_is_wrong_with_its_offsets() {
    let book = &BOOKS[5];
    let refusal = |offsets: &[i32], ends: usize, room: usize| {
        let result =
            message::encode_batch(book, &[1; 9], offsets, &mut vec![0; room], &mut vec![0; ends]);
        result.unwrap_err().to_string()
    };
    let message = |number, cause| format!("message {number} of the batch: {cause}");
    assert_eq!(refusal(&[0, 5, 4], 3, 99), message(1, "offset 2 is not between 5 and 9"));
    assert_eq!(refusal(&[-1, 5], 2, 99), message(0, "offset 0 is not between 0 and 9"));
    assert_eq!(refusal(&[0, 10], 2, 99), message(0, "offset 1 is not between 0 and 9"));
    let uneven = "there are 2 offsets on one side of the batch, but 3 on the other";
    assert_eq!(refusal(&[0, 9], 3, 99), message(1, uneven));
    assert!(refusal(&[0, 1, 9], 3, 8).starts_with(&message(1, "the buffer has 8 bytes")));

    let overflow = message::encode_batch(book, &[1; 255], &[0, 255u8], &mut [0; 2000], &mut [0; 2]);
    assert!(matches!(overflow.unwrap_err().error, MessageError::OffsetOverflow { offset: 256.. }));
}

#[test]
fn a_message_ends_at_a_byte_that_the_book_never_saw_whatever_the_room() {
    let (book, text) = (&BOOKS[5], [&log(8, 2).concat()[..], &[0x81]].concat());
    let message = encoded(book, &text);
    let twice = message.repeat(2);
    for room in text.len()..text.len() + 70 {
        let found = message::decode_until(book, &twice, 0x81, &mut vec![0; room]);
        assert_eq!(found, Ok((message.len(), text.len())), "{room}");
    }
}

#[test]
fn coding_allocates_nothing() {
    let (book, lines) = (&BOOKS[5], log(100, 2));
    let (bytes, starts) = (lines.concat(), offsets(&lines));
    let (mut packed, mut ends, mut out) =
        (vec![0; bytes.len()], starts.clone(), vec![0; bytes.len()]);
    let allocated = allocated_by(|| {
        message::encode_batch(book, &bytes, &starts, &mut packed, &mut ends).unwrap();
        message::decode_until(book, &packed, b'\n', &mut out).unwrap();
        message::decode_batch(book, &packed, &ends, &mut out, &starts).unwrap();
    });
    assert_eq!((allocated, out), (0, bytes));
}

#[test]
fn frames_take_a_context_book() {
    let (book, content) = (&BOOKS[5], log(2000, 3).concat());
    let options = Options::new().model(Model::Bytes).detached_codebook(book);
    for len in [200, 16_383, 16_384, content.len()] {
        let (mut frame, mut restored) = (Vec::new(), Vec::new());
        Compressor::new(&options).compress_to_vec(&content[..len], &mut frame);
        Decompressor::new(&options).decompress_to_vec(&frame, &mut restored).unwrap();
        assert!(restored == content[..len] && frame.len() < 40 + len / 6, "{len}: {}", frame.len());
    }
}

#[test]
fn training_repeats_itself_and_foretells_the_size() {
    let (samples, fresh) = (log(3000, 4), log(3000, 5));
    let built = train(auto(), &samples);
    assert_eq!(built.codebook, train(auto(), &samples).codebook);

    let bits_of =
        |lines: &[Vec<u8>]| 8.0 * size(&built.codebook, lines) as f64 / lines.concat().len() as f64;
    let (bits, later) = (bits_of(&fresh), bits_of(&log(3600, 5)[3000..]));
    assert!(
        (built.expected_length / later - 1.0).abs() < 0.1,
        "{} for {later}",
        built.expected_length
    );
    // The lines hold about 30 bits each, in about 50 bytes.
    assert!(bits < 0.9 && built.entropy > 4.0, "{bits}");
    assert!(size(&BOOKS[0], &fresh) > 3 * size(&BOOKS[5], &fresh) / 2, "Huffman codes keep up");
}

#[test]
fn training_keeps_to_its_limits() {
    let samples = log(600, 6);
    for most in [1, 2, 10, 100] {
        let book = train(Builder::new().contexts(Contexts::AtMost(most)), &samples).codebook;
        assert!((most / 4..=most).contains(&book.contexts()), "{} of {most}", book.contexts());
    }
    for most in [4096, 10_000] {
        assert!(train(auto().max_tables(most), &samples).codebook.table_bytes() <= most);
    }
    let refusal = |builder: Builder| builder.train(&samples).unwrap_err();
    assert_eq!(
        refusal(auto().max_tables(4095)),
        BuildError::TablesTooSmall { bytes: 4095, least: 4096 }
    );
    assert_eq!(refusal(Builder::new().contexts(Contexts::AtMost(0))), BuildError::NoContexts);
    assert_eq!(refusal(auto().delay(7)), BuildError::Delay { delay: 7 });
}

#[test]
fn scant_or_odd_samples_never_give_a_bad_book() {
    let fresh = log(200, 7);
    for count in [0, 1, 2, 5, 20, 100] {
        let samples = log(count, 8);
        let mut counts = [0; 256];
        samples.concat().iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let contexts = size(&train(auto(), &samples).codebook, &fresh);
        let memoryless = size(&Codebook::from_counts(&counts), &fresh);
        assert!(
            contexts <= memoryless + memoryless / 20,
            "{count}: {contexts} against {memoryless}"
        );
    }

    let mut rng = fastrand::Rng::with_seed(9);
    let mut noise = || Vec::from_iter((0..5000).map(|_| rng.u8(..)));
    let book = train(auto(), &[noise(), noise(), Vec::new()]).codebook;
    assert!(size(&book, &[noise()]) <= 5050);
    let book = train(auto(), &[vec![0; 50_000]]).codebook;
    assert!(size(&book, &[vec![0; 5000]]) < 30);
}
