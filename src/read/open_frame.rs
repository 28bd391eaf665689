//! Decodes any block of one frame, after those that it depends on.

use std::io::{self, Read, Seek};

use super::frames::{Input, ours};
use super::window::Window;
use crate::frame::{Block, Entry, Index, MAX_GROUP_BYTES, Parser, Record, Rules};
use crate::{Codebook, Error, Part};

/// A frame that is being read from. Offsets are those of its own content.
#[derive(Debug)]
pub struct OpenFrame {
    /// The blocks, bytes and content of the input that come before it.
    pub start: Entry,
    rules: Rules,
    book: Option<Codebook>,
    index: Index,
    parser: Parser,
    /// The block after the one last found: reading on needs no search.
    next: Entry,
}

impl OpenFrame {
    pub fn new(
        input: &mut Input<impl Read + Seek>,
        window: &mut Window,
        mut parser: Parser,
        start: Entry,
        index: Index,
    ) -> io::Result<Self> {
        parser.restart(start.position);
        let Some(Record::Header(header)) = parser.pull(input)? else {
            return Err(Error::Truncated { part: Part::Header, offset: start.position }.into());
        };
        let (rules, book) = (header.rules(), window.shelf.find(header.book)?);
        window.restart(0, true);
        Ok(Self { start, rules, book, next: index.end(), index, parser })
    }

    /// Makes `window` hold the byte at `offset`.
    pub fn load(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        window: &mut Window,
        offset: u64,
    ) -> io::Result<()> {
        let (_, block) = self.find(input, offset)?;
        self.next = self.here();
        if !window.leads_to(block.offset) {
            let first = match block.behind {
                Some(behind) => Some(self.find(input, block.offset - behind as u64)?.0),
                None if block.header.is_linked => Some(self.group_start(input, block.offset)?),
                None => None,
            };
            match first {
                Some(first) => self.replay(input, window, first, block.offset)?,
                None => window.restart(block.offset, false),
            }
        }
        window.add(input, &block, self.book.as_ref())
    }

    /// The block that holds the byte at `offset`, and where it starts.
    fn find(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        offset: u64,
    ) -> io::Result<(Entry, Block)> {
        let listed = self.listed_before(offset)?;
        let is_next_nearer = (listed.offset..=offset).contains(&self.next.offset);
        self.go_to(if is_next_nearer { self.next } else { listed });
        loop {
            let (start, block) = (self.here(), self.step(input)?);
            if self.here().offset > offset {
                return Ok((start, block));
            }
        }
    }

    /// Makes `window` hold all from the block `first` up to the one at `offset`.
    fn replay(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        window: &mut Window,
        first: Entry,
        offset: u64,
    ) -> io::Result<()> {
        if !window.is_on_the_way(first.offset, offset) {
            window.restart(first.offset, true);
        }
        self.go_to(first);
        while self.here().offset < offset {
            let block = self.step(input)?;
            if block.offset == window.end {
                // The block wanted may not need what is lost, and its checksum will tell.
                ours(window.add(input, &block, self.book.as_ref()))?
                    .or_else(|error| if self.rules.checked { Ok(()) } else { Err(error) })?;
            }
        }
        if window.end == offset { Ok(()) } else { Err(self.mismatch()) }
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
        self.parser.resume(self.start, at, self.rules);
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
