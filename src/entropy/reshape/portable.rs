//! The reshaping kernels for any processor. The parent module says what each does.

#![forbid(unsafe_code)]

use super::ByteSet;

pub fn find_rare(symbols: &[u8], set: &ByteSet, rare: &mut [u8]) -> usize {
    let is_rare = |symbol: &&u8| set[usize::from(**symbol)];
    // One branch for eight symbols, nearly always taken the same way.
    let (groups, tail) = symbols.as_chunks::<8>();
    let hits = groups.iter().filter(|group| group.iter().fold(false, |any, s| any | is_rare(&s)));
    let mut count = 0;
    hits.flatten().chain(tail).filter(is_rare).for_each(|&symbol| {
        rare[count] = symbol;
        count += 1;
    });
    count
}

pub fn merge_rare(mut symbols: &mut [u8], marker: u8, rare: &[u8]) -> usize {
    let mut count = 0;
    while let Some(at) = memchr::memchr(marker, symbols) {
        symbols[at] = rare.get(count).copied().unwrap_or(0);
        symbols = &mut symbols[at + 1..];
        count += 1;
    }
    count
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
    let mut others = others.iter();
    for (symbols, bits) in symbols.chunks_mut(64).zip(map.chunks(8)) {
        let mut bits = crate::wire::peek_bits(bits, 0);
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
