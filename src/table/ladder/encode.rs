//! The encoder's table and kernel.
//!
//! ```text
//! entry: | codeword, flush with the top | 0 ... 0 | link: 2 bits | length: 8 bits |
//! ```
//!
//! `group = group >> entry | entry` appends a codeword, since a shift reads only the low six bits
//! of its count. Links and lengths gather as litter in the low ten bits, below the codewords: a
//! group reaches bit 9 only if all five have eleven bits, and those link to tree 0.

use super::{GROUP, GROUP_BYTES, LANES, ROUND, TREES};
use crate::cpu::Cpu;
use crate::forest::ladder::Placement;
use crate::scratch::Scratch;

/// Indexed by `tree << 8 | symbol`.
pub(super) type Entries = [u64; TREES << 8];

const LINK_MASK: u64 = (TREES as u64 - 1) << 8;

/// A compiled ladder forest, and the lanes that it last wrote.
#[derive(Debug)]
pub struct EncodeTable {
    cpu: Cpu,
    entries: Box<Entries>,
    buffer: Scratch,
}

/// Where a lane stands.
#[derive(Clone, Copy)]
struct Lane {
    /// In bits, from the start of the buffer.
    position: usize,
    /// The last entry used, for its link.
    entry: u64,
}

impl EncodeTable {
    /// An empty table.
    pub fn new(cpu: Cpu) -> Self {
        Self { cpu, entries: Box::new([0; _]), buffer: Scratch::default() }
    }

    /// Compiles a forest of the kernels' scale, whose symbol `i` is the byte `alphabet[i]`.
    pub fn compile(&mut self, placement: &Placement, alphabet: &[u8]) {
        for (pieces, entries) in placement.trees().zip(self.entries.chunks_exact_mut(256)) {
            for piece in pieces {
                // The kernel's stores are in bounds only if no codeword is longer than this.
                assert!(
                    u32::from(piece.len) <= super::RESOLUTION && usize::from(piece.link) < TREES
                );
                entries[usize::from(alphabet[usize::from(piece.symbol)])] =
                    piece.code.rotate_right(piece.len.into())
                        | u64::from(piece.link) << 8
                        | u64::from(piece.len);
            }
        }
    }

    /// Codes `symbols`, all of which must be in the alphabet, and returns the `N` lanes.
    pub fn encode<const N: usize>(&mut self, symbols: &[u8]) -> [&[u8]; N] {
        // Room for the longest codewords, the termination, and the last eight-byte store.
        let stride = (symbols.len().div_ceil(N * GROUP) + 1) * GROUP_BYTES + 16;
        let buffer = self.buffer.get(N * stride);
        let mut lanes: [Lane; N] = std::array::from_fn(|lane| {
            buffer[lane * stride] = 0;
            Lane { position: 8 * lane * stride, entry: 0 }
        });

        let mut tail = symbols;
        if let Ok(lanes) = <&mut [Lane; LANES]>::try_from(&mut lanes[..]) {
            let rounds;
            (rounds, tail) = symbols.as_chunks();
            // SAFETY: `stride` leaves each lane `GROUP_BYTES` for each round, and eight more.
            unsafe { run_rounds(self.cpu, &self.entries, rounds, lanes, buffer.as_mut_ptr()) };
        }
        for (first, lane) in lanes.iter_mut().enumerate() {
            finish_lane(&self.entries, tail.iter().skip(first).step_by(N), lane, buffer);
        }
        std::array::from_fn(|lane| &buffer[lane * stride..lanes[lane].position.div_ceil(8)])
    }
}

/// Codes a lane's last symbols one at a time, then its termination codeword.
fn finish_lane<'a>(
    entries: &Entries,
    symbols: impl Iterator<Item = &'a u8>,
    lane: &mut Lane,
    buffer: &mut [u8],
) {
    let Lane { mut position, mut entry } = *lane;
    let mut pending = u64::from(buffer[position / 8]);
    let mut put = |code: u64, len: usize| {
        let start = position / 8;
        pending |= code << (position % 8);
        buffer[start..start + 8].copy_from_slice(&pending.to_le_bytes());
        position += len;
        pending >>= 8 * (position / 8 - start);
    };
    for &symbol in symbols {
        entry = Portable::next(entries, entry, &symbol);
        let len = entry as u8;
        put((entry & !0xffff).rotate_left(len.into()), len.into());
    }
    // The shortest member of the mode (k, 0) is `1`, or the empty string for k = 0.
    if entry & LINK_MASK != 0 {
        put(1, 1);
    }
    lane.position = position;
}

/// The look-up at the heart of the kernel, which an instruction set may do in its own way.
pub(super) trait Step {
    /// The entry for `symbol` in the tree to which `entry` links.
    fn next(entries: &Entries, entry: u64, symbol: &u8) -> u64;
}

struct Portable;

impl Step for Portable {
    #[inline(always)]
    fn next(entries: &Entries, entry: u64, symbol: &u8) -> u64 {
        entries[(entry & LINK_MASK) as usize | usize::from(*symbol)]
    }
}

/// # Safety
///
/// As for [`kernel`].
unsafe fn run_rounds(
    cpu: Cpu,
    entries: &Entries,
    rounds: &[[u8; ROUND]],
    lanes: &mut [Lane; LANES],
    buffer: *mut u8,
) {
    #[cfg(target_arch = "x86_64")]
    if cpu.has_avx2() {
        return cpu.run(
            #[inline(always)]
            // SAFETY: the caller's promise.
            || unsafe { kernel::<super::bmi2::Bmi2>(entries, rounds, lanes, buffer) },
        );
    }
    let _ = cpu;
    // SAFETY: the caller's promise.
    unsafe { kernel::<Portable>(entries, rounds, lanes, buffer) }
}

/// # Safety
///
/// From each lane's position, `buffer` must hold `GROUP_BYTES` for each round and eight more.
#[inline(always)]
unsafe fn kernel<S: Step>(
    entries: &Entries,
    rounds: &[[u8; ROUND]],
    lanes: &mut [Lane; LANES],
    buffer: *mut u8,
) {
    for round in rounds {
        for (first, lane) in lanes.iter_mut().enumerate() {
            let (mut entry, mut group, mut len) = (lane.entry, 0u64, 0u64);
            for symbol in 0..GROUP {
                entry = S::next(entries, entry, &round[symbol * LANES + first]);
                group = group.wrapping_shr(entry as u32) | entry;
                len = len.wrapping_add(entry);
            }
            // Only the first tree has an empty codeword, and it links away: `len` is not zero.
            let bits = group.wrapping_shr((len as u32).wrapping_neg()) << (lane.position % 8);
            // SAFETY: `compile` checked each length, so a round moves the lane on by at most
            // `GROUP_BYTES`, and the caller vouches for that much room and eight bytes more.
            unsafe {
                let at = buffer.add(lane.position / 8);
                at.cast::<u64>().write_unaligned((bits | u64::from(*at)).to_le());
            }
            *lane = Lane { position: lane.position + usize::from(len as u8), entry };
        }
    }
}
