//! Codes one stream of byte symbols.

use crate::wire::{Damage, Reader};

/// Codes symbol streams, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {}

impl Encoder {
    /// Appends `symbols` to `out`. The decoder must learn their count by other means.
    pub fn encode(&mut self, symbols: &[u8], out: &mut Vec<u8>) {
        if !symbols.is_empty() {
            out.push(0);
            out.extend_from_slice(symbols);
        }
    }
}

/// Decodes symbol streams, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {}

impl Decoder {
    /// Takes one stream off `input`, and fills `symbols` with it.
    pub fn decode(&mut self, input: &mut Reader, symbols: &mut [u8]) -> Result<(), Damage> {
        if !symbols.is_empty() {
            input.byte("chunk kind")?;
            symbols.copy_from_slice(input.bytes("stored chunk", symbols.len())?);
        }
        Ok(())
    }
}
