//! Classes of bytes that are about equally likely.
//!
//! A symbol is then its class, and a few *raw bits* that pick it from the members. Raw bits need no
//! table, and the classes of two or four symbols fit one byte. So a look-up yields several symbols,
//! and the forest learns which classes follow which.

mod fit;

use alloc::vec::Vec;
use core::ops::Range;

use arrayvec::ArrayVec;

pub use fit::Fitter;

use crate::wire::{Damage, Reader, check_range};

/// The raw bits of an *open* class, which lists no members: they are the symbol itself.
pub const OPEN: u8 = 8;
/// The most raw bits of a listed class.
const MAX_LEN: u8 = 7;
/// The most members of all classes together.
pub const MAX_MEMBERS: usize = 240;
/// The most listed classes that leave a place for an open one, in pairs and in quads.
const MOST_IN_PAIRS: usize = 15;
const MOST_IN_QUADS: usize = 3;

/// The listed classes, which have the first places. The other places are open.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Classes {
    lens: [u8; 16],
    /// Class after class.
    members: ArrayVec<u8, MAX_MEMBERS>,
}

impl Classes {
    /// Takes classes off `input`.
    pub fn read(input: &mut Reader) -> Result<Self, Damage> {
        let mut classes = Self { lens: [OPEN; 16], members: ArrayVec::new() };
        for place in 0..input.varint_in("class count", 1..=MOST_IN_PAIRS)? {
            let len = input.varint_in("class width", 0..=MAX_LEN.into())?;
            let members = classes.members.len() + (1 << len);
            check_range("member count", members as u64, 1..=MAX_MEMBERS)?;
            classes.lens[place] = len as u8;
            classes.members.extend(input.bytes("class members", 1 << len)?.iter().copied());
        }
        Ok(classes)
    }

    /// Appends what [`Classes::read`] reads.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.listed() as u8);
        for (range, len) in self.ranges().zip(self.lens) {
            out.push(len);
            out.extend_from_slice(&self.members[range]);
        }
    }

    fn listed(&self) -> usize {
        self.ranges().count()
    }

    /// The places in a packed byte.
    pub fn per_byte(&self) -> usize {
        if self.listed() <= MOST_IN_QUADS { 4 } else { 2 }
    }

    /// The raw bits of each place.
    pub fn lens(&self) -> &[u8; 16] {
        &self.lens
    }

    /// A one for each of those bits.
    pub fn masks(&self) -> [u8; 16] {
        self.lens.map(|len| ((1u16 << len) - 1) as u8)
    }

    /// Where each place's members start; 0 if it is open.
    pub fn starts(&self) -> [u8; 16] {
        let mut starts = [0; 16];
        self.ranges().zip(&mut starts).for_each(|(range, start)| *start = range.start as u8);
        starts
    }

    /// The members of all classes, in order.
    pub fn members(&self) -> &[u8] {
        &self.members
    }

    /// Where each listed class lies among the members.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.lens.iter().take_while(|&&len| len != OPEN).scan(0, |end, &len| {
            *end += 1 << len;
            Some(*end - (1 << len)..*end)
        })
    }

    /// The encoder's view. Its classes must take at most 15 rows, as fitted ones do.
    pub fn codes(&self) -> Codes {
        let open = self.listed() as u8;
        let mut codes = Codes { of_bytes: [Codes::OPEN; _], places: [open; _], firsts: [0; _] };
        let mut row = 0;
        for ((range, &len), place) in self.ranges().zip(&self.lens).zip(0..) {
            let (first, rows) = (16 * row as u8, row..row + rows_of(len.into()));
            for (&member, code) in self.members[range].iter().zip(first..) {
                codes.of_bytes[usize::from(member)] = code;
            }
            row = rows.end;
            codes.places[rows.clone()].fill(place);
            codes.firsts[rows].fill(first);
        }
        codes
    }
}

/// A *code* for each byte, from which one shuffle finds its class and another its raw bits. The
/// codes are in rows of 16, and each class has rows of its own.
pub struct Codes {
    pub of_bytes: [u8; 256],
    /// For each row, its class's place and first code.
    pub places: [u8; 16],
    pub firsts: [u8; 16],
}

impl Codes {
    /// The code of a byte that no class lists.
    pub const OPEN: u8 = 0xf0;

    /// The place and the raw bits of `byte`.
    pub fn split(&self, byte: u8) -> (u8, u8) {
        let code = self.of_bytes[usize::from(byte)];
        let row = usize::from(code / 16);
        (self.places[row], if code == Self::OPEN { byte } else { code - self.firsts[row] })
    }
}

/// The rows of codes that a class of `len` raw bits takes.
fn rows_of(len: usize) -> usize {
    1 << len.saturating_sub(4)
}
