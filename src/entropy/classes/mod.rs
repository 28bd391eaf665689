//! Classes of bytes that are about equally likely.
//!
//! A symbol is then its class, and a few *raw bits* that pick it from the members. Raw bits need no
//! table, and the classes of two or four symbols fit one byte. So a look-up yields several symbols,
//! and the forest learns which classes follow which.

mod fit;

use alloc::vec::Vec;
use core::ops::Range;

pub use fit::Fitter;

use super::reshape::ByteMap;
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
    masks: [u8; 16],
    listed: usize,
    /// Where each place's members start; 0 if it is open.
    starts: [u8; 16],
    /// Class after class, and then zeros.
    members: [u8; 256],
    member_count: usize,
}

impl Classes {
    /// No listed classes.
    const NONE: Self = Self {
        lens: [OPEN; _],
        masks: [u8::MAX; _],
        listed: 0,
        starts: [0; _],
        members: [0; _],
        member_count: 0,
    };

    /// Lists one more class. Its `members` are a power of two, and there must be room for them.
    fn push(&mut self, members: &[u8]) {
        self.lens[self.listed] = members.len().ilog2() as u8;
        self.masks[self.listed] = members.len() as u8 - 1;
        self.starts[self.listed] = self.member_count as u8;
        self.members[self.member_count..][..members.len()].copy_from_slice(members);
        (self.listed, self.member_count) = (self.listed + 1, self.member_count + members.len());
    }

    /// Takes classes off `input`.
    pub fn read(input: &mut Reader) -> Result<Self, Damage> {
        let mut classes = Self::NONE;
        for _ in 0..input.varint_in("class count", 1..=MOST_IN_PAIRS)? {
            let len = input.varint_in("class width", 0..=MAX_LEN.into())?;
            let members = classes.member_count + (1 << len);
            check_range("member count", members as u64, 1..=MAX_MEMBERS)?;
            classes.push(input.bytes("class members", 1 << len)?);
        }
        Ok(classes)
    }

    /// Appends what [`Classes::read`] reads.
    pub fn write(&self, out: &mut Vec<u8>) {
        out.push(self.listed as u8);
        for (range, len) in self.ranges().zip(self.lens) {
            out.push(len);
            out.extend_from_slice(&self.members[range]);
        }
    }

    /// The places in a packed byte.
    pub fn per_byte(&self) -> usize {
        if self.listed <= MOST_IN_QUADS { 4 } else { 2 }
    }

    /// The raw bits of each place.
    pub fn lens(&self) -> &[u8; 16] {
        &self.lens
    }

    /// A one for each of those bits.
    pub fn masks(&self) -> &[u8; 16] {
        &self.masks
    }

    /// Where each place's members start; 0 if it is open.
    pub fn starts(&self) -> &[u8; 16] {
        &self.starts
    }

    /// The members of all classes, in order.
    pub fn members(&self) -> &[u8] {
        &self.members[..self.member_count]
    }

    /// The same, and then zeros.
    pub fn padded_members(&self) -> &[u8; 256] {
        &self.members
    }

    /// The symbol of a place whose raw bits are the lowest of `bits`.
    #[inline]
    pub fn member(&self, place: usize, bits: u8) -> u8 {
        match self.lens[place] {
            OPEN => bits,
            _ => self.members[usize::from(self.starts[place] + (bits & self.masks[place]))],
        }
    }

    /// Where each listed class lies among the members.
    pub fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let range =
            |(&start, &len): (&u8, &u8)| usize::from(start)..usize::from(start) + (1 << len);
        self.starts[..self.listed].iter().zip(&self.lens).map(range)
    }

    /// The place of each byte: that of its class, or the first open one.
    pub fn places(&self) -> [u8; 256] {
        let mut places = [self.listed as u8; 256];
        for (range, place) in self.ranges().zip(0..) {
            self.members[range].iter().for_each(|&member| places[usize::from(member)] = place);
        }
        places
    }

    /// The inverse of [`Classes::places`]. Each class must have as many members as it has now.
    #[cfg(feature = "builder")]
    pub fn with_members(&self, places: &[u8; 256]) -> Self {
        let mut bytes: [u8; 256] = core::array::from_fn(|byte| byte as u8);
        bytes.sort_by_key(|&byte| places[usize::from(byte)]);
        bytes[self.member_count..].fill(0);
        Self { members: bytes, ..*self }
    }

    /// Whether they leave a row of [`Codes`] for the open class, as fitted ones do.
    pub fn fit_the_encoder(&self) -> bool {
        self.lens[..self.listed].iter().map(|&len| rows_of(len.into())).sum::<usize>()
            <= MOST_IN_PAIRS
    }

    /// The encoder's view of classes that [fit it](Classes::fit_the_encoder).
    pub fn codes(&self) -> Codes {
        let (open, mut of_bytes) = (self.listed as u8, [Codes::OPEN; _]);
        let (mut places, mut firsts, mut row) = ([open; _], [0; _], 0);
        let mut parts = core::array::from_fn(|byte| [open, byte as u8, OPEN, 0]);
        for ((range, &len), place) in self.ranges().zip(&self.lens).zip(0..) {
            let (first, rows) = (16 * row as u8, row..row + rows_of(len.into()));
            for (&member, rank) in self.members[range].iter().zip(0..) {
                of_bytes[usize::from(member)] = first + rank;
                parts[usize::from(member)] = [place, rank, len, 0];
            }
            row = rows.end;
            places[rows.clone()].fill(place);
            firsts[rows].fill(first);
        }
        let (of_bytes, per_byte) = (ByteMap::new(of_bytes, Codes::OPEN), self.per_byte());
        let lens = places.map(|place| self.lens[usize::from(place)]);
        Codes { per_byte, of_bytes, places, firsts, lens, parts }
    }
}

/// A *code* for each byte, from which one shuffle finds its class and another its raw bits. The
/// codes are in rows of 16, and each class has rows of its own.
#[derive(Clone, Debug)]
pub struct Codes {
    pub per_byte: usize,
    pub of_bytes: ByteMap,
    /// For each row, its class's place, first code and number of raw bits.
    pub places: [u8; 16],
    pub firsts: [u8; 16],
    pub lens: [u8; 16],
    /// For processors without shuffles: each byte's place, its raw bits and their number, padded.
    pub parts: [[u8; 4]; 256],
}

impl Codes {
    /// The code of a byte that no class lists.
    pub const OPEN: u8 = 0xf0;
}

/// The rows of codes that a class of `len` raw bits takes.
fn rows_of(len: usize) -> usize {
    1 << len.saturating_sub(4)
}
