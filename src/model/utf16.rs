//! Text in UTF-16, as Windows and Excel save it: a step whose one stream is the same text in UTF-8.
//!
//! Each unit is converted alone, a surrogate like any other, so that any bytes come back.

use std::ops::Range;

use super::interface::{Extent, ModelDecoder, ModelEncoder, Proposal, Target, Task};
use super::nested::{self, Decode, Known};
use super::plan::Segment;
use super::section::{Section, Tag};
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_size, put_varint};

/// The size is guessed at this share of the best rival's: a quarter for a table, most of it for prose.
const SHARE: f32 = 0.5;
/// The time that a byte takes beyond the rival's, in nanoseconds. The twin is only half as long.
const OWN_NANOS: f32 = 0.4;
/// The units that are converted at once, if all are ASCII.
const RUN: usize = 16;

/// Which byte of a unit comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Little = 0,
    Big = 1,
}

impl Order {
    #[inline(always)]
    fn read(self, unit: [u8; 2]) -> u16 {
        u16::from_le_bytes(unit).rotate_left(8 * self as u32)
    }

    #[inline(always)]
    fn write(self, unit: u16) -> [u8; 2] {
        unit.rotate_left(8 * self as u32).to_le_bytes()
    }
}

/// Codes sections either way, and keeps its buffer from one to the next.
#[derive(Debug, Default)]
pub struct Utf16 {
    narrow: Scratch,
}

impl ModelEncoder for Utf16 {
    type Choice = Order;
    const NANOS: f32 = 1.6;
    const ASK_NANOS: f32 = 100.0;

    fn propose(&mut self, segment: &Segment, _: Option<Order>) -> Option<Proposal<Order>> {
        let (zeros, total) = (segment.histogram[0] as usize, segment.histogram.total());
        if segment.depth > 0
            || segment.range.len() < nested::MIN_CONTENT
            || !(total / 16..=total / 2 + 1).contains(&zeros)
        {
            return None;
        }
        // Small numbers have as many zeros, but also values that no text has. Wider ones may have a
        // blank for a half, but always for the same half.
        let (units, _) = segment.sample_bytes()[segment.sample.start % 2..].as_chunks();
        let is_text = |order: &Order| {
            let units = units.iter().map(|&unit| order.read(unit));
            let is_layout = |unit: u16| matches!(unit, 0x09 | 0x0a | 0x0d | 0x20 | 0x2c);
            units.clone().all(|unit| is_layout(unit) || matches!(unit, 0x21..0x7f | 0xa0..))
                && [0, 1].iter().all(|&skip| units.clone().skip(skip).step_by(2).any(is_layout))
        };
        let order = [Order::Little, Order::Big].into_iter().find(is_text)?;
        Some(Proposal {
            error: 1.0 / SHARE,
            ..Proposal::new(order, SHARE * segment.rival, OWN_NANOS)
        })
    }

    fn extent(_: Order, _: &[u8], range: Range<usize>) -> Extent {
        Extent::of_rows(range, 2, 0, nested::MAX_CONTENT / 2)
    }

    fn encode(&mut self, order: Order, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        let (units, _) = task.bytes().as_chunks();
        let room = self.narrow.get(3 * units.len());
        let len = narrow(units, order, room);
        out.extend([Tag::Utf16 as u8, order as u8]);
        put_varint(out, len as u64);
        task.inner.stream(&room[..len], Known::Nothing, out);
        Some(task.start)
    }
}

impl ModelDecoder for Utf16 {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut super::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        let (order, out) = (read_order(input)?, target.bytes());
        let narrow = self.narrow.get(input.varint_in("narrow size", 1..=3 * out.len() / 2)?);
        shared.stream(input, narrow)?;
        let units = widen(narrow, order, out.as_chunks_mut().0)?;
        check_size("text's size", out.len(), 2 * units)
    }

    fn describe(section: &Section) -> Result<Option<String>, Damage> {
        Ok(Some(match read_order(&mut Reader::new(section.body))? {
            Order::Little => "text in UTF-16".into(),
            Order::Big => "text in big-endian UTF-16".into(),
        }))
    }
}

fn read_order(input: &mut Reader) -> Result<Order, Damage> {
    Ok([Order::Little, Order::Big][input.varint_in("byte order", 0..=1)?])
}

/// Writes `units` as UTF-8, and returns the length.
fn narrow(units: &[[u8; 2]], order: Order, out: &mut [u8]) -> usize {
    let mut len = 0;
    for run in units.chunks(RUN) {
        if let Ok(run) = <&[_; RUN]>::try_from(run)
            && run.iter().fold(0, |all, &unit| all | order.read(unit)) < 0x80
        {
            out[len..len + RUN].copy_from_slice(&run.map(|unit| order.read(unit) as u8));
            len += RUN;
            continue;
        }
        for unit in run.iter().map(|&unit| order.read(unit)) {
            let later = |shift: u32| 0x80 | (unit >> shift) as u8 & 0x3f;
            let (bytes, count) = match unit {
                ..0x80 => ([unit as u8, 0, 0], 1),
                0x80..0x800 => ([0xc0 | (unit >> 6) as u8, later(0), 0], 2),
                _ => ([0xe0 | (unit >> 12) as u8, later(6), later(0)], 3),
            };
            out[len..len + 3].copy_from_slice(&bytes);
            len += count;
        }
    }
    len
}

/// The inverse of [`narrow`]. Returns the count of units.
fn widen(mut bytes: &[u8], order: Order, out: &mut [[u8; 2]]) -> Result<usize, Damage> {
    let mut count = 0;
    while !bytes.is_empty() {
        if let (Some(run), Some(room)) =
            (bytes.first_chunk::<RUN>(), out[count..].first_chunk_mut())
            && run.is_ascii()
        {
            *room = run.map(|byte| order.write(byte.into()));
            (bytes, count) = (&bytes[RUN..], count + RUN);
            continue;
        }
        let bits = |byte: u8, mask: u8| u16::from(byte & mask);
        let (unit, len) = match *bytes {
            [a @ ..0x80, ..] => (a.into(), 1),
            [a @ 0xc0..0xe0, b @ 0x80..0xc0, ..] => (bits(a, 0x1f) << 6 | bits(b, 0x3f), 2),
            [a @ 0xe0..0xf0, b @ 0x80..0xc0, c @ 0x80..0xc0, ..] => {
                (bits(a, 0x0f) << 12 | bits(b, 0x3f) << 6 | bits(c, 0x3f), 3)
            }
            _ => {
                return Err(Damage::Misplaced {
                    what: "a sequence that stands for no unit of UTF-16",
                });
            }
        };
        *out.get_mut(count)
            .ok_or(Damage::Misplaced { what: "text past the end of its section" })? =
            order.write(unit);
        (bytes, count) = (&bytes[len..], count + 1);
    }
    Ok(count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unit_comes_back_and_text_is_utf_8() {
        for order in [Order::Little, Order::Big] {
            let units: Vec<_> = (0..=u16::MAX).map(|unit| order.write(unit)).collect();
            let (mut bytes, mut restored) = (vec![0; 3 * units.len()], vec![[0; 2]; units.len()]);
            let len = narrow(&units, order, &mut bytes);
            assert_eq!(widen(&bytes[..len], order, &mut restored), Ok(units.len()));
            assert!(restored == units);
            let text: String = ('\0'..='\u{d7ff}').collect();
            assert!(bytes.starts_with(text.as_bytes()));
        }
    }
}
