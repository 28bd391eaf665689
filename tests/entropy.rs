//! The public entropy coder, as a format that embeds it would call it.

use aifvz::entropy::{Decoder, Encoder, Error, compress, compress_bound, decompress};
use aifvz::testing::Kind;
use aifvz::{Codebook, Damage, message};
use allocations::allocated_by;
use proptest::prelude::*;

#[path = "support/allocations.rs"]
mod allocations;
#[path = "support/properties.rs"]
mod properties;

/// Content of every kind, and some that nests chunks deeply.
fn contents(len: usize) -> Vec<Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut contents: Vec<_> = Kind::ALL.iter().map(|kind| kind.bytes(len, 1)).collect();
    for ratio in [0.0001, 0.01, 0.1, 0.4] {
        contents.push((0..len).map(|_| rng.f64().log(ratio) as u8).collect());
    }
    contents
}

#[test]
fn objects_and_one_shot_calls_agree_within_the_bound_on_a_small_stack() {
    let check = || {
        let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
        for bytes in [0, 1, 70, 5000, (1 << 20) + 1].into_iter().flat_map(contents) {
            let (mut coded, mut decoded) =
                (vec![7; compress_bound(bytes.len())], vec![7; bytes.len()]);
            let size = encoder.compress(&bytes, &mut coded).unwrap();
            assert!(coded[..size] == compress(&bytes));
            decoder.decompress(&coded[..size], &mut decoded).unwrap();
            assert!(decoded == bytes && decompress(&coded[..size], bytes.len()) == Ok(bytes));
        }
    };
    std::thread::Builder::new().stack_size(64 << 10).spawn(check).unwrap().join().unwrap();
}

#[test]
fn noise_that_hides_from_the_sample_stays_within_the_bound() {
    let mut bytes = Kind::Noise.bytes(1 << 16, 1);
    // The sample is eight bytes in every 513.
    bytes.chunks_mut(513).for_each(|stride| stride[..8].fill(0));
    assert!(compress(&bytes).len() <= compress_bound(bytes.len()));
    assert_eq!(compress_bound(usize::MAX), usize::MAX);
}

#[test]
fn one_call_of_a_length_warms_the_objects_for_any_content() {
    for len in [300, 20_000, 1 << 20] {
        let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
        let (mut coded, mut decoded) = (vec![0; compress_bound(len)], vec![0; len]);
        let mut round_trip = |bytes: &[u8]| {
            let size = encoder.compress(bytes, &mut coded).unwrap();
            decoder.decompress(&coded[..size], &mut decoded[..bytes.len()]).unwrap();
        };
        let zeros = vec![0; len];
        assert!(allocated_by(|| round_trip(&zeros)) < 2 * ((256 << 10) + 11 * len));
        for bytes in [len, len / 3].into_iter().flat_map(contents) {
            assert_eq!(allocated_by(|| round_trip(&bytes)), 0);
        }
    }
}

#[test]
fn errors_name_their_cause() {
    let bytes = Kind::Skewed.bytes(3000, 1);
    let coded = compress(&bytes);
    let too_small = Error::OutputTooSmall { needed: coded.len(), available: 9 };
    assert_eq!(Encoder::new().compress(&bytes, &mut [0; 9]), Err(too_small));
    let cut = Error::Damaged(Damage::Overrun { field: "lanes" });
    assert_eq!(decompress(&coded[..coded.len() - 1], 3000), Err(cut));
    assert_eq!(
        decompress(&[&coded[..], &[0; 2]].concat(), 3000),
        Err(Error::TrailingBytes { bytes: 2 })
    );
    let (field, value) = ("chunk length", usize::MAX as u64);
    let too_long = Error::Damaged(Damage::OutOfRange { field, value, min: 1, max: 1 << 20 });
    assert_eq!(decompress(&coded, usize::MAX), Err(too_long));
}

proptest! {
    #![proptest_config(properties::property(2000))]

    #[test]
    fn damaged_input_and_wrong_lengths_give_an_error_or_that_length(
        kind in prop::sample::select(&Kind::ALL[..]),
        len in 1..9000usize,
        edits in prop::collection::vec((0..9000usize, 0..8, any::<u8>()), 0..3),
        claimed in prop_oneof![4 => Just(None), 1 => (any::<usize>(), 0..usize::BITS).prop_map(|(n, shift)| Some(n >> shift))],
    ) {
        let mut coded = compress(&kind.bytes(len, 1));
        let size = coded.len();
        edits.iter().for_each(|&(at, shift, byte)| coded[(at >> shift) % size] = byte);
        let claimed = claimed.unwrap_or(len);
        prop_assert!(decompress(&coded, claimed).map_or(true, |bytes| bytes.len() == claimed));
    }
}

#[test]
fn a_codebook_from_any_counts_codes_every_byte() {
    let all: Vec<u8> = (0..=255).collect();
    let steep = std::array::from_fn(|byte| u64::MAX.unbounded_shr(byte as u32));
    for counts in [[0; 256], [1; 256], [u64::MAX; 256], steep] {
        let book = Codebook::from_counts(&counts);
        let (mut coded, mut decoded) = (vec![0; message::max_size(&book, 256)], [0; 256]);
        let size = message::encode(&book, &all, &mut coded).unwrap();
        message::decode(&book, &coded[..size], &mut decoded).unwrap();
        assert_eq!(decoded[..], all);
    }
}
