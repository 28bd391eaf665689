//! The stored form of a chunk's ladder forest: its delay, its alphabet, and each width's rung.
//!
//! Each rung is stored as its difference from a guess. In tree 0 the guess is the rung of the
//! symbol before. In later trees it is the rung of the last symbol that had the same rung as this
//! one in the tree before: all trees rank the symbols alike, so that is usually right.

use alloc::vec::Vec;

use super::histogram::Alphabet;
use crate::forest::ladder::{Ladder, Scale};
use crate::table::lanes::{MAX_DELAY, RESOLUTION};
use crate::wire::{BitReader, BitWriter, Damage, Reader, check_range, golomb, unzigzag, zigzag};

/// More than the highest rung of any scale.
const RUNGS: usize = 64;

/// The guesses for one tree.
struct Guesses([u8; RUNGS]);

impl Guesses {
    /// Before any symbol, a rung is guessed to stay what it was. Tree 0 starts from rung 0.
    fn new() -> Self {
        Self(core::array::from_fn(|rung| rung as u8))
    }

    /// The guess for a symbol whose rung in the tree before was `before`.
    fn after(&mut self, before: u8) -> &mut u8 {
        &mut self.0[usize::from(before) % RUNGS]
    }
}

/// Appends `ladder`, for the symbols of `alphabet`, to `out`.
pub fn write(alphabet: &[u8], ladder: &Ladder, out: &mut Vec<u8>) {
    let mut bits = BitWriter::new(out);
    bits.put(u64::from(ladder.scale.digits), 2);

    let mut next = 0;
    for run in alphabet.chunk_by(|&a, &b| a + 1 == b) {
        golomb::put(&mut bits, u32::from(run[0]) - next - u32::from(next > 0), 0);
        golomb::put(&mut bits, run.len() as u32 - 1, 0);
        next = u32::from(run[0]) + run.len() as u32;
        bits.put(u64::from(run.last() != alphabet.last()), 1);
    }

    let (mut rungs, mut differences) = ([0u8; 256], [0u8; 256]);
    for widths in ladder.trees() {
        let differences = &mut differences[..widths.len()];
        let mut guesses = Guesses::new();
        for ((&width, rung), difference) in widths.iter().zip(&mut rungs).zip(&mut *differences) {
            let guess = guesses.after(*rung);
            *rung = ladder.scale.rung_of(width) as u8;
            *difference = zigzag(i64::from(*rung) - i64::from(*guess)) as u8;
            *guess = *rung;
        }
        let size = |low: &u32| differences.iter().map(|&d| u32::from(d >> low) + low).sum::<u32>();
        let low_bits = (0..4).min_by_key(size).unwrap_or(0);
        bits.put(low_bits.into(), 2);
        differences.iter().for_each(|&difference| put_rice(&mut bits, difference.into(), low_bits));
    }
    bits.finish();
}

/// Takes a ladder and its alphabet off `input`. Whether its widths tile is for placement to tell.
pub fn read(input: &mut Reader, ladder: &mut Ladder) -> Result<Alphabet, Damage> {
    let mut bits = BitReader::new(input.rest());
    let fields = read_fields(&mut bits, ladder);
    // Past the end the bits read as zeros, so running out comes before whatever those spelled.
    input.bytes("codebook", bits.bytes_used())?;
    fields
}

fn read_fields(bits: &mut BitReader, ladder: &mut Ladder) -> Result<Alphabet, Damage> {
    let delay = check_range("delay", bits.take(2), 1..=MAX_DELAY as usize)?;
    let scale = Scale::one_sided(delay as u32, RESOLUTION);

    let mut alphabet = Alphabet::new();
    let mut next = 0;
    loop {
        let first = next + take_run(bits) + u64::from(next > 0);
        next = first + take_run(bits) + 1;
        check_range("alphabet's end", next, 1..=256)?;
        alphabet.extend((first..next).map(|symbol| symbol as u8));
        if bits.take(1) == 0 {
            break;
        }
    }
    check_range("alphabet size", alphabet.len() as u64, 2..=256)?;

    let top_rung = scale.rung_of(1 << RESOLUTION) as usize;
    ladder.scale = scale;
    ladder.widths.resize(scale.trees() * alphabet.len(), 0);
    let mut rungs = [0u8; 256];
    for widths in ladder.widths.chunks_exact_mut(alphabet.len()) {
        let low_bits = bits.take(2) as u32;
        let (mut guesses, mut differences) = (Guesses::new(), [0; 256]);
        take_rices(bits, low_bits, &mut differences[..widths.len()]);
        for ((width, rung), difference) in widths.iter_mut().zip(&mut rungs).zip(differences) {
            let guess = guesses.after(*rung);
            let value = i64::from(*guess) + unzigzag(difference.into());
            *rung = check_range("rung", value.max(0) as u64, 1..=top_rung)? as u8;
            *guess = *rung;
            *width = scale.width_of((*rung).into());
        }
    }
    Ok(alphabet)
}

/// A number of symbols. Nine zeros spell more than there are.
fn take_run(bits: &mut BitReader) -> u64 {
    golomb::take_short(bits, 0, 9)
}

/// Rice's code: `value >> low_bits` zeros, a one, the low bits.
#[inline]
fn put_rice(bits: &mut BitWriter, value: u32, low_bits: u32) {
    let mut zeros = value >> low_bits;
    if zeros > 48 {
        bits.put(0, 48);
        zeros -= 48;
    }
    bits.put(u64::from((value % (1 << low_bits)) << 1 | 1) << zeros, zeros + 1 + low_bits);
}

/// Fills `values`, four from one word wherever they fit it.
fn take_rices(bits: &mut BitReader, low_bits: u32, values: &mut [u16]) {
    let (fours, rest) = values.as_chunks_mut::<4>();
    for four in fours {
        let (mut word, mut used) = (bits.peek(), 0);
        for value in &mut *four {
            let zeros = word.trailing_zeros();
            word = word.wrapping_shr(zeros + 1);
            *value = (zeros << low_bits) as u16 | word as u16 & !(u16::MAX << low_bits);
            (word, used) = (word >> low_bits, used + zeros + 1 + low_bits);
        }
        match used {
            ..=48 => bits.skip(used),
            _ => four.fill_with(|| take_rice(bits, low_bits) as u16),
        }
    }
    rest.fill_with(|| take_rice(bits, low_bits) as u16);
}

fn take_rice(bits: &mut BitReader, low_bits: u32) -> u64 {
    let (mut word, mut skipped) = (bits.peek(), 0);
    if word.trailing_zeros() > 48 {
        bits.skip(48);
        (word, skipped) = (bits.peek(), 48);
    }
    // Any more zeros than these give a rung out of range.
    let zeros = word.trailing_zeros().min(48);
    bits.skip(zeros + 1 + low_bits);
    (u64::from(skipped + zeros) << low_bits) | ((word >> (zeros + 1)) % (1 << low_bits))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::property;

    proptest! {
        #![proptest_config(property(300))]

        #[test]
        fn any_alphabet_and_rungs_round_trip(
            alphabet in prop::collection::btree_set(any::<u8>(), 2..=200),
            delay in 1..=MAX_DELAY,
            rungs in prop::collection::vec(prop_oneof![Just(0), 0..40u32], 1..100),
        ) {
            let (alphabet, scale) = (Alphabet::from_iter(alphabet), Scale::one_sided(delay, RESOLUTION));
            let widths = rungs.iter().map(|rung| scale.width_of(1 + rung % scale.rung_of(1 << RESOLUTION)));
            let widths = widths.cycle().take(scale.trees() * alphabet.len()).collect();
            let (ladder, mut bytes, mut copy) = (Ladder { scale, widths, ..Ladder::default() }, Vec::new(), Ladder::default());
            write(&alphabet, &ladder, &mut bytes);
            let mut input = Reader::new(&bytes);
            prop_assert_eq!(read(&mut input, &mut copy), Ok(alphabet));
            prop_assert!(copy == ladder && input.rest().is_empty());
            prop_assert!(read(&mut Reader::new(&bytes[..bytes.len() - 1]), &mut copy).is_err());
        }
    }
}
