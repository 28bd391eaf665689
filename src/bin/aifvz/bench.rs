//! `bench`: size and speed in memory, with everything that a real call does counted.

use std::hint::black_box;
use std::io::{Read, Write};
use std::time::{Duration, Instant};

use aifvz::{Compressor, Decompressor};
use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::args::bench::BenchArgs;
use crate::input::{self, Input};
use crate::report::percent;
use crate::stream;

/// The time spent on each direction.
const BUDGET: Duration = Duration::from_millis(500);

pub fn run(args: &BenchArgs) -> Result<()> {
    let options = args.encoding.options()?;
    let name = input::name(&args.file);
    let mut content = Vec::new();
    Input::open(&args.file)
        .and_then(|mut input| Ok(input.file.read_to_end(&mut content)?))
        .with_context(|| name.clone())?;

    let (mut compressor, mut frame) = (Compressor::new(&options), Vec::new());
    let compress = best_time(|| {
        compressor.compress_to_vec(black_box(&content), &mut frame);
        Ok(())
    })?;
    // Each byte starts out wrong, so that one left unwritten fails the comparison.
    let mut restored: Vec<u8> = content.iter().map(|byte| !byte).collect();
    let mut decompressor = Decompressor::new(&options);
    let decompress =
        best_time(|| decompressor.decompress_to_vec(black_box(&frame), &mut restored))?;
    ensure!(restored == content, "{name}: the round trip changed the content");

    let [compress_mb_s, decompress_mb_s] =
        [compress, decompress].map(|time| content.len() as f64 / 1e6 / time.as_secs_f64());
    let (input_bytes, compressed_bytes) = (content.len() as u64, frame.len() as u64);
    let threads = args.encoding.coding.threads();
    let report = if args.json {
        let object = json!({
            "input_bytes": input_bytes,
            "compressed_bytes": compressed_bytes,
            "compress_mb_s": compress_mb_s,
            "decompress_mb_s": decompress_mb_s,
            "threads": threads,
        });
        object.to_string()
    } else {
        format!(
            "{name}: {input_bytes} -> {compressed_bytes} bytes ({}), \
             compress {compress_mb_s:.0} MB/s, decompress {decompress_mb_s:.0} MB/s, -T {threads}",
            percent(compressed_bytes, input_bytes)
        )
    };
    Ok(writeln!(stream::stdout(), "{report}")?)
}

/// The shortest of as many runs as fit in the budget. There are at least two, since the first
/// one pays for the buffers.
fn best_time(mut work: impl FnMut() -> Result<(), aifvz::Error>) -> Result<Duration> {
    let (deadline, mut best, mut runs) = (Instant::now() + BUDGET, Duration::MAX, 0);
    while runs < 2 || Instant::now() < deadline {
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed());
        runs += 1;
    }
    Ok(best.max(Duration::from_nanos(1)))
}
