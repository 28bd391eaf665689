//! Holds the decoder to its bounds on hostile input, and exits with an error past any of them.
//!
//! The real binary reads each input, on one thread in 256 MiB of address space. Needs Linux.
//!
//! - Valid frames that are nearly all set-up take time in proportion to input plus output.
//! - So does recovery, on input made of false leads.
//! - Input past a limit is refused at once, with the message that names the limit.
//! - The frames that take the most memory stay within what the manual says.
//!
//! With `-- --worst` it leaves out the valid files of `testdata`, which take minutes.

mod forge;
mod worst;

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use aifvz::{Compressor, Model, Options};
use forge::{Block, MIB, frame};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The bytes of input and output together, at the smaller size; the larger is `FACTOR` times that.
const SMALL: usize = MIB;
const FACTOR: usize = 10;

/// The bounds: on the cost of a byte of input or output, on how that may grow from the smaller size
/// to the larger (1 is linear, the rest is for noise), and on the time for a refusal.
const MAX_NANOSECONDS: f64 = 1000.0;
const MAX_GROWTH: f64 = 1.25;
const MAX_REFUSAL_SECONDS: f64 = 0.1;
/// The bound on the MiB of memory for each thread, beside a span.
const MAX_MIB_PER_THREAD: usize = 320;

/// The best of three runs of `aifvz ARGS FILE`, in seconds, and the outcome.
fn run(args: &str, file: &Path) -> Result<(f64, Output)> {
    let mut command = Command::new("sh");
    command.args([
        "-c",
        &format!(r#"ulimit -v 262144 && ulimit -t 60 && exec "$0" {args} "$1" >/dev/null"#),
    ]);
    command.arg(env!("CARGO_BIN_EXE_aifvz")).arg(file);
    let mut runs = Vec::new();
    for _ in 0..3 {
        let start = Instant::now();
        let output = command.output()?;
        runs.push((start.elapsed().as_secs_f64(), output));
    }
    runs.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).ok_or("no run".into())
}

/// One input at both sizes.
struct Cost {
    name: String,
    nanoseconds: f64,
    growth: f64,
}

/// `make` is given a multiple of the smaller size, and returns input and the length of its content.
fn measure(
    name: String,
    (args, status): (&str, i32),
    make: impl Fn(usize) -> (Vec<u8>, usize),
) -> Result<Cost> {
    let cost = |times| -> Result<f64> {
        let ((input, content_len), file) = (make(times), tempfile::NamedTempFile::new()?);
        fs::write(&file, &input)?;
        let (seconds, output) = run(args, file.path())?;
        if output.status.code() != Some(status) {
            return Err(format!("{name}: {output:?}").into());
        }
        Ok(1e9 * seconds / (input.len() + content_len) as f64)
    };
    let (small, large) = (cost(1)?, cost(FACTOR)?);
    Ok(Cost { name, nanoseconds: small, growth: large / small })
}

const TEST: (&str, i32) = ("test -T 1", 0);
const RECOVER: (&str, i32) = ("decompress --recover -c", 1);

fn tiny_blocks(block_size: usize, symbols: u8) -> Result<Cost> {
    let options = Options::new().model(Model::Bytes).level(9)?.block_size(block_size)?;
    measure(format!("blocks of {block_size} bytes"), TEST, |times| {
        let mut rng = fastrand::Rng::with_seed(1);
        let skewed = |_| rng.u8(..symbols).min(rng.u8(..symbols));
        let content: Vec<u8> = (0..times * SMALL / 2).map(skewed).collect();
        (Compressor::new(&options).compress(&content), content.len())
    })
}

/// A frame of `testdata` over and over, if it opens alone. One that carries a codebook takes turns
/// with another, so that neither codebook is reused.
fn repeated(path: &Path) -> Result<Option<Cost>> {
    let mut frames = fs::read(path)?;
    if aifvz::decompress(&frames).is_err() {
        return Ok(None);
    }
    if aifvz::Summary::read(&frames[..])?.codebook_bytes > 0 {
        frames.extend(fs::read(testdata().join("v1/flags-05.aifvz"))?);
        // If they do not pay for their books, they get just enough content that they do.
        while aifvz::decompress(&frames.repeat(FACTOR * repeats(&frames)?)).is_err() {
            frames.extend(frame(None, [Block::run(64)]));
        }
    }
    let name = format!("{}, repeated", path.strip_prefix(testdata())?.display());
    forged(&name, frames).map(Some)
}

/// How many times `frames` make up the smaller size.
fn repeats(frames: &[u8]) -> Result<usize> {
    Ok(SMALL.div_ceil(frames.len() + aifvz::content_size(frames)? as usize))
}

/// Frames over and over.
fn forged(name: &str, frames: Vec<u8>) -> Result<Cost> {
    let content_len = aifvz::content_size(&frames)? as usize;
    let count = repeats(&frames)?;
    measure(name.into(), TEST, |times| (frames.repeat(times * count), times * count * content_len))
}

/// A damaged frame, in which every few bytes look like the start of a block or a frame.
fn false_leads(name: &str, lead: &[u8]) -> Result<Cost> {
    measure(format!("recovery among {name}"), RECOVER, |times| {
        ([b"\xa1FVZ\x01\x01\x05", &lead.repeat(times * SMALL / lead.len())[..]].concat(), 0)
    })
}

/// The longest time that it takes to refuse a frame or codebook in a folder of invalid files.
fn slowest_refusal(folder: &Path) -> Result<f64> {
    let mut slowest = 0.0;
    for line in fs::read_to_string(folder.join("manifest.tsv"))?.lines().skip(1) {
        let [name, "-", _, message] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        let (seconds, output) =
            run(if name.ends_with(".aifvb") { "info" } else { "test" }, &folder.join(name))?;
        // Without its magic, a codebook is not known for one.
        let is_named = name == "codebook-magic.aifvb"
            || String::from_utf8_lossy(&output.stderr).contains(message);
        if output.status.code() != Some(1) || !is_named {
            return Err(format!("{name} is not refused with {message:?}: {output:?}").into());
        }
        slowest = seconds.max(slowest);
    }
    Ok(slowest)
}

/// The time that it takes to refuse 100 KB of `frames`, whose books nothing pays for.
fn unpaid(frames: Vec<u8>, args: &str) -> Result<f64> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, frames.repeat(100_000 / frames.len()))?;
    let (seconds, output) = run(args, file.path())?;
    let is_named = String::from_utf8_lossy(&output.stderr).contains("too long to load");
    is_named.then_some(seconds).ok_or(format!("unpaid books are not refused: {output:?}").into())
}

/// The most resident memory, in MiB, while `frames` are decoded.
fn peak_memory(frames: &[u8], threads: usize) -> Result<usize> {
    let file = tempfile::NamedTempFile::new()?;
    fs::write(&file, frames)?;
    let mut command = Command::new(env!("CARGO_BIN_EXE_aifvz"));
    let mut child =
        command.args(["test", "-q", &format!("-T{threads}")]).arg(file.path()).spawn()?;
    let mut peak = None;
    while child.try_wait()?.is_none() {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let field = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        peak = field.and_then(|kib| kib.trim_end_matches("kB").trim().parse().ok()).or(peak);
        std::thread::sleep(Duration::from_millis(2));
    }
    let peak: Option<usize> = peak.filter(|_| child.wait().is_ok_and(|status| status.success()));
    Ok(peak.ok_or("a valid frame failed, or its memory is unknown")? >> 10)
}

/// Prints the table of memory, and returns the rows that are past the bound.
fn memory() -> Result<Vec<String>> {
    let reach = Options::DEFAULT_REACH;
    let apart = worst::every_buffer().into_iter().flat_map(|block| frame(None, [block])).collect();
    let cases = [
        ("every model's buffers at each depth", apart, 0),
        (
            "those, the largest book, and the longest payloads and groups",
            worst::most_memory(None),
            0,
        ),
        ("all that, and a span of 128 MiB", worst::most_memory(Some(reach)), reach / MIB),
    ];
    let mut faults = Vec::new();
    println!("\n| frames | one thread, MiB | two threads, MiB |\n| --- | ---: | ---: |");
    for (name, frames, span) in cases {
        let (one, two) = (peak_memory(&frames, 1)?, peak_memory(&frames, 2)?);
        println!("| {name} | {one} | {two} |");
        if one > MAX_MIB_PER_THREAD + span || two > 2 * MAX_MIB_PER_THREAD + span {
            faults.push(format!("memory for {name}"));
        }
    }
    Ok(faults)
}

fn testdata() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata")
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

fn main() -> Result<()> {
    let mut costs = vec![
        forged("tables in tables of patched chunks", frame(None, [worst::nested_patches(MIB)]))?,
        forged("tables in tables of context forests", frame(None, [worst::nested_forests(MIB)]))?,
        forged("the largest books by turns, barely paid for", worst::alternating_books(42_000))?,
        forged("copies of 3 bytes", worst::short_copies(MIB / 2))?,
        forged("blocks of 1 byte", frame(None, vec![Block::run(1); 10_000]))?,
        false_leads("carried books", b"\xa1FVZ\x01\x05\xff\xff\xbf\x01")?,
        tiny_blocks(24, 3)?,
        tiny_blocks(64, 12)?,
        tiny_blocks(512, 100)?,
        false_leads("the longest runs", b"\x02\x80\x80\x80\x08CRC!x")?,
        false_leads("linked blocks", b"\x01\x08CRC!\x33\x01\x01CRC!x\x23\x01\x00CRC!")?,
        false_leads("frames", b"\xa1FVZ\x01\x01\x01\x06CRC!")?,
    ];
    let refusals = [
        unpaid(worst::alternating_books(0), TEST.0)?,
        unpaid(worst::alternating_books(1), TEST.0)?,
        unpaid(frame(Some(&forge::invalid_contexts()), None), RECOVER.0)?,
    ];
    let mut refusal = refusals.into_iter().fold(0.0, f64::max);
    let only_worst = std::env::args().any(|argument| argument == "--worst");
    let [v1, v2, v3] = ["v1", "v2", "v3"].map(|name| testdata().join(name));
    let folders = [vec![v1], entries(&v2)?, entries(&v3)?].concat();
    for path in folders.iter().filter_map(|folder| entries(folder).ok()).flatten() {
        if path.is_dir() {
            refusal = refusal.max(slowest_refusal(&path)?);
        } else if !only_worst {
            costs.extend(repeated(&path)?);
        }
    }

    println!(
        "| the slowest of {} inputs | ns a byte | at {FACTOR} times the size, over that |",
        costs.len()
    );
    println!("| --- | ---: | ---: |");
    costs.sort_by(|a, b| b.nanoseconds.total_cmp(&a.nanoseconds));
    for Cost { name, nanoseconds, growth } in &costs[..10] {
        println!("| {name} | {nanoseconds:.0} | {growth:.2} |");
    }
    println!(
        "\nThe largest factor of all: {:.2}",
        costs.iter().fold(0.0, |most, cost| cost.growth.max(most))
    );
    println!("The slowest refusal: {:.1} ms", 1e3 * refusal);

    costs.retain(|cost| cost.nanoseconds > MAX_NANOSECONDS || cost.growth > MAX_GROWTH);
    let mut faults: Vec<_> = costs.into_iter().map(|cost| cost.name).collect();
    faults.extend((refusal > MAX_REFUSAL_SECONDS).then(|| "a refusal".into()));
    faults.extend(memory()?);
    if faults.is_empty() {
        Ok(())
    } else {
        Err(format!("past the bounds: {}", faults.join("; ")).into())
    }
}
