//! Decodes frames from input that arrives in pieces.

use std::mem;

use super::{Flush, Progress, Status, copy_some};
use crate::engine::{Buffer, Crew, Pipeline, Splitter};
use crate::frame::{Block, BlockDecoder, Bookshelf, MAX_BLOCK_BYTES, Record};
use crate::{Codebook, Error, Options};

/// No more jobs are started while those under way hold this much for each thread.
/// A frame's author chooses its sizes, and must not get to choose the decoder's memory.
const MAX_BYTES_PER_THREAD: usize = 16 << 20;
/// A job takes no more blocks than this, nor more once their payloads are as long as the longest.
const MAX_JOB_BLOCKS: usize = 256;

/// Blocks in a row, of one group.
#[derive(Debug, Default)]
struct Job {
    blocks: Vec<Block>,
    book: Option<Codebook>,
    payloads: Buffer,
    /// Where another thread decodes them.
    window: Buffer,
    /// What it counts for against [`MAX_BYTES_PER_THREAD`].
    memory: usize,
    /// None if it is left to the caller's thread.
    result: Option<Result<(), Error>>,
}

impl Job {
    /// Adds the content to `window`, up to the first block that fails.
    fn decode(&self, coder: &mut BlockDecoder, window: &mut Buffer) -> Result<(), Error> {
        let mut payloads = self.payloads.filled();
        self.blocks.iter().try_for_each(|block| {
            let payload = payloads.split_off(..block.header.payload_len).unwrap_or_default();
            let room = window.extend(block.header.content_len);
            coder
                .decode(block, self.book.as_ref(), payload, room)
                .inspect_err(|_| window.truncate(block.history))
        })
    }
}

/// Turns frames into their content, a slice at a time.
///
/// A byte is written only after its block's checksum has passed.
#[derive(Debug)]
pub struct Decoder {
    options: Options,
    splitter: Splitter,
    shelf: Bookshelf,
    /// The codebook of the current frame.
    book: Option<Codebook>,
    /// The blocks that wait for the rest of their group.
    next: Job,
    spare: Vec<Job>,
    crew: Crew<BlockDecoder>,
    pipeline: Pipeline<'static, Job>,
    /// What the jobs under way may yet hold.
    allowance: isize,
    /// Whether the blocks under way are to come out before any more input goes in.
    draining: bool,
    /// What is wrong with the input, to be reported after the blocks that precede it.
    failure: Option<Error>,
    /// The frames whose end mark has been read, and how many of those `decode` has reported.
    frames: u64,
    reported: u64,
    /// The verified content of the latest group, of which `taken` bytes have been consumed.
    window: Buffer,
    taken: usize,
    total_in: u64,
    total_out: u64,
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Decoder {
    /// A decoder with the default options.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decoder with these options.
    pub fn with_options(options: &Options) -> Self {
        Self::with_crew(options.clone(), Crew::new(options.threads))
    }

    /// Drops all that is under way and starts afresh, with the same options and warm tables.
    pub fn reset(&mut self) {
        let crew = mem::replace(&mut self.crew, Crew::new(1));
        *self = Self::with_crew(self.options.clone(), crew);
    }

    fn with_crew(options: Options, crew: Crew<BlockDecoder>) -> Self {
        Self {
            splitter: Splitter::new(options.parser()),
            shelf: options.shelf(),
            book: None,
            next: Job::default(),
            spare: Vec::new(),
            pipeline: Pipeline::new(&crew),
            crew,
            allowance: (MAX_BYTES_PER_THREAD as isize).saturating_mul(options.threads as isize),
            draining: false,
            failure: None,
            frames: 0,
            reported: 0,
            window: Buffer::default(),
            taken: 0,
            total_in: 0,
            total_out: 0,
            options,
        }
    }

    /// Takes frames from `input`, and writes their content to `output`, as far as both allow.
    ///
    /// It stops with [`Status::FrameEnd`] after each frame, and has then taken no byte beyond it.
    /// Only [`Flush::Finish`] can tell that the input is cut short; if it is whole, the status is
    /// `FrameEnd`. An error comes after all the sound blocks before it, and again with each call
    /// until [`reset`](Self::reset).
    pub fn decode(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        flush: Flush,
    ) -> Result<Progress, Error> {
        let (mut read, mut written) = (0, 0);
        let status = loop {
            if let ready @ [_, ..] = self.output() {
                let len @ 1.. = copy_some(ready, &mut output[written..]) else {
                    break Status::Pending;
                };
                self.consume(len);
                written += len;
            } else if self.is_due() {
                match self.collect(&mut output[written..]) {
                    Ok(len) => written += len,
                    // What was written must be reported. The error comes back with the next call.
                    Err(_) if written > 0 => break Status::Pending,
                    Err(error) => return Err(error),
                }
            } else if self.reported < self.frames {
                self.reported = self.frames;
                break Status::FrameEnd;
            } else if read < input.len() {
                read += self.write(&input[read..]);
            } else {
                match flush {
                    Flush::None => {}
                    Flush::Now => self.drain(),
                    Flush::Finish => self.finish(),
                }
                if !self.is_due() {
                    break if flush == Flush::Finish {
                        Status::FrameEnd
                    } else {
                        Status::NeedsInput
                    };
                }
            }
        };
        Ok(Progress { read, written, status })
    }

    /// The bytes of input taken so far.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// The bytes of content written so far.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }
}

/// The steps of [`decode`](Self::decode). The adapters call them one by one, so as to read and write
/// the decoder's own buffers. Input may be added only while nothing [`is_due`](Self::is_due).
impl Decoder {
    /// The frames whose end mark has been read.
    pub(crate) fn frames(&self) -> u64 {
        self.frames
    }

    /// The content that has been collected and not yet consumed.
    pub(crate) fn output(&self) -> &[u8] {
        &self.window.filled()[self.taken..]
    }

    pub(crate) fn consume(&mut self, len: usize) {
        let len = len.min(self.output().len());
        self.taken += len;
        self.total_out += len as u64;
    }

    /// Whether blocks or an error are to be collected before more input goes in.
    pub(crate) fn is_due(&self) -> bool {
        let waiting = self.draining && !self.pipeline.is_empty();
        waiting || self.pipeline.is_full() || self.allowance <= 0 || self.failure.is_some()
    }

    /// Makes all blocks so far due.
    pub(crate) fn drain(&mut self) {
        self.submit(false);
        self.draining = true;
    }

    /// Finishes the oldest job, once the output is empty. If it can, it decodes that into `direct`
    /// and returns the length; if not, the content becomes the output.
    pub(crate) fn collect(&mut self, direct: &mut [u8]) -> Result<usize, Error> {
        let Some(mut job) = self.pipeline.pop() else {
            return self.failure.clone().map_or(Ok(0), Err);
        };
        self.allowance += job.memory as isize;
        let (first, mut written) = (job.blocks[0], 0);
        self.window.truncate(first.history);
        self.taken = first.history;

        let is_alone = first.history == 0 && !first.header.is_open;
        let result = match (job.result.take(), direct.get_mut(..first.header.content_len)) {
            (Some(result), _) => {
                mem::swap(&mut job.window, &mut self.window);
                result
            }
            (None, Some(content)) if is_alone => {
                let payload = &job.payloads.filled()[..first.header.payload_len];
                self.crew
                    .local
                    .decode(&first, job.book.as_ref(), payload, content)
                    .map(|()| written = content.len())
            }
            (None, _) => job.decode(&mut self.crew.local, &mut self.window),
        };
        self.total_out += written as u64;
        job.blocks.clear();
        self.spare.push(job);
        if let Err(error) = result {
            // The sound blocks before it still come out, and nothing after it.
            while self.pipeline.pop().is_some() {}
            self.next.blocks.clear();
            self.failure = Some(error);
        }
        Ok(written)
    }

    /// Where the next input goes; never empty.
    pub(crate) fn room(&mut self) -> &mut [u8] {
        self.splitter.room()
    }

    /// Takes the first `len` bytes of the room as input.
    pub(crate) fn advance(&mut self, len: usize) {
        self.draining = false;
        self.total_in += len as u64;
        match self.splitter.advance(len) {
            Ok(None | Some(Record::Padding)) => {}
            Ok(Some(Record::Header(header))) => match self.shelf.find(header.book) {
                Ok(book) => self.book = book,
                Err(error) => self.failure = Some(error),
            },
            Ok(Some(Record::Block(block))) => self.add(block),
            // The writer may be waiting for an answer to what it has sent.
            Ok(Some(Record::Flush)) => self.drain(),
            Ok(Some(Record::End)) => {
                self.frames += 1;
                self.drain();
            }
            Err(error) => {
                self.failure = Some(error);
                self.drain();
            }
        }
    }

    /// Takes some of `input`, and returns how much.
    pub(crate) fn write(&mut self, input: &[u8]) -> usize {
        let len = copy_some(input, self.room());
        self.advance(len);
        len
    }

    /// Says that the input has ended.
    pub(crate) fn finish(&mut self) {
        self.failure = self.failure.take().or(self.splitter.finish().err());
        self.drain();
    }

    /// Keeps `block` back, if another thread could take its whole group.
    fn add(&mut self, block: Block) {
        self.next.blocks.push(block);
        let may_share =
            self.next.blocks[0].history == 0 && self.crew.shares(block.header.content_len);
        let is_full = self.next.blocks.len() == MAX_JOB_BLOCKS
            || self.splitter.payloads.len() >= MAX_BLOCK_BYTES;
        if !block.header.is_open || !may_share || is_full {
            self.submit(true);
        }
    }

    /// Queues the blocks kept back. Unless `more` may follow, they start no threads.
    fn submit(&mut self, more: bool) {
        if self.next.blocks.is_empty() {
            return;
        }
        let mut job = mem::replace(&mut self.next, self.spare.pop().unwrap_or_default());
        let payload_len = job.blocks.iter().map(|block| block.header.payload_len).sum();
        let content_len = job.blocks.iter().map(|block| block.header.content_len).sum();
        job.payloads = self.splitter.take_payloads(payload_len, job.payloads);
        job.book.clone_from(&self.book);
        job.memory = job.payloads.capacity() + job.window.capacity().max(content_len);
        self.allowance -= job.memory as isize;

        let is_worth_it = self.crew.shares(content_len) && (more || !self.pipeline.is_empty());
        if job.blocks[0].history > 0 || !is_worth_it {
            return self.pipeline.push(job);
        }
        self.pipeline.start(&self.crew, move |coder| {
            let mut window = mem::take(&mut job.window);
            window.reset(content_len);
            window.clear();
            Job { result: Some(job.decode(coder, &mut window)), window, ..job }
        });
    }
}
