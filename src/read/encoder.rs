//! The reader that compresses.

use std::io::{self, BufRead, Read};

use crate::Options;
use crate::engine::{Fuse, read_some};
use crate::stream::{self, copy_some};

/// Reads content from `R`, and yields it as one frame.
///
/// ```
/// use std::io::Read;
///
/// let mut frame = Vec::new();
/// aifvz::read::Encoder::new(&b"content"[..]).read_to_end(&mut frame)?;
/// assert_eq!(aifvz::decompress(&frame)?, b"content");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Encoder<R> {
    source: R,
    encoder: stream::Encoder,
    fuse: Fuse,
}

impl<R: Read> Encoder<R> {
    /// An encoder with the default options.
    pub fn new(source: R) -> Self {
        Self::with_options(source, &Options::new())
    }

    /// An encoder with these options.
    pub fn with_options(source: R, options: &Options) -> Self {
        Self { source, encoder: stream::Encoder::with_options(options), fuse: Fuse::default() }
    }

    /// The bytes of content read so far.
    pub fn total_in(&self) -> u64 {
        self.encoder.total_in()
    }

    /// The bytes of the frame yielded so far.
    pub fn total_out(&self) -> u64 {
        self.encoder.total_out()
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.source
    }

    /// The inner reader. What is read from it directly is missing from the frame.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// Gives the inner reader back.
    pub fn into_inner(self) -> R {
        self.source
    }
}

impl<R: Read> BufRead for Encoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.fuse.check()?;
        while self.encoder.output().is_empty() && !self.encoder.is_closed() {
            match self.fuse.watch(read_some(&mut self.source, self.encoder.room()))? {
                0 => self.encoder.finish(),
                len => self.encoder.advance(len),
            }
        }
        Ok(self.encoder.output())
    }

    fn consume(&mut self, len: usize) {
        self.encoder.consume(len);
    }
}

impl<R: Read> Read for Encoder<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        let len = copy_some(self.fill_buf()?, buf);
        self.consume(len);
        Ok(len)
    }
}
