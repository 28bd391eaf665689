//! Parses a section as its level asks, and writes it in the form that suits it.

use super::brief;
use super::fast::{Fast, Tables};
use super::lazy::{Costs, Lazy};
use super::optimal::{Optimal, Search};
use super::repeats::Repeat;
use super::sequence::Recent;
use super::streams::{Buffers, Sink};
use super::table::{Row, Table};
use crate::cpu::Cpu;
use crate::entropy::{self, Histogram};
use crate::model::section::Tag;
use crate::wire::keep_shorter;

/// With fewer sequences than this, the brief form is taken without trying the other.
const SURELY_BRIEF: usize = 48;
/// Sections shorter than this that follow each other are *lines*: a stream that is flushed often.
const LONGEST_LINE: usize = 1 << 10;
/// A line's time goes mostly to its block, so it can have a close search at any level.
const LINE_PARSER: Parser = Parser::Lazy { bits: 15, entered: 16 };
/// Entering a position reads this many bytes.
const LONGEST_READ: usize = 8;

/// How matches are found. A table has at most `2^bits` slots.
#[derive(Clone, Copy, Debug)]
pub enum Parser {
    /// Takes the first match from a lone table; or the better of two, with a table for short ones.
    Greedy { long: u32, short: Option<u32> },
    /// Waits for a better match, among a row of 16. Only so many positions at each end of a match are
    /// `entered`.
    Lazy { bits: u32, entered: usize },
    /// Takes the cheapest path through all matches.
    Optimal(Search),
}

/// The bytes `window[start..]`, and the long repeats that are known in the window.
#[derive(Clone, Copy, Debug)]
pub struct Section<'a> {
    pub window: &'a [u8],
    pub start: usize,
    pub repeats: &'a [Repeat],
}

/// Encodes the sections of a window, in order, and keeps its tables from one to the next.
#[derive(Debug, Default)]
pub struct Encoder {
    matcher: Matcher,
    line_matcher: Matcher,
    was_short: bool,
    buffers: Buffers,
}

impl Encoder {
    /// Starts on another window.
    pub fn forget(&mut self) {
        self.matcher.forget();
        self.line_matcher.forget();
        self.was_short = false;
    }

    /// Appends the tag and body of a section. Returns the first position in the window that it needs.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        Section { window, start, repeats }: Section,
        parser: Parser,
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) -> usize {
        let len = window.len() - start;
        let is_line = std::mem::replace(&mut self.was_short, len < LONGEST_LINE) && self.was_short;
        let (matcher, parser, costs) = match is_line {
            true => (&mut self.line_matcher, LINE_PARSER, brief::COSTS),
            false => (&mut self.matcher, parser, Costs::CODED),
        };
        let job = Job { cpu, parser, costs, budget: len };
        let mut sink = self.buffers.sink(cpu, window, start);
        for Repeat { range, offset } in Repeat::within(repeats, start..window.len()) {
            matcher.parse(job, &window[..range.start], &mut sink);
            sink.push(window, range.start, range.len(), offset);
            matcher.pass_over(range.start, range.end);
        }
        matcher.parse(job, window, &mut sink);
        let streams = sink.finish(window);

        let first = out.len();
        if streams.tokens.len() >= SURELY_BRIEF {
            out.push(if streams.earliest < start { Tag::LinkedLz } else { Tag::Lz } as u8);
            streams.write(entropy, out);
        }
        if streams.tokens.len() <= brief::MOST_SEQUENCES {
            let second = out.len();
            out.push(Tag::BriefLz as u8);
            brief::write(&streams, len, entropy, out);
            if second > first {
                keep_shorter(out, first, second);
            }
        }
        streams.earliest
    }
}

/// Whether `bytes` are an even mix of as few letters as DNA has, with its unknowns and line ends.
/// Short matches then occur by chance, and cost more than their literals.
fn is_like_dna(bytes: &[u8]) -> bool {
    /// In less than this, chance matches are few, and the sample would cost more than they do.
    const SHORTEST: usize = 16 << 10;
    const MOST_LETTERS: usize = 6;
    bytes.len() >= SHORTEST && {
        let sample = Histogram::sample(bytes, 256);
        sample.distinct() <= MOST_LETTERS && 3 * sample.mode().1 < sample.total()
    }
}

/// How one section is parsed.
#[derive(Clone, Copy)]
struct Job {
    cpu: Cpu,
    parser: Parser,
    costs: Costs,
    /// What other models have coded since the last section is entered in the tables first, thinned
    /// out to about this many positions.
    budget: usize,
}

/// The tables of whichever parser is in use.
#[derive(Debug, Default)]
struct Matcher {
    /// The positions before this have had their chance to be entered.
    seen: usize,
    fast: Fast,
    rows: Table<Row>,
    optimal: Optimal,
}

impl Matcher {
    fn forget(&mut self) {
        self.seen = 0;
        self.fast.forget();
        self.rows.forget();
        self.optimal.forget();
    }

    /// Leaves a repeat out of the tables, since its source is in them. If what lies before it has
    /// yet to be entered, both are entered together later.
    fn pass_over(&mut self, start: usize, end: usize) {
        if self.seen + 2 * LONGEST_READ >= start {
            self.seen = end;
        }
    }

    /// Parses what `sink` lacks of `window`.
    fn parse(&mut self, Job { cpu, parser, costs, budget }: Job, window: &[u8], sink: &mut Sink) {
        let start = sink.anchor.max(Recent::FIRST_POSITION);
        if start + LONGEST_READ >= window.len() {
            return;
        }
        let skipped = std::mem::replace(&mut self.seen, window.len() - LONGEST_READ)..start;
        // An odd stride does not keep step with arrays.
        let skipped = skipped.clone().step_by((skipped.len() / budget) | 1);
        let Self { fast, rows, optimal, .. } = self;
        let is_dna = is_like_dna(&window[start..]);
        let tables = match parser {
            Parser::Greedy { .. } | Parser::Lazy { .. } if is_dna => Tables::Dna,
            Parser::Greedy { long, short: None } => Tables::Lone { bits: long },
            Parser::Greedy { long, short: Some(short) } => {
                Tables::Both { long_bits: long, short_bits: short }
            }
            Parser::Lazy { bits, entered } => {
                rows.fit(2 * window.len(), bits);
                return Lazy { window, rows: rows.open(), entered, costs }
                    .parse(cpu, skipped, sink);
            }
            Parser::Optimal(search) => return optimal.parse(cpu, window, skipped, search, sink),
        };
        fast.parse(cpu, window, skipped, tables, sink);
    }
}
