//! The bulk form: a block cut into four messages, whose look-ups a decoder overlaps.

use alloc::vec::Vec;
use core::{array, mem};

use super::decode::{Cursor, LOOKUPS};
use super::{ENTRY_BYTES, ForeignByte, Sink, Tables, window_at};
use crate::cpu::run;
use crate::wire::{Damage, Reader, check_size, put_varint};

const LANES: usize = 4;
/// A shorter block is one lane: it would gain less in speed than the lane sizes cost.
const MIN_SPLIT: usize = 1024;
/// The output grows by the worst case of this many bytes at a time.
const CHUNK: usize = 4096;
/// What one lane may write in a round: its look-ups, then a long codeword or the last entry's spill.
const ROUND_BYTES: usize = LOOKUPS * ENTRY_BYTES + 1;

impl Tables {
    /// Appends the payload for `bytes` to `out`, or nothing if one of them is foreign.
    pub fn encode_lanes(&self, bytes: &[u8], out: &mut Vec<u8>) -> Result<(), ForeignByte> {
        let start = out.len();
        let lane_len =
            if bytes.len() < MIN_SPLIT { MIN_SPLIT } else { bytes.len().div_ceil(LANES) };
        let mut sizes = Vec::new();
        let mut lanes = bytes.chunks(lane_len).peekable();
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
        let start = Cursor { position: 0, state: 0 };
        if out.len() < MIN_SPLIT {
            return self.finish_lane(0, payload, start, out);
        }
        let mut reader = Reader::new(payload);
        let mut sizes = [0; LANES - 1];
        for size in &mut sizes {
            *size = reader.varint_in("lane size", 0..=payload.len())?;
        }
        let mut inputs = [&[][..]; LANES];
        for (input, size) in inputs.iter_mut().zip(sizes) {
            *input = reader.bytes("lane", size)?;
        }
        inputs[LANES - 1] = reader.rest();

        let mut outputs = out.chunks_mut(out.len().div_ceil(LANES));
        let mut outputs: [_; LANES] = array::from_fn(|_| outputs.next().unwrap_or_default());
        let mut cursors = [start; LANES];
        run!(self.cpu, || self.decode_rounds(&inputs, &mut cursors, &mut outputs))?;
        (0..LANES).try_for_each(|i| self.finish_lane(i, inputs[i], cursors[i], outputs[i]))
    }

    /// Decodes all lanes in turns until one is nearly full, and leaves the rest in `outputs`.
    ///
    /// A turn is one window's look-ups. They hold no branch that depends on the data, so the
    /// processor runs on into the next lane's while they wait for memory.
    #[inline(always)]
    fn decode_rounds(
        &self,
        inputs: &[&[u8]; LANES],
        cursors: &mut [Cursor; LANES],
        outputs: &mut [&mut [u8]; LANES],
    ) -> Result<(), Damage> {
        let roots = self.roots();
        loop {
            let mut stalled = 0_u32;
            for lane in 0..LANES {
                let Some(out) = outputs[lane].first_chunk_mut::<ROUND_BYTES>() else {
                    return Ok(());
                };
                let Cursor { position, mut state } = cursors[lane];
                // The lowest bit is a marker: where it ends up tells how many bits were consumed.
                let mut window = window_at(inputs[lane], position) | 1;
                let (mut filled, mut symbols) = (0, 0);
                for _ in 0..LOOKUPS {
                    // At a long codeword the lane marks time until the round ends.
                    let entry = roots.entry(state, window);
                    if let Some(slot) = out[filled..].first_chunk_mut() {
                        *slot = entry.head;
                    }
                    symbols = entry.symbols();
                    filled += symbols;
                    window <<= entry.bits();
                    state = entry.next[state & 1].into();
                }
                let position = position + u64::from(window.trailing_zeros());
                cursors[lane] = Cursor { position, state };
                outputs[lane] = &mut mem::take(&mut outputs[lane])[filled..];
                stalled |= u32::from(symbols == 0) << lane;
            }
            while stalled != 0 {
                let lane = stalled.trailing_zeros() as usize;
                let step = self.step(inputs[lane], cursors[lane]);
                (outputs[lane][0], cursors[lane]) =
                    step.ok_or(Damage::InvalidCodeword { lane: lane as u8 })?;
                outputs[lane] = &mut mem::take(&mut outputs[lane])[1..];
                stalled &= stalled - 1;
            }
        }
    }

    /// Decodes the rest of a lane and checks that only zero padding follows it.
    fn finish_lane(
        &self,
        lane: usize,
        input: &[u8],
        cursor: Cursor,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let invalid = Damage::InvalidCodeword { lane: lane as u8 };
        let end = self.decode_from(input, cursor, out).ok_or(invalid.clone())?;
        check_size("lane size", input.len(), end.div_ceil(8) as usize)?;
        if window_at(input, end) == 0 { Ok(()) } else { Err(invalid) }
    }
}
