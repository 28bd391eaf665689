//! Tables as the planner and the decoder see them.

use std::ops::Range;

use super::header::texts_of;
use super::{Decoder, Dialect, Encoder};
use crate::entropy::Histogram;
use crate::model::interface::{Extent, ModelDecoder, ModelEncoder, Proposal, Target, Task};
use crate::model::nested;
use crate::model::plan::Segment;
use crate::model::section::{Section, Tag};
use crate::wire::{Damage, Reader};

/// A sample grows, up to a segment, until it has this many lines.
const ENOUGH_LINES: usize = 16;
/// The size is not estimated but guessed: about this share of the best rival's, and less where the
/// text is plainly a table.
const WORDY_SHARE: f32 = 0.85;
const SHARE: f32 = 0.55;
/// The time that a cell takes, in nanoseconds.
const CELL_NANOS: f32 = 8.0;

impl ModelEncoder for Encoder {
    type Choice = Dialect;
    const NANOS: f32 = 2.0;
    const ASK_NANOS: f32 = 4e3;

    fn propose(&mut self, segment: &Segment, last: Option<Dialect>) -> Option<Proposal<Dialect>> {
        // Text in other alphabets is not printable, but has no zeros either.
        if segment.range.len() < nested::MIN_CONTENT || !segment.is_text && segment.histogram[0] > 0
        {
            return None;
        }
        let (mut sample, mut histogram) = (segment.sample_bytes(), &segment.histogram);
        let wider;
        if let Some(lines @ ..ENOUGH_LINES) = Dialect::lines_if_wide(histogram) {
            let (bytes, len) = (segment.bytes(), sample.len() * ENOUGH_LINES / lines.max(1));
            sample = &bytes[bytes.len().saturating_sub(len)..];
            wider = Histogram::sample(sample, sample.len());
            histogram = &wider;
        }
        let dialect = last
            .filter(|last| last.fits(segment.cpu, sample))
            .or_else(|| Dialect::find(segment.cpu, sample, histogram))?;
        let share = if dialect.may_be_a_log() { WORDY_SHARE } else { SHARE };
        let cells =
            histogram[usize::from(dialect.separators.delimiter)] as f32 / sample.len() as f32;
        Some(Proposal {
            choice: dialect,
            bits: share * segment.rival,
            error: 1.0 / share,
            nanos: Self::NANOS + CELL_NANOS * cells,
            streams: dialect.columns.into(),
        })
    }

    fn extent(dialect: Dialect, window: &[u8], range: Range<usize>) -> Extent {
        let rows = dialect.rows_in(&window[range.clone()]);
        let range = range.start + rows.start..range.start + rows.end;
        Extent { range, row_bytes: 1, most_rows: nested::MAX_CONTENT }
    }

    fn encode(&mut self, dialect: Dialect, task: Task, out: &mut Vec<u8>) -> Option<usize> {
        out.push(Tag::Columns as u8);
        let (bytes, tries_rivals) = (task.bytes(), task.level.tries_rivals());
        self.encode(task.cpu, bytes, dialect, tries_rivals, task.inner, out).map(|()| task.start)
    }
}

impl ModelDecoder for Decoder {
    fn decode(
        &mut self,
        input: &mut Reader,
        shared: &mut crate::model::Decoder,
        target: Target,
    ) -> Result<(), Damage> {
        self.decode(shared.cpu, input, shared, target.bytes())
    }

    fn describe(section: &Section) -> Result<Option<String>, Damage> {
        Ok(Some(match count_columns(section, 1)? {
            1 => "table of 1 column".into(),
            count => format!("table of {count} columns"),
        }))
    }
}

/// The columns of a table at some depth. One that is a table in turn counts for all of its own.
fn count_columns(table: &Section, depth: usize) -> Result<usize, Damage> {
    let mut count = 0;
    for (payload, mut left) in texts_of(table.body, table.len)? {
        let (mut input, mut widest) = (Reader::new(payload), 1);
        while left > 0 && depth < nested::MAX_DEPTH {
            let section = Section::read(&mut input, left)?;
            left -= section.len;
            if section.tag == Tag::Columns {
                widest = widest.max(count_columns(&section, depth + 1)?);
            }
        }
        count += widest;
    }
    Ok(count)
}
