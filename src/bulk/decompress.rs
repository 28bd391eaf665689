//! From frames to a buffer.

use crate::engine::Crew;
use crate::frame::{Block, BlockDecoder, Bookshelf, MAX_GROUP_BYTES, Parser, Record};
use crate::{Codebook, Error, Options};

/// The most blocks that are parsed before any of them is decoded.
const MAX_BATCH: usize = 4096;

/// Decompresses one frame, or several in a row.
///
/// Memory is taken as blocks prove sound, never on the word of a declared total. A small frame can
/// truly hold a great deal, though: for untrusted input, use a [`Decompressor`] with
/// [`Options::max_output`].
pub fn decompress(frames: &[u8]) -> Result<Vec<u8>, Error> {
    Decompressor::default().decompress(frames)
}

/// The length of the content of one frame, or of several in a row, without decoding it.
///
/// All that can be checked without decoding is checked, so the answer is what [`decompress`] gives
/// if it succeeds. It need not fit in memory.
pub fn content_size(mut frames: &[u8]) -> Result<u64, Error> {
    let mut parser = Parser::new(u64::MAX);
    while parser.pull(&mut frames)?.is_some() {}
    Ok(parser.output())
}

/// Decompresses one buffer after another, reusing its tables and buffers.
#[derive(Debug)]
pub struct Decompressor {
    max_output: u64,
    zero_padding: bool,
    shelf: Bookshelf,
    crew: Crew<BlockDecoder>,
    /// The blocks to decode next, and their codebook.
    batch: Vec<Block>,
    book: Option<Codebook>,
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
            zero_padding: options.zero_padding,
            shelf: options.shelf(),
            crew: Crew::new(options.threads),
            batch: Vec::new(),
            book: None,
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
        let (mut parser, mut done) = (Parser::new(limit).padded(self.zero_padding), 0);
        loop {
            // What is set aside for blocks not yet verified stays in proportion to those that are.
            let goal = done.max(MAX_GROUP_BYTES.saturating_mul(self.crew.threads()));
            let more = self.gather(
                &mut parser,
                frames,
                goal.max(destination.ready().saturating_sub(done)),
            );
            let len: usize = self.batch.iter().map(|block| block.header.content_len).sum();
            let history = self.batch.first().map_or(0, |block| block.history);
            self.decode_batch(frames, destination.room(done - history, history + len)?)?;
            done += len;
            // Only now, so that the first fault in the input is the one reported.
            if !more? {
                return Ok(done);
            }
        }
    }

    /// Makes a batch of whole groups of one frame, about `goal` bytes of them. Returns whether any input is left.
    fn gather(
        &mut self,
        parser: &mut Parser,
        mut frames: &[u8],
        goal: usize,
    ) -> Result<bool, Error> {
        let goal = parser.output().saturating_add(goal as u64);
        self.batch.clear();
        while (parser.output() < goal || parser.history() > 0) && self.batch.len() < MAX_BATCH {
            match parser.pull(&mut frames)? {
                Some(Record::Header(header)) => self.book = self.shelf.find(header.book)?,
                Some(Record::Block(block)) => self.batch.push(block),
                Some(Record::Flush | Record::Padding) => {}
                Some(Record::End) | None => return Ok(parser.position() < frames.len() as u64),
            }
        }
        Ok(true)
    }

    /// Decodes the batch into `room`, which begins with the group of its first block.
    fn decode_batch(&mut self, frames: &[u8], mut room: &mut [u8]) -> Result<(), Error> {
        let Self { crew, batch, book, .. } = self;
        let shared = batch.len() > 1 && crew.shares(room.len() / batch.len());
        let mut tasks = chains(batch).map(|(chain, len)| {
            let (window, book) = (room.split_off_mut(..len).unwrap_or_default(), book.as_ref());
            move |coder: &mut BlockDecoder| {
                let mut end =
                    len - chain.iter().map(|block| block.header.content_len).sum::<usize>();
                chain.iter().try_for_each(|block| {
                    let payload = &frames[block.position as usize..][..block.header.payload_len];
                    end += block.header.content_len;
                    coder.decode(block, book, payload, &mut window[..end])
                })
            }
        });
        match shared {
            true => crew.run_all(tasks, |result| result),
            false => tasks.try_for_each(|mut task| task(&mut crew.local)),
        }
    }
}

/// Cuts a batch into runs that need nothing of each other, each with the length of its window: the
/// start of each group up to its last linked block, and then the other blocks one by one.
fn chains(batch: &[Block]) -> impl Iterator<Item = (&[Block], usize)> {
    batch.chunk_by(|_, block| block.history > 0).flat_map(|group| {
        let last = group.iter().rposition(|block| block.header.is_linked).unwrap_or(0);
        let head = (&group[..=last], group[last].history + group[last].header.content_len);
        let rest = group[last + 1..].chunks(1).map(|lone| (lone, lone[0].header.content_len));
        std::iter::once(head).chain(rest)
    })
}

/// Where decoded content goes.
trait Destination {
    /// The bytes that it holds without growing.
    fn ready(&self) -> usize;

    /// The `len` bytes from `start` on, to be overwritten.
    fn room(&mut self, start: usize, len: usize) -> Result<&mut [u8], Error>;
}

impl Destination for [u8] {
    fn ready(&self) -> usize {
        self.len()
    }

    fn room(&mut self, start: usize, len: usize) -> Result<&mut [u8], Error> {
        // The parser refuses blocks beyond the length of the slice.
        Ok(&mut self[start..][..len])
    }
}

impl Destination for Vec<u8> {
    fn ready(&self) -> usize {
        self.capacity()
    }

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
