//! Writes the chunks whose choices a codebook has made.

use alloc::vec::Vec;

use super::Encoder;
use super::chunk::{Chunk, is_run, put_lanes, run, stored};
use crate::entropy::{MAX_NESTING, Preset, kind};
use crate::table::lanes::{BookTables, LANES};

/// The symbols in a chunk. It has no tables to pay for, so it is short enough to stay in cache.
const CHUNK: usize = 128 << 10;
/// Fewer symbols than this cannot repay the sizes of eight lanes, or the tags of nested streams.
const FEWEST: usize = 24;
/// A forest that lacks one symbol in so many was trained on other data, and is not used.
const SYMBOLS_PER_PATCH: usize = 4;

/// A preset learns where in its packing each byte tends to stand, and an array of numbers that starts
/// out of step with the samples can take twice the bytes. So a long window tries each way to start,
/// on this many symbols at each of two places.
const TRIAL: usize = 1 << 10;
const STARTS: usize = 8;
/// From this many symbols on, those trials take about a tenth of the time or less.
const FEWEST_TO_ALIGN: usize = 256 << 10;
/// Another start must save one byte in so many, which chance seldom does.
const BYTES_PER_SAVING: usize = 32;

impl Encoder {
    /// Codes a window as `preset` says, wherever that shrinks it.
    pub(super) fn with_preset(&mut self, window: &Chunk, preset: &Preset, out: &mut Vec<u8>) {
        if (1..=CHUNK).contains(&window.symbols.len()) {
            return self.preset_chunk(window, preset, out);
        }
        let (head, symbols) = window.symbols.split_at(self.best_start(window, preset, out));
        if !head.is_empty() {
            stored(&Chunk { symbols: head, is_last: false, ..*window }, out);
        }
        let chunks = Chunk { symbols, ..*window }.cut(CHUNK);
        chunks.for_each(|chunk| self.preset_chunk(&chunk, preset, out));
    }

    /// How many symbols to store, so that the others are in step with the preset's packing.
    fn best_start(&mut self, window: &Chunk, preset: &Preset, out: &mut Vec<u8>) -> usize {
        if window.symbols.len() < FEWEST_TO_ALIGN || preset.inner().next().is_none() {
            return 0;
        }
        let (third, end) = (window.symbols.len() / 3 / STARTS * STARTS, out.len());
        let size = |&start: &usize| {
            for place in [third, 2 * third] {
                let symbols = &window.symbols[place + start..][..TRIAL];
                self.preset_chunk(&Chunk { symbols, ..*window }, preset, out);
            }
            let size = out.drain(end..).len();
            if start == 0 { size - size / BYTES_PER_SAVING } else { size }
        };
        (0..STARTS).min_by_key(size).unwrap_or(0)
    }

    fn preset_chunk(&mut self, chunk: &Chunk, preset: &Preset, out: &mut Vec<u8>) {
        let (start, len) = (out.len(), chunk.symbols.len());
        match preset {
            _ if is_run(chunk.symbols) => return run(chunk, out),
            _ if len < FEWEST || chunk.nesting == MAX_NESTING => return stored(chunk, out),
            Preset::Lanes(tables) => self.preset_lanes(chunk, tables, out),
            Preset::Sparse { dominant, .. } => self.sparse(chunk, *dominant, out),
            Preset::Classes { classes, .. } => self.classes(chunk, &classes.0, &classes.1, out),
            Preset::Packed { places, .. } if chunk.can_nest() => self.packed(chunk, places, out),
            Preset::Packed { .. } | Preset::Stored => return stored(chunk, out),
        }
        // Data that is unlike the samples gets a code of its own. A nested stream may fail to shrink
        // only because packing has left little to gain, and is not worth that time.
        let size = out.len() - start;
        if size == 0 || size > len && chunk.nesting == 0 {
            out.truncate(start);
            self.window(&Chunk { preset: None, ..*chunk }, out);
        } else if size > len {
            out.truncate(start);
            stored(chunk, out);
        }
    }

    /// Writes nothing if the forest does not suit the symbols.
    fn preset_lanes(&mut self, chunk: &Chunk, tables: &BookTables, out: &mut Vec<u8>) {
        let start = out.len();
        let code = |this: &mut Self, main: &Chunk, out: &mut Vec<u8>| {
            let patches = main.patches.map_or(0, |(rare, _)| rare.len());
            if patches > 0 && !tables.has_escape || patches > main.symbols.len() / SYMBOLS_PER_PATCH
            {
                return out.truncate(start);
            }
            main.put_header(kind::PRESET, out);
            put_lanes(
                &[],
                &tables.encode.encode::<LANES>(this.cpu, main.symbols, &mut this.lanes),
                out,
            );
        };
        match tables.marker {
            Some(marker) => self.patched(chunk, (&tables.is_escaped, marker), out, code),
            None => code(self, chunk, out),
        }
    }
}
