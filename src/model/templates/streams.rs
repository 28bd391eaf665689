//! The streams of a section, as the encoder fills them. Fields with few values share one, end to end.

use super::MAX_STREAMS;
use super::header::StreamSize;
use crate::model::element::{self, for_width};
use crate::model::nested::{self, Known};

/// What a stream holds. Only alike things share one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holds {
    /// The codes of numbers.
    Errors,
    /// The codes of texts.
    Picks,
    Texts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Label {
    holds: Holds,
    width: usize,
    is_shared: bool,
}

/// The most shared streams: one of texts, and two for each width.
const MOST_SHARED: usize = 9;

/// The streams, which keep their buffers from one section to the next.
#[derive(Debug, Default)]
pub struct Streams {
    labels: Vec<Label>,
    /// One for each label, and perhaps spare ones.
    buffers: Vec<Vec<u8>>,
}

impl Streams {
    pub fn clear(&mut self) {
        self.labels.clear();
        self.buffers.iter_mut().for_each(Vec::clear);
    }

    /// The number and the buffer of a stream, which is a new one if the field wants its own.
    fn open(&mut self, holds: Holds, wants_own: bool, width: usize) -> (usize, &mut Vec<u8>) {
        let is_shared = !wants_own || self.labels.len() >= MAX_STREAMS - MOST_SHARED;
        let label = Label { holds, width, is_shared };
        let shared = self.labels.iter().position(|&other| is_shared && other == label);
        let number = shared.unwrap_or_else(|| {
            self.labels.push(label);
            self.labels.len() - 1
        });
        self.buffers.resize(self.buffers.len().max(number + 1), Vec::new());
        (number, &mut self.buffers[number])
    }

    /// Appends the low `width` bytes of each code, and returns the number of the stream.
    #[inline(always)]
    pub fn put_codes(
        &mut self,
        holds: Holds,
        wants_own: bool,
        width: usize,
        codes: &[u64],
    ) -> usize {
        let (number, buffer) = self.open(holds, wants_own, width);
        let start = buffer.len();
        buffer.resize(start + width * codes.len(), 0);
        for_width!(width, W in [1, 2, 4] => {
            for (slot, &code) in buffer[start..].as_chunks_mut::<W>().0.iter_mut().zip(codes) {
                *slot = element::write(code as i64);
            }
        });
        number
    }

    /// Appends each text and a line feed, and returns the number of the stream.
    pub fn put_texts(&mut self, wants_own: bool, texts: &[&[u8]]) -> usize {
        let (number, buffer) = self.open(Holds::Texts, wants_own, 0);
        for text in texts {
            buffer.extend_from_slice(text);
            buffer.push(b'\n');
        }
        number
    }

    pub fn sizes(&self) -> Vec<StreamSize> {
        let each = self.labels.iter().zip(&self.buffers);
        each.map(|(label, buffer)| StreamSize { width: label.width, bytes: buffer.len() }).collect()
    }

    /// Appends the payload of each stream.
    pub fn encode(&self, inner: &mut dyn nested::Encode, out: &mut Vec<u8>) {
        for (label, buffer) in self.labels.iter().zip(&self.buffers) {
            let known = match label.holds {
                Holds::Texts => Known::Text,
                Holds::Errors | Holds::Picks => Known::Residuals { width: label.width as u8 },
            };
            inner.stream(buffer, known, out);
        }
    }
}
