//! Turns the values of each field into codes, and writes the section.

use super::catalog::Catalog;
use super::field::{self, Cell, Field, Guess, Kind, MAX_MEMORY_BITS};
use super::header::Header;
use super::recipe::{Chooser, Search};
use super::streams::{Holds, Streams};
use super::table::Table;
use super::values::Values;
use crate::cpu::{Cpu, run};
use crate::model::nested::{self, Known};
use crate::scratch::Scratch;
use crate::wire::put_varint;

/// The first records are cut by rules that are yet to be learnt, so this many bytes are cut twice.
const WARM_UP: usize = 32 << 10;
/// A field has its codes to itself if they change this often. Fewer do not pay for a forest.
const OWN_CHANGES: usize = 128;
/// It has its texts to itself if they are this long. Shorter ones gain more from matches in those of
/// other fields.
const OWN_TEXT_BYTES: usize = 100_000;

/// Encodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    pub(super) catalog: Catalog,
    table: Table,
    values: Values,
    chooser: Chooser,
    codes: Scratch<u64>,
    cells: Scratch<Cell>,
    streams: Streams,
    descriptions: Vec<u8>,
}

impl Encoder {
    /// Appends the body of a section for `text`. Gives up, with nothing appended, if most records fit no
    /// template, or if a limit of the format would be broken.
    pub fn write(
        &mut self,
        cpu: Cpu,
        text: &[u8],
        search: Search,
        inner: &mut dyn nested::Encode,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let Self { catalog, table, values, chooser, .. } = self;
        catalog.forget();
        catalog.read(cpu, &text[..text.len().min(WARM_UP)], 4 * WARM_UP)?;
        catalog.read(cpu, text, WARM_UP + text.len() / 2)?;
        table.fill(text, catalog);
        (table.turns.len() <= field::most_values(text.len())).then_some(())?;
        values.read(cpu, text, table, &catalog.records);

        let mut guesses = Vec::with_capacity(table.fields.len());
        for field in 0..table.fields.len() {
            let recipe = chooser.choose(cpu, table, values, field, search);
            if recipe.has_texts && values.columns[field].spelling.is_some() {
                values.forget_spelling(field);
            }
            guesses.push(recipe.guess);
        }
        self.streams.clear();
        self.descriptions.clear();
        let mut cells_left = field::most_cells(text.len());
        for (field, guess) in guesses.into_iter().enumerate() {
            let guess = self.with_memory(field, guess, &mut cells_left);
            self.code(cpu, text, field, guess);
        }

        let header = Header {
            records: self.catalog.records.len(),
            templates: self.catalog.templates.len(),
            fields: self.table.fields.len(),
            template_bytes: self.table.templates.len(),
            description_bytes: self.descriptions.len(),
            streams: self.streams.sizes(),
        };
        header.stream_bytes(text.len()).ok()?;
        header.put(out);
        inner.stream(&self.table.templates, Known::Text, out);
        inner.stream(&self.descriptions, Known::Text, out);
        self.streams.encode(inner, out);
        Some(())
    }

    /// Gives a keyed guess enough cells that its keys seldom collide, or replaces it if none are left.
    fn with_memory(&self, field: usize, guess: Guess, cells_left: &mut usize) -> Guess {
        let Guess::Keyed { key, .. } = guess else { return guess };
        let keys = self.values.columns[key].distinct.min(self.values.columns[field].range.len());
        let bits = (keys.ilog2() as usize + 2).min(MAX_MEMORY_BITS);
        let Some(left) = cells_left.checked_sub(1 << bits) else {
            return Guess::Latest { source: field };
        };
        *cells_left = left;
        Guess::Keyed { key, bits }
    }

    /// Appends the codes, the texts and the description of a field.
    fn code(&mut self, cpu: Cpu, text: &[u8], field: usize, guess: Guess) {
        let Self { table, values: all, streams, .. } = self;
        let column = &all.columns[field];
        let range = column.range.clone();
        let (values, tokens) = (&all.values[range.clone()], &table.tokens[range.clone()]);
        let codes = self.codes.get(range.len());
        let (kind, holds) = match column.spelling {
            Some(spelling) => {
                (Kind::Numbers { spelling, origin: all.origin(field) }, Holds::Errors)
            }
            None => (Kind::Texts, Holds::Picks),
        };
        let code_stream = run!(cpu, || {
            all.guess(table, field, range.start, guess, &mut self.cells, codes);
            let mut all_bits = 0;
            if kind == Kind::Texts {
                let mut had = 0;
                for (code, &number) in codes.iter_mut().zip(values) {
                    *code = field::text_code(number, *code == number, &mut had);
                    all_bits |= *code;
                }
            } else {
                for (code, value) in codes.iter_mut().zip(values) {
                    *code = value.wrapping_sub(*code);
                    all_bits |= *code ^ *code << 1;
                }
            }
            let width = (64 - all_bits.leading_zeros() as usize).div_ceil(8).next_power_of_two();
            let changes = codes.iter().zip(&codes[1..]).filter(|(a, b)| a != b).count();
            streams.put_codes(holds, changes >= OWN_CHANGES, width, codes)
        });

        let texts: Vec<_> = match kind {
            _ if field == 0 => Vec::new(),
            Kind::Texts => {
                let new = tokens.iter().zip(&*codes).filter(|(_, code)| **code == field::NEW);
                new.map(|(token, _)| token.of(text)).collect()
            }
            Kind::Numbers { .. } => {
                column.exceptions.iter().map(|&at| tokens[at as usize].of(text)).collect()
            }
        };
        let is_long = texts.iter().map(|text| text.len() + 1).sum::<usize>() >= OWN_TEXT_BYTES;
        let text_stream = if texts.is_empty() { 0 } else { streams.put_texts(is_long, &texts) };
        Field { kind, guess, code_stream, texts: texts.len(), text_stream }
            .put(field, &mut self.descriptions);
        let mut next = 0;
        for &at in &column.exceptions {
            put_varint(&mut self.descriptions, (at - std::mem::replace(&mut next, at + 1)).into());
        }
    }
}
