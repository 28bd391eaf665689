//! The fast kernels against the reference coder, on arbitrary forests.

#![no_main]

use aifvz::internals::Cpu;
use aifvz::internals::{Bits, reference};
use aifvz::internals::{DecodeTable, EncodeTable, LANES, MAX_DELAY, RESOLUTION};
use aifvz::internals::{Placement, Scale};
use aifvz::internals::{Ranking, quick};
use aifvz::message;
use aifvz_fuzz::{AnyForest, within};
use arbitrary::Arbitrary;

#[derive(Arbitrary, Debug)]
enum Case<'a> {
    General { forest: AnyForest, repeats: u8, bytes: &'a [u8] },
    Ladder { delay: u8, weights: Vec<u8>, bytes: &'a [u8] },
}

fn general(forest: &AnyForest, bytes: &[u8]) {
    let book = forest.codebook();
    let symbols = within(book.alphabet(), bytes);
    let mut expected = reference::encode(&forest.0, &symbols).unwrap();
    expected.set_uninitialized(false);
    let mut buffer = vec![0xa5; message::max_size(&book, symbols.len())];
    let len = message::encode(&book, &symbols, &mut buffer).unwrap();
    assert_eq!(buffer[..len], expected.into_vec());

    let (mut payload, mut decoded) = (Vec::new(), vec![0x5a; symbols.len()]);
    book.encode_block(&symbols, &mut payload).unwrap();
    book.decode_block(&payload, &mut decoded).unwrap();
    assert_eq!(decoded, symbols);
}

fn ladder(scale: Scale, weights: &[f64], bytes: &[u8]) {
    let ranking = Ranking::new(weights);
    let mut candidate = quick::Candidate::default();
    if candidate.round(&ranking, scale).is_none() {
        candidate.prefix_code(&ranking, RESOLUTION);
    }
    let mut placement = Placement::default();
    placement.place(&candidate.ladder).unwrap();
    let forest = placement.layout().to_lanes_forest().unwrap();
    let alphabet: Vec<u8> = (0..=u8::MAX).take(weights.len()).collect();
    let symbols = within(&alphabet, bytes);

    for cpu in Cpu::all() {
        let (mut encoder, mut decoder) = (EncodeTable::default(), DecodeTable::default());
        let mut buffer = Default::default();
        encoder.compile(placement.layout(), &alphabet);
        decoder.compile(placement.layout(), &alphabet);
        let lanes = encoder.encode::<LANES>(cpu, &symbols, &mut buffer);
        for (first, lane) in lanes.iter().enumerate() {
            let own: Vec<u8> = symbols.iter().skip(first).step_by(LANES).copied().collect();
            let expected = reference::encode(&forest, &own).unwrap();
            let bits = Bits::from_iter(lane.iter().map(|byte| byte.reverse_bits()));
            assert!(bits.starts_with(&expected) && lane.len() == expected.len().div_ceil(8));
        }
        let mut decoded = vec![0x5a; symbols.len()];
        decoder.decode(cpu, &lanes.concat(), lanes.map(<[u8]>::len), &mut decoded).unwrap();
        assert_eq!(decoded, symbols);

        // Any bits at all must stay within the input and the output.
        let _ =
            decoder.decode(cpu, bytes, [bytes.len() / LANES; LANES], &mut vec![0; 3 * bytes.len()]);
    }
}

libfuzzer_sys::fuzz_target!(|case: Case| match case {
    Case::General { forest, repeats, bytes } => {
        general(&forest, &bytes[..bytes.len().min(400)].repeat(usize::from(repeats % 8)));
    }
    Case::Ladder { delay, weights, bytes } if weights.len() >= 2 => {
        let weights: Vec<f64> = weights.iter().take(256).map(|&w| 1.07f64.powi(w.into())).collect();
        // One delay more than a chunk has gives as many trees as a codebook may.
        match u32::from(delay) % (MAX_DELAY + 2) {
            0 => ladder(Scale::TWO_SIDED, &weights, bytes),
            delay => ladder(Scale::one_sided(delay, RESOLUTION), &weights, bytes),
        }
    }
    Case::Ladder { .. } => {}
});
