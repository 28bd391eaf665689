//! The two kinds of codebook behind one set of calls.

use alloc::vec::Vec;

use crate::context;
use crate::table::general::{self, Code, ForeignByte, Probe};
use crate::wire::message_bits::Sink;
use crate::wire::{Damage, Reader, check_size};

/// A codebook's tables. Both kinds number their trees, and start in tree 0.
#[derive(Debug)]
#[allow(clippy::large_enum_variant)] // There is one for each book, and it is never moved.
pub enum Coder {
    Memoryless(general::Tables),
    Contexts(context::Tables),
}

/// Evaluates `$call` for whichever tables there are.
macro_rules! either {
    ($coder:expr, $tables:ident => $call:expr) => {
        match $coder {
            Coder::Memoryless($tables) => $call,
            Coder::Contexts($tables) => $call,
        }
    };
}

impl Coder {
    /// Writes a whole message.
    #[inline]
    pub fn encode(&self, bytes: &[u8], sink: &mut Sink) -> Result<(), ForeignByte> {
        match self {
            Self::Memoryless(tables) => return tables.encode(bytes, sink),
            Self::Contexts(tables) => tables.encode(bytes, sink),
        }
        Ok(())
    }

    /// Fills `out` from the message at bit `position`, and returns where that ends. If it is cut or
    /// invalid, that is `None` or past the input.
    #[inline]
    pub fn decode(&self, input: &[u8], position: u64, out: &mut [u8]) -> Option<u64> {
        either!(self, tables => tables.decode(input, position, out))
    }

    /// What `tree` writes for `byte`, if the alphabet has it.
    pub fn code(&self, tree: usize, byte: u8) -> Option<Code> {
        match self {
            Self::Memoryless(tables) => tables.code(tree, byte),
            Self::Contexts(tables) => Some(tables.code(tree, byte)),
        }
    }

    /// The termination codeword of `tree`.
    pub fn termination(&self, tree: usize) -> Code {
        either!(self, tables => tables.termination(tree))
    }

    /// The next byte in `tree`, given only the first `known` bits of `window`.
    pub fn probe(&self, tree: usize, window: u64, known: u64) -> Probe<(u8, Code)> {
        either!(self, tables => tables.probe(tree, window, known))
    }

    /// Like [`Coder::probe`], for the termination codeword of `tree`.
    pub fn probe_termination(&self, tree: usize, window: u64, known: u64) -> Probe<Code> {
        either!(self, tables => tables.probe_termination(tree, window, known))
    }

    /// No byte takes more bits.
    pub fn longest_codeword(&self) -> u32 {
        either!(self, tables => tables.longest_codeword())
    }

    /// The bytes of memory that the tables hold.
    pub fn size(&self) -> usize {
        either!(self, tables => tables.size())
    }

    /// Appends the payload of a frame's block, or nothing if a byte is outside the alphabet.
    pub fn encode_block(&self, bytes: &[u8], out: &mut Vec<u8>) -> Result<(), ForeignByte> {
        match self {
            Self::Memoryless(tables) => return tables.encode_lanes(bytes, out),
            Self::Contexts(tables) => tables.encode_block(bytes, out),
        }
        Ok(())
    }

    /// Fills `out` from all of `payload`.
    pub fn decode_block(&self, payload: &[u8], out: &mut [u8]) -> Result<(), Damage> {
        match self {
            Self::Memoryless(tables) => tables.decode_lanes(payload, out),
            Self::Contexts(tables) => {
                let mut input = Reader::new(payload);
                tables.decode_block(&mut input, out)?;
                check_size("payload size", payload.len(), payload.len() - input.rest().len())
            }
        }
    }
}
