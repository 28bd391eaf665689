//! Finds the frames of a seekable input: from the last to the first by their end marks, or else
//! forwards.

use std::io::{self, Read, Seek, SeekFrom};

use crate::engine::Buffer;
use crate::frame::{
    END_MARK, Entry, Index, MAGIC, MAX_END_MARK_BYTES, Parser, Record, Source, read_back_distance,
};
use crate::{Error, Options};

/// The bytes searched at a time.
pub const SCAN_BYTES: usize = 64 << 10;
/// Enough for a back distance.
const TAIL_BYTES: u64 = 10;

/// The input, from where its reader stood at first to its end.
#[derive(Debug)]
pub struct Input<R> {
    pub source: R,
    base: u64,
    len: u64,
    buffer: Buffer,
}

/// Where one frame lies.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// The blocks, bytes and content of the input that come before it.
    pub start: Entry,
    /// The position just past its end mark, if it has one.
    pub end: Option<u64>,
}

/// The last frame, when it breaks off.
#[derive(Debug)]
pub struct Cut {
    pub index: Index,
    pub error: Error,
}

/// Tells a fault in the frames from a failure to read them.
pub fn ours<T>(result: io::Result<T>) -> io::Result<Result<T, Error>> {
    result.map(Ok).or_else(|error| error.downcast().map(Err))
}

impl<R: Read + Seek> Source for Input<R> {
    type Error = io::Error;

    fn size(&self) -> u64 {
        self.len
    }

    fn read_at(&mut self, position: u64, len: usize) -> io::Result<&[u8]> {
        let len = self.len.saturating_sub(position).min(len as u64) as usize;
        self.source.seek(SeekFrom::Start(self.base + position.min(self.len)))?;
        self.source.read_exact(self.buffer.reset(len))?;
        Ok(self.buffer.filled())
    }
}

impl<R: Read + Seek> Input<R> {
    pub fn new(mut source: R) -> io::Result<Self> {
        let base = source.stream_position()?;
        let len = source.seek(SeekFrom::End(0))?.saturating_sub(base);
        Ok(Self { source, base, len, buffer: Buffer::default() })
    }

    /// Where the input ends, or its last byte that is not zero: no frame ends with a zero.
    pub fn end(&mut self, is_padded: bool) -> io::Result<u64> {
        let mut end = self.len;
        while is_padded && end > 0 {
            let start = end.saturating_sub(SCAN_BYTES as u64);
            match self.read_at(start, (end - start) as usize)?.iter().rposition(|&byte| byte != 0) {
                Some(last) => return Ok(start + last as u64 + 1),
                None => end = start,
            }
        }
        Ok(end)
    }

    /// Lists the frames by stepping over every block, as far as that goes. Returns the length of
    /// the whole blocks' content too, and what ended the walk early.
    pub fn walk(&mut self, options: &Options) -> io::Result<(Vec<Frame>, u64, Option<Cut>)> {
        let (mut parser, mut frames, mut start) = (options.parser(), Vec::new(), Entry::default());
        loop {
            let content_len = parser.output();
            match ours(parser.pull(self))? {
                Ok(None) => return Ok((frames, content_len, None)),
                Ok(Some(Record::End)) => {
                    frames.push(Frame { start, end: Some(parser.position()) });
                    let number = start.number + parser.index().end().number;
                    start = Entry { number, position: parser.position(), offset: content_len };
                }
                Ok(Some(_)) => {}
                Err(error @ (Error::OutputTooLarge { .. } | Error::ReachTooLong { .. })) => {
                    return Err(error.into());
                }
                Err(error) => {
                    frames.push(Frame { start, end: None });
                    return Ok((
                        frames,
                        content_len,
                        Some(Cut { index: parser.index().clone(), error }),
                    ));
                }
            }
        }
    }

    /// Lists all the frames, and returns the length of their content too.
    pub fn frames(&mut self, options: &Options) -> io::Result<(Vec<Frame>, u64)> {
        // The front comes first, since it tells what a file is if it is not ours.
        Parser::new(u64::MAX).pull(self)?;

        // Until the second pass, `start` holds the frame's own blocks and content.
        let (mut frames, mut end) = (Vec::new(), self.end(options.zero_padding)?);
        let max_output = options.max_output;
        while end > 0 {
            let (position, index) = self.frame_before(end)?;
            frames.push(Frame { start: Entry { position, ..index.end() }, end: Some(end) });
            end = position;
        }
        frames.reverse();
        let (mut blocks, mut content) = (0, 0u64);
        for Frame { start, .. } in &mut frames {
            let own = *start;
            (start.number, start.offset) = (blocks, content);
            blocks += own.number;
            let total = content.checked_add(own.offset).filter(|&total| total <= max_output);
            content = total.ok_or(Error::OutputTooLarge { limit: max_output })?;
        }
        Ok((frames, content))
    }

    /// The position and the index of the frame that ends at `end`.
    pub fn frame_before(&mut self, end: u64) -> io::Result<(u64, Index)> {
        let missing = || Error::MissingEndMark { offset: end }.into();
        let tail_len = end.min(TAIL_BYTES);
        let distance = read_back_distance(self.read_at(end - tail_len, tail_len as usize)?);
        let distance = distance.filter(|&distance| distance <= end).ok_or_else(missing)?;
        let target = end - distance;
        let found = match self.read_at(target, MAGIC.len())? {
            [END_MARK, ..] if distance <= MAX_END_MARK_BYTES as u64 => {
                Index::from_end_mark(self.read_at(target, distance as usize)?)
                    .and_then(|index| Some((target.checked_sub(index.end().position)?, index)))
            }
            magic if magic == MAGIC => self.short_frame(target, end)?.map(|index| (target, index)),
            _ => None,
        };
        found.ok_or_else(missing)
    }

    /// Makes the index of a frame that stores none, if one lies from `start` to `end`.
    fn short_frame(&mut self, start: u64, end: u64) -> io::Result<Option<Index>> {
        let mut parser = Parser::new(u64::MAX);
        parser.restart(start);
        while parser.index().end().number <= 1 {
            match ours(parser.pull(self))? {
                Ok(Some(Record::End) | None) => {
                    return Ok((parser.position() == end).then(|| parser.index().clone()));
                }
                Ok(Some(_)) => {}
                Err(error @ (Error::UnsupportedVersion { .. } | Error::UnknownFlags { .. })) => {
                    return Err(error.into());
                }
                Err(_) => break,
            }
        }
        Ok(None)
    }
}
