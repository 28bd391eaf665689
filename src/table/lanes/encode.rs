//! The encoder's table and scalar kernel.
//!
//! A lane gathers codewords at the top of one register, where a 1 marks their start:
//!
//! ```text
//! word: | pending bits, the latest highest | 1 | 0 ... 0 |
//! step:            | next state: 4 bits | length: 8 bits |
//! ```
//!
//! A *state* is a stored tree, as it stands or flipped. With the next symbol in place of its length,
//! a step is the index of that symbol's step and codeword. Switching trees thus takes no instruction
//! of its own.

#![allow(unsafe_code)]

use alloc::alloc::{alloc_zeroed, handle_alloc_error};
use alloc::boxed::Box;

use super::{LANES, MAX_TREES, RESOLUTION, SENTINEL, Termination};
use crate::cpu::{Cpu, run};
use crate::forest::Layout;
use crate::scratch::Scratch;

/// The lanes that the kernel codes at once: as many as fit the registers.
pub(super) const TEAM: usize = 4;
/// The symbols of one lane that fit a word.
const GROUP: usize = 5;
const STATES: usize = 2 * MAX_TREES;

/// Indexed by `state << 8 | symbol`. No step leads beyond `STATES` or is longer than `RESOLUTION`,
/// and no codeword has bits below its length.
#[derive(Debug)]
pub(super) struct Entries {
    pub steps: [u16; STATES << 8],
    /// Each at the top of its word, the first bit lowest.
    pub codewords: [u64; STATES << 8],
}

/// A compiled forest.
#[derive(Debug)]
pub struct EncodeTable {
    entries: Box<Entries>,
    /// For each state. The flipped ones follow the others.
    terminations: [Termination; STATES],
    states: usize,
    /// The same forest for the vector kernel, if it has few enough states.
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    rows: super::avx2::Table,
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
        let index = self.step & (STATES - 1) << 8 | usize::from(symbol);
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

    /// Adds the termination codeword, and zeros that complete the last byte. Follows a store.
    #[inline(always)]
    fn terminate(&mut self, terminations: &[Termination; STATES]) {
        let Termination { code, len } = terminations[(self.step >> 8) % STATES];
        self.word = (self.word >> len | u64::from(code).rotate_right(len.into())) >> 7;
    }
}

impl Default for EncodeTable {
    fn default() -> Self {
        // Too large to pass through a small stack.
        let layout = alloc::alloc::Layout::new::<Entries>();
        // SAFETY: the layout is not empty.
        let memory = unsafe { alloc_zeroed(layout) };
        if memory.is_null() {
            handle_alloc_error(layout);
        }
        Self {
            // SAFETY: the global allocator gave this memory for the type, and zeros are valid entries.
            entries: unsafe { Box::from_raw(memory.cast()) },
            terminations: Default::default(),
            states: 1,
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            rows: super::avx2::Table::new(),
        }
    }
}

impl EncodeTable {
    /// Compiles a forest that suits the kernels, whose symbol `i` is the byte `alphabet[i]`.
    pub fn compile(&mut self, layout: &Layout, alphabet: &[u8]) {
        let trees = layout.trees().len();
        self.states = trees << u32::from(layout.flips);
        for (state, (mode, pieces)) in
            layout.trees().chain(layout.trees()).take(self.states).enumerate()
        {
            let is_flipped = state >= trees;
            self.terminations[state] = Termination::of(mode, is_flipped);
            for piece in pieces {
                let next =
                    usize::from(piece.link) + if piece.flips != is_flipped { trees } else { 0 };
                // What the kernels' safety rests on.
                assert!(next < self.states && u32::from(piece.len) <= RESOLUTION);
                let code = (if is_flipped { !piece.code } else { piece.code }) % (1 << piece.len);
                let symbol = usize::from(alphabet[usize::from(piece.symbol)]);
                self.entries.steps[state << 8 | symbol] =
                    u16::from_le_bytes([piece.len, next as u8]);
                self.entries.codewords[state << 8 | symbol] = code.rotate_right(piece.len.into());
                #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
                self.rows.set(state, symbol, code, piece.len, next);
            }
        }
    }

    /// Makes `symbol` another name for `like`, until the next `compile`.
    pub fn alias(&mut self, symbol: u8, like: u8) {
        let Entries { steps, codewords } = &mut *self.entries;
        let (symbol, like) = (usize::from(symbol), usize::from(like));
        for state in (0..self.states).map(|state| state << 8) {
            (steps[state | symbol], codewords[state | symbol]) =
                (steps[state | like], codewords[state | like]);
        }
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        self.rows.alias(symbol, like);
    }

    /// Codes `symbols`, all of which the table must know, and returns the `N` lanes.
    pub fn encode<'a, const N: usize>(
        &self,
        cpu: Cpu,
        mut symbols: &[u8],
        buffer: &'a mut Scratch,
    ) -> [&'a [u8]; N] {
        let stride = lane_room(symbols.len().div_ceil(N));
        let buffer = buffer.get(N * stride);
        let base = buffer.as_mut_ptr();
        let start = |lane| Lane { end: base.wrapping_add(lane * stride), word: SENTINEL, step: 0 };
        let mut lanes: [Lane; N] = core::array::from_fn(start);

        if let Ok(lanes) = <&mut [Lane; LANES]>::try_from(&mut lanes[..]) {
            #[allow(unused_mut)]
            let mut turns = symbols.as_chunks().0;
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            if cpu.has_wide_vectors() && self.states <= super::PLAIN_TREES {
                // SAFETY: the processor has AVX2, and `stride` leaves each lane room for all its
                // symbols and eight bytes more.
                turns = &turns[unsafe { self.rows.encode(turns, lanes) }..];
            }
            let (rounds, rest) = turns.as_chunks();
            // SAFETY: as for the room above.
            unsafe { run_rounds(cpu, &self.entries, rounds, lanes) };
            symbols = &symbols[symbols.len() - symbols.len() % LANES - rest.len() * LANES..];
        }
        run!(cpu, || {
            for (first, saved) in lanes.iter_mut().enumerate() {
                let mut lane = *saved;
                for round in symbols.chunks(N * GROUP) {
                    let group = (0..GROUP).filter_map(|turn| round.get(first + turn * N));
                    group.for_each(|&symbol| lane.put(&self.entries, symbol));
                    // SAFETY: as for the room above.
                    unsafe { lane.store() };
                }
                lane.terminate(&self.terminations);
                // SAFETY: as for the room above.
                unsafe { lane.store() };
                *saved = lane;
            }
        });
        core::array::from_fn(|lane| &buffer[lane * stride..lanes[lane].end.addr() - base.addr()])
    }
}

/// The buffer that [`EncodeTable::encode`] takes for `len` symbols.
pub fn room_for_lanes(len: usize) -> usize {
    LANES * lane_room(len.div_ceil(LANES))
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
        // SAFETY: the caller's promise, and `has_avx2` vouches for the BMI instructions.
        return run!(cpu, || unsafe { kernel::<super::bmi2::Bmi2>(entries, rounds, lanes) });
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
