//! Decodes the streams of all columns, and joins their cells.
//!
//! A few rows are done at a time. First each column says where the pieces of its cells lie, writing
//! out those that have a number. Then one loop that knows nothing of forms copies piece after piece.

use std::ops::Range;

use super::header::{Header, Sizes};
use super::pieces::{self, Cursor, Piece, Stamp};
use crate::cpu::{Cpu, run};
use crate::model::nested;
use crate::scratch::Scratch;
use crate::wire::{Damage, Reader, check_range, check_size};

/// About how many pieces are found before they are copied: they stay in the fastest cache.
const TILE: usize = 1024;
/// The fewest rows that are done at a time, however wide they are.
const FEWEST_ROWS: usize = 16;
/// A short piece is copied as this many bytes, and the next overwrites what was too much.
const VECTOR: usize = 32;

/// Decodes sections, and keeps its buffers from one to the next.
#[derive(Debug, Default)]
pub struct Decoder {
    /// All that a piece can be of: the streams, and then the cells that were written out.
    arena: Scratch,
    stamps: Vec<Stamp>,
    pieces: Scratch<Piece>,
}

impl Decoder {
    /// Fills `out` from the body of a section.
    pub fn decode(
        &mut self,
        cpu: Cpu,
        input: &mut Reader,
        inner: &mut dyn nested::Decode,
        out: &mut [u8],
    ) -> Result<(), Damage> {
        let Header { rows, columns, form_bytes } = &Header::read(input, out.len())?;
        let row_pieces: usize = columns.iter().map(|&sizes| pieces::in_a_cell(sizes)).sum();
        let tile_rows = (TILE / row_pieces).max(FEWEST_ROWS).min(*rows);
        let lengths = columns.iter().flat_map(|sizes| sizes.streams(*rows)).chain([*form_bytes]);
        let stream_bytes: usize = lengths.clone().sum();
        let arena = self.arena.get(stream_bytes + pieces::room_for(tile_rows * columns.len()));

        let (mut streams, mut end) = (Vec::with_capacity(3 * columns.len() + 1), 0);
        for len in lengths {
            inner.stream(input, &mut arena[end..end + len])?;
            streams.push(end..end + len);
            end += len;
        }
        read_stamps(&arena[..end], end - form_bytes, columns, &mut self.stamps)?;
        let mut cursors = cursors(cpu, arena, &streams, columns, &self.stamps)?;

        let (pieces, mut written) = (self.pieces.get(tile_rows * row_pieces), 0);
        for first in (0..*rows).step_by(tile_rows) {
            let pieces = &mut pieces[..tile_rows.min(rows - first) * row_pieces];
            let (mut place, mut free) = (0, stream_bytes);
            for cursor in &mut cursors {
                free = cursor.find(cpu, arena, free, &mut pieces[place..], row_pieces)?;
                place += pieces::in_a_cell(cursor.sizes);
            }
            written = run!(cpu, || join(arena, pieces, out, written))?;
        }
        check_size("table's size", out.len(), written)?;
        cursors.iter().try_for_each(Cursor::finish)
    }
}

/// Reads the forms, which are the end of `streams` from `start` on.
fn read_stamps(
    streams: &[u8],
    start: usize,
    columns: &[Sizes],
    stamps: &mut Vec<Stamp>,
) -> Result<(), Damage> {
    let input = &mut Reader::new(&streams[start..]);
    stamps.clear();
    for _ in 0..columns.iter().map(|sizes| sizes.forms).sum() {
        stamps.push(Stamp::read(input, streams.len())?);
    }
    check_size("forms' size", streams.len() - start, streams.len() - start - input.rest().len())
}

fn cursors<'a>(
    cpu: Cpu,
    arena: &[u8],
    streams: &[Range<usize>],
    columns: &[Sizes],
    mut stamps: &'a [Stamp],
) -> Result<Vec<Cursor<'a>>, Damage> {
    let cursor = |(&sizes, streams): (&Sizes, &[Range<usize>; 3])| {
        let stamps = stamps.split_off(..sizes.forms).unwrap_or_default();
        run!(cpu, || Cursor::new(arena, sizes, streams.clone(), stamps))
    };
    columns.iter().zip(streams.as_chunks().0).map(cursor).collect()
}

/// Copies `pieces` to `at`, and returns where they end.
#[inline(always)]
fn join(arena: &[u8], pieces: &[Piece], out: &mut [u8], mut at: usize) -> Result<usize, Damage> {
    for piece in pieces {
        let (start, len) = (piece.start as usize, piece.len as usize);
        if len <= VECTOR && at + VECTOR <= out.len() {
            out[at..at + VECTOR].copy_from_slice(&arena[start..start + VECTOR]);
        } else {
            let end = check_range("table's size", (at + len) as u64, 0..=out.len())?;
            out[at..end].copy_from_slice(&arena[start..start + len]);
        }
        at += len;
    }
    Ok(at)
}
