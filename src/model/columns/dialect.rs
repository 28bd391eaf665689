//! Tells from a sample whether text is a table, and how its cells are delimited.

use std::ops::Range;

use memchr::memmem;

use super::cells::{Separators, first_line, scan};
use super::header::MAX_COLUMNS;
use crate::cpu::{Cpu, run};
use crate::entropy::Histogram;

/// The delimiters, those first that are least likely to be anything else.
const DELIMITERS: [u8; 4] = *b"\t;|,";
/// These are everywhere in prose and logs, so they count only among many digits.
const WEAK_DELIMITERS: [u8; 2] = *b" :";
/// The share of digits that makes a weak delimiter count, or none be needed.
const MANY_DIGITS: f32 = 0.45;
/// The share of lines that must have the same count of cells, for a table to be found...
const FOUND: f32 = 0.7;
/// ...or for one of long cells, or of only two...
const FOUND_IN_TEXT: f32 = 0.95;
/// ...and for it to go on.
const GOES_ON: f32 = 0.4;
/// The mean bytes of a cell above which cells count as long.
const LONG_CELL: usize = 20;
/// The fewest lines to judge by.
const FEWEST_LINES: usize = 6;
/// The most lines in a cycle.
const LONGEST_CYCLE: usize = 8;

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub separators: Separators,
    /// The cells in a row.
    pub columns: u16,
    /// Whether the cells are long. The lines of a log look like that now and then.
    pub is_wordy: bool,
}

impl Dialect {
    /// The dialect of `sample`, if it is part of a table.
    pub fn find(cpu: Cpu, sample: &[u8], histogram: &Histogram) -> Option<Self> {
        let count = |byte: u8| histogram[usize::from(byte)] as usize;
        let line_end = line_end(histogram);
        let lines = count(line_end);
        // JSON and code are trees. Where they happen to be regular, LZ77 is the quicker by far.
        let is_json = || count(b'{') >= lines - 1 && count(b':') >= lines;
        let is_indented = || memmem::find_iter(sample, b"\n\t").nth(lines / 2).is_some();
        if lines <= FEWEST_LINES || is_json() || count(b'\t') > lines / 2 && is_indented() {
            return None;
        }
        let sample = &sample[whole_lines(sample, line_end)];
        let is_numeric =
            (b'0'..=b'9').map(count).sum::<usize>() as f32 > MANY_DIGITS * sample.len() as f32;
        let weak = WEAK_DELIMITERS.into_iter().filter(|_| is_numeric);
        let likely = DELIMITERS.into_iter().chain(weak).filter(|&byte| 2 * count(byte) >= lines);
        let mut delimited = likely.filter_map(|delimiter| {
            let separators = Separators { delimiter, line_end };
            let (columns, share) = usual_width(&widths(cpu, sample, separators))?;
            let is_wordy = sample.len() > LONG_CELL * lines * usize::from(columns);
            let needed =
                if is_wordy || columns == 2 && !is_numeric { FOUND_IN_TEXT } else { FOUND };
            // Statements end with a semicolon, and sentences have a comma.
            let fewest = if is_wordy && delimiter != b'\t' { 3 } else { 2 };
            (columns >= fewest && share >= needed).then_some(Self { separators, columns, is_wordy })
        });
        delimited.next().or_else(|| {
            let separators = Separators { delimiter: line_end, line_end };
            let is_list = is_numeric && is_list_of_numbers(sample, line_end);
            let columns = if is_list { 1 } else { cycle(sample, line_end)? };
            Some(Self { separators, columns, is_wordy: false })
        })
    }

    /// The lines in a sample, if it has so many delimiters that its rows may be too wide to show.
    pub fn lines_if_wide(histogram: &Histogram) -> Option<usize> {
        let count = |byte: u8| histogram[usize::from(byte)] as usize;
        let is_delimited = DELIMITERS.into_iter().any(|byte| count(byte) > histogram.total() / 64);
        (is_delimited && count(b'{') == 0).then(|| count(line_end(histogram)))
    }

    /// Whether the lines of a log can look like this too.
    pub fn may_be_a_log(self) -> bool {
        self.is_wordy || self.separators.delimiter == b' '
    }

    /// Whether `sample` is in this dialect too.
    pub fn fits(self, cpu: Cpu, sample: &[u8]) -> bool {
        let line_end = self.separators.line_end;
        let sample = &sample[whole_lines(sample, line_end)];
        match self.columns {
            1 => is_list_of_numbers(sample, line_end),
            lines if self.separators.is_cycle() => cycle(sample, line_end) == Some(lines),
            columns => {
                let widths = widths(cpu, sample, self.separators);
                let fitting = widths.iter().filter(|&&width| is_near(width, columns)).count();
                fitting as f32 > if self.is_wordy { FOUND } else { GOES_ON } * widths.len() as f32
            }
        }
    }

    /// Where the table lies in `text`: without the first line and any unfinished last one. A heading
    /// or a cut line would give every column a stray cell.
    pub fn rows_in(self, text: &[u8]) -> Range<usize> {
        whole_lines(text, self.separators.line_end)
    }
}

/// A line feed, unless there are only carriage returns.
fn line_end(histogram: &Histogram) -> u8 {
    if histogram[usize::from(b'\r')] > 4 * histogram[usize::from(b'\n')] { b'\r' } else { b'\n' }
}

fn whole_lines(text: &[u8], line_end: u8) -> Range<usize> {
    let after = |found: Option<usize>| found.map_or(0, |at| at + 1);
    after(memchr::memchr(line_end, text))..after(memchr::memrchr(line_end, text))
}

/// Whether the lines are short, and have many digits.
fn is_list_of_numbers(sample: &[u8], line_end: u8) -> bool {
    let digits = sample.iter().filter(|byte| byte.is_ascii_digit()).count();
    memchr::memchr_iter(line_end, sample).count() > sample.len() / 32 && digits > sample.len() / 3
}

/// The count of cells in each line that is not empty.
fn widths(cpu: Cpu, sample: &[u8], separators: Separators) -> Vec<u16> {
    let (mut widths, mut width, mut line_start) = (Vec::with_capacity(256), 1, 0);
    run!(cpu, || {
        scan(
            cpu,
            sample,
            separators,
            #[inline(always)]
            |start, mut delimiters, mut line_ends| {
                while line_ends != 0 {
                    let line = first_line(delimiters, line_ends);
                    let end = start + line_ends.trailing_zeros() as usize;
                    if end > line_start + 1 {
                        widths.push((width + line.count_ones()).min(MAX_COLUMNS as u32) as u16);
                    }
                    (delimiters, line_ends) = (delimiters ^ line, line_ends & (line_ends - 1));
                    (width, line_start) = (1, end + 1);
                }
                width += delimiters.count_ones();
            },
        );
    });
    widths
}

/// Whether a line of `width` cells is a row of `columns`, from which empty cells may have been left off.
fn is_near(width: u16, columns: u16) -> bool {
    (columns - (columns - 1) / 4..=columns).contains(&width)
}

/// The most cells that more than a few lines have, and the share of lines that are such rows.
fn usual_width(widths: &[u16]) -> Option<(u16, f32)> {
    if widths.len() < FEWEST_LINES {
        return None;
    }
    let columns = *widths.to_vec().select_nth_unstable(widths.len() * 3 / 4).1;
    // Ragged rows tell less than full ones.
    let weight = |&width: &u16| match width == columns {
        true => 4,
        false => 2 * u32::from(is_near(width, columns)),
    };
    Some((columns, widths.iter().map(weight).sum::<u32>() as f32 / (4 * widths.len()) as f32))
}

/// The lines in a cycle: one of them always starts with a byte with which the others seldom do.
fn cycle(sample: &[u8], line_end: u8) -> Option<u16> {
    /// More lines would take longer, and tell no more.
    const WATCHED: usize = 48;
    let starts = memchr::memchr_iter(line_end, sample).filter_map(|end| sample.get(end + 1));
    let firsts: Vec<u8> = starts.take(WATCHED).copied().collect();
    let mut periods = 2..=LONGEST_CYCLE.min(firsts.len() / 4);
    let period = periods.find(|&period| {
        firsts[..period].iter().enumerate().any(|(line, &first)| {
            let mut turns = firsts[line..].iter().step_by(period);
            let all = || firsts.iter().filter(|&&other| other == first).count();
            first > b' '
                && turns.all(|&other| other == first)
                && all() <= 3 * firsts.len() / (2 * period) + 1
        })
    });
    period.map(|period| period as u16)
}
