//! Decodes the streams, and fills the slots of one record's template after another.

use super::bytes::Span;
use super::cursor::{Cursor, Fields, Value};
use super::decimal::ROOM;
use super::field::most_values;
use super::header::Header;
use super::spelling::Spelling;
use super::stored::{self, StoredSlot, StoredTemplate};
use crate::cpu::{Cpu, run};
use crate::model::nested;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_size};

/// Short texts are copied as this many bytes, and the next overwrites what was too much.
const PIECE: usize = 64;

/// Decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    arena: Scratch,
}

impl Decoder {
    /// Fills `out` from the body of a section.
    pub fn read(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        inner: &mut dyn nested::Decode,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let header = Header::take(input, out.len())?;
        let arena = self.arena.get(header.stream_bytes(out.len())? + PIECE);
        let mut end = 0;
        for len in header.lengths() {
            inner.stream(input, &mut arena[end..end + len])?;
            end += len;
        }
        let (templates, slots) = stored::read(&arena[..header.template_bytes], &header)?;
        let mut fields = Fields::new(&header, out.len(), arena);

        // The records come first, since they say how many values each field has.
        let mut first = fields.open_first(&header)?;
        let (mut records, mut uses) =
            (Vec::with_capacity(header.records), vec![0; templates.len()]);
        for _ in 0..header.records {
            if let Value::Text(number) = fields.next(0, &mut first)? {
                uses[number] += 1;
                records.push(number as u16);
            }
        }
        first.finish()?;
        let mut counts = vec![0u64; header.fields];
        for (template, uses) in templates.iter().zip(uses) {
            template
                .slots
                .of(&slots)
                .iter()
                .for_each(|slot| counts[usize::from(slot.field)] += uses);
        }
        let values = header.records as u64 + counts.iter().sum::<u64>();
        check_range("value count", values, 0..=most_values(out.len()))?;
        let mut cursors = vec![first];
        for (number, &count) in counts.iter().enumerate().skip(1) {
            cursors.push(fields.open(number, count as usize)?);
        }
        fields.check_claimed()?;

        let written = run!(cpu, || {
            let mut output = Output { arena, out, at: 0 };
            for &number in &records {
                fields.latest[0] = number.into();
                output.record(templates[usize::from(number)], &slots, &mut fields, &mut cursors)?;
            }
            Ok(output.at)
        })?;
        check_size("text's size", out.len(), written)?;
        cursors.iter().try_for_each(Cursor::finish)
    }
}

/// The text so far.
struct Output<'a> {
    arena: &'a [u8],
    out: &'a mut [u8],
    at: usize,
}

impl Output<'_> {
    #[inline(always)]
    fn record(
        &mut self,
        template: StoredTemplate,
        slots: &[StoredSlot],
        fields: &mut Fields,
        cursors: &mut [Cursor],
    ) -> Result<(), Damage> {
        self.text(template.fixed)?;
        for slot in template.slots.of(slots) {
            let (field, start) = (usize::from(slot.field), self.at);
            match fields.next(field, &mut cursors[field])? {
                Value::Text(text) => self.text(fields.texts[text])?,
                Value::Number(spelling, value) => self.number(spelling, value)?,
            }
            if self.at - start < slot.width.into() {
                self.at = pad(self.out, start, self.at, slot.width.into())?;
            }
            self.text(slot.fixed)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn text(&mut self, text: Span) -> Result<(), Damage> {
        match self.out.get_mut(self.at..self.at + PIECE) {
            Some(room) if text.len() <= PIECE => {
                room.copy_from_slice(&self.arena[text.start()..text.start() + PIECE]);
                self.at += text.len();
            }
            _ => self.at = copy(text.of(self.arena), self.out, self.at)?,
        }
        Ok(())
    }

    #[inline(always)]
    fn number(&mut self, spelling: Spelling, value: u64) -> Result<(), Damage> {
        #[cold]
        fn near_the_end(
            spelling: Spelling,
            value: u64,
            out: &mut [u8],
            at: usize,
        ) -> Result<usize, Damage> {
            let mut room = [0; ROOM];
            let len = spelling.write(value, &mut room);
            copy(&room[..len], out, at)
        }
        self.at = match self.out.get_mut(self.at..).and_then(<[u8]>::first_chunk_mut) {
            Some(room) => self.at + spelling.write(value, room),
            None => near_the_end(spelling, value, self.out, self.at)?,
        };
        Ok(())
    }
}

/// Copies `text` to `at`, and returns where it ends.
#[inline(always)]
fn copy(text: &[u8], out: &mut [u8], at: usize) -> Result<usize, Damage> {
    let end = check_range("text's size", (at + text.len()) as u64, 0..=out.len())?;
    out[at..end].copy_from_slice(text);
    Ok(end)
}

/// Moves `out[start..end]` behind as many blanks as make it `width` long, and returns where it ends.
fn pad(out: &mut [u8], start: usize, end: usize, width: usize) -> Result<usize, Damage> {
    let padded_end = check_range("text's size", (start + width) as u64, 0..=out.len())?;
    let moved = start + padded_end - end;
    out.copy_within(start..end, moved);
    out[start..moved].fill(b' ');
    Ok(padded_end)
}
