//! The decoder's kernel.
//!
//! A lane's whole state is one register, with the current tree just below the unread bits:
//!
//! ```text
//! word:  | 0 ... 0 | 1 | unread bits, the next one lowest | tree | litter: 6 bits |
//! ```
//!
//! The tree and the next eleven bits index the table. Shifting the codeword out leaves its last bits
//! where the tree belongs. The entry knows them, so an XOR with its `turn` makes them the next tree.
//! The 1 above the unread bits shows how many have been used since the last refill. Switching trees
//! thus costs one XOR more than Huffman decoding, and eight lanes fit the registers.
//!
//! The same XOR serves mirrored trees. A signed entry that flips is negative, and so inverts the
//! whole word; its top bit then says so, and arithmetic shifts keep it.
//!
//! A word is sure to hold only four codewords, but a refill costs as much as two look-ups. So the
//! kernel takes as many as usually fit, and a round in which a lane has run dry is done again.

#![allow(unsafe_code)]

use super::compile::{LENGTH_BITS, PLAIN_TREE_BITS, SYMBOL_BYTES};
use super::{DecodeTable, LANES, SENTINEL, Termination};
use crate::cpu::{Cpu, run};
use crate::wire::{Damage, check_size, peek_bits};

/// The look-ups between refills that no word is too short for.
const SURE_GROUP: usize = 4;
/// Beyond this many, refills no longer show in the time.
const LONGEST_GROUP: usize = 24;
/// The first group leaves this many bits of a word for codewords that are longer than the mean.
const MARGIN: usize = 11;
/// The rounds without a dry lane after which a group of one more is tried. A failure costs three.
const PATIENCE: usize = 128;
/// The most bytes by which a round moves its lane on.
const ROUND_BYTES: usize = 7;
/// With this many bytes after the lanes, no round needs to look out for the end of the input.
pub const LANES_REACH: usize = PATIENCE * ROUND_BYTES + 8;

/// Where the lanes stand between rounds.
#[repr(C)]
pub(super) struct Lanes<const N: usize> {
    /// In bits, from the start of the input.
    pub positions: [usize; N],
    /// As the last round left them; only the tree and the flip still count.
    pub words: [u64; N],
}

impl DecodeTable {
    /// Fills `symbols` from `N` lanes of the given sizes, which lie back to back at the start of
    /// `input`. Any bytes after them change nothing, but spare the last loads their padding.
    pub fn decode<const N: usize>(
        &self,
        cpu: Cpu,
        input: &[u8],
        sizes: [usize; N],
        symbols: &mut [u8],
    ) -> Result<(), Damage> {
        match self.is_signed {
            true => Reader::<true>::new(self).decode(cpu, input, sizes, symbols),
            false => Reader::<false>::new(self).decode(cpu, input, sizes, symbols),
        }
    }
}

/// A table whose form is known to the compiler.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a, const SIGNED: bool> {
    table: &'a DecodeTable,
    /// Covers every index of `index_bits`, which is at most `log2(SYMBOL_BYTES)`.
    pub memory: &'a [u16],
    pub index_bits: u32,
}

impl<'a, const SIGNED: bool> Reader<'a, SIGNED> {
    fn new(table: &'a DecodeTable) -> Self {
        let index_bits = table.index_bits.min(SYMBOL_BYTES.ilog2());
        Self { table, memory: &table.memory[..SYMBOL_BYTES / 2 + (1 << index_bits)], index_bits }
    }

    fn decode<const N: usize>(
        self,
        cpu: Cpu,
        input: &[u8],
        sizes: [usize; N],
        symbols: &mut [u8],
    ) -> Result<(), Damage> {
        let mut end = 0;
        let starts = sizes.map(|size| {
            end += size;
            end - size
        });
        let mut lanes = Lanes { positions: starts.map(|start| 8 * start), words: [0; N] };
        let longest = sizes.into_iter().max().unwrap_or(0).max(1);
        let mut group =
            (self.usable_bits() as usize - MARGIN) * (symbols.len() / N) / (8 * longest);

        let (mut turns, last_turn) = symbols.as_chunks_mut();
        let mut in_doubt = 0;
        while !turns.is_empty() {
            group = group.clamp(SURE_GROUP, LONGEST_GROUP);
            let (size, rounds) = match in_doubt {
                0 => (group.min(turns.len()), PATIENCE),
                _ => (SURE_GROUP.min(turns.len()), usize::div_ceil(in_doubt, SURE_GROUP)),
            };
            let rounds = rounds.min(turns.len() / size);
            let (done, ran_dry) =
                self.run(cpu, input, &mut lanes, &mut turns[..rounds * size], size);
            turns = &mut turns[done..];
            in_doubt = if ran_dry { size } else { 0 };
            group = group + usize::from(done == group * PATIENCE) - usize::from(ran_dry);
        }

        for lane in 0..N {
            let (mut position, mut word) = (lanes.positions[lane], lanes.words[lane]);
            if let Some(symbol) = last_turn.get_mut(lane) {
                word = self.step(self.refilled(word, peek_bits(input, position)), symbol);
                position += Self::used_bits(word);
            }
            let tree = (word % (1 << self.low_bits())) as usize >> LENGTH_BITS;
            let Termination { code, len } =
                self.table.terminations[tree][Self::flip(word) as usize % 2];
            let size = (position + len as usize).div_ceil(8) - starts[lane];
            check_size("lane size", sizes[lane], size)?;
            if peek_bits(input, position) % (1 << len) != code.into() {
                return Err(Damage::InvalidCodeword { lane: lane as u8 });
            }
        }
        Ok(())
    }

    /// The litter and the tree.
    #[inline(always)]
    pub fn low_bits(self) -> u32 {
        LENGTH_BITS + if SIGNED { self.table.tree_bits } else { PLAIN_TREE_BITS }
    }

    /// The bits that codewords may take from a word, with room for the last one's look-ahead.
    #[inline(always)]
    fn usable_bits(self) -> u32 {
        63 - u32::from(SIGNED) - self.low_bits() - self.table.delay
    }

    /// All ones if the lane is flipped.
    #[inline(always)]
    fn flip(word: u64) -> u64 {
        if SIGNED { (word as i64 >> 63) as u64 } else { 0 }
    }

    /// A word that is below this, once unflipped, has used more than its usable bits.
    #[inline(always)]
    pub fn dry(self) -> u64 {
        SENTINEL >> u32::from(SIGNED) >> self.usable_bits()
    }

    #[inline(always)]
    fn used_bits(word: u64) -> usize {
        (word ^ Self::flip(word)).leading_zeros() as usize - usize::from(SIGNED)
    }

    /// A word with the tree and flip of `word`, and `bits` to read.
    #[inline(always)]
    fn refilled(self, word: u64, bits: u64) -> u64 {
        let (low, sign) = (self.low_bits(), u32::from(SIGNED));
        let unread = ((bits << low << sign | SENTINEL) >> sign) ^ (Self::flip(word) << low);
        unread | (word % (1 << low))
    }

    /// Decodes one symbol from `word`, and returns the word without it.
    #[inline(always)]
    fn step(self, word: u64, symbol: &mut u8) -> u64 {
        let index = (word >> LENGTH_BITS) as usize % (1 << self.index_bits);
        // SAFETY: `memory` covers the index, among the entries and among the symbols before them.
        let entry = unsafe { *self.memory.get_unchecked(SYMBOL_BYTES / 2 + index) };
        if SIGNED {
            // SAFETY: as above.
            store(symbol, unsafe { *self.memory.as_ptr().cast::<u8>().add(index) });
            ((word as i64).wrapping_shr(entry.into()) ^ i64::from(entry as i16)) as u64
        } else {
            store(symbol, (entry >> 8) as u8);
            word.wrapping_shr(entry.into()) ^ u64::from(entry as u8)
        }
    }

    /// Decodes some of `turns`, which are whole groups. Returns how many, and whether it stopped
    /// because a lane ran dry.
    fn run<const N: usize>(
        self,
        cpu: Cpu,
        input: &[u8],
        lanes: &mut Lanes<N>,
        turns: &mut [[u8; N]],
        group: usize,
    ) -> (usize, bool) {
        // A damaged lane may run into its neighbours, so only the end of the input bounds it.
        let furthest = lanes.positions.iter().max().map_or(0, |position| position / 8);
        let safe_rounds = input.len().saturating_sub(furthest + 8) / ROUND_BYTES;
        if safe_rounds == 0 || N != LANES {
            let done = run!(cpu, || self
                .kernel(lanes, turns, group, |position| peek_bits(input, position)));
            return (done, done < turns.len());
        }
        let len = turns.len().min(group * safe_rounds.min(PATIENCE));
        #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
        if let Some(lanes) =
            (lanes as &mut dyn core::any::Any).downcast_mut().filter(|_| cpu.has_avx2())
        {
            let turns = turns[..len].as_flattened_mut().as_chunks_mut().0;
            // SAFETY: `has_avx2` vouches for the instructions, and `safe_rounds` for the input.
            let done = unsafe { super::bmi2::decode(self, input, lanes, turns, group) };
            return (done, done < len);
        }
        let peek = move |position: usize| {
            // SAFETY: `safe_rounds` leaves every lane `ROUND_BYTES` for each round, and eight more.
            let bytes = unsafe { input.as_ptr().add(position / 8).cast::<u64>().read_unaligned() };
            u64::from_le(bytes) >> (position % 8)
        };
        let done = self.portable(lanes, &mut turns[..len], group, peek);
        (done, done < len)
    }

    /// The kernel in a function of its own, where it has all the registers.
    #[inline(never)]
    fn portable<const N: usize>(
        self,
        lanes: &mut Lanes<N>,
        turns: &mut [[u8; N]],
        group: usize,
        peek: impl Fn(usize) -> u64,
    ) -> usize {
        self.kernel(lanes, turns, group, peek)
    }

    /// Decodes rounds of `group` turns until a lane runs dry, and returns the turns that are done.
    #[inline(always)]
    fn kernel<const N: usize>(
        self,
        lanes: &mut Lanes<N>,
        turns: &mut [[u8; N]],
        group: usize,
        peek: impl Fn(usize) -> u64,
    ) -> usize {
        let (mut words, dry, mut done) = (lanes.words, self.dry(), 0);
        for round in turns.chunks_exact_mut(group) {
            for (word, position) in words.iter_mut().zip(&lanes.positions) {
                *word = self.refilled(*word, peek(load(position)));
            }
            for turn in round {
                for (word, symbol) in words.iter_mut().zip(turn) {
                    *word = self.step(*word, symbol);
                }
            }
            if words.iter().any(|&word| word ^ Self::flip(word) < dry) {
                break;
            }
            for (&word, position) in words.iter().zip(&mut lanes.positions) {
                store(position, load(position) + Self::used_bits(word));
            }
            lanes.words.iter_mut().zip(words).for_each(|(saved, word)| store(saved, word));
            done += group;
        }
        done
    }
}

/// A store that happens here and now. The compiler would otherwise hold such values back, to merge
/// or to reuse them, and spill the lanes' words to make room.
#[inline(always)]
fn store<T: Copy>(place: &mut T, value: T) {
    // SAFETY: a reference is valid for the access.
    unsafe { core::ptr::write_volatile(place, value) }
}

/// The same for a load.
#[inline(always)]
fn load<T: Copy>(place: &T) -> T {
    // SAFETY: a reference is valid for the access.
    unsafe { core::ptr::read_volatile(place) }
}
