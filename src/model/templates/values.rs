//! The tokens of each field as 64-bit *values*: the number that one spells, or the number of its text.

use std::ops::Range;

use super::bytes::Span;
use super::dictionary::Dictionary;
use super::field::{Cell, Guess};
use super::spelling::Spelling;
use super::table::Table;
use crate::cpu::{Cpu, run};
use crate::scratch::Scratch;

/// What is known of the values of one field.
#[derive(Clone, Debug)]
pub struct Column {
    /// Where they are in the lists.
    pub range: Range<usize>,
    /// `None` for texts.
    pub spelling: Option<Spelling>,
    /// Which of them the spelling cannot write.
    pub exceptions: Vec<u32>,
    /// No more of them than this are different.
    pub distinct: usize,
}

/// The values of all fields, in the order of the tokens of a [`Table`].
#[derive(Debug, Default)]
pub struct Values {
    pub columns: Vec<Column>,
    pub values: Vec<u64>,
    texts: Dictionary<Span>,
    numbers: Dictionary<u64>,
}

impl Values {
    /// Reads the tokens of `table`, which holds `text`. `records` are the values of field 0.
    pub fn read(&mut self, cpu: Cpu, text: &[u8], table: &Table, records: &[u16]) {
        self.columns.clear();
        self.values.resize(table.tokens.len(), 0);
        for range in &table.fields {
            let (tokens, values) = (&table.tokens[range.clone()], &mut self.values[range.clone()]);
            let (mut spelling, mut exceptions, mut distinct) = (None, Vec::new(), range.len());
            if self.columns.is_empty() {
                values.iter_mut().zip(records).for_each(|(value, &number)| *value = number.into());
                distinct = records.iter().max().map_or(0, |&last| usize::from(last) + 1);
            } else {
                spelling = Spelling::read_all(cpu, text, tokens, values, &mut exceptions);
                if spelling.is_none() {
                    run!(cpu, || self.texts.number_all(text, tokens, values));
                    distinct = self.texts.entries.len();
                }
            }
            self.columns.push(Column { range: range.clone(), spelling, exceptions, distinct });
        }
    }

    /// Turns a field of numbers without exceptions into one of texts.
    pub fn forget_spelling(&mut self, field: usize) {
        let column = &mut self.columns[field];
        let values = &mut self.values[column.range.clone()];
        self.numbers.renumber(values);
        (column.spelling, column.distinct) = (None, self.numbers.entries.len());
    }

    /// The latest value of a field before it has had any. It is the first, which for a text is 0.
    pub fn origin(&self, field: usize) -> u64 {
        self.values[self.columns[field].range.start]
    }

    /// Fills `guesses` for the values of `field` from `start` on.
    #[inline(always)]
    pub fn guess(
        &self,
        table: &Table,
        field: usize,
        start: usize,
        guess: Guess,
        cells: &mut Scratch<Cell>,
        guesses: &mut [u64],
    ) {
        match guess {
            Guess::Origin => guesses.fill(self.origin(field)),
            Guess::Latest { source } => self.latest(table, source, start, guesses),
            Guess::Keyed { key, bits } => {
                self.latest(table, key, start, guesses);
                self.recall(field, start, cells.get(1 << bits), guesses);
            }
        }
    }

    /// Fills `latest` with what field `source` last had before each of the values from `start` on.
    #[inline(always)]
    pub fn latest(&self, table: &Table, source: usize, start: usize, latest: &mut [u64]) {
        let range = self.columns[source].range.clone();
        if range.contains(&start) {
            latest[0] = self.values[start.saturating_sub(1).max(range.start)];
            let len = latest.len() - 1;
            return latest[1..].copy_from_slice(&self.values[start..start + len]);
        }
        let (turns, values) = (&table.turns[range.clone()], &self.values[range]);
        let own = &table.turns[start..start + latest.len()];
        let mut next = turns.partition_point(|&turn| turn < own[0]);
        for (slot, &turn) in latest.iter_mut().zip(own) {
            // Mostly the source has had one more value, or none. Neither takes a branch.
            next += usize::from(turns.get(next).is_some_and(|&other| other < turn));
            while turns.get(next).is_some_and(|&other| other < turn) {
                next += 1;
            }
            *slot = values[next.saturating_sub(1)];
        }
    }

    /// Replaces each of `keys` by the guess that it gives for the values of `field` from `start` on.
    #[inline(always)]
    pub fn recall(&self, field: usize, start: usize, cells: &mut [Cell], keys: &mut [u64]) {
        let mut previous =
            self.values[start.saturating_sub(1).max(self.columns[field].range.start)];
        let bits = cells.len().ilog2() as usize;
        cells.fill(Cell { key: 0, value: previous });
        for (slot, &value) in keys.iter_mut().zip(&self.values[start..]) {
            let (key, cell) = (*slot, &mut cells[Cell::index(*slot, bits)]);
            *slot = cell.guess(key, previous);
            (*cell, previous) = (Cell { key, value }, value);
        }
    }
}
