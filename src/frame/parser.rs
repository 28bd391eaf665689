//! Splits concatenated frames into records, and checks all that needs no decoding.

use super::header::identify;
use super::{Block, BlockHeader, END_MARK, FLUSH_MARK, Header, Index, MAGIC};
use crate::error::{Error, Part};
use crate::wire::{Damage, Reader};

/// The outcome of reading the front of some input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parsed<T> {
    /// What was there, and the bytes that it took.
    Done(T, usize),
    /// The input must be at least this long. Never more than the record takes.
    Need(usize),
}

/// One piece of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Record<'a> {
    /// A frame begins.
    Header(Header<'a>),
    /// A block's header. The caller takes the payload off the input before it goes on.
    Block(Block),
    /// The writer was flushed here.
    Flush,
    /// The frame is complete.
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    BetweenFrames,
    InFrame { checked: bool, after_block: bool },
}

/// Follows the records of any number of frames.
#[derive(Debug)]
pub struct Parser {
    state: State,
    index: Index,
    /// The end mark that the blocks so far call for.
    end_mark: Vec<u8>,
    /// Totals over all frames.
    position: u64,
    blocks: u64,
    output: u64,
    max_output: u64,
}

impl Parser {
    /// A parser that refuses more than `max_output` bytes of content.
    pub fn new(max_output: u64) -> Self {
        Self::starting_at(0, max_output)
    }

    /// A parser for a frame that starts at byte `position` of the input.
    pub fn starting_at(position: u64, max_output: u64) -> Self {
        Self {
            state: State::BetweenFrames,
            index: Index::default(),
            end_mark: Vec::new(),
            position,
            blocks: 0,
            output: 0,
            max_output,
        }
    }

    /// Where the next record starts in the input.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// The layout of the current frame, or of the one that has just ended.
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// Reads the record at the front of `input`. Nothing changes unless there is a whole one.
    pub fn next<'a>(&mut self, input: &'a [u8]) -> Result<Parsed<Record<'a>>, Error> {
        let State::InFrame { checked, after_block } = self.state else {
            return self.header(input);
        };
        match input.first() {
            None => Ok(Parsed::Need(1)),
            Some(&END_MARK) => self.end_mark(input),
            Some(&FLUSH_MARK) if after_block => {
                self.index.add_flush_mark();
                Ok(self.accept(Record::Flush, 1, State::InFrame { checked, after_block: false }))
            }
            Some(_) => self.block(input, checked),
        }
    }

    /// Judges input that has ended, where `rest` is what [`next`](Self::next) found too short.
    pub fn finish(&self, rest: &[u8]) -> Result<(), Error> {
        let part = match (self.state, rest) {
            (State::BetweenFrames, []) if self.position == 0 => return Err(Error::Empty),
            (State::BetweenFrames, []) => return Ok(()),
            (State::BetweenFrames, _) if rest.iter().zip(&MAGIC).any(|(a, b)| a != b) => {
                return Err(self.not_a_frame(identify(rest)));
            }
            (State::BetweenFrames, _) => Part::Header,
            (State::InFrame { .. }, [END_MARK, ..]) => Part::EndMark,
            (State::InFrame { .. }, _) => Part::Block(self.blocks),
        };
        Err(Error::Truncated { part, offset: self.position + rest.len() as u64 })
    }

    /// The error for input that ends `missing` bytes short of the last block's payload.
    pub fn cut_payload(&self, missing: usize) -> Error {
        let part = Part::Block(self.blocks - 1);
        Error::Truncated { part, offset: self.position - missing as u64 }
    }

    fn header<'a>(&mut self, input: &'a [u8]) -> Result<Parsed<Record<'a>>, Error> {
        Ok(match Header::read(input).map_err(|error| self.not_a_frame(error))? {
            Parsed::Need(len) => Parsed::Need(len),
            Parsed::Done(header, len) => {
                self.index.restart(len);
                let state = State::InFrame { checked: header.checked, after_block: false };
                self.accept(Record::Header(header), len, state)
            }
        })
    }

    fn block<'a>(&mut self, input: &[u8], checked: bool) -> Result<Parsed<Record<'a>>, Error> {
        let mut fields = Reader::new(input);
        let header = match BlockHeader::read(&mut fields, checked) {
            Ok(header) => header,
            Err(damage) => return need_or_damaged(input, Part::Block(self.blocks), damage),
        };
        if header.content_len as u64 > self.max_output - self.output {
            return Err(Error::OutputTooLarge { limit: self.max_output });
        }
        let len = input.len() - fields.rest().len();
        let block = Block { header, offset: self.index.end().offset, number: self.blocks };
        self.index.add_block(len + header.payload_len, header.content_len);
        self.blocks += 1;
        self.output += header.content_len as u64;
        self.position += header.payload_len as u64;
        Ok(self.accept(Record::Block(block), len, State::InFrame { checked, after_block: true }))
    }

    fn end_mark<'a>(&mut self, input: &[u8]) -> Result<Parsed<Record<'a>>, Error> {
        let (field, actual) = ("total size", self.index.end().offset);
        match Reader::new(&input[1..]).varint(field) {
            Ok(declared) if declared == actual => {}
            Ok(declared) => {
                let damage = Damage::SizeMismatch { field, declared, actual };
                return Err(Error::Damaged { part: Part::EndMark, damage });
            }
            Err(damage) => return need_or_damaged(input, Part::EndMark, damage),
        }
        self.end_mark.clear();
        self.index.write_end_mark(&mut self.end_mark);
        let len = self.end_mark.len();
        match input.get(..len) {
            None => Ok(Parsed::Need(len)),
            Some(mark) if mark == self.end_mark => {
                Ok(self.accept(Record::End, len, State::BetweenFrames))
            }
            Some(_) => Err(Error::IndexMismatch { offset: self.position }),
        }
    }

    fn accept<'a>(&mut self, record: Record<'a>, len: usize, state: State) -> Parsed<Record<'a>> {
        self.position += len as u64;
        self.state = state;
        Parsed::Done(record, len)
    }

    /// What is not a frame is garbage, if it follows one.
    fn not_a_frame(&self, error: Error) -> Error {
        match error {
            Error::NotAFrame | Error::OtherFormat { .. } if self.position > 0 => {
                Error::TrailingGarbage { offset: self.position }
            }
            error => error,
        }
    }
}

fn need_or_damaged<T>(input: &[u8], part: Part, damage: Damage) -> Result<Parsed<T>, Error> {
    match damage {
        Damage::Overrun { .. } => Ok(Parsed::Need(input.len() + 1)),
        damage => Err(Error::Damaged { part, damage }),
    }
}
