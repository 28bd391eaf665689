//! The sizes with which a section of templates starts.

use super::field::most_values;
use super::{MAX_FIELDS, MAX_STREAMS, MAX_TEMPLATES};
use crate::model::nested;
use crate::wire::{Damage, Reader, check_range, put_varint};

/// The size of a stream of codes or texts.
#[derive(Clone, Copy, Debug)]
pub struct StreamSize {
    /// The bytes in each code, or 0 for texts.
    pub width: usize,
    pub bytes: usize,
}

/// The sizes of a section.
#[derive(Debug)]
pub struct Header {
    pub records: usize,
    pub templates: usize,
    pub fields: usize,
    pub template_bytes: usize,
    pub description_bytes: usize,
    pub streams: Vec<StreamSize>,
}

impl Header {
    pub fn put(&self, out: &mut Vec<u8>) {
        let Self { records, templates, fields, template_bytes, description_bytes, ref streams } =
            *self;
        for count in [records, templates, fields, template_bytes, description_bytes, streams.len()]
        {
            put_varint(out, count as u64);
        }
        for stream in streams {
            out.push(stream.width as u8);
            put_varint(out, (stream.bytes / stream.width.max(1)) as u64);
        }
    }

    /// Takes the header of a section of `len` bytes.
    pub fn take(input: &mut Reader, len: usize) -> Result<Self, Damage> {
        let most_bytes = nested::MAX_GROWTH * len.min(nested::MAX_CONTENT);
        let records = input.varint_in("record count", 1..=most_values(len))?;
        let templates = input.varint_in("template count", 1..=MAX_TEMPLATES.min(records))?;
        let fields = input.varint_in("field count", 1..=MAX_FIELDS)?;
        let template_bytes = input.varint_in("templates' size", 1..=most_bytes)?;
        let description_bytes = input.varint_in("descriptions' size", 1..=most_bytes)?;
        let streams = (0..input.varint_in("stream count", 1..=MAX_STREAMS)?).map(|_| {
            let width = match input.byte("code width")? {
                width @ (0 | 1 | 2 | 4 | 8) => usize::from(width),
                tag => return Err(Damage::UnknownTag { field: "code width", tag }),
            };
            Ok(StreamSize {
                width,
                bytes: width.max(1) * input.varint_in("stream length", 1..=most_bytes)?,
            })
        });
        let streams = streams.collect::<Result<_, _>>()?;
        Ok(Self { records, templates, fields, template_bytes, description_bytes, streams })
    }

    /// The bytes in each nested payload.
    pub fn lengths(&self) -> impl Iterator<Item = usize> {
        [self.template_bytes, self.description_bytes]
            .into_iter()
            .chain(self.streams.iter().map(|stream| stream.bytes))
    }

    /// Their sum, if a section of `len` bytes may have so much.
    pub fn stream_bytes(&self, len: usize) -> Result<usize, Damage> {
        let sum = self.lengths().map(|len| len as u64).sum();
        check_range("nested content", sum, 0..=nested::MAX_GROWTH * len)
    }
}
