//! Turns the codes of each field back into values, one at a time and in the order of the text.

use std::hint::select_unpredictable;

use super::bytes::{Span, word_at};
use super::field::{self, AS_GUESSED, Cell, FIRST_NUMBER, Field, Guess, Kind, NEW};
use super::header::{Header, StreamSize};
use super::spelling::Spelling;
use crate::wire::{Damage, Reader, check_range, check_size};

/// What fills a slot.
pub enum Value {
    /// A place in the list of all texts. In field 0, the number of a template.
    Text(usize),
    Number(Spelling, u64),
}

/// How far the decoding of a field has come.
pub struct Cursor {
    kind: Kind,
    guess: Guess,
    origin: u64,
    /// Where its next code is, and the bytes in one.
    code: usize,
    width: usize,
    first_cell: usize,
    /// Its texts, and how many it has had.
    texts: Span,
    texts_used: usize,
    /// How many values it has had, and which is the next exception.
    count: usize,
    exception: usize,
    /// Where the places of its later exceptions start.
    later_exceptions: usize,
}

/// What the fields of a section draw on.
pub struct Fields<'a> {
    /// All nested content, which the spans refer to.
    arena: &'a [u8],
    /// The latest value of each field.
    pub latest: Vec<u64>,
    pub texts: Vec<Span>,
    cells: Vec<Cell>,
    /// The places of each field's exceptions, and then one that no value has.
    exceptions: Vec<u32>,
    descriptions: Reader<'a>,
    /// What no field has yet claimed of each stream: where that starts, and its size.
    streams: Vec<(usize, StreamSize)>,
    most_cells: usize,
}

impl<'a> Fields<'a> {
    /// For a section of `len` bytes.
    pub fn new(header: &Header, len: usize, arena: &'a [u8]) -> Self {
        let mut end = header.template_bytes + header.description_bytes;
        let descriptions = Reader::new(&arena[header.template_bytes..end]);
        let streams = header.streams.iter().map(|&size| {
            end += size.bytes;
            (end - size.bytes, size)
        });
        Self {
            arena,
            latest: vec![0; header.fields],
            texts: Vec::new(),
            cells: Vec::new(),
            exceptions: Vec::new(),
            descriptions,
            streams: streams.collect(),
            most_cells: field::most_cells(len),
        }
    }

    /// Reads the description of field 0, which has a value for each record.
    pub fn open_first(&mut self, header: &Header) -> Result<Cursor, Damage> {
        let field = Field::take(&mut self.descriptions, 0, 0, [1, self.streams.len()])?;
        if let Kind::Numbers { .. } = field.kind {
            return Err(Damage::Misplaced { what: "a first field of numbers" });
        }
        Ok(Cursor {
            texts: Span::new(0, header.templates),
            ..self.claim(0, field, header.records)?
        })
    }

    /// Reads the description of the next field, which has so many `values`.
    pub fn open(&mut self, number: usize, values: usize) -> Result<Cursor, Damage> {
        let field = Field::take(
            &mut self.descriptions,
            number,
            values,
            [self.latest.len(), self.streams.len()],
        )?;
        let mut cursor = self.claim(number, field, values)?;
        if let Kind::Numbers { .. } = field.kind {
            let (first, mut next) = (self.exceptions.len(), 0);
            for _ in 0..field.texts {
                let gap = self.descriptions.varint_in("exception gap", 0..=values)?;
                let place = check_range("exception's place", (next + gap) as u64, 0..=values - 1)?;
                self.exceptions.push(place as u32);
                next = place + 1;
            }
            self.exceptions.push(u32::MAX);
            (cursor.exception, cursor.later_exceptions) =
                (self.exceptions[first] as usize, first + 1);
        }
        Ok(cursor)
    }

    /// Sets aside the codes, texts and cells of a field.
    fn claim(&mut self, number: usize, field: Field, values: usize) -> Result<Cursor, Damage> {
        let (first_cell, first_text) = (self.cells.len(), self.texts.len());
        self.latest[number] = field.origin();
        if let Guess::Keyed { bits, .. } = field.guess {
            let cells =
                check_range("cell count", (first_cell + (1 << bits)) as u64, 0..=self.most_cells)?;
            self.cells.resize(cells, Cell { key: 0, value: field.origin() });
        }

        let (start, size) = &mut self.streams[field.code_stream];
        let (code, width) = (*start, size.width);
        if width == 0 {
            return Err(Damage::Misplaced { what: "a code in a stream of texts" });
        }
        size.bytes =
            size.bytes.checked_sub(width * values).ok_or(Damage::Overrun { field: "codes" })?;
        *start += width * values;

        let (start, size) = &mut self.streams[field.text_stream];
        if field.texts > 0 && size.width > 0 {
            return Err(Damage::Misplaced { what: "a text in a stream of codes" });
        }
        let base = *start;
        for end in
            memchr::memchr_iter(b'\n', &self.arena[base..base + size.bytes]).take(field.texts)
        {
            self.texts.push(Span::new(*start, base + end));
            *start = base + end + 1;
        }
        size.bytes -= *start - base;
        if self.texts.len() < first_text + field.texts {
            return Err(Damage::Overrun { field: "texts" });
        }
        let Field { kind, guess, .. } = field;
        let texts = Span::new(first_text, self.texts.len());
        Ok(Cursor {
            kind,
            guess,
            origin: field.origin(),
            code,
            width,
            first_cell,
            texts,
            texts_used: 0,
            later_exceptions: 0,
            count: 0,
            exception: usize::MAX,
        })
    }

    /// Checks that the fields have claimed everything.
    pub fn check_claimed(&self) -> Result<(), Damage> {
        let left = self.descriptions.rest().len()
            + self.streams.iter().map(|(_, size)| size.bytes).sum::<usize>();
        check_size("content that no field takes", 0, left)
    }

    /// The next value of field `number`.
    #[inline(always)]
    pub fn next(&mut self, number: usize, cursor: &mut Cursor) -> Result<Value, Damage> {
        let unused_bits = 64 - 8 * cursor.width;
        let code = word_at(self.arena, cursor.code) << unused_bits;
        let nth = cursor.count;
        (cursor.code, cursor.count) = (cursor.code + cursor.width, nth + 1);
        let (guess, remembered) = match cursor.guess {
            Guess::Origin => (cursor.origin, None),
            Guess::Latest { source } => (self.latest[source], None),
            Guess::Keyed { key, bits } => {
                let key = self.latest[key];
                let cell = &mut self.cells[cursor.first_cell + Cell::index(key, bits)];
                let guess = cell.guess(key, self.latest[number]);
                cell.key = key;
                (guess, Some(&mut cell.value))
            }
        };
        let (value, filling) = match cursor.kind {
            Kind::Numbers { spelling, .. } => {
                let value = guess.wrapping_add((code as i64 >> unused_bits) as u64);
                if nth == cursor.exception {
                    cursor.exception =
                        self.exceptions[cursor.later_exceptions + cursor.texts_used] as usize;
                    cursor.texts_used += 1;
                    (value, Value::Text(cursor.texts.start() + cursor.texts_used - 1))
                } else {
                    (value, Value::Number(spelling, value))
                }
            }
            Kind::Texts => {
                // Which of the three sorts a code is cannot be foreseen, so none takes a branch.
                let code = code >> unused_bits;
                let named = code.wrapping_sub(FIRST_NUMBER);
                let missed = select_unpredictable(code == NEW, cursor.texts_used as u64, named);
                let value = select_unpredictable(code == AS_GUESSED, guess, missed);
                cursor.texts_used += usize::from(code == NEW);
                if value >= cursor.texts_used.min(cursor.texts.len()) as u64 {
                    return Err(Damage::Misplaced { what: "a text that its field has not had" });
                }
                (value, Value::Text(cursor.texts.start() + value as usize))
            }
        };
        self.latest[number] = value;
        if let Some(remembered) = remembered {
            *remembered = value;
        }
        Ok(filling)
    }
}

impl Cursor {
    /// Checks that the field has used all its texts.
    pub fn finish(&self) -> Result<(), Damage> {
        check_size("text count", self.texts.len(), self.texts_used)
    }
}
