//! The encoder's table and scalar kernel.
//!
//! A lane gathers codewords at the top of one register, where a 1 marks their start:
//!
//! ```text
//! word: | pending bits, the latest highest | 1 | 0 ... 0 |
//! step:                  | link: 2 bits | length: 8 bits |
//! ```
//!
//! With the next symbol in place of its length, a step is the index of that symbol's step and
//! codeword. Switching trees thus takes no instruction of its own.

#![allow(unsafe_code)]

use alloc::boxed::Box;

use super::{GROUP, LANES, RESOLUTION, SENTINEL, TREES};
use crate::cpu::Cpu;
use crate::forest::ladder::Placement;
use crate::scratch::Scratch;

/// The lanes that the kernel codes at once: as many as fit the registers.
pub(super) const TEAM: usize = 4;

/// Indexed by `tree << 8 | symbol`. No link reaches `TREES`, and no length exceeds `RESOLUTION`.
#[derive(Debug)]
pub(super) struct Entries {
    pub steps: [u16; TREES << 8],
    /// Each at the top of its word, the first bit lowest.
    pub codewords: [u64; TREES << 8],
}

/// A compiled ladder forest, and the lanes that it last wrote.
#[derive(Debug)]
pub struct EncodeTable {
    cpu: Cpu,
    entries: Box<Entries>,
    /// The same forest for the vector kernel, where that is the faster one.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    rows: Option<super::avx2::Table>,
    buffer: Scratch,
}

/// Where a lane stands.
#[derive(Clone, Copy)]
pub(super) struct Lane {
    /// The first byte that is not yet complete.
    pub end: *mut u8,
    pub word: u64,
    /// The step of the last symbol, or zero.
    pub step: usize,
}

impl Lane {
    #[inline(always)]
    fn put(&mut self, entries: &Entries, symbol: u8) {
        let index = self.step & (TREES - 1) << 8 | usize::from(symbol);
        self.step = entries.steps[index].into();
        self.word = self.word.wrapping_shr(self.step as u32) | entries.codewords[index];
    }

    /// Writes the pending bits, and keeps those of the last byte if it is not complete.
    ///
    /// # Safety
    ///
    /// The eight bytes from `end` on must be the lane's own.
    #[inline(always)]
    unsafe fn store(&mut self) {
        // SAFETY: at most seven bits and one group are pending, so the sentinel is still there.
        let free = unsafe { core::num::NonZero::new_unchecked(self.word) }.trailing_zeros();
        // SAFETY: the caller's promise, which also covers the at most seven bytes moved on.
        unsafe {
            self.end.cast::<u64>().write_unaligned((self.word >> free >> 1).to_le());
            self.end = self.end.add(7).sub(free as usize / 8);
        }
        self.word = (self.word >> (free | 56) | 1) << (free | 56);
    }

    /// Adds the termination codeword, and zeros that complete the last byte.
    fn terminate(&mut self) {
        // The shortest member of the mode (k, 0) is `1`, or the empty string for k = 0.
        if self.step >> 8 != 0 {
            self.word = self.word >> 1 | 1 << 63;
        }
        self.word >>= 7;
    }
}

impl EncodeTable {
    /// An empty table.
    pub fn new(cpu: Cpu) -> Self {
        Self {
            cpu,
            entries: Box::new(Entries { steps: [0; _], codewords: [0; _] }),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            rows: super::avx2::Table::new(cpu),
            buffer: Scratch::default(),
        }
    }

    /// Compiles a forest of the kernels' scale, whose symbol `i` is the byte `alphabet[i]`.
    pub fn compile(&mut self, placement: &Placement, alphabet: &[u8]) {
        for (tree, pieces) in placement.trees().enumerate() {
            for piece in pieces {
                // What the kernels' safety rests on.
                assert!(usize::from(piece.link) < TREES && u32::from(piece.len) <= RESOLUTION);
                assert!(piece.code >> piece.len == 0);
                let symbol = usize::from(alphabet[usize::from(piece.symbol)]);
                let index = tree << 8 | symbol;
                self.entries.steps[index] = u16::from_le_bytes([piece.len, piece.link]);
                self.entries.codewords[index] = piece.code.rotate_right(piece.len.into());
                #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
                self.rows.iter_mut().for_each(|rows| rows.set(tree, symbol, piece));
            }
        }
    }

    /// Makes `symbol` another name for `like`, until the next `compile`.
    pub fn alias(&mut self, symbol: u8, like: u8) {
        let Entries { steps, codewords } = &mut *self.entries;
        let (symbol, like) = (usize::from(symbol), usize::from(like));
        for tree in (0..TREES).map(|tree| tree << 8) {
            (steps[tree | symbol], codewords[tree | symbol]) =
                (steps[tree | like], codewords[tree | like]);
        }
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        self.rows.iter_mut().for_each(|rows| rows.alias(symbol, like));
    }

    /// Makes room for the lanes of `len` symbols.
    pub fn reserve(&mut self, len: usize) {
        self.buffer.get(LANES * lane_room(len.div_ceil(LANES)));
    }

    /// Codes `symbols`, all of which the table must know, and returns the `N` lanes.
    pub fn encode<const N: usize>(&mut self, mut symbols: &[u8]) -> [&[u8]; N] {
        let stride = lane_room(symbols.len().div_ceil(N));
        let buffer = self.buffer.get(N * stride);
        let base = buffer.as_mut_ptr();
        let start = |lane| Lane { end: base.wrapping_add(lane * stride), word: SENTINEL, step: 0 };
        let mut lanes: [Lane; N] = core::array::from_fn(start);

        if let Ok(lanes) = <&mut [Lane; LANES]>::try_from(&mut lanes[..]) {
            let mut turns = symbols.as_chunks().0;
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            if let Some(rows) = &self.rows {
                // SAFETY: `stride` leaves each lane room for all its symbols, and eight bytes more.
                turns = &turns[unsafe { rows.encode(turns, lanes) }..];
            }
            let (rounds, rest) = turns.as_chunks();
            // SAFETY: as above.
            unsafe { run_rounds(self.cpu, &self.entries, rounds, lanes) };
            symbols = &symbols[symbols.len() - symbols.len() % LANES - rest.len() * LANES..];
        }
        for (first, lane) in lanes.iter_mut().enumerate() {
            for round in symbols.chunks(N * GROUP) {
                let group = round.iter().skip(first).step_by(N);
                group.for_each(|&symbol| lane.put(&self.entries, symbol));
                // SAFETY: as above.
                unsafe { lane.store() };
            }
            lane.terminate();
            // SAFETY: as above.
            unsafe { lane.store() };
        }
        core::array::from_fn(|lane| &buffer[lane * stride..lanes[lane].end.addr() - base.addr()])
    }
}

/// Room for the longest codewords, the termination, and the last eight-byte store. Dividing first
/// keeps it from overflowing for any slice's length.
fn lane_room(symbols: usize) -> usize {
    symbols.div_ceil(8) * RESOLUTION as usize + 16
}

/// The look-ups at the heart of the kernel, which an instruction set may do in its own way.
pub(super) trait Step {
    /// Adds one symbol to each lane.
    fn step(entries: &Entries, symbols: &[u8; TEAM], lanes: &mut [Lane; TEAM]);
}

struct Portable;

impl Step for Portable {
    #[inline(always)]
    fn step(entries: &Entries, symbols: &[u8; TEAM], lanes: &mut [Lane; TEAM]) {
        lanes.iter_mut().zip(symbols).for_each(|(lane, &symbol)| lane.put(entries, symbol));
    }
}

/// A group for each lane, as the stream holds them.
type Round = [[u8; LANES]; GROUP];

/// # Safety
///
/// As for [`kernel`].
unsafe fn run_rounds(cpu: Cpu, entries: &Entries, rounds: &[Round], lanes: &mut [Lane; LANES]) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    if cpu.has_avx2() {
        return cpu.run(
            #[inline(always)]
            // SAFETY: the caller's promise, and `has_avx2` vouches for the BMI instructions.
            || unsafe { kernel::<super::bmi2::Bmi2>(entries, rounds, lanes) },
        );
    }
    let _ = cpu;
    // SAFETY: the caller's promise.
    unsafe { kernel::<Portable>(entries, rounds, lanes) }
}

/// # Safety
///
/// From its `end` on, each lane must own room for the longest codewords, and eight bytes more.
#[inline(always)]
unsafe fn kernel<S: Step>(entries: &Entries, rounds: &[Round], lanes: &mut [Lane; LANES]) {
    /// A few kilobytes, which stay in cache from one team to the next.
    const ROUNDS_AT_ONCE: usize = 128;
    for rounds in rounds.chunks(ROUNDS_AT_ONCE) {
        for (team, saved) in lanes.as_chunks_mut().0.iter_mut().enumerate() {
            let mut lanes = *saved;
            for round in rounds {
                for (turn, symbols) in round.iter().enumerate() {
                    S::step(entries, &symbols.as_chunks().0[team], &mut lanes);
                    // The lanes store in turn, each while the others wait for their look-ups.
                    if let Some(lane) = lanes.get_mut(turn) {
                        // SAFETY: the caller's promise.
                        unsafe { lane.store() };
                    }
                }
            }
            // SAFETY: the caller's promise.
            lanes.iter_mut().for_each(|lane| unsafe { lane.store() });
            *saved = lanes;
        }
    }
}
