//! The kernels against the reference coder.

use bitvec::prelude::{BitVec, Lsb0};

use super::decode::ROUND;
use super::*;
use crate::builder::{Ranking, quick};
use crate::cpu::Cpu;
use crate::forest::ladder::{Ladder, Placement, Scale};
use crate::forest::reference;

fn random_ladder(rng: &mut fastrand::Rng) -> Ladder {
    let (symbols, skew) = (2 + rng.usize(..255) * rng.usize(..=4) / 4, rng.i32(0..12));
    let weights: Vec<f64> = (0..symbols).map(|_| rng.f64().powi(skew)).collect();
    let ranking = Ranking::new(&weights);
    let scale = Scale { delay: rng.u32(1..=MAX_DELAY), resolution: RESOLUTION };
    quick::ladder(&ranking, scale).unwrap_or(quick::prefix_code(&ranking, RESOLUTION)).ladder
}

fn check<const N: usize>(cpu: Cpu, ladder: &Ladder, symbols: &[u8], rng: &mut fastrand::Rng) {
    let mut placement = Placement::default();
    placement.place(ladder).unwrap();
    let alphabet: Vec<u8> = (0..=255).collect();
    let (mut encoder, mut decoder) = (EncodeTable::new(cpu), DecodeTable::new(cpu));
    encoder.compile(&placement, &alphabet);
    decoder.compile(&placement, &alphabet);

    // What the buffer held before must not matter.
    encoder.encode::<N>(&vec![ladder.symbols() as u8 - 1; 2 * symbols.len()][..]);
    let lanes = encoder.encode::<N>(symbols);
    let forest = ladder.to_forest().unwrap();
    for (first, lane) in lanes.iter().enumerate() {
        let own: Vec<u8> = symbols.iter().skip(first).step_by(N).copied().collect();
        let bits: BitVec<u8, Lsb0> = reference::encode(&forest, &own).unwrap().iter().collect();
        assert_eq!(*lane, bits.into_vec(), "lane {first} of {} symbols", symbols.len());
    }

    let mut input = lanes.concat();
    input.extend((0..rng.usize(..40)).map(|_| rng.u8(..)));
    let mut decoded = vec![rng.u8(..); symbols.len()];
    decoder.decode(&input, lanes.map(<[u8]>::len), &mut decoded).unwrap();
    assert_eq!(decoded, symbols);
}

#[test]
fn kernels_match_the_reference_coder_at_every_tail_length() {
    let mut rng = fastrand::Rng::with_seed(4);
    for len in (0..3 * ROUND).chain(1000..1000 + 3 * ROUND) {
        let ladder = random_ladder(&mut rng);
        let last = (ladder.symbols() - 1).min(254) as u8;
        let symbols: Vec<u8> = (0..len).map(|_| rng.u8(..=last)).collect();
        for cpu in Cpu::all() {
            check::<1>(cpu, &ladder, &symbols, &mut rng);
            check::<LANES>(cpu, &ladder, &symbols, &mut rng);
        }
    }
}

#[test]
fn the_longest_and_the_empty_codewords_fit_their_groups() {
    let mut rng = fastrand::Rng::with_seed(5);
    let weights: Vec<f64> = (0..40).map(|rank| 0.3f64.powi(rank)).collect();
    let scale = Scale { delay: 3, resolution: RESOLUTION };
    let ladder = quick::ladder(&Ranking::new(&weights), scale).unwrap().ladder;
    assert_eq!((scale.branch_of(ladder.widths[0]).0, ladder.widths[39]), (0, 1));
    for symbol in [0, 39] {
        Cpu::all().for_each(|cpu| check::<LANES>(cpu, &ladder, &[symbol; 999], &mut rng));
    }
}
