//! Messages, integers and live streams, through the public API.

use aifvz::internals::reference;
use aifvz::message::{self, Reader, Writer};
use aifvz::testing::paper_example;
use aifvz::testing::random::{self, Shape};
use aifvz::{Codebook, MessageError, live};
use fastrand::Rng;

fn paper_book() -> Codebook {
    Codebook::from_forest(paper_example(), b"abc".to_vec()).unwrap()
}

fn random_book(rng: &mut Rng) -> Codebook {
    let shape = Shape::random(&mut || rng.u64(..));
    let mut alphabet: Vec<u8> = (0..=u8::MAX).collect();
    rng.shuffle(&mut alphabet);
    alphabet.truncate(shape.symbols);
    Codebook::from_forest(random::forest(shape, &mut || rng.u64(..)), alphabet).unwrap()
}

fn binary_book(rng: &mut Rng) -> Codebook {
    let shape = Shape { symbols: 2, ..Shape::random(&mut || rng.u64(..)) };
    Codebook::from_forest(random::forest(shape, &mut || rng.u64(..)), vec![0, 1]).unwrap()
}

fn random_text(book: &Codebook, rng: &mut Rng) -> Vec<u8> {
    (0..rng.usize(..60)).map(|_| *rng.choice(book.alphabet()).unwrap()).collect()
}

fn seeds(count: u64) -> impl Iterator<Item = Rng> {
    (0..count).map(Rng::with_seed)
}

#[test]
fn a_message_decodes_the_same_whatever_bits_follow_it() {
    for mut rng in seeds(300) {
        let book = random_book(&mut rng);
        let text = random_text(&book, &mut rng);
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
            input.extend((0..rng.usize(..10)).map(|_| rng.u8(..)));
            let (mut reader, mut out) = (Reader::new(&input), vec![0; text.len()]);
            reader.read(&book, &mut out).unwrap();
            assert_eq!((&out, reader.bit_position()), (&text, bits));
        }
    }
}

#[test]
fn messages_pack_back_to_back_and_survive_failed_writes() {
    for mut rng in seeds(100) {
        let books = [random_book(&mut rng), paper_book()];
        let (mut buffer, mut sent) = (vec![0xff; rng.usize(..600)], Vec::new());
        let mut writer = Writer::new(&mut buffer);
        for book in books.iter().cycle().take(20) {
            let text = random_text(book, &mut rng);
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
    }
}

#[test]
fn short_buffers_and_cut_messages_are_errors() {
    for mut rng in seeds(200) {
        let book = random_book(&mut rng);
        let text = random_text(&book, &mut rng);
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
    }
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
    let mut longest_wait = 0;
    for mut rng in seeds(500) {
        let book = random_book(&mut rng);
        let text = random_text(&book, &mut rng);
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
                longest_wait = longest_wait.max(wait);
                out.push(byte);
            }
            if let Some(&bit) = bits.get(fed) {
                decoder.feed(bit);
            }
        }
        assert_eq!(out, text);
        assert_eq!(decoder.finish(), Ok(true));
    }
    assert_eq!(longest_wait, 6);
}

#[test]
fn the_live_decoder_yields_exactly_when_the_reference_can() {
    let mut refused = 0;
    for mut rng in seeds(300) {
        let book = random_book(&mut rng);
        let (mut decoder, mut pulled) = (live::Decoder::new(&book), 0);
        let mut bits = aifvz::internals::Bits::new();
        while bits.len() < 40 && pulled < 40 {
            let expected = reference::decode(book.forest(), &bits, pulled + 1)
                .map(|symbols| book.alphabet()[usize::from(symbols[pulled])]);
            let found = decoder.pull();
            refused += usize::from(found.is_err());
            assert_eq!(found.unwrap_or(None), expected);
            if expected.is_some() {
                pulled += 1;
            } else {
                let bit = rng.bool();
                bits.push(bit);
                decoder.feed(bit);
            }
        }
    }
    assert!(refused > 0);
}

#[test]
fn packed_messages_are_a_run_of_live_streams() {
    for mut rng in seeds(100) {
        let book = random_book(&mut rng);
        let texts: Vec<_> = (0..5).map(|_| random_text(&book, &mut rng)).collect();
        let mut buffer = [0; 2000];
        let mut writer = Writer::new(&mut buffer);
        texts.iter().for_each(|text| writer.write(&book, text).unwrap());
        let mut chunks = writer.finish().chunks(rng.usize(1..30));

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
    }
}

#[test]
fn integers_of_every_size_round_trip() {
    for mut rng in seeds(40) {
        let book = binary_book(&mut rng);
        let mut unsigned = vec![0, 1, 511, 512, 513, 514, u64::MAX];
        unsigned.extend((0..64).map(|bits| rng.u64(..) >> bits));
        let signed = [0, -1, 1, 256, -257, i64::MIN, i64::MAX, rng.i64(..)];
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

        let cut = rng.usize(..first_size);
        assert_eq!(
            Reader::new(&packet[..cut]).read_signed(&book, &mut signed_out),
            Err(MessageError::Truncated { bits: 8 * cut as u64 })
        );
    }
}

#[test]
fn integers_are_unary_messages_with_a_binary_escape() {
    let book = binary_book(&mut Rng::with_seed(3));
    let (mut a, mut b) = ([0; 4000], [0; 4000]);
    let (mut integers, mut digits) = (Writer::new(&mut a), Writer::new(&mut b));
    integers.write_signed(&book, &[1, 0, -1]).unwrap();
    digits.write(&book, &[0, 0, 1, 1, 0, 1]).unwrap();
    assert_eq!(integers.bit_position(), digits.bit_position());
    let common = digits.bit_position() as usize / 8;

    integers.write_unsigned(&book, &[u64::MAX]).unwrap();
    digits.write(&book, &[0; 512]).unwrap();
    assert_eq!(integers.bit_position(), digits.bit_position() + 6 + 64);
    assert_eq!(integers.finish()[..=common], digits.finish()[..=common]);

    let refusal = Writer::new(&mut a).write_unsigned(&paper_book(), &[1]);
    assert_eq!(refusal, Err(MessageError::NotBinary { symbols: 3 }));
}
