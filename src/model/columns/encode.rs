//! Cuts a table into columns, and finds what each holds.

use std::ops::Range;

use super::cells::{Cells, Grid, Separators};
use super::column::Column;
use super::dialect::Dialect;
use super::header::{Header, Sizes};
use super::short::{LONGEST, Short};
use super::texts::{self, RECURRING, Recall};
use super::{numbers, words};
use crate::cpu::{Cpu, run};
use crate::model::census::Census;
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
}

#[derive(Debug, Default)]
struct Builder {
    column: Column,
    census: Census<Short>,
    numbers: numbers::Builder,
    recall: Recall,
    buffer: Scratch,
}

impl Encoder {
    /// Appends the body of a section for `bytes`. If that would break a limit of the format, which
    /// takes bytes that are no table, it appends rubbish and fails.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        bytes: &[u8],
        dialect: Dialect,
        tries_rivals: bool,
        inner: &mut dyn nested::Encode,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let count = self.columns_to_cut(cpu, bytes, dialect);
        self.grid.cut(cpu, bytes, dialect.separators, count)?;
        let (start, separators) = (out.len(), dialect.separators);
        let mut job = Job { cpu, separators, tries_rivals, inner, out, forms: Vec::new() };
        let cells = (0..count).map(|nth| self.grid.cells(bytes, nth..nth + 1));
        let columns =
            cells.map(|cells| self.builder.write(cells, &mut job)).collect::<Option<_>>()?;
        let forms = job.forms;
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

/// What all the columns of a section are written with, and to.
struct Job<'a> {
    cpu: Cpu,
    separators: Separators,
    tries_rivals: bool,
    inner: &'a mut dyn nested::Encode,
    out: &'a mut Vec<u8>,
    forms: Vec<u8>,
}

/// A column at the ends of the output and of the forms.
struct Written {
    sizes: Sizes,
    streams: Range<usize>,
    forms: Range<usize>,
}

impl Written {
    /// Leaves whichever is shorter, this or the `rival` that was written after it.
    fn or_shorter(self, rival: Self, out: &mut Vec<u8>, forms: &mut Vec<u8>) -> Self {
        // Forms are yet to be compressed, to about a third.
        let bytes = |written: &Self| written.streams.len() + written.forms.len() / 3;
        let (kept, dropped) =
            if bytes(&rival) < bytes(&self) { (&rival, &self) } else { (&self, &rival) };
        out.drain(dropped.streams.clone());
        forms.drain(dropped.forms.clone());
        Self {
            sizes: kept.sizes,
            streams: self.streams.start..out.len(),
            forms: self.forms.start..forms.len(),
        }
    }
}

/// What a column can be built as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Way {
    /// If each word serves so many rows.
    Words(usize),
    Numbers,
    Texts,
}

impl Way {
    /// The ways that may suit `cells`, the likeliest to be best first. The last suits any.
    fn for_cells(cells: Cells) -> Vec<Self> {
        /// The cells that tell what to try.
        const WATCHED: usize = 16;
        let count =
            |test: fn(&[u8]) -> bool| cells.sample(WATCHED).filter(|cell| test(cell)).count();
        let is_wordy = |cell: &[u8]| cell.iter().filter(|b| b.is_ascii_alphabetic()).count() > 2;
        if count(|cell| cell.len() > LONGEST) > WATCHED / 8 {
            vec![Self::Texts]
        } else if count(|cell| cell.iter().any(u8::is_ascii_digit)) > 0
            && count(is_wordy) < WATCHED / 2
        {
            vec![Self::Words(ROWS_A_NUMBER), Self::Numbers, Self::Words(ROWS_A_WORD), Self::Texts]
        } else {
            vec![Self::Words(ROWS_A_WORD), Self::Numbers, Self::Texts]
        }
    }
}

impl Builder {
    /// Appends the column in the first way that suits its cells, or in the best, and its forms.
    fn write(&mut self, cells: Cells, job: &mut Job) -> Option<Sizes> {
        let Job { cpu, separators, tries_rivals, .. } = *job;
        let Job { inner, out, forms, .. } = job;
        let mut best: Option<Written> = None;
        for way in Way::for_cells(cells) {
            // Free text is a last resort, not a rival.
            if best.is_some() && (!tries_rivals || way == Way::Texts) {
                break;
            }
            let (start, forms_start) = (out.len(), forms.len());
            let Some(sizes) = run!(cpu, || {
                self.build(cpu, cells, separators, way)?;
                Some(self.column.write(&mut self.buffer, *inner, out))
            }) else {
                continue;
            };
            self.column.forms.iter().for_each(|form| form.write(forms));
            let written =
                Written { sizes, streams: start..out.len(), forms: forms_start..forms.len() };
            best = Some(match best {
                Some(first) => first.or_shorter(written, out, forms),
                None => written,
            });
            if sizes.forms == 1 && sizes.numbers == 0 {
                break;
            }
        }
        best.map(|best| best.sizes)
    }

    /// Builds the column, if the way suits its cells.
    #[inline(always)]
    fn build(&mut self, cpu: Cpu, cells: Cells, separators: Separators, way: Way) -> Option<()> {
        let Self { column, census, numbers, recall, .. } = self;
        let most = |rows_each: usize| (8 + cells.rows / rows_each).min(MOST_WORDS);
        match way {
            Way::Words(rows_each) => words::build(cpu, cells, most(rows_each), census, column)?,
            Way::Numbers => numbers.build(cpu, cells, most(ROWS_A_SHAPE), census, column)?,
            Way::Texts => texts::build(cells, separators, recall, column),
        }
        Some(())
    }
}
