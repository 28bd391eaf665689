//! Writes one frame from content that arrives in pieces.

use std::mem;

use super::Buffer;
use super::pipeline::{Crew, Pipeline};
use crate::Options;
use crate::frame::{FLUSH_MARK, Index, Recipe, encode_block};
use crate::model::{self, Hints};

/// The buffers of one block.
#[derive(Debug, Default)]
struct Job {
    content: Buffer,
    coded: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Open,
    /// The blocks under way are to come out, and then a flush mark.
    Flushing,
    /// The blocks under way are to come out, and then the end mark.
    Finishing,
    Finished,
}

/// Content may be added only while [`output`](Self::output) is empty.
#[derive(Debug)]
pub struct Encoder {
    recipe: Recipe,
    hints: Hints,
    state: State,
    /// The block being filled, and the content before it.
    job: Job,
    offset: u64,
    /// The content that the last flush covered.
    flushed: u64,
    crew: Crew<model::Encoder>,
    pipeline: Pipeline<'static, Job>,
    spare: Vec<Job>,
    index: Index,
    /// Part of the frame, of which `taken` bytes have been consumed.
    out: Vec<u8>,
    taken: usize,
    /// The bytes of the frame before them.
    cleared: u64,
}

impl Encoder {
    pub fn new(options: &Options) -> Self {
        let (out, mut index) = (options.recipe.header(), Index::default());
        index.restart(out.len());
        let crew = Crew::new(options.threads);
        Self {
            recipe: options.recipe.clone(),
            hints: Hints::default(),
            state: State::Open,
            job: Job::default(),
            offset: 0,
            flushed: 0,
            pipeline: Pipeline::new(&crew),
            crew,
            spare: Vec::new(),
            index,
            out,
            taken: 0,
            cleared: 0,
        }
    }

    /// The bytes of content taken so far.
    pub fn total_in(&self) -> u64 {
        self.offset + self.job.content.len() as u64
    }

    /// The bytes of the frame consumed so far.
    pub fn total_out(&self) -> u64 {
        self.cleared + self.taken as u64
    }

    /// Whether [`finish`](Self::finish) has been called.
    pub fn is_closed(&self) -> bool {
        matches!(self.state, State::Finishing | State::Finished)
    }

    /// The next bytes of the frame. None, if more content is needed or the frame is complete.
    pub fn output(&mut self) -> &[u8] {
        if self.taken == self.out.len() {
            self.out.clear();
            self.cleared += mem::take(&mut self.taken) as u64;
            if self.state != State::Open || self.pipeline.is_full() {
                self.produce();
            }
        }
        &self.out[self.taken..]
    }

    pub fn consume(&mut self, len: usize) {
        self.taken = (self.taken + len).min(self.out.len());
    }

    /// Where the next content goes; never empty.
    pub fn room(&mut self) -> &mut [u8] {
        if self.job.content.capacity() == 0 {
            self.job = self.spare.pop().unwrap_or_default();
        }
        self.job.content.room(self.recipe.block_bytes())
    }

    /// Takes the first `len` bytes of the room as content.
    pub fn advance(&mut self, len: usize) {
        self.job.content.advance(len);
        if self.job.content.len() == self.recipe.block_bytes() {
            self.submit(true);
        }
    }

    /// Takes some of `content`, and returns how much. It stops at the end of a block.
    pub fn write(&mut self, content: &[u8]) -> usize {
        let block_bytes = self.recipe.block_bytes();
        let in_turn = self.job.content.len() == 0 && self.pipeline.is_empty();
        if content.len() >= block_bytes && in_turn && !self.crew.shares(block_bytes) {
            // A whole block that no other thread will touch needs no copy.
            let bytes = &content[..block_bytes];
            self.hints.read(bytes, self.offset);
            let block = model::Block::new(bytes, 0, self.offset, &self.hints);
            encode_block(&mut self.crew.local, block, &self.recipe, &mut self.out);
            self.index.add_block(self.out.len(), block_bytes);
            self.offset += block_bytes as u64;
            return block_bytes;
        }
        let room = self.room();
        let len = room.len().min(content.len());
        room[..len].copy_from_slice(&content[..len]);
        self.advance(len);
        len
    }

    /// Ends the block here, so that the output will hold all the content so far.
    pub fn flush(&mut self) {
        if self.state == State::Open && self.total_in() > self.flushed {
            self.submit(false);
            self.flushed = self.offset;
            self.state = State::Flushing;
        }
    }

    /// Ends the frame here.
    pub fn finish(&mut self) {
        if !self.is_closed() {
            self.submit(false);
            self.state = State::Finishing;
        }
    }

    /// Sends the block on its way. Unless `more` may follow, a lone block starts no threads.
    fn submit(&mut self, more: bool) {
        let (len, offset) = (self.job.content.len(), self.offset);
        if len == 0 {
            return;
        }
        self.hints.read(self.job.content.filled(), offset);
        self.offset += len as u64;
        let (mut job, recipe, hints) =
            (mem::take(&mut self.job), self.recipe.clone(), self.hints.clone());
        let task = move |coder: &mut model::Encoder| {
            let block = model::Block::new(job.content.filled(), 0, offset, &hints);
            encode_block(coder, block, &recipe, &mut job.coded);
            job
        };
        if self.crew.shares(len) && (more || !self.pipeline.is_empty()) {
            self.pipeline.start(&self.crew, task);
        } else {
            self.pipeline.push(task(&mut self.crew.local));
        }
    }

    /// Puts the oldest block, or else the mark that is due, in the empty output.
    fn produce(&mut self) {
        if let Some(mut job) = self.pipeline.pop() {
            self.index.add_block(job.coded.len(), job.content.len());
            mem::swap(&mut self.out, &mut job.coded);
            job.content.clear();
            self.spare.push(job);
        } else if self.state == State::Flushing {
            self.out.push(FLUSH_MARK);
            self.index.add_flush_mark();
            self.state = State::Open;
        } else if self.state == State::Finishing {
            self.index.write_end_mark(&mut self.out);
            self.state = State::Finished;
        }
    }
}
