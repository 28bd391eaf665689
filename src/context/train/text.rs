//! The samples, and what is known at each byte beside the bytes before it.
//!
//! No suffix tells which column of a table a digit is in. So a small automaton gives each byte a
//! *tag*, and a context is a suffix together with the tag at which that suffix starts.

use crate::entropy::log2;

/// What an automaton knows before a byte.
pub type Tag = u16;

/// The tag at the start of a sample. No context reaches back past it.
pub const START: Tag = 0;
/// All tags are below this.
pub const TAGS: usize = 1 << 14;

/// The samples are dealt out to this many *folds*. What only one fold holds is taken for chance.
pub const FOLDS: usize = 8;
/// Neighbouring samples are alike, and so go to the same fold. Fewer stretches of them make
/// training more wary of what came in a burst.
const STRETCHES: usize = 64;

/// An automaton of tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tagger {
    /// Takes every byte for a start, which leaves one context.
    #[cfg_attr(not(feature = "builder"), allow(dead_code))] // Only books are ever that poor.
    Blind,
    /// For text.
    Fields {
        /// After this byte it starts afresh.
        last: Option<u8>,
        /// It counts these to know the column, and the numbers since the last.
        separator: Option<u8>,
        /// Whether it counts the digits in a row.
        counts_digits: bool,
    },
    /// For noisy measurements of one byte each: follows their running mean.
    Level,
}

impl Tagger {
    /// Knows only whether a sample has started.
    pub const PLAIN: Self = Self::Fields { last: None, separator: None, counts_digits: false };

    /// One with fewer tags, if there is one.
    #[cfg(feature = "builder")]
    pub fn plainer(self) -> Option<Self> {
        match self {
            Self::Blind => None,
            Self::Fields { separator: None, counts_digits: false, .. } => Some(Self::Blind),
            Self::Fields { last, .. } => {
                Some(Self::Fields { last, separator: None, counts_digits: false })
            }
            Self::Level => Some(Self::PLAIN),
        }
    }

    /// The bytes that change the tag as no other does. Digits are left out unless `with_digits`.
    pub fn landmarks(self, with_digits: bool) -> Vec<u8> {
        let Self::Fields { last, separator, counts_digits } = self else { return Vec::new() };
        let digits = (b'0'..=b'9').filter(|_| with_digits && counts_digits);
        digits.chain(last).chain(separator).collect()
    }

    /// The tag after a byte that is not known.
    pub fn after_any(self, tag: Tag) -> Tag {
        if self == Self::Level { tag.max(START + 1) } else { self.next(tag, b'a') }
    }

    /// The tag after `byte`.
    pub fn next(self, tag: Tag, byte: u8) -> Tag {
        match self {
            Self::Blind => START,
            Self::Fields { last, .. } if Some(byte) == last => START,
            Self::Fields { separator, counts_digits, .. } => {
                let (column, numbers, digits) = (tag >> 8, tag >> 5 & 3, tag >> 1 & 15);
                let ends_number = separator.is_some() && digits > 0;
                let (column, numbers, digits) = match byte {
                    _ if Some(byte) == separator => ((column + 1).min(63), 0, 0),
                    b'0'..=b'9' if counts_digits => (column, numbers, (digits + 1).min(15)),
                    _ => (column, (numbers + u16::from(ends_number)).min(3), 0),
                };
                column << 8 | numbers << 5 | digits << 1 | 1
            }
            // In steps of two, with a quarter of the weight on the new byte.
            Self::Level if tag == START => 1 + Tag::from(byte) / 2,
            Self::Level => 1 + (6 * (tag - 1) + Tag::from(byte) + 4) / 8,
        }
    }
}

/// The samples, end to end.
pub struct Text {
    pub tagger: Tagger,
    /// For each byte, `tag << 8 | byte`.
    tokens: Vec<u32>,
    stretch_len: usize,
}

impl Text {
    pub fn new(samples: &[&[u8]], tagger: Tagger) -> Self {
        let mut tokens = Vec::with_capacity(samples.iter().map(|sample| sample.len()).sum());
        for sample in samples {
            let mut tag = START;
            for &byte in *sample {
                tokens.push(u32::from(tag) << 8 | u32::from(byte));
                tag = tagger.next(tag, byte);
            }
        }
        Self { tagger, stretch_len: tokens.len() / STRETCHES + 1, tokens }
    }

    pub fn len(&self) -> usize {
        self.tokens.len()
    }

    /// A byte together with its tag.
    pub fn token(&self, position: u32) -> u32 {
        self.tokens[position as usize]
    }

    pub fn byte(&self, position: u32) -> u8 {
        self.token(position) as u8
    }

    pub fn tag(&self, position: u32) -> Tag {
        (self.token(position) >> 8) as Tag
    }

    /// The fold of a byte, as a set of one.
    pub fn fold(&self, position: u32) -> u8 {
        1 << (position / self.stretch_len as u32 % FOLDS as u32)
    }

    /// Whether the next position goes on from this one, and not from the start of another sample.
    pub fn goes_on(&self, position: u32) -> bool {
        (position as usize + 1) < self.len()
            && self.tag(position + 1) == self.tagger.next(self.tag(position), self.byte(position))
    }

    /// What each byte value costs where nothing foretells it.
    pub fn plain_bits(&self) -> [f32; 256] {
        let mut counts = [1_u32; 256];
        self.tokens.iter().for_each(|&token| counts[usize::from(token as u8)] += 1);
        counts.map(|count| log2((self.len() + 256) as f32 / count as f32))
    }
}
