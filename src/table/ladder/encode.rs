//! The encoder's table, and its portable kernel.
//!
//! A symbol's row holds its entry for every tree. The row can thus be fetched before the tree is
//! known, which takes the load off the chain that runs from each symbol's link to the next.

use super::{LANES, RESOLUTION, TREES};
use crate::cpu::{Cpu, vectorised};
use crate::forest::ladder::Placement;
use crate::scratch::Scratch;

/// The symbols that a lane takes between two stores.
pub(super) const GROUP: usize = 4;
/// The most bytes by which a group moves its lane on.
pub(super) const GROUP_BYTES: usize = (GROUP * RESOLUTION as usize).div_ceil(8);

/// A group for each lane, as the stream holds them.
pub(super) type Round = [[u8; LANES]; GROUP];
/// Each entry is `codeword << 16 | length << 8 | link`, the codeword's first bit lowest.
pub(super) type Rows = [[u32; TREES]; 256];

/// A compiled ladder forest, and the lanes that it last wrote.
#[derive(Debug)]
pub struct EncodeTable {
    cpu: Cpu,
    rows: Box<Rows>,
    buffer: Scratch,
}

/// Where a lane stands.
#[derive(Clone, Copy, Default)]
pub(super) struct Lane {
    /// The place in the buffer of the first byte that is not yet complete.
    pub end: usize,
    /// The bits from there on, and their number.
    pub pending: u64,
    pub pending_len: u32,
    pub tree: u32,
}

impl Lane {
    #[inline(always)]
    fn put(&mut self, rows: &Rows, symbol: u8) {
        let entry = rows[usize::from(symbol)][self.tree as usize % TREES];
        self.pending |= u64::from(entry >> 16) << self.pending_len;
        self.pending_len += u32::from((entry >> 8) as u8);
        self.tree = entry % TREES as u32;
    }

    #[inline(always)]
    fn store(&mut self, buffer: &mut [u8]) {
        buffer[self.end..self.end + 8].copy_from_slice(&self.pending.to_le_bytes());
        self.end += self.pending_len as usize / 8;
        self.pending >>= self.pending_len & !7;
        self.pending_len &= 7;
    }

    /// Writes the termination codeword, and returns where the lane ends.
    fn finish(mut self, buffer: &mut [u8]) -> usize {
        // The shortest member of the mode (k, 0) is `1`, or the empty string for k = 0.
        self.pending |= u64::from(self.tree != 0) << self.pending_len;
        self.pending_len += u32::from(self.tree != 0);
        self.store(buffer);
        self.end + usize::from(self.pending_len > 0)
    }
}

impl EncodeTable {
    /// An empty table.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, rows: Box::new([[0; _]; _]), buffer: Scratch::default() }
    }

    /// Compiles a forest of the kernels' scale, whose symbol `i` is the byte `alphabet[i]`.
    pub fn compile(&mut self, placement: &Placement, alphabet: &[u8]) {
        for (tree, pieces) in placement.trees().enumerate() {
            for piece in pieces {
                self.rows[usize::from(alphabet[usize::from(piece.symbol)])][tree] =
                    (piece.code as u32) << 16 | u32::from(piece.len) << 8 | u32::from(piece.link);
            }
        }
    }

    /// Codes `symbols`, all of which must be in the alphabet, and returns the `N` lanes.
    pub fn encode<const N: usize>(&mut self, mut symbols: &[u8]) -> [&[u8]; N] {
        // Room for the longest codewords, the termination, and the last eight-byte store.
        let stride = symbols.len().div_ceil(N * GROUP) * GROUP_BYTES + 16;
        let (rows, buffer) = (&*self.rows, self.buffer.get(N * stride));
        let mut lanes: [Lane; N] =
            std::array::from_fn(|lane| Lane { end: lane * stride, ..Lane::default() });

        if let Ok(lanes) = <&mut [Lane; LANES]>::try_from(&mut lanes[..]) {
            let (rounds, _) = symbols.as_chunks().0.as_chunks();
            let done = vectorised!(self.cpu, super::avx2::encode(rows, rounds, lanes, buffer), 0);
            encode_rounds(rows, &rounds[done..], lanes, buffer);
            symbols = &symbols[rounds.len() * GROUP * LANES..];
        }
        let ends: [usize; N] = std::array::from_fn(|first| {
            let mut lane = lanes[first];
            for &symbol in symbols.iter().skip(first).step_by(N) {
                lane.put(rows, symbol);
                lane.store(buffer);
            }
            lane.finish(buffer)
        });
        std::array::from_fn(|lane| &buffer[lane * stride..ends[lane]])
    }
}

fn encode_rounds(rows: &Rows, rounds: &[Round], lanes: &mut [Lane; LANES], buffer: &mut [u8]) {
    // Two lanes at a time fit the registers; a few kilobytes at a time stay in cache meanwhile.
    for rounds in rounds.chunks(128) {
        for (pair, saved) in lanes.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let mut lanes = *saved;
            for round in rounds {
                for symbols in round {
                    lanes[0].put(rows, symbols[2 * pair]);
                    lanes[1].put(rows, symbols[2 * pair + 1]);
                }
                lanes.iter_mut().for_each(|lane| lane.store(buffer));
            }
            *saved = lanes;
        }
    }
}
