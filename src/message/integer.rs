//! Messages of integers, in unary through a two-symbol codebook.
//!
//! The unary digits of a geometric source are independent coin flips, so one small forest codes
//! every value close to its entropy.

use super::{MessageError, Reader, Writer};
use crate::Codebook;
use crate::codebook::Coder;
use crate::table::general::{Probe, Tables};
use crate::wire::message_bits::Sink;
use crate::wire::{unzigzag, zigzag};

/// The unary digit that adds one to the value.
const MORE: u8 = 0;
/// The unary digit that ends the value.
const STOP: u8 = 1;
/// After this many [`MORE`] digits the rest of the value follows in binary. A source with a mean
/// of 100 gets that far once in 160 values.
const ESCAPE: usize = 512;
/// The width of the field that says how many binary digits follow, less one.
const WIDTH_BITS: u32 = 6;

fn binary_tables(book: &Codebook) -> Result<&Tables, MessageError> {
    match (book.coder(), book.alphabet()) {
        (Coder::Memoryless(tables), [MORE, STOP] | [STOP, MORE]) => Ok(tables),
        (_, alphabet) => Err(MessageError::NotBinary { symbols: alphabet.len() }),
    }
}

impl Writer<'_> {
    /// Appends `values` as one message: each is that many bytes 0 and then a byte 1.
    ///
    /// For a geometric source with mean *m*, build `book` from the two weights *m* and 1. From 512
    /// on a value switches to binary, so none costs more than 512 codewords and 76 bits.
    pub fn write_unsigned(&mut self, book: &Codebook, values: &[u64]) -> Result<(), MessageError> {
        self.write_integers(book, values.iter().copied())
    }

    /// Like [`Writer::write_unsigned`], with 0, -1, 1, -2, ... written as 0, 1, 2, 3, ...
    pub fn write_signed(&mut self, book: &Codebook, values: &[i64]) -> Result<(), MessageError> {
        self.write_integers(book, values.iter().copied().map(zigzag))
    }

    fn write_integers(
        &mut self,
        book: &Codebook,
        values: impl Iterator<Item = u64>,
    ) -> Result<(), MessageError> {
        let tables = binary_tables(book)?;
        self.append(|sink| {
            let tree = values.fold(0, |tree, value| put_integer(tables, tree, value, sink));
            tables.terminate(tree, sink);
            Ok(())
        })
    }
}

/// Writes `value` from `tree` and returns the next tree.
fn put_integer(tables: &Tables, tree: usize, value: u64, sink: &mut Sink) -> usize {
    /// The digits of each value below the escape are a suffix of this.
    static UNARY: [u8; ESCAPE + 1] = {
        let mut digits = [MORE; ESCAPE + 1];
        digits[ESCAPE] = STOP;
        digits
    };
    let excess = value.checked_sub(ESCAPE as u64);
    let digits =
        if excess.is_some() { &UNARY[..ESCAPE] } else { &UNARY[ESCAPE - value as usize..] };
    let tree = tables.encode_from(tree, digits, sink).expect("the book codes both digits");
    let Some(excess) = excess else { return tree };

    tables.terminate(tree, sink);
    let width = (excess | 1).ilog2() + 1;
    sink.put((width - 1).into(), WIDTH_BITS);
    sink.put(excess >> 32, width.saturating_sub(32));
    sink.put(excess & u64::from(u32::MAX), width.min(32));
    0
}

impl Reader<'_> {
    /// Fills `out` from a message that [`Writer::write_unsigned`] wrote from as many values.
    pub fn read_unsigned(&mut self, book: &Codebook, out: &mut [u64]) -> Result<(), MessageError> {
        self.read_integers(book, out, |value| value)
    }

    /// Fills `out` from a message that [`Writer::write_signed`] wrote from as many values.
    pub fn read_signed(&mut self, book: &Codebook, out: &mut [i64]) -> Result<(), MessageError> {
        self.read_integers(book, out, unzigzag)
    }

    fn read_integers<T>(
        &mut self,
        book: &Codebook,
        out: &mut [T],
        convert: impl Fn(u64) -> T,
    ) -> Result<(), MessageError> {
        let coder = binary_tables(book).map(|_| book.coder())?;
        let (mut reader, mut tree) = (self.clone(), 0);
        for slot in out {
            *slot = convert(reader.take_integer(coder, &mut tree)?);
        }
        reader.take_termination(coder, &mut tree)?;
        *self = reader;
        Ok(())
    }

    fn take_integer(&mut self, coder: &Coder, tree: &mut usize) -> Result<u64, MessageError> {
        for value in 0..ESCAPE as u64 {
            if self.take_symbol(coder, tree)? == STOP {
                return Ok(value);
            }
        }
        self.take_termination(coder, tree)?;
        let invalid = MessageError::InvalidCodeword { bit: self.position };
        let width = self.take_bits(WIDTH_BITS)? as u32 + 1;
        let high = self.take_bits(width.saturating_sub(32))?;
        let excess = high << 32 | self.take_bits(width.min(32))?;
        let shortest = (excess | 1).ilog2() + 1 == width;
        excess.checked_add(ESCAPE as u64).filter(|_| shortest).ok_or(invalid)
    }

    fn take_bits(&mut self, len: u32) -> Result<u64, MessageError> {
        let value = self.settle(|window, known| {
            if known < len.into() { Probe::Open } else { Probe::Settled(window >> 1 >> (63 - len)) }
        })?;
        self.position += u64::from(len);
        Ok(value)
    }
}
