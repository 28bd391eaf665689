//! The writer that decompresses.

use std::io::{self, Write};

use crate::engine::{Fuse, flush, write_some};
use crate::stream;
use crate::{Error, Options};

/// Takes frames, and writes their content to `W`.
///
/// A byte is written only after its block's checksum has passed. Only [`finish`](Self::finish)
/// can tell whether the input was complete.
///
/// ```
/// use std::io::Write;
///
/// let mut decoder = aifvz::write::Decoder::new(Vec::new());
/// decoder.write_all(&aifvz::compress(b"content"))?;
/// assert_eq!(decoder.finish()?, b"content");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Decoder<W> {
    sink: W,
    decoder: stream::Decoder,
    closed: bool,
    fuse: Fuse,
}

impl<W: Write> Decoder<W> {
    /// A decoder with the default options.
    pub fn new(sink: W) -> Self {
        Self::with_options(sink, &Options::new())
    }

    /// A decoder with these options.
    pub fn with_options(sink: W, options: &Options) -> Self {
        Self {
            sink,
            decoder: stream::Decoder::with_options(options),
            closed: false,
            fuse: Fuse::default(),
        }
    }

    /// Checks that the input ended with a whole frame, flushes the inner writer and gives it back.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish()?;
        Ok(self.sink)
    }

    /// Like [`finish`](Self::finish), but keeps the decoder: the call can be repeated after
    /// `WouldBlock`, and the inner writer recovered after an error.
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.closed = true;
        self.decoder.finish();
        self.flush()
    }

    /// The bytes of frames taken so far.
    pub fn total_in(&self) -> u64 {
        self.decoder.total_in()
    }

    /// The bytes of content written to the inner writer so far.
    pub fn total_out(&self) -> u64 {
        self.decoder.total_out()
    }

    /// The inner writer.
    pub fn get_ref(&self) -> &W {
        &self.sink
    }

    /// The inner writer.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// Gives the inner writer back, without checking that the input was complete.
    pub fn into_inner(self) -> W {
        self.sink
    }

    /// Writes out all the blocks that are due.
    fn send(&mut self) -> io::Result<()> {
        self.fuse.check()?;
        loop {
            if let output @ [_, ..] = self.decoder.output() {
                let len = self.fuse.watch(write_some(&mut self.sink, output))?;
                self.decoder.consume(len);
            } else if self.decoder.is_due() {
                self.fuse.watch(self.decoder.collect(&mut []).map_err(io::Error::from))?;
            } else {
                return Ok(());
            }
        }
    }
}

impl<W: Write> Write for Decoder<W> {
    fn write(&mut self, buf: &[u8]) -> io::Result<usize> {
        if self.closed {
            return Err(Error::Finished.into());
        }
        self.send()?;
        let mut taken = 0;
        while taken < buf.len() {
            taken += self.decoder.write(&buf[taken..]);
            // Bytes that were taken must be reported. The error comes back with the next call.
            if self.send().is_err() {
                break;
            }
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.decoder.drain();
        self.send()?;
        self.fuse.watch(flush(&mut self.sink))
    }
}
