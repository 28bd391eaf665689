//! Skims the headers of WAV, NumPy, safetensors and tar files for where their arrays lie.
//!
//! These are not validating parsers: they take what they recognise from a header that may be cut
//! short, and pass over the rest.

use std::ops::Range;

use memchr::memmem;

/// Little-endian numbers within a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Array {
    pub range: Range<u64>,
    /// 1, 2, 3, 4 or 8.
    pub width: u8,
    pub is_float: bool,
    pub channels: Option<u8>,
}

/// The arrays, in order, of the file that starts with `head`.
pub fn arrays(head: &[u8]) -> Vec<Array> {
    let mut arrays =
        wav(head).or_else(|| npy(head)).map_or_else(|| safetensors(head), |one| vec![one]);
    arrays.retain(|array| matches!(array.width, 1..=4 | 8) && array.range.start < array.range.end);
    arrays.sort_by_key(|array| array.range.start);
    arrays
}

fn wav(head: &[u8]) -> Option<Array> {
    if !head.starts_with(b"RIFF") || head.get(8..12)? != b"WAVE" {
        return None;
    }
    let (mut at, mut format) = (12, None);
    loop {
        let (name, size, body) = (head.get(at..)?.first_chunk()?, number(head, at + 4, 4)?, at + 8);
        match name {
            b"fmt " => format = Some(&head[body..]),
            b"data" => {
                let format = format?;
                // The extensible format names the real one further on.
                let tag = number(format, if number(format, 0, 2)? == 0xfffe { 24 } else { 0 }, 2)?;
                // A recorder that writes to a pipe cannot know the size.
                let end =
                    if size == 0 || size >= 0x7fff_0000 { u64::MAX } else { body as u64 + size };
                return matches!(tag, 1 | 3).then_some(Array {
                    range: body as u64..end,
                    width: u8::try_from(number(format, 14, 2)?.div_ceil(8)).ok()?,
                    is_float: tag == 3,
                    channels: u8::try_from(number(format, 2, 2)?).ok().filter(|&count| count > 0),
                });
            }
            _ => {}
        }
        at = body.checked_add(usize::try_from(size.next_multiple_of(2)).ok()?)?;
    }
}

fn npy(head: &[u8]) -> Option<Array> {
    let size_bytes = if *head.strip_prefix(b"\x93NUMPY")?.first()? == 1 { 2 } else { 4 };
    let start = 8 + size_bytes as u64 + number(head, 8, size_bytes)?;
    let header = head.get(..usize::try_from(start).ok()?)?;
    let &[b'<' | b'|', kind @ (b'f' | b'i' | b'u'), width, b'\''] =
        after(after(header, b"'descr':")?, b"'")?.first_chunk()?
    else {
        return None;
    };
    // The columns of a narrow table, stored by rows, are channels.
    let shape =
        after(header, b"'shape': (").filter(|_| after(header, b"'fortran_order': False").is_some());
    let columns =
        shape.and_then(|shape| decimals(shape.split(|&byte| byte == b')').next()?).skip(1).last());
    let channels =
        columns.filter(|columns| (1..=32).contains(columns)).map(|columns| columns as u8);
    Some(Array {
        range: start..u64::MAX,
        width: width.wrapping_sub(b'0'),
        is_float: kind == b'f',
        channels,
    })
}

fn safetensors(head: &[u8]) -> Vec<Array> {
    let Some(size) =
        number(head, 0, 8).filter(|&size| size < 1 << 27 && head[8..].starts_with(b"{"))
    else {
        return Vec::new();
    };
    let tensor = |object: &[u8]| {
        let name = after(after(object, b"\"dtype\"")?, b"\"")?;
        let mut offsets =
            decimals(after(object, b"\"data_offsets\"")?).map(|at| at.saturating_add(8 + size));
        Some(Array {
            range: offsets.next()?..offsets.next()?,
            width: u8::try_from(decimals(name).next()? / 8).ok()?,
            is_float: name.starts_with(b"F") || name.starts_with(b"BF"),
            channels: None,
        })
    };
    head[8..head.len().min(8 + size as usize)]
        .split(|&byte| byte == b'}')
        .filter_map(tensor)
        .collect()
}

/// The contents of the tar members whose headers are in `block`, placed from the block's start.
pub fn tar_members(block: &[u8], offset: u64) -> impl Iterator<Item = Range<u64>> {
    const RECORD: usize = 512;
    let mut at = (offset.wrapping_neg() % RECORD as u64) as usize;
    std::iter::from_fn(move || {
        loop {
            let record: &[u8; RECORD] = block.get(at..)?.first_chunk()?;
            at += RECORD;
            if record[257..].starts_with(b"ustar") {
                let digits = record[124..136].iter().filter(|digit| (b'0'..b'8').contains(digit));
                let size = digits.fold(0, |size, digit| 8 * size + u64::from(digit - b'0'));
                let member = at as u64..at as u64 + size;
                at += size.min(block.len() as u64).next_multiple_of(RECORD as u64) as usize;
                return Some(member);
            }
        }
    })
}

/// The little-endian number of `len` bytes at `at`.
fn number(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    Some(
        bytes
            .get(at..)?
            .get(..len)?
            .iter()
            .rev()
            .fold(0, |value, &byte| value << 8 | u64::from(byte)),
    )
}

fn after<'a>(text: &'a [u8], key: &[u8]) -> Option<&'a [u8]> {
    Some(&text[memmem::find(text, key)? + key.len()..])
}

/// The numbers written in `text`.
fn decimals(text: &[u8]) -> impl Iterator<Item = u64> {
    text.split(|byte| !byte.is_ascii_digit())
        .filter_map(|digits| str::from_utf8(digits).ok()?.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn array(range: Range<u64>, width: u8, is_float: bool, channels: Option<u8>) -> Array {
        Array { range, width, is_float, channels }
    }

    fn examples() -> [(Vec<u8>, Vec<Array>); 3] {
        let wav = b"RIFF\0\0\0\0WAVEJUNK\x01\0\0\0..fmt \x10\0\0\0\x01\0\x02\0rate..../s\x18\0data\x60\0\0\0";
        let dictionary = b"{'descr': '<f4', 'fortran_order': False, 'shape': (500, 3), }\n";
        let json =
            br#"{"__metadata__":{"a":"1"},"b":{"dtype":"BF16","shape":[4],"data_offsets":[16,24]},
            "w": {"data_offsets": [0, 16], "dtype": "I32"}}"#;
        let base = 8 + json.len() as u64;
        [
            (wav.to_vec(), vec![array(54..150, 3, false, Some(2))]),
            (
                [b"\x93NUMPY\x01\0", &[dictionary.len() as u8, 0][..], dictionary].concat(),
                vec![array(10 + dictionary.len() as u64..u64::MAX, 4, true, Some(3))],
            ),
            (
                [&(json.len() as u64).to_le_bytes()[..], json].concat(),
                vec![
                    array(base..base + 16, 4, false, None),
                    array(base + 16..base + 24, 2, true, None),
                ],
            ),
        ]
    }

    #[test]
    fn headers_give_their_arrays() {
        for (head, expected) in examples() {
            assert_eq!(arrays(&head), expected);
        }
    }

    #[test]
    fn cut_or_damaged_headers_give_only_usable_arrays() {
        for (head, _) in examples() {
            for at in 0..head.len() {
                let damaged =
                    [0, b'9', 0xff].map(|byte| [&head[..at], &[byte], &head[at + 1..]].concat());
                let found = damaged.iter().flat_map(|head| arrays(head)).chain(arrays(&head[..at]));
                found.for_each(|array| assert!(array.width > 0 && array.channels != Some(0)));
            }
        }
    }

    #[test]
    fn tar_members_are_found_wherever_the_block_starts() {
        let mut tar = vec![0; 4096];
        for (at, size) in [(512, b"00000001001\0"), (2048, b"00000010000\0")] {
            tar[at + 124..][..12].copy_from_slice(size);
            tar[at + 257..][..5].copy_from_slice(b"ustar");
        }
        assert!(tar_members(&tar[24..], 24).eq([1000..1513, 2536..6632]));
    }
}
