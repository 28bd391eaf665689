//! The reshaping kernels for any processor. The parent module says what each does.

use super::{ByteSet, RawBits, is_dense};
use crate::entropy::classes::Classes;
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

pub fn pack<const PER_BYTE: usize>(symbols: &[u8], alphabet: &[u8], other: u8, packed: &mut [u8]) {
    let mut places = [other; 256];
    (0..).zip(alphabet).for_each(|(place, &symbol)| places[usize::from(symbol)] = place);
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
    classes: &Classes,
    packed: &mut [u8],
    mut raw: RawBits,
) -> usize {
    if symbols.is_empty() {
        return raw.finish();
    }
    // The class, the raw bits and their length, of each byte.
    let (codes, lens) = (classes.codes(), classes.lens());
    let parts: [[u8; 4]; 256] = core::array::from_fn(|byte| {
        let (place, bits) = codes.split(byte as u8);
        [place, bits, lens[usize::from(place)], 0]
    });
    let mut put = |four: &[u8], packed: &mut [u8]| {
        let (mut places, mut bits, mut len) = (0u16, 0, 0);
        for &symbol in four.iter().rev() {
            let [place, own_bits, own_len, _] = &parts[usize::from(symbol)];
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

#[inline(never)]
pub fn merge_classes<const PER_BYTE: usize>(
    packed: &[u8],
    (raw, mut position): (&[u8], usize),
    classes: &Classes,
    symbols: &mut [u8],
) -> usize {
    if symbols.is_empty() {
        return position;
    }
    // For each class, the symbol that any eight raw bits begin with.
    let (lens, mut spelled) = (*classes.lens(), [core::array::from_fn(|bits| bits as u8); 16]);
    for (range, row) in classes.ranges().zip::<&mut [[u8; 256]]>(&mut spelled) {
        let members = &classes.members()[range];
        let first: [u8; 16] = core::array::from_fn(|at| members[at & (members.len() - 1)]);
        let period = if members.len() > 16 { members } else { &first };
        for (bytes, part) in
            row.as_chunks_mut::<16>().0.iter_mut().zip(period.as_chunks().0.iter().cycle())
        {
            *bytes = *part;
        }
    }
    let take = |four: &mut [u8], packed: &[u8], mut position: usize| {
        let mut bits = peek_bits(raw, position);
        let mut places = packed.iter().rev().fold(0, |places, &it| places << 8 | usize::from(it));
        for symbol in four {
            let place = places % (1 << (8 / PER_BYTE));
            *symbol = spelled[place][usize::from(bits as u8)];
            (bits, position) = (bits >> lens[place], position + usize::from(lens[place]));
            places >>= 8 / PER_BYTE;
        }
        position
    };
    let (fours, tail) = symbols.as_chunks_mut::<4>();
    let (packed, last) = packed.split_at(fours.len() * (4 / PER_BYTE));
    for (four, packed) in fours.iter_mut().zip(packed.chunks_exact(4 / PER_BYTE)) {
        position = take(four, packed, position);
    }
    take(tail, last, position)
}
