//! `spec/frame.md`: headers, blocks, flush marks and end marks.

use super::codebook::Book;
use super::conventions::{Input, crc32, varint_bytes};
use super::{Features, Result, models, require, shared, streams};

const MAX_BLOCK: usize = 1 << 24;
/// The longest reach that this decoder allows.
const MAX_REACH: usize = 1 << 27;

/// Decodes a file of at most `limit` bytes of content. `given` serves frames that name a codebook.
pub fn decode(
    file: &[u8],
    given: Option<&Book>,
    limit: usize,
    met: &mut Features,
) -> Result<Vec<u8>> {
    require(!file.is_empty(), "empty file")?;
    let mut input = Input(file);
    let mut content = frame(&mut input, given, limit, met)?;
    while !input.0.is_empty() {
        met.note("joined frames");
        content.extend(frame(&mut input, given, limit - content.len(), met)?);
    }
    Ok(content)
}

fn frame(
    input: &mut Input,
    given: Option<&Book>,
    limit: usize,
    met: &mut Features,
) -> Result<Vec<u8>> {
    let start = input.0.len();
    let (checked, reach, book) = header(input, given, met)?;
    let mut content = Vec::new();
    let mut blocks = Vec::new();
    let (mut history, mut history_is_cut) = (Vec::new(), false);
    loop {
        let (position, offset) = (start - input.0.len(), content.len());
        let kind = input.byte()?;
        if kind == 0 {
            let expected = end_mark(&blocks, position, offset, met);
            require(input.take(expected.len() - 1)? == &expected[1..], "end mark")?;
            return Ok(content);
        }
        require(kind != 0xff, "stray flush mark")?;
        let [open, linked, has_copies] = [0x10, 0x20, 0x40].map(|flag| kind & flag != 0);
        let kind = kind & !0x70;
        require(matches!(kind, 1..=4 | 6) && (!linked || kind == 3), "block kind")?;
        met.note_if(open, &format!("open block of kind {kind}"));
        met.note_if(linked, "linked block");
        met.note(format!("block kind {kind}"));
        let size = input.within(1, MAX_BLOCK, "content size")?;
        let (mut kept, mut list_size) = (size, 0);
        if has_copies {
            require(reach.is_some(), "copies without reach")?;
            let copied = input.within(1, if kind == 1 { size } else { size - 1 }, "copied size")?;
            (kept, list_size) = (size - copied, input.within(1, copied, "list size")?);
            met.note(format!("copies in kind {kind}"));
            met.note_if(kept == 0, "nothing kept");
        }
        let span_start = reach.map_or(0, |reach| offset - offset % reach);
        if let Some(reach) = reach {
            require(offset + size <= span_start + reach, "span size")?;
            require(offset + size < span_start + reach || !open, "open end of span")?;
            met.note_if(span_start > 0 && has_copies, "copies in a later span");
        }
        met.note_if(linked && history_is_cut, "history without its copies");
        require(history.len() + kept <= MAX_BLOCK, "group size")?;
        require(size <= limit - offset, "output limit")?;
        let payload_size = match kind {
            1 => kept,
            2 => 1,
            _ => input.within(0, MAX_BLOCK - list_size, "payload size")?,
        };
        let checksum = if checked { Some(input.take(4)?) } else { None };
        let (list, payload) = (input.take(list_size)?, input.take(payload_size)?);
        let kept = match kind {
            1 => payload.to_vec(),
            2 => vec![payload[0]; kept],
            3 => models::payload(payload, kept, if linked { &history } else { &[] }, met)?,
            6 => {
                let preset =
                    shared::preset(book.as_ref().ok_or("shared block without codebook")?, met)?;
                let mut payload = Input(payload);
                let content = streams::shared(&mut payload, kept, &preset, met)?;
                require(payload.0.is_empty(), "payload not used exactly")?;
                content
            }
            _ => {
                book.as_ref().ok_or("shared block without codebook")?.payload(payload, kept, met)?
            }
        };
        append(&mut content, span_start, list, &kept, size, met)?;
        if let Some(checksum) = checksum {
            let covered = [&(offset as u64).to_le_bytes()[..], &content[offset..]].concat();
            require(checksum == crc32(&covered).to_le_bytes(), "block checksum")?;
        }
        history.extend(kept);
        history_is_cut |= has_copies;
        if !open {
            (history, history_is_cut) = (Vec::new(), false);
        }
        blocks.push((position, offset));
        if input.0.first() == Some(&0xff) {
            met.note("flush mark");
            input.byte()?;
        }
    }
}

/// Adds a block of `size` bytes to `content`, from its copy list and its kept bytes.
fn append(
    content: &mut Vec<u8>,
    span_start: usize,
    list: &[u8],
    mut kept: &[u8],
    size: usize,
    met: &mut Features,
) -> Result<()> {
    let (mut list, mut distance, end) = (Input(list), 0, content.len() + size);
    while !list.0.is_empty() {
        let (run, rest) = kept.split_at(list.within(0, kept.len(), "kept run")?);
        content.extend(run);
        kept = rest;
        let length = list.within(1, end - content.len() - kept.len(), "copy length")?;
        match list.within(0, content.len() - span_start, "copy distance")? {
            0 => met.note("repeated distance"),
            given => distance = given,
        }
        require(distance >= length, "copy distance")?;
        let source = content.len() - distance;
        content.extend_from_within(source..source + length);
    }
    content.extend(kept);
    require(content.len() == end, "copied size")
}

/// Whether the frame is checked, its reach, and its shared codebook.
fn header(
    input: &mut Input,
    given: Option<&Book>,
    met: &mut Features,
) -> Result<(bool, Option<usize>, Option<Book>)> {
    require(input.take(4)? == b"\xa1FVZ", "frame magic")?;
    require(input.byte()? == 1, "frame version")?;
    let flags = input.byte()?;
    met.note(format!("flags {flags:02x}"));
    let reach = (flags & 0x20 != 0).then(|| input.within(1 << 10, 1 << 31, "reach")).transpose()?;
    require(reach.is_none_or(|reach| reach <= MAX_REACH), "reach not allowed")?;
    let book = match flags & !0x20 {
        0x01 | 0x02 => None,
        0x05 | 0x06 => {
            let size = input.within(1, 3 << 20, "codebook size")?;
            Some(Book::read(input.take(size)?, met)?)
        }
        0x09 | 0x0a => {
            let id = input.take(8)?;
            let named = given.filter(|book| id == book.id.to_le_bytes());
            Some(named.ok_or("codebook not given")?.clone())
        }
        _ => return Err("flags"),
    };
    Ok((flags & 1 == 1, reach, book))
}

/// The end mark that follows from the position and offset of each block.
fn end_mark(
    blocks: &[(usize, usize)],
    position: usize,
    total: usize,
    met: &mut Features,
) -> Vec<u8> {
    met.note_if(blocks.is_empty(), "empty frame");
    let mut mark = [vec![0], varint_bytes(total)].concat();
    let back = if blocks.len() < 2 {
        position + mark.len()
    } else {
        mark.extend(varint_bytes(blocks.len()));
        mark.extend(varint_bytes(position));
        let stride = blocks.len().div_ceil(1024).next_power_of_two();
        met.note(format!("index stride {stride}"));
        let mut before = (0, 0);
        for &entry in blocks.iter().step_by(stride) {
            mark.extend(varint_bytes(entry.0 - before.0));
            mark.extend(varint_bytes(entry.1 - before.1));
            before = entry;
        }
        mark.extend(crc32(&mark).to_le_bytes());
        mark.len()
    };
    mark.extend(varint_bytes(back).iter().rev());
    mark
}
