//! The fields in front of a block's payload.

use byteorder::{ByteOrder, LittleEndian};
use crc32fast::Hasher;

use super::{MAX_BLOCK_BYTES, MAX_GROUP_BYTES};
use crate::error::{Error, Part};
use crate::wire::{Damage, Reader, check_range, put_varint};

/// Follows a block when the writer was flushed, so that a decoder that reads ahead knows to hand
/// over what it has before it waits for more.
pub const FLUSH_MARK: u8 = 0xff;

/// Set beside a block's kind if the next block belongs to the same group.
const OPEN: u8 = 0x10;
/// Set beside the modelled kind if the payload may refer to the group's earlier blocks.
const LINKED: u8 = 0x20;
/// Set beside any kind if a list of copies gives part of the content.
const HAS_COPIES: u8 = 0x40;

/// How a payload stands for the bytes that a block keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    /// Those bytes themselves.
    Stored = 1,
    /// One byte, to be repeated.
    Run = 2,
    /// The work of the model layer.
    Modelled = 3,
    /// Coded with the frame's shared codebook.
    Shared = 4,
    /// A symbol stream whose lanes are coded with that codebook.
    SharedLanes = 6,
}

/// What precedes a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockHeader {
    /// How to read the payload.
    pub kind: BlockKind,
    /// Whether the group goes on after this block.
    pub is_open: bool,
    /// Whether the payload needs the content of the group's earlier blocks.
    pub is_linked: bool,
    /// The bytes of content.
    pub content_len: usize,
    /// The part of them that copies give.
    pub copied_len: usize,
    /// The bytes of the list of those copies.
    pub list_len: usize,
    /// The bytes that follow the header: that list, and then the payload proper.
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
    /// The kept bytes of its group that come before it.
    pub history: usize,
    /// The bytes of its span that come before it, in a frame with a reach.
    pub behind: Option<usize>,
    /// Where its payload starts in the input.
    pub position: u64,
}

impl Block {
    /// Checks the content at the end of `window`, and zeroes it if it fails, so that none gets out.
    pub fn verify(&self, window: &mut [u8]) -> Result<(), Error> {
        let Some(stored) = self.header.checksum else { return Ok(()) };
        let start = window.len() - self.header.content_len;
        let computed = BlockHeader::checksum_of(&window[start..], self.offset);
        if computed == stored {
            return Ok(());
        }
        window[start..].fill(0);
        Err(Error::ChecksumMismatch { block: self.number, stored, computed })
    }

    /// The error for `damage` in it.
    pub fn damaged(&self, damage: Damage) -> Error {
        Error::Damaged { part: Part::Block(self.number), damage }
    }
}

impl BlockHeader {
    /// The longest header: a kind, four sizes and a checksum.
    pub const MAX_BYTES: usize = 1 + 4 * 4 + 4;

    /// The bytes of content that the payload proper stands for.
    pub fn kept_len(&self) -> usize {
        self.content_len - self.copied_len
    }

    /// Whether it decodes without the blocks before it.
    pub fn stands_alone(&self) -> bool {
        !self.is_linked && self.copied_len == 0
    }

    /// Checks that it fits in a group that has `history` kept bytes so far.
    pub fn check_group(&self, history: usize) -> Result<(), Damage> {
        match history + self.kept_len() {
            0 => Ok(()),
            size => check_range("group size", size as u64, 1..=MAX_GROUP_BYTES).map(drop),
        }
    }

    /// The checksum of `content` when it stands `offset` bytes into its frame's content.
    /// Covering the offset is what exposes dropped, repeated and reordered blocks.
    pub fn checksum_of(content: &[u8], offset: u64) -> u32 {
        let mut position = [0; 8];
        LittleEndian::write_u64(&mut position, offset);
        let mut hasher = Hasher::new();
        hasher.update(&position);
        hasher.update(content);
        hasher.finalize()
    }

    /// The first offset from `least` on, and within 4 GiB of it, at which `content` has `checksum`.
    ///
    /// A CRC is affine in its input, so this solves 32 equations for the low bits of the offset.
    /// Nearly any content has such an offset: it takes a second witness to believe one.
    pub fn offset_for(content: &[u8], checksum: u32, least: u64) -> Option<u64> {
        let rest = Hasher::new_with_initial_len(crc32fast::hash(content), content.len() as u64);
        let at = |offset: u64| {
            let mut hasher = Hasher::new();
            hasher.update(&offset.to_le_bytes());
            hasher.combine(&rest);
            hasher.finalize()
        };
        // Each row is a change of the checksum (high half), and the bits that cause it (low half).
        let reduce =
            |rows: &[u64], row: u64| rows.iter().fold(row, |row, other| row.min(row ^ other));
        let (mut rows, zero) = (Vec::new(), at(0));
        for bit in 0..32 {
            rows.push(reduce(&rows, u64::from(at(1 << bit) ^ zero) << 32 | 1 << bit));
        }
        let solve =
            |high: u64| high << 32 | reduce(&rows, u64::from(at(high << 32) ^ checksum) << 32);
        [least >> 32, (least >> 32) + 1]
            .map(solve)
            .into_iter()
            .find(|&offset| offset.checked_sub(least).is_some_and(|step| step >> 32 == 0))
    }

    /// Appends the header to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        let flag = |bit: u8, is_set: bool| bit * u8::from(is_set);
        let flags = flag(OPEN, self.is_open) | flag(LINKED, self.is_linked);
        out.push(self.kind as u8 | flags | flag(HAS_COPIES, self.copied_len > 0));
        put_varint(out, self.content_len as u64);
        if self.copied_len > 0 {
            put_varint(out, self.copied_len as u64);
            put_varint(out, self.list_len as u64);
        }
        if !matches!(self.kind, BlockKind::Stored | BlockKind::Run) {
            put_varint(out, (self.payload_len - self.list_len) as u64);
        }
        if let Some(checksum) = self.checksum {
            put_checksum(out, checksum);
        }
    }

    /// Takes a header off the front of `input`.
    pub fn read(input: &mut Reader, checked: bool) -> Result<Self, Damage> {
        let tag = input.byte("block kind")?;
        let (is_open, is_linked) = (tag & OPEN != 0, tag & LINKED != 0);
        let kind = match (tag & !(OPEN | LINKED | HAS_COPIES), is_linked) {
            (1, false) => BlockKind::Stored,
            (2, false) => BlockKind::Run,
            (3, _) => BlockKind::Modelled,
            (4, false) => BlockKind::Shared,
            (6, false) => BlockKind::SharedLanes,
            _ if tag == FLUSH_MARK => return Err(Damage::Misplaced { what: "a flush mark" }),
            _ => return Err(Damage::UnknownTag { field: "block kind", tag }),
        };
        let content_len = input.varint_in("content size", 1..=MAX_BLOCK_BYTES)?;
        let (mut copied_len, mut list_len) = (0, 0);
        if tag & HAS_COPIES != 0 {
            let least_kept = usize::from(kind != BlockKind::Stored);
            copied_len = input.varint_in("copied size", 1..=content_len - least_kept)?;
            list_len = input.varint_in("list size", 1..=copied_len)?;
        }
        let proper_len = match kind {
            BlockKind::Stored => content_len - copied_len,
            BlockKind::Run => 1,
            _ => input.varint_in("payload size", 0..=MAX_BLOCK_BYTES - list_len)?,
        };
        let payload_len = list_len + proper_len;
        let checksum = checked.then(|| take_checksum(input)).transpose()?;
        Ok(Self {
            kind,
            is_open,
            is_linked,
            content_len,
            copied_len,
            list_len,
            payload_len,
            checksum,
        })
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
