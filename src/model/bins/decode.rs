//! Turns bins and places back into numbers.

use super::{Bin, HAS_GAP, MAX_ORDER};
use crate::cpu::{Cpu, run};
use crate::entropy;
use crate::model::element::{self, for_width};
use crate::model::interface::{ModelDecoder, Target};
use crate::scratch::Scratch;
use crate::wire::{BitReader, Damage, Reader, check_range, check_rows, unzigzag};

/// Decodes sections, and keeps its buffer from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    symbols: Scratch,
}

/// All of a section but its symbols and raw bits.
struct Header {
    order: u8,
    origin: i64,
    factor: i64,
    bins: [Bin; 256],
}

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut crate::model::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        self.read(shared.cpu, input, &mut shared.entropy, target.bytes())
    }
}

impl Decoder {
    /// Fills `out` from the body of a section.
    pub fn read(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        entropy: &mut entropy::Decoder,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let width = input.byte("number width")?;
        if !matches!(width, 1 | 2 | 4 | 8) {
            return Err(Damage::UnknownTag { field: "number width", tag: width });
        }
        let symbols = self.symbols.get(check_rows(out.len(), width.into())?);
        let mut header = Header {
            order: input.varint_in("difference order", 0..=MAX_ORDER.into())? as u8,
            origin: input.varint("origin")? as i64,
            factor: input.varint("factor")? as i64,
            bins: [Bin::default(); 256],
        };
        let last = usize::from(input.byte("last bin")?);
        read_bins(input, &mut header.bins[..=last])?;
        entropy.decode(input, symbols)?;

        let bytes_used = run!(cpu, || {
            let largest = symbols.iter().fold(0, |largest, &symbol| symbol.max(largest));
            check_range("bin", largest.into(), 0..=last)?;
            Ok(
                for_width!(width, W in [1, 2, 4] => restore::<W>(&header, symbols, input.rest(), out)),
            )
        })?;
        input.bytes("places", bytes_used).map(drop)
    }
}

fn read_bins(input: &mut Reader, bins: &mut [Bin]) -> Result<(), Damage> {
    let mut end = 0i64;
    for bin in bins {
        let head = input.byte("bin size")?;
        let bits = check_range("bin size", (head & !HAS_GAP).into(), 0..=64)? as u32;
        let gap = if head & HAS_GAP == 0 { 0 } else { unzigzag(input.varint("bin gap")?) };
        *bin = Bin { start: end.wrapping_add(gap), bits };
        end = bin.end();
    }
    Ok(())
}

/// Fills `out`, and returns how many bytes of `places` that took.
#[inline(always)]
fn restore<const WIDTH: usize>(
    header: &Header,
    symbols: &[u8],
    places: &[u8],
    out: &mut [u8],
) -> usize {
    let mut places = BitReader::new(places);
    let (mut number, mut slope) = (header.origin, 0i64);
    for (slot, &symbol) in out.as_chunks_mut::<WIDTH>().0.iter_mut().zip(symbols) {
        let Bin { start, bits } = header.bins[usize::from(symbol)];
        let place = match bits {
            ..=56 => places.take(bits),
            _ => places.take(32) | places.take(bits - 32) << 32,
        };
        let residual = start.wrapping_add(place as i64).wrapping_mul(header.factor);
        slope = if header.order == 2 { slope.wrapping_add(residual) } else { residual };
        number = if header.order == 0 { header.origin } else { number }.wrapping_add(slope);
        *slot = element::write(number);
    }
    places.bytes_used()
}
