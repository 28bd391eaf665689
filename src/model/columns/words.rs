//! Columns of few different cells: each is a form of its own.

use super::cells::Cells;
use super::column::Column;
use super::form::{Form, Slot};
use super::short::{LONGEST, Short};
use crate::cpu::Cpu;
use crate::model::census::Census;

/// The pick of a cell that is too long for a form, until it is escaped.
const TOO_LONG: u16 = u16::MAX;

/// Builds `column` from `cells`, unless more than `most` differ or many are long.
#[inline(always)]
pub fn build(
    cpu: Cpu,
    cells: Cells,
    most: usize,
    census: &mut Census<Short>,
    column: &mut Column,
) -> Option<()> {
    column.reset(cells.rows);
    census.reset(most);
    let mut long_rows = Vec::new();
    for (row, pick) in column.picks.iter_mut().enumerate() {
        let range = cells.range(row);
        *pick = match range.end - range.start {
            len @ ..=LONGEST => {
                census.number(&Short::at_front(cpu, &cells.bytes[range.start..], len))?
            }
            _ if long_rows.len() > cells.rows / 16 + 4 => return None,
            _ => {
                long_rows.push(row);
                TOO_LONG
            }
        };
    }

    // In the order of their values, the picks of a smooth series are smooth too.
    let mut order: Vec<(i64, u16)> = census.values.iter().map(value_of).zip(0..).collect();
    order.sort_unstable();
    let mut ranks = vec![0; order.len()];
    for (rank, &(_, number)) in (0..).zip(&order) {
        ranks[usize::from(number)] = rank;
        column.forms.push(Form { fixed: census.values[usize::from(number)], slot: Slot::None });
    }
    if !ranks.is_sorted() {
        for pick in &mut column.picks {
            *pick = ranks.get(usize::from(*pick)).copied().unwrap_or(TOO_LONG);
        }
    }
    for row in long_rows {
        column.picks[row] = column.escape(cells.cell(row));
    }
    Some(())
}

/// The millionths of the number with which a cell starts, near enough to sort by; or else the most.
fn value_of(cell: &Short) -> i64 {
    let start = cell.bytes().iter().take_while(|byte| b"\" ".contains(byte)).count();
    let (sign, text) = match &cell.bytes()[start..] {
        [b'-', rest @ ..] => (-1, rest),
        text => (1, text),
    };
    let digits =
        |text: &[u8], most| text.iter().take(most).take_while(|b| b.is_ascii_digit()).count();
    let (whole, rest) = text.split_at(digits(text, 12));
    let fraction = match rest {
        [b'.' | b',', rest @ ..] => &rest[..digits(rest, 6)],
        _ => &[],
    };
    if whole.is_empty() {
        return i64::MAX;
    }
    let number = whole.iter().chain(fraction).fold(0, |n, digit| 10 * n + i64::from(digit - b'0'));
    sign * number * 10i64.pow(6 - fraction.len() as u32)
}
