//! Symbol counts, and the size that they promise.

use core::ops::{AddAssign, Deref, DerefMut};

use arrayvec::ArrayVec;

use crate::cpu::{Cpu, run};

/// Different symbols.
pub type Alphabet = ArrayVec<u8, 256>;

/// From this many symbols on, counting in several tables repays clearing and adding them.
const FEWEST_FOR_TABLES: usize = 1024;

/// How often each byte value occurs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Histogram([u32; 256]);

impl Histogram {
    /// No symbols at all.
    pub const EMPTY: Self = Self([0; 256]);

    /// Counts every symbol.
    #[inline(always)]
    pub fn of(symbols: &[u8]) -> Self {
        if symbols.len() >= FEWEST_FOR_TABLES {
            return Self::of_all([symbols]);
        }
        let mut histogram = Self::EMPTY;
        histogram.count(symbols);
        histogram
    }

    /// Counts every symbol of many slices.
    // Unoptimised, each inlined copy would keep tables of its own on the stack.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn of_all<'a>(slices: impl IntoIterator<Item = &'a [u8]>) -> Self {
        // Neighbours count in different tables, so that a run does not wait on one counter. The
        // padding keeps a symbol's counters from lying a multiple of 4 KiB apart.
        let mut tables = [[0u32; 256 + 8]; 8];
        for symbols in slices {
            let (words, tail) = symbols.as_chunks::<8>();
            for &word in words {
                let word = u64::from_le_bytes(word);
                for (at, table) in tables.iter_mut().enumerate() {
                    table[usize::from((word >> (8 * at)) as u8)] += 1;
                }
            }
            tail.iter().for_each(|&symbol| tables[0][usize::from(symbol)] += 1);
        }
        Self(core::array::from_fn(|symbol| tables.iter().map(|table| table[symbol]).sum()))
    }

    /// Counts about `budget` symbols, in short stretches spread evenly over `symbols`.
    #[inline(never)]
    pub fn sample(symbols: &[u8], budget: usize) -> Self {
        const STRETCH: usize = 8;
        if symbols.len() <= 2 * budget {
            return Self::of(symbols);
        }
        let mut histogram = Self::EMPTY;
        // An odd stride does not keep step with records of a power-of-two size.
        for stretch in symbols.chunks_exact((symbols.len() / budget * STRETCH) | 1) {
            histogram.count(&stretch[..STRETCH]);
        }
        histogram
    }

    /// Adds `symbols`, one by one.
    #[inline(always)]
    pub fn count(&mut self, symbols: &[u8]) {
        symbols.iter().for_each(|&symbol| self.0[usize::from(symbol)] += 1);
    }

    /// The number of symbols counted.
    #[inline(always)]
    pub fn total(&self) -> usize {
        self.iter().sum::<u32>() as usize
    }

    /// The number of different symbols.
    #[inline(always)]
    pub fn distinct(&self) -> usize {
        self.iter().map(|&count| u32::from(count > 0)).sum::<u32>() as usize
    }

    /// The symbols that occur, in ascending order.
    pub fn alphabet(&self) -> Alphabet {
        let (mut alphabet, mut len) = (Alphabet::from([0; 256]), 0);
        for (symbol, &count) in self.iter().enumerate() {
            alphabet[len] = symbol as u8;
            len += usize::from(count > 0);
        }
        alphabet.truncate(len);
        alphabet
    }

    /// The most frequent symbol and its count, which must be below `2^24`.
    #[inline(always)]
    pub fn mode(&self) -> (u8, usize) {
        let keys = self.iter().zip(0..256).map(|(&count, symbol)| count << 8 | symbol);
        let key = keys.fold(0, u32::max);
        (key as u8, key as usize >> 8)
    }

    /// All bytes, the most frequent first, and equal ones in order. Counts must be below `2^24`.
    pub fn ranked(&self) -> [u8; 256] {
        // The bytes that never came go to the end as they are, and need no sorting.
        let (mut keys, mut absent, mut count) = ([0; 256], [0; 256], 0);
        for (byte, &times) in self.iter().enumerate() {
            (keys[count % 256], absent[(byte - count) % 256]) =
                (!times << 8 | byte as u32, byte as u8);
            count += usize::from(times > 0);
        }
        keys[..count].sort_unstable();
        let mut ranked = keys.map(|key| key as u8);
        ranked[count..].copy_from_slice(&absent[..256 - count]);
        ranked
    }

    /// The share of all symbols but these.
    pub fn share_beside(&self, symbols: &[u8]) -> f32 {
        let count: u32 = symbols.iter().map(|&symbol| self[usize::from(symbol)]).sum();
        1.0 - count as f32 / self.total() as f32
    }

    /// The order-0 entropy of all the symbols together, in bits.
    #[inline(always)]
    pub fn bits(&self) -> f32 {
        let log_total = log2(self.total() as f32);
        // Eight sums in a fixed order vectorise, and round alike on every processor.
        let mut sums = [0.0; 8];
        for counts in self.as_chunks::<8>().0 {
            for (sum, &count) in sums.iter_mut().zip(counts) {
                let count = count as i32 as f32;
                *sum += count * (log_total - log2(count));
            }
        }
        sums.iter().sum()
    }

    /// The same, with the widest vectors that `cpu` has.
    pub fn bits_with(&self, cpu: Cpu) -> f32 {
        run!(cpu, || self.bits())
    }

    /// Like [`Histogram::bits`], but for a sample: what these symbols would take in a code made
    /// for their source. A code made for the sample itself would flatter them.
    #[inline(always)]
    pub fn source_bits(&self) -> f32 {
        // Miller and Madow's correction, and a term fitted to samples of a few symbols a value.
        let distinct = self.distinct() as f32;
        self.bits() + distinct * (0.72 + 0.5 * distinct / self.total().max(1) as f32)
    }

    /// Whether one code for both samples would cost under `bits` a symbol more than two.
    #[cfg(feature = "std")]
    pub fn is_like(&self, other: &Self, bits: f32) -> bool {
        let mut both = self.clone();
        both += other;
        both.source_bits() - self.source_bits() - other.source_bits() < bits * both.total() as f32
    }
}

/// The binary logarithm to within 3e-5, and -127 for zero. Unlike the platform's it vectorises and
/// is the same everywhere, which keeps the encoder's choices, and so its output, reproducible.
#[inline(always)]
pub fn log2(value: f32) -> f32 {
    let exponent = (value.to_bits() >> 23) as i32 - 127;
    let x = f32::from_bits(value.to_bits() & 0x7f_ffff | 0x3f80_0000) - 1.0;
    let polynomial =
        1.441_825_5 + x * (-0.708_678_9 + x * (0.415_411_2 + x * (-0.194_408_3 + x * 0.045_878_9)));
    exponent as f32 + x * polynomial
}

impl Default for Histogram {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Deref for Histogram {
    type Target = [u32; 256];

    #[inline(always)]
    fn deref(&self) -> &[u32; 256] {
        &self.0
    }
}

impl DerefMut for Histogram {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u32; 256] {
        &mut self.0
    }
}

impl AddAssign<&Self> for Histogram {
    #[inline(always)]
    fn add_assign(&mut self, other: &Self) {
        self.iter_mut().zip(other.iter()).for_each(|(count, other)| *count += other);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logarithm_is_as_close_as_it_says() {
        for value in (1..5000).map(|value| value as f32) {
            assert!((log2(value) - value.log2()).abs() < 3e-5, "{value}");
        }
    }

    #[test]
    fn counts_and_entropy_are_right() {
        let histogram = Histogram::of(&b"abacaba\0".repeat(101)[..801]);
        assert_eq!(histogram.alphabet()[..], *b"\0abc");
        assert_eq!(
            (histogram.total(), histogram.distinct(), histogram.mode()),
            (801, 4, (b'a', 401))
        );
        assert!((histogram.bits() - 1401.0).abs() < 0.1);
    }
}
