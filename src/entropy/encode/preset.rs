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

impl Encoder {
    /// Codes a window as `preset` says, wherever that shrinks it.
    pub(super) fn with_preset(&mut self, window: &Chunk, preset: &Preset, out: &mut Vec<u8>) {
        match window.symbols.len() {
            1..=CHUNK => self.preset_chunk(window, preset, out),
            _ => window.cut(CHUNK).for_each(|chunk| self.preset_chunk(&chunk, preset, out)),
        }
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
