//! Skims the headers of WAV, NumPy, safetensors, tar and zip files for where their arrays lie.
//!
//! These are not validating parsers: they take what they recognise from a header that may be cut
//! short, and pass over the rest.

use std::ops::Range;

use memchr::memmem;

/// What each member of a zip archive starts with, and so the archive too.
pub const ZIP_MEMBER: &[u8] = b"PK\x03\x04";

/// What a header says of some numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Array {
    /// 1, 2, 3, 4 or 8.
    pub width: u8,
    pub big_endian: bool,
    pub channels: Option<u8>,
}

/// An array, and its bytes within the file.
type Placed = (Range<u64>, Array);

/// The arrays, in order, of the file that starts with `head`.
pub fn arrays(head: &[u8]) -> Vec<Placed> {
    let mut arrays =
        wav(head).or_else(|| npy(head)).map_or_else(|| safetensors(head), |one| vec![one]);
    arrays.retain(|(range, array)| matches!(array.width, 1..=4 | 8) && !range.is_empty());
    arrays.sort_by_key(|(range, _)| range.start);
    arrays
}

fn wav(head: &[u8]) -> Option<Placed> {
    if !matches!(head.first_chunk()?, b"RIFF" | b"RF64" | b"BW64") || head.get(8..12)? != b"WAVE" {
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
                // A recorder that writes to a pipe cannot know the size, and RF64 has it elsewhere.
                let end =
                    if size == 0 || size >= 0x7fff_0000 { u64::MAX } else { body as u64 + size };
                // Samples may have fewer bits than their slots.
                let channels = number(format, 2, 2)?;
                let width = u8::try_from(number(format, 12, 2)?.checked_div(channels)?).ok()?;
                let channels = u8::try_from(channels).ok();
                let array = Array { width, big_endian: false, channels };
                return matches!(tag, 1 | 3).then_some((body as u64..end, array));
            }
            _ => {}
        }
        at = body.checked_add(usize::try_from(size.next_multiple_of(2)).ok()?)?;
    }
}

fn npy(head: &[u8]) -> Option<Placed> {
    let size_bytes = if *head.strip_prefix(b"\x93NUMPY")?.first()? == 1 { 2 } else { 4 };
    let start = 8 + size_bytes as u64 + number(head, 8, size_bytes)?;
    let header = head.get(..usize::try_from(start).ok()?)?;
    let [order, b'f' | b'i' | b'u' | b'm' | b'M', width @ ..] =
        after(after(header, b"'descr':")?, b"'")?
    else {
        return None;
    };
    let width = u8::try_from(decimals(width).next()?).ok()?;
    // The index that runs fastest may be a channel's.
    let shape = after(header, b"'shape': (")?.split(|&byte| byte == b')').next()?;
    let fastest = match after(header, b"'fortran_order': True") {
        Some(_) => decimals(shape).next(),
        None => decimals(shape).last(),
    };
    let channels = fastest.and_then(|count| u8::try_from(count).ok()).filter(|&count| count > 0);
    let big_endian = *order == b'>' && width > 1;
    Some((start..u64::MAX, Array { width, big_endian, channels }))
}

fn safetensors(head: &[u8]) -> Vec<Placed> {
    let Some(size) =
        number(head, 0, 8).filter(|&size| size < 1 << 27 && head[8..].starts_with(b"{"))
    else {
        return Vec::new();
    };
    let tensor = |object: &[u8]| {
        let name = after(after(object, b"\"dtype\"")?, b"\"")?;
        let mut offsets =
            decimals(after(object, b"\"data_offsets\"")?).map(|at| at.saturating_add(8 + size));
        let width = u8::try_from(decimals(name).next()? / 8).ok()?;
        Some((offsets.next()?..offsets.next()?, Array { width, big_endian: false, channels: None }))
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

/// Likewise of the members of a zip archive. A header need not know its size, so each is open-ended.
pub fn zip_members(block: &[u8]) -> impl Iterator<Item = Range<u64>> {
    memmem::find_iter(block, ZIP_MEMBER).filter_map(|at| {
        let start = at as u64 + 30 + number(block, at + 26, 2)? + number(block, at + 28, 2)?;
        (start <= block.len() as u64).then_some(start..u64::MAX)
    })
}

/// The little-endian number of `len` bytes at `at`.
fn number(bytes: &[u8], at: usize, len: usize) -> Option<u64> {
    let bytes = bytes.get(at..)?.get(..len)?;
    Some(bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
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

    fn array(range: Range<u64>, width: u8, channels: Option<u8>) -> Placed {
        (range, Array { width, big_endian: false, channels })
    }

    fn examples() -> [(Vec<u8>, Vec<Placed>); 3] {
        let wav = b"RIFF\0\0\0\0WAVEJUNK\x01\0\0\0..fmt \x10\0\0\0\x01\0\x02\0rate....\x06\0\x14\0data\x60\0\0\0";
        let dictionary = b"{'descr': '<f4', 'fortran_order': False, 'shape': (500, 3), }\n";
        let json =
            br#"{"__metadata__":{"a":"1"},"b":{"dtype":"BF16","shape":[4],"data_offsets":[16,24]},
            "w": {"data_offsets": [0, 16], "dtype": "I32"}}"#;
        let base = 8 + json.len() as u64;
        [
            (wav.to_vec(), vec![array(54..150, 3, Some(2))]),
            (
                [b"\x93NUMPY\x01\0", &[dictionary.len() as u8, 0][..], dictionary].concat(),
                vec![array(10 + dictionary.len() as u64..u64::MAX, 4, Some(3))],
            ),
            (
                [&(json.len() as u64).to_le_bytes()[..], json].concat(),
                vec![array(base..base + 16, 4, None), array(base + 16..base + 24, 2, None)],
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
                found.for_each(|(_, array)| assert!(array.width > 0 && array.channels != Some(0)));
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
