//! The writer that compresses.

use std::io::{self, Write};

use crate::engine::{Fuse, flush, write_some};
use crate::stream;
use crate::{Error, Options};

/// Takes content, and writes it to `W` as one frame.
///
/// The frame is complete only after [`finish`](Self::finish). If the encoder is just dropped,
/// decoders report what it wrote as truncated. After [`flush`](Write::flush), a decoder can yield
/// all the content so far; each flush ends a block, which costs about ten bytes.
///
/// ```
/// use std::io::Write;
///
/// let mut encoder = aifvz::write::Encoder::new(Vec::new());
/// encoder.write_all(b"content")?;
/// let frame = encoder.finish()?;
/// assert_eq!(aifvz::decompress(&frame)?, b"content");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Encoder<W> {
    sink: W,
    encoder: stream::Encoder,
    fuse: Fuse,
}

impl<W: Write> Encoder<W> {
    /// An encoder with the default options.
    pub fn new(sink: W) -> Self {
        Self::with_options(sink, &Options::new())
    }

    /// An encoder with these options.
    pub fn with_options(sink: W, options: &Options) -> Self {
        Self { sink, encoder: stream::Encoder::with_options(options), fuse: Fuse::default() }
    }

    /// Completes the frame, flushes the inner writer and gives it back.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.sink)
    }

    /// Like [`finish`](Self::finish), but keeps the encoder: the call can be repeated after
    /// `WouldBlock`, and the inner writer recovered after an error.
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.encoder.finish();
        self.flush()
    }

    /// Wraps the encoder so that dropping it finishes the frame, for use as a `Box<dyn Write>`.
    pub fn auto_finish(self) -> AutoFinish<W> {
        AutoFinish(self)
    }

    /// The bytes of content taken so far.
    pub fn total_in(&self) -> u64 {
        self.encoder.total_in()
    }

    /// The bytes of the frame written to the inner writer so far.
    pub fn total_out(&self) -> u64 {
        self.encoder.total_out()
    }

    /// The inner writer.
    pub fn get_ref(&self) -> &W {
        &self.sink
    }

    /// The inner writer. What is written to it directly lands inside the frame.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// Gives the inner writer back, without finishing the frame.
    pub fn into_inner(self) -> W {
        self.sink
    }

    /// Writes out all that the encoder has ready.
    fn send(&mut self) -> io::Result<()> {
        self.fuse.check()?;
        while let output @ [_, ..] = self.encoder.output() {
            let len = self.fuse.watch(write_some(&mut self.sink, output))?;
            self.encoder.consume(len);
        }
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        if self.encoder.is_closed() {
            return Err(Error::Finished.into());
        }
        self.send()?;
        let mut taken = 0;
        while taken < buf.len() {
            taken += self.encoder.write(&buf[taken..]);
            // Bytes that were taken must be reported. The error comes back with the next call.
            if self.send().is_err() {
                break;
            }
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.encoder.flush();
        self.send()?;
        self.fuse.watch(flush(&mut self.sink))
    }
}

/// An [`Encoder`] that finishes its frame when it is dropped, where errors cannot be reported.
/// During a panic it does not, since the content is then likely to be incomplete.
#[derive(Debug)]
pub struct AutoFinish<W: Write>(Encoder<W>);

impl<W: Write> Write for AutoFinish<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        self.0.write(buf)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl<W: Write> Drop for AutoFinish<W> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = self.0.try_finish();
        }
    }
}
