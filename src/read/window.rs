//! The blocks that were last decoded, for the readers that can jump.

use std::io::{self, Read, Seek};

use super::frames::Input;
use crate::engine::{Buffer, Span};
use crate::frame::{Block, BlockDecoder, Bookshelf, Source};
use crate::{Codebook, Options};

/// Blocks in a row, within one group or, in a frame with a reach, one span.
#[derive(Debug)]
pub struct Window {
    pub shelf: Bookshelf,
    coder: BlockDecoder,
    /// The kept bytes of the group, and whether the content is in the span instead.
    history: Buffer,
    span: Span,
    is_in_span: bool,
    /// The offsets where it starts and ends.
    start: u64,
    pub end: u64,
    /// The content before this offset may hold a block that failed.
    sound_from: u64,
    /// Whether it begins where its group does, and whether the group goes on after it.
    is_whole: bool,
    is_open: bool,
}

impl Window {
    pub fn new(options: &Options) -> Self {
        Self {
            shelf: options.shelf(),
            coder: BlockDecoder::default(),
            history: Buffer::default(),
            span: Span::default(),
            is_in_span: false,
            start: 0,
            end: 0,
            sound_from: 0,
            is_whole: true,
            is_open: true,
        }
    }

    /// The verified content from `offset` on; none if it has not been decoded.
    pub fn from(&self, offset: u64) -> &[u8] {
        let content = if self.is_in_span { self.span.filled() } else { self.history.filled() };
        match (self.sound_from..self.end).contains(&offset) {
            true => &content[content.len() - (self.end - offset) as usize..],
            false => &[],
        }
    }

    /// Whether it holds all that the block at `offset` may refer to.
    pub fn leads_to(&self, offset: u64) -> bool {
        self.end == offset && (self.is_whole || !self.is_open)
    }

    /// Whether it holds all from `start` to some point no later than `offset`.
    pub fn is_on_the_way(&self, start: u64, offset: u64) -> bool {
        self.is_whole && self.start == start && self.end <= offset
    }

    pub fn restart(&mut self, offset: u64, is_whole: bool) {
        self.history.clear();
        (self.start, self.end, self.sound_from) = (offset, offset, offset);
        (self.is_whole, self.is_open) = (is_whole, true);
    }

    /// Decodes the block that follows it. If that fails, zeros take the block's place.
    pub fn add(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        block: &Block,
        book: Option<&Codebook>,
    ) -> io::Result<()> {
        match block.behind {
            _ if self.is_open => {}
            Some(1..) => self.history.clear(),
            _ => self.restart(block.offset, true),
        }
        let (header, history) = (&block.header, self.history.len());
        header.check_group(history).map_err(|damage| block.damaged(damage))?;
        let payload = input.read_at(block.position, header.payload_len)?;
        self.shelf.account_for(header);
        (self.is_open, self.is_in_span) = (header.is_open, block.behind.is_some());
        self.end = block.offset + header.content_len as u64;

        let window = self.history.extend_at(history, header.kept_len());
        let expanded = self.coder.expand(block, book, payload, window);
        let verified = match block.behind {
            Some(behind) => self.span.add(block, behind, payload, &window[history..]),
            None => block.verify(window),
        };
        Ok(expanded.and(verified).inspect_err(|_| self.sound_from = self.end)?)
    }
}
