//! Cuts text into rows of cells, 64 bytes at a time.

#![allow(unsafe_code)] // `vectorised!` calls AVX2 kernels, once `cpu` has vouched for them.

use std::ops::Range;

#[cfg(target_arch = "x86_64")]
use super::avx2;
use crate::cpu::{Cpu, run, vectorised};

/// The bytes that end a cell and a line. If they are the same, a row is a cycle of lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Separators {
    pub delimiter: u8,
    pub line_end: u8,
}

impl Separators {
    pub fn is_cycle(self) -> bool {
        self.delimiter == self.line_end
    }
}

/// Calls `visit` with the place of each 64 bytes, a mask of the delimiters in them, and one of the
/// line ends. Those within quotes are left out, except in a cycle of lines.
#[inline(always)]
pub fn scan(cpu: Cpu, bytes: &[u8], by: Separators, mut visit: impl FnMut(usize, u64, u64)) {
    let Separators { delimiter, line_end } = by;
    let mut quotes = Quotes { follows_separator: true, is_open: false };
    for start in (0..bytes.len()).step_by(64) {
        let mut padded = [0; 64];
        let chunk = bytes[start..].first_chunk().unwrap_or_else(|| {
            padded[..bytes.len() - start].copy_from_slice(&bytes[start..]);
            &padded
        });
        let (delimiters, line_ends) =
            (mask_of(cpu, chunk, delimiter), mask_of(cpu, chunk, line_end));
        let (marks, separators) = (mask_of(cpu, chunk, b'"'), delimiters | line_ends);
        let mut quoted = 0;
        if !by.is_cycle() && (marks != 0 || quotes.is_open) {
            let next = bytes.get(start + 64).is_some_and(|b| [delimiter, b'\n', b'\r'].contains(b));
            let before_separators = (separators | mask_of(cpu, chunk, b'\r')) >> 1;
            quoted = quotes.inside(marks, separators, before_separators | u64::from(next) << 63);
        }
        quotes.follows_separator = separators >> 63 != 0;
        visit(start, delimiters & !quoted, line_ends & !quoted);
    }
}

#[inline(always)]
fn mask_of(cpu: Cpu, bytes: &[u8; 64], byte: u8) -> u64 {
    vectorised!(cpu, avx2::mask_of(bytes, byte), {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        bytes.as_chunks().0.iter().rev().fold(0, |mask, &word| {
            let other = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
            let equal = !(((other & (0x7f * ONES)) + 0x7f * ONES) | other) & (0x80 * ONES);
            mask << 8 | equal.wrapping_mul(0x0002_0408_1020_4081) >> 56
        })
    })
}

/// Follows quotes by where they stand and not by their count: one at the start of a cell opens, and
/// one at the end closes. So a block may start inside quotes, and a stray one does no lasting harm.
struct Quotes {
    follows_separator: bool,
    is_open: bool,
}

impl Quotes {
    /// The bytes that lie within quotes.
    #[inline(always)]
    fn inside(&mut self, marks: u64, separators: u64, before_separators: u64) -> u64 {
        let stays_open = !(marks & before_separators);
        let opens = marks & (separators << 1 | u64::from(self.follows_separator)) & stays_open;
        // An addition carries each opening along, up to the next closing.
        let sum = u128::from(stays_open) + u128::from(opens) + u128::from(self.is_open);
        self.is_open = sum >> 64 != 0;
        sum as u64 ^ stays_open ^ opens
    }
}

/// The bits of `mask` up to and including the lowest of `line_ends`.
#[inline(always)]
pub fn first_line(mask: u64, line_ends: u64) -> u64 {
    mask & (line_ends ^ line_ends.wrapping_sub(1))
}

/// The borders of the cells of a table, row after row.
#[derive(Debug, Default)]
pub struct Grid {
    /// Longer than the `len` that count, so that borders can be stored before they are counted.
    borders: Vec<u32>,
    len: usize,
    columns: usize,
}

impl Grid {
    /// Cuts `bytes` into rows of `columns`. A short row gets empty cells, and the last cell of a long
    /// row takes the rest, and any blank lines. Fails if that makes more cells than bytes.
    pub fn cut(&mut self, cpu: Cpu, bytes: &[u8], by: Separators, columns: usize) -> Option<()> {
        let (borders, mut len, mut row_end) = (&mut self.borders, 1, 1 + columns);
        let mut is_too_sparse = false;
        run!(cpu, || {
            scan(
                cpu,
                bytes,
                by,
                #[inline(always)]
                |start, mut delimiters, line_ends| {
                    let mut line_ends = if by.is_cycle() { 0 } else { line_ends };
                    while !is_too_sparse {
                        if borders.len() < len.max(row_end) + 64 {
                            borders.resize(2 * len.max(row_end) + 64, 0);
                        }
                        let mask = first_line(delimiters, line_ends);
                        len += put_borders(start, mask, &mut borders[len..len + 64]);
                        if line_ends == 0 {
                            break;
                        }
                        let end = start as u32 + line_ends.trailing_zeros() + 1;
                        let is_blank = len + columns == row_end && end <= borders[len - 1] + 2;
                        if is_blank && len > 1 && columns > 2 {
                            borders[len - 1] = end;
                        } else {
                            if len + 1 < row_end {
                                borders[len..row_end].fill(end);
                                is_too_sparse = row_end > bytes.len();
                            }
                            borders[row_end - 1] = end;
                            (len, row_end) = (row_end, row_end + columns);
                        }
                        (delimiters, line_ends) = (delimiters ^ mask, line_ends & (line_ends - 1));
                    }
                },
            );
        });
        // The last row may lack its line end, or some of its lines.
        if by.is_cycle() {
            row_end = 1 + len.next_multiple_of(columns);
        }
        borders.resize(borders.len().max(row_end), 0);
        if (borders[row_end - columns - 1] as usize) < bytes.len() {
            borders[len.min(row_end - 1)..row_end].fill(bytes.len() as u32);
            len = row_end;
        }
        (self.len, self.columns) = (len, columns);
        (!is_too_sparse && len - 1 <= bytes.len()).then_some(())
    }

    pub fn rows(&self) -> usize {
        (self.len - 1) / self.columns
    }

    /// The cells of the `columns` taken as one, in `bytes`, which were cut.
    pub fn cells<'a>(&'a self, bytes: &'a [u8], columns: Range<usize>) -> Cells<'a> {
        let borders = &self.borders[..self.len];
        let (starts, ends) = (&borders[columns.start..], &borders[columns.end..]);
        Cells { bytes, starts, ends, step: self.columns, rows: self.rows() }
    }
}

/// Stores the place after each bit of `mask`, and returns their count. It stores four at a time,
/// so that the count seldom costs a mispredicted branch.
#[inline(always)]
fn put_borders(start: usize, mut mask: u64, borders: &mut [u32]) -> usize {
    let count = mask.count_ones() as usize;
    for four in borders.as_chunks_mut::<4>().0 {
        for border in four {
            *border = start as u32 + mask.trailing_zeros() + 1;
            mask &= mask.wrapping_sub(1);
        }
        if mask == 0 {
            break;
        }
    }
    count
}

/// The cells of one column.
#[derive(Clone, Copy, Debug)]
pub struct Cells<'a> {
    pub bytes: &'a [u8],
    pub rows: usize,
    starts: &'a [u32],
    ends: &'a [u32],
    step: usize,
}

impl<'a> Cells<'a> {
    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        self.starts[row * self.step] as usize..self.ends[row * self.step] as usize
    }

    #[inline(always)]
    pub fn cell(&self, row: usize) -> &'a [u8] {
        &self.bytes[self.range(row)]
    }

    /// Up to `count` cells, spread evenly.
    pub fn sample(self, count: usize) -> impl Iterator<Item = &'a [u8]> + Clone {
        let step = self.rows.div_ceil(count);
        (step / 2..self.rows).step_by(step).map(move |row| self.cell(row))
    }
}
