//! Checks that decoding takes time in proportion to input plus output, and little memory, on valid
//! frames that are nearly all set-up: tiny blocks that each carry a codebook.
//!
//! The real binary reads each input at two sizes, in 256 MiB of address space. Needs a Unix shell.

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use aifvz::{Compressor, Decompressor, Model, Options};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The bytes of input and output together, at the smaller size.
const SMALL: usize = 1 << 20;
const FACTOR: usize = 8;

fn nanoseconds_a_byte(frames: &[u8], bytes: usize) -> Result<f64> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, frames)?;
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -v 262144 && exec "$0" test -T 1 "$1""#]);
    command.arg(env!("CARGO_BIN_EXE_aifvz")).arg(file.path());
    let mut best = f64::MAX;
    for _ in 0..3 {
        let start = Instant::now();
        assert!(command.status()?.success(), "aifvz failed");
        best = best.min(start.elapsed().as_secs_f64());
    }
    Ok(1e9 * best / bytes as f64)
}

/// The cost at the smaller size, and the factor from there to the larger. `make` is given a
/// multiple of the smaller size, and returns frames and the length of their content.
fn measure(make: impl Fn(usize) -> (Vec<u8>, usize)) -> Result<(f64, f64)> {
    let [small, large] = [1, FACTOR].map(|times| {
        let (frames, content_len) = make(times);
        nanoseconds_a_byte(&frames, frames.len() + content_len)
    });
    let small = small?;
    Ok((small, large? / small))
}

fn main() -> Result<()> {
    let mut results = Vec::new();
    for (block_size, symbols) in [(24, 3), (64, 12), (512, 100)] {
        let options = Options::new().model(Model::Bytes).level(9)?.block_size(block_size)?;
        let make = |times| {
            let mut rng = fastrand::Rng::with_seed(1);
            let skewed = |_| rng.u8(..symbols).min(rng.u8(..symbols));
            let content: Vec<u8> = (0..times * SMALL / 2).map(skewed).collect();
            (Compressor::new(&options).compress(&content), content.len())
        };
        results.push((measure(make)?, format!("blocks of {block_size} bytes")));
    }

    // Frames of every feature. Two that carry different codebooks take turns, so none is reused.
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/v1");
    let other_book = fs::read(folder.join("shared-four-lanes.aifvz"))?;
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let Ok(mut frames) = fs::read(entry.path()) else { continue };
        let Ok(content) = Decompressor::default().decompress(&frames) else { continue };
        let mut content_len = content.len();
        if entry.file_name() == "encoder-trained-book.aifvz" {
            content_len += aifvz::decompress(&other_book)?.len();
            frames.extend(&other_book);
        }
        let count = SMALL.div_ceil(frames.len() + content_len);
        let make = |times| (frames.repeat(times * count), times * count * content_len);
        results.push((measure(make)?, format!("{}, repeated", entry.file_name().display())));
    }

    println!("The slowest of {} inputs: nanoseconds a byte of input plus output,", results.len());
    println!("then the factor from there to {FACTOR} times as much, which is 1 for linear time.");
    results.sort_by(|((a, _), _), ((b, _), _)| b.total_cmp(a));
    for ((cost, factor), name) in &results[..8] {
        println!("{cost:7.1} x{factor:.2}  {name}");
    }
    let factors = results.iter().map(|&((_, factor), _)| factor);
    println!("The largest factor of all: {:.2}", factors.fold(0.0, f64::max));
    Ok(())
}
