//! Checks that time grows linearly, at every level, on input that makes match finders quadratic.
//!
//! Each input is one block of 4 MiB and then of 16 MiB, forced through LZ77. Linear time takes the
//! same nanoseconds a byte at both sizes, and quadratic time four times as many.

use std::time::Instant;

use aifvz::{Compressor, Model, Options};

const SIZES: [usize; 2] = [4 << 20, 16 << 20];

fn inputs(len: usize) -> [(&'static str, Vec<u8>); 4] {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut runs = Vec::new();
    while runs.len() < len {
        runs.resize(len.min(runs.len() + rng.usize(1..5000)), rng.u8(..2));
    }
    let broken = |at: usize| if rng.u16(..400) == 0 { b'!' } else { b"abc"[at % 3] };
    [
        ("long runs", runs),
        ("period 3", b"abc".iter().copied().cycle().take(len).collect()),
        ("period 3, with flaws", (0..len).map(broken).collect()),
        ("two letters", (0..len).map(|_| rng.u8(b'a'..=b'b')).collect()),
    ]
}

fn nanoseconds_a_byte(level: u32, input: &[u8]) -> Result<f64, aifvz::Error> {
    let options = Options::new().model(Model::Lz).level(level)?.block_size(input.len())?;
    let (mut compressor, mut frame) = (Compressor::new(&options), Vec::new());
    let (began, mut best) = (Instant::now(), f64::MAX);
    while began.elapsed().as_millis() < 200 {
        let start = Instant::now();
        compressor.compress_to_vec(input, &mut frame);
        best = best.min(start.elapsed().as_secs_f64());
    }
    assert!(aifvz::decompress(&frame)? == input);
    Ok(1e9 * best / input.len() as f64)
}

fn main() -> Result<(), aifvz::Error> {
    println!(
        "Nanoseconds a byte at 4 MiB, then the factor from there to 16 MiB, for levels 1 to 9."
    );
    let [small, large] = SIZES.map(inputs);
    for ((name, small), (_, large)) in small.iter().zip(&large) {
        print!("{name:21}");
        for level in 1..=9 {
            let cost = nanoseconds_a_byte(level, small)?;
            print!(" | {cost:6.1} x{:.2}", nanoseconds_a_byte(level, large)? / cost);
        }
        println!();
    }
    Ok(())
}
