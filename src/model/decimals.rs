//! Floats that were written with a few decimal places, as measurements and prices are.
//!
//! Such a float looks like noise in binary, but is exactly a small integer divided by a power of
//! ten. The integers go to the integer model. Any float that is not, NaN and negative zero among
//! them, is an *exception* and is stored as it is.

use super::integers;
use crate::cpu::Cpu;
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_rows, put_varint};

/// The most decimal places.
pub const MAX_PLACES: u8 = 9;

/// How a section's bytes make up decimals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    /// The bytes in a float: 4 or 8.
    pub width: u8,
    /// The decimal places.
    pub places: u8,
    /// The channels, whose floats take turns.
    pub channels: u8,
}

impl Layout {
    fn divisor(self) -> f64 {
        10u32.pow(self.places.into()).into()
    }

    /// Writes the float for `integer` to `element`. IEEE 754 fixes every bit of the result.
    #[inline(always)]
    fn spell(self, integer: i32, element: &mut [u8]) {
        let value = f64::from(integer) / self.divisor();
        match element.len() {
            4 => element.copy_from_slice(&(value as f32).to_le_bytes()),
            _ => element.copy_from_slice(&value.to_le_bytes()),
        }
    }

    /// The integer that spells `element` exactly, if there is one.
    #[inline(always)]
    pub fn integer_of(self, element: &[u8]) -> Option<i32> {
        let value = match element.len() {
            4 => f32::from_le_bytes(*element.first_chunk()?).into(),
            _ => f64::from_le_bytes(*element.first_chunk()?),
        };
        let integer = (value * self.divisor() + 0.5f64.copysign(value)) as i32;
        let spelled = f64::from(integer) / self.divisor();
        let spelled = if element.len() == 4 { f64::from(spelled as f32) } else { spelled };
        (spelled.to_bits() == value.to_bits()).then_some(integer)
    }
}

/// Appends the body of a section for `bytes`, which hold the same count for every channel.
pub fn encode(
    cpu: Cpu,
    bytes: &[u8],
    (layout, max_order): (Layout, usize),
    (buffer, integers): (&mut Scratch, &mut integers::Coder),
    entropy: &mut entropy::Encoder,
    out: &mut Vec<u8>,
) {
    let (width, channels) = (usize::from(layout.width), usize::from(layout.channels));
    let (values, _) = buffer.get(bytes.len() / width * 4).as_chunks_mut::<4>();
    let (mut exceptions, mut next) = (Vec::new(), 0);
    for (at, element) in bytes.chunks_exact(width).enumerate() {
        values[at] = layout.integer_of(element).map(i32::to_le_bytes).unwrap_or_else(|| {
            put_varint(&mut exceptions, (at - next) as u64);
            exceptions.extend_from_slice(element);
            next = at + 1;
            // Its neighbour stands in for it, which upsets the predictor least.
            at.checked_sub(channels).map_or([0; 4], |before| values[before])
        });
    }
    out.extend([layout.width, layout.places]);
    let as_integers = integers::Layout { width: 4, channels: layout.channels };
    integers.encode(cpu, values.as_flattened(), (as_integers, max_order), entropy, out);
    put_varint(out, exceptions.len() as u64);
    entropy.encode(&exceptions, out);
}

/// Fills `out` from the body of a section.
pub fn decode(
    cpu: Cpu,
    input: &mut Reader,
    (buffer, integers): (&mut Scratch, &mut integers::Coder),
    entropy: &mut entropy::Decoder,
    out: &mut [u8],
) -> Result<(), Damage> {
    let tag = input.byte("float width")?;
    if !matches!(tag, 4 | 8) {
        return Err(Damage::UnknownTag { field: "float width", tag });
    }
    let places = input.varint_in("decimal place count", 0..=MAX_PLACES.into())? as u8;
    let (layout, width) = (Layout { width: tag, places, channels: 1 }, usize::from(tag));
    let count = check_rows(out.len(), width)?;

    let values = buffer.get(4 * count);
    integers.decode(cpu, input, entropy, values)?;
    for (&value, element) in values.as_chunks().0.iter().zip(out.chunks_exact_mut(width)) {
        layout.spell(i32::from_le_bytes(value), element);
    }

    let exceptions = buffer.get(input.varint_in("exceptions' size", 0..=out.len() + count)?);
    entropy.decode(input, exceptions)?;
    let (mut exceptions, mut next) = (Reader::new(exceptions), 0);
    while !exceptions.rest().is_empty() {
        let at = exceptions.varint("exception gap")?.saturating_add(next as u64);
        let at = check_range("exception's place", at, 0..=count - 1)?;
        out[at * width..][..width].copy_from_slice(exceptions.bytes("exception", width)?);
        next = at + 1;
    }
    Ok(())
}
