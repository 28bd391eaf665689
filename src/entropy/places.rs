//! The alphabet of pairs or quads, compiled for the kernels.

use super::reshape::{ByteMap, ByteSet};

/// A few symbols, each of which has a *place* of two or four bits in a packed byte.
#[derive(Clone, Debug)]
pub struct Places {
    /// The symbol of each place; zeros beyond the first `count`.
    pub symbols: [u8; 16],
    count: usize,
    /// The symbol that stands for those without a place, which are patched in.
    pub marker: u8,
    pub others: ByteSet,
    /// The place of each byte. The others have the marker's.
    pub of_bytes: ByteMap,
}

impl Places {
    /// `alphabet` is at most 16 symbols, and `marker` one of them.
    pub fn new(alphabet: &[u8], marker: u8) -> Self {
        let other = alphabet.iter().position(|&symbol| symbol == marker).unwrap_or(0) as u8;
        let (mut symbols, mut others, mut of_bytes) = ([0; 16], [true; 256], [other; 256]);
        symbols[..alphabet.len()].copy_from_slice(alphabet);
        for (&symbol, place) in alphabet.iter().zip(0..) {
            (others[usize::from(symbol)], of_bytes[usize::from(symbol)]) = (false, place);
        }
        let of_bytes = ByteMap::new(of_bytes, other);
        Self { symbols, count: alphabet.len(), marker, others, of_bytes }
    }

    /// The symbols that have a place, in its order.
    pub fn alphabet(&self) -> &[u8] {
        &self.symbols[..self.count]
    }

    /// The places in a packed byte.
    pub fn per_byte(&self) -> usize {
        if self.count <= 4 { 4 } else { 2 }
    }
}
