//! aifvz on text that programs write, beside zstd, xz and bzip2.

use std::path::{Path, PathBuf};
use std::time::Duration;

use aifvz::Options;
use anyhow::{Context, Result};

use crate::chart::{self, Curve};
use crate::compressors::{Aifvz, Program, Zstd};
use crate::general::{has_extension, read};
use crate::measure::{Coder, Score, mean, race};

const EXTENSIONS: [&str; 6] = ["log", "jsonl", "json", "xml", "sql", "vcf"];

fn texts(paths: &[PathBuf]) -> Result<Vec<(String, Vec<u8>)>> {
    paths.iter().filter(|path| has_extension(path, &EXTENSIONS)).map(|path| read(path)).collect()
}

fn size(mut coder: impl Coder, content: &[u8]) -> f64 {
    let mut packed = Vec::new();
    coder.compress(content, &mut packed);
    packed.len() as f64
}

/// The default level against zstd -3 and xz -6, level 9 against the highest of xz and bzip2, and each
/// file in UTF-16 against itself.
pub fn table(paths: &[PathBuf], budget: Duration) -> Result<()> {
    println!(
        "| file | bytes | size | compress | decompress | size, xz -6 | -9 over xz -9 | -9 over bzip2 -9 | in UTF-16 |"
    );
    println!("| --- |{}", " ---: |".repeat(8));
    let (default, highest, mut rows) = (Options::new(), Options::new().level(9)?, Vec::new());
    for (name, content) in texts(paths)? {
        let mut coders: [Box<dyn Coder>; 2] =
            [Box::new(Aifvz::new(&default)), Box::new(Zstd::new(3)?)];
        let scores = race(&mut coders, &[&content], budget);
        let (bytes, ratio) = (scores[0].bytes, scores[0].over(scores[1]));
        let smallest = size(Aifvz::new(&highest), &content);
        let wide: Vec<u8> = [0xfeff]
            .into_iter()
            .chain(String::from_utf8_lossy(&content).encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect();
        let row = [
            ratio.bytes,
            ratio.compress,
            ratio.decompress,
            bytes / size(Program::new("xz", 6), &content),
            smallest / size(Program::new("xz", 9), &content),
            smallest / size(Program::new("bzip2", 9), &content),
            size(Aifvz::new(&default), &wide) / bytes,
        ];
        println!("| `{name}` | {bytes} | {} |", row.map(|cell| format!("{cell:.2}")).join(" | "));
        rows.push(row);
    }
    let mean = |column: usize| {
        (rows.iter().map(|row| row[column].ln()).sum::<f64>() / rows.len() as f64).exp()
    };
    let means = (0..rows.first().context("no file of text that programs write")?.len()).map(mean);
    println!(
        "| geometric mean | | {} |",
        means.map(|mean| format!("{mean:.3}")).collect::<Vec<_>>().join(" | ")
    );
    Ok(())
}

/// Every level of aifvz, zstd and xz, with sizes as percentages of zstd -3's.
pub fn levels(paths: &[PathBuf], budget: Duration, chart: Option<&Path>) -> Result<()> {
    let mut all: Vec<(&str, u32, Box<dyn Coder>)> = Vec::new();
    for level in 1..=9 {
        all.push(("aifvz", level, Box::new(Aifvz::new(&Options::new().level(level)?))));
    }
    for level in 1..=19 {
        all.push(("zstd", level, Box::new(Zstd::new(level as i32)?)));
    }
    all.extend((0..=9).map(|level| ("xz", level, Box::new(Program::new("xz", level)) as _)));
    let texts = texts(paths)?;
    let baselines = texts
        .iter()
        .map(|(_, content)| Ok(size(Zstd::new(3)?, content)))
        .collect::<Result<Vec<_>>>()?;

    println!("| coder | size, % of zstd -3 | MB/s in | MB/s out |\n| --- | ---: | ---: | ---: |");
    let (mut curves, each) = (Vec::<Curve>::new(), budget / all.len() as u32);
    for (name, level, coder) in all {
        let coder = &mut [coder];
        let scores = texts.iter().zip(&baselines).map(|((_, content), baseline)| {
            let score = race(coder, &[content], each)[0];
            Score { bytes: 100.0 * score.bytes / baseline, ..score }
        });
        let score = mean(scores).context("no file of text that programs write")?;
        println!(
            "| {name} -{level} | {:.1} | {:.1} | {:.0} |",
            score.bytes, score.compress, score.decompress
        );
        match curves.last_mut() {
            Some(curve) if curve.name == name => curve.levels.push((level, score)),
            _ => curves.push(Curve { name, levels: vec![(level, score)] }),
        }
    }
    chart.map_or(Ok(()), |path| chart::draw_curves(path, &curves))
}
