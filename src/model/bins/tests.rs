//! Any numbers come back, and those with a pattern cost what it leaves open.

use proptest::prelude::*;

use super::*;
use crate::cpu::Cpu;
use crate::entropy;
use crate::wire::Reader;

/// The size of the body for `numbers`, which must come back.
fn round_trip(numbers: &[i64], binning: Option<Binning>) -> usize {
    let width = binning.map_or(8, |binning| binning.width);
    let narrowed = |number: &i64| number.to_le_bytes().into_iter().take(width.into());
    let bytes: Vec<u8> = numbers.iter().flat_map(narrowed).collect();
    let binning = binning.unwrap_or_else(|| estimate(&bytes, width, MAX_ORDER).0);
    let (cpu, mut body, mut decoded) = (Cpu::detect(), Vec::new(), vec![0x55; bytes.len()]);
    Encoder::default().write(cpu, &bytes, binning, &mut entropy::Encoder::default(), &mut body);
    let (input, entropy) = (&mut Reader::new(&body), &mut entropy::Decoder::default());
    Decoder::default().read(cpu, input, entropy, &mut decoded).unwrap();
    assert!(decoded == bytes && input.rest().is_empty());
    body.len()
}

proptest! {
    #![proptest_config(crate::testing::property(150))]
    #[test]
    fn any_numbers_come_back(
        centres in prop::collection::vec(prop_oneof![Just(i64::MIN), Just(i64::MAX), -9..9i64, any::<i64>()], 1..300),
        (spread, factor) in (0..=64u32, prop_oneof![Just(1), any::<i64>()]),
        (width, order, count) in (0..4u8, 0..=MAX_ORDER, 1..3000usize),
    ) {
        let mut rng = fastrand::Rng::with_seed(count as u64);
        let number = |_| {
            let offset = rng.u64(..).unbounded_shr(64 - spread);
            centres[rng.usize(..centres.len())].wrapping_add_unsigned(offset).wrapping_mul(factor)
        };
        round_trip(&(0..count).map(number).collect::<Vec<_>>(), Some(Binning { width: 1 << width, order }));
    }
}

#[test]
fn numbers_cost_little_more_than_their_entropy() {
    const COUNT: usize = 20_000;
    type Source = fn(&mut fastrand::Rng, i64) -> i64;
    let sources: [(&str, f64, Source); 4] = [
        ("far clusters", 2.0 + 10.0, |rng, _| (rng.i64(0..4) << 50) + rng.i64(0..1024)),
        ("a walk in thousands", 4.0, |rng, last| last + 1000 * rng.i64(-8..8)),
        ("recurring values", 5.0, |rng, _| rng.i64(0..32).pow(11)),
        ("outliers", 3.0 + 0.08 + 0.4, |rng, _| {
            rng.i64(0..8) + rng.i64(0..1 << 43) * (rng.i64(0..100) / 99)
        }),
    ];
    for (name, entropy, source) in sources {
        let (mut rng, mut last) = (fastrand::Rng::with_seed(1), 0);
        let next = |_| {
            last = source(&mut rng, last);
            last
        };
        let numbers: Vec<i64> = (0..COUNT).map(next).collect();
        let bits = 8.0 * round_trip(&numbers, None) as f64 / COUNT as f64;
        assert!(bits < 1.03 * entropy + 0.2, "{name}: {bits} bits against {entropy}");
    }
}
