//! Decodes frames from input that arrives in pieces.

use std::mem;

use super::Buffer;
use super::pipeline::{Job, Pipeline};
use super::splitter::Splitter;
use crate::frame::{Block, BlockKind, Bookshelf, Record, decode_block};
use crate::{Codebook, Error, Options, model};

/// No more blocks are started while those under way hold this much, however many threads idle.
/// A frame's author chooses its block size, and must not get to choose the decoder's memory.
const MAX_PIPELINE_BYTES: usize = 32 << 20;

#[derive(Debug)]
struct DecodeJob {
    block: Block,
    book: Option<Codebook>,
    payload: Buffer,
    content: Buffer,
    result: Result<(), Error>,
}

impl DecodeJob {
    fn run_into(&mut self, coder: &mut model::Decoder, content: &mut [u8]) {
        let payload = self.payload.filled();
        self.result = decode_block(coder, &self.block, self.book.as_ref(), payload, content);
    }
}

impl Job for DecodeJob {
    type Coder = model::Decoder;

    fn run(&mut self, coder: &mut model::Decoder) {
        if self.block.header.kind == BlockKind::Stored {
            mem::swap(&mut self.payload, &mut self.content);
            self.result = self.block.verify(self.content.filled());
        } else {
            let mut content = mem::take(&mut self.content);
            self.run_into(coder, content.reset(self.block.header.content_len));
            self.content = content;
        }
    }
}

/// Input may be added only while nothing [`is_due`](Self::is_due).
#[derive(Debug)]
pub struct Decoder {
    splitter: Splitter,
    shelf: Bookshelf,
    /// The codebook of the current frame.
    book: Option<Codebook>,
    pipeline: Pipeline<DecodeJob>,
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
}

impl Decoder {
    pub fn new(options: &Options) -> Self {
        Self {
            splitter: Splitter::new(options.max_output),
            shelf: Bookshelf::new(options.codebook.clone()),
            book: None,
            pipeline: Pipeline::new(options.threads, MAX_PIPELINE_BYTES),
            draining: false,
            failure: None,
            frames: 0,
            spare_payload: Buffer::default(),
            spare_content: Buffer::default(),
            out: Buffer::default(),
            taken: 0,
        }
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
        waiting || self.pipeline.is_full() || self.failure.is_some()
    }

    /// Makes all blocks under way due.
    pub fn drain(&mut self) {
        self.draining = true;
    }

    /// Finishes the oldest block, once the output is empty. If it can, it decodes the block into
    /// `direct` and returns its length; if not, the block becomes the output.
    pub fn collect(&mut self, direct: &mut [u8]) -> Result<usize, Error> {
        let mut written = 0;
        self.taken = 0;
        self.out.clear();
        let job = self.pipeline.pop(|job, coder| {
            if let Some(content) = direct.get_mut(..job.block.header.content_len) {
                job.run_into(coder, content);
                written = content.len();
            } else {
                // The consumed output is the buffer most likely to be in the cache.
                mem::swap(&mut job.content, &mut self.out);
                job.run(coder);
            }
        });
        let Some(mut job) = job else { return self.failure.clone().map_or(Ok(0), Err) };
        job.result?;
        if written == 0 {
            mem::swap(&mut job.content, &mut self.out);
        }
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
        match self.splitter.advance(len) {
            Ok(None) => {}
            Ok(Some(Record::Header(header))) => match self.shelf.find(&header) {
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
        let shared = self.pipeline.workers.shares(block.header.content_len);
        let job = DecodeJob { block, book: self.book.clone(), payload, content, result: Ok(()) };
        self.pipeline.push(job, memory, shared);
    }
}
