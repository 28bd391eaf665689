//! Why a message cannot be written or read.

use crate::table::general::ForeignByte;

/// Why a message or a live stream cannot be written or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum MessageError {
    #[error("byte {byte} at offset {offset} is not in the codebook's alphabet")]
    UnknownByte { byte: u8, offset: u64 },
    #[error("the buffer has {available} bytes, but {needed} are needed")]
    BufferTooSmall { needed: u64, available: usize },
    #[error("the message is cut short: the input ends after {bits} bits")]
    Truncated { bits: u64 },
    #[error("the input spells no codeword at bit {bit}: damaged, or the wrong codebook or count")]
    InvalidCodeword { bit: u64 },
    #[error(
        "integers need a codebook for just the bytes 0 and 1; this one has another alphabet, of size {symbols}"
    )]
    NotBinary { symbols: usize },
    #[error("offset {index} is not between {least} and {most}")]
    BadOffset { index: usize, least: usize, most: usize },
    #[error("there are {offsets} offsets on one side of the batch, but {others} on the other")]
    OffsetCount { offsets: usize, others: usize },
    #[error("the offset {offset} is too large for the type of the offsets")]
    OffsetOverflow { offset: usize },
}

/// Why a batch cannot be written or read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("message {message} of the batch: {error}")]
#[non_exhaustive]
pub struct BatchError {
    /// The number of the message, from 0.
    pub message: usize,
    /// What is wrong with it.
    pub error: MessageError,
}

impl MessageError {
    pub(crate) fn foreign(ForeignByte { byte, index }: ForeignByte) -> Self {
        Self::UnknownByte { byte, offset: index as u64 }
    }
}
