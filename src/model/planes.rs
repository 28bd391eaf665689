//! Byte planes, for floats: a stream for each byte of an element.
//!
//! Nearly all that can be saved on a float is in its exponent. Rotating the element left by one bit
//! moves the sign to the bottom, and so brings the eight exponent bits of an `f32` or a `bf16`
//! together in the top byte. Planes that are noise end up stored.

use super::interface::{ModelDecoder, Target};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_rows};

/// Set in the stored layout, beside the width, if elements are rotated.
const ROTATED: u8 = 0x80;

/// How a section is cut into planes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Planes {
    /// The bytes in an element: 2, 4 or 8.
    pub width: u8,
    /// Whether to move the top bit of each element to the bottom first.
    pub rotated: bool,
}

/// Decodes the sections of planes that version 1 wrote. Now they are a leaf of
/// [`numbers`](super::numbers).
#[derive(Debug, Default)]
pub struct Decoder {
    buffer: Scratch,
}

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut super::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        decode(shared.cpu, input, &mut self.buffer, &mut shared.entropy, target.bytes())
    }
}

/// Appends the body of a section for `bytes`, which are whole elements.
pub fn encode(
    cpu: Cpu,
    bytes: &[u8],
    Planes { width, rotated }: Planes,
    buffer: &mut Scratch,
    entropy: &mut entropy::Encoder,
    out: &mut Vec<u8>,
) {
    out.push(width | if rotated { ROTATED } else { 0 });
    let planes = buffer.get(bytes.len());
    run!(cpu, || match width {
        2 => split_2(bytes, rotated.into(), planes),
        4 => split_4(bytes, rotated.into(), planes),
        _ => split_8(bytes, rotated.into(), planes),
    });
    planes.chunks(bytes.len() / usize::from(width)).for_each(|plane| entropy.encode(plane, out));
}

/// Fills `out` from the body of a section.
pub fn decode(
    cpu: Cpu,
    input: &mut Reader,
    buffer: &mut Scratch,
    entropy: &mut entropy::Decoder,
    out: &mut [u8],
) -> Result<(), Damage> {
    let tag = input.byte("plane layout")?;
    let (width, rotation) = (usize::from(tag & !ROTATED), u32::from(tag & ROTATED != 0));
    if !matches!(width, 2 | 4 | 8) {
        return Err(Damage::UnknownTag { field: "plane layout", tag });
    }
    let count = check_rows(out.len(), width)?;
    let planes = buffer.get(out.len());
    planes.chunks_mut(count).try_for_each(|plane| entropy.decode(input, plane))?;
    run!(cpu, || match width {
        2 => merge_2(planes, rotation, out),
        4 => merge_4(planes, rotation, out),
        _ => merge_8(planes, rotation, out),
    });
    Ok(())
}

/// Defines the transposition for one width, and its inverse, as loops that vectorise.
macro_rules! transpositions {
    ($split:ident, $merge:ident, $word:ty) => {
        #[inline(always)]
        fn $split(bytes: &[u8], rotation: u32, mut planes: &mut [u8]) {
            let (elements, _) = bytes.as_chunks::<{ size_of::<$word>() }>();
            let mut planes: [&mut [u8]; size_of::<$word>()] =
                std::array::from_fn(|_| planes.split_off_mut(..elements.len()).unwrap_or_default());
            for (at, &element) in elements.iter().enumerate() {
                let rotated = <$word>::from_le_bytes(element).rotate_left(rotation).to_le_bytes();
                planes.iter_mut().zip(rotated).for_each(|(plane, byte)| plane[at] = byte);
            }
        }

        #[inline(always)]
        fn $merge(planes: &[u8], rotation: u32, bytes: &mut [u8]) {
            let (elements, _) = bytes.as_chunks_mut::<{ size_of::<$word>() }>();
            let count = elements.len();
            let planes: [&[u8]; size_of::<$word>()] =
                std::array::from_fn(|plane| &planes[plane * count..][..count]);
            for (at, element) in elements.iter_mut().enumerate() {
                let rotated =
                    <$word>::from_le_bytes(std::array::from_fn(|plane| planes[plane][at]));
                *element = rotated.rotate_right(rotation).to_le_bytes();
            }
        }
    };
}

transpositions!(split_2, merge_2, u16);
transpositions!(split_4, merge_4, u32);
transpositions!(split_8, merge_8, u64);
