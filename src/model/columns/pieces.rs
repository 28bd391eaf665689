//! Reads a column's streams, and says where the bytes of its cells lie.

use std::ops::Range;

use super::digits::{self, Scatter, ZEROS};
use super::form::{Decimal, Form, Slot};
use super::header::Sizes;
use super::short::{LONGEST, Short};
use crate::cpu::{Cpu, run};
use crate::wire::{Damage, Reader, check_range, check_size};

/// A cell that is written out takes at most its fixed text, a sign, the digits and a point...
const LONGEST_CELL: usize = LONGEST + 2 + digits::MOST as usize;
/// ...but whole vectors are stored, which reach this far.
const REACH: usize = 96;

/// Some bytes of the arena.
#[derive(Clone, Copy, Debug, Default)]
pub struct Piece {
    pub start: u32,
    pub len: u32,
}

impl Piece {
    #[inline(always)]
    fn new(start: usize, len: usize) -> Self {
        Self { start: start as u32, len: len as u32 }
    }
}

/// The pieces in each cell of a column: its text if the column has any, and the rest.
pub fn in_a_cell(sizes: Sizes) -> usize {
    1 + usize::from(sizes.text > 0)
}

/// The bytes of arena in which so many cells can be written out.
pub fn room_for(cells: usize) -> usize {
    cells * LONGEST_CELL + REACH
}

/// A form, ready for use.
#[derive(Debug)]
pub struct Stamp {
    fixed: Piece,
    kind: Kind,
}

#[derive(Debug)]
enum Kind {
    Fixed,
    Digits(Scatter),
    Decimal(Layout),
    Text(Slot),
}

impl Stamp {
    /// Takes a form off `input`, which ends at `end` in the arena.
    pub fn read(input: &mut Reader, end: usize) -> Result<Self, Damage> {
        let Form { fixed, slot } = Form::read(input)?;
        let kind = match slot {
            Slot::None => Kind::Fixed,
            Slot::Digits { mask } => Kind::Digits(Scatter::new(fixed, mask)),
            Slot::Decimal(decimal) => Kind::Decimal(Layout::new(&fixed, decimal)),
            _ => Kind::Text(slot),
        };
        Ok(Self { fixed: Piece::new(end - input.rest().len() - fixed.len(), fixed.len()), kind })
    }
}

/// Where the parts of a decimal go.
#[derive(Debug)]
struct Layout {
    before: Short,
    after: Short,
    /// Ones over the digits before the point.
    whole: u128,
    decimal: Decimal,
}

impl Layout {
    fn new(fixed: &Short, decimal: Decimal) -> Self {
        let (before, after) = fixed.bytes().split_at(decimal.at.into());
        let whole = u128::MAX >> (8 * decimal.places);
        Self { before: Short::new(before), after: Short::new(after), whole, decimal }
    }

    /// Writes all sixteen digits at fixed places, and returns the range that shows.
    #[inline(always)]
    fn write(&self, number: i64, room: &mut [u8; REACH]) -> Range<usize> {
        // The masks change nothing, but show the compiler that all stays within the room.
        let (places, first) = (usize::from(self.decimal.places & 15), self.before.len() + 1);
        let digits = digits::of(number.unsigned_abs());
        let characters = digits | ZEROS;
        let parted = characters & self.whole | characters << 8 & !self.whole;
        room[first..first + 16].copy_from_slice(&parted.to_le_bytes());
        room[first + 16] = (characters >> 120) as u8;
        let point = first + 16 - places;
        room[point] = self.decimal.point;

        let trailing_zeros = digits.leading_zeros() as usize / 8;
        let shown = places.saturating_sub(trailing_zeros).max(self.decimal.fewest.into()) & 15;
        let end = point + shown + usize::from(shown > 0);
        room[end..end + 32].copy_from_slice(&self.after.0);

        let mut start = first + (digits.trailing_zeros() as usize / 8).min(15 - places);
        room[start - 1] = b'-';
        start -= usize::from(number < 0) + self.before.len();
        if self.before.len() > 0 {
            room[start..][..self.before.len()].copy_from_slice(self.before.bytes());
        }
        start..end + self.after.len()
    }
}

/// What is left of a column's streams in the arena.
pub struct Cursor<'a> {
    pub sizes: Sizes,
    stamps: &'a [Stamp],
    /// Whether the forms are all fixed text.
    is_words: bool,
    picks: Range<usize>,
    numbers: Range<usize>,
    text: Range<usize>,
    /// The texts so far.
    texts: Vec<Piece>,
}

impl<'a> Cursor<'a> {
    /// A cursor at the first row, if all picks and numbers are in range.
    #[inline(always)]
    pub fn new(
        arena: &[u8],
        sizes: Sizes,
        [picks, numbers, text]: [Range<usize>; 3],
        stamps: &'a [Stamp],
    ) -> Result<Self, Damage> {
        let (all_picks, all_numbers) = (&arena[picks.clone()], &arena[numbers.clone()]);
        let largest = match sizes.pick_width() {
            2 => all_picks.as_chunks().0.iter().fold(0, |a, &b| u16::from_le_bytes(b).max(a)),
            _ => all_picks.iter().fold(0, |a, &b| b.max(a)).into(),
        };
        check_range("form pick", largest.into(), 0..=sizes.forms - 1)?;
        if sizes.number_width == 8 {
            let magnitudes =
                all_numbers.as_chunks().0.iter().map(|&n| i64::from_le_bytes(n).unsigned_abs());
            if let value @ digits::TOO_LARGE.. = magnitudes.fold(0, u64::max) {
                let (field, max) = ("number in a cell", digits::TOO_LARGE - 1);
                return Err(Damage::OutOfRange { field, value, min: 0, max });
            }
        }
        let is_words =
            sizes.text == 0 && stamps.iter().all(|stamp| matches!(stamp.kind, Kind::Fixed));
        Ok(Self { sizes, stamps, is_words, picks, numbers, text, texts: Vec::new() })
    }

    /// Sets the next cells' pieces, which start each `step` of `pieces`. It writes cells out from
    /// `free` in the arena, and returns what is free then.
    #[inline(never)]
    pub fn find(
        &mut self,
        cpu: Cpu,
        arena: &mut [u8],
        free: usize,
        pieces: &mut [Piece],
        step: usize,
    ) -> Result<usize, Damage> {
        run!(cpu, || match self.sizes.pick_width() {
            0 => self.find_by::<0>(cpu, arena, free, pieces, step),
            1 => self.find_by::<1>(cpu, arena, free, pieces, step),
            _ => self.find_by::<2>(cpu, arena, free, pieces, step),
        })
    }

    #[inline(always)]
    fn find_by<const PICK: usize>(
        &mut self,
        cpu: Cpu,
        arena: &mut [u8],
        mut free: usize,
        pieces: &mut [Piece],
        step: usize,
    ) -> Result<usize, Damage> {
        let (rows, stamps) = (pieces.len().div_ceil(step), self.stamps);
        let (picks, last) = (self.picks.start, in_a_cell(self.sizes) - 1);
        self.picks.start += PICK * rows;
        let stamp_of = |arena: &[u8], row: usize| {
            let mut pick = [0; 2];
            pick[..PICK].copy_from_slice(&arena[picks + PICK * row..][..PICK]);
            &stamps[usize::from(u16::from_le_bytes(pick))]
        };
        if self.is_words {
            (0..rows).for_each(|row| pieces[row * step] = stamp_of(arena, row).fixed);
            return Ok(free);
        }

        let mut numbers = Numbers { unread: self.numbers.clone(), width: self.sizes.number_width };
        for row in 0..rows {
            let stamp = stamp_of(arena, row);
            pieces[row * step] = Piece::default();
            let written = match &stamp.kind {
                Kind::Decimal(layout) => layout.write(numbers.next(arena)?, room(arena, free)),
                Kind::Digits(scatter) => {
                    let characters = digits::of(numbers.next(arena)?.unsigned_abs()) | ZEROS;
                    scatter.write(cpu, characters, &mut room(arena, free).as_chunks_mut().0[0]);
                    0..stamp.fixed.len as usize
                }
                other => {
                    if let &Kind::Text(slot) = other {
                        let again = slot.takes_number().then(|| numbers.next(arena)).transpose()?;
                        pieces[row * step] = self.text(arena, slot, again)?;
                    }
                    pieces[row * step + last] = stamp.fixed;
                    continue;
                }
            };
            pieces[row * step + last] =
                Piece::new(free + written.start, written.end - written.start);
            free += written.end;
        }
        self.numbers = numbers.unread;
        Ok(free)
    }

    /// The text for a slot, which is an earlier one if it took a number.
    #[inline(never)]
    fn text(&mut self, arena: &[u8], slot: Slot, again: Option<i64>) -> Result<Piece, Damage> {
        if let Some(number) = again {
            let nth = if number < 0 { !number } else { self.texts.len() as i64 - 1 - number };
            let text = usize::try_from(nth).ok().and_then(|nth| self.texts.get(nth));
            return text.copied().ok_or(Damage::Misplaced { what: "a text that has not come yet" });
        }
        let unread = &arena[self.text.clone()];
        let lengths = match slot {
            Slot::Marked { mark } => memchr::memchr(mark, unread).map(|len| (len, len + 1)),
            Slot::Counted { len } => {
                unread.get(..len as usize).map(|text| (text.len(), text.len()))
            }
            _ => None,
        };
        let (len, taken) = lengths.ok_or(Damage::Overrun { field: "text of a column" })?;
        let text = Piece::new(self.text.start, len);
        self.texts.push(text);
        self.text.start += taken;
        Ok(text)
    }

    /// Checks that nothing is left after the last row.
    pub fn finish(&self) -> Result<(), Damage> {
        let Sizes { numbers, number_width, text, .. } = self.sizes;
        check_size("number count", numbers, numbers - self.numbers.len() / number_width)?;
        check_size("text size", text, text - self.text.len())
    }
}

#[inline(always)]
fn room(arena: &mut [u8], free: usize) -> &mut [u8; REACH] {
    &mut arena[free..free + REACH].as_chunks_mut().0[0]
}

/// A column's numbers, apart from its cursor so that they can live in registers.
struct Numbers {
    unread: Range<usize>,
    width: usize,
}

impl Numbers {
    #[inline(always)]
    fn next(&mut self, arena: &[u8]) -> Result<i64, Damage> {
        let at = self.unread.start;
        if at >= self.unread.end {
            return Err(Damage::Overrun { field: "numbers of a column" });
        }
        self.unread.start += self.width;
        // The arena goes on after the streams, so a whole word can always be read.
        let unused = 64 - 8 * self.width;
        Ok(i64::from_le_bytes(arena[at..at + 8].as_chunks().0[0]) << unused >> unused)
    }
}
