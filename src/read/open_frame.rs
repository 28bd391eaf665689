//! Decodes any block of one frame, after those that it depends on.

use std::io::{self, Read, Seek};

use super::frames::{Input, ours};
use crate::engine::Buffer;
use crate::frame::{
    Block, BlockDecoder, Bookshelf, Entry, Index, MAX_GROUP_BYTES, Parser, Record, Source,
};
use crate::wire::check_range;
use crate::{Codebook, Error, Part};

/// A frame that is being read from. Offsets are those of its own content.
#[derive(Debug)]
pub struct OpenFrame {
    /// The blocks, bytes and content of the input that come before it.
    pub start: Entry,
    checked: bool,
    book: Option<Codebook>,
    index: Index,
    parser: Parser,
    /// The block after the one last found: reading on needs no search.
    next: Entry,
}

/// The blocks last decoded, which lie in a row within one group.
#[derive(Debug, Default)]
pub struct Window {
    coder: BlockDecoder,
    content: Buffer,
    offset: u64,
    /// The content before this offset may hold a block that failed.
    sound_from: u64,
    /// Whether it begins where its group does, and whether the group goes on after it.
    is_whole: bool,
    is_open: bool,
}

impl Window {
    /// The verified content from `offset` on; none if it has not been decoded.
    pub fn from(&self, offset: u64) -> &[u8] {
        match (self.sound_from..self.end()).contains(&offset) {
            true => &self.content.filled()[(offset - self.offset) as usize..],
            false => &[],
        }
    }

    fn end(&self) -> u64 {
        self.offset + self.content.len() as u64
    }

    pub fn restart(&mut self, offset: u64, is_whole: bool) {
        self.content.clear();
        (self.offset, self.sound_from, self.is_whole, self.is_open) =
            (offset, offset, is_whole, true);
    }

    /// Decodes the block that follows it. If that fails, zeros take the block's place.
    pub fn add(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        block: &Block,
        book: Option<&Codebook>,
    ) -> io::Result<()> {
        if !self.is_open {
            self.restart(block.offset, true);
        }
        let size = self.content.len() + block.header.content_len;
        check_range("group size", size as u64, 1..=MAX_GROUP_BYTES)
            .map_err(|damage| Error::Damaged { part: Part::Block(block.number), damage })?;
        let payload = input.read_at(block.position, block.header.payload_len)?;
        let room = self.content.extend(block.header.content_len);
        self.is_open = block.header.is_open;
        let result = self.coder.decode(block, book, payload, room);
        Ok(result.inspect_err(|_| self.sound_from = self.end())?)
    }
}

impl OpenFrame {
    pub fn new(
        input: &mut Input<impl Read + Seek>,
        shelf: &mut Bookshelf,
        start: Entry,
        index: Index,
    ) -> io::Result<Self> {
        let mut parser = Parser::new(u64::MAX);
        parser.restart(start.position);
        let Some(Record::Header(header)) = parser.pull(input)? else {
            return Err(Error::Truncated { part: Part::Header, offset: start.position }.into());
        };
        let (checked, book) = (header.checked, shelf.find(header.book)?);
        Ok(Self { start, checked, book, next: index.end(), index, parser })
    }

    /// Makes `window` hold the byte at `offset`.
    pub fn load(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        window: &mut Window,
        offset: u64,
    ) -> io::Result<()> {
        let listed = self.listed_before(offset)?;
        self.go_to(if (listed.offset..=offset).contains(&self.next.offset) {
            self.next
        } else {
            listed
        });
        let mut block = self.step(input)?;
        while self.here().offset <= offset {
            block = self.step(input)?;
        }
        self.next = self.here();

        let follows = window.end() == block.offset && (window.is_whole || !window.is_open);
        if !follows && block.header.is_linked {
            self.replay(input, window, block.offset)?;
        } else if !follows {
            window.restart(block.offset, false);
        }
        window.add(input, &block, self.book.as_ref())
    }

    /// Makes `window` hold all of a group up to the block at `offset`.
    fn replay(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        window: &mut Window,
        offset: u64,
    ) -> io::Result<()> {
        let first = self.group_start(input, offset)?;
        if !window.is_whole || window.offset != first.offset || window.end() > offset {
            window.restart(first.offset, true);
        }
        self.go_to(first);
        while self.here().offset < offset {
            let block = self.step(input)?;
            if block.offset == window.end() {
                // The block wanted may not need what is lost, and its checksum will tell.
                ours(window.add(input, &block, self.book.as_ref()))?
                    .or_else(|error| if self.checked { Ok(()) } else { Err(error) })?;
            }
        }
        if window.end() == offset { Ok(()) } else { Err(self.mismatch()) }
    }

    /// The first block of the group that has a block at `offset`. It goes back entry by entry.
    fn group_start(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        offset: u64,
    ) -> io::Result<Entry> {
        let mut searched = offset;
        loop {
            let listed = self.listed_before(searched.saturating_sub(1))?;
            // Past the limit on a group, decoding from here will report it.
            let is_final = listed.offset == 0 || offset - listed.offset > MAX_GROUP_BYTES as u64;
            let mut first = is_final.then_some(listed);
            self.go_to(listed);
            while self.here().offset < searched {
                if !self.step(input)?.header.is_open {
                    first = Some(self.here());
                }
            }
            match first {
                Some(first) => return Ok(first),
                None => searched = listed.offset,
            }
        }
    }

    fn listed_before(&self, offset: u64) -> io::Result<Entry> {
        self.index.entry_before(offset).ok_or_else(|| self.mismatch())
    }

    fn go_to(&mut self, at: Entry) {
        self.parser.resume(self.start, at, self.checked);
    }

    fn here(&self) -> Entry {
        self.parser.index().end()
    }

    /// Steps over the next block, which the index says is there.
    fn step(&mut self, input: &mut Input<impl Read + Seek>) -> io::Result<Block> {
        loop {
            let (record, here, end) = (self.parser.pull(input)?, self.here(), self.index.end());
            match record {
                _ if here.position > end.position || here.offset > end.offset => break,
                Some(Record::Block(block)) => return Ok(block),
                Some(Record::Flush) => {}
                _ => break,
            }
        }
        Err(self.mismatch())
    }

    fn mismatch(&self) -> io::Error {
        Error::IndexMismatch { offset: self.start.position + self.index.end().position }.into()
    }
}
