//! The samples end to end, each byte with its tag and its fold.

use std::ops::Range;

use super::dice::Dice;
use super::tagger::{START, Tag, Tagger};
use crate::entropy::log2;

/// The samples are dealt out to this many *folds*. What only one fold holds is taken for chance.
const FOLDS: usize = 8;
/// Neighbouring samples are alike, and so go to the same fold. Fewer stretches of them make
/// training more wary of what came in a burst.
const STRETCHES: usize = 64;

/// *Fragments* are copies of a few bytes of the samples, with no bytes before them.
#[derive(Clone, Copy)]
struct Fragments {
    /// One starts, at a random place, in each stretch of this many bytes.
    period: usize,
    len: usize,
}

/// These stand for a coder that has lost its place. More and longer ones make it find its way back
/// sooner, with larger tables.
const AFTER_A_SURPRISE: Fragments = Fragments { period: 160, len: 12 };
/// These stand for one that has lost count of the columns too. They are all that it can go by, so
/// they are long enough for any suffix.
const IN_AN_UNKNOWN_COLUMN: Fragments = Fragments { period: 320, len: 48 };

/// What a suffix finds in place of a byte if it reaches back past the start of a fragment.
pub const BARRIER: u32 = u32::MAX;

/// From bit 0: a byte (8 bits), its tag (14), its fold (3), and [`Token::BEFORE_FRAGMENT`].
#[derive(Clone, Copy)]
struct Token(u32);

impl Token {
    const FOLD_SHIFT: u32 = 22;
    const BEFORE_FRAGMENT: u32 = 1 << 31;

    fn new(byte: u8, tag: Tag, fold: usize) -> Self {
        Self((fold as u32) << Self::FOLD_SHIFT | u32::from(tag) << 8 | u32::from(byte))
    }

    fn byte(self) -> u8 {
        self.0 as u8
    }

    fn tag_and_byte(self) -> u32 {
        self.0 % (1 << Self::FOLD_SHIFT)
    }

    fn tag(self) -> Tag {
        (self.tag_and_byte() >> 8) as Tag
    }

    fn fold(self) -> usize {
        (self.0 >> Self::FOLD_SHIFT) as usize % FOLDS
    }

    fn is_before_fragment(self) -> bool {
        self.0 & Self::BEFORE_FRAGMENT != 0
    }
}

/// The samples, and after them any fragments.
pub struct Text {
    pub tagger: Tagger,
    tokens: Vec<Token>,
}

impl Text {
    pub fn new(samples: &[&[u8]], tagger: Tagger) -> Self {
        let len: usize = samples.iter().map(|sample| sample.len()).sum();
        let (mut tokens, stretch_len) = (Vec::with_capacity(len), len / STRETCHES + 1);
        for sample in samples {
            let mut tag = START;
            for &byte in *sample {
                tokens.push(Token::new(byte, tag, tokens.len() / stretch_len % FOLDS));
                tag = tagger.next(tag, byte);
            }
        }
        Self { tagger, tokens }
    }

    /// Adds fragments, so that selection pays for what a coder needs after a surprise. The samples
    /// themselves never leave their fixed strings, and so give no reason for a way back into them.
    pub fn add_fragments(&mut self) {
        let (len, mut dice) = (self.len(), Dice::default());
        let counts_columns = self.tagger.counts_columns();
        let mut add = |Fragments { period, len: fragment_len }, retag: fn(Tag) -> Tag| {
            for stretch in (0..len).step_by(period) {
                let start = stretch + dice.below(period);
                if start < len {
                    self.add_fragment(start..len.min(start + fragment_len), retag);
                }
            }
        };
        add(AFTER_A_SURPRISE, |tag| tag);
        if counts_columns {
            add(IN_AN_UNKNOWN_COLUMN, Tagger::without_column);
        }
    }

    /// It ends early where its sample or row does.
    fn add_fragment(&mut self, from: Range<usize>, retag: fn(Tag) -> Tag) {
        if let Some(last) = self.tokens.last_mut() {
            last.0 |= Token::BEFORE_FRAGMENT;
        }
        for at in from {
            let token = self.tokens[at];
            if token.tag() == START {
                break;
            }
            self.tokens.push(Token::new(token.byte(), retag(token.tag()), token.fold()));
        }
    }

    pub fn len(&self) -> usize {
        self.tokens.len()
    }

    /// What a suffix gains by reaching back to `position`: a byte with its tag, or [`BARRIER`].
    pub fn history(&self, position: u32) -> u32 {
        let token = self.tokens[position as usize];
        if token.is_before_fragment() { BARRIER } else { token.tag_and_byte() }
    }

    pub fn byte(&self, position: u32) -> u8 {
        self.tokens[position as usize].byte()
    }

    pub fn tag(&self, position: u32) -> Tag {
        self.tokens[position as usize].tag()
    }

    /// The fold of a byte, as a set of one.
    pub fn fold(&self, position: u32) -> u8 {
        1 << self.tokens[position as usize].fold()
    }

    /// Whether a sample, a row or a fragment starts here, so that only the tag is known.
    pub fn starts_afresh(&self, position: u32) -> bool {
        self.tag(position) == START || self.history(position - 1) == BARRIER
    }

    /// Whether the next position goes on from this one, and is not the start of other text.
    pub fn goes_on(&self, position: u32) -> bool {
        (position as usize + 1) < self.len()
            && self.history(position) != BARRIER
            && self.tag(position + 1) == self.tagger.next(self.tag(position), self.byte(position))
    }

    /// What each byte value costs where nothing foretells it.
    pub fn plain_bits(&self) -> [f32; 256] {
        let mut counts = [1_u32; 256];
        self.tokens.iter().for_each(|token| counts[usize::from(token.byte())] += 1);
        counts.map(|count| log2((self.len() + 256) as f32 / count as f32))
    }
}
