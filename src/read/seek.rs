//! The reader that decompresses any part of its input.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use super::frames::{Cut, Frame, Input, ours};
use super::open_frame::OpenFrame;
use super::window::Window;
use crate::stream::copy_some;
use crate::{Error, Options};

/// Reads and seeks in the content of frames, decoding only the blocks that are read and those of
/// their group or span that they may refer to.
///
/// The frames run from where `R` stands to its end. Blocks are decoded on the caller's thread.
/// A damaged block fails each time it is read, and leaves readable all that do not need it.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let frame = aifvz::compress(b"almost instantaneous");
/// let mut decoder = aifvz::read::SeekDecoder::new(Cursor::new(frame))?;
/// decoder.seek(SeekFrom::Start(7))?;
/// let mut word = [0; 7];
/// decoder.read_exact(&mut word)?;
/// assert_eq!(&word, b"instant");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct SeekDecoder<R> {
    input: Input<R>,
    frames: Vec<Frame>,
    content_len: u64,
    cut: Option<Cut>,
    options: Options,
    /// The frame last read from, and what was decoded of it.
    open: Option<OpenFrame>,
    window: Window,
    /// Where the caller stands in the content.
    offset: u64,
}

impl<R: Read + Seek> SeekDecoder<R> {
    /// Reads the end marks of `source`, with the default options.
    pub fn new(source: R) -> io::Result<Self> {
        Self::with_options(source, &Options::new())
    }

    /// Reads the end marks of `source`, with these options.
    pub fn with_options(source: R, options: &Options) -> io::Result<Self> {
        let mut input = Input::new(source)?;
        let (frames, content_len) = input.frames(options)?;
        Ok(Self::over(input, (frames, content_len, None), options))
    }

    /// Like [`with_options`](Self::with_options), but also opens input that has been cut short, by
    /// stepping over all its blocks. The content is then that of the whole blocks before the cut,
    /// and reading at or beyond its end gives the error that names the cut.
    pub fn salvage(source: R, options: &Options) -> io::Result<Self> {
        let mut input = Input::new(source)?;
        let found = match ours(input.frames(options))? {
            Ok((frames, content_len)) => (frames, content_len, None),
            Err(Error::MissingEndMark { .. }) => input.walk(options)?,
            Err(error) => return Err(error.into()),
        };
        Ok(Self::over(input, found, options))
    }

    fn over(input: Input<R>, found: (Vec<Frame>, u64, Option<Cut>), options: &Options) -> Self {
        let ((frames, content_len, cut), window) = (found, Window::new(options));
        let options = options.clone();
        Self { input, frames, content_len, cut, options, open: None, window, offset: 0 }
    }

    /// The length of the content, as the end marks declare it.
    pub fn content_len(&self) -> u64 {
        self.content_len
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.input.source
    }

    /// Gives the inner reader back, at no particular position.
    pub fn into_inner(self) -> R {
        self.input.source
    }

    /// The decoded content from the caller's offset on.
    fn loaded(&self) -> &[u8] {
        let within =
            self.open.as_ref().and_then(|frame| self.offset.checked_sub(frame.start.offset));
        within.map_or(&[], |offset| self.window.from(offset))
    }

    /// Decodes the block that holds the caller's offset.
    fn load(&mut self) -> io::Result<()> {
        let number = self.frames.partition_point(|frame| frame.start.offset <= self.offset) - 1;
        let Frame { start, end } = self.frames[number];
        let frame = match &mut self.open {
            Some(open) if open.start == start => open,
            slot => {
                let index = match end {
                    Some(end) => self.input.frame_before(end)?.1,
                    None => self.cut.as_ref().map(|cut| cut.index.clone()).unwrap_or_default(),
                };
                let parser = self.options.parser();
                slot.insert(OpenFrame::new(
                    &mut self.input,
                    &mut self.window,
                    parser,
                    start,
                    index,
                )?)
            }
        };
        frame.load(&mut self.input, &mut self.window, self.offset - start.offset)
    }
}

impl<R: Read + Seek> BufRead for SeekDecoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.offset >= self.content_len {
            return self.cut.as_ref().map_or(Ok(&[]), |cut| Err(cut.error.clone().into()));
        }
        if self.loaded().is_empty() {
            self.load()?;
        }
        Ok(self.loaded())
    }

    fn consume(&mut self, len: usize) {
        self.offset = self.offset.saturating_add(len as u64);
    }
}

impl<R: Read + Seek> Read for SeekDecoder<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        let len = copy_some(self.fill_buf()?, buf);
        self.consume(len);
        Ok(len)
    }
}

impl<R: Read + Seek> Seek for SeekDecoder<R> {
    /// Costs nothing until the next read. As in a file, reading beyond the end yields no bytes.
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(step) => self.offset.checked_add_signed(step),
            SeekFrom::End(step) => self.content_len.checked_add_signed(step),
        };
        self.offset = offset.ok_or_else(|| {
            io::Error::new(io::ErrorKind::InvalidInput, "seek to a negative or overflowing offset")
        })?;
        Ok(self.offset)
    }
}
