//! Cuts a record off a text, and that into a *skeleton* and *tokens*.
//!
//! A token is the text of a value. The skeleton is the rest of the record, with a marker in the place
//! of each token. Numbers and time stamps are always tokens; [`Rules`] decide about strings and other words.
//!
//! Only records that fit no known template come here, so this is plain code.

use super::bytes::{Span, byte_at};
use super::rules::{self, Rules, Source, Split};
use super::stamp;
use super::token::{self, Token};

/// A record ends once it has so many tokens. Lists of pairs, triples and so on stay in step. Its last
/// word may add two more.
const MOST_TOKENS: usize = 60;
/// Indented lines without a value are joined to the next, up to so many bytes.
const JOINED_BYTES: usize = 512;
/// The longest string that is looked for. An apostrophe may have no partner.
const LONGEST_STRING: usize = 64 << 10;
/// A short word that repeats for so many bytes makes the rest of its line one token. Thousands of
/// `0|0` are much quicker, and no larger, in LZ77.
const REPEATING_BYTES: usize = 64;

/// What a byte does to the word that it stands in.
const ENDS_WORD: u8 = 1;
const MAY_VARY: u8 = 2;
const ROLES: [u8; 256] = {
    let (mut roles, mut byte) = ([0; 256], 0);
    while byte < 128 {
        roles[byte as usize] = match byte {
            b'.'..=b'9' => MAY_VARY,
            b'a'..=b'z' | b'A'..=b'Z' | b'$' | b'%' | b'+' | b'-' | b'_' | b'|' | b'~' => 0,
            _ => ENDS_WORD,
        };
        byte += 1;
    }
    roles
};

/// A slot of a template, and the fixed text before it.
#[derive(Clone, Copy, Debug)]
pub struct Slot {
    /// In the skeletons.
    pub fixed: Span,
    pub token: Token,
}

/// The lists to which records are appended.
#[derive(Debug, Default)]
pub struct Parts {
    pub skeletons: Vec<u8>,
    pub slots: Vec<Slot>,
    pub tokens: Vec<Span>,
}

/// The lengths of the lists in [`Parts`].
#[derive(Clone, Copy)]
pub struct Lengths {
    pub skeletons: usize,
    pub slots: usize,
    pub tokens: usize,
}

impl Parts {
    pub fn lengths(&self) -> Lengths {
        Lengths {
            skeletons: self.skeletons.len(),
            slots: self.slots.len(),
            tokens: self.tokens.len(),
        }
    }

    pub fn truncate(&mut self, lengths: Lengths) {
        self.skeletons.truncate(lengths.skeletons);
        self.slots.truncate(lengths.slots);
        self.tokens.truncate(lengths.tokens);
    }
}

/// Appends the record at `start` to `parts`, and what it split to `splits`. Returns where it ends.
pub fn cut(
    text: &[u8],
    start: usize,
    rules: &mut Rules,
    parts: &mut Parts,
    splits: &mut Vec<Split>,
) -> usize {
    let first_token = parts.tokens.len();
    let mut lexer = Lexer {
        text,
        rules,
        parts,
        splits,
        copied: start,
        place: 0,
        place_end: start,
        unclosed: 0,
    };
    let end = lexer.record(start, first_token);
    lexer.parts.skeletons.extend_from_slice(&text[lexer.copied..end]);
    end
}

struct Lexer<'a> {
    text: &'a [u8],
    rules: &'a mut Rules,
    parts: &'a mut Parts,
    splits: &'a mut Vec<Split>,
    /// The text from here on is not yet in the skeleton.
    copied: usize,
    /// The hash that names the latest word or string that could be a value, and where that ends.
    place: u64,
    place_end: usize,
    /// A bit for each quote, by its value, that has been found to have no partner on this line.
    unclosed: u64,
}

/// A string that is being split.
#[derive(Clone, Copy)]
struct Opened {
    end: usize,
    place: u64,
    /// Where it starts in the skeletons, and in the tokens.
    shape: usize,
    tokens: usize,
}

impl Lexer<'_> {
    fn record(&mut self, start: usize, first_token: usize) -> usize {
        let (text, mut at, mut opened) = (self.text, start, None::<Opened>);
        while at < text.len() && self.parts.tokens.len() < first_token + MOST_TOKENS {
            if let Some(string) = opened.take_if(|string| at >= string.end) {
                at = at.max(self.close(string));
                continue;
            }
            let (byte, next, has_tokens) =
                (text[at], at + 1, self.parts.tokens.len() > first_token);
            at = match byte {
                _ if ROLES[usize::from(byte)] != ENDS_WORD => self.word(at),
                ..Token::MARKERS => {
                    let run = text[at..].iter().take_while(|&&byte| byte < Token::MARKERS).count();
                    self.token(at, at + run, Token::Word { until: byte_at(text, at + run) })
                }
                b'\n'
                    if has_tokens
                        || !matches!(text[start], b' ' | b'\t')
                        || at - start > JOINED_BYTES =>
                {
                    return next;
                }
                b'\n' => {
                    self.unclosed = 0;
                    next
                }
                _ if opened.is_some() => next,
                // Lists are cut between their members, as if each had a line.
                b'>' if has_tokens && matches!(text[next..], [b'<', name, ..] if name != b'/') => {
                    return next;
                }
                b')' | b']' | b'}' => match text[next..] {
                    [b',', b'(' | b'[' | b'{', ..] => return next + 1,
                    [b',', b' ', b'(' | b'[' | b'{', ..] => return next + 2,
                    _ => next,
                },
                b'"' | b'\'' | b'>' => self.string(at, &mut opened),
                _ => next,
            };
        }
        at
    }

    /// The place of what starts at `start`.
    fn place_of(&self, start: usize) -> u64 {
        rules::place_after(self.place, &self.text[self.place_end.min(start)..start])
    }

    /// Deals with what may be the opening of a string, and returns where to go on.
    fn string(&mut self, opening: usize, opened: &mut Option<Opened>) -> usize {
        let (text, opener, start) = (self.text, self.text[opening], opening + 1);
        let until = if opener == b'>' { b'<' } else { opener };
        let is_apostrophe =
            opener != b'>' && byte_at(text, opening.wrapping_sub(1)).is_ascii_alphanumeric();
        if is_apostrophe || self.unclosed >> opener & 1 == 1 {
            return start;
        }
        let near = &text[..text.len().min(start + LONGEST_STRING)];
        let found = Token::Phrase { until }
            .find(near, start)
            .filter(|&(_, end)| byte_at(near, end) == until);
        let Some((_, end)) = found else {
            self.unclosed |= 1 << opener;
            return start;
        };
        // A key belongs to the template, however many there are.
        let is_key = byte_at(text, end + 1) == b':';
        if is_key && text[start..end].iter().all(|&byte| byte >= b'A')
            || start == end && until == b'<'
        {
            return end + usize::from(is_key);
        }
        let place = self.place_of(start);
        self.place = place;
        if self.rules.at(place).is_whole && !is_key {
            self.place_end = self.token(start, end, Token::Phrase { until });
            return end + 1;
        }
        *opened = Some(Opened {
            end,
            place,
            shape: self.in_skeleton(start),
            tokens: self.parts.tokens.len(),
        });
        self.place_end = start;
        start
    }

    /// Leaves a string that was split, and returns the position behind it.
    fn close(&mut self, Opened { end, place, shape, tokens }: Opened) -> usize {
        if byte_at(self.text, end + 1) != b':' {
            let (shape, values) =
                (Span::new(shape, self.in_skeleton(end)), self.parts.tokens.len() - tokens);
            self.splits.push(Split { place, shape, of: Source::String { values } });
        }
        (self.place, self.place_end) = (place, end);
        end + 1
    }

    /// Deals with the word at `start`, and returns where it ends.
    fn word(&mut self, start: usize) -> usize {
        let (text, mut end, mut roles) = (self.text, start, 0);
        while let role @ (0 | MAY_VARY) = ROLES[usize::from(byte_at(text, end))] {
            (end, roles) = (end + 1, roles | role);
        }
        let blanks =
            text[self.copied..start].iter().rev().take_while(|&&byte| byte == b' ').count();
        let place = self.place_of(start - blanks.saturating_sub(1));
        if roles == 0 {
            return self.plain_word(start, end, place);
        }
        self.place = place;
        let ahead = |from: usize| {
            text.get(from..from + REPEATING_BYTES).filter(|ahead| !ahead.contains(&b'\n'))
        };
        self.place_end = if end - start < 8
            && byte_at(text, end + 1) == text[start]
            && ahead(start).is_some_and(|it| Some(it) == ahead(end + 1))
        {
            let line = memchr::memchr(b'\n', &text[start..]).unwrap_or(text.len() - start);
            self.token(start, start + line, Token::Phrase { until: b'\n' })
        } else if self.rules.at(place).is_whole {
            self.whole_word(start, end)
        } else if token::number_end(text, start) == Some(end) && stamp::end(text, start).is_none() {
            self.number(start, end, blanks)
        } else {
            self.split_word(start, end)
        };
        self.place_end
    }

    /// Leaves a word of letters in the fixed text, unless very many have stood in its place.
    fn plain_word(&mut self, start: usize, end: usize, place: u64) -> usize {
        let (separator, next) = (byte_at(self.text, end), byte_at(self.text, end + 1));
        let next = if separator == b' ' && next.is_ascii_alphabetic() { next } else { 0 };
        let plain = rules::plain_place(place, [separator, next]);
        if self.rules.at(plain).is_whole {
            (self.place, self.place_end) = (place, self.whole_word(start, end));
            return self.place_end;
        }
        let shape = Span::new(self.in_skeleton(start), self.in_skeleton(end));
        // The blanks that align a column would vary with each word in it.
        let of = if token::padding_end(self.text, end) > end + 1 {
            Source::Word
        } else {
            Source::PlainWord
        };
        self.splits.push(Split { place: plain, shape, of });
        end
    }

    /// Makes one token of a word, with any time of day that it ends in.
    fn whole_word(&mut self, start: usize, end: usize) -> usize {
        let time_end = stamp::end(self.text, end.saturating_sub(2).max(start));
        let end = token::padding_end(self.text, time_end.unwrap_or(end));
        self.token(start, end, Token::Word { until: byte_at(self.text, end) })
    }

    /// Makes a token of a word that is one number, or two tokens of one with noise.
    fn number(&mut self, start: usize, end: usize, blanks: usize) -> usize {
        let (noise, width) =
            (token::noise_start(self.text, start, end), u8::try_from(blanks + end - start));
        if noise < end {
            self.rules.change(self.place, |rule| rule.is_noisy = true);
        }
        if blanks > 0 && width.is_ok() {
            self.rules.note_blanks(self.place, blanks as u8);
        }
        match (self.rules.at(self.place), width) {
            (rule, Ok(width)) if rule.is_padded && blanks > 0 => {
                self.slot(start - blanks, Token::Padded { width });
                self.take(start, end)
            }
            (rule, _) if rule.is_noisy => {
                self.token(start, noise, Token::Clean);
                self.token(noise, end, Token::Noise)
            }
            _ => self.token(start, end, Token::Number),
        }
    }

    /// Makes tokens of the numbers in a word, and returns where it ends: a time stamp runs on.
    fn split_word(&mut self, start: usize, end: usize) -> usize {
        let (text, place, lengths, copied) =
            (self.text, self.place, self.parts.lengths(), self.copied);
        let (shape, mut at) = (self.in_skeleton(start), start);
        while let Some(first) = (at..end).find(|&at| text[at].is_ascii_digit()) {
            // Three numbers in a word make an address, a version or a random id.
            let is_dotted = at > start && first == at + 1 && text[at] == b'.';
            if is_dotted || self.parts.tokens.len() == lengths.tokens + 2 {
                // So does a time stamp that an end of the text has cut, which must set no rule.
                if start > 0 && end + ":mm:ss".len() < text.len() {
                    self.rules.change(place, |rule| rule.is_whole = true);
                }
                self.parts.truncate(lengths);
                self.copied = copied;
                return self.whole_word(start, end);
            }
            let century = 2 * usize::from(token::digits_end(text, first) == first + 4);
            at = if let Some(end) = stamp::end(text, first + century) {
                self.token(
                    first + century,
                    end,
                    Token::Stamp { len: (end - first - century) as u8 },
                )
            } else if text[first..end].starts_with(b"0x") && first + 2 < end {
                self.whole_word(first + 2, end)
            } else {
                let first = first - usize::from(first == start + 1 && text[start] == b'-');
                self.token(first, token::number_end(text, first).unwrap_or(end), Token::Number)
            };
        }
        let end = end.max(at);
        self.splits.push(Split {
            place,
            shape: Span::new(shape, self.in_skeleton(end)),
            of: Source::Word,
        });
        end
    }

    /// Where the fixed text at `at` will be in the skeletons.
    fn in_skeleton(&self, at: usize) -> usize {
        self.parts.skeletons.len() + at.saturating_sub(self.copied)
    }

    /// Appends a slot and its token, and returns `end`.
    fn token(&mut self, start: usize, end: usize, token: Token) -> usize {
        self.slot(start, token);
        self.take(start, end)
    }

    fn slot(&mut self, at: usize, token: Token) {
        let fixed = Span::new(self.parts.skeletons.len(), self.in_skeleton(at));
        self.parts.skeletons.extend_from_slice(&self.text[self.copied..at]);
        self.parts.skeletons.extend(token.marker());
        self.parts.slots.push(Slot { fixed, token });
    }

    fn take(&mut self, start: usize, end: usize) -> usize {
        self.parts.tokens.push(Span::new(start, end));
        self.copied = end;
        end
    }
}
