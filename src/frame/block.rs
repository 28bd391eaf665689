//! The fields in front of a block's payload.

use byteorder::{ByteOrder, LittleEndian};

use super::MAX_BLOCK_BYTES;
use crate::wire::{Damage, Reader, put_varint};

/// Follows a block when the writer was flushed, so that a decoder that reads ahead knows to hand
/// over what it has before it waits for more.
pub const FLUSH_MARK: u8 = 0xff;

/// How a payload stands for its content.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    /// The content itself.
    Stored = 1,
    /// One byte, to be repeated.
    Run = 2,
    /// The work of the model layer.
    Modelled = 3,
    /// Coded with the frame's shared codebook.
    Shared = 4,
}

/// What precedes a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockHeader {
    /// How to read the payload.
    pub kind: BlockKind,
    /// The bytes of content.
    pub content_len: usize,
    /// The bytes of payload.
    pub payload_len: usize,
    /// The checksum, in a checked frame.
    pub checksum: Option<u32>,
}

/// A block's header, and where the block stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// The header.
    pub header: BlockHeader,
    /// The bytes of its frame's content that come before it.
    pub offset: u64,
    /// The blocks of the input that come before it, for errors.
    pub number: u64,
    /// Where its payload starts in the input.
    pub position: u64,
}

impl BlockHeader {
    /// The longest header: a kind, two sizes and a checksum.
    pub const MAX_BYTES: usize = 1 + 4 + 4 + 4;

    /// The checksum of `content` when it stands `offset` bytes into its frame's content.
    /// Covering the offset is what exposes dropped, repeated and reordered blocks.
    pub fn checksum_of(content: &[u8], offset: u64) -> u32 {
        let mut position = [0; 8];
        LittleEndian::write_u64(&mut position, offset);
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(&position);
        hasher.update(content);
        hasher.finalize()
    }

    /// Appends the header to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.kind as u8);
        put_varint(out, self.content_len as u64);
        if matches!(self.kind, BlockKind::Modelled | BlockKind::Shared) {
            put_varint(out, self.payload_len as u64);
        }
        if let Some(checksum) = self.checksum {
            put_checksum(out, checksum);
        }
    }

    /// Takes a header off the front of `input`.
    pub fn read(input: &mut Reader, checked: bool) -> Result<Self, Damage> {
        let kind = match input.byte("block kind")? {
            1 => BlockKind::Stored,
            2 => BlockKind::Run,
            3 => BlockKind::Modelled,
            4 => BlockKind::Shared,
            FLUSH_MARK => return Err(Damage::Misplaced { what: "a flush mark" }),
            tag => return Err(Damage::UnknownTag { field: "block kind", tag }),
        };
        let content_len = input.varint_in("content size", 1..=MAX_BLOCK_BYTES)?;
        let payload_len = match kind {
            BlockKind::Stored => content_len,
            BlockKind::Run => 1,
            _ => input.varint_in("payload size", 0..=MAX_BLOCK_BYTES)?,
        };
        let checksum = checked.then(|| take_checksum(input)).transpose()?;
        Ok(Self { kind, content_len, payload_len, checksum })
    }
}

pub(super) fn put_checksum(out: &mut Vec<u8>, checksum: u32) {
    let mut field = [0; 4];
    LittleEndian::write_u32(&mut field, checksum);
    out.extend(field);
}

fn take_checksum(input: &mut Reader) -> Result<u32, Damage> {
    input.bytes("checksum", 4).map(LittleEndian::read_u32)
}
