//! The reshaping kernels for any processor. The parent module says what each does.

use super::{ByteMap, ByteSet, RawBits, is_dense};
use crate::entropy::classes::{Classes, Codes};
use crate::wire::peek_bits;

pub fn find_rare(symbols: &[u8], set: &ByteSet, rare: &mut [u8]) -> usize {
    let is_rare = |symbol: u8| set[usize::from(symbol)];
    let mut count = 0;
    for (done, group) in symbols.chunks(8).enumerate() {
        // One branch for eight symbols, nearly always taken the same way.
        if is_dense(count, 8 * done) || group.iter().fold(false, |any, &it| any | is_rare(it)) {
            for &symbol in group {
                rare[count] = symbol;
                count += usize::from(is_rare(symbol));
            }
        }
    }
    count
}

pub fn merge_rare(mut symbols: &mut [u8], marker: u8, rare: &[u8]) -> usize {
    let mut count = 0;
    if is_dense(rare.len(), symbols.len()) {
        while let (Some(line), Some(next)) =
            (symbols.first_chunk_mut(), rare[count..].first_chunk())
        {
            count += scatter(next, places_of(marker, line), line);
            symbols = &mut symbols[64..];
        }
    }
    while let Some(at) = memchr::memchr(marker, symbols) {
        symbols[at] = rare.get(count).copied().unwrap_or(0);
        symbols = &mut symbols[at + 1..];
        count += 1;
    }
    count
}

/// A bit for each `marker` in `line`.
#[inline]
fn places_of(marker: u8, line: &[u8; 64]) -> u64 {
    // Comparing vectorises everywhere. The product gathers the low bit of each byte in its top byte.
    let flags = line.map(|symbol| u8::from(symbol == marker));
    let gather = |word| u64::from_le_bytes(word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, &word| bits << 8 | gather(word))
}

/// Puts the first bytes of `source` at the set `bits` of `line`, and returns their count.
#[inline]
fn scatter(source: &[u8; 64], mut bits: u64, line: &mut [u8; 64]) -> usize {
    for (count, &byte) in source.iter().enumerate() {
        if bits == 0 {
            return count;
        }
        line[bits.trailing_zeros() as usize] = byte;
        bits &= bits - 1;
    }
    64
}

pub fn split_sparse(symbols: &[u8], dominant: u8, map: &mut [u8], others: &mut [u8]) -> usize {
    let mut count = 0;
    for (eight, bits) in symbols.chunks(8).zip(map) {
        *bits = 0;
        if eight == [dominant; 8] {
            continue;
        }
        for (bit, &symbol) in eight.iter().enumerate() {
            others[count] = symbol;
            count += usize::from(symbol != dominant);
            *bits |= u8::from(symbol != dominant) << bit;
        }
    }
    count
}

pub fn merge_sparse(map: &[u8], others: &[u8], dominant: u8, symbols: &mut [u8]) {
    symbols.fill(dominant);
    let (mut done, mut count) = (0, 0);
    for (line, &bits) in symbols.as_chunks_mut().0.iter_mut().zip(map.as_chunks().0) {
        let Some(next) = others[count..].first_chunk() else { break };
        (done, count) = (done + 64, count + scatter(next, u64::from_le_bytes(bits), line));
    }
    let mut others = others[count..].iter();
    for (symbols, bits) in symbols[done..].chunks_mut(64).zip(map[done / 8..].chunks(8)) {
        let mut bits = peek_bits(bits, 0);
        while let Some(symbol) = symbols.get_mut(bits.trailing_zeros() as usize) {
            *symbol = others.next().copied().unwrap_or(0);
            bits &= bits - 1;
        }
    }
}

pub fn pack<const PER_BYTE: usize>(symbols: &[u8], map: &ByteMap, packed: &mut [u8]) {
    let places = &map.values;
    let byte = |group: &[u8]| {
        group.iter().rev().fold(0, |byte: u8, &s| byte << (8 / PER_BYTE) | places[usize::from(s)])
    };
    let (groups, tail) = symbols.as_chunks::<PER_BYTE>();
    groups.iter().zip(packed.iter_mut()).for_each(|(group, packed)| *packed = byte(group));
    if !tail.is_empty() {
        packed[groups.len()] = byte(tail);
    }
}

pub fn unpack<const PER_BYTE: usize>(packed: &[u8], alphabet: &[u8; 16], symbols: &mut [u8]) {
    if symbols.is_empty() {
        return;
    }
    let bits = 8 / PER_BYTE;
    let spelled: [[u8; PER_BYTE]; 256] = core::array::from_fn(|byte| {
        core::array::from_fn(|i| alphabet[(byte >> (i * bits)) % (1 << bits)])
    });
    let (groups, tail) = symbols.as_chunks_mut::<PER_BYTE>();
    groups.iter_mut().zip(packed).for_each(|(group, &byte)| *group = spelled[usize::from(byte)]);
    if !tail.is_empty() {
        tail.copy_from_slice(&spelled[usize::from(packed[groups.len()])][..tail.len()]);
    }
}

#[inline(never)]
pub fn split_classes<const PER_BYTE: usize>(
    symbols: &[u8],
    codes: &Codes,
    packed: &mut [u8],
    mut raw: RawBits,
) -> usize {
    let mut put = |four: &[u8], packed: &mut [u8]| {
        let (mut places, mut bits, mut len) = (0u16, 0, 0);
        for &symbol in four.iter().rev() {
            let [place, own_bits, own_len, _] = &codes.parts[usize::from(symbol)];
            places = places << (8 / PER_BYTE) | u16::from(*place);
            (bits, len) = (bits << own_len | u64::from(*own_bits), len + usize::from(*own_len));
        }
        packed.copy_from_slice(&places.to_le_bytes()[..packed.len()]);
        raw.put(bits, len);
    };
    let (fours, tail) = symbols.as_chunks::<4>();
    let (packed, last) = packed.split_at_mut(fours.len() * (4 / PER_BYTE));
    fours.iter().zip(packed.chunks_exact_mut(4 / PER_BYTE)).for_each(|(four, it)| put(four, it));
    put(tail, last);
    raw.finish()
}

pub fn merge_classes<const PER_BYTE: usize>(
    packed: &[u8],
    (raw, mut position): (&[u8], usize),
    classes: &Classes,
    symbols: &mut [u8],
) -> usize {
    /// Fewer symbols do not repay the tables.
    const FEWEST_FOR_TABLES: usize = 512;
    let mut done = 0;
    if symbols.len() >= FEWEST_FOR_TABLES {
        (done, position) = merge_by_tables::<PER_BYTE>(packed, (raw, position), classes, symbols);
    }
    for (at, symbol) in symbols.iter_mut().enumerate().skip(done) {
        let place = place_in::<PER_BYTE>(packed[at / PER_BYTE], at % PER_BYTE);
        *symbol = classes.member(place, peek_bits(raw, position) as u8);
        position += usize::from(classes.lens()[place]);
    }
    position
}

/// Place number `at` of a packed byte.
fn place_in<const PER_BYTE: usize>(packed: u8, at: usize) -> usize {
    usize::from(packed >> (at * 8 / PER_BYTE)) % (1 << (8 / PER_BYTE))
}

/// For each class, the symbol that any eight raw bits begin with. Each such *row* starts as many
/// bytes after a multiple of 64 as its class has raw bits. A shift reads only the low six bits of its
/// count, so the row's address serves as that, and saves a load for each symbol.
#[repr(align(64))]
struct Rows([[u8; 256 + 64]; 16]);

impl Rows {
    #[inline(always)]
    fn fill(&mut self, classes: &Classes) -> [&[u8; 256]; 16] {
        let all_bytes: [u8; 256] = core::array::from_fn(|byte| byte as u8);
        let (mut ranges, mut rows) = (classes.ranges(), self.0.iter_mut());
        classes.lens().map(|len| {
            let row = rows.next().and_then(|row| row[len.into()..].first_chunk_mut::<256>());
            let row = row.expect("there is a row for each class, with room for its length");
            let members = ranges.next().map_or(&all_bytes[..], |range| &classes.members()[range]);
            let first: [u8; 16] = core::array::from_fn(|at| members[at & (members.len() - 1)]);
            let period = if members.len() > 16 { members } else { &first };
            let parts = period.as_chunks::<16>().0.iter().cycle();
            for (bytes, part) in row.as_chunks_mut().0.iter_mut().zip(parts) {
                *bytes = *part;
            }
            &*row
        })
    }
}

/// Merges eight symbols at a time, as far as `raw` goes. Returns their number, and the new position.
#[inline(never)]
fn merge_by_tables<const PER_BYTE: usize>(
    packed: &[u8],
    (raw, mut position): (&[u8], usize),
    classes: &Classes,
    symbols: &mut [u8],
) -> (usize, usize) {
    let mut memory = Rows([[0; _]; _]);
    let of_places = memory.fill(classes);
    // For each packed byte, the row of each of its places, and their raw bits together.
    let (mut rows, mut totals) = ([[of_places[0]; 256]; PER_BYTE], [0u32; 256]);
    for (at, rows) in rows.iter_mut().enumerate() {
        for (byte, (row, total)) in rows.iter_mut().zip(&mut totals).enumerate() {
            let place = place_in::<PER_BYTE>(byte as u8, at);
            (*row, *total) = (of_places[place], *total + u32::from(classes.lens()[place]));
        }
    }

    let mut done = 0;
    for (eight, packed) in
        symbols.as_chunks_mut::<8>().0.iter_mut().zip(packed.chunks_exact(8 / PER_BYTE))
    {
        let Some(bytes) = raw.get(position / 8..position / 8 + 16).and_then(<[u8]>::first_chunk)
        else {
            break;
        };
        let mut bits = (u128::from_le_bytes(*bytes) >> (position % 8)) as u64;
        let mut total = 0;
        for (symbols, &byte) in eight.as_chunks_mut::<PER_BYTE>().0.iter_mut().zip(packed) {
            for (symbol, rows) in symbols.iter_mut().zip(&rows) {
                let row = rows[usize::from(byte)];
                *symbol = row[usize::from(bits as u8)];
                bits = bits.wrapping_shr(row.as_ptr().addr() as u32);
            }
            total += totals[usize::from(byte)];
        }
        position += total as usize;
        done += 8;
    }
    (done, position)
}
