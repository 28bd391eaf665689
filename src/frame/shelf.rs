//! Finds the codebook of each frame that a decoder meets, and makes input pay for those it carries.
//!
//! A context book of 72 bytes can take 10 ms to load. So loading costs *credit*, whose unit is about
//! a nanosecond, and input and output earn it. The books that training makes pay with their own bytes.

use super::{BlockHeader, BlockKind, Book};
use crate::{Codebook, CodebookError, CodebookId, Error};

/// The credit to start with: enough for a few of the costliest books.
const FIRST_CREDIT: i64 = 32 << 20;
/// What a byte of input or output earns.
const CREDIT_PER_BYTE: i64 = 256;
/// What a context costs to load. A byte of tables costs one.
const CONTEXT_COST: usize = 32;
/// What a context book costs that turns out invalid, which may be found only at its end.
const FAILURE_COST: i64 = 16 << 20;

/// The codebooks that a decoder was given, and the one last carried.
#[derive(Debug)]
pub struct Bookshelf {
    given: Vec<Codebook>,
    /// Concatenated frames tend to repeat it.
    carried: Option<Codebook>,
    /// No book is loaded while this is negative.
    credit: i64,
    /// The cost of the carried book's tables that no block has needed yet.
    deferred: i64,
}

impl Bookshelf {
    pub fn new(mut given: Vec<Codebook>) -> Self {
        given.dedup();
        Self { given, carried: None, credit: FIRST_CREDIT, deferred: 0 }
    }

    /// Starts on another input.
    pub fn restart(&mut self) {
        self.credit = FIRST_CREDIT;
    }

    /// The codebook that a header carries or names.
    pub fn find(&mut self, book: Option<Book>) -> Result<Option<Codebook>, Error> {
        match book {
            None => Ok(None),
            Some(Book::Named(id)) => self.named(id).map(Some),
            Some(Book::Carried(file)) => self.carried(&file).map(Some),
        }
    }

    /// Takes note of a block that is to be decoded.
    pub fn account_for(&mut self, block: &BlockHeader) {
        self.earn(block.payload_len + block.content_len);
        if block.kind == BlockKind::SharedLanes {
            self.credit -= std::mem::take(&mut self.deferred);
        }
    }

    fn earn(&mut self, bytes: usize) {
        self.credit = self.credit.saturating_add(bytes as i64 * CREDIT_PER_BYTE);
    }

    fn named(&self, needed: CodebookId) -> Result<Codebook, Error> {
        let found = self.given.iter().find(|book| book.id() == needed);
        found.cloned().ok_or_else(|| match &self.given[..] {
            [] => Error::MissingCodebook { needed },
            [only] => Error::WrongCodebook { needed, given: only.id() },
            all => Error::UnknownCodebook { needed, given: all.iter().map(Codebook::id).collect() },
        })
    }

    fn carried(&mut self, file: &[u8]) -> Result<Codebook, Error> {
        self.earn(file.len());
        if let Some(book) = self.carried.iter().chain(&self.given).find(|it| it.file() == file) {
            return Ok(book.clone());
        }
        if self.credit < 0 {
            let next = Codebook::id_of_file(file).map_err(Error::InvalidCodebook)?;
            return Err(Error::CostlyCodebooks { next });
        }
        // Its tables go first, so that there are not two sets at once.
        self.carried = None;
        let book = Codebook::from_bytes(file).map_err(|error| {
            if matches!(error, CodebookError::Contexts(_) | CodebookError::Malformed { .. }) {
                self.credit -= FAILURE_COST;
            }
            Error::InvalidCodebook(error)
        })?;
        // A memoryless book loads in time proportional to its file.
        if book.contexts() > 0 {
            self.credit -= (CONTEXT_COST * book.contexts() + book.table_bytes()) as i64;
        }
        // These are quick to fill, and the shortest block that an encoder uses them for pays for them.
        self.deferred = book.stream_table_bytes() as i64 / 2;
        Ok(self.carried.insert(book).clone())
    }
}
