//! Parses a section as its level asks, and writes it in the form that suits it.

use super::brief;
use super::fast::Fast;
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
/// How soon the greedy parser hurries over bytes without matches. Later gains under 0.1%.
const HASTE: usize = 6;
/// Sections shorter than this that follow each other are *lines*: a stream that is flushed often.
const LONGEST_LINE: usize = 1 << 10;
/// A line's time goes mostly to its block, so it can have a close search at any level.
const LINE_PARSER: Parser = Parser::Lazy { bits: 15, entered: 16 };

/// How matches are found. A table has at most `2^bits` slots.
#[derive(Clone, Copy, Debug)]
pub enum Parser {
    /// Takes the first match, from a table for long ones and perhaps a table for short ones.
    Greedy { long: u32, short: Option<u32> },
    /// Waits for a better match, among a row of 16. Only so many positions at each end of a match are
    /// `entered`.
    Lazy { bits: u32, entered: usize },
    /// Takes the cheapest path through all matches.
    Optimal(Search),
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

    /// Appends the tag and body of a section for `window[start..]`, with the `repeats` that are known.
    /// Returns the first position in the window that it needs.
    pub fn encode(
        &mut self,
        cpu: Cpu,
        (window, start): (&[u8], usize),
        repeats: &[Repeat],
        parser: Parser,
        entropy: &mut entropy::Encoder,
        out: &mut Vec<u8>,
    ) -> usize {
        let len = window.len() - start;
        let is_line = std::mem::replace(&mut self.was_short, len < LONGEST_LINE) && self.was_short;
        let (matcher, parser) = match is_line {
            true => (&mut self.line_matcher, (LINE_PARSER, brief::COSTS)),
            false => (&mut self.matcher, (parser, Costs::CODED)),
        };
        let mut sink = self.buffers.sink(cpu, window, start);
        for Repeat { range, offset } in Repeat::within(repeats, start..window.len()) {
            matcher.parse(cpu, &window[..range.start], len, parser, &mut sink);
            sink.push(window, range.start, range.len(), offset);
            matcher.pass_over(range.start, range.end);
        }
        matcher.parse(cpu, window, len, parser, &mut sink);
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

/// Whether `bytes` seem drawn from so small an alphabet that short matches come by chance, and cost
/// more than their literals. One byte may just pad the others, so if it stands out it is left out.
fn has_few_letters(bytes: &[u8]) -> bool {
    bytes.len() >= 64 << 10 && {
        let mut sample = Histogram::sample(bytes, 1024);
        let (commonest, count) = sample.mode();
        let is_even = sample.distinct() <= 16 && 3 * count < sample.total();
        sample[usize::from(commonest)] = 0;
        is_even || sample.total() > 256 && sample.bits() < 3.0 * sample.total() as f32
    }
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

    /// Leaves a repeat out of the tables, where its source will do, unless more is owed to them.
    fn pass_over(&mut self, start: usize, end: usize) {
        if self.seen + 16 >= start {
            self.seen = end;
        }
    }

    /// Parses what `sink` lacks of `window`. What other models have coded meanwhile is entered
    /// first, thinned out to about `budget` positions.
    fn parse(
        &mut self,
        cpu: Cpu,
        window: &[u8],
        budget: usize,
        (parser, costs): (Parser, Costs),
        sink: &mut Sink,
    ) {
        let start = sink.anchor.max(Recent::FIRST_POSITION);
        if start + 8 >= window.len() {
            return;
        }
        let skipped = std::mem::replace(&mut self.seen, window.len() - 8)..start;
        // An odd stride does not keep step with arrays.
        let skipped = skipped.clone().step_by((skipped.len() / budget) | 1);
        let Self { fast, rows, optimal, .. } = self;
        match parser {
            Parser::Greedy { long, short } => {
                let short = short.filter(|_| !has_few_letters(&window[start..]));
                cpu.run(
                    #[inline(always)]
                    || fast.parse::<5, HASTE>(window, skipped, (long, short), sink),
                );
            }
            Parser::Lazy { bits, entered } => {
                rows.fit(2 * window.len(), bits);
                cpu.run(
                    #[inline(always)]
                    || Lazy { window, rows: rows.open(), entered, costs }.parse(skipped, sink),
                );
            }
            Parser::Optimal(search) => cpu.run(
                #[inline(always)]
                || optimal.parse(window, skipped, search, sink),
            ),
        }
    }
}
