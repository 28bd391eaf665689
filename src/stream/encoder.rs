//! Writes one frame from content that arrives in pieces.

use std::mem;

use super::{Flush, Progress, Status, copy_some};
use crate::engine::{EncodeJob, Encoding, MIN_SHARED_BYTES, Pipeline, Prefix, Tape};
use crate::frame::{Cut, Drafter, FLUSH_MARK, Finder, GroupEncoder, Index};
use crate::{Error, Options};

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
    state: State,
    drafter: Drafter,
    /// The kept bytes of the current group, and how many of them are in blocks.
    window: Tape,
    drafted: usize,
    /// The content that is in no block yet. It ends the window, or else the span.
    pending: usize,
    long: Option<Long>,
    /// The content that the last flush covered.
    flushed: u64,
    /// The coder of the caller's thread; the other threads, and whether they have the current group.
    coder: Option<Box<GroupEncoder>>,
    crew: Option<Crew>,
    is_shared: bool,
    index: Index,
    /// Part of the frame, of which `taken` bytes have been consumed.
    out: Vec<u8>,
    taken: usize,
    /// The bytes of the frame before them.
    cleared: u64,
}

/// What a frame with a reach needs besides.
#[derive(Debug)]
struct Long {
    reach: usize,
    span: Tape,
    finder: Finder,
}

impl Long {
    /// Moves the kept bytes of the span's last `len` to `window`, and returns what was cut out.
    fn cut(&mut self, len: usize, offset: u64, window: &mut Tape) -> Option<Cut> {
        let span = self.span.filled();
        if window.filled().is_empty() {
            self.finder.start_group(span.len() - len);
        }
        let cut = self.finder.cut(span, span.len() - len, offset, |kept| window.append(kept));
        if span.len() == self.reach {
            self.span.clear();
        }
        cut
    }
}

#[derive(Debug)]
struct Crew {
    encoding: Encoding,
    pipeline: Pipeline<EncodeJob<Prefix>>,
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
        let recipe = &options.recipe;
        let (out, mut index) = (recipe.header(), Index::default());
        index.restart(out.len());
        let long = |reach| Long { reach, span: Tape::new(reach), finder: Finder::default() };
        let crew = |encoding| Crew { encoding, pipeline: Pipeline::new(options.threads) };
        Self {
            options: options.clone(),
            state: State::Open,
            drafter: Drafter::new(recipe),
            window: Tape::new(recipe.group_bytes()),
            drafted: 0,
            pending: 0,
            long: recipe.reach.map(long),
            flushed: 0,
            coder: None,
            crew: Encoding::new(options).map(crew),
            is_shared: false,
            index,
            out,
            taken: 0,
            cleared: 0,
        }
    }

    /// Drops all that is under way and starts afresh, with the same options and warm tables.
    pub fn reset(&mut self) {
        let fresh = Self::with_options(&self.options);
        let Self { mut window, coder, crew, .. } = mem::replace(self, fresh);
        window.clear();
        (self.window, self.coder) = (window, coder);
        self.crew = crew.filter(|crew| crew.pipeline.len() == 0).or(self.crew.take());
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
        self.drafter.offset() + self.pending as u64
    }

    /// The bytes of the frame written so far.
    pub fn total_out(&self) -> u64 {
        self.cleared + self.taken as u64
    }
}

/// The steps of [`encode`](Self::encode). The adapters call them one by one, so as to read and write
/// the encoder's own buffers. Content may be added only while `output` is empty.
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
            self.produce();
        }
        &self.out[self.taken..]
    }

    pub(crate) fn consume(&mut self, len: usize) {
        self.taken = (self.taken + len).min(self.out.len());
    }

    /// Where the next content goes; never empty.
    pub(crate) fn room(&mut self) -> &mut [u8] {
        let most = self.drafter.block_left() - self.pending;
        self.inlet().room(most)
    }

    /// Takes the first `len` bytes of the room as content.
    pub(crate) fn advance(&mut self, len: usize) {
        self.inlet().advance(len);
        self.pending += len;
        if self.pending == self.drafter.block_left() {
            self.end_block();
        }
    }

    /// Takes some of `content`, and returns how much. It stops when there are blocks to code.
    pub(crate) fn write(&mut self, content: &[u8]) -> usize {
        let recipe = &self.options.recipe;
        if self.window.filled().is_empty()
            && self.crew.is_none()
            && self.long.is_none()
            && let Some(group) = content.get(..recipe.group_bytes())
        {
            // A whole group that no other thread will touch needs no copy.
            let coder = self.coder.get_or_insert_default();
            for draft in self.drafter.drafts(group) {
                coder.encode(&draft, recipe, &mut self.out, &mut self.index);
            }
            return group.len();
        }
        let len = copy_some(content, self.room());
        self.advance(len);
        len
    }

    /// Ends the block here, so that the output will hold all the content so far.
    pub(crate) fn flush(&mut self) {
        if self.state == State::Open && self.total_in() > self.flushed {
            self.end_block();
            self.flushed = self.total_in();
            self.state = State::Flushing;
        }
    }

    /// Ends the frame here.
    pub(crate) fn finish(&mut self) {
        if !self.is_closed() {
            self.state = State::Finishing;
            self.end_block();
        }
    }

    fn inlet(&mut self) -> &mut Tape {
        self.long.as_mut().map_or(&mut self.window, |long| &mut long.span)
    }

    /// Makes a block of the pending content, and codes it or queues it for any thread.
    fn end_block(&mut self) {
        let len @ 1.. = mem::take(&mut self.pending) else { return };
        let (start, offset, is_last) = (self.drafted, self.drafter.offset(), self.is_closed());
        let Self { options, drafter, window, index, out, .. } = self;
        let cut = self.long.as_mut().and_then(|long| long.cut(len, offset, window));
        if start == 0 {
            self.is_shared = len >= MIN_SHARED_BYTES;
        }
        let is_open = match &mut self.crew {
            Some(Crew { encoding, pipeline }) if self.is_shared => {
                let is_whole = len == drafter.block_left();
                let draft = drafter.draft(window.share(), start, cut, is_last);
                let is_open = draft.is_open;
                pipeline.push(encoding.job(draft));
                // The caller is about to wait for a shorter block, and may as well code it.
                if is_whole {
                    pipeline.enlist();
                }
                is_open
            }
            crew => {
                while let Some(job) = crew.as_mut().and_then(|crew| crew.pipeline.pop()) {
                    job.deliver(out, index);
                }
                let draft = drafter.draft(window.filled(), start, cut, is_last);
                self.coder.get_or_insert_default().encode(&draft, &options.recipe, out, index);
                draft.is_open
            }
        };
        if !is_open {
            window.clear();
        }
        self.drafted = window.filled().len();
    }

    /// Puts the block or the mark that is due, if any, in the empty output.
    fn produce(&mut self) {
        if let Some(Crew { encoding, pipeline }) = &mut self.crew
            && (self.state != State::Open
                || pipeline.len() >= encoding.depth
                || pipeline.has_result())
            && let Some(job) = pipeline.pop()
        {
            job.deliver(&mut self.out, &mut self.index);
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
