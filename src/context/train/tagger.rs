//! What is known at each byte beside the bytes before it.
//!
//! No suffix tells which column of a table a digit is in. So a small automaton gives each byte a
//! *tag*, and a context is a suffix together with the tag at which that suffix starts.
//!
//! A new field shifts every later column, so one column number stands for "unknown", up to the end
//! of the row. Its contexts know only suffixes, and a coder that has lost count goes on in them.

/// What an automaton knows before a byte.
pub type Tag = u16;

/// The tag at the start of a sample. No context reaches back past it.
pub const START: Tag = 0;
/// The tag of text that knows nothing: the column is unknown, and the last byte was no digit.
pub const GROUND: Tag = field_tag(UNKNOWN_COLUMN, 0, 0);
/// All tags are below this.
pub const TAGS: usize = 1 << 14;

/// The columns from this one on are not told apart.
const UNKNOWN_COLUMN: u16 = 63;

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

const fn field_tag(column: u16, numbers: u16, digits: u16) -> Tag {
    column << 8 | numbers << 5 | digits << 1 | 1
}

impl Tagger {
    /// Knows only whether a sample has started.
    pub const PLAIN: Self = Self::Fields { last: None, separator: None, counts_digits: false };

    pub fn counts_columns(self) -> bool {
        matches!(self, Self::Fields { separator: Some(_), .. })
    }

    pub fn knows_column(self, tag: Tag) -> bool {
        self.counts_columns() && tag >> 8 != UNKNOWN_COLUMN
    }

    /// The same, with one tag for each column if it counts them.
    #[cfg(feature = "builder")]
    pub fn with_plain_columns(self) -> Self {
        match self {
            Self::Fields { last, separator: separator @ Some(_), .. } => {
                Self::Fields { last, separator, counts_digits: false }
            }
            _ => self,
        }
    }

    /// What is left of `tag` if the count of columns is lost.
    pub fn without_column(tag: Tag) -> Tag {
        if tag == START { START } else { field_tag(UNKNOWN_COLUMN, 0, tag >> 1 & 15) }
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
                let is_digit = counts_digits && byte.is_ascii_digit();
                let more_digits = if is_digit { (digits + 1).min(15) } else { 0 };
                if !self.knows_column(tag) {
                    field_tag(UNKNOWN_COLUMN, 0, more_digits)
                } else if Some(byte) == separator {
                    field_tag(column + 1, 0, 0)
                } else {
                    let ends_number = digits > 0 && !is_digit;
                    field_tag(column, (numbers + u16::from(ends_number)).min(3), more_digits)
                }
            }
            // In steps of two, with a quarter of the weight on the new byte.
            Self::Level if tag == START => 1 + Tag::from(byte) / 2,
            Self::Level => 1 + (6 * (tag - 1) + Tag::from(byte) + 4) / 8,
        }
    }
}
