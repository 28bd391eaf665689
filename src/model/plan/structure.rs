//! Looks for tables and records in a block.
//!
//! Most blocks have none, so only a few segments are searched. What is found in one is then followed
//! into its neighbours, which takes less than a search.

use std::ops::Range;

use super::choice::{Choice, Part, Phase};
use super::numeric;
use super::segment::{Estimate, SEGMENT, best_family, is_text, sample_of};
use crate::cpu::Cpu;
use crate::entropy::{Effort, Histogram};
use crate::model::columns::Dialect;
use crate::model::records::{Costs, Stride, WINDOW};

/// The bytes from one search to the next, unless the effort is thorough. Shorter structures may be missed.
const SEARCH_STEP: usize = 4 * SEGMENT;
/// On less than this, the headers and forests of many streams take what splitting gains.
const SHORTEST: usize = 8 << 10;
/// A sample of text grows, up to a segment, until it has this many lines.
const ENOUGH_LINES: usize = 16;
/// Fewer bytes than this, beside a structure, are not worth a search for repeats.
const LOOSE: usize = 512;
/// Rows that a numeric model knows as well are split only if that promises under this share of its size.
const SHARE_OF_AN_ARRAY: f32 = 0.8;
/// The same against channels that are unlike each other: in one series they share forests, and do
/// worse than they promise. With thorough effort both are tried.
const SHARE_OF_CHANNELS: f32 = 1.4;

/// What a sample suggests.
#[derive(Clone, Copy)]
enum Structure {
    /// With the bytes that a sample takes.
    Table(Dialect, usize),
    Records(Stride),
}

impl Structure {
    fn find(cpu: Cpu, block: &[u8], segment: &Range<usize>) -> Option<Self> {
        let mut sample = &block[sample_of(segment)];
        let mut histogram = Histogram::of(sample);
        // Text in other alphabets is not printable, but has no zeros either.
        if !is_text(&histogram) && histogram[0] > 0 {
            let window = sample.first_chunk()?;
            let stride = cpu.run(
                #[inline(always)]
                || Stride::find(window),
            );
            return stride.map(Self::Records);
        }
        if let Some(lines @ ..ENOUGH_LINES) = Dialect::lines_if_wide(&histogram) {
            sample = sized_sample(block, segment, sample.len() * ENOUGH_LINES / lines.max(1));
            histogram = Histogram::of(sample);
        }
        Dialect::find(cpu, sample, &histogram).map(|dialect| Self::Table(dialect, sample.len()))
    }

    /// Whether `segment` seems to have this structure too.
    fn fits(self, cpu: Cpu, block: &[u8], segment: &Range<usize>) -> bool {
        match self {
            Self::Table(dialect, len) => dialect.fits(cpu, sized_sample(block, segment, len)),
            Self::Records(stride) => {
                block[sample_of(segment)].first_chunk::<WINDOW>().is_none_or(|w| stride.fits(w))
            }
        }
    }

    /// The part that splits the segments of `run`, unless that would not pay.
    fn part(self, cpu: Cpu, block: &[u8], run: &[Estimate], effort: Effort) -> Option<Part> {
        let range = run[0].range.start..run[run.len() - 1].range.end;
        let (other, other_bytes) = best_family(run);
        let (range, choice) = match self {
            Self::Table(dialect, _) => {
                if dialect.is_wordy && range.len() < block.len().min(SEARCH_STEP) {
                    return None;
                }
                let rows = dialect.rows_in(&block[range.clone()]);
                (range.start + rows.start..range.start + rows.end, Choice::Columns(dialect))
            }
            Self::Records(stride) if range.len() / stride.0 < stride.fewest_records() => {
                return None;
            }
            Self::Records(_)
                if effort == Effort::Quick && numeric::is_signal(block, range.clone(), other) =>
            {
                return None;
            }
            Self::Records(stride) => {
                let (start, bits) =
                    Costs::at_a_glance(cpu, &block[range.clone()], stride.0).cheapest_start();
                let has_channels =
                    matches!(other, Choice::Numbers(layout, _) if layout.channels > 1);
                let share = match has_channels {
                    true if effort == Effort::Thorough => f32::INFINITY,
                    true => SHARE_OF_CHANNELS,
                    false if other.stride() == stride.0 => SHARE_OF_AN_ARRAY,
                    false => 1.0,
                };
                if bits / 8.0 * (range.len() / stride.0) as f32 > share * other_bytes {
                    return None;
                }
                let choice = Choice::Records(stride, ((range.start + start) % stride.0) as Phase);
                (stride.trim(block, choice.whole_rows(range), SEGMENT), choice)
            }
        };
        Some(Part { range, choices: vec![choice], fallback: Some((other, other_bytes)) })
    }
}

/// The last `len` bytes of a segment, or all of it.
fn sized_sample<'a>(block: &'a [u8], segment: &Range<usize>, len: usize) -> &'a [u8] {
    &block[segment.end - len.min(segment.len())..segment.end]
}

/// The parts of `block` that are worth splitting, in order.
pub fn find(cpu: Cpu, block: &[u8], segments: &[Estimate], effort: Effort) -> Vec<Part> {
    let step = if effort == Effort::Thorough { 0 } else { SEARCH_STEP };
    let (mut parts, mut taken) = (Vec::new(), 0);
    // The start of a file is the least like the rest of it.
    let mut next_search = block.len().min(step) / 2;
    for (nth, segment) in segments.iter().enumerate() {
        if segment.range.end <= next_search || segment.range.len() < SHORTEST {
            continue;
        }
        next_search = segment.range.start + step;
        let Some(structure) = Structure::find(cpu, block, &segment.range) else { continue };
        let fits = |segment: &&Estimate| structure.fits(cpu, block, &segment.range);
        let first = nth - segments[taken..nth].iter().rev().take_while(fits).count();
        taken = nth + 1 + segments[nth + 1..].iter().take_while(fits).count();
        let (part, end) = (
            structure.part(cpu, block, &segments[first..taken], effort),
            segments[taken - 1].range.end,
        );
        // After one table in an archive there may well be another.
        next_search = if part.is_some() { end } else { next_search.max(end) };
        parts.extend(part);
    }
    parts
}

/// `found`, and what it leaves of `parts`.
pub fn lay_over(parts: Vec<Part>, found: Vec<Part>) -> Vec<Part> {
    if found.is_empty() {
        return parts;
    }
    let starts = [0].into_iter().chain(found.iter().map(|part| part.range.end));
    let ends = found.iter().map(|part| part.range.start).chain([usize::MAX]);
    let mut all: Vec<Part> = Vec::new();
    for (start, end) in starts.zip(ends) {
        for part in &parts {
            let range = part.range.start.max(start)..part.range.end.min(end);
            // A header or a trailer is unlike the sample by which its segment was judged.
            let choices = match range.len() {
                _ if range == part.range => part.choices.clone(),
                ..LOOSE => vec![Choice::Bytes],
                LOOSE..SEGMENT => vec![Choice::Bytes, Choice::Lz],
                _ => part.choices.clone(),
            };
            all.extend((!range.is_empty()).then_some(Part { range, choices, fallback: None }));
        }
    }
    all.extend(found);
    all.sort_by_key(|part| part.range.start);
    all
}
