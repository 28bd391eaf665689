//! `compress`, `decompress` and `test`: takes each file through the library, to the right place.

use std::fs::{self, File};
use std::io::{BufRead, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aifvz::{Options, read};
use anyhow::{Context, Result, bail, ensure};

use crate::args::files::{CompressArgs, DecompressArgs, Outputs, Sources, TestArgs};
use crate::args::values::{Range, wrong_usage};
use crate::input::{self, Input};
use crate::output::{self, Output};
use crate::progress::Progress;
use crate::report;

const EXTENSION: &str = "aifvz";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Compress { allow_map: bool },
    Decompress { range: Option<Range> },
    Test,
}

/// One run of one of the three commands.
pub struct Conversion {
    action: Action,
    sources: Sources,
    outputs: Outputs,
    options: Options,
}

impl Conversion {
    pub fn compress(args: CompressArgs) -> Result<Self> {
        let CompressArgs { sources, outputs, encoding, no_mmap } = args;
        let action = Action::Compress { allow_map: !no_mmap };
        Ok(Self { action, sources, outputs, options: encoding.options()? })
    }

    pub fn decompress(args: DecompressArgs) -> Result<Self> {
        let DecompressArgs { sources, outputs, coding, range } = args;
        let action = Action::Decompress { range };
        Ok(Self { action, sources, outputs, options: coding.options(false)? })
    }

    pub fn test(TestArgs { sources, coding }: TestArgs) -> Result<Self> {
        let outputs = Outputs::default();
        Ok(Self { action: Action::Test, sources, outputs, options: coding.options(false)? })
    }

    /// Converts every file. One that fails is reported, and does not stop the rest.
    pub fn run(&self) -> Result<ExitCode> {
        if self.outputs.output.is_some() && self.sources.files.len() > 1 {
            return Err(wrong_usage("-o takes the output of one file; use -c to join several"));
        }
        let mut status = ExitCode::SUCCESS;
        for path in &self.sources.files {
            if let Err(error) = self.convert(path).with_context(|| input::name(path)) {
                status = ExitCode::FAILURE;
                report::error(&error);
                if report::is_closed_pipe(&error) {
                    break;
                }
            }
        }
        Ok(status)
    }

    fn convert(&self, path: &Path) -> Result<()> {
        let sibling = self.sibling(path)?;
        let input = Input::open(path)?;
        let mut output = self.open_output(&input, sibling.as_deref())?;
        let compressed_on_terminal = match self.action {
            Action::Compress { .. } => output.as_ref().is_some_and(Output::is_terminal),
            Action::Decompress { .. } => input.file.is_terminal(),
            Action::Test => false,
        };
        ensure!(
            self.outputs.force || !compressed_on_terminal,
            "compressed data does not belong on a terminal; use -f to insist, or -h for help"
        );

        let name = input::name(path);
        let (read, written) = self.transfer(&input, &name, output.as_mut())?;
        let Some(output) = output else {
            if self.sources.verbose {
                report::note(format_args!("{name}: sound, {written} bytes"));
            }
            return Ok(());
        };
        let removable = output.is_file() && input.original().is_some();
        let summary = format!(
            "{name}: {read} -> {written} bytes ({}), {}",
            report::percent(written, read),
            output.name()
        );
        output.commit(input.original(), self.outputs.rm && removable)?;
        if self.sources.verbose {
            report::note(summary);
        }
        if self.outputs.rm && removable {
            ensure!(input.is_unchanged()?, "not removed, because it changed while it was read");
            fs::remove_file(path).context("cannot remove it")?;
        } else if self.outputs.rm && input.path.is_some() && !self.sources.quiet {
            report::note(format_args!("{name}: kept, since --rm works only from file to file"));
        }
        Ok(())
    }

    /// The file beside `path` that the result goes to, unless it goes somewhere else.
    fn sibling(&self, path: &Path) -> Result<Option<PathBuf>> {
        let elsewhere = self.outputs.stdout || self.outputs.output.is_some();
        if elsewhere || self.action == Action::Test || input::named(path).is_none() {
            return Ok(None);
        }
        input::refuse_folder(Some(path))?;
        ensure!(fs::metadata(path)?.is_file(), "not a regular file; use -c or -o to read it");
        let compressed = path.extension().is_some_and(|extension| extension == EXTENSION);
        if let Action::Compress { .. } = self.action {
            ensure!(!compressed || self.outputs.force, "already ends in .{EXTENSION}; use -f");
            let mut name = path.as_os_str().to_owned();
            name.extend([".", EXTENSION].map(AsRef::<std::ffi::OsStr>::as_ref));
            return Ok(Some(name.into()));
        }
        if !compressed {
            // What the file really is helps more than a complaint about its name.
            let mut start = Vec::new();
            File::open(path)?.take(4).read_to_end(&mut start)?;
            if let Err(error @ aifvz::Error::OtherFormat { .. }) = aifvz::decompress(&start) {
                bail!(error);
            }
            bail!(
                "the name does not end in .{EXTENSION}; use -c or -o to say where the output goes"
            );
        }
        Ok(Some(path.with_extension("")))
    }

    fn open_output(&self, input: &Input, sibling: Option<&Path>) -> Result<Option<Output>> {
        if self.action == Action::Test {
            return Ok(None);
        }
        let given = self.outputs.output.as_deref().and_then(input::named);
        if let Some(path) = given.or(sibling) {
            output::check_path_is_not(path, input)?;
        }
        let output = match (given, sibling) {
            (Some(path), _) => Output::create(path, self.outputs.force)?,
            (None, Some(path)) => Output::create_file(path, self.outputs.force)?,
            (None, None) => Output::stdout()?,
        };
        output.check_stream_is_not(input)?;
        Ok(Some(output))
    }

    /// Returns the bytes read and the bytes produced.
    fn transfer(
        &self,
        input: &Input,
        name: &str,
        output: Option<&mut Output>,
    ) -> Result<(u64, u64)> {
        if let (Action::Decompress { range: Some(range) }, Some(len)) = (self.action, input.len()) {
            let mut decoder = read::SeekDecoder::with_options(&input.file, &self.options)?;
            check_start(range, decoder.content_len())?;
            decoder.seek(SeekFrom::Start(range.start))?;
            return Ok((len, pour(decoder.take(range.len), output)?));
        }

        let on_terminal =
            input.file.is_terminal() || output.as_deref().is_some_and(Output::is_terminal);
        let source = input.reader(self.action == Action::Compress { allow_map: true });
        let wanted = !self.sources.quiet && !on_terminal;
        let mut source = Progress::new(source, name.into(), input.len(), wanted);
        let written = if let Action::Compress { .. } = self.action {
            pour(read::Encoder::with_options(&mut source, &self.options), output)?
        } else {
            let mut decoder = read::Decoder::with_options(&mut source, &self.options);
            if let Action::Decompress { range: Some(range) } = self.action {
                // A pipe cannot seek, so all that comes before the range is decoded too.
                check_start(range, pour(decoder.by_ref().take(range.start), None)?)?;
                pour(decoder.take(range.len), output)?
            } else {
                pour(decoder, output)?
            }
        };
        Ok((source.bytes_read(), written))
    }
}

fn check_start(Range { start, .. }: Range, content_len: u64) -> Result<()> {
    ensure!(start <= content_len, "the range starts at {start}, past the end at {content_len}");
    Ok(())
}

/// Writes all of `source` to `output` straight from its buffer, and returns how much that was.
fn pour(mut source: impl BufRead, mut output: Option<&mut Output>) -> Result<u64> {
    let mut total = 0;
    while let bytes @ [_, ..] = source.fill_buf()? {
        let len = bytes.len();
        if let Some(output) = &mut output {
            output.write_all(bytes)?;
        }
        source.consume(len);
        total += len as u64;
    }
    Ok(total)
}
