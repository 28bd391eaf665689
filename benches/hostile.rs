//! Holds the decoder to its bounds on hostile input, and exits with an error past any of them.
//!
//! The real binary reads each input in 256 MiB of address space. Needs a Unix shell.
//!
//! - Valid frames that are nearly all set-up take time in proportion to input plus output.
//! - So does recovery, on input made of false leads.
//! - Input past a limit of the format is refused at once, with the message that names the limit.

use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::time::Instant;

use aifvz::{Compressor, Model, Options};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The bytes of input and output together, at the smaller size; the larger is `FACTOR` times that.
const SMALL: usize = 1 << 20;
const FACTOR: usize = 10;

/// The bounds: on the cost of a byte of input or output, on how that may grow from the smaller size
/// to the larger (1 is linear, the rest is for noise), and on the time for a refusal.
const MAX_NANOSECONDS: f64 = 1000.0;
const MAX_GROWTH: f64 = 1.25;
const MAX_REFUSAL_SECONDS: f64 = 0.1;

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
    }
    let content_len = aifvz::content_size(&frames)? as usize;
    let count = SMALL.div_ceil(frames.len() + content_len);
    let name = format!("{}, repeated", path.strip_prefix(testdata())?.display());
    measure(name, TEST, |times| (frames.repeat(times * count), times * count * content_len))
        .map(Some)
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

fn testdata() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata")
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect()
}

fn main() -> Result<()> {
    let mut costs = vec![
        tiny_blocks(24, 3)?,
        tiny_blocks(64, 12)?,
        tiny_blocks(512, 100)?,
        false_leads("the longest runs", b"\x02\x80\x80\x80\x08CRC!x")?,
        false_leads("linked blocks", b"\x01\x08CRC!\x33\x01\x01CRC!x\x23\x01\x00CRC!")?,
        false_leads("frames", b"\xa1FVZ\x01\x01\x01\x06CRC!")?,
    ];
    let mut refusal: f64 = 0.0;
    let folders = [vec![testdata().join("v1")], entries(&testdata().join("v2"))?].concat();
    for path in folders.iter().filter_map(|folder| entries(folder).ok()).flatten() {
        if path.is_dir() {
            refusal = refusal.max(slowest_refusal(&path)?);
        } else {
            costs.extend(repeated(&path)?);
        }
    }

    println!("The slowest of {} inputs: nanoseconds a byte of input plus output,", costs.len());
    println!("then the factor from there to {FACTOR} times as much, which is 1 for linear time.");
    costs.sort_by(|a, b| b.nanoseconds.total_cmp(&a.nanoseconds));
    for Cost { name, nanoseconds, growth } in &costs[..8] {
        println!("{nanoseconds:7.1} x{growth:.2}  {name}");
    }
    println!(
        "The largest factor of all: {:.2}",
        costs.iter().fold(0.0, |most, cost| cost.growth.max(most))
    );
    println!("The slowest refusal: {:.1} ms", 1e3 * refusal);

    costs.retain(|cost| cost.nanoseconds > MAX_NANOSECONDS || cost.growth > MAX_GROWTH);
    let mut faults: Vec<_> = costs.into_iter().map(|cost| cost.name).collect();
    faults.extend((refusal > MAX_REFUSAL_SECONDS).then(|| "a refusal".into()));
    if faults.is_empty() {
        Ok(())
    } else {
        Err(format!("past the bounds: {}", faults.join("; ")).into())
    }
}
