//! From content to blocks.

use super::{BlockHeader, BlockKind, Book, Header, shared};
use crate::Codebook;
use crate::model::{self, Hints, Model};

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

    /// The content of a full group. A caller who sets the block size bounds memory and seeking by
    /// it, and codes for single bytes have no use for history.
    pub fn group_bytes(&self) -> usize {
        match self.block_size.is_some() || self.settings.model == Model::Bytes {
            true => self.block_bytes(),
            false => self.settings.level().group_bytes,
        }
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

/// The part of a group that is to be coded next.
#[derive(Clone, Copy, Debug)]
pub struct Group<'a> {
    /// The group's content so far. It is all coded up to `start`, and by the same coder.
    pub window: &'a [u8],
    pub start: usize,
    /// The bytes of the frame's content that come before the group.
    pub offset: u64,
    /// Whether the frame ends here.
    pub is_last: bool,
}

impl Group<'_> {
    /// Where its new blocks start and end: at the multiples of the block size, whatever was flushed.
    fn blocks(&self, recipe: &Recipe) -> impl Iterator<Item = (usize, usize)> {
        let (size, len) = (recipe.block_bytes(), self.window.len());
        let block = move |start| (start < len).then(|| (start, len.min((start / size + 1) * size)));
        std::iter::successors(block(self.start), move |&(_, end)| block(end))
    }

    /// Appends the new blocks to `out`, and tells `each` the bytes that they take and stand for.
    pub fn encode(
        &self,
        (coder, hints): (&mut BlockEncoder, &mut Hints),
        recipe: &Recipe,
        out: &mut Vec<u8>,
        mut each: impl FnMut(usize, usize),
    ) {
        if self.start == 0 {
            coder.model.forget();
        }
        for (start, end) in self.blocks(recipe) {
            let (offset, before) = (self.offset + start as u64, out.len());
            hints.read(&self.window[start..end], offset);
            // A stream sends a whole block before it knows whether any follows.
            let may_go_on = !self.is_last || end.is_multiple_of(recipe.block_bytes());
            let block = model::Block::new(&self.window[..end], start, offset, hints);
            coder.encode(block, may_go_on && end < recipe.group_bytes(), recipe, out);
            each(out.len() - before, end - start);
        }
    }

    /// Brings `hints` past the new blocks, when another thread is to code them.
    pub fn skim(&self, hints: &mut Hints, recipe: &Recipe) {
        for (start, end) in self.blocks(recipe) {
            hints.read(&self.window[start..end], self.offset + start as u64);
        }
    }
}

/// Encodes blocks, and keeps its tables and buffers from one to the next.
#[derive(Debug, Default)]
pub struct BlockEncoder {
    model: model::Encoder,
    shared: shared::Encoder,
}

impl BlockEncoder {
    /// Appends `block`, header and payload, to `out`. It is never longer than if it were stored.
    fn encode(&mut self, block: model::Block, is_open: bool, recipe: &Recipe, out: &mut Vec<u8>) {
        let content = block.bytes;
        let checksum = recipe.checksums.then(|| BlockHeader::checksum_of(content, block.offset));
        let header = |kind, payload_len| BlockHeader {
            kind,
            is_open,
            is_linked: false,
            content_len: content.len(),
            payload_len,
            checksum,
        };
        if content[1..] == content[..content.len() - 1] {
            header(BlockKind::Run, 1).write(out);
            return out.push(content[0]);
        }

        // The payload is coded in place, behind a header with a guess for its size. It has to move
        // only if the true size is spelled with another number of bytes.
        let start = out.len();
        header(BlockKind::Modelled, content.len() / 2).write(out);
        let payload_start = out.len();
        let (kind, is_linked) = self.payload(block, recipe, out);
        // Coding must at least pay for the payload size, a field that a stored block does without.
        let payload_len = out.len() - payload_start;
        if payload_len + (payload_len | 1).ilog2() as usize / 7 + 1 < content.len() {
            let end = out.len();
            BlockHeader { is_linked, ..header(kind, payload_len) }.write(out);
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

    /// Appends the model's payload or the book's. Returns its kind, and whether it is linked.
    fn payload(
        &mut self,
        block: model::Block,
        recipe: &Recipe,
        out: &mut Vec<u8>,
    ) -> (BlockKind, bool) {
        let (book, start) = (recipe.codebook.as_ref(), out.len());
        let mut by_book = |rival, out: &mut _| self.shared.encode(book?, block.bytes, rival, out);
        let is_book_alone = recipe.settings.model == Model::Bytes;
        if is_book_alone && let Some(kind) = by_book(block.bytes.len(), out) {
            return (kind, false);
        }
        let is_linked = self.model.encode(block, &recipe.settings, out);
        let end = out.len();
        if !is_book_alone && let Some(kind) = by_book(end - start, out) {
            out.drain(start..end);
            return (kind, false);
        }
        (BlockKind::Modelled, is_linked)
    }
}
