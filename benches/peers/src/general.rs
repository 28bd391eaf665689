//! aifvz on the home ground of zstd and zlib: general files, short records and flushed lines.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use aifvz::Options;
use anyhow::{Context, Result};

use crate::compressors::{Aifvz, Zstd};
use crate::measure::{Coder, Score, mean, race};

/// For each of our levels, the level of zstd that it is measured against.
const ZSTD_LEVELS: [i32; 9] = [1, 2, 3, 5, 6, 7, 16, 17, 19];

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|extension| extensions.iter().any(|&it| it == extension))
}

/// A file's name and content.
pub fn read(path: &Path) -> Result<(String, Vec<u8>)> {
    let content = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok((path.file_name().unwrap_or_default().to_string_lossy().into_owned(), content))
}

/// Each level against its rival, on whole files or in pieces.
pub fn speeds(
    paths: &[PathBuf],
    levels: &[u32],
    piece: Option<usize>,
    budget: Duration,
) -> Result<()> {
    for &level in levels {
        let options = Options::new().level(level)?;
        let rival = ZSTD_LEVELS[level as usize - 1];
        println!("\naifvz -{level} as a multiple of zstd -{rival}, then its own figures.\n");
        println!("| file | size | compress | decompress | bytes | MB/s in | MB/s out |");
        println!("| --- |{}", " ---: |".repeat(6));
        let cells =
            |it: Score| format!("{:.3} | {:.2} | {:.2}", it.bytes, it.compress, it.decompress);
        let mut ratios = Vec::new();
        for path in paths {
            let (name, content) = read(path)?;
            let pieces: Vec<&[u8]> = content.chunks(piece.unwrap_or(content.len())).collect();
            let mut coders: [Box<dyn Coder>; 2] =
                [Box::new(Aifvz::new(&options)), Box::new(Zstd::new(rival)?)];
            let scores = race(&mut coders, &pieces, budget);
            let (Score { bytes, compress, decompress }, ratio) =
                (scores[0], scores[0].over(scores[1]));
            println!("| `{name}` | {} | {bytes} | {compress:.1} | {decompress:.0} |", cells(ratio));
            ratios.push(ratio);
        }
        let mean = mean(ratios.into_iter()).context("no file")?;
        println!("| geometric mean | {} | | | |", cells(mean));
    }
    Ok(())
}

/// The size of every file at each of `levels`, and the most that one exceeds a lower one by.
pub fn sizes(paths: &[PathBuf], levels: &[u32]) -> Result<()> {
    let heads: Vec<String> = levels.iter().map(|level| format!("-{level}")).collect();
    println!("Sizes as a multiple of zstd -3's.\n");
    println!("| file | {} | worst step back |", heads.join(" | "));
    println!("| --- |{}", " ---: |".repeat(levels.len() + 1));
    for path in paths {
        let (name, content) = read(path)?;
        let zstd = zstd::bulk::compress(&content, 3)?.len() as f64;
        let (mut least, mut worst) = (f64::MAX, 1.0f64);
        print!("| `{name}` |");
        for &level in levels {
            let frame = aifvz::Compressor::new(&Options::new().level(level)?).compress(&content);
            assert!(aifvz::decompress(&frame)? == content, "aifvz did not give {name} back");
            let size = frame.len() as f64;
            (least, worst) = (least.min(size), worst.max(size / least));
            print!(" {:.4} |", size / zstd);
        }
        println!(" {:.2}% |", 100.0 * (worst - 1.0));
    }
    Ok(())
}

/// Logs with a flush after each line, against zlib's sync flush.
pub fn flushes(paths: &[PathBuf], levels: &[u32]) -> Result<()> {
    println!("Bytes and microseconds for each line.\n");
    println!("| file | level | aifvz, bytes | zlib -6, bytes | aifvz, time | zlib -6, time |");
    println!("| --- |{}", " ---: |".repeat(5));
    for path in paths.iter().filter(|path| has_extension(path, &["log", "jsonl"])) {
        let (name, content) = read(path)?;
        let lines: Vec<&[u8]> = content.split_inclusive(|&byte| byte == b'\n').collect();
        let count = lines.len() as f64;
        let feed = |encoder: &mut dyn Write| {
            let start = Instant::now();
            lines
                .iter()
                .try_for_each(|line| encoder.write_all(line).and_then(|()| encoder.flush()))?;
            anyhow::Ok(start.elapsed().as_secs_f64() * 1e6 / count)
        };
        let mut zlib = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(6));
        let zlib_time = feed(&mut zlib)?;
        let zlib = zlib.finish()?.len() as f64 / count;
        for &level in levels {
            let options = Options::new().level(level)?;
            let mut encoder = aifvz::write::Encoder::with_options(Vec::new(), &options);
            let time = feed(&mut encoder)?;
            let frame = encoder.finish()?;
            assert!(aifvz::decompress(&frame)? == content, "aifvz did not give {name} back");
            let ours = frame.len() as f64 / count;
            println!("| `{name}` | {level} | {ours:.2} | {zlib:.2} | {time:.1} | {zlib_time:.1} |");
        }
    }
    Ok(())
}
