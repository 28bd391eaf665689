//! Tells from a sample whether text is a table, and how its cells are delimited.

use super::cells::{first_line, scan};
use super::header::MAX_COLUMNS;
use crate::cpu::Cpu;
use crate::entropy::Histogram;

/// The delimiters, those first that are least likely to be anything else.
const DELIMITERS: [u8; 4] = *b"\t;|,";
/// These are everywhere in prose and logs, so they count only among many digits.
const WEAK_DELIMITERS: [u8; 2] = *b" :";
/// The share of digits that makes a weak delimiter count, or none be needed.
const MANY_DIGITS: f32 = 0.45;
/// The share of lines that must have the same count of cells, for a table to be found...
const FOUND: f32 = 0.7;
/// ...and for it to go on.
const GOES_ON: f32 = 0.4;
/// The fewest lines to judge by.
const FEWEST_LINES: usize = 6;
/// The most lines in a cycle.
const LONGEST_CYCLE: usize = 8;

/// How a table is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// What ends a cell. If it is the line end, a row is a cycle of lines.
    pub delimiter: u8,
    /// The cells in a row.
    pub columns: u16,
}

impl Dialect {
    /// The dialect of `sample`, if it is part of a table.
    pub fn find(cpu: Cpu, sample: &[u8], histogram: &Histogram) -> Option<Self> {
        let count = |byte: u8| histogram[usize::from(byte)] as usize;
        let lines = count(b'\n');
        // JSON is a tree. Where it happens to be regular, LZ77 is the quicker by far.
        if lines <= FEWEST_LINES || count(b'{') >= lines - 1 && count(b':') >= lines {
            return None;
        }
        let sample = whole_lines(sample);
        let is_numeric =
            (b'0'..=b'9').map(count).sum::<usize>() as f32 > MANY_DIGITS * sample.len() as f32;
        let weak = WEAK_DELIMITERS.into_iter().filter(|_| is_numeric);
        let likely = DELIMITERS.into_iter().chain(weak).filter(|&byte| 2 * count(byte) >= lines);
        let delimited = likely.filter_map(|delimiter| {
            let (columns, share) = usual_width(&widths(cpu, sample, delimiter))?;
            // A line of code that ends with a comma has two cells as well.
            let needed = if columns == 2 && !is_numeric { 0.98 } else { FOUND };
            (columns > 1 && share >= needed).then_some(Self { delimiter, columns })
        });
        let lines_of = |columns| Self { delimiter: b'\n', columns };
        { delimited }
            .next()
            .or_else(|| cycle(sample).map(lines_of))
            .or_else(|| is_numeric.then_some(lines_of(1)).filter(|one| one.fits(cpu, sample)))
    }

    /// Whether a sample of few lines has so many delimiters that a longer one is worth a look.
    pub fn may_be_wide(histogram: &Histogram) -> bool {
        let is_common = |byte: &u8| histogram[usize::from(*byte)] as usize > histogram.total() / 64;
        DELIMITERS.iter().any(is_common) && histogram[usize::from(b'{')] == 0
    }

    /// Whether `sample` is in this dialect too.
    pub fn fits(self, cpu: Cpu, sample: &[u8]) -> bool {
        let sample = whole_lines(sample);
        match (self.delimiter, self.columns) {
            (b'\n', 1) => {
                let count =
                    |test: fn(&u8) -> bool| sample.iter().filter(|&byte| test(byte)).count();
                let short_lines = count(|&byte| byte == b'\n') > sample.len() / 32;
                short_lines && count(u8::is_ascii_digit) > sample.len() / 3
            }
            (b'\n', lines) => cycle(sample) == Some(lines),
            (delimiter, columns) => {
                let widths = widths(cpu, sample, delimiter);
                let fitting = widths.iter().filter(|&&width| is_near(width, columns)).count();
                fitting as f32 > GOES_ON * widths.len() as f32
            }
        }
    }
}

fn whole_lines(sample: &[u8]) -> &[u8] {
    let start = memchr::memchr(b'\n', sample).map_or(0, |at| at + 1);
    &sample[start..memchr::memrchr(b'\n', sample).map_or(0, |at| at + 1)]
}

/// The count of cells in each line that is not empty.
fn widths(cpu: Cpu, sample: &[u8], delimiter: u8) -> Vec<u16> {
    let (mut widths, mut width, mut line_start) = (Vec::with_capacity(256), 1, 0);
    cpu.run(
        #[inline(always)]
        || {
            scan(
                cpu,
                sample,
                delimiter,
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
        },
    );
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
fn cycle(sample: &[u8]) -> Option<u16> {
    /// More lines would take longer, and tell no more.
    const WATCHED: usize = 48;
    let starts = memchr::memchr_iter(b'\n', sample).filter_map(|end| sample.get(end + 1));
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
