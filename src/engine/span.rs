//! What a decoder keeps of a frame with a reach.

use crate::Error;
use crate::frame::{Block, assemble};

/// The content of the current span so far. It takes memory only as that arrives.
#[derive(Debug, Default)]
pub struct Span(Vec<u8>);

impl Span {
    pub fn filled(&self) -> &[u8] {
        &self.0
    }

    /// Adds the verified content of `block`, which stands `behind` bytes into its span. Zeros take
    /// its place if it fails, and the place of any blocks that were passed over.
    pub fn add(
        &mut self,
        block: &Block,
        behind: usize,
        payload: &[u8],
        kept: &[u8],
    ) -> Result<(), Error> {
        let (Self(bytes), end) = (self, behind + block.header.content_len);
        bytes.truncate(behind);
        if bytes.capacity() < end {
            bytes
                .try_reserve_exact(end.next_power_of_two() - bytes.len())
                .or_else(|_| bytes.try_reserve_exact(end - bytes.len()))
                .map_err(|_| Error::OutOfMemory { bytes: end as u64 })?;
        }
        bytes.resize(end, 0);
        assemble(block, payload, kept, bytes)
    }
}
