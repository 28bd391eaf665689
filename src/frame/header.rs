//! The frame header, and the shared codebook that it carries or names.

use super::REACHES;
use crate::error::{Error, Part};
use crate::wire::{Damage, Reader, put_sized, put_varint};
use crate::{Codebook, CodebookId};

/// The first bytes of every frame.
pub const MAGIC: [u8; 4] = *b"\xa1FVZ";
/// The version that the header of a frame declares.
const VERSION: u8 = 1;

// Checked and unchecked frames differ in two bits, so that no single flip turns the checks off.
const CHECKED: u8 = 1;
const UNCHECKED: u8 = 2;
const CARRIES_BOOK: u8 = 4;
const NAMES_BOOK: u8 = 8;
const HAS_REACH: u8 = 0x20;

const ID_BYTES: usize = 8;

/// Formats that get mistaken for ours. None of these is longer than [`MAGIC`].
const OTHER_FORMATS: [(&[u8], &str); 6] = [
    (b"\x1f\x8b", "gzip"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"\xfd7zX", "xz"),
    (b"BZh", "bzip2"),
    (b"\x04\x22\x4d\x18", "lz4"),
    (b"PK\x03\x04", "zip"),
];

/// The outcome of reading the front of some input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parsed<T> {
    /// What was there, and the bytes that it took.
    Done(T, usize),
    /// The input must be at least this long. Never more than the record takes.
    Need(usize),
}

/// What a frame says before its first block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    /// Whether blocks carry checksums.
    pub checked: bool,
    /// The content of a span, if blocks may have copies.
    pub reach: Option<usize>,
    /// The shared codebook, if there is one.
    pub book: Option<Book>,
}

/// The fields of a [`Header`] by which its blocks are parsed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rules {
    pub checked: bool,
    pub reach: Option<usize>,
}

/// The two ways in which a frame refers to its shared codebook.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Book {
    /// The whole codebook file.
    Carried(Vec<u8>),
    /// Only its id.
    Named(CodebookId),
}

impl Header {
    /// The rules for its blocks.
    pub fn rules(&self) -> Rules {
        Rules { checked: self.checked, reach: self.reach }
    }

    /// Appends the header to `out`.
    pub fn write(&self, out: &mut Vec<u8>) {
        let check = if self.checked { CHECKED } else { UNCHECKED };
        let book = match self.book {
            None => 0,
            Some(Book::Carried(_)) => CARRIES_BOOK,
            Some(Book::Named(_)) => NAMES_BOOK,
        };
        out.extend(MAGIC);
        out.extend([VERSION, check | book | self.reach.map_or(0, |_| HAS_REACH)]);
        if let Some(reach) = self.reach {
            put_varint(out, reach as u64);
        }
        match &self.book {
            None => {}
            Some(Book::Carried(file)) => put_sized(out, file),
            Some(Book::Named(id)) => out.extend(id.to_bytes()),
        }
    }

    /// Reads the header at the front of `input`.
    pub fn read(input: &[u8]) -> Result<Parsed<Self>, Error> {
        let Some((magic, rest)) = input.split_first_chunk() else {
            return Ok(Parsed::Need(MAGIC.len()));
        };
        if *magic != MAGIC {
            return Err(identify(magic));
        }
        let (flags, rest) = match *rest {
            [VERSION, flags, ref rest @ ..] => (flags, rest),
            [] | [VERSION] => return Ok(Parsed::Need(input.len() + 1)),
            [version, ..] => return Err(Error::UnsupportedVersion { version }),
        };
        let checked = match flags & (CHECKED | UNCHECKED) {
            CHECKED => true,
            UNCHECKED => false,
            _ => return Err(Error::UnknownFlags { flags }),
        };
        if !matches!(flags & !(CHECKED | UNCHECKED | HAS_REACH), 0 | CARRIES_BOOK | NAMES_BOOK) {
            return Err(Error::UnknownFlags { flags });
        }

        let mut fields = Reader::new(rest);
        let (reach, book_len) = match read_sizes(&mut fields, flags) {
            Ok(sizes) => sizes,
            Err(Damage::Overrun { .. }) => return Ok(Parsed::Need(input.len() + 1)),
            Err(damage) => return Err(Error::Damaged { part: Part::Header, damage }),
        };
        let len = input.len() - fields.rest().len() + book_len;
        let Some(book) = fields.rest().get(..book_len) else {
            return Ok(Parsed::Need(len));
        };
        let book = if flags & CARRIES_BOOK != 0 {
            Some(Book::Carried(book.to_vec()))
        } else {
            book.first_chunk::<ID_BYTES>().map(|id| Book::Named(CodebookId::from_bytes(*id)))
        };
        Ok(Parsed::Done(Self { checked, reach, book }, len))
    }
}

/// The reach, and the bytes of the codebook or of its id.
fn read_sizes(fields: &mut Reader, flags: u8) -> Result<(Option<usize>, usize), Damage> {
    let reach = (flags & HAS_REACH != 0).then(|| fields.varint_in("reach", REACHES)).transpose()?;
    let book_len = match flags & (CARRIES_BOOK | NAMES_BOOK) {
        CARRIES_BOOK => fields.varint_in("codebook size", 1..=Codebook::MAX_FILE_BYTES)?,
        NAMES_BOOK => ID_BYTES,
        _ => 0,
    };
    Ok((reach, book_len))
}

/// The error for input that starts with `start` instead of the magic.
pub(super) fn identify(start: &[u8]) -> Error {
    if start.len() == MAGIC.len() && Codebook::MAGIC.starts_with(start) {
        return Error::OtherFormat { format: "codebook" };
    }
    let known = OTHER_FORMATS.iter().find(|(magic, _)| start.starts_with(magic));
    known.map_or(Error::NotAFrame, |&(_, format)| Error::OtherFormat { format })
}
