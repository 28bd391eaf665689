//! Decodes the model of decimal floats that version 1 wrote: integers over a power of ten, and a
//! list of the floats that are not. The quotients of [`numbers`](super::numbers) have taken its place.

use super::integers;
use super::interface::{ModelDecoder, Target};
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_rows};

const MAX_PLACES: usize = 9;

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
        let (cpu, entropy, buffer, out) =
            (shared.cpu, &mut shared.entropy, &mut self.buffer, target.bytes());
        let width = match input.byte("float width")? {
            width @ (4 | 8) => usize::from(width),
            tag => return Err(Damage::UnknownTag { field: "float width", tag }),
        };
        let divisor = 10u32.pow(input.varint_in("decimal place count", 0..=MAX_PLACES)? as u32);
        let count = check_rows(out.len(), width)?;

        let values = buffer.get(4 * count);
        integers::decode(cpu, input, entropy, values)?;
        for (&value, element) in values.as_chunks().0.iter().zip(out.chunks_exact_mut(width)) {
            let value = f64::from(i32::from_le_bytes(value)) / f64::from(divisor);
            match width {
                4 => element.copy_from_slice(&(value as f32).to_le_bytes()),
                _ => element.copy_from_slice(&value.to_le_bytes()),
            }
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
}
