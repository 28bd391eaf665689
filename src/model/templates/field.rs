//! What a section says of each field: how its values are guessed, corrected and written.

use std::hint::select_unpredictable;

use super::bytes::GOLDEN;
use super::spelling::Spelling;
use crate::wire::{Damage, Reader, check_range, put_varint, unzigzag, zigzag};

/// A field remembers values for at most `2^MAX_MEMORY_BITS` keys.
pub const MAX_MEMORY_BITS: usize = 13;

/// The codes of a field of texts: the guess was right; the text is new; it is text 0, and so on up.
pub const AS_GUESSED: u64 = 0;
pub const NEW: u64 = 1;
pub const FIRST_NUMBER: u64 = 2;

/// The code of the text with this `number`, in a field that has `had` so many texts.
#[inline(always)]
pub fn text_code(number: u64, is_guessed: bool, had: &mut u64) -> u64 {
    let is_new = number == *had;
    *had += u64::from(is_new);
    select_unpredictable(
        is_new,
        NEW,
        select_unpredictable(is_guessed, AS_GUESSED, FIRST_NUMBER + number),
    )
}

/// The most values, over all fields, in a section of `len` bytes.
pub fn most_values(len: usize) -> usize {
    len / 2
}

/// The most cells that the memories of a section of `len` bytes may have together.
pub fn most_cells(len: usize) -> usize {
    (len / 2).min(1 << 18)
}

/// What a field's next value is expected to be. For a text, the value is its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Guess {
    /// Always the field's origin.
    Origin,
    /// The latest value of a field, often this one.
    Latest { source: usize },
    /// What this field had when the latest value of field `key` was last as it is now: the size of a
    /// file by its path, or a counter by its process.
    Keyed { key: usize, bits: usize },
}

/// What the values of a field are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Each code picks a text.
    Texts,
    /// Each code is added to the guess.
    Numbers { spelling: Spelling, origin: u64 },
}

/// The description of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub kind: Kind,
    pub guess: Guess,
    pub code_stream: usize,
    /// How many texts it has. In a field of numbers they are the *exceptions*: tokens that the
    /// spelling cannot write.
    pub texts: usize,
    pub text_stream: usize,
}

impl Field {
    /// The latest value before there is any.
    pub fn origin(&self) -> u64 {
        match self.kind {
            Kind::Texts => 0,
            Kind::Numbers { origin, .. } => origin,
        }
    }

    /// Appends the description of field `number`.
    pub fn put(&self, number: usize, out: &mut Vec<u8>) {
        match self.kind {
            Kind::Texts => out.push(0),
            Kind::Numbers { spelling, origin } => {
                spelling.put(out);
                put_varint(out, zigzag(origin as i64));
            }
        }
        let (way, other) = match self.guess {
            Guess::Origin => (0, None),
            Guess::Latest { source } => (1, Some(source)),
            Guess::Keyed { key, bits } => (1 + bits as u8, Some(key)),
        };
        out.push(way);
        other.into_iter().for_each(|other| put_varint(out, zigzag(number as i64 - other as i64)));
        put_varint(out, self.code_stream as u64);
        put_varint(out, self.texts as u64);
        if self.texts > 0 {
            put_varint(out, self.text_stream as u64);
        }
    }

    /// Takes the description of field `number`, which has `values`, among so many `fields` and `streams`.
    pub fn take(
        input: &mut Reader,
        number: usize,
        values: usize,
        [fields, streams]: [usize; 2],
    ) -> Result<Self, Damage> {
        let kind = match input.byte("field kind")? {
            0 => Kind::Texts,
            kind => Kind::Numbers {
                spelling: Spelling::take(kind, input)?,
                origin: unzigzag(input.varint("origin")?) as u64,
            },
        };
        let way = input.varint_in("guess", 0..=1 + MAX_MEMORY_BITS)?;
        let mut other = || {
            let other = (number as i64).wrapping_sub(unzigzag(input.varint("other field")?));
            check_range("other field", other as u64, 0..=fields - 1)
        };
        let guess = match way {
            0 => Guess::Origin,
            1 => Guess::Latest { source: other()? },
            _ => Guess::Keyed { key: other()?, bits: way - 1 },
        };
        let code_stream = input.varint_in("code stream", 0..=streams - 1)?;
        let texts = input.varint_in("text count", 0..=values)?;
        let text_stream =
            if texts > 0 { input.varint_in("text stream", 0..=streams - 1)? } else { 0 };
        Ok(Self { kind, guess, code_stream, texts, text_stream })
    }
}

/// What a field had with some key.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    pub key: u64,
    pub value: u64,
}

impl Cell {
    /// Which of `2^bits` cells serves `key`.
    #[inline(always)]
    pub fn index(key: u64, bits: usize) -> usize {
        (key.wrapping_mul(GOLDEN) >> (64 - bits)) as usize
    }

    /// The value that came with `key`, unless the cell holds another key's.
    #[inline(always)]
    pub fn guess(self, key: u64, otherwise: u64) -> u64 {
        select_unpredictable(self.key == key, self.value, otherwise)
    }
}
