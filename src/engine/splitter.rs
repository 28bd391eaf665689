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
    /// Its payload, which stays until the next block begins.
    pub payload: Buffer,
}

impl Splitter {
    pub fn new(parser: Parser) -> Self {
        Self {
            parser,
            record: Vec::new(),
            filled: 0,
            need: 1,
            block: None,
            payload: Buffer::default(),
        }
    }

    /// The bytes of input that the records so far take.
    pub fn position(&self) -> u64 {
        self.parser.position()
    }

    /// Where the next input goes; never empty.
    pub fn room(&mut self) -> &mut [u8] {
        match self.block {
            Some(block) => self.payload.room(block.header.payload_len),
            None => {
                self.record.resize(self.need, 0);
                &mut self.record[self.filled..]
            }
        }
    }

    /// Takes the first `len` bytes of the room as input. Returns the record that they complete.
    pub fn advance(&mut self, len: usize) -> Result<Option<Record>, Error> {
        if self.block.is_some() {
            self.payload.advance(len);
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
                    self.payload.clear();
                }
            }
        }
        let complete = self.block.take_if(|it| self.payload.len() == it.header.payload_len);
        Ok(complete.map(Record::Block))
    }

    /// Judges the input, now that it has ended.
    pub fn finish(&self) -> Result<(), Error> {
        match self.block {
            Some(block) => {
                Err(self.parser.cut_payload((block.header.payload_len - self.payload.len()) as u64))
            }
            None => self.parser.finish(&self.record[..self.filled]),
        }
    }
}
