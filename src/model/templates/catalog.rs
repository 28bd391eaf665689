//! The templates of a text, and the tokens that fill them.

use super::bytes::Span;
use super::dictionary::Dictionary;
use super::lexer::{self, Lengths, Parts};
use super::matcher::Matcher;
use super::rules::{Rules, Split};
use super::{MAX_SLOTS, MAX_TEMPLATES};
use crate::cpu::{Cpu, run};

/// A skeleton, and what is known of the records that have it.
#[derive(Clone, Copy, Debug)]
pub struct Template {
    pub slots: Span,
    /// The fixed text behind the last slot.
    pub last_fixed: Span,
    pub uses: u32,
    /// Where the tokens of the first such record start.
    pub first_token: u32,
    /// A bit for each slot whose token has always been the same.
    pub constant: u64,
    /// The template that last came next, and whether it did the time before too.
    successor: (u16, bool),
}

impl Template {
    #[inline(always)]
    fn expected(&self) -> Option<usize> {
        self.successor.1.then_some(self.successor.0.into())
    }

    /// Notes one more record, whose tokens are the last.
    #[inline(always)]
    fn recur(&mut self, text: &[u8], tokens: &[Span]) {
        let (first, latest) =
            (&tokens[self.first_token as usize..], &tokens[tokens.len() - self.slots.len()..]);
        let mut slots = self.constant;
        while slots != 0 {
            let slot = slots.trailing_zeros() as usize;
            self.constant ^= u64::from(!first[slot].equals(latest[slot], text)) << slot;
            slots &= slots - 1;
        }
        self.uses += 1;
    }
}

/// A text, cut up.
#[derive(Debug, Default)]
pub struct Catalog {
    pub templates: Vec<Template>,
    /// For each record, the number of its template.
    pub records: Vec<u16>,
    /// The skeletons and slots of all templates, and the tokens of all records.
    pub parts: Parts,
    /// The bytes that have been through the lexer.
    lexed: usize,
    skeletons: Dictionary<Span>,
    matcher: Matcher,
    rules: Rules,
    splits: Vec<Split>,
}

impl Catalog {
    /// Forgets what it has learnt about how to cut.
    pub fn forget(&mut self) {
        self.rules.forget();
    }

    /// Cuts up `text`. Gives up when more than `most_lexed` bytes have fitted no template.
    pub fn read(&mut self, cpu: Cpu, text: &[u8], most_lexed: usize) -> Option<()> {
        /// Room is made for a template in so many bytes.
        const BYTES_A_TEMPLATE: usize = 256;
        /// It also gives up when failed matches have read the text this many times over.
        const MOST_PASSES: usize = 8;
        self.templates.clear();
        self.records.clear();
        self.parts.truncate(Lengths { skeletons: 0, slots: 0, tokens: 0 });
        self.skeletons.reset(text.len() / BYTES_A_TEMPLATE + BYTES_A_TEMPLATE);
        self.matcher.clear();
        (self.lexed, self.matcher.wasted) = (0, 0);
        let mut start = 0;
        run!(cpu, || {
            while start < text.len() {
                (self.matcher.wasted <= MOST_PASSES * text.len()).then_some(())?;
                let first_token = self.parts.tokens.len();
                let previous = self.records.last().map(|&number| usize::from(number));
                let expected = previous.and_then(|number| self.templates[number].expected());
                let (number, end) = match self.matcher.find(
                    text,
                    start,
                    expected,
                    &self.templates,
                    &mut self.parts,
                ) {
                    Ok((number, end)) if end > start => (number, end),
                    found => {
                        self.parts.tokens.truncate(first_token);
                        let (number, end, is_stale) = self.cut(text, start, most_lexed)?;
                        // The first record is mostly the end of a line, and like no other.
                        if start > 0 {
                            let miss = found.err().flatten().filter(|_| !is_stale);
                            self.matcher.add(miss, number, &self.templates, &self.parts);
                        }
                        (number, end)
                    }
                };
                self.templates[number].recur(text, &self.parts.tokens);
                if let Some(previous) = previous {
                    let successor = &mut self.templates[previous].successor;
                    *successor = (number as u16, successor.0 == number as u16);
                }
                self.records.push(number as u16);
                start = end;
            }
            Some(())
        })
    }

    /// The share of the text just read that is no news: tokens, and fixed text that has come before.
    pub fn familiar_share(&mut self, len: usize) -> f32 {
        let (pieces, skeletons) = (&mut self.skeletons, &self.parts.skeletons);
        pieces.reset(self.parts.slots.len() + self.templates.len());
        let between = self.parts.slots.iter().map(|slot| slot.fixed);
        let mut news = 0;
        for piece in between.chain(self.templates.iter().map(|template| template.last_fixed)) {
            if let Err(vacancy) = pieces.find(skeletons, piece) {
                pieces.add(vacancy, piece);
                news += piece.len();
            }
        }
        1.0 - news as f32 / len as f32
    }

    /// Cuts the record at `start`. Returns its template, its end, and whether a rule changed.
    #[inline(never)]
    fn cut(
        &mut self,
        text: &[u8],
        start: usize,
        most_lexed: usize,
    ) -> Option<(usize, usize, bool)> {
        let Self { templates, parts, skeletons, rules, splits, .. } = self;
        let (before, mut has_learnt) = (parts.lengths(), false);
        loop {
            splits.clear();
            rules.have_changed = false;
            let end = lexer::cut(text, start, rules, parts, splits);
            self.lexed += end - start;
            let is_full = templates.len() == MAX_TEMPLATES
                || parts.slots.len() > MAX_SLOTS
                || parts.skeletons.len() > Matcher::MOST_SKELETON_BYTES;
            if is_full || self.lexed > most_lexed {
                return None;
            }
            let skeleton = Span::new(before.skeletons, parts.skeletons.len());
            let found = skeletons.find(&parts.skeletons, skeleton);
            if found.is_err() {
                rules.note_shapes(&parts.skeletons, splits);
            }
            // The templates so far were cut by other rules, and must not go on catching records.
            if rules.have_changed {
                self.matcher.clear();
                templates.iter_mut().for_each(|template| template.successor.1 = false);
                parts.truncate(before);
                has_learnt = true;
                continue;
            }
            let number = match found {
                Ok(number) => {
                    parts.truncate(Lengths { tokens: parts.tokens.len(), ..before });
                    number
                }
                Err(vacancy) => {
                    let slots = Span::new(before.slots, parts.slots.len());
                    let last = slots.of(&parts.slots).last();
                    let fixed_start = last.map_or(skeleton.start(), |slot| {
                        slot.fixed.end() + slot.token.marker().len()
                    });
                    templates.push(Template {
                        slots,
                        last_fixed: Span::new(fixed_start, skeleton.end()),
                        uses: 0,
                        first_token: before.tokens as u32,
                        constant: (1 << slots.len()) - 1,
                        successor: (u16::MAX, false),
                    });
                    skeletons.add(vacancy, skeleton)
                }
            };
            return Some((number, end, has_learnt));
        }
    }
}
