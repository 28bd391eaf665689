//! Records of a fixed size: a step that makes a stream of each field.
//!
//! The format knows only the widths of the fields. [`stride`] finds the size of a record from the
//! content, and [`fields`] where to cut it.

mod fields;
mod stride;

use std::ops::Range;

use super::decode::Decoder;
use super::interface::{Extent, ModelDecoder, ModelEncoder, Proposal, Target, Task};
use super::nested::{self, Known};
use super::plan::{SEGMENT, Segment};
use super::section::{Section, Tag};
use crate::cpu::{Cpu, run};
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_rows, put_varint};
use fields::{Bursts, FEWEST_BURSTS};
use stride::Stride;

/// The most bytes in a record, and so the most fields.
const MAX_STRIDE: usize = 4096;
/// The records that are taken apart or put together at a time stay within this many bytes, and so
/// in the fastest cache.
const TILE: usize = 16 << 10;
/// After fields that lose, none are looked for in so many bytes: that takes far longer than finding
/// a stride, and arrays and packets show many a false one.
const REST: usize = 512 << 10;

/// The size of the records, and where they start: at the positions that leave the remainder `phase`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Grid {
    stride: Stride,
    phase: usize,
}

/// Encodes and decodes sections.
#[derive(Debug, Default)]
pub struct Records {
    buffer: Scratch,
    /// The fields of the latest proposal, and the start of the block in which they were found.
    widths: Vec<usize>,
    block: usize,
    /// No other fields are looked for before this position.
    next_search: usize,
}

impl ModelEncoder for Records {
    type Choice = Grid;
    const NANOS: f32 = 2.0;
    const ASK_NANOS: f32 = 5e3;

    fn forget(&mut self) {
        self.next_search = 0;
    }

    fn propose(&mut self, segment: &Segment, last: Option<Grid>) -> Option<Proposal<Grid>> {
        if segment.range.len() < nested::MIN_CONTENT || segment.is_text || segment.histogram[0] == 0
        {
            return None;
        }
        let sample = segment.sample_bytes().first_chunk()?;
        let last = last.filter(|last| last.stride.fits(sample));
        let kept = last.filter(|_| self.block == segment.block.start);
        if kept.is_none() && segment.range.end < self.next_search {
            return None;
        }
        let stride = last.map(|last| last.stride).or_else(|| find_stride(segment))?;
        if segment.block.len() / stride.0 < stride.fewest_records() {
            return None;
        }
        // From the sample on: before it there may be a header.
        let bursts = |phase: usize, len: usize| {
            let range = segment.sample.start..segment.block.end.min(segment.sample.start + len);
            let rows = Extent::of_rows(range, stride.0, phase, 1).range;
            Bursts::draw(segment.cpu, &segment.window[rows], stride.0)
        };
        let len = segment.sample.len().max(8 * FEWEST_BURSTS * stride.0);
        let grid = kept.unwrap_or_else(|| {
            let fields = bursts(0, len.max(SEGMENT / 2)).fields_from_anywhere();
            (self.widths, self.block) = (fields.widths, segment.block.start);
            Grid { stride, phase: fields.start }
        });
        let bits = bursts(grid.phase, len).bits(&self.widths) / stride.0 as f32;
        if bits < segment.rival {
            self.next_search = 0;
        } else if kept.is_none() && !segment.level.tries_rivals() {
            self.next_search = segment.range.end.saturating_add(REST);
        }
        Some(Proposal { streams: self.widths.len(), ..Proposal::new(grid, bits, Self::NANOS) })
    }

    fn extent(Grid { stride, phase }: Grid, window: &[u8], range: Range<usize>) -> Extent {
        let rows = Extent::of_rows(range, stride.0, phase, nested::MAX_CONTENT / stride.0);
        Extent { range: stride.trim(window, rows.range, SEGMENT), ..rows }
    }

    fn encode(&mut self, grid: Grid, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Records as u8);
        encode(task.cpu, task.bytes(), grid.stride.0, &mut self.buffer, task.inner, out);
        Some(task.start)
    }
}

/// The stride of the sample, if it holds at another place too. Much else is regular for a few lines.
fn find_stride(segment: &Segment) -> Option<Stride> {
    let sample = segment.sample_bytes().first_chunk()?;
    let stride = run!(segment.cpu, || Stride::find(sample))?;
    let (before, after) = segment.bytes().split_at(segment.sample.start - segment.range.start);
    let places = [before[before.len() / 2..].first_chunk(), after.last_chunk()];
    places.into_iter().flatten().any(|place| stride.fits(place)).then_some(stride)
}

impl ModelDecoder for Records {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        decode(input, &mut self.buffer, shared, target.bytes())
    }

    fn describe(section: &Section) -> Result<Option<String>, Damage> {
        let widths = read_widths(&mut Reader::new(section.body))?;
        Ok(Some(format!("records of {} bytes", widths.iter().sum::<usize>())))
    }
}

/// Appends the body of a section for `bytes`, which are whole records.
fn encode(
    cpu: Cpu,
    bytes: &[u8],
    stride: usize,
    buffer: &mut Scratch,
    inner: &mut dyn nested::Encode,
    out: &mut Vec<u8>,
) {
    let widths = Bursts::draw(cpu, bytes, stride).fields().widths;
    put_varint(out, widths.len() as u64);
    widths.iter().for_each(|&width| put_varint(out, width as u64));

    let (mut streams, count) = (buffer.get(bytes.len()), bytes.len() / stride);
    for_each_tile(&widths, count, |records, field, stream| {
        let (records, stream) = (&bytes[records], &mut streams[stream]);
        by_width(
            field.len(),
            #[inline(always)]
            |width| {
                for (value, record) in
                    stream.chunks_exact_mut(width).zip(records.chunks_exact(stride))
                {
                    value.copy_from_slice(&record[field.start..][..width]);
                }
            },
        );
    });
    for width in widths {
        let known = match width {
            1 | 2 | 4 | 8 => Known::Column { width: width as u8 },
            _ => Known::Nothing,
        };
        inner.stream(streams.split_off_mut(..width * count).unwrap_or_default(), known, out);
    }
}

/// Reads the widths of the fields, with which a body starts.
fn read_widths(input: &mut Reader) -> Result<Vec<usize>, Damage> {
    let count = input.varint_in("field count", 1..=MAX_STRIDE)?;
    let widths = (0..count).map(|_| input.varint_in("field width", 1..=MAX_STRIDE));
    let widths = widths.collect::<Result<Vec<_>, _>>()?;
    check_range("record size", widths.iter().sum::<usize>() as u64, 1..=MAX_STRIDE)?;
    Ok(widths)
}

/// Fills `out` from the body of a section.
fn decode(
    input: &mut Reader,
    buffer: &mut Scratch,
    inner: &mut dyn nested::Decode,
    out: &mut [u8],
) -> Result<(), Damage> {
    let widths = read_widths(input)?;
    let stride = widths.iter().sum();
    let count = check_rows(out.len(), stride)?;
    let streams = buffer.get(out.len());
    let mut rest = &mut *streams;
    for width in &widths {
        inner.stream(input, rest.split_off_mut(..width * count).unwrap_or_default())?;
    }
    for_each_tile(&widths, count, |records, field, stream| {
        let (records, stream) = (&mut out[records], &streams[stream]);
        by_width(
            field.len(),
            #[inline(always)]
            |width| {
                for (value, record) in
                    stream.chunks_exact(width).zip(records.chunks_exact_mut(stride))
                {
                    record[field.start..][..width].copy_from_slice(value);
                }
            },
        );
    });
    Ok(())
}

type Span = std::ops::Range<usize>;

/// Calls `visit` with a few of `count` records, a field's place in each, and its place in the streams.
#[inline(always)]
fn for_each_tile(widths: &[usize], count: usize, mut visit: impl FnMut(Span, Span, Span)) {
    let stride: usize = widths.iter().sum();
    for first in (0..count).step_by(TILE / stride) {
        let (end, mut offset) = (count.min(first + TILE / stride), 0);
        for width in widths {
            let stream = offset * count + first * width..offset * count + end * width;
            visit(first * stride..end * stride, offset..offset + width, stream);
            offset += width;
        }
    }
}

/// Has `copy` compiled once for each usual width, so that it moves a field with one instruction.
#[inline(always)]
fn by_width(width: usize, mut copy: impl FnMut(usize)) {
    match width {
        1 => copy(1),
        2 => copy(2),
        4 => copy(4),
        8 => copy(8),
        _ => copy(width),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::nested::Stored;
    use crate::testing::{Kind, property};

    fn body(bytes: &[u8], stride: usize) -> Vec<u8> {
        let mut body = Vec::new();
        encode(Cpu::detect(), bytes, stride, &mut Scratch::default(), &mut Stored, &mut body);
        body
    }

    #[test]
    fn the_fields_are_those_that_were_written() {
        let body = body(&Kind::Records.bytes(4000 * 31, 1), 31);
        assert_eq!(read_widths(&mut Reader::new(&body)), Ok(vec![4, 8, 2, 1, 4, 12]));
    }

    proptest! {
        #![proptest_config(property(60))]
        #[test]
        fn any_bytes_come_back(
            kind in prop::sample::select(&Kind::ALL[..]),
            stride in 1..90usize,
            count in 1..600usize,
        ) {
            let bytes = kind.bytes(stride * count, 1);
            let (body, mut decoded) = (body(&bytes, stride), vec![0x55; bytes.len()]);
            decode(&mut Reader::new(&body), &mut Scratch::default(), &mut Stored, &mut decoded)?;
            prop_assert!(decoded == bytes);
        }
    }
}
