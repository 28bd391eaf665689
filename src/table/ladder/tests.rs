//! The kernels against the reference coder.

use bitvec::prelude::{BitVec, Lsb0};
use proptest::prelude::*;

use super::decode::ROUND;
use super::*;
use crate::builder::{Ranking, quick::Candidate};
use crate::cpu::Cpu;
use crate::forest::ladder::{Ladder, Placement, Scale};
use crate::forest::reference;
use crate::testing::{property, weights};

fn ladder_for(weights: &[f64], delay: u32) -> Ladder {
    let (ranking, mut candidate) = (Ranking::new(weights), Candidate::default());
    if candidate.round(&ranking, Scale { delay, resolution: RESOLUTION }).is_none() {
        candidate.prefix_code(&ranking, RESOLUTION);
    }
    candidate.ladder
}

fn check<const N: usize>(cpu: Cpu, ladder: &Ladder, symbols: &[u8], after: &[u8]) {
    let mut placement = Placement::default();
    placement.place(ladder).unwrap();
    let alphabet: Vec<u8> = (0..=255).collect();
    let (mut encoder, mut decoder) = (EncodeTable::new(cpu), DecodeTable::new(cpu));
    encoder.compile(&placement, &alphabet);
    decoder.compile(&placement, &alphabet);

    // What the buffer held before must not matter.
    encoder.encode::<N>(&vec![(ladder.symbols() - 1) as u8; 2 * symbols.len()][..]);
    let lanes = encoder.encode::<N>(symbols);
    let forest = ladder.to_forest().unwrap();
    for (first, lane) in lanes.iter().enumerate() {
        let own: Vec<u8> = symbols.iter().skip(first).step_by(N).copied().collect();
        let bits: BitVec<u8, Lsb0> = reference::encode(&forest, &own).unwrap().iter().collect();
        assert_eq!(*lane, bits.into_vec(), "lane {first} of {} symbols", symbols.len());
    }

    let input = [&lanes.concat(), after].concat();
    let mut decoded = vec![0x5a; symbols.len()];
    decoder.decode(&input, lanes.map(<[u8]>::len), &mut decoded).unwrap();
    assert_eq!(decoded, symbols);
}

proptest! {
    #![proptest_config(property(200))]

    #[test]
    fn kernels_match_the_reference_coder(
        weights in weights(2),
        delay in 1..=MAX_DELAY,
        bytes in prop::collection::vec(any::<u8>(), 0..1200),
        after in prop::collection::vec(any::<u8>(), 0..40),
    ) {
        let ladder = ladder_for(&weights, delay);
        let symbols: Vec<u8> = bytes.iter().map(|&b| (usize::from(b) % weights.len()) as u8).collect();
        for cpu in Cpu::all() {
            check::<1>(cpu, &ladder, &symbols, &after);
            check::<LANES>(cpu, &ladder, &symbols, &after);
        }
    }
}

#[test]
fn all_256_symbols_are_coded_at_every_tail_length() {
    let weights: Vec<f64> = (0..256).map(|rank| 0.98f64.powi(rank)).collect();
    let ladder = ladder_for(&weights, MAX_DELAY);
    for len in (0..3 * ROUND).chain(1000..1000 + ROUND) {
        let symbols: Vec<u8> = (0..len).map(|at| !(at * 37) as u8).collect();
        Cpu::all().for_each(|cpu| check::<LANES>(cpu, &ladder, &symbols, &[0xff; 30][..len % 31]));
    }
}

#[test]
fn the_longest_and_the_empty_codewords_fit_their_groups() {
    let weights: Vec<f64> = (0..40).map(|rank| 0.3f64.powi(rank)).collect();
    let ladder = ladder_for(&weights, MAX_DELAY);
    assert_eq!((ladder.scale.branch_of(ladder.widths[0]).0, ladder.widths[39]), (0, 1));
    for symbol in [0, 39] {
        Cpu::all().for_each(|cpu| check::<LANES>(cpu, &ladder, &[symbol; 999], &[]));
    }
}
