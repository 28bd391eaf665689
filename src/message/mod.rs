//! Short messages with no container, for two ends that share a [`Codebook`].
//!
//! A message is its codewords and one termination codeword of at most
//! [`delay`](Codebook::delay) bits. It holds no length and no checksum: the receiver must know how
//! many bytes to expect, or [which byte is last](decode_until). Nothing here allocates.
//!
//! ```
//! use aifvz::message;
//!
//! # let forest = aifvz::testing::paper_example();
//! # let book = aifvz::Codebook::from_forest(forest, b"abc".to_vec())?;
//! let mut packet = [0; 16];
//! let size = message::encode(&book, b"acba", &mut packet)?;
//! assert_eq!(packet[..size], [0b1010_1100]);
//!
//! let mut text = [0; 4];
//! message::decode(&book, &packet[..size], &mut text)?;
//! assert_eq!(&text, b"acba");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Writer`] and [`Reader`] pack several messages with no padding between them, and code integers.
//! [`encode_batch`] and [`decode_batch`] code many at once.

#![forbid(unsafe_code)]

mod batch;
mod error;
mod integer;

pub use batch::{decode_batch, encode_batch};
pub use error::{BatchError, MessageError};

use crate::Codebook;
use crate::codebook::Coder;
use crate::table::general::{Code, Probe};
use crate::wire::message_bits::{Sink, window_at};

/// Encodes `bytes` at the start of `buffer` and returns the size of the message, whose last byte is
/// padded with zeros. Bytes of `buffer` after the message may be overwritten.
#[inline]
pub fn encode(book: &Codebook, bytes: &[u8], buffer: &mut [u8]) -> Result<usize, MessageError> {
    let mut writer = Writer::new(buffer);
    writer.write(book, bytes)?;
    Ok(writer.finish().len())
}

/// Fills `out` from the message at the start of `input` and returns the size of that message.
/// Whatever follows it makes no difference.
#[inline]
pub fn decode(book: &Codebook, input: &[u8], out: &mut [u8]) -> Result<usize, MessageError> {
    let mut reader = Reader::new(input);
    reader.read(book, out)?;
    Ok(reader.bit_position().div_ceil(8) as usize)
}

/// Decodes the message at the start of `input` into the start of `out`, up to and with its first
/// byte `last`. Returns the size of the message, and the number of bytes.
///
/// So a line that ends with its only newline needs no count. The rest of `out` may be overwritten.
#[inline]
pub fn decode_until(
    book: &Codebook,
    input: &[u8],
    last: u8,
    out: &mut [u8],
) -> Result<(usize, usize), MessageError> {
    let mut reader = Reader::new(input);
    let len = reader.read_until(book, last, out)?;
    Ok((reader.bit_position().div_ceil(8) as usize, len))
}

/// A buffer size that is enough for any message of `count` bytes.
pub fn max_size(book: &Codebook, count: usize) -> usize {
    // The termination codeword is shorter than a byte.
    count.div_ceil(8).saturating_mul(book.coder().longest_codeword() as usize).saturating_add(1)
}

/// Packs messages into a buffer back to back, with no padding between them.
///
/// Each may use a different codebook. A write that fails leaves the earlier messages as they were.
#[derive(Debug)]
pub struct Writer<'a> {
    buffer: &'a mut [u8],
    position: u64,
}

impl<'a> Writer<'a> {
    /// A writer at the start of `buffer`, any byte of which it may overwrite.
    #[inline]
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, position: 0 }
    }

    /// Appends `bytes` as one message.
    #[inline]
    pub fn write(&mut self, book: &Codebook, bytes: &[u8]) -> Result<(), MessageError> {
        self.append(|sink| book.coder().encode(bytes, sink).map_err(MessageError::foreign))
    }

    /// The number of bits written.
    pub fn bit_position(&self) -> u64 {
        self.position
    }

    /// The messages, padded with zeros to a whole byte.
    #[inline]
    pub fn finish(self) -> &'a [u8] {
        &self.buffer[..self.position.div_ceil(8) as usize]
    }

    /// Keeps what `encode` writes if it succeeds and fits.
    #[inline]
    fn append(
        &mut self,
        encode: impl FnOnce(&mut Sink) -> Result<(), MessageError>,
    ) -> Result<(), MessageError> {
        let available = self.buffer.len();
        let mut sink = Sink::new(self.buffer, self.position);
        let error = match (encode(&mut sink), sink.position().div_ceil(8)) {
            (Err(error), _) => error,
            (_, needed) if needed > available as u64 => {
                MessageError::BufferTooSmall { needed, available }
            }
            _ => {
                self.position = sink.position();
                return Ok(());
            }
        };
        // The failed message began in the padding of the one before.
        Sink::new(self.buffer, self.position).put(0, 0);
        Err(error)
    }
}

/// Unpacks what a [`Writer`] packed.
///
/// A read that fails does not move the reader, but may have changed its output slice.
#[derive(Clone, Debug)]
pub struct Reader<'a> {
    input: &'a [u8],
    position: u64,
}

impl<'a> Reader<'a> {
    /// A reader at the start of `input`.
    #[inline]
    pub fn new(input: &'a [u8]) -> Self {
        Self { input, position: 0 }
    }

    /// Fills `out` from the next message, which must have been written from as many bytes.
    #[inline]
    pub fn read(&mut self, book: &Codebook, out: &mut [u8]) -> Result<(), MessageError> {
        match book.coder().decode(self.input, self.position, out) {
            Some(end) if end <= self.input_bits() => self.position = end,
            // The kernel reads zeros past the end, so it cannot tell a cut from damage.
            _ => *self = self.clone().read_stepwise(book.coder(), out)?,
        }
        Ok(())
    }

    /// Reads the next message into the start of `out`, and returns the number of its bytes. It must
    /// end with its only byte `last`. The rest of `out` may be overwritten.
    #[inline]
    pub fn read_until(
        &mut self,
        book: &Codebook,
        last: u8,
        out: &mut [u8],
    ) -> Result<usize, MessageError> {
        if let Coder::Contexts(tables) = book.coder()
            && let Some((end, len)) = tables.decode_until(self.input, self.position, last, out)
            && end <= self.input_bits()
        {
            self.position = end;
            return Ok(len);
        }
        let len;
        (*self, len) = self.clone().read_stepwise_until(book.coder(), last, out)?;
        Ok(len)
    }

    /// The number of bits read.
    pub fn bit_position(&self) -> u64 {
        self.position
    }

    #[inline]
    fn input_bits(&self) -> u64 {
        8 * self.input.len() as u64
    }

    #[cold]
    fn read_stepwise(mut self, coder: &Coder, out: &mut [u8]) -> Result<Self, MessageError> {
        let mut tree = 0;
        for slot in out {
            *slot = self.take_symbol(coder, &mut tree)?;
        }
        self.take_termination(coder, &mut tree)?;
        Ok(self)
    }

    fn read_stepwise_until(
        mut self,
        coder: &Coder,
        last: u8,
        out: &mut [u8],
    ) -> Result<(Self, usize), MessageError> {
        // This also ends the search in a book of one byte, whose codeword may be empty for ever.
        coder.code(0, last).ok_or(MessageError::UnknownByte { byte: last, offset: 0 })?;
        let (mut tree, mut len) = (0, 0);
        loop {
            let byte = self.take_symbol(coder, &mut tree)?;
            if let Some(slot) = out.get_mut(len) {
                *slot = byte;
            }
            len += 1;
            if byte == last {
                break;
            }
        }
        self.take_termination(coder, &mut tree)?;
        let too_small = MessageError::BufferTooSmall { needed: len as u64, available: out.len() };
        if len <= out.len() { Ok((self, len)) } else { Err(too_small) }
    }

    fn take_symbol(&mut self, coder: &Coder, tree: &mut usize) -> Result<u8, MessageError> {
        let (byte, code) = self.settle(|window, known| coder.probe(*tree, window, known))?;
        self.follow(code, tree);
        Ok(byte)
    }

    fn take_termination(&mut self, coder: &Coder, tree: &mut usize) -> Result<(), MessageError> {
        let code = self.settle(|window, known| coder.probe_termination(*tree, window, known))?;
        self.follow(code, tree);
        Ok(())
    }

    fn follow(&mut self, code: Code, tree: &mut usize) {
        self.position += u64::from(code.len);
        *tree = code.link;
    }

    /// Shows `probe` the rest of the input, which has to be enough for it.
    fn settle<T>(&self, probe: impl FnOnce(u64, u64) -> Probe<T>) -> Result<T, MessageError> {
        match probe(window_at(self.input, self.position), self.input_bits() - self.position) {
            Probe::Settled(found) => Ok(found),
            Probe::Open => Err(MessageError::Truncated { bits: self.input_bits() }),
            Probe::Invalid => Err(MessageError::InvalidCodeword { bit: self.position }),
        }
    }
}
