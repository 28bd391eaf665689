//! One block, from content to header and payload, and back.

use super::{Block, BlockHeader, BlockKind, Book, Header};
use crate::error::{Error, Part};
use crate::wire::Damage;
use crate::{Codebook, model};

/// The choices that decide the bytes of a frame.
#[derive(Clone, Debug)]
pub struct Recipe {
    pub settings: model::Settings,
    /// Overrides the level's.
    pub block_size: Option<usize>,
    pub checksums: bool,
    pub codebook: Option<Codebook>,
    /// Whether the frame only names its codebook.
    pub detached: bool,
}

impl Recipe {
    pub fn block_bytes(&self) -> usize {
        self.block_size.unwrap_or(self.settings.level().block_bytes)
    }

    /// The bytes of the frame's header.
    pub fn header(&self) -> Vec<u8> {
        let book = self.codebook.as_ref().map(|book| match self.detached {
            true => Book::Named(book.id()),
            false => Book::Carried(book.to_bytes()),
        });
        let mut bytes = Vec::new();
        Header { checked: self.checksums, book }.write(&mut bytes);
        bytes
    }
}

/// Appends `block`, header and payload, to `out`. It is never longer than if it were stored.
pub fn encode_block(
    coder: &mut model::Encoder,
    block: model::Block,
    recipe: &Recipe,
    out: &mut Vec<u8>,
) {
    let content = block.bytes;
    let checksum = recipe.checksums.then(|| BlockHeader::checksum_of(content, block.offset));
    let header =
        |kind, payload_len| BlockHeader { kind, content_len: content.len(), payload_len, checksum };
    if content[1..] == content[..content.len() - 1] {
        header(BlockKind::Run, 1).write(out);
        return out.push(content[0]);
    }

    // The payload is coded in place, behind a header with a guess for its size. It has to move
    // only if the true size is spelled with another number of bytes.
    let start = out.len();
    header(BlockKind::Modelled, content.len() / 2).write(out);
    let payload_start = out.len();
    // Coding must at least pay for the payload size, a field that a stored block does without.
    let shrank = |out: &[u8]| {
        let payload_len = out.len() - payload_start;
        payload_len + (payload_len | 1).ilog2() as usize / 7 + 1 < content.len()
    };

    let shared = recipe.codebook.as_ref();
    let kind = if shared.is_some_and(|book| book.encode_block(content, out).is_ok() && shrank(out))
    {
        BlockKind::Shared
    } else {
        out.truncate(payload_start);
        coder.encode(block, &recipe.settings, out);
        BlockKind::Modelled
    };
    if shrank(out) {
        let end = out.len();
        header(kind, end - payload_start).write(out);
        let (mut fields, len) = ([0; BlockHeader::MAX_BYTES], out.len() - end);
        fields[..len].copy_from_slice(&out[end..]);
        out.truncate(end);
        out.splice(start..payload_start, fields[..len].iter().copied());
    } else {
        out.truncate(start);
        header(BlockKind::Stored, content.len()).write(out);
        out.extend_from_slice(content);
    }
}

/// Fills `content`, which has the block's length, from `payload`, and verifies it.
/// After an error it holds zeros, so that no unverified byte gets out.
pub fn decode_block(
    coder: &mut model::Decoder,
    block: &Block,
    book: Option<&Codebook>,
    payload: &[u8],
    content: &mut [u8],
) -> Result<(), Error> {
    expand(coder, block.header.kind, book, payload, content)
        .map_err(|damage| Error::Damaged { part: Part::Block(block.number), damage })
        .and_then(|()| block.verify(content))
        .inspect_err(|_| content.fill(0))
}

fn expand(
    coder: &mut model::Decoder,
    kind: BlockKind,
    book: Option<&Codebook>,
    payload: &[u8],
    content: &mut [u8],
) -> Result<(), Damage> {
    match (kind, book) {
        (BlockKind::Stored, _) => content.copy_from_slice(payload),
        (BlockKind::Run, _) => content.fill(payload[0]),
        (BlockKind::Modelled, _) => coder.decode(payload, content, 0)?,
        (BlockKind::Shared, Some(book)) => book.decode_block(payload, content)?,
        (BlockKind::Shared, None) => {
            return Err(Damage::Misplaced { what: "a block that needs a shared codebook" });
        }
    }
    Ok(())
}

impl Block {
    /// Checks `content` against the block's checksum, if it has one.
    fn verify(&self, content: &[u8]) -> Result<(), Error> {
        let Some(stored) = self.header.checksum else { return Ok(()) };
        match BlockHeader::checksum_of(content, self.offset) {
            computed if computed == stored => Ok(()),
            computed => Err(Error::ChecksumMismatch { block: self.number, stored, computed }),
        }
    }
}
