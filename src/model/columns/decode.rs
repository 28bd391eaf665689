//! Decodes the streams of all columns, and then writes cell after cell.

use std::ops::Range;

use super::digits::{self, ZEROS};
use super::form::{Decimal, Form, Slot};
use super::header::{Header, Sizes};
use super::short::Short;
use crate::cpu::Cpu;
use crate::model::nested;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_size};

/// What a cell may overwrite, beyond any text from a stream. Whole vectors are stored, and the next
/// cell overwrites what was too much.
const ROOM: usize = 128;
/// The cells whose forms are looked up at a time: they stay in the fastest cache.
const TILE: usize = 4096;

/// Decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    streams: Scratch,
    stamps: Vec<Stamp>,
    tile: Scratch<u16>,
}

/// A form, ready to be written.
#[derive(Debug)]
struct Stamp {
    fixed: Short,
    /// For digits, their shuffle. For a decimal, the fixed text after it.
    extra: [u8; 32],
    slot: Slot,
    column: u16,
}

/// Where a column's streams lie, and how far they have been read.
struct Cursor {
    picks: Range<usize>,
    numbers: Range<usize>,
    text: Range<usize>,
    number_width: usize,
    first_stamp: u16,
    /// The texts so far.
    texts: Vec<Range<u32>>,
}

impl Decoder {
    /// Fills `out` from the body of a section.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        inner: &mut dyn nested::Decode,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let header = Header::read(input, out.len())?;
        // A number is read as eight bytes, whatever its width.
        let streams = self.streams.get(header.stream_bytes() as usize + 8);
        let mut end = 0;
        let mut next_stream = |len: usize| {
            end += len;
            inner.stream(input, &mut streams[end - len..end]).map(|()| end - len..end)
        };
        let (mut cursors, mut stamps) = (Vec::with_capacity(header.columns.len()), 0);
        for sizes in &header.columns {
            let [picks, numbers, text] = sizes.streams(header.rows);
            cursors.push(Cursor {
                picks: next_stream(picks)?,
                numbers: next_stream(numbers)?,
                text: next_stream(text)?,
                number_width: sizes.number_width,
                first_stamp: stamps as u16,
                texts: Vec::new(),
            });
            stamps += sizes.forms;
        }
        let forms = next_stream(header.form_bytes)?;
        read_stamps(&streams[forms], &header.columns, &mut self.stamps)?;

        let tile = self.tile.get(TILE);
        let mut writer = Writer { cpu, streams, stamps: &self.stamps, cursors: &mut cursors };
        let written = cpu.run(
            #[inline(always)]
            || writer.write_rows(&header, tile, out),
        )?;
        check_size("table's size", out.len(), written)?;
        cursors.iter().try_for_each(|Cursor { numbers, text, .. }| {
            check_size("end of a column's numbers", numbers.end, numbers.start)?;
            check_size("end of a column's text", text.end, text.start)
        })
    }
}

fn read_stamps(forms: &[u8], columns: &[Sizes], stamps: &mut Vec<Stamp>) -> Result<(), Damage> {
    let input = &mut Reader::new(forms);
    stamps.clear();
    for (column, sizes) in (0..).zip(columns) {
        for _ in 0..sizes.forms {
            let Form { fixed, slot } = Form::read(input)?;
            let extra = match slot {
                Slot::Digits { mask } => digits::scattering(mask),
                Slot::Decimal(decimal) => Short::new(&fixed.bytes()[decimal.at.into()..]).0,
                _ => [0; 32],
            };
            stamps.push(Stamp { fixed, extra, slot, column });
        }
    }
    check_size("forms' size", forms.len(), forms.len() - input.rest().len())
}

struct Writer<'a> {
    cpu: Cpu,
    streams: &'a [u8],
    stamps: &'a [Stamp],
    cursors: &'a mut [Cursor],
}

impl Writer<'_> {
    /// Writes the table to `out`, and returns how many bytes it has.
    #[inline(always)]
    fn write_rows(
        &mut self,
        header: &Header,
        tile: &mut [u16],
        out: &mut [u8],
    ) -> Result<usize, Damage> {
        let columns = header.columns.len();
        for (cursor, sizes) in self.cursors.iter().zip(&header.columns) {
            let picks = &self.streams[cursor.picks.clone()];
            let largest = match sizes.pick_width() {
                2 => picks.as_chunks().0.iter().fold(0, |a, &b| u16::from_le_bytes(b).max(a)),
                _ => picks.iter().fold(0, |a, &b| b.max(a)).into(),
            };
            check_range("form pick", largest.into(), 0..=sizes.forms - 1)?;
        }

        let mut at = 0;
        for first in (0..header.rows).step_by(TILE / columns) {
            let tile = &mut tile[..columns * (header.rows - first).min(TILE / columns)];
            for (column, (cursor, sizes)) in self.cursors.iter().zip(&header.columns).enumerate() {
                let picks = &self.streams[cursor.picks.clone()][first * sizes.pick_width()..];
                let (cells, base) = (tile.chunks_exact_mut(columns), cursor.first_stamp);
                match sizes.pick_width() {
                    0 => cells.for_each(|row| row[column] = base),
                    1 => cells
                        .zip(picks)
                        .for_each(|(row, &pick)| row[column] = base + u16::from(pick)),
                    _ => cells
                        .zip(picks.as_chunks().0)
                        .for_each(|(row, &pick)| row[column] = base + u16::from_le_bytes(pick)),
                }
            }
            for &stamp in &*tile {
                at = self.write_cell(&self.stamps[usize::from(stamp)], out, at)?;
            }
        }
        Ok(at)
    }

    /// Writes a cell at `at`, and returns where it ends.
    #[inline(always)]
    fn write_cell(
        &mut self,
        stamp: &Stamp,
        out: &mut [u8],
        mut at: usize,
    ) -> Result<usize, Damage> {
        if matches!(stamp.slot, Slot::Marked { .. } | Slot::Counted { .. } | Slot::Again) {
            at = put(
                self.cursors[usize::from(stamp.column)].text(stamp.slot, self.streams)?,
                out,
                at,
            )?;
        }
        match out.get_mut(at..at + ROOM).and_then(<[u8]>::first_chunk_mut) {
            Some(room) => Ok(at + self.stamp(stamp, room)?),
            None => self.stamp_near_the_end(stamp, out, at),
        }
    }

    #[cold]
    fn stamp_near_the_end(
        &mut self,
        stamp: &Stamp,
        out: &mut [u8],
        at: usize,
    ) -> Result<usize, Damage> {
        let mut room = [0; ROOM];
        let len = self.stamp(stamp, &mut room)?;
        put(&room[..len], out, at)
    }

    /// Writes the fixed text and any number, and returns their length.
    #[inline(always)]
    fn stamp(&mut self, stamp: &Stamp, room: &mut [u8; ROOM]) -> Result<usize, Damage> {
        room[..32].copy_from_slice(&stamp.fixed.0);
        let mut number = || {
            let number = self.cursors[usize::from(stamp.column)].number(self.streams)?;
            match number.unsigned_abs() {
                magnitude @ ..digits::TOO_LARGE => Ok((number < 0, digits::of(magnitude))),
                value => {
                    let (field, max) = ("number in a cell", digits::TOO_LARGE - 1);
                    Err(Damage::OutOfRange { field, value, min: 0, max })
                }
            }
        };
        match stamp.slot {
            Slot::Decimal(decimal) => {
                let end = write_decimal(number()?, decimal, room);
                room[end..end + 32].copy_from_slice(&stamp.extra);
                return Ok(end + stamp.fixed.len() - usize::from(decimal.at));
            }
            Slot::Digits { mask } => {
                let (characters, out) = (number()?.1 | ZEROS, &mut room.as_chunks_mut().0[0]);
                digits::scatter(self.cpu, characters, &stamp.fixed, (mask, &stamp.extra), out);
            }
            _ => {}
        }
        Ok(stamp.fixed.len())
    }
}

/// Copies `bytes` to `at`, and returns where they end.
#[inline(always)]
fn put(bytes: &[u8], out: &mut [u8], at: usize) -> Result<usize, Damage> {
    let end = check_range("table's size", (at + bytes.len()) as u64, 0..=out.len())?;
    out[at..end].copy_from_slice(bytes);
    Ok(end)
}

/// Writes a sign and digits behind the fixed text that comes first, and returns where they end.
#[inline(always)]
fn write_decimal(
    (is_negative, digits): (bool, u128),
    decimal: Decimal,
    room: &mut [u8; ROOM],
) -> usize {
    // The masks change nothing, but show the compiler that all stays within the room.
    let (mut at, places) = (usize::from(decimal.at & 31), u32::from(decimal.places & 15));
    room[at] = b'-';
    at += usize::from(is_negative);
    let leading_zeros = (digits.trailing_zeros() / 8).min(15 - places);
    room[at..at + 16].copy_from_slice(&((digits | ZEROS) >> (8 * leading_zeros)).to_le_bytes());
    at += (16 - places - leading_zeros) as usize & 31;
    if places == 0 {
        return at;
    }
    room[at] = decimal.point;
    let fraction = (digits | ZEROS) >> (8 * (16 - places));
    room[at + 1..at + 17].copy_from_slice(&fraction.to_le_bytes());
    let shown = places.saturating_sub(digits.leading_zeros() / 8).max(decimal.fewest.into());
    at + (shown as usize & 15) + usize::from(shown > 0)
}

impl Cursor {
    /// The next number. Past the last, it reads on into other streams; the caller checks the total.
    #[inline(always)]
    fn number(&mut self, streams: &[u8]) -> Result<i64, Damage> {
        let at = self.numbers.start;
        let word = streams.get(at..at + 8).and_then(<[u8]>::first_chunk);
        let word = word.ok_or(Damage::Overrun { field: "numbers of a column" })?;
        self.numbers.start += self.number_width;
        let unused = 64 - 8 * self.number_width;
        Ok(i64::from_le_bytes(*word) << unused >> unused)
    }

    /// The text for a slot.
    fn text<'a>(&mut self, slot: Slot, streams: &'a [u8]) -> Result<&'a [u8], Damage> {
        let rest = &streams[self.text.clone()];
        let lengths = match slot {
            Slot::Marked { mark } => memchr::memchr(mark, rest).map(|len| (len, len + 1)),
            Slot::Counted { len } => rest.get(..len as usize).map(|text| (text.len(), text.len())),
            _ => {
                let number = self.number(streams)?;
                let nth = if number < 0 { !number } else { self.texts.len() as i64 - 1 - number };
                let text = usize::try_from(nth).ok().and_then(|nth| self.texts.get(nth));
                let text =
                    text.ok_or(Damage::Misplaced { what: "a text that has not come yet" })?;
                return Ok(&streams[text.start as usize..text.end as usize]);
            }
        };
        let (len, taken) = lengths.ok_or(Damage::Overrun { field: "text of a column" })?;
        self.texts.push(self.text.start as u32..(self.text.start + len) as u32);
        self.text.start += taken;
        Ok(&rest[..len])
    }
}
