//! Why a codebook is refused.

use super::{Codebook, CodebookId, file::VERSION};
use crate::forest::ForestError;
use crate::wire::Damage;

/// Why bytes are not a usable codebook.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // Each message says what its variant and fields mean.
pub enum CodebookError {
    #[error("not an aifvz codebook")]
    NotACodebook,
    #[error("the codebook has format version {version}; this program reads version {VERSION}")]
    UnsupportedVersion { version: u8 },
    #[error("a codebook is at most {} bytes, not {bytes}", Codebook::MAX_FILE_BYTES)]
    TooLarge { bytes: usize },
    #[error("the codebook is cut short after {bytes} bytes")]
    Truncated { bytes: usize },
    #[error(
        "the codebook is damaged or cut short: its checksum is {computed:08x}, not {stored:08x}"
    )]
    Checksum { stored: u32, computed: u32 },
    #[error("the codebook claims the id {stored}, but its content has the id {computed}")]
    WrongId { stored: CodebookId, computed: CodebookId },
    #[error("the codebook has a malformed {field} at byte {offset}")]
    Malformed { field: &'static str, offset: usize },
    #[error("tree {tree} of the codebook cannot be the mirror image of tree {of}")]
    BadMirror { tree: usize, of: usize },
    #[error("the codebook's alphabet has {bytes} bytes for {symbols} symbols")]
    AlphabetSize { bytes: usize, symbols: usize },
    #[error("the codebook's alphabet holds byte {byte} twice")]
    RepeatedByte { byte: u8 },
    #[error("the codebook's forest is invalid: {0}")]
    Forest(ForestError),
    #[error("the codebook's contexts are invalid: {0}")]
    Contexts(Damage),
}

impl From<ForestError> for CodebookError {
    fn from(error: ForestError) -> Self {
        Self::Forest(error)
    }
}
