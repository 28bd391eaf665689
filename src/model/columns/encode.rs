//! Cuts a table into columns, and finds what each holds.

use super::cells::{Cells, Grid, Separators};
use super::column::Column;
use super::dialect::Dialect;
use super::header::Header;
use super::short::{LONGEST, Roll};
use super::texts::{self, RECURRING, Recall};
use super::{numbers, words};
use crate::cpu::Cpu;
use crate::model::nested::{self, Known};
use crate::scratch::Scratch;

/// A column of numbers is listed as words if each serves this many rows, to pay for its form...
const ROWS_A_NUMBER: usize = 40;
/// ...and any other column if each serves this many.
const ROWS_A_WORD: usize = 6;
/// The most words in a column. More would slow their search and the decoder.
const MOST_WORDS: usize = 2048;
/// A column has shapes if each serves this many rows; otherwise it is free text.
const ROWS_A_SHAPE: usize = 24;
/// The bytes in which to look for rows that recur.
const TAIL_SAMPLE: usize = 48 << 10;
/// The most cells, such as a name or a time, that may differ between rows that otherwise recur.
const MOST_KEYS: usize = 2;

/// Encodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    grid: Grid,
    builder: Builder,
    buffer: Scratch,
}

#[derive(Debug, Default)]
struct Builder {
    column: Column,
    roll: Roll,
    numbers: numbers::Builder,
    recall: Recall,
}

impl Encoder {
    /// Appends the body of a section for `bytes`. If that would break a limit of the format, which
    /// takes bytes that are no table, it appends rubbish and fails.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        dialect: Dialect,
        inner: &mut dyn nested::Encode,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let count = self.columns_to_cut(cpu, bytes, dialect);
        self.grid.cut(cpu, bytes, dialect.separators, count)?;
        let (start, mut forms, mut columns) = (out.len(), Vec::new(), Vec::new());
        for nth in 0..count {
            let cells = self.grid.cells(bytes, nth..nth + 1);
            columns.push(cpu.run(
                #[inline(always)]
                || {
                    self.builder.build(cpu, cells, dialect.separators);
                    self.builder.column.write(&mut self.buffer, inner, out)
                },
            ));
            self.builder.column.forms.iter().for_each(|form| form.write(&mut forms));
        }
        inner.stream(&forms, Known::Nothing, out);

        let (header, mut front) =
            (Header { rows: self.grid.rows(), columns, form_bytes: forms.len() }, Vec::new());
        header.check(bytes.len()).ok()?;
        header.write(&mut front);
        out.splice(start..start, front);
        Some(())
    }

    /// All of the dialect's, unless rows often recur but for their first cells. Then the rest of the
    /// row is one text, and only the rows that are new are cut further, by the planner inside.
    fn columns_to_cut(&mut self, cpu: Cpu, bytes: &[u8], dialect: Dialect) -> usize {
        let columns = usize::from(dialect.columns);
        let sample = &bytes[bytes.len().saturating_sub(TAIL_SAMPLE) / 2..];
        let sample = &sample[..sample.len().min(TAIL_SAMPLE)];
        if dialect.separators.is_cycle()
            || self.grid.cut(cpu, sample, dialect.separators, columns).is_none()
        {
            return columns;
        }
        let mut keys = 0..=MOST_KEYS.min(columns / 4);
        let recur = |&keys: &usize| {
            let tails = self.grid.cells(sample, keys..columns);
            let is_long = tails.cell(tails.rows / 2).len() > LONGEST;
            let firsts = self.builder.recall.firsts(tails.rows, |row| tails.cell(row));
            is_long && texts::recurring(&firsts) > tails.rows / RECURRING
        };
        keys.find(recur).map_or(columns, |keys| keys + 1)
    }
}

impl Builder {
    /// Builds the column in the first way that suits its cells.
    #[inline(always)]
    fn build(&mut self, cpu: Cpu, cells: Cells, separators: Separators) {
        /// The cells that tell what to try.
        const WATCHED: usize = 16;
        let Self { column, roll, numbers, recall } = self;
        let count =
            |test: fn(&[u8]) -> bool| cells.sample(WATCHED).filter(|cell| test(cell)).count();
        let are_short = count(|cell| cell.len() > LONGEST) <= WATCHED / 8;
        let has_digits = count(|cell| cell.iter().any(u8::is_ascii_digit)) > 0;
        let is_numeric =
            count(|cell| cell.iter().filter(|b| b.is_ascii_alphabetic()).count() > 2) < WATCHED / 2;

        let rows_a_word = if has_digits && is_numeric { ROWS_A_NUMBER } else { ROWS_A_WORD };
        let most = |rows_each: usize| (8 + cells.rows / rows_each).min(MOST_WORDS);
        if are_short && words::build(cpu, cells, most(rows_a_word), roll, column).is_some() {
            return;
        }
        if are_short && numbers.build(cpu, cells, most(ROWS_A_SHAPE), roll, column).is_some() {
            return;
        }
        texts::build(cells, separators, recall, column);
    }
}
