//! Decodes frames from input that arrives in pieces.

use std::mem;

use super::{Flush, Progress, Status, copy_some};
use crate::engine::{Buffer, DecodeJob, Decoding, Span, Splitter};
use crate::frame::{Block, BlockDecoder, Bookshelf, Record};
use crate::{Codebook, Error, Options};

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
    /// The blocks that any thread may decode.
    crew: Option<Decoding>,
    /// A later block, for the caller's thread and coder. The splitter still has its payload.
    arrived: Option<Block>,
    coder: Option<Box<BlockDecoder>>,
    /// Whether the blocks under way are to come out before any more input goes in.
    draining: bool,
    /// What is wrong with the input, to be reported after the blocks that precede it.
    failure: Option<Error>,
    /// The frames whose end mark has been read, and how many of those `decode` has reported.
    frames: u64,
    reported: u64,
    /// The kept bytes of the latest block, behind its history if it was decoded here.
    kept: Buffer,
    span: Span,
    /// Whether that block's content ends the span, rather than the kept bytes, and how much of it
    /// has not been consumed.
    is_in_span: bool,
    ready: usize,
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
        Self {
            options: options.clone(),
            splitter: Splitter::new(options.parser()),
            shelf: options.shelf(),
            book: None,
            crew: Decoding::new(options.threads),
            arrived: None,
            coder: None,
            draining: false,
            failure: None,
            frames: 0,
            reported: 0,
            kept: Buffer::default(),
            span: Span::default(),
            is_in_span: false,
            ready: 0,
            total_in: 0,
            total_out: 0,
        }
    }

    /// Drops all that is under way and starts afresh, with the same options and warm tables.
    pub fn reset(&mut self) {
        let fresh = Self::with_options(&self.options);
        let Self { mut shelf, crew, coder, kept, .. } = mem::replace(self, fresh);
        shelf.restart();
        (self.shelf, self.coder, self.kept) = (shelf, coder, kept);
        self.crew = crew.filter(Decoding::is_empty).or(self.crew.take());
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
/// the decoder's own buffers. Input may be added only while nothing `is_due`.
impl Decoder {
    /// The frames whose end mark has been read.
    pub(crate) fn frames(&self) -> u64 {
        self.frames
    }

    /// The content that has been collected and not yet consumed.
    pub(crate) fn output(&self) -> &[u8] {
        let content = if self.is_in_span { self.span.filled() } else { self.kept.filled() };
        &content[content.len() - self.ready..]
    }

    pub(crate) fn consume(&mut self, len: usize) {
        let len = len.min(self.ready);
        self.ready -= len;
        self.total_out += len as u64;
    }

    /// Whether blocks or an error are to be collected before more input goes in.
    pub(crate) fn is_due(&self) -> bool {
        let is_due = |crew: &Decoding| !crew.is_empty() && (self.draining || crew.is_due());
        self.arrived.is_some() || self.failure.is_some() || self.crew.as_ref().is_some_and(is_due)
    }

    /// Makes all blocks so far due.
    pub(crate) fn drain(&mut self) {
        self.draining = true;
    }

    /// Finishes the oldest block, once the output is empty. If it can, it decodes that into `direct`
    /// and returns the length; if not, the content becomes the output.
    pub(crate) fn collect(&mut self, direct: &mut [u8]) -> Result<usize, Error> {
        let result = if let Some(job) = self.crew.as_mut().and_then(Decoding::collect) {
            self.take_over(job).map(|()| 0)
        } else if let Some(block) = self.arrived.take() {
            self.decode_here(&block, direct)
        } else {
            return self.failure.clone().map_or(Ok(0), Err);
        };
        // Nothing comes out after a block that fails.
        result.inspect_err(|error| {
            (self.crew, self.arrived, self.failure) = (None, None, Some(error.clone()))
        })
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
            Ok(Some(Record::Block(block))) => {
                self.shelf.account_for(&block.header);
                let start =
                    |crew: &mut Decoding| crew.start(block, &self.book, &mut self.splitter.payload);
                if !self.crew.as_mut().is_some_and(start) {
                    self.arrived = Some(block);
                }
            }
            // The writer may be waiting for an answer to what it has sent.
            Ok(Some(Record::Flush)) => self.drain(),
            Ok(Some(Record::End)) => {
                self.frames += 1;
                self.drain();
            }
            Err(error) => self.failure = Some(error),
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

    fn take_over(&mut self, mut job: DecodeJob) -> Result<(), Error> {
        job.result.clone()?;
        mem::swap(&mut self.kept, &mut job.kept);
        self.release(&job.block, job.payload.filled())?;
        if let Some(crew) = &mut self.crew {
            crew.recycle(job);
        }
        Ok(())
    }

    /// Returns the bytes that went into `direct`.
    fn decode_here(&mut self, block: &Block, direct: &mut [u8]) -> Result<usize, Error> {
        let (coder, book) = (self.coder.get_or_insert_default(), self.book.as_ref());
        let is_alone = block.history == 0 && !block.header.is_open && block.behind.is_none();
        if is_alone && let Some(content) = direct.get_mut(..block.header.content_len) {
            coder.decode(block, book, self.splitter.payload.filled(), content)?;
            self.total_out += content.len() as u64;
            return Ok(content.len());
        }
        let payload = mem::take(&mut self.splitter.payload);
        let window = self.kept.extend_at(block.history, block.header.kept_len());
        let result = coder.expand(block, book, payload.filled(), window);
        let result = result.and_then(|()| self.release(block, payload.filled()));
        self.splitter.payload = payload;
        result.map(|()| 0)
    }

    /// Makes the block's verified content the output, given its kept bytes.
    fn release(&mut self, block: &Block, payload: &[u8]) -> Result<(), Error> {
        let kept = self.kept.filled_mut();
        let own = kept.len() - block.header.kept_len();
        match block.behind {
            Some(behind) => self.span.add(block, behind, payload, &kept[own..])?,
            None => block.verify(kept)?,
        }
        (self.is_in_span, self.ready) = (block.behind.is_some(), block.header.content_len);
        Ok(())
    }
}
