//! From frames to a buffer.

use crate::engine::{Buffer, JOBS_PER_THREAD, Job, MIN_SHARED_BYTES, Pipeline, Pool, Turn};
use crate::frame::{Block, BlockDecoder, Bookshelf, MAX_GROUP_BYTES, Parser, Record, assemble};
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
    options: Options,
    shelf: Bookshelf,
    coders: Pool<Box<BlockDecoder>>,
    /// The kept bytes of the current group, in a frame with a reach.
    history: Buffer,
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
            options: options.clone(),
            shelf: options.shelf(),
            coders: Pool::default(),
            history: Buffer::default(),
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
        let result = self.decode(frames, self.options.parser(), content);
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
        self.decode(frames, self.options.parser().limited(content.len() as u64), content)
    }

    fn decode(
        &mut self,
        frames: &[u8],
        mut parser: Parser,
        destination: &mut (impl Destination + ?Sized),
    ) -> Result<usize, Error> {
        let mut done = 0;
        self.shelf.restart();
        loop {
            // What is set aside for blocks not yet verified stays in proportion to those that are.
            let goal = done.max(MAX_GROUP_BYTES.saturating_mul(self.options.threads));
            let more = self.gather(
                &mut parser,
                frames,
                goal.max(destination.ready().saturating_sub(done)),
            );
            match self.batch.first() {
                None => {}
                Some(Block { behind: Some(_), .. }) => {
                    done = self.assemble_batch(frames, done, destination)?
                }
                Some(&Block { history, .. }) => {
                    let len = content_len(&self.batch);
                    self.decode_batch(frames, destination.room(done - history, history + len)?)?;
                    done += len;
                }
            }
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
                Some(Record::Block(block)) => {
                    self.shelf.account_for(&block.header);
                    self.batch.push(block);
                }
                Some(Record::Flush | Record::Padding) => {}
                Some(Record::End) | None => return Ok(parser.position() < frames.len() as u64),
            }
        }
        Ok(true)
    }

    /// Decodes the batch into `room`, which begins with the group of its first block.
    fn decode_batch(&self, frames: &[u8], mut room: &mut [u8]) -> Result<(), Error> {
        let Self { options: Options { threads, .. }, batch, .. } = self;
        let is_shared =
            *threads > 1 && batch.len() > 1 && room.len() / batch.len() >= MIN_SHARED_BYTES;
        let mut jobs = chains(batch).map(|(blocks, len)| {
            let window = room.split_off_mut(..len).unwrap_or_default();
            Chain { decompressor: self, frames, blocks, window, result: None }
        });
        if !is_shared {
            return jobs.try_for_each(|mut chain| chain.decode());
        }
        let verdict = |chain: Chain| chain.result.unwrap_or(Ok(()));
        Pipeline::run_all(*threads, JOBS_PER_THREAD * threads, jobs, verdict)
    }

    /// Adds a batch of a frame with a reach to the `done` bytes of `destination`. Returns the sum.
    fn assemble_batch(
        &mut self,
        frames: &[u8],
        done: usize,
        destination: &mut (impl Destination + ?Sized),
    ) -> Result<usize, Error> {
        self.batch.iter().try_fold(done, |done, block| {
            let (payload, len) = (payload_of(block, frames), block.header.content_len);
            let window = self.history.extend_at(block.history, block.header.kept_len());
            self.coders.with(|coder| coder.expand(block, self.book.as_ref(), payload, window))?;
            let behind = block.behind.unwrap_or(0);
            let span = destination.room(done - behind, behind + len)?;
            assemble(block, payload, &window[block.history..], span).map(|()| done + len)
        })
    }
}

fn content_len(blocks: &[Block]) -> usize {
    blocks.iter().map(|block| block.header.content_len).sum()
}

fn payload_of<'a>(block: &Block, frames: &'a [u8]) -> &'a [u8] {
    &frames[block.position as usize..][..block.header.payload_len]
}

/// Blocks in a row that need no others, to be decoded into the end of a window.
struct Chain<'a> {
    decompressor: &'a Decompressor,
    frames: &'a [u8],
    blocks: &'a [Block],
    window: &'a mut [u8],
    result: Option<Result<(), Error>>,
}

impl Chain<'_> {
    fn decode(&mut self) -> Result<(), Error> {
        let Decompressor { coders, book, .. } = self.decompressor;
        let mut end = self.window.len() - content_len(self.blocks);
        coders.with(|coder| {
            self.blocks.iter().try_for_each(|block| {
                end += block.header.content_len;
                let payload = payload_of(block, self.frames);
                coder.decode(block, book.as_ref(), payload, &mut self.window[..end])
            })
        })
    }
}

impl Job for Chain<'_> {
    fn turn(&self) -> Option<Turn> {
        self.result.is_none().then_some(Turn::FREE)
    }

    fn step(&mut self) {
        self.result = Some(self.decode());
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
