//! The stored form of a book's preset, as `spec/shared-lanes.md` lays it down.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::file::Fields;
use super::{ByteCode, CodebookError};
use crate::entropy::classes::Classes;
use crate::entropy::places::Places;
use crate::entropy::preset::{MAX_DEPTH, MAX_FORESTS};
use crate::entropy::{Preset, kind};
use crate::table::lanes::MAX_TREES;
use crate::wire::{Damage, Reader};

/// Appends `preset`.
pub(super) fn write(mut file: Vec<u8>, preset: &Preset<ByteCode>) -> Vec<u8> {
    match preset {
        Preset::Stored => {
            file.push(kind::STORED);
            file
        }
        Preset::Lanes(code) => {
            file.push(kind::EIGHT_LANES);
            super::file::put_code(file, code)
        }
        Preset::Sparse { dominant, map, others } => {
            file.extend([kind::SPARSE, *dominant]);
            write(write(file, map), others)
        }
        Preset::Packed { places, packed } => {
            file.push(if places.per_byte() == 4 { kind::QUADS } else { kind::PAIRS });
            crate::wire::put_sized(&mut file, places.alphabet());
            file.push(places.marker);
            write(file, packed)
        }
        Preset::Classes { classes, packed } => {
            file.push(kind::CLASSES);
            classes.0.write(&mut file);
            write(file, packed)
        }
    }
}

/// Takes a whole preset off `fields`.
pub(super) fn read(fields: &mut Fields) -> Result<Preset<ByteCode>, CodebookError> {
    let preset = read_nested(fields, 0)?;
    match preset.forests() {
        ..=MAX_FORESTS => Ok(preset),
        _ => Err(fields.malformed("number of forests")),
    }
}

fn read_nested(fields: &mut Fields, depth: usize) -> Result<Preset<ByteCode>, CodebookError> {
    if depth > MAX_DEPTH {
        return Err(fields.malformed("nest of presets"));
    }
    let inner = |fields: &mut Fields| read_nested(fields, depth + 1);
    let unknown = fields.malformed("preset kind");
    Ok(match fields.take("preset kind", Some)? {
        kind::STORED => Preset::Stored,
        kind::EIGHT_LANES => match fields.code()? {
            code if code.forest.stored_trees() <= MAX_TREES => Preset::Lanes(code),
            _ => return Err(fields.malformed("number of trees")),
        },
        kind::SPARSE => Preset::Sparse {
            dominant: fields.take("dominant symbol", Some)?,
            map: Box::new(inner(fields)?),
            others: Box::new(inner(fields)?),
        },
        kind @ (kind::PAIRS | kind::QUADS) => Preset::Packed {
            places: Box::new(fields.take_with("packed alphabet", |input| places(input, kind))?),
            packed: Box::new(inner(fields)?),
        },
        kind::CLASSES => {
            let read = |input: &mut Reader| {
                Ok(Some(Classes::read(input)?).filter(Classes::fit_the_encoder))
            };
            Preset::classes(fields.take_with("list of classes", read)?, inner(fields)?)
        }
        _ => return Err(unknown),
    })
}

fn places(input: &mut Reader, kind: u8) -> Result<Option<Places>, Damage> {
    let size = input.varint_in("size", if kind == kind::QUADS { 1..=4 } else { 5..=16 })?;
    let (alphabet, marker) = (input.bytes("alphabet", size)?, input.byte("marker")?);
    Ok(alphabet.contains(&marker).then(|| Places::new(alphabet, marker)))
}
