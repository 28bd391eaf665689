//! Checks that the planner is never far wrong and never slow, on the files in some folders, and exits
//! with an error if it is.
//!
//! ```sh
//! cargo bench --bench planner -- [--earlier BINARY] [--top-level N] FOLDER...
//! ```
//!
//! All is on one thread. Speed is taken in memory beside `zstd -b3`, which must be installed. The
//! binary of an earlier release is timed from outside, beside this one's.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use aifvz::{Compressor, Model, Options};

type Result<T> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

/// Each time is the least of this many.
const RUNS: usize = 5;
/// The bound on the speed of each file, over zstd's.
const LEAST_SPEED: f64 = 0.2;

/// A ratio that is taken for every file, and its bound.
struct Check {
    name: &'static str,
    /// The ratio must stay under this if it is above 1, and otherwise over it.
    bound: f64,
    /// Whether the bound is on the geometric mean, and not on each file.
    is_on_mean: bool,
    /// Whether only the ratios near the bound are exact, so that their mean says nothing.
    is_rough: bool,
    ratios: Vec<f64>,
}

impl Check {
    fn on_each(name: &'static str, bound: f64, ratios: Vec<f64>) -> Self {
        Self { name, bound, is_on_mean: false, is_rough: false, ratios }
    }

    /// Prints its row, and the files past the bound. Returns whether it holds.
    fn report(&self, files: &[PathBuf]) -> bool {
        let sign = if self.bound > 1.0 { 1.0 } else { -1.0 };
        let is_past = |ratio: f64| sign * ratio > sign * self.bound;
        let name = |file: &Path| file.file_name().unwrap_or_default().display().to_string();
        let mut rows: Vec<_> = self.ratios.iter().copied().zip(files).collect();
        rows.sort_by(|a, b| (sign * b.0).total_cmp(&(sign * a.0)));
        let mean = (self.ratios.iter().map(|it| it.ln()).sum::<f64>() / files.len() as f64).exp();
        let (worst, file) = rows[0];
        let shown = if self.is_rough { String::new() } else { format!("{mean:.3}") };
        println!("| {} | {:.2} | {shown} | {worst:.3} | `{}` |", self.name, self.bound, name(file));
        if self.is_on_mean {
            return !is_past(mean);
        }
        let past = rows.iter().filter(|row| is_past(row.0));
        past.inspect(|(ratio, file)| eprintln!("{}: {ratio:.3} on {}", self.name, name(file)))
            .count()
            == 0
    }
}

fn least_seconds(mut work: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..RUNS).try_fold(f64::MAX, |least, _| {
        let start = Instant::now();
        work()?;
        Ok(least.min(start.elapsed().as_secs_f64()))
    })
}

fn size(content: &[u8], options: Options) -> f64 {
    Compressor::new(&options.threads(1)).compress(content).len() as f64
}

fn output(command: &mut Command) -> Result<Vec<u8>> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    if output.status.success() {
        Ok(output.stdout)
    } else {
        Err(format!("{command:?} failed").into())
    }
}

fn compress_with(binary: &Path, file: &Path) -> Command {
    let mut command = Command::new(binary);
    command.args(["compress", "-T1", "-c"]).arg(file);
    command
}

/// The default level's speed over that of zstd's.
fn speed_over_zstd(file: &Path) -> Result<f64> {
    let (content, mut frame) = (std::fs::read(file)?, Vec::new());
    let mut compressor = Compressor::new(&Options::new().threads(1));
    let mut ratio = |seconds_each: u64| -> Result<f64> {
        let (start, mut seconds) = (Instant::now(), f64::MAX);
        while seconds == f64::MAX || start.elapsed().as_secs() < seconds_each {
            seconds = seconds.min(least_seconds(|| {
                frame.clear();
                compressor.compress_to_vec(&content, &mut frame);
                Ok(())
            })?);
        }
        let zstd_seconds = format!("-i{seconds_each}");
        let report = output(Command::new("zstd").args(["-qb3", &zstd_seconds]).arg(file))?;
        let report = String::from_utf8(report)?;
        let speed = report.split(" MB/s").next().and_then(|text| text.rsplit(' ').next());
        Ok(content.len() as f64 / seconds / 1e6 / speed.unwrap_or_default().parse::<f64>()?)
    };
    // A single run is cold, and up to twice as slow. It will do for a file far above the bound.
    let rough = ratio(0)?;
    if rough > 2.5 * LEAST_SPEED { Ok(rough) } else { ratio(1) }
}

/// The most that a level up to `top` takes, over what a lower one does.
fn worst_level(file: &Path, top: u32) -> Result<f64> {
    let (content, mut least, mut worst) = (std::fs::read(file)?, f64::INFINITY, 0.0);
    for level in 1..=top {
        let size = size(&content, Options::new().level(level)?);
        (worst, least) = ((size / least).max(worst), size.min(least));
    }
    Ok(worst)
}

/// `measure` of each file, with all cores at work.
fn in_parallel(
    files: &[PathBuf],
    measure: impl Fn(&Path) -> Result<f64> + Sync,
) -> Result<Vec<f64>> {
    let mut ratios: Vec<Result<f64>> = files.iter().map(|_| Ok(0.0)).collect();
    let queue = std::sync::Mutex::new(files.iter().zip(&mut ratios));
    let next = || queue.lock().ok()?.next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                std::iter::from_fn(&next).for_each(|(file, ratio)| *ratio = measure(file))
            });
        }
    });
    ratios.into_iter().collect()
}

/// Adds the files in and below `path`, but for notes on them.
fn gather(path: PathBuf, files: &mut Vec<PathBuf>) -> Result<()> {
    if path.is_dir() {
        return path.read_dir()?.try_for_each(|entry| gather(entry?.path(), files));
    }
    files.extend((!path.ends_with("README.md")).then_some(path));
    Ok(())
}

fn main() -> Result<()> {
    let (mut files, mut earlier, mut top) = (Vec::new(), None, 9);
    let mut args = std::env::args().skip(1);
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--bench" => {}
            "--earlier" => {
                earlier = Some(PathBuf::from(args.next().ok_or("--earlier needs a binary")?))
            }
            "--top-level" => top = args.next().ok_or("--top-level needs a level")?.parse()?,
            _ => gather(arg.into(), &mut files)?,
        }
    }
    if files.is_empty() {
        println!("Name some folders of files: cargo bench --bench planner -- FOLDER...");
        return Ok(());
    }
    files.sort();

    let one_by_one = |measure: &dyn Fn(&Path) -> Result<f64>| {
        files.iter().map(|it| measure(it)).collect::<Result<Vec<_>>>()
    };
    let over_lz = |file: &Path| {
        let content = std::fs::read(file)?;
        Ok(size(&content, Options::new()) / size(&content, Options::new().model(Model::Lz)))
    };
    let mut checks = vec![
        Check {
            is_rough: true,
            ..Check::on_each("speed over zstd -3's", LEAST_SPEED, one_by_one(&speed_over_zstd)?)
        },
        Check::on_each("size over that with `--model lz`", 1.02, in_parallel(&files, over_lz)?),
        Check::on_each(
            "size over a lower level's",
            1.01,
            in_parallel(&files, |file| worst_level(file, top))?,
        ),
    ];
    if let Some(earlier) = earlier {
        let sizes = |file: &Path| {
            let before = output(&mut compress_with(&earlier, file))?.len();
            Ok(size(&std::fs::read(file)?, Options::new()) / before as f64)
        };
        let speeds = |file: &Path| {
            let seconds = |binary| {
                least_seconds(|| {
                    output(compress_with(binary, file).stdout(Stdio::null())).map(drop)
                })
            };
            Ok(seconds(&earlier)? / seconds(Path::new(env!("CARGO_BIN_EXE_aifvz")))?)
        };
        checks.push(Check::on_each(
            "size over the earlier release's",
            1.01,
            in_parallel(&files, sizes)?,
        ));
        let speed =
            Check::on_each("mean speed over the earlier release's", 1.0, one_by_one(&speeds)?);
        checks.push(Check { is_on_mean: true, ..speed });
    }

    println!("| {} files | bound | geometric mean | worst | on |", files.len());
    println!("| --- | ---: | ---: | ---: | --- |");
    match checks.iter().filter(|check| !check.report(&files)).count() {
        0 => Ok(()),
        failed => Err(format!("{failed} of the bounds do not hold").into()),
    }
}
