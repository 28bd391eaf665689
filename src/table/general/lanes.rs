//! The payload of a block as one or four messages, for the books that `table::lanes` cannot take.

use alloc::vec::Vec;

use super::{ForeignByte, Tables};
use crate::wire::message_bits::{Sink, window_at};
use crate::wire::{Damage, Reader, check_size, put_varint};

const LANES: usize = 4;
/// A shorter block is one lane.
const MIN_SPLIT: usize = 1024;

/// The bytes of content in each lane of a block, but for the last.
fn lane_len(block_len: usize) -> usize {
    if block_len < MIN_SPLIT { MIN_SPLIT } else { block_len.div_ceil(LANES) }
}

impl Tables {
    /// Appends the payload for `bytes` to `out`, or nothing if one of them is foreign.
    pub fn encode_lanes(&self, bytes: &[u8], out: &mut Vec<u8>) -> Result<(), ForeignByte> {
        let (start, mut sizes) = (out.len(), Vec::new());
        let mut lanes = bytes.chunks(lane_len(bytes.len())).peekable();
        while let Some(lane) = lanes.next() {
            let Some(size) = self.append_lane(lane, out) else {
                out.truncate(start);
                return Err(self.first_foreign(bytes));
            };
            if lanes.peek().is_some() {
                put_varint(&mut sizes, size as u64);
            }
        }
        out.splice(start..start, sizes);
        Ok(())
    }

    /// Appends one message and returns its size.
    fn append_lane(&self, lane: &[u8], out: &mut Vec<u8>) -> Option<usize> {
        /// The output grows by the worst case of this many bytes at a time.
        const CHUNK: usize = 4096;
        let start = out.len();
        let (mut tree, mut position) = (0, 0);
        for chunk in lane.chunks(CHUNK) {
            let worst = chunk.len() * self.longest_codeword as usize / 8;
            out.resize(start + (position / 8) as usize + worst + 2 * size_of::<u64>(), 0);
            let mut sink = Sink::new(&mut out[start..], position);
            tree = self.encode_from(tree, chunk, &mut sink)?;
            position = sink.position();
        }
        let mut sink = Sink::new(&mut out[start..], position);
        self.terminate(tree, &mut sink);
        let size = sink.position().div_ceil(8) as usize;
        out.truncate(start + size);
        Some(size)
    }

    /// Fills `out` from `payload`, all of which must be used.
    pub fn decode_lanes(&self, payload: &[u8], out: &mut [u8]) -> Result<(), Damage> {
        if out.len() < MIN_SPLIT {
            return self.decode_lane(0, payload, out);
        }
        let (mut reader, mut sizes) = (Reader::new(payload), [0; LANES - 1]);
        for size in &mut sizes {
            *size = reader.varint_in("lane size", 0..=payload.len())?;
        }
        let mut inputs = [&[][..]; LANES];
        for (input, size) in inputs.iter_mut().zip(sizes) {
            *input = reader.bytes("lane", size)?;
        }
        inputs[LANES - 1] = reader.rest();
        let outputs = out.chunks_mut(lane_len(out.len()));
        outputs
            .zip(inputs)
            .zip(0..)
            .try_for_each(|((out, input), lane)| self.decode_lane(lane, input, out))
    }

    /// Decodes one message, and checks that only zero padding follows it.
    fn decode_lane(&self, lane: u8, input: &[u8], out: &mut [u8]) -> Result<(), Damage> {
        let invalid = Damage::InvalidCodeword { lane };
        let end = self.decode(input, 0, out).ok_or(invalid.clone())?;
        check_size("lane size", input.len(), end.div_ceil(8) as usize)?;
        if window_at(input, end) == 0 { Ok(()) } else { Err(invalid) }
    }
}
