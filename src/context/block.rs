//! The bulk form: a block cut into messages that are decoded together.

use alloc::vec::Vec;

use super::table::{Bounds, LANES, Tables};
use crate::wire::message_bits::{Sink, window_at};
use crate::wire::{Damage, Reader, put_varint};

/// A shorter block is one message. Each further one costs its size, and starts with no context.
const MIN_SPLIT: usize = 1 << 14;

/// The bytes of each message but the last, in a block of `len`.
pub fn lane_len(len: usize) -> usize {
    if len < MIN_SPLIT { MIN_SPLIT } else { len.div_ceil(LANES) }
}

/// The messages of a payload.
struct Lanes<'a> {
    input: &'a [u8],
    /// Where each starts in `input`, and where the last ends.
    offsets: &'a [usize],
    len: usize,
}

impl Bounds for Lanes<'_> {
    fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    fn input(&self, lane: usize) -> usize {
        self.offsets[lane]
    }

    fn output(&self, lane: usize) -> usize {
        (lane * lane_len(self.len)).min(self.len)
    }

    fn may_end(&self, lane: usize, end: u64) -> bool {
        let input = &self.input[..self.offsets[lane + 1]];
        end.div_ceil(8) == input.len() as u64 && window_at(input, end) == 0
    }
}

impl Tables {
    /// Appends the payload for `bytes` to `out`.
    pub fn encode_block(&self, bytes: &[u8], out: &mut Vec<u8>) {
        let (start, mut sizes) = (out.len(), Vec::new());
        for lane in bytes.chunks(lane_len(bytes.len())) {
            let (from, mut room) = (out.len(), lane.len());
            // Few messages grow, and the sink counts what does not fit.
            let size = loop {
                out.resize(from + room, 0);
                let mut sink = Sink::new(&mut out[from..], 0);
                self.encode(lane, &mut sink);
                match sink.position().div_ceil(8) as usize {
                    size if size <= room => break size,
                    size => room = size,
                }
            };
            out.truncate(from + size);
            put_varint(&mut sizes, size as u64);
        }
        out.splice(start..start, sizes);
    }

    /// Fills `out` from a payload at the front of `input`.
    pub fn decode_block(&self, input: &mut Reader, out: &mut [u8]) -> Result<(), Damage> {
        let (count, mut offsets) = (out.len().div_ceil(lane_len(out.len())), [0; LANES + 1]);
        for lane in 0..count {
            let size = input.varint_in("lane size", 0..=input.rest().len())?;
            offsets[lane + 1] = offsets[lane] + size;
        }
        let input = input.bytes("lane", offsets[count])?;
        let lanes = Lanes { input, offsets: &offsets[..=count], len: out.len() };
        let invalid = |lane| Damage::InvalidCodeword { lane: lane as u8 };
        self.decode_many(input, out, &lanes).map_err(invalid)
    }
}
