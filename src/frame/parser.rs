//! The one walker of frames: it splits them into records, and checks all that needs no decoding.

use super::header::identify;
use super::{Block, BlockHeader, END_MARK, Entry, FLUSH_MARK, Header, Index, MAGIC, Parsed, Rules};
use crate::error::{Error, Part};
use crate::wire::{Damage, Reader, check_range};

/// Enough for most records.
const PEEK_BYTES: usize = 16;

/// Input that can be read at any position.
pub trait Source {
    /// What a read can fail with.
    type Error: From<Error>;

    /// Its length.
    fn size(&self) -> u64;

    /// At least `len` of the bytes from `position` on, or else all that there are.
    fn read_at(&mut self, position: u64, len: usize) -> Result<&[u8], Self::Error>;
}

impl Source for &[u8] {
    type Error = Error;

    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&mut self, position: u64, _: usize) -> Result<&[u8], Error> {
        Ok(&self[position.min(self.size()) as usize..])
    }
}

/// One piece of a frame.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Record {
    /// A frame begins.
    Header(Header),
    /// A block's header. The caller takes the payload off the input before it goes on.
    Block(Block),
    /// The writer was flushed here.
    Flush,
    /// The frame is complete.
    End,
    /// Zeros after the last frame, if they are allowed.
    Padding,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    BetweenFrames,
    Padding {
        start: u64,
    },
    InFrame {
        rules: Rules,
        after_block: bool,
    },
}

/// Follows the records of any number of frames.
#[derive(Debug, Default)]
pub struct Parser {
    state: State,
    index: Index,
    /// The kept bytes so far of the group that the next block joins.
    history: usize,
    /// The end mark that the blocks so far call for.
    end_mark: Vec<u8>,
    /// Totals over all frames.
    position: u64,
    blocks: u64,
    output: u64,
    max_output: u64,
    max_reach: usize,
    allows_padding: bool,
}

impl Parser {
    /// A parser that refuses more than `max_output` bytes of content.
    pub fn new(max_output: u64) -> Self {
        Self { max_output, max_reach: usize::MAX, ..Self::default() }
    }

    /// Lowers the limit on the content, if it is above `max_output`.
    pub fn limited(self, max_output: u64) -> Self {
        Self { max_output: max_output.min(self.max_output), ..self }
    }

    /// Refuses frames with a longer reach.
    pub fn reaching(self, max_reach: usize) -> Self {
        Self { max_reach, ..self }
    }

    /// Sets whether zeros may follow the last frame.
    pub fn padded(self, allows_padding: bool) -> Self {
        Self { allows_padding, ..self }
    }

    /// Starts over, with a frame at byte `position` of the input.
    pub fn restart(&mut self, position: u64) {
        (self.state, self.position, self.blocks, self.output) =
            (State::BetweenFrames, position, 0, 0);
    }

    /// Jumps to the block `at` within the frame that begins at `start`. What its group
    /// holds before it is not counted as history.
    pub fn resume(&mut self, start: Entry, at: Entry, rules: Rules) {
        self.restart(start.position + at.position);
        self.state = State::InFrame { rules, after_block: true };
        self.blocks = start.number + at.number;
        self.index.resume(at);
        self.history = 0;
    }

    /// Where the next record starts in the input.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether the next record is not part of a frame that has begun.
    pub fn is_between_frames(&self) -> bool {
        !matches!(self.state, State::InFrame { .. })
    }

    /// The blocks so far.
    pub fn blocks(&self) -> u64 {
        self.blocks
    }

    /// The content of all blocks so far.
    pub fn output(&self) -> u64 {
        self.output
    }

    /// The kept bytes so far of the group that the next block joins.
    pub fn history(&self) -> usize {
        self.history
    }

    /// The layout of the current frame, or of the one that has just ended.
    pub fn index(&self) -> &Index {
        &self.index
    }

    /// Reads the next record from `source`; none if that ends where it may. A block's payload is
    /// stepped over, and is all there.
    pub fn pull<S: Source>(&mut self, source: &mut S) -> Result<Option<Record>, S::Error> {
        let (size, mut len) = (source.size(), PEEK_BYTES);
        loop {
            let bytes = source.read_at(self.position, len)?;
            match self.next(bytes)? {
                Parsed::Done(..) if self.position > size => {
                    return Err(self.cut_payload(self.position - size).into());
                }
                Parsed::Done(record, _) => return Ok(Some(record)),
                Parsed::Need(need) if bytes.len() >= len && self.position + need as u64 <= size => {
                    len = need
                }
                // What is left cannot complete the record, and so is not worth reading.
                Parsed::Need(_) => return Ok(self.finish_at(size, bytes).map(|()| None)?),
            }
        }
    }

    /// Reads the record at the front of `input`. Nothing changes unless there is a whole one.
    pub fn next(&mut self, input: &[u8]) -> Result<Parsed<Record>, Error> {
        let (rules, after_block) = match (self.state, input) {
            (State::InFrame { rules, after_block }, _) => (rules, after_block),
            (State::Padding { start }, _) => return self.padding(input, start),
            (_, [0, ..]) if self.allows_padding && self.position > 0 => {
                return self.padding(input, self.position);
            }
            (State::BetweenFrames, _) => return self.header(input),
        };
        match input.first() {
            None => Ok(Parsed::Need(1)),
            Some(&END_MARK) => self.end_mark(input),
            Some(&FLUSH_MARK) if after_block => {
                self.index.add_flush_mark();
                Ok(self.accept(Record::Flush, 1, State::InFrame { rules, after_block: false }))
            }
            Some(_) => self.block(input, rules),
        }
    }

    /// Judges input that has ended, where `rest` is what [`next`](Self::next) found too short.
    pub fn finish(&self, rest: &[u8]) -> Result<(), Error> {
        self.finish_at(self.position + rest.len() as u64, rest)
    }

    /// The same for input of `size` bytes, given only the start of that rest.
    fn finish_at(&self, size: u64, rest: &[u8]) -> Result<(), Error> {
        let part = match (self.state, rest) {
            (State::BetweenFrames, []) if self.position == 0 => return Err(Error::Empty),
            (State::BetweenFrames, []) | (State::Padding { .. }, _) => return Ok(()),
            (State::BetweenFrames, _) if rest.iter().zip(&MAGIC).any(|(a, b)| a != b) => {
                return Err(self.not_a_frame(identify(rest)));
            }
            (State::BetweenFrames, _) => Part::Header,
            (State::InFrame { .. }, [END_MARK, ..]) => Part::EndMark,
            (State::InFrame { .. }, _) => Part::Block(self.blocks),
        };
        Err(Error::Truncated { part, offset: size })
    }

    /// The error for input that ends `missing` bytes short of the last block's payload.
    pub fn cut_payload(&self, missing: u64) -> Error {
        let part = Part::Block(self.blocks - 1);
        Error::Truncated { part, offset: self.position - missing }
    }

    fn header(&mut self, input: &[u8]) -> Result<Parsed<Record>, Error> {
        Ok(match Header::read(input).map_err(|error| self.not_a_frame(error))? {
            Parsed::Need(len) => Parsed::Need(len),
            Parsed::Done(Header { reach: Some(reach), .. }, _) if reach > self.max_reach => {
                return Err(Error::ReachTooLong {
                    reach: reach as u64,
                    limit: self.max_reach as u64,
                });
            }
            Parsed::Done(header, len) => {
                self.index.restart(len);
                self.history = 0;
                let state = State::InFrame { rules: header.rules(), after_block: false };
                self.accept(Record::Header(header), len, state)
            }
        })
    }

    fn padding(&mut self, input: &[u8], start: u64) -> Result<Parsed<Record>, Error> {
        match input {
            [] => Ok(Parsed::Need(1)),
            _ if input.iter().any(|&byte| byte != 0) => {
                Err(Error::TrailingGarbage { offset: start })
            }
            _ => Ok(self.accept(Record::Padding, input.len(), State::Padding { start })),
        }
    }

    fn block(&mut self, input: &[u8], rules: Rules) -> Result<Parsed<Record>, Error> {
        let mut fields = Reader::new(input);
        let offset = self.index.end().offset;
        let behind = rules.reach.map(|reach| (offset % reach as u64) as usize);
        let fits = |header| self.check_place(&header, behind.zip(rules.reach)).map(|()| header);
        let header = match BlockHeader::read(&mut fields, rules.checked).and_then(fits) {
            Ok(header) => header,
            Err(damage) => return need_or_damaged(input, Part::Block(self.blocks), damage),
        };
        if header.content_len as u64 > self.max_output - self.output {
            return Err(Error::OutputTooLarge { limit: self.max_output });
        }
        let len = input.len() - fields.rest().len();
        let (history, position) = (self.history, self.position + len as u64);
        let block = Block { header, offset, number: self.blocks, history, behind, position };
        self.history = if header.is_open { history + header.kept_len() } else { 0 };
        self.index.add_block(len + header.payload_len, header.content_len);
        self.blocks += 1;
        self.output += header.content_len as u64;
        self.position += header.payload_len as u64;
        Ok(self.accept(Record::Block(block), len, State::InFrame { rules, after_block: true }))
    }

    /// Holds the next block to the limits of its group and, given the bytes behind it in its span
    /// and the reach, to those of its span.
    fn check_place(
        &self,
        header: &BlockHeader,
        span: Option<(usize, usize)>,
    ) -> Result<(), Damage> {
        if let Some((behind, reach)) = span {
            let size = check_range("span size", (behind + header.content_len) as u64, 1..=reach)?;
            if size == reach && header.is_open {
                return Err(Damage::Misplaced { what: "an open block at the end of a span" });
            }
        } else if header.copied_len > 0 {
            return Err(Damage::Misplaced {
                what: "a block with copies in a frame without a reach",
            });
        }
        header.check_group(self.history)
    }

    fn end_mark(&mut self, input: &[u8]) -> Result<Parsed<Record>, Error> {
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

    fn accept(&mut self, record: Record, len: usize, state: State) -> Parsed<Record> {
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
