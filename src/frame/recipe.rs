//! The choices that decide the bytes of a frame.

use super::{Book, Header};
use crate::Codebook;
use crate::model::{Model, Settings};

/// The choices that decide the bytes of a frame.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub settings: Settings,
    /// Overrides the level's.
    pub block_size: Option<usize>,
    /// The content of a span, if blocks may copy from far back.
    pub reach: Option<usize>,
    pub checksums: bool,
    pub codebook: Option<Codebook>,
    /// Whether the frame only names its codebook.
    pub detached: bool,
}

impl Recipe {
    pub fn block_bytes(&self) -> usize {
        self.block_size.unwrap_or(self.settings.level().block_bytes)
    }

    /// The content of a full group. A caller who sets the block size bounds memory and seeking by
    /// it, and codes for single bytes have no use for history.
    pub fn group_bytes(&self) -> usize {
        match self.block_size.is_some() || self.is_bytewise() {
            true => self.block_bytes(),
            false => self.settings.level().group_bytes,
        }
    }

    /// Whether bytes are coded as they are: by the codebook alone, if there is one.
    pub fn is_bytewise(&self) -> bool {
        self.settings.model == Model::Bytes
    }

    /// The bytes of the frame's header.
    pub fn header(&self) -> Vec<u8> {
        let book = self.codebook.as_ref().map(|book| match self.detached {
            true => Book::Named(book.id()),
            false => Book::Carried(book.to_bytes()),
        });
        let mut bytes = Vec::new();
        Header { checked: self.checksums, reach: self.reach, book }.write(&mut bytes);
        bytes
    }
}
