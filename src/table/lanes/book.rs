//! A codebook's forest, as the lanes take it.
//!
//! A byte whose codeword and look-ahead outgrow one look-up in any tree is *rare*. The room that the
//! rare bytes take in a tree becomes one *escape*, and they are patched in from a stream of their own.

#![forbid(unsafe_code)]

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::{DecodeTable, EncodeTable, MAX_TREES, RESOLUTION};
use crate::forest::{Forest, Layout, Mode, Piece, Tree, reversed, value_of};

const UNITS: usize = 1 << RESOLUTION;
/// The units of a tree that neither the escape nor a common byte may have, for lanes to be worth
/// using. The cost in bits is a fraction of this share.
const MOST_WASTED: usize = UNITS / 64;

/// Both tables for a codebook.
#[derive(Debug)]
pub struct BookTables {
    /// Codes each rare or foreign byte as the escape.
    pub encode: EncodeTable,
    /// Yields the marker for an escape.
    pub decode: DecodeTable,
    /// For each byte, whether it is rare or foreign.
    pub is_escaped: [bool; 256],
    /// The lowest such byte.
    pub marker: Option<u8>,
    /// Whether every tree has room for the escape, as it does if any byte is rare.
    pub has_escape: bool,
    /// Whether the lanes come to about the size of a message.
    pub is_efficient: bool,
}

impl BookTables {
    /// About the most memory that they take.
    pub const MAX_BYTES: usize = 96 << 10;

    /// Compiles `forest`, whose symbol `i` is the byte `alphabet[i]`, unless it has too many trees.
    pub fn new(forest: &Forest, alphabet: &[u8]) -> Option<Self> {
        // For each tree, the stored one that serves it and whether flipped.
        let (mut stored, mut links) = (Vec::<&Tree>::new(), Vec::<(u8, bool)>::new());
        for (tree, source) in forest.trees().iter().zip(forest.mirror_sources()) {
            links.push(source.map_or((stored.len() as u8, false), |it| (links[it].0, true)));
            stored.extend(source.is_none().then_some(tree));
            (stored.len() <= MAX_TREES).then_some(())?;
        }
        let modes: Vec<Mode> = forest.trees().iter().map(|tree| tree.mode).collect();
        let mut is_escaped = [true; 256];
        for (symbol, &byte) in alphabet.iter().enumerate() {
            let mut branches = stored.iter().map(|tree| &tree.branches[symbol]);
            is_escaped[usize::from(byte)] =
                branches.any(|it| it.codeword.len() as u32 + modes[it.link].delay() > RESOLUTION);
        }
        let marker = (0..=u8::MAX).find(|&byte| is_escaped[usize::from(byte)]);

        let flips = links.iter().any(|&(_, flips)| flips);
        let mut layout = Layout { flips, interlocks: true, ..Layout::default() };
        let (mut spares, mut wasted, mut has_escape) = (Vec::new(), 0, true);
        for tree in stored {
            let mut room = Room::new(tree.mode, &modes, &links);
            for (branch, &byte) in tree.branches.iter().zip(alphabet) {
                let (value, len) = (value_of(&branch.codeword), branch.codeword.len() as u32);
                if !is_escaped[usize::from(byte)] {
                    room.take(value as usize, len, branch.link, byte);
                }
            }
            match marker.and_then(|marker| Some((marker, room.widest()?))) {
                Some((marker, (value, len, link))) => room.take(value, len, link, marker),
                None => has_escape = false,
            }
            room.pieces.sort_by_key(|piece| piece.len);
            layout.pieces.append(&mut room.pieces);
            layout.trees.push((tree.mode, layout.pieces.len()));
            // No encoder writes the units that are left, but a decoder must make something of them.
            for unit in 0..UNITS {
                if room.is_free[unit] {
                    room.take(unit, RESOLUTION, 0, marker.unwrap_or(0));
                }
            }
            wasted = room.pieces.len().max(wasted);
            spares.push(room.pieces);
        }

        let bytes: [u8; 256] = core::array::from_fn(|byte| byte as u8);
        let (mut encode, mut decode) = (EncodeTable::default(), DecodeTable::default());
        encode.compile(&layout, &bytes);
        for byte in bytes.into_iter().filter(|&byte| is_escaped[usize::from(byte)]) {
            encode.alias(byte, marker.unwrap_or(byte));
        }
        decode.compile(&with_spares(&layout, &spares), &bytes);
        let is_efficient = wasted <= MOST_WASTED && is_escaped.contains(&false);
        Some(Self { encode, decode, is_escaped, marker, has_escape, is_efficient })
    }
}

/// `layout` with more pieces, of the longest codewords, for each tree.
fn with_spares(layout: &Layout, spares: &[Vec<Piece>]) -> Layout {
    let mut whole = Layout { pieces: Vec::new(), trees: Vec::new(), ..*layout };
    for ((mode, pieces), spares) in layout.trees().zip(spares) {
        whole.pieces.extend(pieces.iter().chain(spares));
        whole.trees.push((mode, whole.pieces.len()));
    }
    whole
}

/// One tree's units, as pieces take them. Codewords have their first bit highest here, and links
/// are the forest's own.
struct Room<'a> {
    is_free: Vec<bool>,
    pieces: Vec<Piece>,
    modes: &'a [Mode],
    links: &'a [(u8, bool)],
}

impl<'a> Room<'a> {
    fn new(mode: Mode, modes: &'a [Mode], links: &'a [(u8, bool)]) -> Self {
        let mut is_free = vec![false; UNITS];
        units(0, 0, mode).for_each(|units| is_free[units].fill(true));
        Self { is_free, pieces: Vec::new(), modes, links }
    }

    fn take(&mut self, value: usize, len: u32, link: usize, symbol: u8) {
        units(value, len, self.modes[link]).for_each(|units| self.is_free[units].fill(false));
        let (code, (link, flips)) = (reversed(value as u64, len), self.links[link]);
        self.pieces.push(Piece { code, len: len as u8, link, flips, symbol });
    }

    /// The codeword, length and link of the widest piece that fits; the first, if several do.
    fn widest(&self) -> Option<(usize, u32, usize)> {
        let mut free_before = vec![0; UNITS + 1];
        for (unit, &is_free) in self.is_free.iter().enumerate() {
            free_before[unit + 1] = free_before[unit] + usize::from(is_free);
        }
        let free_in = |units: Range<usize>| free_before[units.end] - free_before[units.start];
        let (mut best, mut best_width) = (None, 0);
        for (len, value) in (0..=RESOLUTION).flat_map(|len| (0..1 << len).map(move |it| (len, it)))
        {
            let size = UNITS >> len;
            let free = free_in(value * size..(value + 1) * size);
            if free <= best_width {
                continue;
            }
            for (link, &mode) in self.modes.iter().enumerate() {
                let width = mode.cells().count_ones() as usize * size / 64;
                if (best_width + 1..=free).contains(&width)
                    && len + mode.delay() <= RESOLUTION
                    && units(value, len, mode).all(|units| units.len() == free_in(units))
                {
                    (best, best_width) = (Some((value, len, link)), width);
                }
            }
        }
        best
    }
}

/// The units of the piece that has a codeword and links to `mode`.
fn units(value: usize, len: u32, mode: Mode) -> impl Iterator<Item = Range<usize>> {
    mode.queries().map(move |(query, query_len)| {
        let (cell, size) = (value << query_len | query as usize, UNITS >> (len + query_len));
        cell * size..(cell + 1) * size
    })
}
