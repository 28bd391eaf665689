//! Gives each slot its field, and sorts the tokens by field.
//!
//! A field is named by the fixed text just before its slots, so that templates share it: all lines
//! of a log have one field of time stamps, and all objects one for each key.

use std::ops::Range;

use super::bytes::Span;
use super::catalog::{Catalog, Template};
use super::dictionary::Dictionary;
use super::token::Token;
use super::{END, MAX_FIELDS, PADDED_SLOT, SLOT};
use crate::wire::put_varint;

/// A name reaches back over so many letters. Fewer merge unlike fields, and more split alike ones.
const NAME_LETTERS: usize = 5;
/// A token that never varies is fixed text, unless its template has fewer records than this. Then
/// it may vary after all, and joins the field of its name if there is one.
const FEWEST_TO_BE_CONSTANT: u32 = 8;

/// The tokens of a text. Field 0 has a value for each record, the number of its template, but no tokens.
#[derive(Debug, Default)]
pub struct Table {
    /// The templates, as they are stored.
    pub templates: Vec<u8>,
    /// For each field, where its values are in the next two lists.
    pub fields: Vec<Range<usize>>,
    pub tokens: Vec<Span>,
    /// For each value, its *turn*: how many values of any field come before it in the text.
    pub turns: Vec<u32>,
    /// For each turn, whose it is.
    pub owners: Vec<u16>,
    /// For each slot in the catalog, its name in `name_bytes`, and its field if it varies.
    names: Vec<(Span, Option<usize>)>,
    name_bytes: Vec<u8>,
    named: Dictionary<Span>,
    /// The slots that have a field, and for each template where its own are.
    links: Vec<Link>,
    links_of: Vec<Span>,
}

#[derive(Clone, Copy, Debug)]
struct Link {
    /// The place among its template's slots.
    slot: u8,
    field: u16,
}

impl Table {
    /// Sorts the tokens of `catalog`, which holds `text`.
    pub fn fill(&mut self, text: &[u8], catalog: &Catalog) {
        self.names.clear();
        self.name_bytes.clear();
        self.named.reset(MAX_FIELDS.min(catalog.parts.slots.len()));
        catalog.templates.iter().for_each(|template| self.name_slots(template, catalog));
        self.templates.clear();
        self.links.clear();
        self.links_of.clear();
        catalog.templates.iter().for_each(|template| self.add(template, catalog, text));
        self.sort(catalog);
    }

    /// Names the slots of a template, and opens a field for each that varies.
    fn name_slots(&mut self, template: &Template, catalog: &Catalog) {
        let (start, mut has_stamp) = (self.name_bytes.len(), false);
        for (nth, slot) in template.slots.of(&catalog.parts.slots).iter().enumerate() {
            self.name_bytes.extend_from_slice(slot.fixed.of(&catalog.parts.skeletons));
            let fixed_end = self.name_bytes.len();
            // In a row of bare values the name is all that comes before, so each column is a field.
            let letters =
                (start..fixed_end).rev().filter(|&at| self.name_bytes[at].is_ascii_alphabetic());
            let mut name_start = letters.into_iter().nth(NAME_LETTERS - 1).unwrap_or(start);
            self.name_bytes.extend(match slot.token {
                Token::Word { .. } | Token::Phrase { .. } => Token::Word { until: 0 }.marker(),
                Token::Number | Token::Padded { .. } | Token::Clean => Token::Number.marker(),
                Token::Noise | Token::Stamp { .. } => slot.token.marker(),
            });
            // The first time stamp is the record's own, whatever stands before it.
            if matches!(slot.token, Token::Stamp { .. }) && !std::mem::replace(&mut has_stamp, true)
            {
                name_start = fixed_end;
            }
            let name = Span::new(name_start, self.name_bytes.len());
            let field = (template.constant >> nth & 1 == 0).then(|| self.field_named(name));
            self.names.push((name, field));
        }
    }

    /// The number of a field. When there are as many as may be, the last takes all new names.
    fn field_named(&mut self, name: Span) -> usize {
        match self.named.find(&self.name_bytes, name) {
            Ok(number) => number + 1,
            Err(_) if self.named.entries.len() == MAX_FIELDS - 1 => MAX_FIELDS - 1,
            Err(vacancy) => self.named.add(vacancy, name) + 1,
        }
    }

    /// Appends a template and its links.
    fn add(&mut self, template: &Template, catalog: &Catalog, text: &[u8]) {
        let (parts, first_link) = (&catalog.parts, self.links.len());
        for (nth, slot) in template.slots.of(&parts.slots).iter().enumerate() {
            let token = parts.tokens[template.first_token as usize + nth].of(text);
            let (name, field) = self.names[template.slots.start() + nth];
            let width = if let Token::Padded { width } = slot.token { width } else { 0 };
            self.templates.extend_from_slice(slot.fixed.of(&parts.skeletons));
            let field = match field {
                None if token.iter().any(|&byte| byte <= PADDED_SLOT) => {
                    Some(self.field_named(name))
                }
                None if template.uses < FEWEST_TO_BE_CONSTANT => {
                    self.named.find(&self.name_bytes, name).ok().map(|number| number + 1)
                }
                field => field,
            };
            let Some(field) = field else {
                self.templates.extend(std::iter::repeat_n(
                    b' ',
                    usize::from(width).saturating_sub(token.len()),
                ));
                self.templates.extend_from_slice(token);
                continue;
            };
            self.links.push(Link { slot: nth as u8, field: field as u16 });
            match width {
                0 => self.templates.push(SLOT),
                _ => self.templates.extend([PADDED_SLOT, width]),
            }
            put_varint(&mut self.templates, field as u64);
        }
        self.templates.extend_from_slice(template.last_fixed.of(&parts.skeletons));
        self.templates.push(END);
        self.links_of.push(Span::new(first_link, self.links.len()));
    }

    fn sort(&mut self, catalog: &Catalog) {
        let mut next = vec![0; 1 + self.named.entries.len()];
        next[0] = catalog.records.len();
        for (template, links) in catalog.templates.iter().zip(&self.links_of) {
            links
                .of(&self.links)
                .iter()
                .for_each(|link| next[usize::from(link.field)] += template.uses as usize);
        }
        let mut total = 0;
        self.fields.clear();
        self.fields.extend(next.iter_mut().map(|count| {
            let start = total;
            total += std::mem::replace(count, start);
            start..total
        }));
        self.tokens.resize(total, Span::default());
        self.turns.resize(total, 0);
        self.owners.resize(total, 0);

        let (tokens, turns, owners) =
            (&mut self.tokens[..total], &mut self.turns[..total], &mut self.owners[..total]);
        let (mut turn, mut unsorted) = (0, &catalog.parts.tokens[..]);
        for (record, &number) in catalog.records.iter().enumerate() {
            (turns[record], owners[turn]) = (turn as u32, 0);
            turn += 1;
            for link in self.links_of[usize::from(number)].of(&self.links) {
                let next = &mut next[usize::from(link.field)];
                (tokens[*next], turns[*next]) = (unsorted[usize::from(link.slot)], turn as u32);
                (owners[turn], *next, turn) = (link.field, *next + 1, turn + 1);
            }
            unsorted = &unsorted[catalog.templates[usize::from(number)].slots.len()..];
        }
    }
}
