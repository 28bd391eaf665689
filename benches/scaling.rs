//! Threads, memory and seeking at full size, with the real binary.
//!
//! `AIFVZ_CORPUS=FOLDER cargo bench --bench scaling -- [file] [threads] [range] [pipe] [--small]`
//!
//! The input is the files of the folder, over and over. It needs 6 GiB in the temporary folder;
//! `--small` divides all sizes by 16. Peak memory is read from `/proc`, so it needs Linux.

use std::fs::{self, File};
use std::hint::black_box;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use aifvz::{Compressor, Decompressor, Options, read};

const MIB: u64 = 1 << 20;

fn main() -> io::Result<()> {
    let args: Vec<String> = env::args().skip(1).collect();
    let given = |word: &str| args.iter().any(|arg| arg == word);
    let Some(folder) = env::var_os("AIFVZ_CORPUS").filter(|_| given("--bench")) else {
        println!("scaling: skipped; set AIFVZ_CORPUS to a folder of files and use `cargo bench`");
        return Ok(());
    };
    let corpus = Corpus::load(folder.as_ref())?;
    let wanted = |part| given(part) || args.iter().all(|arg| arg.starts_with('-'));
    let mib = if given("--small") { MIB / 16 } else { MIB };
    if wanted("file") {
        threads_on_files(&corpus, 256 * mib, 8)?;
    }
    if wanted("threads") {
        threads_in_memory(&corpus, 256 * mib)?;
        threads_on_files(&corpus, 2560 * mib, 2)?;
    }
    if wanted("range") {
        range(&corpus, 1024 * mib)?;
    }
    if wanted("pipe") {
        pipe(&corpus, 5120 * mib)?;
    }
    Ok(())
}

/// The files of a folder, joined.
struct Corpus(Vec<u8>);

impl Corpus {
    fn load(folder: &Path) -> io::Result<Self> {
        let mut paths =
            fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
        paths.retain(|path| path.is_file());
        paths.sort();
        let bytes = paths.iter().map(fs::read).collect::<io::Result<Vec<_>>>()?.concat();
        assert!(!bytes.is_empty(), "{} holds no data", folder.display());
        Ok(Self(bytes))
    }

    /// The first `len` bytes of the endless repetition, in pieces.
    fn pieces(&self, len: u64) -> impl Iterator<Item = &[u8]> {
        let starts = (0..len).step_by(self.0.len());
        starts.map(move |start| &self.0[..(len - start).min(self.0.len() as u64) as usize])
    }

    fn write(&self, len: u64, mut sink: impl Write) -> io::Result<()> {
        self.pieces(len).try_for_each(|piece| sink.write_all(piece))
    }

    /// Checks that `source` is exactly what [`write`](Self::write) writes.
    fn verify(&self, len: u64, mut source: impl Read) -> io::Result<()> {
        let mut buffer = [0; 1 << 16];
        for expected in self.pieces(len).flat_map(|piece| piece.chunks(1 << 16)) {
            source.read_exact(&mut buffer[..expected.len()])?;
            assert!(buffer.starts_with(expected), "the content changed");
        }
        assert_eq!(source.read(&mut buffer)?, 0, "the content grew");
        Ok(())
    }
}

fn aifvz(args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aifvz"));
    command.args(args.split(' ')).arg("-q");
    command
}

/// Waits for `child` to succeed, and returns its peak resident memory in MiB as last seen.
fn watch(mut child: Child) -> io::Result<f64> {
    let mut peak = f64::NAN;
    loop {
        let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let field = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        if let Some(Ok(kib)) = field.map(|kib| kib.trim_end_matches("kB").trim().parse::<f64>()) {
            peak = kib / 1024.0;
        }
        if let Some(status) = child.try_wait()? {
            assert!(status.success(), "aifvz failed");
            return Ok(peak);
        }
        thread::sleep(Duration::from_millis(2));
    }
}

fn best_of(runs: u32, mut work: impl FnMut() -> io::Result<()>) -> io::Result<Duration> {
    (0..runs).try_fold(Duration::MAX, |best, _| {
        let start = Instant::now();
        work().map(|()| best.min(start.elapsed()))
    })
}

/// The best times of `work(0)` and `work(1)`. They take turns, so that a noisy spell hits both.
fn best_in_turns(
    runs: u32,
    mut work: impl FnMut(usize) -> io::Result<()>,
) -> io::Result<[Duration; 2]> {
    let mut best = [Duration::MAX; 2];
    for i in (0..runs).flat_map(|_| 0..2) {
        best[i] = best[i].min(best_of(1, || work(i))?);
    }
    Ok(best)
}

fn print_speeds(direction: &str, len: u64, [one, two]: [Duration; 2]) {
    let [one, two] = [one, two].map(|time| len as f64 / 1e6 / time.as_secs_f64());
    println!(
        "  {direction:<10} {one:6.0} MB/s on one thread, {two:6.0} on two: {:.2} x",
        two / one
    );
}

fn threads_in_memory(corpus: &Corpus, len: u64) -> io::Result<()> {
    println!("Threads, {} MiB in memory (goal: 1.7 x)", len / MIB);
    let (mut content, mut restored) = (Vec::new(), Vec::new());
    corpus.write(len, &mut content)?;
    let mut frames = [Vec::new(), Vec::new()];
    let options = [1, 2].map(|threads| Options::new().threads(threads));
    let mut compressors = options.each_ref().map(Compressor::new);
    let compress = best_in_turns(8, |i| {
        compressors[i].compress_to_vec(&content, &mut frames[i]);
        Ok(())
    })?;
    let mut decompressors = options.each_ref().map(Decompressor::new);
    let decompress =
        best_in_turns(8, |i| Ok(decompressors[i].decompress_to_vec(&frames[i], &mut restored)?))?;
    restored.fill(0);
    decompressors[1].decompress_to_vec(&frames[1], &mut restored)?;
    assert!(restored == content, "the content changed");
    assert!(frames[0] == frames[1], "the frame depends on the thread count");
    print_speeds("compress", len, compress);
    print_speeds("decompress", len, decompress);
    Ok(())
}

fn threads_on_files(corpus: &Corpus, len: u64, runs: u32) -> io::Result<()> {
    let goals = "1.7 x, in 64 MiB on one and 128 on two";
    println!("Threads, {} MiB from a file to /dev/null (goals: {goals})", len / MIB);
    let folder = tempfile::tempdir()?;
    let [content, one, two] = ["content", "one", "two"].map(|name| folder.path().join(name));
    corpus.write(len, File::create(&content)?)?;
    watch(aifvz("compress -T 1").arg(&content).arg("-o").arg(&one).spawn()?)?;
    watch(aifvz("compress -T 2").arg(&content).arg("-o").arg(&two).spawn()?)?;
    assert!(Command::new("cmp").args([&one, &two]).status()?.success(), "the frames differ");
    fs::remove_file(two)?;
    corpus
        .verify(len, read::Decoder::with_options(File::open(&one)?, &Options::new().threads(2)))?;

    for (direction, source) in [("compress", &content), ("decompress", &one)] {
        // Writing the file back to disk would take the second core.
        File::open(source)?.sync_all()?;
        let mut peaks = [f64::NAN; 2];
        let times = best_in_turns(runs, |i| {
            let mut command = aifvz(&format!("{direction} -c -T {}", i + 1));
            let child = command.arg(source).stdout(Stdio::null()).spawn()?;
            watch(child).map(|peak| peaks[i] = peaks[i].max(peak))
        })?;
        print_speeds(direction, len, times);
        println!("  {:<10} {:6.1} MiB  on one thread, {:6.1} on two", "", peaks[0], peaks[1]);
    }
    Ok(())
}

fn range(corpus: &Corpus, len: u64) -> io::Result<()> {
    println!("4 KiB from the middle of {} MiB (goal: at most eight blocks' decoding)", len / MIB);
    let mut file = tempfile::NamedTempFile::new()?;
    let mut encoder = aifvz::write::Encoder::with_options(&mut file, &Options::new().threads(0));
    corpus.write(len, &mut encoder)?;
    encoder.finish()?;

    let start = len / 2;
    let repeated = corpus.0.iter().cycle().skip((start % corpus.0.len() as u64) as usize);
    let block: Vec<u8> = repeated.take(MIB as usize).copied().collect();
    let frame = aifvz::compress(&block);
    let one_block = best_of(20, || Ok(aifvz::decompress(black_box(&frame)).map(drop)?))?;
    let library = best_of(20, || {
        let (mut decoder, mut bytes) = (read::SeekDecoder::new(file.reopen()?)?, [0; 4096]);
        decoder.seek(SeekFrom::Start(start))?;
        decoder.read_exact(&mut bytes)?;
        assert!(block.starts_with(&bytes), "the range is wrong");
        Ok(())
    })?;
    let binary = best_of(20, || {
        let output =
            aifvz(&format!("decompress -c --range {start}:4K")).arg(file.path()).output()?;
        assert!(output.stdout == block[..4096], "the range is wrong");
        Ok(())
    })?;
    println!("  that block alone, in memory  {one_block:.2?}");
    println!(
        "  open, seek and read          {library:.2?}: {:.2} x",
        library.div_duration_f64(one_block)
    );
    println!("  aifvz decompress --range     {binary:.2?}, starting the process included");
    Ok(())
}

fn pipe(corpus: &Corpus, len: u64) -> io::Result<()> {
    println!("{} MiB through pipes on one thread (goal: 64 MiB each way)", len / MIB);
    let mut compress =
        aifvz("compress -T 1").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (source, frame) = (compress.stdin.take().unwrap(), compress.stdout.take().unwrap());
    let mut decompress = aifvz("decompress -T 1").stdin(frame).stdout(Stdio::piped()).spawn()?;
    let restored = decompress.stdout.take().unwrap();
    thread::scope(|scope| {
        let peaks = [compress, decompress].map(|child| scope.spawn(|| watch(child)));
        let feeder = scope.spawn(|| corpus.write(len, source));
        corpus.verify(len, restored)?;
        feeder.join().unwrap()?;
        let [compress, decompress] = peaks.map(|peak| peak.join().unwrap());
        println!(
            "  restored exactly; compress {:.1} MiB, decompress {:.1} MiB",
            compress?, decompress?
        );
        Ok(())
    })
}
