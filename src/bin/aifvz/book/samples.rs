//! Reads sample files piece by piece, so that none has to fit in memory.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::args::book::TrainArgs;
use crate::input;
use crate::stream::Blocking;

/// A longer sample is handed over in parts, as training would cut it anyway.
const PIECE_BYTES: u64 = 1 << 20;

/// The lines of the sample files, or else the files themselves. It ends at the first error.
pub struct Samples<'a> {
    args: &'a TrainArgs,
    unopened: std::slice::Iter<'a, PathBuf>,
    open: Option<(&'a Path, BufReader<Blocking<File>>)>,
    /// The bytes read so far, or what went wrong.
    pub outcome: Result<u64>,
}

impl<'a> Samples<'a> {
    pub fn new(args: &'a TrainArgs) -> Self {
        Self { args, unopened: args.samples.iter(), open: None, outcome: Ok(0) }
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
            let Some(path) = self.unopened.next() else { return Ok(None) };
            let input =
                super::open(path, Some(&self.args.output)).with_context(|| input::name(path))?;
            self.open = Some((path, BufReader::new(input.file)));
        }
    }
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
