//! One block, from its payload to verified content.

use super::{Block, BlockHeader, BlockKind};
use crate::error::{Error, Part};
use crate::wire::{Damage, Reader, check_size};
use crate::{Codebook, model};

/// Fills the end of `window` with the block's content, and verifies it. If the block is linked, what
/// comes before must be the content of its group so far. After an error the block's part holds
/// zeros, so that no unverified byte gets out.
pub fn decode_block(
    coder: &mut model::Decoder,
    block: &Block,
    book: Option<&Codebook>,
    payload: &[u8],
    window: &mut [u8],
) -> Result<(), Error> {
    let start = window.len() - block.header.content_len;
    expand(coder, &block.header, book, payload, window)
        .map_err(|damage| Error::Damaged { part: Part::Block(block.number), damage })
        .and_then(|()| verify(block, &window[start..]))
        .inspect_err(|_| window[start..].fill(0))
}

/// [`decode_block`], without the verdict of the checksum.
pub fn expand(
    coder: &mut model::Decoder,
    header: &BlockHeader,
    book: Option<&Codebook>,
    payload: &[u8],
    window: &mut [u8],
) -> Result<(), Damage> {
    let start = window.len() - header.content_len;
    if header.is_linked {
        return coder.decode(payload, window, start);
    }
    let content = &mut window[start..];
    match (header.kind, book) {
        (BlockKind::Stored, _) => content.copy_from_slice(payload),
        (BlockKind::Run, _) => content.fill(payload[0]),
        (BlockKind::Modelled, _) => coder.decode(payload, content, 0)?,
        (BlockKind::Shared, Some(book)) => book.decode_block(payload, content)?,
        (BlockKind::SharedLanes, Some(book)) => {
            let misplaced = Damage::Misplaced { what: "a block of lanes with this codebook" };
            let (table, mut input) = (&book.lanes().ok_or(misplaced)?.decode, Reader::new(payload));
            coder.entropy.decode_with(Some(table), &mut input, content)?;
            check_size("payload size", payload.len(), payload.len() - input.rest().len())?;
        }
        (BlockKind::Shared | BlockKind::SharedLanes, None) => {
            return Err(Damage::Misplaced { what: "a block that needs a shared codebook" });
        }
    }
    Ok(())
}

fn verify(block: &Block, content: &[u8]) -> Result<(), Error> {
    let Some(stored) = block.header.checksum else { return Ok(()) };
    match BlockHeader::checksum_of(content, block.offset) {
        computed if computed == stored => Ok(()),
        computed => Err(Error::ChecksumMismatch { block: block.number, stored, computed }),
    }
}
