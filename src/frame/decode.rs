//! One block, from its payload to its kept bytes. Without copies, those are its content.

use super::{Block, BlockKind, shared};
use crate::{Codebook, Error, model};

/// Decodes blocks, and keeps its tables and buffers from one to the next.
#[derive(Debug, Default)]
pub struct BlockDecoder {
    model: model::Decoder,
    shared: shared::Decoder,
}

impl BlockDecoder {
    /// Fills the end of `window` with the block's kept bytes, or after an error with zeros. If the
    /// block is linked, what comes before must be its history.
    pub fn expand(
        &mut self,
        block: &Block,
        book: Option<&Codebook>,
        payload: &[u8],
        window: &mut [u8],
    ) -> Result<(), Error> {
        let (header, start) = (&block.header, window.len() - block.header.kept_len());
        let (payload, kept) = (&payload[header.list_len..], &mut window[start..]);
        let result = match header.kind {
            BlockKind::Stored => {
                kept.copy_from_slice(payload);
                Ok(())
            }
            BlockKind::Run => {
                kept.fill(payload[0]);
                Ok(())
            }
            BlockKind::Modelled if header.is_linked => self.model.decode(payload, window, start),
            BlockKind::Modelled => self.model.decode(payload, kept, 0),
            kind => self.shared.decode(kind, book, payload, kept),
        };
        result.map_err(|damage| block.damaged(damage)).inspect_err(|_| window[start..].fill(0))
    }

    /// Expands a block without copies, and [verifies](Block::verify) it.
    pub fn decode(
        &mut self,
        block: &Block,
        book: Option<&Codebook>,
        payload: &[u8],
        window: &mut [u8],
    ) -> Result<(), Error> {
        self.expand(block, book, payload, window)?;
        block.verify(window)
    }
}
