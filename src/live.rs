//! Live streams: bits leave as each byte arrives, and bytes come out as soon as the bits settle them.
//!
//! The decoder yields each byte at most [`Codebook::delay`] bits after its codeword ends. A stream
//! is bit for bit a [message](crate::message), and like one it does not mark its own end: agree on
//! a count or on a last byte, since the termination codeword and any padding may spell more bytes.
//!
//! ```
//! use aifvz::live::{Decoder, Encoder};
//!
//! # let forest = aifvz::testing::paper_example();
//! # let book = aifvz::Codebook::from_forest(forest, b"abc".to_vec())?;
//! let (mut encoder, mut decoder) = (Encoder::new(&book), Decoder::new(&book));
//! decoder.feed(encoder.push(b'b')?);
//! assert_eq!(decoder.pull()?, None); // "0" may yet turn out to begin "ab".
//! decoder.feed(encoder.push(b'a')?);
//! assert_eq!(decoder.pull()?, Some(b'b'));
//! decoder.feed(encoder.finish());
//! assert_eq!(decoder.pull()?, Some(b'a'));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

use alloc::vec::Vec;

use crate::table::general::{Code, Probe};
use crate::wire::message_bits::{Sink, window_at};
use crate::{Codebook, MessageError};

/// A few bits, possibly none. Iterating gives them in the order in which they are sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use = "the decoder needs every bit"]
pub struct Bits {
    value: u64,
    len: u32,
}

impl Bits {
    /// The bits as a number, the last lowest.
    pub fn value(&self) -> u64 {
        self.value
    }

    /// The number of bits, at most 50.
    pub fn len(&self) -> u32 {
        self.len
    }

    /// Whether there are none, as when a likely byte only moves the encoder to another tree.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The bits, first to last.
    pub fn iter(self) -> impl Iterator<Item = bool> {
        (0..self.len).rev().map(move |bit| self.value >> bit & 1 == 1)
    }
}

impl From<bool> for Bits {
    fn from(bit: bool) -> Self {
        Self { value: bit.into(), len: 1 }
    }
}

/// Turns each byte into bits at once, holding none back.
#[derive(Clone, Debug)]
pub struct Encoder {
    book: Codebook,
    tree: usize,
    pushed: u64,
}

impl Encoder {
    /// An encoder at the start of a stream.
    pub fn new(book: &Codebook) -> Self {
        Self { book: book.clone(), tree: 0, pushed: 0 }
    }

    /// The bits to send for `byte`. A byte outside the alphabet changes nothing.
    pub fn push(&mut self, byte: u8) -> Result<Bits, MessageError> {
        let code = self.book.coder().code(self.tree, byte);
        let code = code.ok_or(MessageError::UnknownByte { byte, offset: self.pushed })?;
        self.pushed += 1;
        Ok(self.follow(code))
    }

    /// The termination codeword, which settles every byte pushed so far. The encoder then starts a
    /// new stream; the decoder follows with [`Decoder::finish`].
    pub fn finish(&mut self) -> Bits {
        self.pushed = 0;
        self.follow(self.book.coder().termination(self.tree))
    }

    fn follow(&mut self, Code { value, len, link }: Code) -> Bits {
        self.tree = link;
        Bits { value, len }
    }
}

/// Is fed bits or bytes, and yields each byte as soon as they settle it.
///
/// Its memory is proportional to the bits that were fed and not yet pulled.
#[derive(Clone, Debug)]
pub struct Decoder {
    book: Codebook,
    tree: usize,
    /// Bits `read..written` are waiting; those after them are zero.
    queue: Vec<u8>,
    read: u64,
    written: u64,
    /// The bits that were dropped from the front of the queue.
    dropped: u64,
}

impl Decoder {
    /// A decoder at the start of a stream.
    pub fn new(book: &Codebook) -> Self {
        Self { book: book.clone(), tree: 0, queue: Vec::new(), read: 0, written: 0, dropped: 0 }
    }

    /// Takes the next bits of the stream: a `bool`, or what an [`Encoder`] gave.
    pub fn feed(&mut self, bits: impl Into<Bits>) {
        let Bits { value, len } = bits.into();
        // Waiting until half of the queue is spent keeps the copying linear.
        if self.read >= self.written / 2 {
            let spent = self.read / 8 * 8;
            self.queue.drain(..(spent / 8) as usize);
            (self.read, self.written) = (self.read - spent, self.written - spent);
            self.dropped += spent;
        }
        self.queue.resize((self.written / 8) as usize + size_of::<u64>(), 0);
        Sink::new(&mut self.queue, self.written).put(value, len);
        self.written += u64::from(len);
    }

    /// Takes the next bits of the stream, eight to a byte, the most significant first.
    pub fn feed_bytes(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.feed(Bits { value: byte.into(), len: 8 }));
    }

    /// The next byte, or `None` until more bits are fed. After an error it keeps failing.
    ///
    /// A codebook of a single byte may need no bits at all, and then never returns `None`.
    pub fn pull(&mut self) -> Result<Option<u8>, MessageError> {
        let (window, known) = self.waiting();
        let found = self.check(self.book.coder().probe(self.tree, window, known))?;
        Ok(found.map(|(byte, code)| {
            self.follow(code);
            byte
        }))
    }

    /// Call this after pulling the last byte of a stream, to go on to one that follows it. Returns
    /// `false`, and changes nothing, until the whole termination codeword has been fed.
    pub fn finish(&mut self) -> Result<bool, MessageError> {
        let (window, known) = self.waiting();
        let found = self.check(self.book.coder().probe_termination(self.tree, window, known))?;
        Ok(found.map(|code| self.follow(code)).is_some())
    }

    fn waiting(&self) -> (u64, u64) {
        (window_at(&self.queue, self.read), self.written - self.read)
    }

    fn follow(&mut self, code: Code) {
        self.read += u64::from(code.len);
        self.tree = code.link;
    }

    fn check<T>(&self, probe: Probe<T>) -> Result<Option<T>, MessageError> {
        match probe {
            Probe::Settled(found) => Ok(Some(found)),
            Probe::Open => Ok(None),
            Probe::Invalid => Err(MessageError::InvalidCodeword { bit: self.dropped + self.read }),
        }
    }
}
