//! The table coder against the reference coder.

use fastrand::Rng;

use super::{ForeignByte, Tables};
use crate::forest::{Bits, Forest, MAX_CODEWORD_BITS, MAX_SYMBOLS, MAX_TREES, reference};
use crate::testing::random::{self, Shape};
use crate::testing::{paper_example, parse_bits};
use crate::wire::message_bits::Sink;
use crate::wire::{Damage, put_varint};

fn identity(forest: &Forest) -> Vec<u8> {
    (0..=u8::MAX).take(forest.symbols()).collect()
}

/// Runs `check` on random forests, each with its shared and its unshared tables.
fn for_random_forests(count: u64, mut check: impl FnMut(&Forest, &Tables, &mut Rng)) {
    for seed in 0..count {
        let mut rng = Rng::with_seed(seed);
        let mut numbers = || rng.u64(..);
        let forest = random::forest(Shape::random(&mut numbers), &mut numbers);
        for compile in [Tables::new, Tables::unshared] {
            check(&forest, &compile(&forest, &identity(&forest)), &mut rng.clone());
        }
    }
}

/// Mostly symbols with short codewords, so that entries of several symbols get their turn.
fn symbols(forest: &Forest, count: usize, rng: &mut Rng) -> Vec<u8> {
    let mut tree = &forest.trees()[0];
    let mut draw = || {
        let candidates = (0..rng.usize(1..6)).map(|_| rng.usize(..forest.symbols()));
        let symbol = candidates.min_by_key(|&s| tree.branches[s].codeword.len()).unwrap();
        tree = &forest.trees()[tree.branches[symbol].link];
        symbol as u8
    };
    (0..count).map(|_| draw()).collect()
}

fn encode(tables: &Tables, symbols: &[u8]) -> Bits {
    let mut buffer = vec![0xa5; 7 * symbols.len() + 1];
    let mut sink = Sink::new(&mut buffer, 0);
    tables.encode(symbols, &mut sink).unwrap();
    let len = sink.position() as usize;
    Bits::from_vec(buffer)[..len].to_bitvec()
}

fn padded(mut bits: Bits) -> Vec<u8> {
    bits.set_uninitialized(false);
    bits.into_vec()
}

fn assert_matches_reference(forest: &Forest, tables: &Tables, symbols: &[u8]) {
    let bits = reference::encode(forest, symbols).unwrap();
    assert_eq!(encode(tables, symbols), bits);
    let (len, mut out) = (bits.len() as u64, vec![0x5a; symbols.len()]);
    assert_eq!(tables.decode(&padded(bits), 0, &mut out), Some(len));
    assert_eq!(out, symbols);
}

#[test]
fn the_papers_example_gives_the_papers_bits() {
    let tables = Tables::new(&paper_example(), b"abc");
    let cases =
        [("acba", "1010110"), ("baa", "0000"), ("bab", "0001"), ("bb", "010"), ("ab", "011")];
    for (text, bits) in cases {
        assert_eq!(encode(&tables, text.as_bytes()), parse_bits(bits), "{text}");
        let mut out = vec![0; text.len()];
        assert_eq!(tables.decode(&padded(parse_bits(bits)), 0, &mut out), Some(bits.len() as u64));
        assert_eq!(out, text.as_bytes());
    }
}

#[test]
fn shared_and_unshared_tables_match_the_reference_at_every_tail_length() {
    for_random_forests(400, |forest, tables, rng| {
        for count in (0..=36).chain([300]) {
            assert_matches_reference(forest, tables, &symbols(forest, count, rng));
        }
    });
}

#[test]
fn arbitrary_bits_decode_as_the_reference_decodes_them() {
    let (mut accepted, mut refused) = (0, 0);
    for_random_forests(200, |forest, tables, rng| {
        for count in 1..12 {
            let mut input = padded(encode(tables, &symbols(forest, count, rng)));
            input.resize(100, 0);
            input[rng.usize(..3)] ^= 1 << rng.u8(..8);
            let bits = Bits::from_slice(&input);
            let expected = reference::decode(forest, &bits, count)
                .filter(|symbols| bits.starts_with(&reference::encode(forest, symbols).unwrap()));
            let mut out = vec![0; count];
            assert_eq!(tables.decode(&input, 0, &mut out).map(|_| out), expected);
            *(if expected.is_some() { &mut accepted } else { &mut refused }) += 1;
        }
    });
    assert!(accepted > 500 && refused > 500, "{accepted} accepted, {refused} refused");
}

#[test]
fn the_random_forests_reach_the_hard_cases() {
    let (mut sharing, mut longest, mut empty, mut several) = (0, 0, 0, 0);
    for_random_forests(400, |forest, tables, _| {
        sharing += usize::from(tables.owners.len() < forest.trees().len());
        longest += usize::from(tables.longest_codeword() as usize == MAX_CODEWORD_BITS);
        empty += usize::from(tables.codewords.contains(&0));
        let mut entries = tables.entries.iter();
        several += usize::from(entries.any(|e| e.symbols() > 1 && e.next[0] != e.next[1]));
    });
    let counts = [sharing, longest, empty, several];
    assert!(counts.iter().all(|&count| count >= 30), "{counts:?}");
}

#[test]
fn any_numbers_give_a_forest() {
    for constant in (0..64).chain([u64::MAX]) {
        let shape = Shape { symbols: MAX_SYMBOLS, ..Shape::random(&mut || constant) };
        assert_eq!(random::forest(shape, &mut || constant).symbols(), MAX_SYMBOLS);
    }
}

#[test]
fn the_largest_forests_keep_to_the_stated_memory() {
    let mut rng = Rng::with_seed(1);
    for (symbols_in_book, trees, mirrors) in
        [(MAX_SYMBOLS, MAX_TREES, false), (2, MAX_TREES, true), (1, 1, false), (64, 32, false)]
    {
        let shape = Shape {
            symbols: symbols_in_book,
            trees,
            delay: 6,
            basic_modes: true,
            mirrors,
            long_codewords: true,
        };
        let forest = random::forest(shape, &mut || rng.u64(..));
        let tables = Tables::new(&forest, &identity(&forest));
        assert!(tables.size() <= (300 * symbols_in_book * trees).min(6 << 20), "{shape:?}");
        assert_matches_reference(&forest, &tables, &symbols(&forest, 5000, &mut rng));
    }
}

#[test]
fn lanes_are_reference_messages_behind_their_sizes() {
    for_random_forests(60, |forest, tables, rng| {
        for count in [0, 1, 1023, 1024, 1025 + rng.usize(..64), 16_384 + rng.usize(..64)] {
            let symbols = symbols(forest, count, rng);
            let lanes = symbols.chunks(if count < 1024 { 1024 } else { count.div_ceil(4) });
            let lanes: Vec<_> =
                lanes.map(|lane| padded(reference::encode(forest, lane).unwrap())).collect();
            let mut expected = vec![0xee];
            for lane in &lanes[..lanes.len().saturating_sub(1)] {
                put_varint(&mut expected, lane.len() as u64);
            }
            expected.extend(lanes.concat());

            let (mut payload, mut out) = (vec![0xee], vec![0x5a; count]);
            tables.encode_lanes(&symbols, &mut payload).unwrap();
            assert_eq!(payload, expected);
            assert_eq!(tables.decode_lanes(&payload[1..], &mut out), Ok(()));
            assert_eq!(out, symbols);
        }
    });
}

#[test]
fn only_what_the_encoder_writes_is_a_payload() {
    for_random_forests(60, |forest, tables, rng| {
        for count in [40, 1100] {
            let mut payload = Vec::new();
            tables.encode_lanes(&symbols(forest, count, rng), &mut payload).unwrap();
            for _ in 0..30 {
                let mut damaged = payload.clone();
                match rng.u8(..4) {
                    _ if damaged.is_empty() => damaged.push(0),
                    0 => damaged.push(0),
                    1 => damaged.truncate(rng.usize(..payload.len())),
                    _ => damaged[rng.usize(..payload.len())] ^= 1 << rng.u8(..8),
                }
                let (mut out, mut again) = (vec![0; count], Vec::new());
                if tables.decode_lanes(&damaged, &mut out).is_ok() {
                    tables.encode_lanes(&out, &mut again).unwrap();
                    assert_eq!(again, damaged);
                }
            }
        }
    });
}

#[test]
fn lane_errors_name_the_cause() {
    let tables = Tables::new(&paper_example(), b"abc");
    let (mut text, mut payload) = (vec![b'a'; 2000], vec![7]);
    text[1777] = b'z';
    let foreign = ForeignByte { byte: b'z', index: 1777 };
    assert_eq!(tables.encode_lanes(&text, &mut payload), Err(foreign));
    assert_eq!(payload, [7]);

    let decode = |payload: &[u8]| tables.decode_lanes(payload, &mut [0; 4]);
    assert_eq!(decode(&[0b1010_1100]), Ok(()));
    assert_eq!(decode(&[0b1010_1101]), Err(Damage::InvalidCodeword { lane: 0 }));
    assert_eq!(
        decode(&[0b1010_1100, 0]),
        Err(Damage::SizeMismatch { field: "lane size", declared: 2, actual: 1 })
    );
}
