//! Every stage and leaf, on arrays made to provoke them, with every set of kernels.

use proptest::prelude::*;
use proptest::sample::select;

use super::decode::describe;
use super::encode::Encoder;
use super::*;
use crate::cpu::Cpu;
use crate::entropy;
use crate::model::element::ArrayType;
use crate::testing::property;
use crate::wire::Reader;

/// The body for `bytes`, which every set of kernels must write alike and read back.
fn round_trip(bytes: &[u8], array: ArrayType, max_order: usize) -> Vec<u8> {
    let mut bodies: Vec<Vec<u8>> = Vec::new();
    for cpu in Cpu::all() {
        let (mut body, mut decoded) = (Vec::new(), vec![0x55; bytes.len()]);
        Encoder::default().write(
            cpu,
            bytes,
            array,
            max_order,
            &mut entropy::Encoder::with_cpu(cpu),
            &mut body,
        );
        let input = &mut Reader::new(&body);
        Decoder::default()
            .read(cpu, input, &mut entropy::Decoder::with_cpu(cpu), &mut decoded)
            .unwrap();
        assert!(decoded == bytes && input.rest().is_empty(), "{cpu:?}: {:?}", describe(&body));
        bodies.push(body);
    }
    bodies.dedup();
    assert_eq!(bodies.len(), 1, "output depends on the instruction set");
    bodies.remove(0)
}

/// A noisy wave of any size, with each quirk that a stage is for thrown in by chance.
fn provoking(count: usize, array: ArrayType, seed: u64) -> Vec<u8> {
    let (mut rng, width) = (fastrand::Rng::with_seed(seed), array.width);
    let (noise_bits, row) = (rng.u32(..=8 * width as u32), rng.usize(4..60));
    let (factor, divisor) = (
        rng.choice([1, 1, 3, 256, 1_000_000_000]).unwrap(),
        rng.choice([0.0, 0.0, 16.0, 1e3]).unwrap(),
    );
    let (mut level, mut slope, fill) =
        (rng.i64(..) >> rng.u32(..64), 0, rng.i64(..) >> rng.u32(..64));
    let [has_rows, is_scattered, has_holes, has_outliers] = [(); 4].map(|()| rng.u8(..4) == 0);
    let above: Vec<i64> = (0..row).map(|_| rng.i64(-500..500) * i64::from(has_rows)).collect();
    let mut bytes = Vec::new();
    for at in 0..count {
        slope += rng.i64(-9..=9) - slope / 16;
        level = level.wrapping_add(slope);
        let noise = rng.i64(..).unbounded_shr(64 - noise_bits);
        let mut value =
            level.wrapping_add(noise).wrapping_add(above[at % row]).wrapping_mul(factor);
        if is_scattered {
            value = fastrand::Rng::with_seed(value as u64 % 300).i64(..);
        }
        value = match width {
            4 if divisor > 0.0 => (((value % 99_991) as f64 / divisor) as f32).to_bits().into(),
            8 if divisor > 0.0 => (value as f64 * (1.0 / divisor)).to_bits() as i64,
            _ => value,
        };
        if has_holes && rng.u8(..3) == 0 {
            value = fill;
        } else if has_outliers && rng.u8(..) == 0 {
            value = rng.choice([i64::MIN, i64::MAX, -1, i32::MIN.into(), i32::MAX.into()]).unwrap();
        }
        bytes.extend_from_slice(&value.to_le_bytes()[..width]);
        if array.big_endian {
            bytes[at * width..].reverse();
        }
    }
    bytes
}

#[test]
fn any_array_comes_back_alike_with_all_kernels() {
    let arrays =
        (select(&[1usize, 2, 3, 4, 8][..]), select(&[1usize, 1, 1, 2, 3, 5][..]), any::<bool>())
            .prop_map(|(width, channels, big_endian)| ArrayType { width, channels, big_endian });
    let turns = (0..6000usize, select(&[0, 0, 0, 4, 9][..]))
        .prop_map(|(turns, shift)| (turns >> shift) + 1);
    let orders = select(&[4usize, 8, 12, 20, 32][..]);
    proptest!(property(400), |(array in arrays, turns in turns, max_order in orders, seed: u64)| {
        round_trip(&provoking(turns * array.channels, array, seed), array, max_order);
    });
}

#[test]
fn odd_floats_among_decimals_come_back_bit_for_bit() {
    let odd =
        [-0.0, f64::INFINITY, f64::from_bits(0xfff0_0000_dead_beef), 5e-324, 1e300, 0.1 + 0.2];
    let float = |at: usize| {
        if at.is_multiple_of(997) { odd[at / 997] } else { (at * at / 50) as f64 / 100.0 }
    };
    let bytes: Vec<u8> = (0..997 * odd.len()).flat_map(|at| float(at).to_le_bytes()).collect();
    let body = round_trip(&bytes, ArrayType::plain(8), 8);
    assert!(describe(&body).unwrap().starts_with("64-bit numbers: integers over 100"));
    assert!(body.len() < bytes.len() / 20, "{}", body.len());
}
