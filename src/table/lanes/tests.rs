//! The kernels against the reference coder.

use bitvec::prelude::{BitVec, Lsb0};
use proptest::prelude::*;

use super::*;
use crate::cpu::Cpu;
use crate::forest::{Layout, Placement, reference};
use crate::quick::{Candidate, Ranking};
use crate::scratch::Scratch;
use crate::testing::random::{self, Shape};
use crate::testing::{property, weights};

/// Every family that a chunk can have, and two that only a codebook can.
const SCALES: [Scale; 5] = [
    Scale::one_sided(1, RESOLUTION),
    Scale::one_sided(2, RESOLUTION),
    LARGEST,
    Scale::one_sided(4, RESOLUTION),
    Scale::TWO_SIDED,
];

fn layout_for(weights: &[f64], scale: Scale) -> Layout {
    let (ranking, mut candidate) = (Ranking::new(weights), Candidate::default());
    if candidate.round(&ranking, scale).is_none() {
        candidate.prefix_code(&ranking, RESOLUTION);
    }
    let mut placement = Placement::default();
    placement.place(&candidate.ladder).unwrap();
    placement.layout().clone()
}

/// Codes `symbols` on every instruction set, and decodes them with `after` behind the lanes.
fn check<const N: usize>(layout: &Layout, symbols: &[u8], after: &[u8]) {
    let alphabet: Vec<u8> = (0..=255).collect();
    let (mut encoder, mut decoder) = (EncodeTable::default(), DecodeTable::default());
    encoder.compile(layout, &alphabet);
    decoder.compile(layout, &alphabet);
    let forest = layout.to_lanes_forest().unwrap();
    let expected: [Vec<u8>; N] = std::array::from_fn(|first| {
        let own: Vec<u8> = symbols.iter().skip(first).step_by(N).copied().collect();
        BitVec::<u8, Lsb0>::from_iter(reference::encode(&forest, &own).unwrap()).into_vec()
    });

    for cpu in Cpu::all() {
        // What the buffer held before must not matter.
        let mut buffer = Scratch::default();
        buffer.get(room_for_lanes(symbols.len())).fill(0xa5);
        let lanes = encoder.encode::<N>(cpu, symbols, &mut buffer);
        assert_eq!(lanes, expected.each_ref().map(Vec::as_slice));
        let (input, mut decoded) = ([&lanes.concat(), after].concat(), vec![0x5a; symbols.len()]);
        decoder.decode(cpu, &input, lanes.map(<[u8]>::len), &mut decoded).unwrap();
        assert_eq!(decoded, symbols);
    }
}

proptest! {
    #![proptest_config(property(200))]

    #[test]
    fn kernels_match_the_reference_coder(
        weights in weights(2),
        scale in prop::sample::select(&SCALES[..]),
        bytes in prop::collection::vec(any::<u8>(), 0..1200),
        after in prop::collection::vec(any::<u8>(), 0..40),
    ) {
        let layout = layout_for(&weights, scale);
        let symbols = Vec::from_iter(bytes.iter().map(|&it| (usize::from(it) % weights.len()) as u8));
        check::<1>(&layout, &symbols, &after);
        check::<LANES>(&layout, &symbols, &after);
    }

    #[test]
    fn any_codebook_of_few_trees_codes_its_common_bytes_and_the_escape(
        seed in any::<u64>(),
        bytes in prop::collection::vec(any::<u8>(), 0..600),
    ) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut numbers = || rng.u64(..);
        let forest = random::forest(Shape::random(&mut numbers), &mut numbers);
        let alphabet = Vec::from_iter((0..=u8::MAX).take(forest.symbols()));
        let book = BookTables::new(&forest, &alphabet);
        prop_assert_eq!(book.is_some(), forest.stored_trees() <= MAX_TREES);
        let Some(book) = book else { return Ok(()) };

        let symbols = Vec::from_iter(bytes.iter().map(|&it| alphabet[usize::from(it) % alphabet.len()]));
        let marked = |&it: &u8| book.marker.filter(|_| book.is_escaped[usize::from(it)]).unwrap_or(it);
        for cpu in Cpu::all() {
            let (mut buffer, mut decoded) = (Scratch::default(), vec![0; symbols.len()]);
            let lanes = book.encode.encode::<LANES>(cpu, &symbols, &mut buffer);
            book.decode.decode(cpu, &lanes.concat(), lanes.map(<[u8]>::len), &mut decoded).unwrap();
            prop_assert!(decoded.iter().copied().eq(symbols.iter().map(marked)));
            // Any other bits end in symbols or an error.
            _ = book.decode.decode(cpu, &bytes, [bytes.len() / LANES; LANES], &mut [0; 999]);
        }
    }
}

#[test]
fn all_256_symbols_are_coded_at_every_tail_length() {
    for (ratio, scale) in [(0.98f64, LARGEST), (0.997, Scale::TWO_SIDED)] {
        let layout = layout_for(&Vec::from_iter((0..256).map(|rank| ratio.powi(rank))), scale);
        assert_eq!(layout.pieces.iter().any(|piece| piece.flips), scale.is_two_sided);
        for len in (0..120).chain(1000..1040) {
            let symbols: Vec<u8> = (0..len).map(|at| !(at * 37) as u8).collect();
            check::<LANES>(&layout, &symbols, &[0xff; 30][..len % 31]);
        }
    }
}

#[test]
fn lanes_that_run_dry_among_empty_codewords_are_decoded_again() {
    let layout = layout_for(&Vec::from_iter((0..40).map(|rank| 0.3f64.powi(rank))), LARGEST);
    let (_, pieces) = layout.trees().next().unwrap();
    assert_eq!((pieces[0].len, pieces[39].len, pieces[39].symbol), (0, 11, 39));
    let bursts = [&[0; 9000][..], &[39; 333]].concat().repeat(3);
    for symbols in [&[0; 999][..], &[39; 999], &bursts] {
        check::<1>(&layout, symbols, &[]);
        check::<LANES>(&layout, symbols, &[]);
    }
}
