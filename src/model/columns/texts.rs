//! Columns of free text. It goes on to the planner, but each text that recurs only once.

use super::cells::{Cells, Separators};
use super::column::Column;
use super::form::{Form, Slot};
use super::short::Short;
use crate::model::census::GOLDEN;

/// Recurring texts are taken out if they are at least one in this many...
pub const RECURRING: usize = 16;
/// ...and each only if it has this many bytes. LZ77 does as well on the others.
const SHORTEST_RECURRING: usize = 6;

/// Finds where a text came before.
#[derive(Debug, Default)]
pub struct Recall {
    /// For each hash, one more than the row in which it last was new.
    slots: Vec<u32>,
}

impl Recall {
    /// For each of `count` texts, the first of them that is the same. It may miss a few.
    pub fn firsts<'a>(&mut self, count: usize, text_of: impl Fn(usize) -> &'a [u8]) -> Vec<u32> {
        let bits = (4 * count).next_power_of_two().ilog2().min(18);
        self.slots.clear();
        self.slots.resize(1 << bits, 0);
        let first = |row: usize| {
            let text = text_of(row);
            let slot = &mut self.slots[(hash(text) >> (64 - bits)) as usize];
            let is_known = *slot > 0 && text_of(*slot as usize - 1) == text;
            if !is_known || text.len() < SHORTEST_RECURRING {
                *slot = row as u32 + 1;
            }
            *slot - 1
        };
        (0..count).map(first).collect()
    }
}

fn hash(text: &[u8]) -> u64 {
    let (words, rest) = text.as_chunks();
    let last = match text.last_chunk() {
        Some(&word) => u64::from_le_bytes(word),
        None => rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    let mix = |hash: u64, &word| hash.rotate_left(13).wrapping_add(u64::from_le_bytes(word));
    let sum = words.iter().fold(last, mix);
    (sum ^ sum >> 29).wrapping_mul(GOLDEN)
}

/// How many texts came before, by what [`Recall::firsts`] says.
pub fn recurring(firsts: &[u32]) -> usize {
    firsts.iter().zip(0..).filter(|&(&first, row)| first != row).count()
}

/// A cell without its delimiter or line end, and which of [`endings`] that was.
#[inline(always)]
fn split_ending(cell: &[u8], separators: Separators) -> (&[u8], usize) {
    match cell {
        [text @ .., b'\r', b'\n'] => (text, 3),
        [text @ .., last] if *last == separators.line_end => (text, 2),
        [text @ .., last] if *last == separators.delimiter => (text, 1),
        text => (text, 0),
    }
}

fn endings(Separators { delimiter, line_end }: Separators) -> [Short; 4] {
    [&[][..], &[delimiter], &[line_end], b"\r\n"].map(Short::new)
}

/// Builds `column` from any `cells`.
pub fn build(cells: Cells, separators: Separators, recall: &mut Recall, column: &mut Column) {
    column.reset(cells.rows);
    let firsts = recall.firsts(cells.rows, |row| cells.cell(row));
    let recalls = recurring(&firsts) > cells.rows / RECURRING;
    let usual_len = usual_len(cells, separators);
    let slots =
        [Slot::Marked { mark: b'\n' }, Slot::Counted { len: usual_len.unwrap_or(0) }, Slot::Again];
    let (endings, mut picks) = (endings(separators), [[None; 4]; 3]);

    // For each row, how many texts came before it, unless it was escaped.
    let (mut ordinals, mut count) = (Vec::<Option<i64>>::with_capacity(cells.rows), 0);
    let (mut from_first, mut distances, mut places) = (Vec::new(), 0, 0);
    for (row, &first) in firsts.iter().enumerate() {
        let (text, ending) = split_ending(cells.cell(row), separators);
        let earlier = ordinals.get(first as usize).copied().flatten().filter(|_| recalls);
        let slot = if let Some(earlier) = earlier {
            let distance: i64 = count - 1 - earlier;
            column.numbers.push(distance);
            from_first.push(!earlier);
            (distances, places) =
                (distances + (distance + 1).ilog2(), places + (earlier + 1).ilog2());
            2
        } else if Some(text.len() as u32) == usual_len {
            column.text.extend_from_slice(text);
            1
        } else if memchr::memchr(b'\n', text).is_none() {
            column.text.extend_from_slice(text);
            column.text.push(b'\n');
            0
        } else {
            column.picks[row] = column.escape(cells.cell(row));
            ordinals.push(None);
            count += 1;
            continue;
        };
        ordinals.push(Some(count));
        count += i64::from(earlier.is_none());
        let form = || Form { fixed: endings[ending], slot: slots[slot] };
        column.picks[row] = *picks[slot][ending].get_or_insert_with(|| column.pick(form()));
    }
    // Favourites come early and keep their places, while runs and neighbours keep their distances.
    if places < 2 * distances {
        column.numbers = from_first;
    }
}

/// The length of nearly all the texts, if they have one: then they need no marks. Lines with many
/// digits keep theirs, since they may be a table in turn.
fn usual_len(cells: Cells, separators: Separators) -> Option<u32> {
    const WATCHED: usize = 16;
    let texts = cells.sample(WATCHED).map(|cell| split_ending(cell, separators).0);
    let middle = split_ending(cells.cell(cells.rows / 2), separators).0;
    let is_usual = texts.filter(|text| text.len() != middle.len()).count() <= 2;
    let digits = middle.iter().filter(|byte| byte.is_ascii_digit()).count();
    let is_row = 3 * digits > middle.len() && middle.iter().any(|byte| b" ,:;|\t".contains(byte));
    (is_usual && !is_row && !middle.is_empty()).then_some(middle.len() as u32)
}
