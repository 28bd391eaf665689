//! `build` and `train`, which make codebooks, and `info`'s view of one.

mod meter;
pub mod show;

use std::io::{self, Write};
use std::path::Path;

use aifvz::builder::{Builder, Built, Optimality};
use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::args::book::{BuildArgs, Flags, TrainArgs};
use crate::args::values::wrong_usage;
use crate::input::{self, Input};
use crate::output::{self, Output};
use crate::{stream, weights};
use meter::Meter;

pub fn build(args: BuildArgs) -> Result<()> {
    let book = args.output.as_deref();
    let weights = match (args.source.weights, &args.source.weights_file) {
        (_, Some(path)) => read(path, book, |input| weights::read(&input.file))?,
        (listed, None) => listed.unwrap_or_default(),
    };
    weights.notes.iter().for_each(|note| args.flags.warn(note));
    let output = book.map(|path| args.flags.create(path)).transpose()?;
    let builder = Builder::new().delay(args.delay).modes(args.modes).solver(args.solver);
    args.flags.finish(builder, &weights.by_byte, output)
}

pub fn train(args: &TrainArgs) -> Result<()> {
    let output = args.flags.create(&args.output)?;
    let mut histogram = aifvz::builder::Histogram::new();
    let mut bytes = 0;
    for path in &args.samples {
        let count = |input: &Input| Ok(io::copy(&mut input.reader(false), &mut histogram)?);
        bytes += read(path, Some(&args.output), count)?;
    }
    if bytes == 0 {
        args.flags.warn("the samples are empty, so the codebook will not compress");
    }
    let builder = args.delay.map_or(Builder::new(), |delay| Builder::new().delay(delay));
    args.flags.finish(builder, &histogram.weights(), Some(output))
}

/// Opens `path`, unless it is the file that `book` would replace, and names it in any error.
fn read<T>(path: &Path, book: Option<&Path>, read: impl FnOnce(&Input) -> Result<T>) -> Result<T> {
    let open_and_read = || {
        ensure!(!path.is_dir(), "is a directory; name the files in it");
        let input = Input::open(path)?;
        book.map_or(Ok(()), |book| output::check_path_is_not(book, &input))?;
        read(&input)
    };
    open_and_read().with_context(|| input::name(path))
}

/// An open BOOK, and whether it has taken standard output from the report.
struct Book {
    output: Output,
    is_stdout: bool,
}

impl Flags {
    fn warn(&self, message: &str) {
        if !self.quiet {
            crate::report::note(message);
        }
    }

    /// Opens the output before the work starts, so that a refusal wastes none.
    fn create(&self, path: &Path) -> Result<Book> {
        let is_stdout = input::named(path).is_none() || path == Path::new("/dev/stdout");
        if is_stdout && self.json {
            return Err(wrong_usage("the codebook and --json cannot both go to standard output"));
        }
        let output = Output::create(path, self.force)?;
        ensure!(self.force || !output.is_terminal(), "use -f to write a codebook to a terminal");
        Ok(Book { output, is_stdout })
    }

    /// Builds the codebook, writes it, and reports on it.
    fn finish(&self, builder: Builder, weights: &[(u8, f64)], book: Option<Book>) -> Result<()> {
        let meter = Meter::new(!self.quiet);
        let built = builder.on_progress(&|progress| meter.show(progress)).build_for(weights)?;
        drop(meter);

        let mut report: Box<dyn Write> = Box::new(stream::stdout());
        if let Some(Book { mut output, is_stdout }) = book {
            output.write_all(&built.codebook.to_bytes())?;
            output.commit(None)?;
            if is_stdout {
                report = Box::new(stream::stderr());
            }
        }
        let text = if self.json { format!("{:#}\n", to_json(&built)) } else { to_table(&built) };
        Ok(report.write_all(text.as_bytes())?)
    }
}

fn to_json(built: &Built) -> serde_json::Value {
    json!({
        "id": built.codebook.id().to_string(),
        "symbols": built.codebook.alphabet().len(),
        "delay": built.delay,
        "entropy": built.entropy,
        "expected_length": built.expected_length,
        "huffman_length": built.huffman_length,
        "redundancy": built.redundancy(),
        "trees": built.trees,
        "stored_trees": built.stored_trees,
        "solver": built.solver.to_string(),
        "iterations": built.iterations,
        "optimality": built.optimality.to_string(),
    })
}

fn to_table(built: &Built) -> String {
    let bits = |length: f64| match (length / built.entropy - 1.0).max(0.0) {
        excess if built.entropy > 1e-6 => {
            format!("{length:.6}  (entropy + {:.3}%)", 100.0 * excess)
        }
        _ => format!("{length:.6}"),
    };
    let claim = match built.optimality {
        Optimality::G => "no code of this delay is shorter",
        Optimality::F => "no full forest of this family of modes is shorter",
        Optimality::E => "no full forest of the modes in use is shorter",
        _ => "nothing was proved",
    };
    let rows = [
        ("codebook", built.codebook.id().to_string()),
        ("symbols", built.codebook.alphabet().len().to_string()),
        ("delay", built.delay.to_string()),
        ("trees", format!("{} ({} stored)", built.trees, built.stored_trees)),
        ("entropy", format!("{:.6}  bits a symbol", built.entropy)),
        ("expected length", bits(built.expected_length)),
        ("Huffman length", bits(built.huffman_length)),
        ("solver", format!("{}, {} iterations", built.solver, built.iterations)),
        ("optimality", format!("{}: {claim}", built.optimality)),
    ];
    rows.map(|(name, value)| format!("{name:<17}{value}\n")).concat()
}
