//! Finds the codebook of each frame that a decoder meets.

use super::Book;
use crate::{Codebook, CodebookId, Error};

/// The codebooks that a decoder was given, and the one last carried.
#[derive(Debug)]
pub struct Bookshelf {
    given: Vec<Codebook>,
    /// Concatenated frames tend to repeat it.
    carried: Option<(Vec<u8>, Codebook)>,
}

impl Bookshelf {
    pub fn new(mut given: Vec<Codebook>) -> Self {
        given.dedup();
        Self { given, carried: None }
    }

    /// The codebook that a header carries or names.
    pub fn find(&mut self, book: Option<Book>) -> Result<Option<Codebook>, Error> {
        match book {
            None => Ok(None),
            Some(Book::Named(id)) => self.named(id).map(Some),
            Some(Book::Carried(file)) => {
                if self.carried.as_ref().is_none_or(|(last, _)| *last != file) {
                    let book = Codebook::from_bytes(&file).map_err(Error::InvalidCodebook)?;
                    self.carried = Some((file, book));
                }
                Ok(self.carried.as_ref().map(|(_, book)| book.clone()))
            }
        }
    }

    fn named(&self, needed: CodebookId) -> Result<Codebook, Error> {
        let found = self.given.iter().find(|book| book.id() == needed);
        found.cloned().ok_or_else(|| match &self.given[..] {
            [] => Error::MissingCodebook { needed },
            [only] => Error::WrongCodebook { needed, given: only.id() },
            all => Error::UnknownCodebook { needed, given: all.iter().map(Codebook::id).collect() },
        })
    }
}
