//! Writes one frame from content that arrives in pieces.

use std::mem;

use super::{Flush, Progress, Status, copy_some};
use crate::engine::{Buffer, Crew, Pipeline};
use crate::frame::{BlockEncoder, FLUSH_MARK, Group, Index, Recipe};
use crate::model::Hints;
use crate::{Error, Options};

/// Some blocks on their way out.
#[derive(Debug, Default)]
struct Job {
    /// Their content, if another thread had to have it.
    window: Buffer,
    coded: Vec<u8>,
    /// The bytes that each takes and stands for.
    sizes: Vec<(usize, usize)>,
}

impl Job {
    fn encode(&mut self, group: Group, coder: (&mut BlockEncoder, &mut Hints), recipe: &Recipe) {
        group.encode(coder, recipe, &mut self.coded, |len, content_len| {
            self.sizes.push((len, content_len))
        });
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

/// Turns content into one frame, a slice at a time. [The module](super) has an example.
#[derive(Debug)]
pub struct Encoder {
    options: Options,
    recipe: Recipe,
    hints: Hints,
    state: State,
    /// The content of the group being filled, how much of it is coded, and the content before it.
    window: Buffer,
    coded: usize,
    offset: u64,
    /// The content that the last flush covered.
    flushed: u64,
    crew: Crew<BlockEncoder>,
    pipeline: Pipeline<'static, Job>,
    spare: Vec<Job>,
    index: Index,
    /// Part of the frame, of which `taken` bytes have been consumed.
    out: Vec<u8>,
    taken: usize,
    /// The bytes of the frame before them.
    cleared: u64,
}

impl Default for Encoder {
    fn default() -> Self {
        Self::new()
    }
}

impl Encoder {
    /// An encoder with the default options.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// An encoder with these options.
    pub fn with_options(options: &Options) -> Self {
        Self::with_crew(options.clone(), Crew::new(options.threads))
    }

    /// Drops all that is under way and starts afresh, with the same options and warm tables.
    pub fn reset(&mut self) {
        let crew = mem::replace(&mut self.crew, Crew::new(1));
        *self = Self::with_crew(self.options.clone(), crew);
    }

    fn with_crew(options: Options, crew: Crew<BlockEncoder>) -> Self {
        let (out, mut index) = (options.recipe.header(), Index::default());
        index.restart(out.len());
        Self {
            recipe: options.recipe.clone(),
            hints: Hints::default(),
            state: State::Open,
            window: Buffer::default(),
            coded: 0,
            offset: 0,
            flushed: 0,
            pipeline: Pipeline::new(&crew),
            crew,
            spare: Vec::new(),
            index,
            out,
            taken: 0,
            cleared: 0,
            options,
        }
    }

    /// Takes content from `input`, and writes the frame to `output`, as far as both allow.
    ///
    /// Once a call with [`Flush::Finish`] has taken all its input, further content is
    /// [`Error::Finished`] until [`reset`](Self::reset). There is no other error.
    pub fn encode(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        flush: Flush,
    ) -> Result<Progress, Error> {
        if self.is_closed() && !input.is_empty() {
            return Err(Error::Finished);
        }
        let (mut read, mut written) = (0, 0);
        let status = loop {
            if let ready @ [_, ..] = self.output() {
                let len @ 1.. = copy_some(ready, &mut output[written..]) else {
                    break Status::Pending;
                };
                self.consume(len);
                written += len;
            } else if self.is_closed() {
                break Status::FrameEnd;
            } else if read < input.len() {
                read += self.write(&input[read..]);
            } else if flush == Flush::Finish {
                self.finish();
            } else if flush == Flush::Now && self.total_in() > self.flushed {
                self.flush();
            } else {
                break Status::NeedsInput;
            }
        };
        Ok(Progress { read, written, status })
    }

    /// The bytes of content taken so far.
    pub fn total_in(&self) -> u64 {
        self.offset + self.window.len() as u64
    }

    /// The bytes of the frame written so far.
    pub fn total_out(&self) -> u64 {
        self.cleared + self.taken as u64
    }
}

/// The steps of [`encode`](Self::encode). The adapters call them one by one, so as to read and write
/// the encoder's own buffers. Content may be added only while [`output`](Self::output) is empty.
impl Encoder {
    /// Whether [`finish`](Self::finish) has been called.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(self.state, State::Finishing | State::Finished)
    }

    /// The next bytes of the frame. None, if more content is needed or the frame is complete.
    pub(crate) fn output(&mut self) -> &[u8] {
        if self.taken == self.out.len() {
            self.out.clear();
            self.cleared += mem::take(&mut self.taken) as u64;
            if self.state != State::Open || self.pipeline.is_full() {
                self.produce();
            }
        }
        &self.out[self.taken..]
    }

    pub(crate) fn consume(&mut self, len: usize) {
        self.taken = (self.taken + len).min(self.out.len());
    }

    /// Where the next content goes; never empty.
    pub(crate) fn room(&mut self) -> &mut [u8] {
        self.window.room(self.goal())
    }

    /// Takes the first `len` bytes of the room as content.
    pub(crate) fn advance(&mut self, len: usize) {
        self.window.advance(len);
        if self.window.len() == self.goal() {
            self.submit();
        }
    }

    /// Takes some of `content`, and returns how much. It stops when there are blocks to code.
    pub(crate) fn write(&mut self, content: &[u8]) -> usize {
        let whole = content.get(..self.recipe.group_bytes());
        if let Some(window) = whole.filter(|_| self.window.len() == 0 && !self.may_share()) {
            // A whole group that no other thread will touch needs no copy.
            let mut job = self.spare.pop().unwrap_or_default();
            let group = Group { window, start: 0, offset: self.offset, is_last: false };
            job.encode(group, (&mut self.crew.local, &mut self.hints), &self.recipe);
            self.pipeline.push(job);
            self.offset += window.len() as u64;
            return window.len();
        }
        let len = copy_some(content, self.room());
        self.advance(len);
        len
    }

    /// Ends the block here, so that the output will hold all the content so far.
    pub(crate) fn flush(&mut self) {
        if self.state == State::Open && self.total_in() > self.flushed {
            self.submit();
            self.flushed = self.total_in();
            self.state = State::Flushing;
        }
    }

    /// Ends the frame here.
    pub(crate) fn finish(&mut self) {
        if !self.is_closed() {
            self.state = State::Finishing;
            self.submit();
        }
    }

    /// Whether the group may go to another thread. Once a flush has begun it here, it stays.
    fn may_share(&self) -> bool {
        self.coded == 0 && self.crew.shares(self.recipe.group_bytes())
    }

    /// How full the window gets before it is coded: to the end of the block, or of the group.
    fn goal(&self) -> usize {
        match self.may_share() {
            true => self.recipe.group_bytes(),
            false => (self.coded + 1).next_multiple_of(self.recipe.block_bytes()),
        }
    }

    /// Sends what the window has gained on its way.
    fn submit(&mut self) {
        let (len, start, offset, is_last) =
            (self.window.len(), self.coded, self.offset, self.is_closed());
        if len == start {
            return;
        }
        let is_full = len == self.recipe.group_bytes();
        let (mut job, group) = (
            self.spare.pop().unwrap_or_default(),
            Group { window: self.window.filled(), start, offset, is_last },
        );
        // A lone group starts no threads.
        if self.may_share() && (is_full || (is_last && !self.pipeline.is_empty())) {
            let (recipe, mut hints) = (self.recipe.clone(), self.hints.clone());
            group.skim(&mut self.hints, &recipe);
            let window = mem::replace(&mut self.window, mem::take(&mut job.window));
            self.pipeline.start(&self.crew, move |coder| {
                let group = Group { window: window.filled(), start, offset, is_last };
                job.encode(group, (coder, &mut hints), &recipe);
                Job { window, ..job }
            });
        } else {
            job.encode(group, (&mut self.crew.local, &mut self.hints), &self.recipe);
            self.pipeline.push(job);
        }
        self.coded = len;
        if is_full || is_last {
            self.window.clear();
            (self.coded, self.offset) = (0, offset + len as u64);
        }
    }

    /// Puts the oldest blocks, or else the mark that is due, in the empty output.
    fn produce(&mut self) {
        if let Some(mut job) = self.pipeline.pop() {
            job.sizes
                .drain(..)
                .for_each(|(len, content_len)| self.index.add_block(len, content_len));
            mem::swap(&mut self.out, &mut job.coded);
            job.window.clear();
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
