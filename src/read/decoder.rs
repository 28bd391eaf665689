//! The reader that decompresses.

use std::io::{self, BufRead, BufReader, Read};

use crate::Options;
use crate::engine::{Fuse, is_passing, read_some};
use crate::stream::{self, copy_some};

/// Reads frames from `R`, and yields their content.
///
/// It decodes all the frames up to the end of `R`, and buffers `R` itself. A byte is yielded only
/// after its block's checksum has passed.
///
/// ```
/// use std::io::Read;
///
/// let frame = aifvz::compress(b"content");
/// let mut content = String::new();
/// aifvz::read::Decoder::new(&frame[..]).read_to_string(&mut content)?;
/// assert_eq!(content, "content");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Decoder<R> {
    source: BufReader<R>,
    decoder: stream::Decoder,
    single_frame: bool,
    fuse: Fuse,
    /// An error of the source, held back until the blocks read before it have been yielded.
    delayed: Option<io::Error>,
}

impl<R: Read> Decoder<R> {
    /// A decoder with the default options.
    pub fn new(source: R) -> Self {
        Self::with_options(source, &Options::new())
    }

    /// A decoder with these options.
    pub fn with_options(source: R, options: &Options) -> Self {
        Self {
            source: BufReader::new(source),
            decoder: stream::Decoder::with_options(options),
            single_frame: false,
            fuse: Fuse::default(),
            delayed: None,
        }
    }

    /// The bytes of frames decoded so far, without what has only been buffered.
    pub fn total_in(&self) -> u64 {
        self.decoder.total_in()
    }

    /// The bytes of content yielded so far.
    pub fn total_out(&self) -> u64 {
        self.decoder.total_out()
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        self.source.get_ref()
    }

    /// The inner reader. What is read from it directly is missing from the frame.
    pub fn get_mut(&mut self) -> &mut R {
        self.source.get_mut()
    }

    /// Gives the inner reader back. Input that has been read ahead is lost: there is none with
    /// [`single_frame`](Self::single_frame).
    pub fn into_inner(self) -> R {
        self.source.into_inner()
    }

    /// Decodes until there is output, or a block has gone into `direct`, or the input ends.
    /// Returns the bytes that went into `direct`.
    fn decode(&mut self, direct: &mut [u8]) -> io::Result<usize> {
        while self.decoder.output().is_empty() {
            if self.decoder.is_due() {
                match self.decoder.collect(direct)? {
                    0 => continue,
                    written => return Ok(written),
                }
            }
            if let Some(error) = self.delayed.take() {
                return Err(error);
            }
            if self.single_frame && self.decoder.frames() > 0 {
                break;
            }
            let read = if self.single_frame && self.source.buffer().is_empty() {
                read_some(self.source.get_mut(), self.decoder.room())
            } else {
                read_some(&mut self.source, self.decoder.room())
            };
            match read {
                Ok(0) => {
                    self.decoder.finish();
                    if !self.decoder.is_due() {
                        break;
                    }
                }
                Ok(len) => self.decoder.advance(len),
                Err(error) => {
                    self.decoder.drain();
                    if !self.decoder.is_due() {
                        return Err(error);
                    }
                    // By the time the blocks are out, the source may well be ready again.
                    self.delayed = (!is_passing(&error)).then_some(error);
                }
            }
        }
        Ok(0)
    }

    fn fused_decode(&mut self, direct: &mut [u8]) -> io::Result<usize> {
        self.fuse.check()?;
        let result = self.decode(direct);
        self.fuse.watch(result)
    }
}

impl<R: BufRead> Decoder<R> {
    /// Makes a new decoder stop after one frame, having consumed exactly that frame from `R`.
    #[must_use]
    pub fn single_frame(mut self) -> Self {
        self.single_frame = true;
        self
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fused_decode(&mut [])?;
        Ok(self.decoder.output())
    }

    fn consume(&mut self, len: usize) {
        self.decoder.consume(len);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        if let direct @ 1.. = self.fused_decode(buf)? {
            return Ok(direct);
        }
        let len = copy_some(self.decoder.output(), buf);
        self.consume(len);
        Ok(len)
    }
}
