//! `build` and `train`, which make codebooks, and `info`'s view of one.

mod meter;
mod samples;
pub mod show;

use std::io::Write;
use std::path::Path;

use aifvz::builder::{BuildError, Builder, Built, Optimality};
use anyhow::{Context, Result, ensure};
use serde_json::json;

use crate::args::book::{BuildArgs, Flags, TrainArgs};
use crate::args::values::wrong_usage;
use crate::input::{self, Input};
use crate::output::{self, Output};
use crate::{stream, weights};
use meter::Meter;
use samples::Samples;

pub fn build(args: BuildArgs) -> Result<()> {
    let book = args.output.as_deref();
    let weights = match (args.source.weights, &args.source.weights_file) {
        (_, Some(path)) => open(path, book)
            .and_then(|input| weights::read(&input.file))
            .with_context(|| input::name(path))?,
        (listed, None) => listed.unwrap_or_default(),
    };
    weights.notes.iter().for_each(|note| args.flags.warn(note));
    let output = book.map(|path| args.flags.create(path)).transpose()?;
    let builder = Builder::new().delay(args.delay).modes(args.modes).solver(args.solver);
    let built =
        args.flags.metered("tree", builder, |builder| builder.build_for(&weights.by_byte))?;
    args.flags.finish(&built, output)
}

pub fn train(args: &TrainArgs) -> Result<()> {
    let output = args.flags.create(&args.output)?;
    let mut builder = args.delay.map_or(Builder::new(), |delay| Builder::new().delay(delay));
    if let Some(contexts) = args.contexts {
        builder = builder.contexts(contexts);
    }
    if let Some(bytes) = args.max_tables {
        builder = builder.max_tables(bytes.try_into().unwrap_or(usize::MAX));
    }
    // A misspelt name is reported before the work, not after it.
    for path in args.samples.iter().filter(|path| input::named(path).is_some()) {
        path.metadata().with_context(|| input::name(path))?;
    }
    let (mut samples, unit) =
        (Samples::new(args), if args.contexts.is_some() { "step" } else { "tree" });
    let built = match args.flags.metered(unit, builder, |builder| builder.train(&mut samples)) {
        Err(error @ BuildError::TablesTooSmall { .. }) => return Err(wrong_usage(error)),
        built => built?,
    };
    if samples.outcome? == 0 {
        args.flags.warn("the samples are empty, so the codebook will not compress");
    }
    args.flags.finish(&built, Some(output))
}

/// Opens `path`, unless it is the file that `book` would replace.
fn open<'a>(path: &'a Path, book: Option<&Path>) -> Result<Input<'a>> {
    ensure!(!path.is_dir(), "is a directory");
    let input = Input::open(path)?;
    book.map_or(Ok(()), |book| output::check_path_is_not(book, &input))?;
    Ok(input)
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

    /// Lets `build` use the builder, and shows its progress in `unit`s.
    fn metered<T>(&self, unit: &str, builder: Builder, build: impl FnOnce(Builder) -> T) -> T {
        let meter = Meter::new(!self.quiet, unit);
        build(builder.on_progress(&|progress| meter.show(progress)))
    }

    /// Writes the codebook, and reports on it.
    fn finish(&self, built: &Built, book: Option<Book>) -> Result<()> {
        let mut report: Box<dyn Write> = Box::new(stream::stdout());
        if let Some(Book { mut output, is_stdout }) = book {
            output.write_all(&built.codebook.to_bytes())?;
            output.commit(None)?;
            if is_stdout {
                report = Box::new(stream::stderr());
            }
        }
        let text = if self.json { format!("{:#}\n", to_json(built)) } else { to_table(built) };
        Ok(report.write_all(text.as_bytes())?)
    }
}

fn to_json(built: &Built) -> serde_json::Value {
    json!({
        "id": built.codebook.id().to_string(),
        "symbols": built.codebook.alphabet().len(),
        "delay": built.delay,
        "contexts": built.codebook.contexts(),
        "table_bytes": built.codebook.table_bytes(),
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
    let book = &built.codebook;
    let mut rows = vec![
        ("codebook", book.id().to_string()),
        ("symbols", book.alphabet().len().to_string()),
        ("delay", built.delay.to_string()),
        ("trees", format!("{} ({} stored)", built.trees, built.stored_trees)),
    ];
    rows.extend(if book.contexts() > 0 { context_rows(built) } else { memoryless_rows(built) });
    rows.iter().map(|(name, value)| format!("{name:<17}{value}\n")).collect()
}

fn context_rows(built: &Built) -> [(&'static str, String); 5] {
    let (book, length) = (&built.codebook, built.expected_length);
    [
        ("contexts", book.contexts().to_string()),
        ("tables", format!("{} bytes", book.table_bytes())),
        ("entropy", format!("{:.6}  bits a symbol, without contexts", built.entropy)),
        (
            "expected length",
            format!("{length:.6}  bits a symbol, on the last samples, held out of training"),
        ),
        ("expected size", format!("{:.1}%", 100.0 * length / 8.0)),
    ]
}

fn memoryless_rows(built: &Built) -> [(&'static str, String); 5] {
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
    [
        ("entropy", format!("{:.6}  bits a symbol", built.entropy)),
        ("expected length", bits(built.expected_length)),
        ("Huffman length", bits(built.huffman_length)),
        ("solver", format!("{}, {} iterations", built.solver, built.iterations)),
        ("optimality", format!("{}: {claim}", built.optimality)),
    ]
}
