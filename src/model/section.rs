//! The header that says which model coded a part of a block.

use super::list::MODELS;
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
    Templates = 13,
    Utf16 = 14,
}

/// A part of a payload.
#[derive(Debug)]
pub struct Section<'a> {
    pub tag: Tag,
    /// The place of its model in [`MODELS`].
    pub model: usize,
    /// The bytes of content.
    pub len: usize,
    pub body: &'a [u8],
}

impl<'a> Section<'a> {
    /// Takes the next section off a payload that still owes `left` bytes of content.
    pub fn read(input: &mut Reader<'a>, left: usize) -> Result<Self, Damage> {
        let byte = input.byte("section tag")?;
        let tag = byte & !HAS_SIZES;
        let mut tags = MODELS
            .iter()
            .enumerate()
            .flat_map(|(model, entry)| entry.tags.iter().map(move |&known| (known, model)));
        let (tag, model) = tags
            .find(|&(known, _)| known as u8 == tag)
            .ok_or(Damage::UnknownTag { field: "model", tag })?;
        if byte & HAS_SIZES == 0 {
            return Ok(Self {
                tag,
                model,
                len: left,
                body: input.bytes("section", input.rest().len())?,
            });
        }
        let len = input.varint_in("section length", 1..=left - 1)?;
        Ok(Self { tag, model, len, body: input.sized("section")? })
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
            model: MODELS[section.model].name,
            content_bytes: section.len,
            payload_bytes: before - input.rest().len(),
            structure: (MODELS[section.model].describe)(&section)?,
        });
    }
    Ok(sections)
}
