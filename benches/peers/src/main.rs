//! Measures aifvz beside other coders on every file in a folder, and prints Markdown tables.

mod books;
mod chart;
mod compressors;
mod entropy_coders;
mod forests;
mod general;
mod huff0_pages;
mod measure;
mod messages;
#[cfg(feature = "pivco")]
mod pivco;
mod text;

use std::path::{Path, PathBuf};
use std::time::Duration;

use aifvz::Options;
use aifvz::internals::Histogram;
use anyhow::{Context, Result};
use clap::{Parser, ValueEnum};

use compressors::{Aifvz, Gzip, Zstd};
use measure::{Coder, Score, mean, race};

#[derive(Parser)]
struct Args {
    contest: Contest,
    /// The folder of files to measure on; Markdown files in it are skipped
    #[arg(env = "AIFVZ_CORPUS")]
    corpus: PathBuf,
    /// Only files whose names hold one of these
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Code each file in independent pieces of this many bytes; for `codebook`, 4096 unless given
    #[arg(long)]
    piece: Option<std::num::NonZeroUsize>,
    /// The levels of aifvz among the file compressors; ratios are for the first
    #[arg(long, value_delimiter = ',', default_value = "3")]
    levels: Vec<u32>,
    /// The milliseconds to spend on each file
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
    millis: u64,
    /// Draw size against speed to this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Contest {
    /// `--model bytes --no-check` against Huff0, FSE and rANS
    Entropy,
    /// A book trained on each file against no book and Huff0: whole, in blocks and as pages
    Codebook,
    /// No race: what forests gain over Huffman codes, and what sharing mirrored trees saves
    Forests,
    /// The defaults against gzip and zstd, and pco and flac where they apply
    Files,
    /// Each level against a level of zstd
    General,
    /// Logs, JSON, XML, SQL and VCF against zstd, xz and bzip2
    Text,
    /// The same files at every level of aifvz, zstd and xz
    Levels,
    /// The size at each level against zstd -3
    Sizes,
    /// A flush after each line of the .log and .jsonl files, against zlib
    Flushes,
    /// Each line of the .csv, .log, .jsonl and .txt files alone, against zstd with a dictionary and FSST
    Messages,
}

/// One file's results: a score for each contestant, aifvz first.
struct Row {
    name: String,
    bits_per_byte: f64,
    entropy_bytes: f64,
    scores: Vec<Score>,
}

fn main() -> Result<()> {
    let args = Args::parse();
    if args.contest == Contest::Forests {
        return forests::report(&files(&args)?);
    }
    let (piece, budget) = (args.piece.map(usize::from), Duration::from_millis(args.millis));
    match args.contest {
        Contest::Codebook => books::report(&files(&args)?, piece.unwrap_or(4096), budget),
        Contest::General => general::speeds(&files(&args)?, &args.levels, piece, budget),
        Contest::Text => text::table(&files(&args)?, budget),
        Contest::Levels => text::levels(&files(&args)?, budget, args.chart.as_deref()),
        Contest::Sizes => general::sizes(&files(&args)?, &args.levels),
        Contest::Flushes => general::flushes(&files(&args)?, &args.levels),
        Contest::Messages => messages::run(&files(&args)?, budget),
        _ => race_all(args),
    }
}

/// The contests in which every coder meets every file.
fn race_all(args: Args) -> Result<()> {
    let names: Vec<String> = contestants(&args)?.into_iter().map(|(name, _)| name).collect();
    let specialist = if args.contest == Contest::Files { " specialist |" } else { "" };
    println!("Bytes, then MB/s compressing / decompressing.\n");
    println!("| file | bits a byte | {} |{specialist}", names.join(" | "));
    println!("| --- |{}", " ---: |".repeat(1 + names.len() + usize::from(!specialist.is_empty())));
    let rows =
        files(&args)?.iter().map(|path| measure_file(&args, path)).collect::<Result<Vec<_>>>()?;

    let rows: Vec<&Row> = match args.contest {
        Contest::Entropy => rows.iter().filter(|row| row.bits_per_byte < 7.5).collect(),
        _ => rows.iter().collect(),
    };
    summarise(&args, &names, &rows);
    if let Some(path) = &args.chart {
        let baseline = if args.contest != Contest::Files { "order-0 entropy" } else { "zstd -3" };
        let point = |(column, name): (usize, &String)| {
            let score = mean(rows.iter().map(|row| {
                let zstd = row.scores[names.len() - 1].bytes;
                let whole = if args.contest != Contest::Files { row.entropy_bytes } else { zstd };
                Score { bytes: 100.0 * row.scores[column].bytes / whole, ..row.scores[column] }
            }))?;
            Some((name.clone(), score))
        };
        chart::draw(
            path,
            baseline,
            &names.iter().enumerate().filter_map(point).collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

fn files(args: &Args) -> Result<Vec<PathBuf>> {
    let entries =
        args.corpus.read_dir().with_context(|| format!("cannot list {}", args.corpus.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_wanted = args.only.is_empty() || args.only.iter().any(|part| name.contains(part));
        let has_content = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        is_wanted && has_content && !name.ends_with(".md")
    });
    paths.sort();
    Ok(paths)
}

fn contestants(args: &Args) -> Result<Vec<(String, Box<dyn Coder>)>> {
    if args.contest != Contest::Files {
        return Ok(entropy_coders::contestants());
    }
    let mut all: Vec<(String, Box<dyn Coder>)> = Vec::new();
    for &level in &args.levels {
        all.push((format!("aifvz -{level}"), Box::new(Aifvz::new(&Options::new().level(level)?))));
    }
    all.push(("gzip -6".into(), Box::new(Gzip)));
    all.push(("zstd -3".into(), Box::new(Zstd::default())));
    Ok(all)
}

/// Runs the race on one file, and prints its row.
fn measure_file(args: &Args, path: &Path) -> Result<Row> {
    let content = std::fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    let pieces: Vec<&[u8]> =
        content.chunks(args.piece.map_or(content.len(), usize::from)).collect();
    let mut coders: Vec<_> = contestants(args)?.into_iter().map(|(_, coder)| coder).collect();
    let generalists = coders.len();
    coders.extend(compressors::pco_for(path).filter(|_| args.contest == Contest::Files));
    let scores = race(&mut coders, &pieces, Duration::from_millis(args.millis));

    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let bits = f64::from(Histogram::of(&content).bits());
    let row =
        Row { name, bits_per_byte: bits / content.len() as f64, entropy_bytes: bits / 8.0, scores };
    let cell =
        |score: &Score| format!("{}, {:.0} / {:.0}", score.bytes, score.compress, score.decompress);
    let mut cells: Vec<String> = row.scores[..generalists].iter().map(cell).collect();
    if args.contest == Contest::Files {
        let pco = row.scores.get(generalists).map(|score| format!("pco {}", cell(score)));
        let flac = || compressors::flac_size(path).map(|size| format!("flac -5 {size}"));
        cells.push(pco.or_else(flac).unwrap_or_default());
    }
    println!("| `{}` | {:.2} | {} |", row.name, row.bits_per_byte, cells.join(" | "));
    Ok(row)
}

/// Prints aifvz's figures as multiples of each peer's.
fn summarise(args: &Args, names: &[String], rows: &[&Row]) {
    println!("\naifvz as a multiple of each peer: the geometric mean, and the worst file.\n");
    println!("| files | peer | size | worst | encoding speed | worst | decoding speed | worst |");
    println!("| --- | --- |{}", " ---: |".repeat(6));
    let is_text = |row: &Row| {
        let extension = row.name.rsplit('.').next().unwrap_or_default();
        ["txt", "json", "csv", "xls", "dna"].contains(&extension)
    };
    type Group<'a> = (&'a str, &'a dyn Fn(&Row) -> bool);
    let groups: [Group; 2] = match args.contest {
        Contest::Entropy => {
            [("under 7.5 bits", &|_| true), ("under 3 bits", &|row| row.bits_per_byte < 3.0)]
        }
        _ => [("all", &|_| true), ("text and structured", &is_text)],
    };
    for (group, includes) in groups {
        for (column, peer) in
            names.iter().enumerate().filter(|(_, name)| !name.starts_with("aifvz"))
        {
            let ratios = || {
                rows.iter()
                    .filter(|row| includes(row))
                    .map(|row| row.scores[0].over(row.scores[column]))
            };
            let Some(mean) = mean(ratios()) else { continue };
            println!("| {group} | {peer} | {} |", mean.beside(Score::worst(ratios())));
        }
    }
}
