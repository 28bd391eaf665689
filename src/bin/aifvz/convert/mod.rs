//! `compress`, `decompress` and `test`: takes each file through the library, to the right place.

mod needed;
mod recover;
mod removals;
mod transfer;

use std::io::Read;
use std::path::Path;
use std::process::ExitCode;

use aifvz::Options;
use anyhow::{Context, Result, bail, ensure};

use crate::args::coding::Coding;
use crate::args::files::{CompressArgs, DecompressArgs, Outputs, Sources, TestArgs};
use crate::args::values::wrong_usage;
use crate::entry::{Entry, Stamp};
use crate::input::{self, Input};
use crate::output::{Output, Written};
use crate::place::{Descriptor, Kind, named};
use crate::report::{self, Status};
use needed::Needed;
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
    needed: Needed,
    removals: Removals,
    status: Status,
}

impl Conversion {
    pub fn compress(args: CompressArgs) -> Result<Self> {
        let CompressArgs { sources, outputs, encoding, no_mmap } = args;
        let action = Action::Compress { allow_map: !no_mmap };
        Ok(Self::new(action, sources, Some(outputs), &encoding.coding, encoding.options()?))
    }

    pub fn decompress(args: DecompressArgs) -> Result<Self> {
        let DecompressArgs { sources, outputs, coding, restoring, range } = args;
        let action = match range {
            Some(range) => Action::Extract(range),
            None if restoring.recover => Action::Recover,
            None => Action::Decompress,
        };
        let conversion = Self::new(action, sources, Some(outputs), &coding, coding.options()?);
        Ok(Self { holes: !restoring.no_sparse, ..conversion })
    }

    pub fn test(TestArgs { sources, coding }: TestArgs) -> Result<Self> {
        Ok(Self::new(Action::Decompress, sources, None, &coding, coding.options()?))
    }

    fn new(
        action: Action,
        sources: Sources,
        outputs: Option<Outputs>,
        coding: &Coding,
        options: Options,
    ) -> Self {
        let needed = Needed::new(&coding.codebook, &sources.files);
        let (removals, status) = Default::default();
        Self { action, sources, outputs, holes: false, options, needed, removals, status }
    }

    /// Converts every file. One that fails is reported, and does not stop the rest.
    pub fn run(mut self) -> Result<ExitCode> {
        let Sources { files, recursive, .. } = &self.sources;
        if self.outputs.as_ref().is_some_and(|outputs| outputs.output.is_some())
            && (files.len() > 1 || *recursive && files[0].is_dir())
        {
            return Err(wrong_usage("-o takes the output of one file; use -c to join several"));
        }
        for entry in self.sources.clone().entries(!self.action.compresses()) {
            let result = entry.and_then(|it| self.convert(&it).context(input::name(it.path())));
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

    fn convert(&mut self, source: &Entry) -> Result<()> {
        let sibling = self.sibling(source)?;
        // The result must be as if each source had been removed at once.
        if [source].into_iter().chain(&sibling).any(|entry| self.removals.include(entry)) {
            self.remove_sources();
        }
        let (input, name) = (Input::at(source)?, input::name(source.path()));
        if source.is_listed() && self.is_codebook(&input) {
            self.warn(&name, "left alone, since it is the codebook");
            return Ok(());
        }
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
        let action = match (self.action, given, &sibling) {
            (Action::Decompress, None, None) if outputs.force => Action::DecompressOrCopy,
            (action, ..) => action,
        };
        let mut output = self.open_output(&input, given, sibling, outputs.force)?;
        let Outcome { read, written, is_damaged } = transfer.run(action, Some(&mut output))?;
        let (ratio, target) = (report::percent(written, read), output.name().to_owned());
        let file = output.commit(Some(&input))?;
        if self.sources.verbose {
            report::note(format_args!("{name}: {read} -> {written} bytes ({ratio}), {target}"));
        }
        ensure!(!is_damaged, "damaged; what could be restored went to {target}");

        if let Some(stamp) = input.stamp {
            self.needed.release(stamp.id);
        }
        match outputs.rm && input.path.is_some() {
            true => self.remove_later(source, &input, file),
            false => Ok(()),
        }
    }

    /// Has `source`, which was read as `input`, removed once `output` is on disk.
    fn remove_later(
        &mut self,
        source: &Entry,
        input: &Input,
        output: Option<Written>,
    ) -> Result<()> {
        let name = input::name(source.path());
        let is_file = input.original().is_some()
            && (source.is_listed() || Descriptor::at(source.path()).is_none());
        match (input.stamp, output) {
            _ if self.is_codebook(input) => self.warn(&name, "kept, since it is the codebook"),
            (Some(original), Some(output)) if is_file => {
                self.needed.add_only_copy(Stamp::of(&output.file)?.map(|stamp| stamp.id));
                self.removals.push(source.clone(), original, output);
            }
            _ => self.warn(&name, "kept, since --rm works only from file to file"),
        }
        Ok(())
    }

    fn is_codebook(&self, input: &Input) -> bool {
        input.stamp.is_some_and(|stamp| self.needed.is_codebook(stamp.id))
    }

    fn warn(&self, name: &str, message: &str) {
        if !self.sources.quiet {
            report::note(format_args!("{name}: {message}"));
        }
    }

    /// The file beside `source` that the result goes to, unless it goes somewhere else.
    fn sibling(&self, source: &Entry) -> Result<Option<Entry>> {
        let (Some(Outputs { stdout: false, output: None, force, .. }), Some(path)) =
            (&self.outputs, named(source.path()))
        else {
            return Ok(None);
        };
        if !source.is_listed() {
            input::refuse_folder(path)?;
            ensure!(
                Kind::at(path)? == Kind::File && Descriptor::at(path).is_none(),
                "not a regular file; use -c or -o to read it"
            );
        }
        let suffix = &self.sources.suffix;
        if self.action.compresses() {
            if let Some(found) = suffix.of(path) {
                ensure!(force, "already ends in {found}; use -f");
            }
            return Ok(Some(source.sibling(suffix.add(path))));
        }
        let Some(stem) = suffix.strip(path) else {
            // What the file really is helps more than a complaint about its name.
            let mut start = Vec::new();
            source.open()?.take(transfer::MAGIC_BYTES).read_to_end(&mut start)?;
            if let Err(error @ aifvz::Error::OtherFormat { .. }) = aifvz::decompress(&start) {
                bail!(error);
            }
            bail!("the name does not end in {suffix}; use -c or -o to say where the output goes");
        };
        Ok(Some(source.sibling(stem)))
    }

    fn open_output(
        &self,
        input: &Input,
        given: Option<&Path>,
        sibling: Option<Entry>,
        force: bool,
    ) -> Result<Output> {
        // By name first, so that no message suggests -f where it would not help.
        if let Some(target) = given.map(Entry::given).as_ref().or(sibling.as_ref()) {
            self.needed.check_output(target.id(), &target.path().display().to_string(), input)?;
        }
        let mut output = match (given, sibling) {
            (Some(path), _) => Output::create(path, force)?,
            (None, Some(entry)) => Output::create_file(entry, force)?,
            (None, None) => Output::stdout()?,
        };
        self.needed.check_output(output.overwritten(), output.name(), input)?;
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
