//! Gathers whole records, and the payloads of blocks, from input that arrives in pieces.

use super::Buffer;
use crate::Error;
use crate::frame::{Block, Parsed, Parser, Record};

/// It never asks for a byte beyond the record that it is reading.
#[derive(Debug)]
pub struct Splitter {
    parser: Parser,
    /// The record, of which `filled` bytes are there. It is worth parsing again at `need` bytes.
    record: Vec<u8>,
    filled: usize,
    need: usize,
    /// The block whose payload is arriving.
    block: Option<Block>,
    /// Where that payload ends in `payloads`.
    end: usize,
    /// The payloads so far, back to back. The caller takes or clears them between blocks.
    pub payloads: Buffer,
}

impl Splitter {
    pub fn new(parser: Parser) -> Self {
        Self {
            parser,
            record: Vec::new(),
            filled: 0,
            need: 1,
            block: None,
            end: 0,
            payloads: Buffer::default(),
        }
    }

    /// The bytes of input that the records so far take.
    pub fn position(&self) -> u64 {
        self.parser.position()
    }

    /// Where the next input goes; never empty.
    pub fn room(&mut self) -> &mut [u8] {
        match self.block {
            Some(_) => self.payloads.room(self.end),
            None => {
                self.record.resize(self.need, 0);
                &mut self.record[self.filled..]
            }
        }
    }

    /// Takes the first `len` bytes of the room as input. Returns the record that they complete.
    pub fn advance(&mut self, len: usize) -> Result<Option<Record>, Error> {
        if self.block.is_some() {
            self.payloads.advance(len);
        } else {
            self.filled += len;
            if self.filled < self.need {
                return Ok(None);
            }
            match self.parser.next(&self.record)? {
                Parsed::Need(need) => {
                    self.need = need;
                    return Ok(None);
                }
                Parsed::Done(record, _) => {
                    (self.filled, self.need) = (0, 1);
                    let Record::Block(block) = record else { return Ok(Some(record)) };
                    self.block = Some(block);
                    self.end = self.payloads.len() + block.header.payload_len;
                }
            }
        }
        let complete = self.block.take_if(|_| self.payloads.len() == self.end);
        Ok(complete.map(Record::Block))
    }

    /// Hands over the first `len` bytes of the payloads, and keeps the rest in `spare`.
    pub fn take_payloads(&mut self, len: usize, mut spare: Buffer) -> Buffer {
        let rest = &self.payloads.filled()[len..];
        spare.reset(rest.len()).copy_from_slice(rest);
        self.end -= len;
        std::mem::replace(&mut self.payloads, spare)
    }

    /// Judges the input, now that it has ended.
    pub fn finish(&self) -> Result<(), Error> {
        match self.block {
            Some(_) => Err(self.parser.cut_payload((self.end - self.payloads.len()) as u64)),
            None => self.parser.finish(&self.record[..self.filled]),
        }
    }
}
