//! The header that says which model coded a part of a block.

use super::{columns, nested, numbers, records};
use crate::wire::{Damage, Reader, put_varint};

/// Set in a section's tag if its sizes follow; otherwise it takes the rest of block and payload.
const HAS_SIZES: u8 = 0x80;

/// The models, by their tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tag {
    Bytes = 0,
    Lz = 1,
    Planes = 2,
    Integers = 3,
    Decimals = 4,
    Bins = 5,
    Successors = 6,
    Records = 7,
    Columns = 8,
    LinkedLz = 9,
    BriefLz = 10,
    Numbers = 11,
    Contexts = 12,
}

const MODELS: [(Tag, &str); 13] = [
    (Tag::Bytes, "bytes"),
    (Tag::Lz, "lz"),
    (Tag::Planes, "planes"),
    (Tag::Integers, "integers"),
    (Tag::Decimals, "decimals"),
    (Tag::Bins, "bins"),
    (Tag::Successors, "successors"),
    (Tag::Records, "records"),
    (Tag::Columns, "columns"),
    (Tag::LinkedLz, "lz"),
    (Tag::BriefLz, "lz"),
    (Tag::Numbers, "numbers"),
    (Tag::Contexts, "contexts"),
];

/// A part of a payload.
#[derive(Debug)]
pub struct Section<'a> {
    pub tag: Tag,
    /// The bytes of content.
    pub len: usize,
    pub body: &'a [u8],
}

impl<'a> Section<'a> {
    /// Takes the next section off a payload that still owes `left` bytes of content.
    pub fn read(input: &mut Reader<'a>, left: usize) -> Result<Self, Damage> {
        let byte = input.byte("section tag")?;
        let tag = byte & !HAS_SIZES;
        let (tag, _) =
            *MODELS.get(usize::from(tag)).ok_or(Damage::UnknownTag { field: "model", tag })?;
        if byte & HAS_SIZES == 0 {
            return Ok(Self { tag, len: left, body: input.bytes("section", input.rest().len())? });
        }
        let len = input.varint_in("section length", 1..=left - 1)?;
        Ok(Self { tag, len, body: input.sized("section")? })
    }
}

/// Gives the section that starts at `out[start]`, with its tag, the sizes that all but the last need.
pub fn insert_sizes(out: &mut Vec<u8>, start: usize, len: usize) {
    let mut sizes = Vec::new();
    put_varint(&mut sizes, len as u64);
    put_varint(&mut sizes, (out.len() - start - 1) as u64);
    out[start] |= HAS_SIZES;
    out.splice(start + 1..start + 1, sizes);
}

/// Where the bytes of a payload went.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SectionInfo {
    /// The name of the model.
    pub model: &'static str,
    /// The bytes of content.
    pub content_bytes: usize,
    /// The bytes of payload.
    pub payload_bytes: usize,
    /// What the model found the content to be, in words.
    pub structure: Option<String>,
}

/// Lists the sections of the payload of a block of `len` bytes, without decoding them.
pub fn describe(payload: &[u8], mut len: usize) -> Result<Vec<SectionInfo>, Damage> {
    let (mut input, mut sections) = (Reader::new(payload), Vec::new());
    while len > 0 {
        let before = input.rest().len();
        let section = Section::read(&mut input, len)?;
        len -= section.len;
        sections.push(SectionInfo {
            model: MODELS[section.tag as usize].1,
            content_bytes: section.len,
            payload_bytes: before - input.rest().len(),
            structure: structure(&section)?,
        });
    }
    Ok(sections)
}

fn structure(section: &Section) -> Result<Option<String>, Damage> {
    Ok(match section.tag {
        Tag::Records => {
            let widths = records::read_widths(&mut Reader::new(section.body))?;
            Some(format!("records of {} bytes", widths.iter().sum::<usize>()))
        }
        Tag::Columns => Some(match count_columns(section, 1)? {
            1 => "table of 1 column".into(),
            count => format!("table of {count} columns"),
        }),
        Tag::Numbers => Some(numbers::describe(section.body)?),
        _ => None,
    })
}

/// The columns of a table at some depth. One that is a table in turn counts for all of its own.
fn count_columns(table: &Section, depth: usize) -> Result<usize, Damage> {
    let mut count = 0;
    for (payload, mut left) in columns::texts_of(table.body, table.len)? {
        let (mut input, mut widest) = (Reader::new(payload), 1);
        while left > 0 && depth < nested::MAX_DEPTH {
            let section = Section::read(&mut input, left)?;
            left -= section.len;
            if section.tag == Tag::Columns {
                widest = widest.max(count_columns(&section, depth + 1)?);
            }
        }
        count += widest;
    }
    Ok(count)
}
