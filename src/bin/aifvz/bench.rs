//! `bench`: size and speed in memory, with everything that a real call does counted.

use std::hint::black_box;
use std::io::{Read, Write};
use std::time::{Duration, Instant};

use aifvz::{Codebook, Compressor, Decompressor, Options, message};
use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::args::bench::BenchArgs;
use crate::input::{self, Input};
use crate::report::percent;
use crate::stream;

/// The time spent on each direction.
const BUDGET: Duration = Duration::from_millis(500);

/// The size, the best time of each direction, and what came back.
struct Trip {
    compressed_bytes: usize,
    times: [Duration; 2],
    restored: Vec<u8>,
}

pub fn run(args: &BenchArgs) -> Result<()> {
    let name = input::name(&args.file);
    let mut content = Vec::new();
    Input::open(&args.file)
        .and_then(|mut input| Ok(input.file.read_to_end(&mut content)?))
        .with_context(|| name.clone())?;

    // Each byte starts out wrong, so that one left unwritten fails the comparison.
    let wrong = content.iter().map(|byte| !byte).collect();
    let lines = args.lines.then(|| line_offsets(&content));
    let trip = match &lines {
        Some(lines) => {
            let book = args.encoding.codebook()?.context("--lines needs a codebook")?;
            as_messages(&book, &content, lines, args.batch, wrong)
        }
        None => as_frame(&args.encoding.options()?, &content, wrong),
    };
    let Trip { compressed_bytes, times, restored } = trip.with_context(|| name.clone())?;
    ensure!(restored == content, "{name}: the round trip changed the content");

    let [compress_mb_s, decompress_mb_s] =
        times.map(|time| content.len() as f64 / 1e6 / time.as_secs_f64());
    let (input_bytes, compressed_bytes) = (content.len() as u64, compressed_bytes as u64);
    let messages = lines.map(|offsets| offsets.len() - 1);
    let threads = if args.lines { 1 } else { args.encoding.coding.threads() };
    let report = if args.json {
        let mut object = json!({
            "input_bytes": input_bytes,
            "compressed_bytes": compressed_bytes,
            "compress_mb_s": compress_mb_s,
            "decompress_mb_s": decompress_mb_s,
            "threads": threads,
        });
        if let Some(messages) = messages {
            object["messages"] = messages.into();
        }
        object.to_string()
    } else {
        let how = messages.map_or(format!("-T {threads}"), |count| format!("{count} messages"));
        format!(
            "{name}: {input_bytes} -> {compressed_bytes} bytes ({}), \
             compress {compress_mb_s:.0} MB/s, decompress {decompress_mb_s:.0} MB/s, {how}",
            percent(compressed_bytes, input_bytes)
        )
    };
    Ok(writeln!(stream::stdout(), "{report}")?)
}

fn as_frame(options: &Options, content: &[u8], mut restored: Vec<u8>) -> Result<Trip> {
    let (mut compressor, mut frame) = (Compressor::new(options), Vec::new());
    let compress = best_time(|| {
        compressor.compress_to_vec(black_box(content), &mut frame);
        Ok(())
    })?;
    let mut decompressor = Decompressor::new(options);
    let decompress =
        best_time(|| Ok(decompressor.decompress_to_vec(black_box(&frame), &mut restored)?))?;
    Ok(Trip { compressed_bytes: frame.len(), times: [compress, decompress], restored })
}

/// Where each line starts, and where the last ends.
fn line_offsets(content: &[u8]) -> Vec<usize> {
    let mut offsets = vec![0];
    for line in content.split_inclusive(|&byte| byte == b'\n') {
        offsets.push(offsets[offsets.len() - 1] + line.len());
    }
    offsets
}

/// Codes each line as a message of whole bytes. The decoder is told their lengths.
fn as_messages(
    book: &Codebook,
    content: &[u8],
    lines: &[usize],
    batch: bool,
    mut restored: Vec<u8>,
) -> Result<Trip> {
    let mut packed = vec![0; message::max_size(book, content.len()) + lines.len()];
    let mut offsets = vec![0; lines.len()];
    let compress = best_time(|| {
        if batch {
            message::encode_batch(book, black_box(content), lines, &mut packed, &mut offsets)?;
            return Ok(());
        }
        for (i, line) in lines.windows(2).enumerate() {
            let (line, buffer) = (black_box(&content[line[0]..line[1]]), &mut packed[offsets[i]..]);
            offsets[i + 1] = offsets[i]
                + message::encode(book, line, buffer).with_context(|| format!("line {}", i + 1))?;
        }
        Ok(())
    })?;
    let decompress = best_time(|| {
        if batch {
            return Ok(message::decode_batch(
                book,
                black_box(&packed),
                &offsets,
                &mut restored,
                lines,
            )?);
        }
        for (from, to) in offsets.windows(2).zip(lines.windows(2)) {
            message::decode(
                book,
                black_box(&packed[from[0]..from[1]]),
                &mut restored[to[0]..to[1]],
            )?;
        }
        Ok(())
    })?;
    Ok(Trip { compressed_bytes: offsets[lines.len() - 1], times: [compress, decompress], restored })
}

/// The shortest of as many runs as fit in the budget. There are at least two, since the first
/// one pays for the buffers.
fn best_time(mut work: impl FnMut() -> Result<()>) -> Result<Duration> {
    let (deadline, mut best, mut runs) = (Instant::now() + BUDGET, Duration::MAX, 0);
    while runs < 2 || Instant::now() < deadline {
        let start = Instant::now();
        work()?;
        best = best.min(start.elapsed());
        runs += 1;
    }
    Ok(best.max(Duration::from_nanos(1)))
}
