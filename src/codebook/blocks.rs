//! The payload of a frame's block that is coded with a book.

#![allow(dead_code)]

use alloc::vec::Vec;

use super::Codebook;
use crate::entropy;
use crate::wire::{Damage, Reader, check_size};

/// In a shorter block, the sizes of eight lanes and the patches' header cost over 0.3%.
const FEWEST_FOR_STREAM: usize = 8 << 10;

/// The two forms of payload. A block's kind says which it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload {
    /// One or a few messages.
    Messages,
    /// A symbol stream that takes its codes from the book.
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
        let lanes = (content.len() >= FEWEST_FOR_STREAM).then(|| self.lanes()).flatten();
        match lanes.filter(|lanes| lanes.is_efficient) {
            Some(lanes) => coder.encode_with(lanes, content, out).then_some(Payload::Stream),
            None => self.encode_block(content, out).ok().map(|()| Payload::Messages),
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
        let (table, mut input) = (&self.lanes().ok_or(misplaced)?.decode, Reader::new(payload));
        coder.decode_with(Some(table), &mut input, content)?;
        check_size("payload size", payload.len(), payload.len() - input.rest().len())
    }

    /// The bytes of the tables that the first [`Payload::Stream`] makes it compile.
    pub(crate) fn stream_table_bytes(&self) -> usize {
        96 << 10
    }
}
