//! The decoder's table and kernel.
//!
//! A lane's whole state is one register, with the current tree just below the unread bits:
//!
//! ```text
//! word:  | 0 ... 0 | 1 | unread bits, the next one lowest | tree: 2 bits | litter: 6 bits |
//! entry:                          | symbol: 8 bits        | turn: 2 bits | length: 6 bits |
//! ```
//!
//! Thirteen bits of the word, tree included, index the table. Shifting the codeword out leaves its
//! last two bits where the tree belongs. The entry knows them, so an XOR with its `turn` makes them
//! the next tree. The 1 above the unread bits shows how many have been used since the last refill.
//! Switching trees thus costs one XOR more than Huffman decoding, and eight lanes fit the registers.

#![allow(unsafe_code)]

use alloc::boxed::Box;

use super::{GROUP, LANES, RESOLUTION, SENTINEL, TREE_BITS, TREES};
use crate::cpu::Cpu;
use crate::forest::ladder::Placement;
use crate::scratch::boxed;
use crate::wire::{Damage, check_size, peek_bits};

/// The symbols in one pass of a kernel's loop: a group for each lane.
pub(super) const ROUND: usize = GROUP * LANES;
/// The most bytes by which a group moves its lane on.
const GROUP_BYTES: usize = (GROUP * RESOLUTION as usize).div_ceil(8);
pub(super) const INDEX_BITS: u32 = RESOLUTION + TREE_BITS;
pub(super) const LITTER_BITS: u32 = 8 - TREE_BITS;

/// Indexed by `bits << TREE_BITS | tree`.
pub(super) type Entries = [u16; 1 << INDEX_BITS];

/// A compiled ladder forest.
#[derive(Debug)]
pub struct DecodeTable {
    cpu: Cpu,
    entries: Box<Entries>,
}

/// Where the lanes stand between refills.
struct Lanes<const N: usize> {
    /// In bits, from the start of the input.
    positions: [usize; N],
    /// The low byte of each word: the tree, and litter.
    trees: [u8; N],
}

impl DecodeTable {
    /// An empty table.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, entries: boxed() }
    }

    /// Compiles a forest of the kernels' scale, whose symbol `i` is the byte `alphabet[i]`.
    ///
    /// The table for `len` bits is that for `len - 1` bits twice over, with one entry changed for
    /// each codeword of that length. A piece claims its whole cell; the longer codewords that fill
    /// its hole come later, and overwrite their part.
    pub fn compile(&mut self, placement: &Placement, alphabet: &[u8]) {
        let mut trees = [[].as_slice(); TREES];
        trees.iter_mut().zip(placement.trees()).for_each(|(tree, pieces)| *tree = pieces);
        for len in 0..=RESOLUTION as u8 {
            if len > 0 {
                let half = TREES << (len - 1);
                self.entries.copy_within(..half, half);
            }
            for (tree, pieces) in trees.iter_mut().enumerate() {
                let (now, longer) = pieces.split_at(pieces.partition_point(|p| p.len == len));
                *pieces = longer;
                for piece in now {
                    let index = (piece.code as usize) << TREE_BITS | tree;
                    let turn = ((index >> len) as u8 ^ piece.link) << LITTER_BITS;
                    let symbol = alphabet[usize::from(piece.symbol)];
                    self.entries[index] = u16::from_le_bytes([turn | len, symbol]);
                }
            }
        }
    }

    /// Fills `symbols` from `N` lanes of the given sizes, which lie back to back at the start of
    /// `input`. Any bytes after them change nothing, but let the kernel run to the very end.
    pub fn decode<const N: usize>(
        &self,
        input: &[u8],
        sizes: [usize; N],
        symbols: &mut [u8],
    ) -> Result<(), Damage> {
        let mut end = 0;
        let starts = sizes.map(|size| {
            end += size;
            end - size
        });
        let mut lanes = Lanes { positions: starts.map(|start| 8 * start), trees: [0; N] };

        let mut rest = symbols;
        // A damaged lane may run into its neighbours, so only the end of the input bounds it.
        loop {
            let furthest = lanes.positions.iter().max().map_or(0, |position| position / 8);
            let safe_rounds = input.len().saturating_sub(furthest + 8) / GROUP_BYTES;
            let (rounds, _) = rest.as_chunks_mut();
            let count = safe_rounds.min(rounds.len());
            if N != LANES || count == 0 {
                break;
            }
            // SAFETY: `safe_rounds` leaves every lane `GROUP_BYTES` for each round, and eight more.
            unsafe { run_rounds(self.cpu, &self.entries, input, &mut lanes, &mut rounds[..count]) };
            rest = &mut rest[count * ROUND..];
        }
        self.decode_tail(input, &mut lanes, rest);

        for lane in 0..N {
            // The shortest member of the mode (k, 0) is `1`, or the empty string for k = 0.
            let terminated = lanes.trees[lane] >> LITTER_BITS != 0;
            let end = lanes.positions[lane] + usize::from(terminated);
            check_size("lane size", sizes[lane], end.div_ceil(8) - starts[lane])?;
            if terminated && peek_bits(input, end - 1) & 1 == 0 {
                return Err(Damage::InvalidCodeword { lane: lane as u8 });
            }
        }
        Ok(())
    }

    /// Decodes with every load checked.
    fn decode_tail<const N: usize>(&self, input: &[u8], lanes: &mut Lanes<N>, symbols: &mut [u8]) {
        for round in symbols.chunks_mut(N * GROUP) {
            for lane in 0..N {
                let bits = peek_bits(input, lanes.positions[lane]);
                let mut word = refilled(bits, lanes.trees[lane]);
                for symbol in round.iter_mut().skip(lane).step_by(N) {
                    word = Portable::step(&self.entries, word, symbol);
                }
                lanes.positions[lane] += word.leading_zeros() as usize;
                lanes.trees[lane] = word as u8;
            }
        }
    }
}

#[inline(always)]
fn refilled(bits: u64, tree: u8) -> u64 {
    SENTINEL | bits << 8 | u64::from(tree)
}

/// The look-up at the heart of the kernel, which an instruction set may do in its own way.
pub(super) trait Step {
    /// Decodes one symbol from `word`, and returns the word without it.
    fn step(entries: &Entries, word: u64, symbol: &mut u8) -> u64;
}

struct Portable;

impl Step for Portable {
    #[inline(always)]
    fn step(entries: &Entries, word: u64, symbol: &mut u8) -> u64 {
        let entry = entries[(word >> LITTER_BITS) as usize % entries.len()];
        *symbol = (entry >> 8) as u8;
        word.wrapping_shr(entry.into()) ^ u64::from(entry as u8)
    }
}

/// # Safety
///
/// As for [`kernel`].
unsafe fn run_rounds<const N: usize>(
    cpu: Cpu,
    entries: &Entries,
    input: &[u8],
    lanes: &mut Lanes<N>,
    rounds: &mut [[u8; ROUND]],
) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    if cpu.has_avx2() {
        return cpu.run(
            #[inline(always)]
            // SAFETY: the caller's promise, and `has_avx2` vouches for the BMI instructions.
            || unsafe { kernel::<super::bmi2::Bmi2, N>(entries, input, lanes, rounds) },
        );
    }
    let _ = cpu;
    // SAFETY: the caller's promise.
    unsafe { kernel::<Portable, N>(entries, input, lanes, rounds) }
}

/// # Safety
///
/// From each lane's position, `input` must hold `GROUP_BYTES` for each round and eight more.
#[inline(always)]
unsafe fn kernel<S: Step, const N: usize>(
    entries: &Entries,
    input: &[u8],
    lanes: &mut Lanes<N>,
    rounds: &mut [[u8; ROUND]],
) {
    let mut words = lanes.trees.map(|tree| refilled(0, tree));
    for round in rounds {
        for (word, position) in words.iter_mut().zip(&mut lanes.positions) {
            *position += word.leading_zeros() as usize;
            // SAFETY: `compile` writes no length above `RESOLUTION`, so a round moves the lane on
            // by at most `GROUP_BYTES`, and the caller vouches for that much and eight bytes more.
            let bytes = unsafe { input.as_ptr().add(*position / 8).cast::<u64>().read_unaligned() };
            *word = refilled(u64::from_le(bytes) >> (*position % 8), *word as u8);
        }
        for symbols in round.chunks_exact_mut(N) {
            for (word, symbol) in words.iter_mut().zip(symbols) {
                *word = S::step(entries, *word, symbol);
            }
        }
    }
    for (lane, word) in words.into_iter().enumerate() {
        lanes.positions[lane] += word.leading_zeros() as usize;
        lanes.trees[lane] = word as u8;
    }
}
