//! `compress`, `decompress` and `test`: takes each file through the library, to the right place.

mod recover;
mod removals;
mod transfer;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use aifvz::Options;
use anyhow::{Context, Result, bail, ensure};

use crate::args::files::{CompressArgs, DecompressArgs, Outputs, Sources, TestArgs};
use crate::args::values::wrong_usage;
use crate::input::{self, Input};
use crate::output::{self, Output};
use crate::place::{Descriptor, Kind, named};
use crate::report::{self, Status};
use removals::Removals;
use transfer::{Action, Outcome, Transfer};

/// One run of one of the three commands.
pub struct Conversion {
    action: Action,
    sources: Sources,
    /// `None` for `test`.
    outputs: Option<Outputs>,
    holes: bool,
    options: Options,
    removals: Removals,
    status: Status,
}

impl Conversion {
    pub fn compress(args: CompressArgs) -> Result<Self> {
        let CompressArgs { sources, outputs, encoding, no_mmap } = args;
        let action = Action::Compress { allow_map: !no_mmap };
        Ok(Self::new(action, sources, Some(outputs), encoding.options()?))
    }

    pub fn decompress(args: DecompressArgs) -> Result<Self> {
        let DecompressArgs { sources, outputs, coding, restoring, range } = args;
        let action = match range {
            Some(range) => Action::Extract(range),
            None if restoring.recover => Action::Recover,
            None => Action::Decompress,
        };
        let conversion = Self::new(action, sources, Some(outputs), coding.options(false)?);
        Ok(Self { holes: !restoring.no_sparse, ..conversion })
    }

    pub fn test(TestArgs { sources, coding }: TestArgs) -> Result<Self> {
        Ok(Self::new(Action::Decompress, sources, None, coding.options(false)?))
    }

    fn new(action: Action, sources: Sources, outputs: Option<Outputs>, options: Options) -> Self {
        let (removals, status) = Default::default();
        Self { action, sources, outputs, holes: false, options, removals, status }
    }

    /// Converts every file. One that fails is reported, and does not stop the rest.
    pub fn run(mut self) -> Result<ExitCode> {
        let Sources { files, recursive, .. } = &self.sources;
        if self.outputs.as_ref().is_some_and(|outputs| outputs.output.is_some())
            && (files.len() > 1 || *recursive && files[0].is_dir())
        {
            return Err(wrong_usage("-o takes the output of one file; use -c to join several"));
        }
        for path in self.sources.clone().paths(!self.action.compresses()) {
            let result = path.and_then(|path| self.convert(&path).context(input::name(&path)));
            if result.as_ref().is_err_and(report::is_closed_pipe) {
                self.status.check(result);
                break;
            }
            // After a failure too, since that may have been a full disk.
            if self.status.check(result).is_none() || self.removals.are_due() {
                self.remove_sources();
            }
        }
        self.remove_sources();
        Ok(self.status.code())
    }

    fn remove_sources(&mut self) {
        for error in self.removals.carry_out() {
            self.status.check::<()>(Err(error));
        }
    }

    fn convert(&mut self, path: &Path) -> Result<()> {
        let sibling = self.sibling(path)?;
        // The result must be as if each source had been removed at once.
        if [path].into_iter().chain(sibling.as_deref()).any(|path| self.removals.include(path)) {
            self.remove_sources();
        }
        let (input, name) = (Input::open(path)?, input::name(path));
        let (options, quiet) = (&self.options, self.sources.quiet);
        let transfer = Transfer { input: &input, name: &name, options, quiet };
        let Some(outputs) = &self.outputs else {
            let Outcome { written, .. } = transfer.run(self.action, None)?;
            if self.sources.verbose {
                report::note(format_args!("{name}: sound, {written} bytes"));
            }
            return Ok(());
        };

        let given = outputs.output.as_deref().and_then(named);
        let mut output = self.open_output(&input, given, sibling.as_deref(), outputs.force)?;
        let action = match (self.action, given.or(sibling.as_deref())) {
            (Action::Decompress, None) if outputs.force => Action::DecompressOrCopy,
            (action, _) => action,
        };
        let Outcome { read, written, is_damaged } = transfer.run(action, Some(&mut output))?;
        let (ratio, target) = (report::percent(written, read), output.name().to_owned());
        let file = output.commit(Some(&input))?;
        if self.sources.verbose {
            report::note(format_args!("{name}: {read} -> {written} bytes ({ratio}), {target}"));
        }
        ensure!(!is_damaged, "damaged; what could be restored went to {target}");

        if outputs.rm && input.path.is_some() {
            match (input.original(), file, Descriptor::at(path)) {
                (Some(original), Some(file), None) => {
                    self.removals.push(path, original.clone(), file)
                }
                _ if quiet => {}
                _ => report::note(format_args!(
                    "{name}: kept, since --rm works only from file to file"
                )),
            }
        }
        Ok(())
    }

    /// The file beside `path` that the result goes to, unless it goes somewhere else.
    fn sibling(&self, path: &Path) -> Result<Option<PathBuf>> {
        let (Some(Outputs { stdout: false, output: None, force, .. }), Some(path)) =
            (&self.outputs, named(path))
        else {
            return Ok(None);
        };
        input::refuse_folder(path)?;
        ensure!(
            Kind::at(path)? == Kind::File && Descriptor::at(path).is_none(),
            "not a regular file; use -c or -o to read it"
        );
        let suffix = &self.sources.suffix;
        if self.action.compresses() {
            if let Some(found) = suffix.of(path) {
                ensure!(force, "already ends in {found}; use -f");
            }
            return Ok(Some(suffix.add(path)));
        }
        let stripped = suffix.strip(path);
        if stripped.is_none() {
            // What the file really is helps more than a complaint about its name.
            let mut start = Vec::new();
            File::open(path)?.take(transfer::MAGIC_BYTES).read_to_end(&mut start)?;
            if let Err(error @ aifvz::Error::OtherFormat { .. }) = aifvz::decompress(&start) {
                bail!(error);
            }
            bail!("the name does not end in {suffix}; use -c or -o to say where the output goes");
        }
        Ok(stripped)
    }

    fn open_output(
        &self,
        input: &Input,
        given: Option<&Path>,
        sibling: Option<&Path>,
        force: bool,
    ) -> Result<Output> {
        if let Some(path) = given.or(sibling) {
            output::check_path_is_not(path, input)?;
        }
        let mut output = match (given, sibling) {
            (Some(path), _) => Output::create(path, force)?,
            (None, Some(path)) => Output::create_file(path, force)?,
            (None, None) => Output::stdout()?,
        };
        output.check_stream_is_not(input)?;
        let on_terminal =
            if self.action.compresses() { output.is_terminal() } else { input.is_terminal() };
        ensure!(
            force || !on_terminal,
            "compressed data does not belong on a terminal; use -f to insist, or -h for help"
        );
        if self.holes {
            output.allow_holes();
        }
        Ok(output)
    }
}
