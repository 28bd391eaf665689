//! The reader that decompresses any part of its input.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use super::copy_some;
use super::frames::{Frame, Input};
use crate::engine::Buffer;
use crate::frame::{Block, Bookshelf, Entry, Index, Parser, Record, Source, decode_block};
use crate::{Codebook, Error, Options, model};

/// Reads and seeks in the content of frames, decoding only the blocks that are read.
///
/// The frames run from where `R` stands to its end. Blocks are decoded on the caller's thread.
/// A damaged block fails each time it is read, and leaves the others readable.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let frame = aifvz::compress(b"almost instantaneous");
/// let mut decoder = aifvz::read::SeekDecoder::new(Cursor::new(frame))?;
/// decoder.seek(SeekFrom::Start(7))?;
/// let mut word = [0; 7];
/// decoder.read_exact(&mut word)?;
/// assert_eq!(&word, b"instant");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct SeekDecoder<R> {
    input: Input<R>,
    frames: Vec<Frame>,
    content_len: u64,
    shelf: Bookshelf,
    coder: model::Decoder,
    open: Option<OpenFrame>,
    /// The block last decoded, and where it starts in the content.
    block: Buffer,
    block_offset: u64,
    /// Where the caller stands in the content.
    offset: u64,
}

/// The frame last read from.
#[derive(Debug)]
struct OpenFrame {
    number: usize,
    checked: bool,
    book: Option<Codebook>,
    index: Index,
    parser: Parser,
    /// The block after the one last found: reading on needs no search.
    next: Entry,
}

impl<R: Read + Seek> SeekDecoder<R> {
    /// Reads the end marks of `source`, with the default options.
    pub fn new(source: R) -> io::Result<Self> {
        Self::with_options(source, &Options::new())
    }

    /// Reads the end marks of `source`, with these options.
    pub fn with_options(source: R, options: &Options) -> io::Result<Self> {
        let mut input = Input::new(source)?;
        let (frames, content_len) = input.frames(options.max_output)?;
        Ok(Self {
            input,
            frames,
            content_len,
            shelf: Bookshelf::new(options.recipe.codebook.clone()),
            coder: model::Decoder::default(),
            open: None,
            block: Buffer::default(),
            block_offset: 0,
            offset: 0,
        })
    }

    /// The length of the content, as the end marks declare it.
    pub fn content_len(&self) -> u64 {
        self.content_len
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.input.source
    }

    /// Gives the inner reader back, at no particular position.
    pub fn into_inner(self) -> R {
        self.input.source
    }

    /// Decodes the block that holds the caller's offset.
    fn load(&mut self) -> io::Result<()> {
        self.block.clear();
        let number = self.frames.partition_point(|frame| frame.start.offset <= self.offset) - 1;
        let Frame { start, end } = self.frames[number];
        let frame = match &mut self.open {
            Some(open) if open.number == number => open,
            slot => {
                let (_, index) = self.input.frame_before(end)?;
                let mut parser = Parser::new(u64::MAX);
                parser.restart(start.position);
                let Some(Record::Header(header)) = parser.pull(&mut self.input)? else {
                    return Err(Error::MissingEndMark { offset: end }.into());
                };
                let (checked, book) = (header.checked, self.shelf.find(header)?);
                slot.insert(OpenFrame { number, checked, book, next: index.end(), index, parser })
            }
        };
        let block = frame.find(&mut self.input, start, self.offset - start.offset)?;
        let payload = self.input.read_at(block.position, block.header.payload_len)?;
        let content = self.block.reset(block.header.content_len);
        decode_block(&mut self.coder, &block, frame.book.as_ref(), payload, content)
            .inspect_err(|_| self.block.clear())?;
        self.block_offset = start.offset + block.offset;
        Ok(())
    }
}

impl OpenFrame {
    /// Steps from header to header, from the nearest known block to the one that holds `offset`.
    /// The frame begins at `start`.
    fn find(
        &mut self,
        input: &mut Input<impl Read + Seek>,
        start: Entry,
        offset: u64,
    ) -> io::Result<Block> {
        let end = self.index.end();
        let mismatch = || Error::IndexMismatch { offset: start.position + end.position };
        let listed = self.index.entry_before(offset).ok_or_else(mismatch)?;
        let is_nearer = (listed.offset..=offset).contains(&self.next.offset);
        self.parser.resume(start, if is_nearer { self.next } else { listed }, self.checked);
        loop {
            let (record, next) = (self.parser.pull(input)?, self.parser.index().end());
            match record {
                _ if next.position > end.position || next.offset > end.offset => break,
                Some(Record::Block(block)) if offset < next.offset => {
                    self.next = next;
                    return Ok(block);
                }
                Some(Record::Block(_) | Record::Flush) => {}
                _ => break,
            }
        }
        Err(mismatch().into())
    }
}

impl<R: Read + Seek> BufRead for SeekDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.offset >= self.content_len {
            return Ok(&[]);
        }
        let loaded = self.block_offset..self.block_offset + self.block.len() as u64;
        if !loaded.contains(&self.offset) {
            self.load()?;
        }
        Ok(&self.block.filled()[(self.offset - self.block_offset) as usize..])
    }

    fn consume(&mut self, len: usize) {
        self.offset = self.offset.saturating_add(len as u64);
    }
}

impl<R: Read + Seek> Read for SeekDecoder<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        let len = copy_some(self.fill_buf()?, buf);
        self.consume(len);
        Ok(len)
    }
}

impl<R: Read + Seek> Seek for SeekDecoder<R> {
    /// Costs nothing until the next read. As in a file, reading beyond the end yields no bytes.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
            SeekFrom::End(step) => self.content_len.checked_add_signed(step),
        };
        self.offset = offset.ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, "seek to a negative or overflowing offset")
        })?;
        Ok(self.offset)
    }
}
