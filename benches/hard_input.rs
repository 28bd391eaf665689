//! Checks that the encoder's time grows linearly, at every level, on the worst input of each model,
//! and exits with an error if it does not.
//!
//! Each input is one block of 512 KiB and then of 5 MiB. Linear time takes the same nanoseconds a
//! byte at both sizes, and quadratic time ten times as many. The cost also jumps where the planner
//! starts to try another model. So a growth past the bound counts only if it goes on up to 16 MiB.

use std::error::Error;
use std::time::Instant;

use aifvz::{Compressor, Model, Options};
use fastrand::Rng;

const SIZES: [usize; 2] = [512 << 10, 5 << 20];
const LONGEST_BLOCK: usize = 16 << 20;

/// The bound on how the cost of a byte grows. The larger size leaves the caches, and fills the
/// match finders' tables, so more than 1 is normal.
const MAX_GROWTH: f64 = 4.0;
/// The same power of the size, from the larger one to the longest block.
const MAX_FURTHER_GROWTH: f64 = 2.0;
/// The bound on the cost of a byte, as a multiple of that of prose at the same level and size.
const MAX_SLOWDOWN: f64 = 10.0;

/// Appends a little more of some input.
type Grow = fn(&mut Rng, &mut Vec<u8>);

#[rustfmt::skip]
const INPUTS: [(&str, Model, Grow); 14] = [
    ("long runs", Model::Lz, |rng, out| out.resize(out.len() + rng.usize(1..5000), rng.u8(..2))),
    ("period 3", Model::Lz, |_, out| out.extend(b"abc")),
    ("period 3, with flaws", Model::Lz, |rng, out| out.extend(if rng.u8(..133) == 0 { b"a!c" } else { b"abc" })),
    ("two letters", Model::Lz, |rng, out| out.push(rng.u8(b'a'..=b'b'))),
    ("base64", Model::Auto, |rng, out| out.push(rng.alphanumeric() as u8)),
    ("broken repeats", Model::Auto, broken_repeats),
    ("contexts of order 2", Model::Auto, markov),
    ("empty fields", Model::Auto, |rng, out| out.push(if rng.u8(..40) == 0 { b'\n' } else { b',' })),
    ("ragged rows", Model::Auto, |rng, out| row(rng.usize(1..300), rng, out)),
    ("wide rows", Model::Auto, |rng, out| row(250, rng, out)),
    ("stray quotes", Model::Auto, |rng, out| out.extend(format!("{},\"{}\n", rng.u16(..), rng.u8(..)).bytes())),
    ("wide records", Model::Auto, |rng, out| out.extend((0..251).map(|at: u8| at.wrapping_mul(89) ^ rng.u8(..3)))),
    ("floats of many values", Model::Auto, |rng, out| out.extend(f64::from(rng.u32(..70_000)).sqrt().to_le_bytes())),
    ("floats among NaNs", Model::Auto, floats_among_nans),
];

/// Noise, and stretches of what came before that are just long enough to look worth a copy.
fn broken_repeats(rng: &mut Rng, out: &mut Vec<u8>) {
    out.extend((0..rng.usize(1..200)).map(|_| rng.u8(..)));
    let start = rng.usize(..out.len());
    out.extend_from_within(start..out.len().min(start + rng.usize(..3000)));
}

fn markov(rng: &mut Rng, out: &mut Vec<u8>) {
    let context = out.iter().rev().take(2).fold(0u8, |sum, &byte| sum.wrapping_mul(37) ^ byte);
    out.push(b' ' + context.wrapping_add(rng.u8(..3)) % 90);
}

fn row(fields: usize, rng: &mut Rng, out: &mut Vec<u8>) {
    (0..fields).for_each(|_| out.extend(format!("{},", rng.u16(..) >> rng.u32(..16)).bytes()));
    out.push(b'\n');
}

fn floats_among_nans(rng: &mut Rng, out: &mut Vec<u8>) {
    let smooth = (out.len() as f32 / 999.0).sin();
    out.extend(
        if rng.bool() { smooth } else { f32::from_bits(0x7fc0_0000 | rng.u32(..4)) }.to_le_bytes(),
    );
}

fn grown(grow: Grow, len: usize) -> Vec<u8> {
    let (mut rng, mut input) = (Rng::with_seed(1), Vec::new());
    while input.len() < len {
        grow(&mut rng, &mut input);
    }
    input.truncate(len);
    input
}

fn nanoseconds_a_byte(level: u32, model: Model, input: &[u8]) -> Result<f64, aifvz::Error> {
    let options = Options::new().model(model).level(level)?.block_size(input.len())?;
    let (mut compressor, mut frame) = (Compressor::new(&options), Vec::new());
    // The first call also pays for the pages of its tables.
    compressor.compress_to_vec(input, &mut frame);
    let (began, mut best) = (Instant::now(), f64::MAX);
    while began.elapsed().as_millis() < 60 {
        let start = Instant::now();
        compressor.compress_to_vec(input, &mut frame);
        best = best.min(start.elapsed().as_secs_f64());
    }
    assert!(aifvz::decompress(&frame)? == input);
    Ok(1e9 * best / input.len() as f64)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("Nanoseconds a byte at 5 MiB, and the factor up to there, for levels 1 to 9.");
    let prose = aifvz::testing::Kind::Prose.bytes(SIZES[1], 1);
    let usual: Result<Vec<_>, _> =
        (1..=9).map(|level| nanoseconds_a_byte(level, Model::Auto, &prose)).collect();
    let (usual, mut faults, mut worst) = (usual?, Vec::new(), [0.0; 2]);
    for (name, model, grow) in INPUTS {
        print!("{name:22}");
        let [small, large] = SIZES.map(|len| grown(grow, len));
        for (level, usual) in (1..).zip(&usual) {
            let cost = nanoseconds_a_byte(level, model, &large)?;
            let (growth, slowdown) =
                (cost / nanoseconds_a_byte(level, model, &small)?, cost / usual);
            print!(" | {cost:6.1} x{growth:.2}");
            worst = [growth.max(worst[0]), slowdown.max(worst[1])];
            let mut goes_on = false;
            if growth > MAX_GROWTH {
                let further = nanoseconds_a_byte(level, model, &grown(grow, LONGEST_BLOCK))? / cost;
                print!(" then x{further:.2}");
                goes_on = further > MAX_FURTHER_GROWTH;
            }
            if goes_on || slowdown > MAX_SLOWDOWN {
                faults.push(format!("{name} at level {level}"));
            }
        }
        println!();
    }
    println!(
        "The largest factor: {:.2}. The slowest beside prose: {:.1} times.",
        worst[0], worst[1]
    );
    if faults.is_empty() {
        Ok(())
    } else {
        Err(format!("past the bounds: {}", faults.join("; ")).into())
    }
}
