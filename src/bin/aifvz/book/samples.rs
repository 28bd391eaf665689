//! Reads sample files piece by piece, so that none has to fit in memory.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;

use aifvz::Codebook;
use anyhow::{Context, Result, ensure};

use crate::args::book::TrainArgs;
use crate::entry::{self, Entry};
use crate::input::{self, Input};
use crate::output;
use crate::stream::Blocking;

/// A longer sample is handed over in parts, as training would cut it anyway.
const PIECE_BYTES: u64 = 1 << 20;

/// The lines of the sample files, or else the files themselves. It ends at the first error.
pub struct Samples<'a> {
    args: &'a TrainArgs,
    unopened: Box<dyn Iterator<Item = Result<Entry>> + 'a>,
    open: Option<(PathBuf, BufReader<Blocking<File>>)>,
    /// The bytes read so far, or what went wrong.
    pub outcome: Result<u64>,
}

impl<'a> Samples<'a> {
    pub fn new(args: &'a TrainArgs) -> Self {
        let files =
            args.samples.iter().flat_map(|path| entry::walk(path, args.recursive, |_| true));
        Self { args, unopened: Box::new(files), open: None, outcome: Ok(0) }
    }

    fn read(&mut self) -> Result<Option<Vec<u8>>> {
        loop {
            if let Some((path, reader)) = &mut self.open {
                let (mut piece, mut sample) = (reader.take(PIECE_BYTES), Vec::new());
                let read = match self.args.lines {
                    true => piece.read_until(b'\n', &mut sample),
                    false => piece.read_to_end(&mut sample),
                };
                if read.with_context(|| input::name(path))? > 0 {
                    return Ok(Some(sample));
                }
            }
            let Some(entry) = self.unopened.next().transpose()? else { return Ok(None) };
            let file = self.open(&entry).with_context(|| input::name(entry.path()))?;
            self.open = file.map(|file| (entry.path().into(), BufReader::new(file)));
        }
    }

    /// `None` for the book that is being replaced, if a folder of samples holds it. To replace any
    /// other sample is an error.
    fn open(&self, entry: &Entry) -> Result<Option<Blocking<File>>> {
        let is_folder = !entry.is_listed() && entry.path().is_dir();
        ensure!(!is_folder, "is a directory; use -r for each file in it");
        let input = Input::at(entry)?;
        match output::check_path_is_not(&self.args.output, &input) {
            Err(_) if entry.is_listed() && is_codebook(&input) => Ok(None),
            verdict => verdict.map(|()| Some(input.file)),
        }
    }
}

fn is_codebook(input: &Input) -> bool {
    let mut magic = [0; Codebook::MAGIC.len()];
    (&input.file).read_exact(&mut magic).is_ok() && magic == Codebook::MAGIC
}

impl Iterator for Samples<'_> {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let bytes = *self.outcome.as_ref().ok()?;
        let sample = self.read().map_err(|error| self.outcome = Err(error)).ok()??;
        self.outcome = Ok(bytes + sample.len() as u64);
        Some(sample)
    }
}
