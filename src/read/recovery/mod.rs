//! Reads all that can be verified of damaged frames.

mod search;

use std::io::{self, Read, Seek};

use super::frames::{Input, ours};
use super::window::Window;
use crate::frame::{Block, Entry, Parser, Record, Rules, Source};
use crate::{Codebook, Error, Options};
use search::{Budget, Found, Search};

/// The next stretch of the content, as [`Recovery`] finds it.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    /// The content of a sound block.
    Content(&'a [u8]),
    /// Damage.
    Lost {
        /// The content that it took with it, which may be none. If that cannot be known, nor can
        /// the offsets of any later pieces.
        len: Option<u64>,
        /// What is wrong.
        cause: Error,
    },
}

/// Reads damaged or cut frames, and yields every block that it can verify.
///
/// A block that refers to lost content is lost with it. In a frame without checksums, a block counts
/// as sound if it decodes, and nothing can be placed after a damaged block header.
///
/// ```
/// use aifvz::read::{Piece, Recovery};
/// use aifvz::{Compressor, Options};
///
/// let mut frame = Compressor::new(&Options::new().block_size(4)?).compress(b"goodlostgood");
/// frame[23] ^= 1;
/// let mut recovery = Recovery::new(std::io::Cursor::new(frame), &Options::new())?;
/// let mut content = Vec::new();
/// while let Some(piece) = recovery.next_piece()? {
///     match piece {
///         Piece::Content(bytes) => content.extend(bytes),
///         Piece::Lost { len, .. } => content.extend((0..len.unwrap_or(0)).map(|_| b'?')),
///     }
/// }
/// assert_eq!(content, b"good????good");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct Recovery<R> {
    input: Input<R>,
    parser: Parser,
    frame: Frame,
    window: Window,
    /// The blocks before this position are known to be where their headers say.
    trusted: u64,
    /// Whether the parser has skipped blocks, and so cannot know the frame's end mark.
    has_skipped: bool,
    /// The content so far, lost or not.
    total: u64,
    budget: Budget,
    options: Options,
}

/// What is known of the frame being read.
#[derive(Debug)]
struct Frame {
    position: u64,
    rules: Rules,
    book: Option<Codebook>,
}

impl Frame {
    /// The likeliest frame at `position`, until its header has been read.
    fn usual(position: u64) -> Self {
        Self { position, rules: Rules { checked: true, reach: None }, book: None }
    }
}

impl<R: Read + Seek> Recovery<R> {
    /// Starts on the frames that run from where `source` stands to its end.
    pub fn new(source: R, options: &Options) -> io::Result<Self> {
        let input = Input::new(source)?;
        Ok(Self {
            budget: Budget::for_input(input.size()),
            input,
            parser: options.parser(),
            frame: Frame::usual(0),
            window: Window::new(options),
            trusted: 0,
            has_skipped: false,
            total: 0,
            options: options.clone(),
        })
    }

    /// The next piece of the content; none at the end.
    ///
    /// Damage is no error. These are: input with no trace of a frame, a missing codebook, input
    /// past the [`Options`]' limits on content or reach, and a failure of `R`.
    pub fn next_piece(&mut self) -> io::Result<Option<Piece<'_>>> {
        loop {
            let position = self.parser.position();
            let mut offset = self.parser.index().end().offset;
            if self.parser.is_between_frames() {
                (self.frame, offset) = (Frame::usual(position), 0);
            }
            let (len, cause) = match ours(self.parser.pull(&mut self.input))? {
                Ok(None) => return Ok(None),
                Ok(Some(Record::Header(header))) => {
                    (self.frame.rules, self.has_skipped) = (header.rules(), false);
                    self.window.restart(0, true);
                    match self.window.shelf.find(header.book) {
                        Ok(book) => {
                            self.frame.book = book;
                            continue;
                        }
                        Err(cause @ Error::InvalidCodebook(_)) => (Some(0), cause),
                        Err(error) => return Err(error.into()),
                    }
                }
                Ok(Some(Record::Block(block))) => {
                    let len = block.header.content_len as u64;
                    match ours(self.window.add(&mut self.input, &block, self.frame.book.as_ref()))?
                    {
                        Ok(()) => {
                            self.count(len)?;
                            self.budget.earn(len);
                            return Ok(Some(Piece::Content(self.window.from(block.offset))));
                        }
                        Err(cause) if self.is_in_place(&block)? => (Some(len), cause),
                        Err(cause) => (self.skip(position, offset, &cause)?, cause),
                    }
                }
                Ok(Some(_)) => continue,
                Err(error @ Error::ReachTooLong { .. }) => return Err(error.into()),
                Err(cause) => {
                    // After a skip the end mark differs from the parser's, however sound it is.
                    let is_foreseen = self.has_skipped && search::is_right_total(&cause);
                    match self.skip(position, offset, &cause)? {
                        Some(0) if is_foreseen => continue,
                        len => (len, cause),
                    }
                }
            };
            self.count(len.unwrap_or(0))?;
            return Ok(Some(Piece::Lost { len, cause }));
        }
    }

    fn search(&mut self) -> Search<'_, R> {
        Search::new(&mut self.input, &self.frame, &mut self.budget, self.options.max_output)
    }

    fn count(&mut self, len: u64) -> Result<(), Error> {
        let limit = self.options.max_output;
        let total = self.total.checked_add(len).filter(|&total| total <= limit);
        self.total = total.ok_or(Error::OutputTooLarge { limit })?;
        Ok(())
    }

    /// Whether what follows a failed block bears out the sizes in its header.
    fn is_in_place(&mut self, block: &Block) -> io::Result<bool> {
        if block.position > self.trusted {
            let (position, offset) = (self.parser.position(), self.parser.index().end().offset);
            let witness = self.search().witness(position, offset, true)?;
            self.trusted = witness.unwrap_or(self.trusted);
        }
        Ok(block.position <= self.trusted)
    }

    /// Moves on from damage at `position`, where the frame's content had reached `offset`.
    /// Returns the content that is passed over.
    fn skip(&mut self, position: u64, offset: u64, cause: &Error) -> io::Result<Option<u64>> {
        let end = match self.search().after(position, offset)? {
            Found::Block(at) => {
                let start = Entry {
                    position: self.frame.position,
                    number: self.parser.blocks(),
                    offset: 0,
                };
                self.parser.resume(
                    start,
                    Entry { position: at.position - start.position, ..at },
                    self.frame.rules,
                );
                self.window.restart(at.offset, true);
                self.has_skipped = true;
                return Ok(Some(at.offset - offset));
            }
            Found::Frame(next) => next,
            Found::Nothing if position == 0 => return Err(cause.clone().into()),
            Found::Nothing => self.input.size(),
        };
        self.parser.restart(end);

        // The frame's end mark may still tell how long it was.
        let mark_end = if end == self.input.size() { self.input.end(true)? } else { end };
        let marked = ours(self.input.frame_before(mark_end))?
            .ok()
            .filter(|(start, _)| *start == self.frame.position);
        let is_complete = search::is_right_total(cause);
        Ok(marked
            .and_then(|(_, index)| index.end().offset.checked_sub(offset))
            .or(is_complete.then_some(0)))
    }
}
