//! The forms of cells, and how they are stored.

use super::digits;
use super::short::{LONGEST, Short};
use crate::wire::{Damage, Reader, check_range, put_varint};

/// Fixed text, and what differs from one cell of this form to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Form {
    pub fixed: Short,
    pub slot: Slot,
}

/// What a form takes from its column's streams, and where that goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    None,
    /// The last digits of a number, over the bytes of the fixed text that `mask` picks.
    Digits {
        mask: u32,
    },
    /// A number as people write it, amid the fixed text.
    Decimal(Decimal),
    /// Text up to a `mark`, which is dropped. Like those below, it goes before the fixed text.
    Marked {
        mark: u8,
    },
    /// So many bytes of text.
    Counted {
        len: u32,
    },
    /// A text of this column again, picked by a number: from 0 up, that many before the latest;
    /// from -1 down, counted from the first.
    Again,
}

/// How to write a number that counts units of `10^-places`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Decimal {
    /// The bytes of fixed text before it.
    pub at: u8,
    pub point: u8,
    pub places: u8,
    /// Zeros are trimmed off the end until this many places are left. With the last goes the point.
    pub fewest: u8,
}

impl Slot {
    pub fn takes_number(self) -> bool {
        matches!(self, Self::Digits { .. } | Self::Decimal(_) | Self::Again)
    }
}

impl Form {
    pub fn write(&self, out: &mut Vec<u8>) {
        let head = |kind: u8| kind << 5 | self.fixed.len() as u8;
        match self.slot {
            Slot::None => out.push(head(0)),
            Slot::Digits { mask } => {
                out.push(head(1));
                put_varint(out, mask.into());
            }
            Slot::Decimal(Decimal { at, point, places, fewest }) => {
                out.extend([head(2), at, point, places, fewest]);
            }
            Slot::Marked { mark } => out.extend([head(3), mark]),
            Slot::Counted { len } => {
                out.push(head(4));
                put_varint(out, len.into());
            }
            Slot::Again => out.push(head(5)),
        }
        out.extend_from_slice(self.fixed.bytes());
    }

    pub fn read(input: &mut Reader) -> Result<Self, Damage> {
        let head = input.byte("form")?;
        let len = usize::from(head) & LONGEST;
        let slot = match head >> 5 {
            0 => Slot::None,
            1 => {
                let mask = input.varint_in("digit mask", 0..=(1 << len) - 1)? as u32;
                check_range("digit count", mask.count_ones().into(), 1..=digits::MOST as usize)?;
                Slot::Digits { mask }
            }
            2 => {
                let at = input.varint_in("number's place", 0..=len)? as u8;
                let point = input.byte("decimal point")?;
                let places = input.varint_in("place count", 0..=digits::MOST as usize - 1)?;
                let fewest = input.varint_in("fewest places", 0..=places)? as u8;
                Slot::Decimal(Decimal { at, point, places: places as u8, fewest })
            }
            3 => Slot::Marked { mark: input.byte("mark")? },
            4 => Slot::Counted { len: input.varint_in("text length", 1..=1 << 24)? as u32 },
            5 => Slot::Again,
            tag => return Err(Damage::UnknownTag { field: "slot", tag }),
        };
        Ok(Self { fixed: Short::new(input.bytes("fixed text", len)?), slot })
    }
}
