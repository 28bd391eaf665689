//! The command as a user runs it: once for each file, timed from outside, beside `zstd`.
//!
//! `AIFVZ_CORPUS=FOLDER:FOLDER cargo bench --bench shell -- [levels] [threads] [--files] [--quick]`
//!
//! Both programs go from file to file in `/dev/shm`, or else in the temporary folder. They take
//! turns, and the best of each one's seven runs counts; of two with `--quick`. `--files` prints every
//! file's figures too.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, io};

const AIFVZ: &str = env!("CARGO_BIN_EXE_aifvz");
/// The sizes for which a second thread should pay.
const THREADED_BYTES: std::ops::RangeInclusive<usize> = 2_000_000..=10_000_000;

/// A program, with the flags that it gets in both directions.
#[derive(Clone, Copy)]
struct Tool {
    program: &'static str,
    flags: [&'static str; 2],
}

/// One row of a table: `ours` over `peer`.
struct Contest {
    title: &'static str,
    ours: Tool,
    peer: Tool,
    takes: fn(&Sample) -> bool,
}

struct Sample {
    name: String,
    content: Vec<u8>,
}

impl Sample {
    /// Whether it is a log, JSON, XML or a table, which the default level splits into fields.
    fn is_text_from_a_program(&self) -> bool {
        let extension = Path::new(&self.name).extension().and_then(OsStr::to_str);
        matches!(extension, Some("log" | "json" | "jsonl" | "xml" | "csv" | "tsv"))
    }
}

/// The size, and the speeds of compression and decompression, each over the peer's.
type Ratios = [f64; 3];

fn main() -> io::Result<()> {
    let args: Vec<String> = env::args().skip(1).collect();
    let given = |word: &str| args.iter().any(|arg| arg == word);
    let Some(folders) = env::var_os("AIFVZ_CORPUS").filter(|_| given("--bench")) else {
        println!("shell: skipped; set AIFVZ_CORPUS to folders of files and use `cargo bench`");
        return Ok(());
    };
    let wanted = |part| given(part) || args.iter().all(|arg| arg.starts_with('-'));
    let (samples, mut contests) = (load(&folders)?, Vec::new());
    if wanted("levels") {
        contests.extend(beside_zstd());
    }
    if wanted("threads") {
        contests.extend(two_threads_over_one());
    }
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())?;
    println!("| | files | size | largest | compression | slowest | decompression | slowest |");
    println!("| --- | ---: | ---: | --- | ---: | --- | ---: | --- |");
    for contest in contests {
        let mut results = Vec::new();
        for sample in samples.iter().filter(|sample| (contest.takes)(sample)) {
            let ratios =
                contest.run(sample, folder.path(), if given("--quick") { 2 } else { 7 })?;
            if given("--files") {
                eprintln!("{:28} {ratios:.3?}", sample.name);
            }
            results.push((sample.name.as_str(), ratios));
        }
        print_row(contest.title, &results);
    }
    Ok(())
}

fn load(folders: &OsStr) -> io::Result<Vec<Sample>> {
    let mut paths = Vec::<PathBuf>::new();
    for folder in env::split_paths(folders) {
        for entry in fs::read_dir(folder)? {
            paths.push(entry?.path());
        }
    }
    paths.retain(|path| path.is_file() && !path.ends_with("README.md"));
    paths.sort();
    let sample = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Sample { name, content: fs::read(path)? })
    };
    paths.iter().map(sample).collect()
}

fn beside_zstd() -> [Contest; 4] {
    let contest = |title, ours, peer, takes| Contest {
        title,
        ours: Tool { program: AIFVZ, flags: ours },
        peer: Tool { program: "zstd", flags: peer },
        takes,
    };
    let (level_1, level_3) = (["-1", "-T0"], ["-3", "-T0"]);
    [
        contest("`-1` over `zstd -1 -T0`", level_1, level_1, (|_| true) as fn(&Sample) -> bool),
        contest("the same, on one thread", ["-1", "-T1"], ["-1", "--single-thread"], |_| true),
        contest(
            "`-3` over `zstd -3 -T0`: logs, JSON, XML, CSV",
            level_3,
            level_3,
            Sample::is_text_from_a_program,
        ),
        contest("the same, on the other files", level_3, level_3, |it| {
            !it.is_text_from_a_program()
        }),
    ]
}

fn two_threads_over_one() -> [Contest; 2] {
    [("`-1 -T2` over `-T1`, 2 to 10 MB", "-1"), ("`-3 -T2` over `-T1`, 2 to 10 MB", "-3")].map(
        |(title, level)| Contest {
            title,
            ours: Tool { program: AIFVZ, flags: [level, "-T2"] },
            peer: Tool { program: AIFVZ, flags: [level, "-T1"] },
            takes: |sample| THREADED_BYTES.contains(&sample.content.len()),
        },
    )
}

impl Contest {
    fn run(&self, sample: &Sample, folder: &Path, runs: usize) -> io::Result<Ratios> {
        let [content, packed, restored] =
            ["content", "packed", "restored"].map(|it| folder.join(it));
        fs::write(&content, &sample.content)?;
        let (mut sizes, mut best) = ([0; 2], [[Duration::MAX; 2]; 2]);
        for run in 0..runs {
            for (nth, tool) in [self.ours, self.peer].into_iter().enumerate() {
                let [compression, decompression] = &mut best[nth];
                *compression = tool.time("-z", &content, &packed)?.min(*compression);
                *decompression = tool.time("-d", &packed, &restored)?.min(*decompression);
                if run == 0 {
                    assert!(fs::read(&restored)? == sample.content, "{} changed", sample.name);
                    sizes[nth] = fs::metadata(&packed)?.len();
                }
                fs::remove_file(&packed).and_then(|()| fs::remove_file(&restored))?;
            }
        }
        let speed = |direction: usize| best[1][direction].div_duration_f64(best[0][direction]);
        Ok([sizes[0] as f64 / sizes[1] as f64, speed(0), speed(1)])
    }
}

impl Tool {
    /// From before the process starts until it has ended.
    fn time(self, direction: &str, input: &Path, output: &Path) -> io::Result<Duration> {
        let mut command = Command::new(self.program);
        command.args([direction, "-q"]).args(self.flags).arg(input).arg("-o").arg(output);
        let start = Instant::now();
        let status = command
            .status()
            .map_err(|error| io::Error::other(format!("{}: {error}", self.program)))?;
        assert!(status.success(), "{command:?} failed");
        Ok(start.elapsed())
    }
}

/// Prints the geometric mean of each ratio, and the worst file.
fn print_row(title: &str, results: &[(&str, Ratios)]) {
    print!("| {title} | {} |", results.len());
    for (column, larger_is_worse) in [true, false, false].into_iter().enumerate() {
        let mut values =
            Vec::from_iter(results.iter().map(|(name, ratios)| (ratios[column], name)));
        values.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mean = (values.iter().map(|it| it.0.ln()).sum::<f64>() / values.len() as f64).exp();
        if let Some((worst, name)) = if larger_is_worse { values.last() } else { values.first() } {
            print!(" {mean:.2} | {worst:.2} `{name}` |");
        }
    }
    println!();
}
