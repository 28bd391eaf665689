//! The offline builder against its goals.
//!
//! ```text
//! cargo bench --bench offline -- exact
//! cargo bench --bench offline --features ilp -- ilp
//! AIFVZ_CORPUS=folder cargo bench --bench offline -- corpus
//! ```
//!
//! Without a name, every part runs. The exit status is 1 if a goal is missed.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs};

use aifvz::builder::{BuildError, Builder, Built, Solver};
use aifvz::internals::quick;

/// Whether a part's goals were met.
type Verdict = Result<bool, Box<dyn Error>>;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    // `cargo test --all-targets` runs this program too, unoptimised and without the flag.
    if !env::args().any(|arg| arg == "--bench") {
        return Ok(ExitCode::SUCCESS);
    }
    let names: Vec<String> = env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    let wanted = |part| names.is_empty() || names.iter().any(|name| name == part);
    let met = (!wanted("exact") || exact()?)
        & (!wanted("ilp") || against_ilp()?)
        & (!wanted("corpus") || corpus()?);
    Ok(if met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// A build and its time in seconds: the median of as many runs as start within a second.
fn timed(builder: Builder<'_>, weights: &[f64]) -> Result<(Built, f64), BuildError> {
    let mut times = Vec::new();
    loop {
        let start = Instant::now();
        let built = builder.build(weights)?;
        times.push(start.elapsed().as_secs_f64());
        if times.iter().sum::<f64>() > 1.0 {
            times.sort_by(f64::total_cmp);
            return Ok((built, times[times.len() / 2]));
        }
    }
}

fn goal(text: &str, met: bool) -> bool {
    println!("{}: {text}", if met { "met   " } else { "MISSED" });
    met
}

fn exact() -> Verdict {
    let squares = |symbols: u32| (1..=symbols).map(|i| f64::from(i * i)).collect::<Vec<_>>();
    let binary = (51..100).step_by(4).map(|p| vec![f64::from(p), f64::from(100 - p)]);
    let cases = [
        (vec![vec![1.0; 5], vec![1.0, 2.0, 3.0, 4.0, 5.0], squares(5)], 5, 0.1),
        (binary.collect(), 6, 0.1),
        (vec![vec![1.0; 12], squares(12)], 3, 2.0),
    ];
    let mut met = true;
    for (sources, delay, limit) in cases {
        let mut slowest = 0.0f64;
        for weights in &sources {
            slowest =
                slowest.max(timed(Builder::new().delay(delay).solver(Solver::Dp), weights)?.1);
        }
        let (symbols, sources) = (sources[0].len(), sources.len());
        let text = format!(
            "{symbols} symbols at delay {delay} in under {limit} s: \
             {slowest:.4} s for the slowest of {sources} sources"
        );
        met &= goal(&text, slowest < limit);
    }
    Ok(met)
}

fn against_ilp() -> Verdict {
    if !cfg!(feature = "ilp") {
        println!("skipped: the comparison with the integer program needs --features ilp");
        return Ok(true);
    }
    // Of the sizes that the integer program takes, this is its slowest.
    let (weights, delay) = ([9.0, 1.0], 4);
    let (dp, dp_time) = timed(Builder::new().delay(delay).solver(Solver::Dp), &weights)?;
    let (ilp, ilp_time) = timed(Builder::new().delay(delay).solver(Solver::Ilp), &weights)?;
    let ratio = ilp_time / dp_time;
    let text = format!(
        "the same optimum 1,000 times as fast as the integer program: {dp_time:.6} s against \
         {ilp_time:.1} s ({ratio:.0} times) for {weights:?} at delay {delay}"
    );
    Ok(goal(&text, ratio >= 1000.0 && (dp.expected_length - ilp.expected_length).abs() < 1e-9))
}

fn corpus() -> Verdict {
    const DELAY: u32 = 4;
    let Some(folder) = env::var_os("AIFVZ_CORPUS") else {
        println!("skipped: set AIFVZ_CORPUS to a folder of files to build for their histograms");
        return Ok(true);
    };
    let mut paths: Vec<PathBuf> =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    paths.retain(|path| path.is_file() && !path.ends_with("README.md"));
    paths.sort();

    println!("| file | symbols | entropy | Huffman | quick | offline | solver | trees | seconds |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: | --- | ---: | ---: |");
    let (mut excesses, mut slowest, mut never_worse) = (Vec::new(), 0.0f64, true);
    for path in paths {
        let (data, mut counts) = (fs::read(&path)?, [0u64; 256]);
        data.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
        let present = counts.iter().filter(|&&count| count > 0);
        let weights: Vec<f64> = present.map(|&count| count as f64 / data.len() as f64).collect();
        if weights.len() < 2 {
            continue;
        }
        let (built, seconds) = timed(Builder::new().delay(DELAY), &weights)?;
        let lengths = [
            built.huffman_length,
            quick::forest(&weights, DELAY).expected_length(&weights),
            built.expected_length,
        ];
        let [huffman, quick, offline] = lengths.map(|bits| 100.0 * (bits / built.entropy - 1.0));
        let name = path.file_name().unwrap_or_default().display();
        println!(
            "| {name} | {} | {:.4} | {huffman:.3}% | {quick:.3}% | {offline:.3}% | {} | {} | \
             {seconds:.2} |",
            weights.len(),
            built.entropy,
            built.solver,
            built.trees,
        );
        never_worse &= offline <= huffman.min(quick) + 1e-9;
        slowest = slowest.max(seconds);
        excesses.push(offline);
    }
    excesses.sort_by(f64::total_cmp);
    let median = *excesses.get(excesses.len() / 2).ok_or("no file has two different bytes")?;
    Ok(goal(&format!("each histogram within 10 s: {slowest:.2} s at most"), slowest <= 10.0)
        & goal("never worse than Huffman or the quick builder", never_worse)
        & goal(&format!("median excess over entropy at most 0.05%: {median:.4}%"), median <= 0.05))
}
