//! Lists the distinct values once, and replaces each element by its place in that list.
//!
//! The list is sorted, so smooth values give smooth indices, with every unused value between
//! them gone: whatever was done to a table of small integers to make them, this undoes it.

use super::tally::Tally;
use crate::entropy::log2;
use crate::model::census::{Census, MOST_VALUES};
use crate::model::element::{self, for_width};
use crate::wire::{Damage, check_range};

/// A palette is tried only if each entry is likely to be used this often.
const FEWEST_USES: usize = 2;
/// The elements that say whether it is: one in so many, and at most so many.
const SPARSENESS: usize = 8;
pub const MOST_PROBES: usize = 1024;
/// Values are dense, and a palette has nothing to leave out, if their neighbours turn up at least
/// this often for each that recurs.
const DENSE: f32 = 0.75;
/// The values that must recur in a sample for the planner to count on a palette, and the elements
/// that it takes to share the cost of the entries.
const FEWEST_RECURRING: usize = 6;
const USUAL_COUNT: f32 = 100_000.0;

/// The bytes in an index.
pub fn index_width(entries: usize) -> usize {
    if entries <= 256 { 1 } else { 2 }
}

/// Whether values recur, and leave gaps among the integers that `as_integer` maps them to.
pub fn is_promising(bytes: &[u8], width: usize, as_integer: impl Fn(i64) -> i64) -> bool {
    let count = bytes.len() / width;
    let mut some = element::scattered(bytes, width, (count / SPARSENESS).clamp(1, MOST_PROBES));
    some.iter_mut().for_each(|value| *value = as_integer(*value));
    let tally @ Tally { census, .. } = &Tally::of(&some);
    if tally.likely_distinct() > MOST_VALUES.min(count / FEWEST_USES) || tally.recurring() < 2 {
        return false;
    }
    let unit = element::common_factor(some.iter().map(|value| value.abs_diff(some[0]))) as i64;
    let neighbours =
        census.values.iter().filter(|value| census.contains(&value.wrapping_add(unit)));
    ((neighbours.count() + 1) as f32) < DENSE * tally.recurring() as f32
}

/// The bits an element with a palette, if these `values` of `bits` recur, evenly or smoothly.
/// Where some are far more common than others, a sample cannot tell how many there are.
pub fn likely_bits(values: &[i64], bits: f32) -> Option<f32> {
    let tally = Tally::of(values);
    let distinct = tally.likely_distinct();
    if tally.recurring() < FEWEST_RECURRING {
        return None;
    }
    let is_even = tally.highest_count() <= 6 + 4 * values.len() / distinct;
    let index_bits = is_even.then(|| log2(distinct as f32)).into_iter().chain(smooth_bits(values));
    Some(index_bits.reduce(f32::min)? + bits * distinct as f32 / USUAL_COUNT)
}

/// The bits of a difference between indices, if neighbours are often the closest that floats get.
fn smooth_bits(floats: &[i64]) -> Option<f32> {
    let steps = || floats.windows(2).map(|pair| pair[0].abs_diff(pair[1]) as f32);
    let unit = steps().filter(|&step| step > 0.0).fold(f32::MAX, f32::min);
    // A jump between a float and zero is no step at all.
    floats.iter().find(|float| float.unsigned_abs() as f32 > 256.0 * unit)?;
    steps().filter(|&step| step > 0.0 && step < 1.5 * unit).nth(2 * FEWEST_RECURRING)?;
    Some(steps().map(|step| log2(1.0 + 8.0 * step / unit)).sum::<f32>() / floats.len() as f32)
}

/// Builds palettes, and keeps its tables from one to the next.
#[derive(Debug, Default)]
pub struct Builder {
    census: Census<i64>,
    /// For each element, its place in the census.
    places: Vec<u16>,
}

impl Builder {
    /// The entries and the indices, at the start of `buffer`, unless there are too many values.
    /// The buffer must be twice as long as `bytes`.
    pub fn split<'b>(
        &mut self,
        bytes: &[u8],
        width: usize,
        buffer: &'b mut [u8],
    ) -> Option<[&'b [u8]; 2]> {
        let count = bytes.len() / width;
        self.census.reset(MOST_VALUES.min(count / FEWEST_USES));
        self.places.resize(count, 0);
        for_width!(width, W => {
            for (place, element) in self.places.iter_mut().zip(bytes.as_chunks::<W>().0) {
                *place = self.census.number(&element::read(element))?;
            }
        });

        let values = &self.census.values;
        let key = order_of(values, width);
        let mut sorted: Vec<(i64, u16)> = values.iter().map(|&value| key(value)).zip(0..).collect();
        sorted.sort_unstable_by_key(|&(key, _)| key);
        let mut ranks = vec![0; values.len()];
        let (entries, indices) = buffer.split_at_mut(width * values.len());
        for (rank, (&(_, place), entry)) in
            sorted.iter().zip(entries.chunks_exact_mut(width)).enumerate()
        {
            ranks[usize::from(place)] = rank as u16;
            entry.copy_from_slice(&values[usize::from(place)].to_le_bytes()[..width]);
        }
        let indices = &mut indices[..count * index_width(values.len())];
        for_width!(index_width(values.len()), I in [1, 2] => {
            for (index, &place) in indices.as_chunks_mut::<I>().0.iter_mut().zip(&self.places) {
                *index = element::write(ranks[usize::from(place)].into());
            }
        });
        Some([entries, indices])
    }
}

/// A key that sorts `values` as what they seem to be: signed or unsigned integers, or floats.
fn order_of(values: &[i64], width: usize) -> impl Fn(i64) -> i64 {
    let sign = -1 << (8 * width - 1);
    let near = |centre: i64| {
        values
            .iter()
            .filter(|&value| (-1..=0).contains(&((value ^ centre) >> (8 * width - 4))))
            .count()
    };
    let (near_zero, near_sign) = (near(0), near(sign));
    let is_float = width >= 4 && 2 * (near_zero + near_sign) < values.len();
    move |value| match (is_float, near_sign > near_zero) {
        (true, _) if value < 0 => value ^ !sign,
        (false, true) => value ^ sign,
        _ => value,
    }
}

/// Fills `out` with the entries at `indices`.
#[inline(always)]
pub fn merge(entries: &[u8], indices: &[u8], width: usize, out: &mut [u8]) -> Result<(), Damage> {
    for_width!(width, W => {
        let (entries, out) = (entries.as_chunks::<W>().0, out.as_chunks_mut::<W>().0);
        match index_width(entries.len()) {
            1 => look_up(entries, indices.iter().map(|&index| index.into()), out),
            _ => look_up(entries, indices.as_chunks().0.iter().map(|&index| u16::from_le_bytes(index)), out),
        }
    })
}

#[inline(always)]
fn look_up<E: Copy>(
    entries: &[E],
    indices: impl Iterator<Item = u16>,
    out: &mut [E],
) -> Result<(), Damage> {
    for (slot, index) in out.iter_mut().zip(indices) {
        match entries.get(usize::from(index)) {
            Some(&entry) => *slot = entry,
            None => _ = check_range("palette index", index.into(), 0..=entries.len() - 1)?,
        }
    }
    Ok(())
}
