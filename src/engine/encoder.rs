//! Writes one frame from content that arrives in pieces.

use std::mem;
use std::sync::Arc;

use super::Buffer;
use super::pipeline::{Job, Pipeline};
use crate::Options;
use crate::frame::{FLUSH_MARK, Header, Index, encode_block};
use crate::model::{self, Hints};

/// What all blocks of a frame are coded with.
#[derive(Debug)]
struct Plan {
    options: Options,
    hints: Hints,
}

impl Plan {
    fn encode(&self, coder: &mut model::Encoder, bytes: &[u8], offset: u64, out: &mut Vec<u8>) {
        encode_block(coder, model::Block::new(bytes, 0, offset, &self.hints), &self.options, out);
    }
}

#[derive(Debug)]
struct EncodeJob {
    plan: Arc<Plan>,
    offset: u64,
    content: Buffer,
    coded: Vec<u8>,
}

impl Job for EncodeJob {
    type Coder = model::Encoder;

    fn run(&mut self, coder: &mut model::Encoder) {
        self.coded.clear();
        self.plan.encode(coder, self.content.filled(), self.offset, &mut self.coded);
    }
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
    options: Options,
    /// Made when the first block is complete.
    plan: Option<Arc<Plan>>,
    state: State,
    /// The block being filled, and the content before it.
    block: Buffer,
    offset: u64,
    /// The content that the last flush covered.
    flushed: u64,
    pipeline: Pipeline<EncodeJob>,
    /// The buffers of finished jobs.
    spare_content: Vec<Buffer>,
    spare_coded: Vec<Vec<u8>>,
    index: Index,
    /// Part of the frame, of which `taken` bytes have been consumed.
    out: Vec<u8>,
    taken: usize,
}

impl Encoder {
    pub fn new(options: &Options) -> Self {
        let (mut out, mut index) = (Vec::new(), Index::default());
        Header::write_for(options, &mut out);
        index.restart(out.len());
        Self {
            options: options.clone(),
            plan: None,
            state: State::Open,
            block: Buffer::default(),
            offset: 0,
            flushed: 0,
            pipeline: Pipeline::new(options.threads, usize::MAX),
            spare_content: Vec::new(),
            spare_coded: Vec::new(),
            index,
            out,
            taken: 0,
        }
    }

    /// The bytes of content taken so far.
    pub fn total_in(&self) -> u64 {
        self.offset + self.block.len() as u64
    }

    /// Whether [`finish`](Self::finish) has been called.
    pub fn is_closed(&self) -> bool {
        matches!(self.state, State::Finishing | State::Finished)
    }

    /// The next bytes of the frame. None, if more content is needed or the frame is complete.
    pub fn output(&mut self) -> &[u8] {
        if self.taken == self.out.len() {
            self.out.clear();
            self.taken = 0;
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
        if self.block.capacity() == 0 {
            self.block = self.spare_content.pop().unwrap_or_default();
        }
        self.block.room(self.options.block_bytes())
    }

    /// Takes the first `len` bytes of the room as content.
    pub fn advance(&mut self, len: usize) {
        self.block.advance(len);
        if self.block.len() == self.options.block_bytes() {
            self.submit(true);
        }
    }

    /// Takes some of `content`, and returns how much. It stops at the end of a block.
    pub fn write(&mut self, content: &[u8]) -> usize {
        let block_bytes = self.options.block_bytes();
        let in_turn = self.block.len() == 0 && self.pipeline.is_empty();
        if content.len() >= block_bytes && in_turn && !self.pipeline.workers.shares(block_bytes) {
            // A whole block that no other thread will touch needs no copy.
            let bytes = &content[..block_bytes];
            let plan = plan(&mut self.plan, &self.options, bytes);
            plan.encode(&mut self.pipeline.workers.local, bytes, self.offset, &mut self.out);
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
        let len = self.block.len();
        if len == 0 {
            return;
        }
        let plan = Arc::clone(plan(&mut self.plan, &self.options, self.block.filled()));
        let content = mem::take(&mut self.block);
        let coded = self.spare_coded.pop().unwrap_or_default();
        let shared = self.pipeline.workers.shares(len) && (more || !self.pipeline.is_empty());
        self.pipeline.push(EncodeJob { plan, offset: self.offset, content, coded }, 0, shared);
        self.offset += len as u64;
    }

    /// Puts the oldest block, or else the mark that is due, in the empty output.
    fn produce(&mut self) {
        if let Some(mut job) = self.pipeline.pop(Job::run) {
            self.index.add_block(job.coded.len(), job.content.len());
            self.spare_coded.push(mem::replace(&mut self.out, job.coded));
            job.content.clear();
            self.spare_content.push(job.content);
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

/// The frame's plan, made now if `block` is the first.
fn plan<'a>(slot: &'a mut Option<Arc<Plan>>, options: &Options, block: &[u8]) -> &'a Arc<Plan> {
    slot.get_or_insert_with(|| {
        let mut hints = Hints::default();
        hints.read(block, 0);
        Arc::new(Plan { options: options.clone(), hints })
    })
}
