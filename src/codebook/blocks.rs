//! The payload of a frame's block that is coded with a book.

use alloc::vec::Vec;

use super::Codebook;
use crate::entropy::{self, Preset};
use crate::table::lanes::BookTables;
use crate::wire::{Damage, Reader, check_size};

/// A shorter block is one message, which spares it the dozen bytes that eight lanes cost.
const FEWEST_FOR_STREAM: usize = 1 << 10;

/// The two forms of payload. A block's kind says which it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    /// One or a few messages.
    Messages,
    /// A symbol stream that may use the book's preset.
    Stream,
}

impl Codebook {
    /// Appends a payload for `content` and returns its form, unless the book lacks one of the bytes.
    pub(crate) fn encode_payload(
        &self,
        coder: &mut entropy::Encoder,
        content: &[u8],
        out: &mut Vec<u8>,
    ) -> Option<Payload> {
        match (content.len() >= FEWEST_FOR_STREAM).then(|| self.preset()).flatten() {
            Some(Preset::Lanes(tables)) if !tables.is_efficient => {}
            Some(preset) if self.knows(content) => {
                coder.encode_with(Some(preset), content, out);
                return Some(Payload::Stream);
            }
            _ => {}
        }
        self.encode_block(content, out).ok().map(|()| Payload::Messages)
    }

    /// Whether the alphabet has all these `bytes`.
    fn knows(&self, bytes: &[u8]) -> bool {
        self.alphabet().len() == 256 || {
            let mut is_known = [false; 256];
            self.alphabet().iter().for_each(|&byte| is_known[usize::from(byte)] = true);
            bytes.iter().fold(true, |all, &byte| all & is_known[usize::from(byte)])
        }
    }

    /// Fills `content` from all of `payload`.
    pub(crate) fn decode_payload(
        &self,
        coder: &mut entropy::Decoder,
        form: Payload,
        payload: &[u8],
        content: &mut [u8],
    ) -> Result<(), Damage> {
        if form == Payload::Messages {
            return self.decode_block(payload, content);
        }
        let misplaced = Damage::Misplaced { what: "a block of lanes with this codebook" };
        let (preset, mut input) = (self.preset().ok_or(misplaced)?, Reader::new(payload));
        coder.decode_with(Some(preset), &mut input, content)?;
        check_size("payload size", payload.len(), payload.len() - input.rest().len())
    }

    /// The most bytes of tables that the first [`Payload::Stream`] makes it compile.
    pub(crate) fn stream_table_bytes(&self) -> usize {
        self.0.stored_preset.as_ref().map_or(1, Preset::forests) * BookTables::MAX_BYTES
    }
}
