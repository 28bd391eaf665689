//! Records of a fixed size: a step that makes a stream of each field.
//!
//! The format knows only the widths of the fields. [`stride`] finds the size of a record from the
//! content, and [`fields`] where to cut it.

mod fields;
mod stride;

use super::nested::{self, Known};
use crate::cpu::Cpu;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_rows, put_varint};
pub use fields::Costs;
pub use stride::{Stride, WINDOW};

/// The most bytes in a record, and so the most fields.
const MAX_STRIDE: usize = 4096;
/// The records that are taken apart or put together at a time stay within this many bytes, and so
/// in the fastest cache.
const TILE: usize = 16 << 10;

/// Appends the body of a section for `bytes`, which are whole records.
pub fn encode(
    cpu: Cpu,
    bytes: &[u8],
    stride: usize,
    buffer: &mut Scratch,
    inner: &mut dyn nested::Encode,
    out: &mut Vec<u8>,
) {
    let (widths, _) = Costs::closely(cpu, bytes, stride).cheapest_from(0);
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
pub fn read_widths(input: &mut Reader) -> Result<Vec<usize>, Damage> {
    let count = input.varint_in("field count", 1..=MAX_STRIDE)?;
    let widths = (0..count).map(|_| input.varint_in("field width", 1..=MAX_STRIDE));
    let widths = widths.collect::<Result<Vec<_>, _>>()?;
    check_range("record size", widths.iter().sum::<usize>() as u64, 1..=MAX_STRIDE)?;
    Ok(widths)
}

/// Fills `out` from the body of a section.
pub fn decode(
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
