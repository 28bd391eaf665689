//! Columns whose cells differ in their digits: measurements, dates, counters and codes.
//!
//! The first pass reads each cell's digits as one number, and notes its *shape*: the cell with zeros
//! for those digits. Then each shape gets a form. Most shapes of a column of plain numbers get the
//! same one, since a number's value tells its sign and length.

use std::collections::HashMap;

use super::cells::Cells;
use super::column::Column;
use super::digits::{self, Gather};
use super::form::{Decimal, Form, Slot};
use super::short::{LONGEST, Short};
use crate::cpu::Cpu;
use crate::model::census::Census;

/// The shape of a cell that is too long for one.
const TOO_LONG: u16 = u16::MAX;
/// A form with no more cells than this is a heading or a cut line, whose number would be an outlier.
const STRAY: usize = 2;

/// What the cells of a shape have shown.
#[derive(Debug)]
struct Shape {
    gather: Gather,
    /// The least byte at each place, which tells whether a digit there is ever zero.
    least: Short,
    count: usize,
    /// Ones at the digits that stay in the shape, if there are any.
    kept: Option<Short>,
}

impl Shape {
    /// The number is the last sixteen digits before any exponent.
    #[cold]
    fn new(shape: &Short) -> Self {
        let text = shape.bytes();
        let is_exponent =
            |w: &[u8]| matches!(w, [b'0'..=b'9', b'e' | b'E', b'-' | b'+', b'0'..=b'9']);
        let end = text.windows(4).position(is_exponent).map_or(text.len(), |at| at + 1);
        let places = || (0..text.len()).rev().filter(|&at| text[at].is_ascii_digit());
        let taken = places().filter(|&at| at < end).take(digits::MOST as usize);
        let mask = taken.fold(0, |mask, at| mask | 1 << at);
        let mut kept = None;
        for at in places().filter(|at| mask >> at & 1 == 0) {
            kept.get_or_insert(Short::default()).0[at] = 0xff;
        }
        Self { gather: Gather::new(mask), least: Short([0xff; 32]), count: 0, kept }
    }
}

/// Builds columns, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Builder {
    shapes: Vec<Shape>,
}

impl Builder {
    /// Builds `column` from `cells`, unless they have more than `most` shapes or many are long.
    #[inline(always)]
    pub fn build(
        &mut self,
        cpu: Cpu,
        cells: Cells,
        most: usize,
        census: &mut Census<Short>,
        column: &mut Column,
    ) -> Option<()> {
        column.reset(cells.rows);
        column.numbers.resize(cells.rows, 0);
        census.reset(most);
        self.shapes.clear();
        let mut long_cells = 0;
        for (row, (pick, number)) in column.picks.iter_mut().zip(&mut column.numbers).enumerate() {
            let range = cells.range(row);
            let len @ ..=LONGEST = range.end - range.start else {
                (*pick, long_cells) = (TOO_LONG, long_cells + 1);
                (long_cells <= cells.rows / 16 + 4).then_some(())?;
                continue;
            };
            let cell = Short::at_front(cpu, &cells.bytes[range.start..], len);
            *pick = self.shape_of(cpu, &cell, census)?;
            let shape = &mut self.shapes[usize::from(*pick)];
            *number = shape.gather.number(cpu, &cell) as i64;
            shape.count += 1;
            shape.least = shape.least.least(cpu, &cell);
        }
        let recipes = recipes(&census.values, &self.shapes, column);
        follow(&recipes, cells, column);
        Some(())
    }

    #[inline(always)]
    fn shape_of(&mut self, cpu: Cpu, cell: &Short, census: &mut Census<Short>) -> Option<u16> {
        let shape = cell.zeroed(cpu);
        let number = self.enrol(&shape, census)?;
        let Some(kept) = &self.shapes[usize::from(number)].kept else { return Some(number) };
        self.enrol(&cell.masked_or(cpu, kept, &shape), census)
    }

    #[inline(always)]
    fn enrol(&mut self, shape: &Short, census: &mut Census<Short>) -> Option<u16> {
        let number = census.number(shape)?;
        if usize::from(number) == self.shapes.len() {
            self.shapes.push(Shape::new(&census.values[usize::from(number)]));
        }
        Some(number)
    }
}

/// A shape whose digits are a number as people write it: no zero in front, and perhaps a point.
struct Plain<'a> {
    before: &'a [u8],
    after: &'a [u8],
    is_negative: bool,
    point: Option<u8>,
    digits: u8,
    places: u8,
    /// Whether no cell ends its places with a zero.
    is_trimmed: bool,
    count: usize,
}

impl<'a> Plain<'a> {
    fn of(text: &'a Short, shape: &Shape) -> Option<Self> {
        let (text, mask) = (text.bytes(), shape.gather.mask);
        let (start, end) = (mask.trailing_zeros() as usize, mask.checked_ilog2()? as usize + 1);
        let whole = (mask >> start).trailing_ones() as usize;
        let (digits, point) = (mask.count_ones() as usize, text[..end].get(start + whole).copied());
        let is_plain =
            point.is_none_or(|point| b".,".contains(&point) && end - start == digits + 1);
        let unsigned = text[..start].strip_suffix(b"-");
        (is_plain && (whole == 1 || shape.least.0[start] != b'0')).then_some(Self {
            before: unsigned.unwrap_or(&text[..start]),
            after: &text[end..],
            is_negative: unsigned.is_some(),
            point,
            digits: digits as u8,
            places: (digits - whole) as u8,
            is_trimmed: point.is_none() || shape.least.0[end - 1] != b'0',
            count: shape.count,
        })
    }
}

/// How most of a column's plain numbers are written.
struct Style {
    point: u8,
    places: u8,
    fewest: u8,
    /// The most digits in a number with all the places.
    digits: u8,
}

impl Style {
    fn of(plains: &[Option<Plain>]) -> Self {
        let mut counts = [0; digits::MOST as usize];
        plains.iter().flatten().for_each(|plain| counts[usize::from(plain.places)] += plain.count);
        let most = counts.into_iter().max().unwrap_or(0);
        // A place that few numbers have would cost all the others three bits.
        let places = counts.iter().rposition(|&count| count >= most / 3).unwrap_or(0) as u8;
        let fewest = counts.iter().position(|&count| count > STRAY).unwrap_or(0) as u8;
        let full = || plains.iter().flatten().filter(|plain| plain.places == places);
        Self {
            point: full().max_by_key(|plain| plain.count).and_then(|p| p.point).unwrap_or(b'.'),
            places,
            fewest,
            digits: full().map(|plain| plain.digits).max().unwrap_or(0),
        }
    }

    /// The form for a plain shape, and what its digits are multiplied by.
    fn form(&self, plain: &Plain) -> (Form, i64) {
        // Where numbers keep their count of digits and not of places, zeros would only pad them.
        let lacking = self.places.saturating_sub(plain.places);
        let padding = if plain.digits + lacking <= self.digits { lacking } else { 0 };
        let decimal = Decimal {
            at: plain.before.len() as u8,
            point: plain.point.unwrap_or(self.point),
            places: plain.places + padding,
            fewest: if plain.is_trimmed { self.fewest.min(plain.places) } else { plain.places },
        };
        let fixed = Short::new(&[plain.before, plain.after].concat());
        let sign = if plain.is_negative { -1 } else { 1 };
        (Form { fixed, slot: Slot::Decimal(decimal) }, sign * 10i64.pow(padding.into()))
    }
}

/// What becomes of the cells of a shape.
#[derive(Clone, Copy)]
struct Recipe {
    pick: u16,
    takes_number: bool,
    factor: i64,
}

/// Gives `column` its forms, and returns the recipe for each shape that is no stray.
fn recipes(texts: &[Short], shapes: &[Shape], column: &mut Column) -> Vec<Option<Recipe>> {
    let plains: Vec<_> = texts.iter().zip(shapes).map(|(text, s)| Plain::of(text, s)).collect();
    let style = Style::of(&plains);
    let form_of = |nth: usize| match (&plains[nth], shapes[nth].gather.mask) {
        (Some(plain), _) => style.form(plain),
        (None, 0) => (Form { fixed: texts[nth], slot: Slot::None }, 1),
        (None, mask) => (Form { fixed: texts[nth], slot: Slot::Digits { mask } }, 1),
    };
    let forms: Vec<(Form, i64)> = (0..shapes.len()).map(form_of).collect();
    let mut uses: HashMap<Form, (usize, Option<u16>)> = HashMap::new();
    for (&(form, _), shape) in forms.iter().zip(shapes) {
        uses.entry(form).or_default().0 += shape.count;
    }
    let recipe = |(form, factor): (Form, i64)| {
        let (_, pick) = uses.get_mut(&form).filter(|(count, _)| *count > STRAY)?;
        let pick = *pick.get_or_insert_with(|| {
            column.forms.push(form);
            column.forms.len() as u16 - 1
        });
        Some(Recipe { pick, takes_number: form.slot.takes_number(), factor })
    };
    forms.into_iter().map(recipe).collect()
}

/// Turns each cell's shape into its pick, and keeps only the numbers that a slot takes.
#[inline(always)]
fn follow(recipes: &[Option<Recipe>], cells: Cells, column: &mut Column) {
    let (mut picks, mut numbers) =
        (std::mem::take(&mut column.picks), std::mem::take(&mut column.numbers));
    let mut kept = 0;
    for (row, pick) in picks.iter_mut().enumerate() {
        let number = numbers[row];
        *pick = match recipes.get(usize::from(*pick)) {
            // No integer says "-0.0".
            Some(Some(recipe)) if (number == 0) & (recipe.factor < 0) => {
                column.pick(Form { fixed: Short::new(cells.cell(row)), slot: Slot::None })
            }
            Some(Some(recipe)) => {
                numbers[kept] = number * recipe.factor;
                kept += usize::from(recipe.takes_number);
                recipe.pick
            }
            _ => column.escape(cells.cell(row)),
        };
    }
    numbers.truncate(kept);
    (column.picks, column.numbers) = (picks, numbers);
}
