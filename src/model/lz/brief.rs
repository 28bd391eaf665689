//! The form for sections with few sequences, such as a flushed line or one long repeat: fixed codes
//! in a single row of bits, with no counts, and then the literals.

use super::MIN_MATCH;
use super::lazy::Costs;
use super::sequence::{Recent, Sequence};
use super::streams::Streams;
use crate::entropy;
use crate::wire::{BitReader, BitWriter, Damage, Reader, check_range, golomb};

/// The most sequences in a section.
pub const MOST_SEQUENCES: usize = 256;
/// This many literals or more are a stream; fewer are plain bytes.
const FEWEST_FOR_STREAM: usize = 32;
/// The low bits of a literal run and of a match length that are always stored.
const RUN_BITS: u32 = 1;
const LENGTH_BITS: u32 = 4;

/// What this form charges for typical fields.
pub const COSTS: Costs = Costs { literal: 8, recent: 14, new: 14 };

/// Appends the body of a section of `len` bytes.
pub fn write(streams: &Streams, mut len: usize, entropy: &mut entropy::Encoder, out: &mut Vec<u8>) {
    let mut bits = BitWriter::new(out);
    for (Sequence { literals, length, offset }, &symbol) in streams.sequences().zip(streams.offsets)
    {
        golomb::put(&mut bits, literals, RUN_BITS);
        golomb::put(&mut bits, length - MIN_MATCH as u32, LENGTH_BITS);
        put_offset(&mut bits, symbol, offset);
        len -= (literals + length) as usize;
    }
    if len > 0 {
        golomb::put(&mut bits, len as u32, RUN_BITS);
    }
    bits.finish();
    match streams.literals.len() {
        ..FEWEST_FOR_STREAM => out.extend_from_slice(streams.literals),
        _ => entropy.encode(streams.literals, out),
    }
}

/// Reads the sequences of a section of `len` bytes, and returns how many literals it has.
pub fn read_sequences(
    input: &mut Reader,
    mut len: usize,
    sequences: &mut Vec<Sequence>,
) -> Result<usize, Damage> {
    let (mut bits, mut recent, mut count) = (BitReader::new(input.rest()), Recent::INITIAL, 0);
    sequences.clear();
    while len > 0 {
        let run = check_range("literal run", golomb::take(&mut bits, RUN_BITS), 0..=len)?;
        (len, count) = (len - run, count + run);
        if len > 0 {
            let length = golomb::take(&mut bits, LENGTH_BITS) + MIN_MATCH as u64;
            let length = check_range("match length", length, MIN_MATCH..=len)?;
            let offset = take_offset(&mut bits, &mut recent);
            sequences.push(Sequence { literals: run as u32, length: length as u32, offset });
            check_range("sequence count", sequences.len() as u64, 0..=MOST_SEQUENCES)?;
            len -= length;
        }
    }
    input.bytes("sequences", bits.bytes_used())?;
    Ok(count)
}

/// Fills `literals` with what follows the sequences.
pub fn read_literals(
    input: &mut Reader,
    entropy: &mut entropy::Decoder,
    literals: &mut [u8],
) -> Result<(), Damage> {
    match literals.len() {
        len @ ..FEWEST_FOR_STREAM => literals.copy_from_slice(input.bytes("literals", len)?),
        _ => entropy.decode(input, literals)?,
    }
    Ok(())
}

/// Offsets have a class of four bits: a recent one, a small one, one of 11 widths, or a large one.
const SMALL: u32 = 3;
const LARGE: u32 = 15;

fn put_offset(bits: &mut BitWriter, symbol: u8, offset: u32) {
    let (class, field, width) = match (u32::from(symbol), offset.ilog2()) {
        (place @ ..SMALL, _) => (place, 0, 0),
        (_, ..8) => (SMALL, offset, 8),
        (_, width @ ..19) => (width - 4, offset ^ 1 << width, width),
        _ => (LARGE, offset, 24),
    };
    bits.put(u64::from(field << 4 | class), width + 4);
}

fn take_offset(bits: &mut BitReader, recent: &mut Recent) -> u32 {
    let class = bits.take(4) as u32;
    let offset = match class {
        ..SMALL => recent.0[class as usize],
        SMALL => bits.take(8) as u32,
        LARGE.. => bits.take(24) as u32,
        _ => 1 << (class + 4) | bits.take(class + 4) as u32,
    };
    *recent = recent.promoted(class as usize, offset);
    offset
}
