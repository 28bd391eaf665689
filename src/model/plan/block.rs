//! A block to encode, and where it stands.

use super::Hints;

/// A block to encode, and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// The content: 1 byte to 16 MiB.
    pub bytes: &'a [u8],
    /// The content of the block's group so far, which ends with `bytes`.
    pub window: &'a [u8],
    /// The bytes of the frame's content that come before it.
    pub offset: u64,
    /// What the headers in the frame's content have said, up to the end of the block.
    pub hints: &'a Hints,
}

impl<'a> Block<'a> {
    /// The block that is `window[start..]`.
    pub fn new(window: &'a [u8], start: usize, offset: u64, hints: &'a Hints) -> Self {
        Self { bytes: &window[start..], window, offset, hints }
    }

    /// Where `bytes` start in `window`.
    pub fn start(&self) -> usize {
        self.window.len() - self.bytes.len()
    }
}
