//! Turns a block into symbol streams and raw bits, and back.

mod settings;

pub use settings::{ElementType, MAX_CHANNELS, Model, Settings};

use crate::entropy;
use crate::wire::{Damage, Reader, check_size};

/// What the header of a known file format says about the bytes that follow it.
#[derive(Clone, Debug, Default)]
pub struct Hints {}

impl Hints {
    /// Reads the hints in a frame's first block.
    pub fn from_first_block(_block: &[u8]) -> Self {
        Self {}
    }
}

/// A block to encode, and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Block<'a> {
    /// The content; never empty.
    pub bytes: &'a [u8],
    /// The bytes of the frame's content that come before it.
    pub offset: u64,
    /// The hints of the frame's first block.
    pub hints: &'a Hints,
}

/// Encodes blocks, and keeps its buffers from one to the next. Output depends on no earlier block.
#[derive(Debug, Default)]
pub struct Encoder {
    entropy: entropy::Encoder,
}

impl Encoder {
    /// Appends the payload for `block` to `out`.
    pub fn encode(&mut self, block: Block, _settings: &Settings, out: &mut Vec<u8>) {
        self.entropy.encode(block.bytes, out);
    }
}

/// Where the bytes of a payload went.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SectionInfo {
    /// The name of the model.
    pub model: &'static str,
    /// The bytes of content.
    pub content_bytes: usize,
    /// The bytes of payload.
    pub payload_bytes: usize,
}

/// Lists the sections of the payload of a block of `len` bytes, without decoding them.
pub fn describe(payload: &[u8], len: usize) -> Result<Vec<SectionInfo>, Damage> {
    Ok(vec![SectionInfo { model: "bytes", content_bytes: len, payload_bytes: payload.len() }])
}

/// Decodes blocks, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    entropy: entropy::Decoder,
}

impl Decoder {
    /// Fills `block` from the whole of `payload`.
    pub fn decode(&mut self, payload: &[u8], block: &mut [u8]) -> Result<(), Damage> {
        let mut input = Reader::new(payload);
        self.entropy.decode(&mut input, block)?;
        check_size("payload size", payload.len(), payload.len() - input.rest().len())
    }
}
