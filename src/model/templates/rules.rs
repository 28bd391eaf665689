//! What the lexer has learnt about each place in a record.
//!
//! A word or a quoted string starts out *split*: its numbers are values, and the rest is fixed text.
//! Where that fixed text keeps changing, as a path or a user's name does, it would make ever new
//! templates. From then on the word or string is *whole*: one value.
//!
//! A place is known by a hash of the text before it. Two places may share a rule, since any way to
//! cut a text is lossless.

use super::bytes::{Span, mix};

/// With this much fixed text before it, a place is named by that alone.
const NAMING_BYTES: usize = 6;
const PLAIN: u64 = 1 << 63;
/// The sizes of the table of rules, and of the set of shapes that have been seen.
const RULE_BITS: u32 = 13;
const SHAPE_BITS: u32 = 16;

/// The *shapes*, or fixed texts, that a word may have before it is taken whole. Few shapes cost less
/// as templates than as values, since a template also tells what else the record holds.
const WORD_SHAPES: usize = 3;
/// The same for a word of letters alone. Only one that is clearly a name is worth a field.
const PLAIN_SHAPES: usize = 64;
/// The same for a string...
const STRING_SHAPES: usize = 6;
/// ...which may have so many more for each value in it, up to a limit. It may be a whole log line.
const SHAPES_A_VALUE: usize = 2;
const MOST_SHAPES: usize = 60;

/// How to treat what stands at one place. Each flag is only ever set, so learning ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rule {
    pub is_whole: bool,
    /// Whether the blanks before a number have varied in count.
    pub is_padded: bool,
    /// Whether a number has ended in the noise of a binary float.
    pub is_noisy: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Place {
    rule: Rule,
    /// The blanks that first stood before a number.
    blanks: u8,
    shapes: u8,
}

/// A word or string that was split.
#[derive(Clone, Copy, Debug)]
pub struct Split {
    pub place: u64,
    /// What it left in the record's skeleton.
    pub shape: Span,
    pub of: Source,
}

/// What was split.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// A word with no digit, dot or slash.
    PlainWord,
    Word,
    /// A string, of which so many values came.
    String {
        values: usize,
    },
}

/// The place of a plain word: that of any word there, and what follows it. They are many, and get
/// rules of their own, which the top bit picks.
pub fn plain_place(place: u64, following: [u8; 2]) -> u64 {
    mix(place, u16::from_le_bytes(following).into()) | PLAIN
}

/// The place behind some `fixed` text, which comes after the place `earlier`.
pub fn place_after(earlier: u64, fixed: &[u8]) -> u64 {
    // Little fixed text, such as a comma, only tells a place from the one before.
    let earlier = if fixed.len() < NAMING_BYTES { earlier } else { 0 };
    let last = fixed[fixed.len().saturating_sub(8)..]
        .iter()
        .fold(0, |word, &byte| word << 8 | u64::from(byte));
    mix(earlier, last) & !PLAIN
}

/// The rules for one text.
#[derive(Debug, Default)]
pub struct Rules {
    places: Vec<Place>,
    /// A bit for the hash of each place and shape that have been seen together.
    seen: Vec<u64>,
    /// Set whenever a rule changes.
    pub have_changed: bool,
}

impl Rules {
    pub fn forget(&mut self) {
        self.places.clear();
        self.places.resize(1 << RULE_BITS, Place::default());
        self.seen.clear();
        self.seen.resize((1 << SHAPE_BITS) / 64, 0);
    }

    fn place(&mut self, place: u64) -> &mut Place {
        &mut self.places[(place >> (64 - RULE_BITS)) as usize]
    }

    pub fn at(&mut self, place: u64) -> Rule {
        self.place(place).rule
    }

    pub fn change(&mut self, place: u64, change: impl FnOnce(&mut Rule)) {
        let before = self.at(place);
        change(&mut self.place(place).rule);
        self.have_changed |= self.at(place) != before;
    }

    /// Notes the blanks before a number, of which there are some.
    pub fn note_blanks(&mut self, place: u64, blanks: u8) {
        match &mut self.place(place).blanks {
            first @ 0 => *first = blanks,
            first if *first != blanks => self.change(place, |rule| rule.is_padded = true),
            _ => {}
        }
    }

    /// Counts the shapes in a new skeleton. Those of words come before that of their string.
    pub fn note_shapes(&mut self, skeletons: &[u8], splits: &[Split]) {
        for &Split { place, shape, of } in splits {
            // A string is blamed only once the words in it are as they will stay.
            if self.have_changed && matches!(of, Source::String { values: 1.. }) {
                continue;
            }
            let hash = (mix(place, shape.hash(skeletons)) >> (64 - SHAPE_BITS)) as usize;
            let is_new = self.seen[hash / 64] >> (hash % 64) & 1 == 0;
            self.seen[hash / 64] |= 1 << (hash % 64);
            let shapes = &mut self.place(place).shapes;
            *shapes = shapes.saturating_add(is_new.into());
            let allowed = match of {
                Source::PlainWord => PLAIN_SHAPES,
                Source::Word => WORD_SHAPES,
                Source::String { values } => {
                    MOST_SHAPES.min(STRING_SHAPES + SHAPES_A_VALUE * values)
                }
            };
            if usize::from(*shapes) > allowed {
                self.change(place, |rule| rule.is_whole = true);
            }
        }
    }
}
