//! Decodes frames from input that arrives in pieces.

use std::mem;

use super::Buffer;
use super::pipeline::{Crew, Pipeline};
use super::splitter::Splitter;
use crate::frame::{Block, Bookshelf, Record, decode_block};
use crate::{Codebook, Error, Options, model};

/// No more blocks are started while those under way hold this much, however many threads idle.
/// A frame's author chooses its block size, and must not get to choose the decoder's memory.
const MAX_PIPELINE_BYTES: usize = 32 << 20;

#[derive(Debug)]
struct Job {
    block: Block,
    book: Option<Codebook>,
    payload: Buffer,
    content: Buffer,
    /// What it counts for against [`MAX_PIPELINE_BYTES`].
    memory: usize,
    /// None if it is left to the caller's thread.
    result: Option<Result<(), Error>>,
}

impl Job {
    fn decode(&self, coder: &mut model::Decoder, content: &mut [u8]) -> Result<(), Error> {
        decode_block(coder, &self.block, self.book.as_ref(), self.payload.filled(), content)
    }
}

/// Input may be added only while nothing [`is_due`](Self::is_due).
#[derive(Debug)]
pub struct Decoder {
    splitter: Splitter,
    shelf: Bookshelf,
    /// The codebook of the current frame.
    book: Option<Codebook>,
    crew: Crew<model::Decoder>,
    pipeline: Pipeline<'static, Job>,
    /// What the jobs under way hold.
    memory: usize,
    /// Whether the blocks under way are to come out before any more input goes in.
    draining: bool,
    /// What is wrong with the input, to be reported after the blocks that precede it.
    failure: Option<Error>,
    frames: u64,
    /// The buffers of finished jobs.
    spare_payload: Buffer,
    spare_content: Buffer,
    /// Verified content, of which `taken` bytes have been consumed.
    out: Buffer,
    taken: usize,
    /// The content before it, and the input so far.
    cleared: u64,
    total_in: u64,
}

impl Decoder {
    pub fn new(options: &Options) -> Self {
        let crew = Crew::new(options.threads);
        Self {
            splitter: Splitter::new(options.max_output),
            shelf: Bookshelf::new(options.recipe.codebook.clone()),
            book: None,
            pipeline: Pipeline::new(&crew),
            crew,
            memory: 0,
            draining: false,
            failure: None,
            frames: 0,
            spare_payload: Buffer::default(),
            spare_content: Buffer::default(),
            out: Buffer::default(),
            taken: 0,
            cleared: 0,
            total_in: 0,
        }
    }

    /// The bytes of input taken so far.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// The bytes of content consumed so far.
    pub fn total_out(&self) -> u64 {
        self.cleared + self.taken as u64
    }

    /// The frames whose end mark has been read.
    pub fn frames(&self) -> u64 {
        self.frames
    }

    /// The content that has been collected and not yet consumed.
    pub fn output(&self) -> &[u8] {
        &self.out.filled()[self.taken..]
    }

    pub fn consume(&mut self, len: usize) {
        self.taken = (self.taken + len).min(self.out.len());
    }

    /// Whether a block or an error is to be collected before more input goes in.
    pub fn is_due(&self) -> bool {
        let waiting = self.draining && !self.pipeline.is_empty();
        waiting
            || self.pipeline.is_full()
            || self.memory >= MAX_PIPELINE_BYTES
            || self.failure.is_some()
    }

    /// Makes all blocks under way due.
    pub fn drain(&mut self) {
        self.draining = true;
    }

    /// Finishes the oldest block, once the output is empty. If it can, it decodes the block into
    /// `direct` and returns its length; if not, the block becomes the output.
    pub fn collect(&mut self, direct: &mut [u8]) -> Result<usize, Error> {
        self.cleared += mem::take(&mut self.taken) as u64;
        self.out.clear();
        let Some(mut job) = self.pipeline.pop() else {
            return self.failure.clone().map_or(Ok(0), Err);
        };
        self.memory -= job.memory;
        let (len, mut written) = (job.block.header.content_len, 0);
        if let Some(result) = job.result {
            result?;
            mem::swap(&mut job.content, &mut self.out);
        } else if let Some(content) = direct.get_mut(..len) {
            job.decode(&mut self.crew.local, content)?;
            written = len;
        } else {
            job.decode(&mut self.crew.local, self.out.reset(len))
                .inspect_err(|_| self.out.clear())?;
        }
        self.cleared += written as u64;
        (self.spare_payload, self.spare_content) = (job.payload, job.content);
        Ok(written)
    }

    /// Where the next input goes; never empty.
    pub fn room(&mut self) -> &mut [u8] {
        self.splitter.room()
    }

    /// Takes the first `len` bytes of the room as input.
    pub fn advance(&mut self, len: usize) {
        self.draining = false;
        self.total_in += len as u64;
        match self.splitter.advance(len) {
            Ok(None) => {}
            Ok(Some(Record::Header(header))) => match self.shelf.find(header) {
                Ok(book) => self.book = book,
                Err(error) => self.failure = Some(error),
            },
            Ok(Some(Record::Block(block))) => self.submit(block),
            // The writer may be waiting for an answer to what it has sent.
            Ok(Some(Record::Flush)) => self.drain(),
            Ok(Some(Record::End)) => {
                self.frames += 1;
                self.drain();
            }
            Err(error) => self.failure = Some(error),
        }
    }

    /// Says that the input has ended.
    pub fn finish(&mut self) {
        self.failure = self.failure.take().or(self.splitter.finish().err());
        self.drain();
    }

    fn submit(&mut self, block: Block) {
        let payload = mem::replace(&mut self.splitter.payload, mem::take(&mut self.spare_payload));
        let content = mem::take(&mut self.spare_content);
        let memory = payload.capacity() + content.capacity().max(block.header.content_len);
        let mut job =
            Job { block, book: self.book.clone(), payload, content, memory, result: None };
        self.memory += memory;
        if !self.crew.shares(block.header.content_len) {
            return self.pipeline.push(job);
        }
        self.pipeline.start(&self.crew, move |coder| {
            let mut content = mem::take(&mut job.content);
            let result = job.decode(coder, content.reset(block.header.content_len));
            Job { content, result: Some(result), ..job }
        });
    }
}
