//! Chooses how each field is coded, by trying the ways on a stretch of its values.
//!
//! Each field nearby is first tried as a source and as a key by a rough count of bits. Only the best
//! of those, and the two plain guesses, are then weighed by the entropy of their codes.

use super::dictionary::Dictionary;
use super::field::{Cell, Guess, text_code};
use super::table::Table;
use super::values::Values;
use crate::cpu::{Cpu, run};
use crate::entropy::log2;
use crate::scratch::Scratch;
use crate::wire::zigzag;

/// A field with fewer values takes its previous one as the guess, untried.
const FEWEST_TRIED: usize = 12;
/// What a guess from another field must gain on each value, for its time and for chance.
const SURCHARGE_BITS: f32 = 0.1;
/// A field whose values take fewer bits than this with a plain guess is left at that.
const WORTH_A_SEARCH: f32 = 0.4;
/// One value in this many is in the stretch, within the limits of the search.
const VALUES_A_TRIED: usize = 8;
/// About what the text of a number takes, for each of its digits and for its end.
const DIGIT_BITS: f32 = 2.5;

/// How hard the search is.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The most fields nearby that are tried.
    pub neighbours: usize,
    /// The longest stretch. The shortest is a quarter of it.
    pub values: usize,
}

/// How a field is to be coded.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub guess: Guess,
    /// Whether it is to be a field of texts, which one of numbers may be too.
    pub has_texts: bool,
}

/// Chooses recipes, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Chooser {
    guesses: Scratch<u64>,
    cells: Scratch<Cell>,
    numbers: Scratch<u64>,
    dictionary: Dictionary<u64>,
}

/// Some values of a field, and the ways in which they can be coded.
#[derive(Clone, Copy)]
struct Stretch<'a> {
    field: usize,
    /// The place of the first in the lists.
    start: usize,
    values: &'a [u64],
    are_numbers: bool,
    texts: Option<Texts<'a>>,
}

/// Values seen as texts.
#[derive(Clone, Copy)]
struct Texts<'a> {
    numbers: &'a [u64],
    /// How many texts came before them.
    had: u64,
    /// What the new ones cost, where that differs from one recipe to another.
    new_bits: f32,
}

impl Chooser {
    pub fn choose(
        &mut self,
        cpu: Cpu,
        table: &Table,
        all: &Values,
        field: usize,
        search: Search,
    ) -> Recipe {
        let column = &all.columns[field];
        let (count, are_numbers) = (column.range.len(), column.spelling.is_some());
        if count < FEWEST_TRIED {
            return Recipe { guess: Guess::Latest { source: field }, has_texts: !are_numbers };
        }
        let len = (count / VALUES_A_TRIED).clamp(search.values / 4, search.values).min(count);
        let start = column.range.start + (count - len) / 2;
        let values = &all.values[start..start + len];
        let texts = if are_numbers {
            // Numbers are texts too, and the better for it if most come again.
            let numbers = self.numbers.get(len);
            numbers.copy_from_slice(values);
            self.dictionary.renumber(numbers);
            let distinct = self.dictionary.entries.len();
            let new_bits = DIGIT_BITS * (distinct * (table.tokens[start].len() + 2)) as f32;
            (column.exceptions.is_empty() && distinct < len / 2).then_some(Texts {
                numbers,
                had: 0,
                new_bits,
            })
        } else {
            let had = all.values[column.range.start..start].iter().max().map_or(0, |last| last + 1);
            Some(Texts { numbers: values, had, new_bits: 0.0 })
        };
        let stretch = Stretch { field, start, values, are_numbers, texts };
        let (guesses, cells) = (self.guesses.get(len), &mut self.cells);
        let weigh = |guess: Guess, cells: &mut Scratch<Cell>, guesses: &mut [u64]| {
            run!(cpu, || {
                all.guess(table, field, start, guess, cells, guesses);
                let (bits, has_texts) = stretch.weigh(guesses);
                (bits, Recipe { guess, has_texts })
            })
        };
        let least = |a: (f32, Recipe), b: (f32, Recipe)| if b.0 < a.0 { b } else { a };
        let previous = Guess::Latest { source: field };
        let mut best = least(weigh(Guess::Origin, cells, guesses), weigh(previous, cells, guesses));
        if best.0 > WORTH_A_SEARCH * len as f32 {
            let others = others(table, all, field, start + len / 2, search.neighbours);
            let found = run!(cpu, || stretch.screen(table, all, &others, cells, guesses));
            for guess in found.into_iter().flatten() {
                let (bits, recipe) = weigh(guess, cells, guesses);
                best = least(best, (bits + SURCHARGE_BITS * len as f32, recipe));
            }
        }
        best.1
    }
}

/// The fields that may tell about `field`: itself, the template's, and up to `most` whose values come
/// shortly before the one at `at`.
fn others(table: &Table, all: &Values, field: usize, at: usize, most: usize) -> Vec<usize> {
    let mut found = vec![field];
    if field > 0 {
        let owners = table.owners[..table.turns[at] as usize].iter().rev().take(6 * most);
        for other in [0].into_iter().chain(owners.map(|&owner| usize::from(owner))) {
            if found.len() < most + 2 && !found.contains(&other) && all.columns[other].distinct > 1
            {
                found.push(other);
            }
        }
    }
    found
}

impl Stretch<'_> {
    /// The most promising guess from `others` for numbers, and that for texts.
    #[inline(always)]
    fn screen(
        self,
        table: &Table,
        all: &Values,
        others: &[usize],
        cells: &mut Scratch<Cell>,
        guesses: &mut [u64],
    ) -> [Option<Guess>; 2] {
        let Self { field, start, .. } = self;
        let bits = self.values.len().ilog2() as usize + 1;
        let (mut for_numbers, mut for_texts) = ((u32::MAX, None), (usize::MAX, None));
        for &other in others {
            all.latest(table, other, start, guesses);
            if self.are_numbers && other != field && all.columns[other].spelling.is_some() {
                let size = self.size_of_errors(guesses);
                if size < for_numbers.0 {
                    for_numbers = (size, Some(Guess::Latest { source: other }));
                }
            }
            all.recall(field, start, cells.get(1 << bits), guesses);
            let keyed = Some(Guess::Keyed { key: other, bits });
            if self.are_numbers {
                let size = self.size_of_errors(guesses);
                if size < for_numbers.0 {
                    for_numbers = (size, keyed);
                }
            }
            if self.texts.is_some() {
                let misses = self
                    .values
                    .iter()
                    .zip(&*guesses)
                    .filter(|(value, guess)| value != guess)
                    .count();
                if misses < for_texts.0 {
                    for_texts = (misses, keyed);
                }
            }
        }
        [for_numbers.1, for_texts.1.filter(|&guess| Some(guess) != for_numbers.1)]
    }

    /// The significant bits in all errors.
    #[inline(always)]
    fn size_of_errors(self, guesses: &[u64]) -> u32 {
        let mut size = 0;
        for (&value, &guess) in self.values.iter().zip(guesses) {
            size += 64 - zigzag(value.wrapping_sub(guess) as i64).leading_zeros();
        }
        size
    }

    /// The fewest bits that the values take with these guesses, and whether that is as texts.
    #[inline(always)]
    fn weigh(self, guesses: &[u64]) -> (f32, bool) {
        let (mut as_numbers, mut as_texts) = (f32::INFINITY, f32::INFINITY);
        if self.are_numbers {
            let mut tally = Tally::new();
            for (&value, &guess) in self.values.iter().zip(guesses) {
                let error = value.wrapping_sub(guess) as i64;
                tally.add((error ^ error >> 63) as u64, error < 0);
            }
            as_numbers = tally.bits();
        }
        if let Some(Texts { numbers, mut had, new_bits }) = self.texts {
            let mut tally = Tally::new();
            for (&number, (value, guess)) in numbers.iter().zip(self.values.iter().zip(guesses)) {
                tally.add(text_code(number, value == guess, &mut had), false);
            }
            as_texts = new_bits + tally.bits();
        }
        (as_numbers.min(as_texts), as_texts < as_numbers)
    }
}

/// Estimates the size of codes: their signs and three top bits by their counts, and the rest as it is.
struct Tally {
    counts: [u16; 512],
    raw_bits: u32,
    highest: usize,
}

impl Tally {
    #[inline(always)]
    fn new() -> Self {
        Self { counts: [0; 512], raw_bits: 0, highest: 0 }
    }

    #[inline(always)]
    fn add(&mut self, magnitude: u64, is_negative: bool) {
        let dropped = 61 - (magnitude | 4).leading_zeros();
        let class =
            (8 * dropped as usize + 2 * (magnitude >> dropped) as usize + usize::from(is_negative))
                % 512;
        self.counts[class] += 1;
        (self.raw_bits, self.highest) = (self.raw_bits + dropped, self.highest | class);
    }

    #[inline(always)]
    fn bits(&self) -> f32 {
        /// What a class that occurs at all adds to the description of the code.
        const CLASS_BITS: f32 = 3.0;
        let (mut totals, mut sums) = ([0.0; 8], [0.0; 8]);
        for counts in self.counts[..=self.highest | 7].as_chunks::<8>().0 {
            for lane in 0..8 {
                let count = f32::from(counts[lane]);
                totals[lane] += count;
                sums[lane] += count * log2(count) - CLASS_BITS * count.min(1.0);
            }
        }
        let total: f32 = totals.iter().sum();
        self.raw_bits as f32 + total * log2(total) - sums.iter().sum::<f32>()
    }
}
