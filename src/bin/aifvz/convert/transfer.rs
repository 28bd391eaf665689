//! Moves the bytes of one open input through the library, to one open output.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use aifvz::{Error, Options, read};
use anyhow::{Context, Result, anyhow, ensure};

use super::recover::recover;
use crate::args::values::{Range, typed_size};
use crate::input::Input;
use crate::output::Output;
use crate::progress::Progress;

/// Enough of a file's start to tell its format.
pub const MAGIC_BYTES: u64 = 4;
/// The buffer for bytes that are only copied.
const COPY_BYTES: usize = 128 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Compress {
        allow_map: bool,
    },
    Decompress,
    /// Input that does not start as a frame is copied, as by `zcat -f`.
    DecompressOrCopy,
    Extract(Range),
    Recover,
}

impl Action {
    pub fn compresses(self) -> bool {
        matches!(self, Self::Compress { .. })
    }
}

pub struct Transfer<'a> {
    pub input: &'a Input<'a>,
    pub name: &'a str,
    pub options: &'a Options,
    pub quiet: bool,
}

pub struct Outcome {
    pub read: u64,
    pub written: u64,
    /// Whether a recovery met damage.
    pub is_damaged: bool,
}

impl Transfer<'_> {
    pub fn run(&self, action: Action, output: Option<&mut Output>) -> Result<Outcome> {
        self.code(action, output).map_err(|error| {
            let remedy = match error
                .downcast_ref()
                .and_then(Error::from_io)
                .or(error.downcast_ref())
            {
                Some(Error::ReachTooLong { reach, .. }) => {
                    format!("--long={} allows it, and up to that much memory", typed_size(*reach))
                }
                Some(Error::CostlyCodebooks { .. }) => "give that book with --codebook".into(),
                Some(cause) if action != Action::Recover && is_damage(cause) => {
                    "decompress --recover restores what is left".into()
                }
                _ => return error,
            };
            anyhow!("{error:#}; {remedy}")
        })
    }

    fn code(&self, action: Action, output: Option<&mut Output>) -> Result<Outcome> {
        let Self { input, options, .. } = *self;
        if let (Action::Extract(range), Some(read)) = (action, input.len()) {
            let mut decoder = read::SeekDecoder::salvage(&input.file.0, options)?;
            decoder.seek(SeekFrom::Start(range.start))?;
            // Beyond the end of a cut file, it is the reading that names the cause.
            let written = pour(decoder.by_ref().take(range.len), output)?;
            check_start(range, decoder.content_len())?;
            return Ok(Outcome { read, written, is_damaged: false });
        }

        let on_terminal = input.is_terminal() || output.as_deref().is_some_and(Output::is_terminal);
        let source = input.reader(action == Action::Compress { allow_map: true });
        let wanted = !self.quiet && !on_terminal;
        let mut source = Progress::new(source, self.name.into(), input.len(), wanted);
        let written = match action {
            Action::Compress { .. } => {
                pour(read::Encoder::with_options(&mut source, options), output)?
            }
            Action::Decompress => pour(read::Decoder::with_options(&mut source, options), output)?,
            Action::Recover => return self.recover(source, output.context("nowhere to write")?),
            Action::DecompressOrCopy => {
                let mut start = Vec::new();
                source.by_ref().take(MAGIC_BYTES).read_to_end(&mut start)?;
                let whole = start.chain(&mut source);
                if is_magic(&start) {
                    pour(read::Decoder::with_options(whole, options), output)?
                } else {
                    pour(BufReader::with_capacity(COPY_BYTES, whole), output)?
                }
            }
            Action::Extract(range) => {
                // A pipe cannot seek, so all that comes before the range is decoded too.
                let mut decoder = read::Decoder::with_options(&mut source, options);
                check_start(range, pour(decoder.by_ref().take(range.start), None)?)?;
                pour(decoder.take(range.len), output)?
            }
        };
        Ok(Outcome { read: source.bytes_read(), written, is_damaged: false })
    }

    fn recover(&self, mut source: impl Read, output: &mut Output) -> Result<Outcome> {
        let Self { input, name, options, .. } = *self;
        let (read, (written, is_damaged)) = if let Some(len) = input.len() {
            (len, recover(&input.file.0, name, options, output)?)
        } else {
            // The search for sound blocks goes back and forth, which a pipe cannot.
            let mut copy = tempfile::tempfile().context("cannot create a temporary copy")?;
            let len = io::copy(&mut source, &mut copy).context("cannot make a temporary copy")?;
            copy.rewind()?;
            (len, recover(copy, name, options, output)?)
        };
        Ok(Outcome { read, written, is_damaged })
    }
}

fn is_magic(start: &[u8]) -> bool {
    start.len() as u64 == MAGIC_BYTES
        && matches!(aifvz::decompress(start), Err(Error::Truncated { .. }))
}

/// Whether `error` is about a frame of which parts may still be sound.
fn is_damage(error: &Error) -> bool {
    use Error::*;
    matches!(
        error,
        Truncated { .. }
            | Damaged { .. }
            | ChecksumMismatch { .. }
            | IndexMismatch { .. }
            | MissingEndMark { .. }
            | TrailingGarbage { .. }
            | UnsupportedVersion { .. }
            | UnknownFlags { .. }
            | InvalidCodebook(_)
    )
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
