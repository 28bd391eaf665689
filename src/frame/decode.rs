//! One block, from its payload to verified content.

use super::{Block, BlockHeader, BlockKind, shared};
use crate::error::{Error, Part};
use crate::wire::Damage;
use crate::{Codebook, model};

/// Decodes blocks, and keeps its tables and buffers from one to the next.
#[derive(Debug, Default)]
pub struct BlockDecoder {
    model: model::Decoder,
    shared: shared::Decoder,
}

impl BlockDecoder {
    /// Fills the end of `window` with the block's content, and verifies it. If the block is linked,
    /// what comes before must be the content of its group so far. After an error the block's part
    /// holds zeros, so that no unverified byte gets out.
    pub fn decode(
        &mut self,
        block: &Block,
        book: Option<&Codebook>,
        payload: &[u8],
        window: &mut [u8],
    ) -> Result<(), Error> {
        let start = window.len() - block.header.content_len;
        self.expand(&block.header, book, payload, window)
            .map_err(|damage| Error::Damaged { part: Part::Block(block.number), damage })
            .and_then(|()| verify(block, &window[start..]))
            .inspect_err(|_| window[start..].fill(0))
    }

    /// [`decode`](Self::decode), without the verdict of the checksum.
    pub fn expand(
        &mut self,
        header: &BlockHeader,
        book: Option<&Codebook>,
        payload: &[u8],
        window: &mut [u8],
    ) -> Result<(), Damage> {
        let start = window.len() - header.content_len;
        if header.is_linked {
            return self.model.decode(payload, window, start);
        }
        let content = &mut window[start..];
        match header.kind {
            BlockKind::Stored => content.copy_from_slice(payload),
            BlockKind::Run => content.fill(payload[0]),
            BlockKind::Modelled => self.model.decode(payload, content, 0)?,
            kind => self.shared.decode(kind, book, payload, content)?,
        }
        Ok(())
    }
}

fn verify(block: &Block, content: &[u8]) -> Result<(), Error> {
    let Some(stored) = block.header.checksum else { return Ok(()) };
    match BlockHeader::checksum_of(content, block.offset) {
        computed if computed == stored => Ok(()),
        computed => Err(Error::ChecksumMismatch { block: block.number, stored, computed }),
    }
}
