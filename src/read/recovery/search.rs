//! Finds the first sound block or frame after damage.
//!
//! Blocks have no magic, and do not store their offset. But the offset is under the checksum, and can
//! be solved for. A block counts as found when its sizes lead to further records, it decodes, and a
//! *witness* bears out the solution: a later block's checksum, or the total in the end mark.

use std::io::{self, Read, Seek};

use super::Frame;
use crate::engine::Buffer;
use crate::frame::{
    Block, BlockDecoder, BlockHeader, Entry, MAGIC, Parser, REACHES, Record, Rules, Source,
};
use crate::read::frames::{Input, SCAN_BYTES, ours};
use crate::wire::Reader;
use crate::{Error, Part};

/// The damaged blocks that may lie before a witness. More would make hostile input slow.
const MAX_FAILED_WITNESSES: usize = 4;
/// The records that must follow a block's header before it is worth decoding.
const PLAUSIBLE_RECORDS: usize = 3;
/// A block needs no witness if it lies at most this many of its own lengths past the damage. That
/// leaves 26 bits of its checksum to vouch for it.
const MAX_EVEN_STEPS: u64 = 64;

/// The work that searches may still do, in bytes decoded. Without it, hostile input could have
/// 16 MiB decoded for each of its bytes, and none of them recovered.
#[derive(Debug)]
pub struct Budget(u64);

impl Budget {
    /// What reading a record counts for, and solving a checksum.
    const RECORD: u64 = 1 << 10;
    const SOLUTION: u64 = 32 << 10;
    /// What each byte of input allows: several times what the chance leads in noise take.
    const PER_BYTE: u64 = 256;
    /// Enough for a few searches among the longest blocks, however short the input.
    const BASE: u64 = 256 << 20;

    pub fn for_input(len: u64) -> Self {
        Self(len.saturating_mul(Self::PER_BYTE).saturating_add(Self::BASE))
    }

    /// A block that was recovered pays for the search after it.
    pub fn earn(&mut self, len: u64) {
        self.0 = self.0.saturating_add(len * (1 + MAX_FAILED_WITNESSES as u64));
    }

    fn spend(&mut self, work: u64) -> bool {
        self.0 = self.0.saturating_sub(work);
        self.0 > 0
    }
}

/// Where reading can go on.
pub enum Found {
    /// At a block of the same frame. The position is that in the input.
    Block(Entry),
    /// At the frame that starts here.
    Frame(u64),
    Nothing,
}

/// Whether the parser met an end mark with the total that it expected, and failed only after that.
pub fn is_right_total(error: &Error) -> bool {
    matches!(error, Error::IndexMismatch { .. } | Error::Truncated { part: Part::EndMark, .. })
}

pub struct Search<'a, R> {
    input: &'a mut Input<R>,
    frame: &'a Frame,
    budget: &'a mut Budget,
    max_output: u64,
    coder: BlockDecoder,
    content: Buffer,
}

impl<'a, R: Read + Seek> Search<'a, R> {
    pub fn new(
        input: &'a mut Input<R>,
        frame: &'a Frame,
        budget: &'a mut Budget,
        max_output: u64,
    ) -> Self {
        Self {
            input,
            frame,
            budget,
            max_output,
            coder: BlockDecoder::default(),
            content: Buffer::default(),
        }
    }

    /// Searches past `position`, where the frame's content had reached `offset`.
    pub fn after(&mut self, position: u64, offset: u64) -> io::Result<Found> {
        let (mut next, mut bytes, mut start) = (position + 1, Vec::new(), 0);
        while next < self.input.size() {
            if bytes.is_empty() || next - start >= SCAN_BYTES as u64 {
                (bytes, start) =
                    (self.input.read_at(next, SCAN_BYTES + BlockHeader::MAX_BYTES)?.to_vec(), next);
            }
            let (position, here) = (next, &bytes[(next - start) as usize..]);
            next += 1;
            if here.starts_with(&MAGIC) {
                match self.end_of_stored_frame(position)? {
                    Some(end) => next = next.max(end),
                    None => return Ok(Found::Frame(position)),
                }
            } else if self.frame.rules.checked
                && BlockHeader::read(&mut Reader::new(here), true)
                    .is_ok_and(|header| header.stands_alone())
                && let Some(offset) = self.offset_of_block(position, offset)?
            {
                return Ok(Found::Block(Entry { number: 0, position, offset }));
            }
        }
        Ok(Found::Nothing)
    }

    /// If the frame at `position` is only the content of a stored block, where it ends.
    /// Such a frame is followed by something other than a frame.
    fn end_of_stored_frame(&mut self, position: u64) -> io::Result<Option<u64>> {
        let (mut parser, mut headers) = (Parser::new(u64::MAX).padded(true), 0);
        parser.restart(position);
        while headers < 2 {
            match self.pull(&mut parser)? {
                Ok(Some(record)) => headers += usize::from(matches!(record, Record::Header(_))),
                Err(Error::TrailingGarbage { offset }) => return Ok(Some(offset)),
                Err(_) if headers == 0 => return Ok(Some(position)),
                Ok(None) | Err(_) => break,
            }
        }
        Ok(None)
    }

    /// The offset, from `least` on, of the block at `position`, if there is one.
    fn offset_of_block(&mut self, position: u64, least: u64) -> io::Result<Option<u64>> {
        let mut parser = self.parser_at(position, 0);
        let Ok(Some(Record::Block(block))) = self.pull(&mut parser)? else {
            return Ok(None);
        };
        let end = parser.position();
        for _ in 0..PLAUSIBLE_RECORDS {
            match self.pull(&mut parser)? {
                Ok(_) => {}
                Err(Error::Damaged { part: Part::Block(_), .. }) => return Ok(None),
                Err(_) => break,
            }
        }

        let Block { header, .. } = block;
        if !self.budget.spend((header.content_len + header.payload_len) as u64 + Budget::SOLUTION) {
            return Ok(None);
        }
        let (payload, content) = (
            self.input.read_at(block.position, header.payload_len)?,
            self.content.reset(header.content_len),
        );
        let decodes = self.coder.expand(&block, self.frame.book.as_ref(), payload, content).is_ok();
        let solved = header
            .checksum
            .filter(|_| decodes)
            .and_then(|sum| BlockHeader::offset_for(content, sum, least));
        let Some(offset) = solved else { return Ok(None) };
        let (step, len) = (offset - least, header.content_len as u64);
        let is_even = step.is_multiple_of(len) && step / len <= MAX_EVEN_STEPS;
        Ok((is_even || self.witness(end, offset + len, false)?.is_some()).then_some(offset))
    }

    /// The position of something that proves the content to stand at `offset` at `position`.
    /// If `is_lenient`, a row of blocks that need earlier ones, up to a cut will do.
    pub fn witness(
        &mut self,
        position: u64,
        offset: u64,
        is_lenient: bool,
    ) -> io::Result<Option<u64>> {
        let (mut parser, mut failed) = (self.parser_at(position, offset), 0);
        while failed < MAX_FAILED_WITNESSES {
            let (position, blocks) = (parser.position(), parser.blocks());
            match self.pull(&mut parser)? {
                Ok(Some(Record::Block(block))) if block.header.stands_alone() => {
                    self.budget.spend((block.header.content_len + block.header.payload_len) as u64);
                    let payload = self.input.read_at(block.position, block.header.payload_len)?;
                    let content = self.content.reset(block.header.content_len);
                    match self.coder.decode(&block, self.frame.book.as_ref(), payload, content) {
                        Ok(()) => return Ok(Some(position)),
                        Err(_) => failed += 1,
                    }
                }
                Ok(Some(Record::Block(_) | Record::Flush)) => {}
                Ok(_) => return Ok(Some(position)),
                Err(Error::Truncated { part: Part::Block(_), .. })
                    if is_lenient && failed == 0 && blocks > 1 =>
                {
                    return Ok(Some(position));
                }
                Err(error) => return Ok(is_right_total(&error).then_some(position)),
            }
        }
        Ok(None)
    }

    /// The next record, while the budget lasts.
    fn pull(&mut self, parser: &mut Parser) -> io::Result<Result<Option<Record>, Error>> {
        match self.budget.spend(Budget::RECORD) {
            true => ours(parser.pull(self.input)),
            false => Ok(Err(Error::NotAFrame)),
        }
    }

    fn parser_at(&self, position: u64, offset: u64) -> Parser {
        let mut parser = Parser::new(self.max_output);
        // The offset may be a guess, so the ends of spans are not known.
        let rules =
            Rules { reach: self.frame.rules.reach.and(Some(*REACHES.end())), ..self.frame.rules };
        parser.resume(Entry::default(), Entry { number: 0, position, offset }, rules);
        parser
    }
}
