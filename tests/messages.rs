//! Messages, integers and live streams, through the public API.

use std::cell::Cell;

use aifvz::internals::reference;
use aifvz::message::{self, Reader, Writer};
use aifvz::testing::paper_example;
use aifvz::{Codebook, MessageError, live};
use properties::{books, property, spelled, texts};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;

#[path = "support/properties.rs"]
mod properties;

fn paper_book() -> Codebook {
    Codebook::from_forest(paper_example(), b"abc".to_vec()).unwrap()
}

/// Any book of two symbols, as integers need.
fn binary_books() -> impl Strategy<Value = Codebook> {
    books(2..=2)
        .prop_map(|book| Codebook::from_forest(book.forest().unwrap().clone(), vec![0, 1]).unwrap())
}

#[test]
fn a_message_decodes_the_same_whatever_bits_follow_it() {
    proptest!(property(300), |(book in books(1..=256), text in texts(), noise in vec(any::<u8>(), 0..10))| {
        let text = spelled(&book, &text);
        let mut buffer = vec![0xff; message::max_size(&book, text.len())];
        let mut writer = Writer::new(&mut buffer);
        writer.write(&book, &text).unwrap();
        let (bits, packet) = (writer.bit_position(), writer.finish());

        // Every value of the next eight bits, which is more than any delay, then noise.
        for next in 0..=u8::MAX {
            let mut input = packet.to_vec();
            input.resize(bits as usize / 8 + 2, 0);
            let [high, low] = (u16::from(next) << (8 - bits % 8)).to_be_bytes();
            input[bits as usize / 8] |= high;
            input[bits as usize / 8 + 1] = low;
            input.extend(&noise);
            let (mut reader, mut out) = (Reader::new(&input), vec![0; text.len()]);
            reader.read(&book, &mut out).unwrap();
            assert_eq!((&out, reader.bit_position()), (&text, bits));
        }
    });
}

#[test]
fn messages_pack_back_to_back_and_survive_failed_writes() {
    proptest!(property(100), |(book in books(1..=256), texts in vec(texts(), 20), room in 0..600usize)| {
        let books = [book, paper_book()];
        let (mut buffer, mut sent) = (vec![0xff; room], Vec::new());
        let mut writer = Writer::new(&mut buffer);
        for (book, text) in books.iter().cycle().zip(&texts) {
            let text = spelled(book, text);
            if writer.write(book, &text).is_ok() {
                sent.push((book, text, writer.bit_position()));
            }
            assert!(writer.write(&books[1], b"cccccccccz").is_err());
        }
        let (bits, packet) = (writer.bit_position(), writer.finish());
        assert!(bits % 8 == 0 || packet.last().unwrap() << (bits % 8) == 0, "padding is zero");

        let mut reader = Reader::new(packet);
        for (book, text, end) in sent {
            let mut out = vec![0; text.len()];
            reader.read(book, &mut out).unwrap();
            assert_eq!((out, reader.bit_position()), (text, end));
        }
    });
}

#[test]
fn short_buffers_and_cut_messages_are_errors() {
    proptest!(property(200), |(book in books(1..=256), text in texts())| {
        let text = spelled(&book, &text);
        let mut packet = [0; 400];
        let size = message::encode(&book, &text, &mut packet).unwrap();
        let mut exact = vec![0xff; size];
        assert_eq!(message::encode(&book, &text, &mut exact), Ok(size));
        assert_eq!(exact, packet[..size]);
        assert_eq!(message::decode(&book, &exact, &mut text.clone()), Ok(size));
        for available in 0..size {
            assert_eq!(
                message::encode(&book, &text, &mut exact[..available]),
                Err(MessageError::BufferTooSmall { needed: size as u64, available })
            );
            assert_eq!(
                message::decode(&book, &packet[..available], &mut text.clone()),
                Err(MessageError::Truncated { bits: 8 * available as u64 })
            );
        }
    });
}

#[test]
fn foreign_bytes_and_bits_are_named() {
    let book = paper_book();
    let unknown = MessageError::UnknownByte { byte: b'z', offset: 5 };
    assert_eq!(message::encode(&book, b"abcabzc", &mut [0; 9]), Err(unknown));
    // "a" leads to tree 1, whose termination codeword is 10, not 011.
    let invalid = MessageError::InvalidCodeword { bit: 0 };
    assert_eq!(message::decode(&book, &[0b0110_0000], &mut [0]), Err(invalid));

    let mut encoder = live::Encoder::new(&book);
    assert!(encoder.push(b'a').unwrap().is_empty());
    assert_eq!(encoder.push(b'z'), Err(MessageError::UnknownByte { byte: b'z', offset: 1 }));
    assert_eq!(encoder.push(b'b').map(|bits| (bits.value(), bits.len())), Ok((0b011, 3)));
}

#[test]
fn live_symbols_come_out_at_most_the_delay_after_their_codewords() {
    let longest_wait = Cell::new(0);
    proptest!(property(500), |(book in books(1..=256), text in texts())| {
        let text = spelled(&book, &text);
        let (mut encoder, mut bits, mut ends) = (live::Encoder::new(&book), Vec::new(), Vec::new());
        for &byte in &text {
            bits.extend(encoder.push(byte).unwrap().iter());
            ends.push(bits.len());
        }
        bits.extend(encoder.finish().iter());

        let (mut decoder, mut out) = (live::Decoder::new(&book), Vec::new());
        for fed in 0..=bits.len() {
            while out.len() < text.len()
                && let Some(byte) = decoder.pull().unwrap()
            {
                let wait = fed - ends[out.len()];
                assert!(wait <= book.delay() as usize);
                longest_wait.set(longest_wait.get().max(wait));
                out.push(byte);
            }
            if let Some(&bit) = bits.get(fed) {
                decoder.feed(bit);
            }
        }
        assert_eq!(out, text);
        assert_eq!(decoder.finish(), Ok(true));
    });
    assert_eq!(longest_wait.get(), 6);
}

#[test]
fn the_live_decoder_yields_exactly_when_the_reference_can() {
    let refused = Cell::new(false);
    proptest!(property(300), |(book in books(1..=256), input in vec(any::<bool>(), 40))| {
        let (mut decoder, mut pulled) = (live::Decoder::new(&book), 0);
        let mut bits = aifvz::internals::Bits::new();
        while bits.len() < 40 && pulled < 40 {
            let expected = reference::decode(book.forest().unwrap(), &bits, pulled + 1)
                .map(|symbols| book.alphabet()[usize::from(symbols[pulled])]);
            let found = decoder.pull();
            refused.set(refused.get() | found.is_err());
            assert_eq!(found.unwrap_or(None), expected);
            if expected.is_some() {
                pulled += 1;
            } else {
                let bit = input[bits.len()];
                bits.push(bit);
                decoder.feed(bit);
            }
        }
    });
    assert!(refused.get());
}

#[test]
fn packed_messages_are_a_run_of_live_streams() {
    proptest!(property(100), |(book in books(1..=256), texts in vec(texts(), 5), piece in 1..30usize)| {
        let texts: Vec<_> = texts.iter().map(|text| spelled(&book, text)).collect();
        let mut buffer = [0; 2000];
        let mut writer = Writer::new(&mut buffer);
        texts.iter().for_each(|text| writer.write(&book, text).unwrap());
        let mut chunks = writer.finish().chunks(piece);

        let mut decoder = live::Decoder::new(&book);
        for text in &texts {
            let mut out = Vec::new();
            while out.len() < text.len() {
                match decoder.pull().unwrap() {
                    Some(byte) => out.push(byte),
                    None => decoder.feed_bytes(chunks.next().unwrap()),
                }
            }
            while !decoder.finish().unwrap() {
                decoder.feed_bytes(chunks.next().unwrap());
            }
            assert_eq!(&out, text);
        }
    });
}

#[test]
fn integers_of_every_size_round_trip() {
    proptest!(property(40), |(book in binary_books(), wide in vec(any::<u64>(), 64), cut in any::<Index>())| {
        let mut unsigned = vec![0, 1, 511, 512, 513, 514, u64::MAX];
        unsigned.extend((0..64).map(|bits| wide[bits] >> bits));
        let signed = [0, -1, 1, 256, -257, i64::MIN, i64::MAX, wide[1] as i64];
        let mut buffer = vec![0xff; 300_000];
        let mut writer = Writer::new(&mut buffer);
        writer.write_signed(&book, &signed).unwrap();
        let first_size = writer.bit_position().div_ceil(8) as usize;
        writer.write_unsigned(&book, &unsigned).unwrap();
        let (bits, packet) = (writer.bit_position(), writer.finish());

        let mut reader = Reader::new(packet);
        let (mut signed_out, mut unsigned_out) = ([0; 8], vec![0; unsigned.len()]);
        reader.read_signed(&book, &mut signed_out).unwrap();
        reader.read_unsigned(&book, &mut unsigned_out).unwrap();
        assert_eq!((signed_out, unsigned_out, reader.bit_position()), (signed, unsigned, bits));

        let cut = cut.index(first_size);
        assert_eq!(
            Reader::new(&packet[..cut]).read_signed(&book, &mut signed_out),
            Err(MessageError::Truncated { bits: 8 * cut as u64 })
        );
    });
}

#[test]
fn integers_are_unary_messages_with_a_binary_escape() {
    proptest!(property(5), |(book in binary_books())| check_unary(&book));
}

fn check_unary(book: &Codebook) {
    let (mut a, mut b) = ([0; 4000], [0; 4000]);
    let (mut integers, mut digits) = (Writer::new(&mut a), Writer::new(&mut b));
    integers.write_signed(book, &[1, 0, -1]).unwrap();
    digits.write(book, &[0, 0, 1, 1, 0, 1]).unwrap();
    assert_eq!(integers.bit_position(), digits.bit_position());
    let common = digits.bit_position() as usize / 8;

    integers.write_unsigned(book, &[u64::MAX]).unwrap();
    digits.write(book, &[0; 512]).unwrap();
    assert_eq!(integers.bit_position(), digits.bit_position() + 6 + 64);
    assert_eq!(integers.finish()[..=common], digits.finish()[..=common]);

    let refusal = Writer::new(&mut a).write_unsigned(&paper_book(), &[1]);
    assert_eq!(refusal, Err(MessageError::NotBinary { symbols: 3 }));
}
