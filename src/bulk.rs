//! Whole buffers at a time: the one-shot functions, and the coders that keep their state between calls.

use std::cell::RefCell;
use std::convert::Infallible;
use std::mem;

use crate::engine::Workers;
use crate::frame::{
    Block, Bookshelf, Header, Index, MAX_BLOCK_BYTES, Parsed, Parser, Record, decode_block,
    encode_block,
};
use crate::model::{self, Hints};
use crate::{Codebook, Error, Options};

/// Compresses `content` to one frame, with the default [`Options`].
///
/// The frame is at most 0.01% and 32 bytes longer than the content.
///
/// ```
/// let frame = aifvz::compress(b"almost instantaneous");
/// assert_eq!(aifvz::decompress(&frame)?, b"almost instantaneous");
/// # Ok::<(), aifvz::Error>(())
/// ```
pub fn compress(content: &[u8]) -> Vec<u8> {
    Compressor::default().compress(content)
}

/// Decompresses one frame, or several in a row.
///
/// Memory is taken as blocks prove sound, never on the word of a declared total. A small frame can
/// truly hold a great deal, though: for untrusted input, use a [`Decompressor`] with
/// [`Options::max_output`].
pub fn decompress(frames: &[u8]) -> Result<Vec<u8>, Error> {
    Decompressor::default().decompress(frames)
}

/// Compresses one buffer after another, reusing its tables, buffers and threads.
#[derive(Debug)]
pub struct Compressor {
    options: Options,
    header: Vec<u8>,
    index: Index,
    workers: Workers<model::Encoder>,
    /// Where other threads put their blocks.
    spare: Vec<Vec<u8>>,
}

impl Default for Compressor {
    fn default() -> Self {
        Self::new(&Options::new())
    }
}

impl Compressor {
    /// A compressor with these options.
    pub fn new(options: &Options) -> Self {
        let mut header = Vec::new();
        Header::write_for(options, &mut header);
        let (index, workers) = (Index::default(), Workers::new(options.threads));
        Self { options: options.clone(), header, index, workers, spare: Vec::new() }
    }

    /// Compresses `content` to one frame.
    pub fn compress(&mut self, content: &[u8]) -> Vec<u8> {
        let mut frame = Vec::new();
        self.compress_to_vec(content, &mut frame);
        frame
    }

    /// Replaces what `frame` holds with the frame for `content`, reusing its memory.
    pub fn compress_to_vec(&mut self, content: &[u8], frame: &mut Vec<u8>) {
        let Self { options, header, index, workers, spare } = self;
        frame.clear();
        frame.extend_from_slice(header);
        index.restart(header.len());

        let size = options.block_bytes();
        let mut hints = Hints::default();
        hints.read(&content[..size.min(content.len())], 0);
        let blocks = content.chunks(size).zip((0..).step_by(size));
        let blocks = blocks.map(|(bytes, offset)| model::Block::new(bytes, 0, offset, &hints));
        if content.len() > size && workers.shares(size) {
            let spare = RefCell::new(spare);
            let jobs = blocks.map(|block| (block, spare.borrow_mut().pop().unwrap_or_default()));
            let encode = |coder: &mut _, (block, mut coded): (model::Block, Vec<u8>)| {
                coded.clear();
                encode_block(coder, block, options, &mut coded);
                (coded, block.bytes.len())
            };
            let Ok(()) = workers.map_in_order(true, jobs, encode, |(coded, content_len)| {
                frame.extend_from_slice(&coded);
                index.add_block(coded.len(), content_len);
                spare.borrow_mut().push(coded);
                Ok::<_, Infallible>(())
            });
        } else {
            for block in blocks {
                let start = frame.len();
                encode_block(&mut workers.local, block, options, frame);
                index.add_block(frame.len() - start, block.bytes.len());
            }
        }
        index.write_end_mark(frame);
    }
}

/// Decompresses one buffer after another, reusing its tables, buffers and threads.
#[derive(Debug)]
pub struct Decompressor {
    max_output: u64,
    shelf: Bookshelf,
    workers: Workers<model::Decoder>,
}

impl Default for Decompressor {
    fn default() -> Self {
        Self::new(&Options::new())
    }
}

impl Decompressor {
    /// A decompressor with these options.
    pub fn new(options: &Options) -> Self {
        Self {
            max_output: options.max_output,
            shelf: Bookshelf::new(options.codebook.clone()),
            workers: Workers::new(options.threads),
        }
    }

    /// Decompresses one frame, or several in a row.
    pub fn decompress(&mut self, frames: &[u8]) -> Result<Vec<u8>, Error> {
        let mut content = Vec::new();
        self.decompress_to_vec(frames, &mut content)?;
        Ok(content)
    }

    /// Replaces what `content` holds with the content of `frames`, reusing its memory.
    /// After an error it is empty.
    pub fn decompress_to_vec(&mut self, frames: &[u8], content: &mut Vec<u8>) -> Result<(), Error> {
        let result = self.decode(frames, self.max_output, content);
        content.truncate(*result.as_ref().unwrap_or(&0));
        result.map(drop)
    }

    /// Decompresses `frames` into the front of `content`, and returns the length.
    /// Content that does not fit is [`Error::OutputTooLarge`].
    pub fn decompress_to_slice(
        &mut self,
        frames: &[u8],
        content: &mut [u8],
    ) -> Result<usize, Error> {
        self.decode(frames, self.max_output.min(content.len() as u64), content)
    }

    fn decode(
        &mut self,
        frames: &[u8],
        limit: u64,
        destination: &mut (impl Destination + ?Sized),
    ) -> Result<usize, Error> {
        let mut batches = Batches { parser: Parser::new(limit), rest: frames, book: None };
        let (mut batch, mut done) = (Vec::new(), 0);
        loop {
            // What is set aside for blocks not yet verified stays in proportion to those that are.
            let more = batches.next(&mut self.shelf, done.max(MAX_BLOCK_BYTES), &mut batch);
            let len = batch.iter().map(|(block, _)| block.header.content_len).sum();
            let shared = batch.len() > 1 && self.workers.shares(len / batch.len());
            let mut room = destination.room(done, len)?;
            let jobs = batch.drain(..).map(|(block, payload)| {
                let (content, rest) = mem::take(&mut room).split_at_mut(block.header.content_len);
                room = rest;
                (block, payload, content)
            });
            let decode = |coder: &mut _, (block, payload, content)| {
                decode_block(coder, &block, batches.book.as_ref(), payload, content)
            };
            self.workers.map_in_order(shared, jobs, decode, |result| result)?;
            done += len;
            // Only now, so that the first fault in the input is the one reported.
            if !more? {
                return Ok(done);
            }
        }
    }
}

/// Deals out the blocks of a slice in batches, each from one frame.
struct Batches<'a> {
    parser: Parser,
    rest: &'a [u8],
    /// The codebook of the last batch.
    book: Option<Codebook>,
}

impl<'a> Batches<'a> {
    const MAX_BLOCKS: usize = 4096;

    /// Adds blocks to `batch` until they hold `goal` bytes. Returns whether any input is left.
    fn next(
        &mut self,
        shelf: &mut Bookshelf,
        goal: usize,
        batch: &mut Vec<(Block, &'a [u8])>,
    ) -> Result<bool, Error> {
        let mut content_len = 0;
        while content_len < goal && batch.len() < Self::MAX_BLOCKS {
            let Parsed::Done(record, len) = self.parser.next(self.rest)? else {
                return self.parser.finish(self.rest).map(|()| false);
            };
            self.rest = &self.rest[len..];
            match record {
                Record::Header(header) => self.book = shelf.find(&header)?,
                Record::Block(block) => {
                    let len = block.header.payload_len;
                    let Some(payload) = self.rest.split_off(..len) else {
                        return Err(self.parser.cut_payload(len - self.rest.len()));
                    };
                    batch.push((block, payload));
                    content_len += block.header.content_len;
                }
                Record::Flush => {}
                Record::End => return Ok(!self.rest.is_empty()),
            }
        }
        Ok(true)
    }
}

/// Where decoded content goes.
trait Destination {
    /// The `len` bytes from `start` on, to be overwritten.
    fn room(&mut self, start: usize, len: usize) -> Result<&mut [u8], Error>;
}

impl Destination for [u8] {
    fn room(&mut self, start: usize, len: usize) -> Result<&mut [u8], Error> {
        // The parser refuses blocks beyond the length of the slice.
        Ok(&mut self[start..][..len])
    }
}

impl Destination for Vec<u8> {
    fn room(&mut self, start: usize, len: usize) -> Result<&mut [u8], Error> {
        let end = start.saturating_add(len);
        if self.capacity() == 0 {
            // The first batch is bounded, and fresh pages come zeroed for nothing.
            *self = vec![0; end];
        } else if let Some(extra @ 1..) = end.checked_sub(self.len()) {
            self.try_reserve(extra)
                .or_else(|_| self.try_reserve_exact(extra))
                .map_err(|_| Error::OutOfMemory { bytes: end as u64 })?;
            self.resize(end, 0);
        }
        Ok(&mut self[start..end])
    }
}
