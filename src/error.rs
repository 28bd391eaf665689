//! Everything that can go wrong with a frame, and how it travels through `std::io`.

use std::{fmt, io};

use crate::wire::Damage;
use crate::{CodebookError, CodebookId};

/// Why a frame could not be read or written.
///
/// Blocks are counted from 0, through all the frames of the input; offsets are bytes of compressed
/// input. The adapters wrap this type in an [`io::Error`], and [`Error::from_io`] finds it again.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum Error {
    #[error("the input is empty, which is not an aifvz frame")]
    Empty,
    #[error("not an aifvz frame")]
    NotAFrame,
    #[error("this is {format} data, not an aifvz frame")]
    OtherFormat { format: &'static str },
    #[error("trailing garbage after the last frame, from byte {offset}")]
    TrailingGarbage { offset: u64 },
    #[error("unknown format version {version}: damaged, or written by a newer version of aifvz")]
    UnsupportedVersion { version: u8 },
    #[error("unknown frame flags {flags:#04x}: damaged, or written by a newer version of aifvz")]
    UnknownFlags { flags: u8 },
    #[error("truncated: the input ends at byte {offset}, in {part}")]
    Truncated { part: Part, offset: u64 },
    #[error("{part} is damaged: {damage}")]
    Damaged { part: Part, damage: Damage },
    #[error(
        "block {block} is damaged or out of place: its checksum is {computed:08x}, not {stored:08x}"
    )]
    ChecksumMismatch { block: u64, stored: u32, computed: u32 },
    #[error("the end mark at byte {offset} is damaged: it does not match the blocks before it")]
    IndexMismatch { offset: u64 },
    #[error("no frame ends at byte {offset}: truncated, damaged, or followed by other data")]
    MissingEndMark { offset: u64 },
    #[error("the frame needs codebook {needed}, and none was given")]
    MissingCodebook { needed: CodebookId },
    #[error("the frame needs codebook {needed}, but the one given is {given}")]
    WrongCodebook { needed: CodebookId, given: CodebookId },
    #[error("the frame's codebook is unusable: {0}")]
    InvalidCodebook(CodebookError),
    #[error("the content is larger than the limit of {limit} bytes")]
    OutputTooLarge { limit: u64 },
    #[error("the frame takes {needed} bytes, and the buffer holds {available}")]
    BufferTooSmall { needed: u64, available: u64 },
    #[error("there is no memory for {bytes} bytes of content")]
    OutOfMemory { bytes: u64 },
    #[error("the {option} is {value}, outside {min} to {max}")]
    InvalidOption { option: &'static str, value: u64, min: u64, max: u64 },
    #[error("cannot write to a stream that has been finished")]
    Finished,
    #[error("the frame needs codebook {needed}, but those given are {}", listed(given))]
    UnknownCodebook { needed: CodebookId, given: Vec<CodebookId> },
    #[error(
        "the frames carry codebooks that take too long to load for so little content; \
         the next is {next}, which costs nothing if the decoder is given it"
    )]
    CostlyCodebooks { next: CodebookId },
    #[error("the frame reaches back {reach} bytes, and only {limit} are allowed")]
    ReachTooLong { reach: u64, limit: u64 },
}

fn listed(ids: &[CodebookId]) -> String {
    ids.iter().map(CodebookId::to_string).collect::<Vec<_>>().join(", ")
}

/// The part of a frame that an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// The header, with the codebook if it carries one.
    Header,
    /// The block with this number.
    Block(u64),
    /// The end mark, with the index.
    EndMark,
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Header => f.write_str("the frame header"),
            Self::Block(number) => write!(f, "block {number}"),
            Self::EndMark => f.write_str("the end mark"),
        }
    }
}

impl Error {
    /// The error that an adapter wrapped in `error`; `None` if the inner reader or writer failed.
    pub fn from_io(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Empty | Error::Truncated { .. } => io::ErrorKind::UnexpectedEof,
            Error::OutOfMemory { .. } => io::ErrorKind::OutOfMemory,
            Error::InvalidOption { .. } | Error::BufferTooSmall { .. } | Error::Finished => {
                io::ErrorKind::InvalidInput
            }
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
