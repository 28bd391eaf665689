//! The sizes with which a section of columns starts.

use crate::model::nested;
use crate::wire::{Damage, Reader, check_range, put_varint};

/// The most columns.
pub const MAX_COLUMNS: usize = 4096;
/// The most forms, over all columns.
pub const MAX_FORMS: usize = 1 << 16;

/// The sizes of a column's streams.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sizes {
    pub forms: usize,
    pub numbers: usize,
    /// The bytes in a number: 1, 2, 4 or 8.
    pub number_width: usize,
    pub text: usize,
}

impl Sizes {
    /// The bytes that say which form a cell has.
    pub fn pick_width(self) -> usize {
        usize::from(self.forms > 1) + usize::from(self.forms > 256)
    }

    /// The bytes in the picks, the numbers and the text.
    pub fn streams(self, rows: usize) -> [usize; 3] {
        [rows * self.pick_width(), self.numbers * self.number_width, self.text]
    }
}

/// The sizes of a table.
#[derive(Debug)]
pub struct Header {
    pub rows: usize,
    pub columns: Vec<Sizes>,
    /// The bytes of all the stored forms.
    pub form_bytes: usize,
}

impl Header {
    /// The bytes in all the streams.
    fn stream_bytes(&self) -> u64 {
        let streams = self.columns.iter().flat_map(|column| column.streams(self.rows));
        streams.chain([self.form_bytes]).map(|len| len as u64).sum()
    }

    /// Holds a table for `len` bytes of content to the limits of the format.
    pub fn check(&self, len: usize) -> Result<(), Damage> {
        let forms = self.columns.iter().map(|column| column.forms as u64).sum();
        check_range("form count", forms, 1..=MAX_FORMS)?;
        check_range("cell count", self.rows as u64 * self.columns.len() as u64, 1..=len)?;
        check_range("streams' size", self.stream_bytes(), 1..=nested::MAX_GROWTH * len).map(drop)
    }

    pub fn write(&self, out: &mut Vec<u8>) {
        let columns = self.columns.iter().flat_map(|column| {
            [column.forms, 4 * column.numbers + column.number_width.ilog2() as usize, column.text]
        });
        let sizes = [self.rows, self.columns.len(), self.form_bytes].into_iter().chain(columns);
        sizes.for_each(|size| put_varint(out, size as u64));
    }

    /// Reads and checks the header of a section of `len` bytes.
    pub fn read(input: &mut Reader, len: usize) -> Result<Self, Damage> {
        let longest = nested::MAX_GROWTH * len;
        let rows = input.varint_in("row count", 1..=len)?;
        let count = input.varint_in("column count", 1..=MAX_COLUMNS)?;
        let form_bytes = input.varint_in("forms' size", 1..=longest)?;
        let mut column = || {
            let forms = input.varint_in("form count", 1..=MAX_FORMS)?;
            let numbers = input.varint_in("numbers' size", 0..=4 * rows + 3)?;
            let text = input.varint_in("text size", 0..=longest)?;
            Ok(Sizes { forms, numbers: numbers / 4, number_width: 1 << (numbers % 4), text })
        };
        let columns = (0..count).map(|_| column()).collect::<Result<_, _>>()?;
        let header = Self { rows, columns, form_bytes };
        header.check(len)?;
        Ok(header)
    }
}

/// For each column in the body of a section of `len` bytes, the payload of its text and the length.
pub fn texts_of(body: &[u8], len: usize) -> Result<Vec<(&[u8], usize)>, Damage> {
    let input = &mut Reader::new(body);
    let header = Header::read(input, len)?;
    let text = |column: &Sizes| {
        let [picks, numbers, text] = column.streams(header.rows);
        nested::payload(input, picks)?;
        nested::payload(input, numbers)?;
        Ok((nested::payload(input, text)?, text))
    };
    header.columns.iter().map(text).collect()
}
