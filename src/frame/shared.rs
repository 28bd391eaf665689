//! The payloads of blocks that are coded with the frame's shared codebook.

use super::BlockKind;
use crate::codebook::Payload;
use crate::wire::Damage;
use crate::{Codebook, entropy};

/// From this length on, the book first codes a sample of one part in `SAMPLE_PARTS`. In less, the
/// cost of starting its lanes would swamp the sample.
const FEWEST_TO_SAMPLE: usize = 256 << 10;
const SAMPLE_PARTS: usize = 16;
/// The book is given up if its sample foretells this many times its rival's size.
const HOPELESS: usize = 2;

/// Codes blocks with a book. Its entropy coder is made for the first block that needs one.
#[derive(Debug, Default)]
pub struct Encoder(Option<Box<entropy::Encoder>>);

impl Encoder {
    /// Appends the payload for `content` and returns its kind, if it takes under `rival` bytes.
    pub fn encode(
        &mut self,
        book: &Codebook,
        content: &[u8],
        rival: usize,
        out: &mut Vec<u8>,
    ) -> Option<BlockKind> {
        let start = out.len();
        if content.len() >= FEWEST_TO_SAMPLE && HOPELESS * rival < content.len() {
            let sample = &content[content.len() / 2..][..content.len() / SAMPLE_PARTS];
            let is_coded = self.append(book, sample, out).is_some();
            let foretold = (out.len() - start) * SAMPLE_PARTS;
            out.truncate(start);
            if !is_coded || foretold > HOPELESS * rival {
                return None;
            }
        }
        let kind = self.append(book, content, out).filter(|_| out.len() - start < rival);
        if kind.is_none() {
            out.truncate(start);
        }
        kind
    }

    /// Appends the payload for `content` and returns its kind, unless the book lacks a byte.
    fn append(&mut self, book: &Codebook, content: &[u8], out: &mut Vec<u8>) -> Option<BlockKind> {
        Some(match book.encode_payload(self.0.get_or_insert_default(), content, out)? {
            Payload::Messages => BlockKind::Shared,
            Payload::Stream => BlockKind::SharedLanes,
        })
    }
}

/// Decodes such blocks.
#[derive(Debug, Default)]
pub struct Decoder(Option<Box<entropy::Decoder>>);

impl Decoder {
    /// Fills `content` from all of `payload`.
    pub fn decode(
        &mut self,
        kind: BlockKind,
        book: Option<&Codebook>,
        payload: &[u8],
        content: &mut [u8],
    ) -> Result<(), Damage> {
        let book =
            book.ok_or(Damage::Misplaced { what: "a block that needs a shared codebook" })?;
        let form = if kind == BlockKind::Shared { Payload::Messages } else { Payload::Stream };
        book.decode_payload(self.0.get_or_insert_default(), form, payload, content)
    }
}
