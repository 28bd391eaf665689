//! Each kernel against its definition, on every instruction set and at every tail length.

use std::ops::Range;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;

use super::*;
use crate::testing::property;
use crate::wire::{BitWriter, Reader};

/// Calls `check` with streams drawn from alphabets of at most `size` symbols.
fn for_each_case(size: usize, check: impl Fn(Cpu, &[u8], &[u8])) {
    let alphabets = prop::collection::btree_set(any::<u8>(), 1..=size);
    let lens = prop_oneof![20 => 0..300usize, 1 => Just(40_000)];
    let cases = (alphabets, vec(0..size, 1..300), lens);
    let run = TestRunner::new(property(500)).run(&cases, |(alphabet, places, len)| {
        let alphabet = Vec::from_iter(alphabet);
        let symbols = places.iter().map(|place| alphabet[place % alphabet.len()]);
        let symbols: Vec<u8> = symbols.cycle().take(len).collect();
        Cpu::all().for_each(|cpu| check(cpu, &alphabet, &symbols));
        Ok(())
    });
    run.unwrap();
}

#[test]
fn rare_symbols_are_taken_out_and_put_back() {
    for_each_case(40, |cpu, alphabet, symbols| {
        let members = &alphabet[alphabet.len() / 2..];
        let set = core::array::from_fn(|symbol| members.contains(&(symbol as u8)));
        let mut rare = vec![2; symbols.len()];
        let count = find_rare(cpu, symbols, &set, &mut rare);
        assert!(rare[..count].iter().eq(symbols.iter().filter(|s| members.contains(s))));
        let marked = |symbol: &u8| if members.contains(symbol) { members[0] } else { *symbol };
        let mut main: Vec<u8> = symbols.iter().map(marked).collect();
        assert_eq!(merge_rare(cpu, &mut main, members[0], &rare[..count]), count);
        assert_eq!(main, symbols);
    });
}

#[test]
fn a_dominant_symbol_becomes_a_map_and_back() {
    for_each_case(3, |cpu, alphabet, symbols| {
        let (mut map, mut others) =
            (vec![1; symbols.len().div_ceil(8)], vec![2; symbols.len() + SLACK]);
        let count = split_sparse(cpu, symbols, alphabet[0], &mut map, &mut others);
        assert!(others[..count].iter().eq(symbols.iter().filter(|&&s| s != alphabet[0])));
        let is_flagged = |at: usize| map[at / 8] >> (at % 8) & 1 == 1;
        let is_other = |at| symbols.get(at).is_some_and(|&symbol| symbol != alphabet[0]);
        assert!((0..8 * map.len()).all(|at| is_flagged(at) == is_other(at)));
        let mut merged = vec![3; symbols.len()];
        merge_sparse(cpu, &map, &others[..count + SLACK], alphabet[0], &mut merged);
        assert_eq!(merged, symbols);
    });
}

fn check_packing(cpu: Cpu, alphabet: &[u8], symbols: &[u8]) {
    // The symbols of one place are replaced by a byte that the alphabet lacks.
    let (other, stranger) = (alphabet.len() / 2, (0..=255).find(|byte| !alphabet.contains(byte)));
    let replaced = |&symbol| stranger.filter(|_| symbol == alphabet[other]).unwrap_or(symbol);
    let places = Places::new(alphabet, alphabet[other]);
    let (per_byte, mut packed) =
        (places.per_byte(), vec![1; symbols.len().div_ceil(places.per_byte())]);
    pack(cpu, symbols, &places, &mut packed);
    let mut alike = vec![2; packed.len()];
    let strange: Vec<u8> = symbols.iter().map(replaced).collect();
    pack(cpu, &strange, &places, &mut alike);
    assert_eq!(packed, alike);
    let bits = 8 / per_byte;
    for (at, &symbol) in symbols.iter().enumerate() {
        let place = (usize::from(packed[at / per_byte]) >> (at % per_byte * bits)) % (1 << bits);
        assert_eq!(alphabet[place], symbol);
    }
    let mut unpacked = vec![2; symbols.len()];
    unpack(cpu, &packed, per_byte, &places.symbols, &mut unpacked);
    assert_eq!(unpacked, symbols);
}

#[test]
fn small_alphabets_pack_and_unpack() {
    for_each_case(4, check_packing);
    for_each_case(16, check_packing);
}

/// Classes of these lengths over `members`, as far as the encoder's rows go.
fn classes_of(lens: &[u8], members: &[u8]) -> Classes {
    let (mut stored, mut members, mut rows) = (vec![0], members, 0);
    for &len in lens {
        rows += 1 << len.saturating_sub(4);
        if rows <= 15 {
            stored[0] += 1;
            stored.push(len);
            stored.extend(members.split_off(..1 << len).unwrap());
        }
    }
    Classes::read(&mut Reader::new(&stored)).unwrap()
}

fn check_classes(cpu: Cpu, classes: &Classes, symbols: &[u8]) {
    let (mut places, mut fields) = (Vec::new(), Vec::new());
    let (mut place_bits, mut field_bits) =
        (BitWriter::new(&mut places), BitWriter::new(&mut fields));
    for symbol in symbols {
        let rank =
            |range: Range<usize>| classes.members()[range].iter().position(|it| it == symbol);
        let listed = classes.ranges().enumerate().find_map(|(place, it)| Some((place, rank(it)?)));
        let (place, field) = listed.unwrap_or((classes.ranges().count(), (*symbol).into()));
        place_bits.put(place as u64, (8 / classes.per_byte()) as u32);
        field_bits.put(field as u64, classes.lens()[place].into());
    }
    place_bits.finish();
    field_bits.finish();

    let (mut packed, mut raw) = (vec![1; places.len()], vec![2; symbols.len() + SLACK]);
    let size = split_classes(cpu, symbols, &classes.codes(), &mut packed, &mut raw);
    assert!(packed == places && raw[..size] == fields);
    // Whatever follows the raw bits must not matter, nor whether anything does.
    for raw in [&raw, &raw[..size]] {
        let mut merged = vec![3; symbols.len()];
        let used = merge_classes(cpu, &packed, raw, classes, &mut merged);
        assert!(merged == symbols && used.div_ceil(8) == size);
    }
}

proptest! {
    #![proptest_config(property(400))]

    #[test]
    fn symbols_become_classes_and_raw_bits_and_come_back(
        lens in prop_oneof![vec(0..=7u8, 1..=3), vec(0..=7u8, 4..=15), vec(0..=1u8, 1..=15)],
        members in Just(Vec::from_iter(0..=u8::MAX)).prop_shuffle(),
        ranks in (0..=u8::MAX, any::<u8>()).prop_flat_map(|(a, b)| vec(a.min(b)..=a.max(b), 0..1500)),
        shift in prop_oneof![Just(0), 0..8],
    ) {
        let classes = classes_of(&lens, &members);
        let symbols = Vec::from_iter(ranks.iter().map(|rank| members[usize::from(rank >> shift)]));
        Cpu::all().for_each(|cpu| check_classes(cpu, &classes, &symbols));
    }
}
