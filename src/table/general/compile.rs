//! Forest to tables, in time and memory proportional to the number of branches.

use alloc::{boxed::Box, vec, vec::Vec};

use super::{ENTRY_BYTES, Entry, MAX_ROOT_BITS, Tables, TreeInfo};
use crate::cpu::Cpu;
use crate::forest::{Forest, MAX_DELAY, value_of};

/// Ties the size of a root table to the size of the tree in a codebook file.
const MAX_ENTRIES_PER_SYMBOL: usize = 32;
/// The decoder's state indexes all root tables together, and has 16 bits.
const MAX_ENTRIES: usize = 1 << u16::BITS;

/// What the bits that index a root table say about the first symbol.
#[derive(Clone, Copy)]
enum Cell {
    /// The first `needs` of them spell an expanded codeword of `byte`, whose codeword has `len`
    /// bits. `next` is as in [`Entry`].
    Settled { byte: u8, needs: u8, len: u8, next: [u16; 2] },
    /// Only pieces `first..=last` can match; none if that range is empty.
    Open { first: u8, last: u8 },
}

impl Tables {
    /// Compiles `forest`, whose symbol `i` stands for the byte `alphabet[i]`.
    ///
    /// # Panics
    /// Unless `alphabet` holds one distinct byte for each symbol.
    pub fn new(forest: &Forest, alphabet: &[u8]) -> Self {
        Self::compile(forest, alphabet, &forest.mirror_sources())
    }

    /// Like [`Tables::new`] with a root table for every tree, to hold shared tables against.
    pub fn unshared(forest: &Forest, alphabet: &[u8]) -> Self {
        Self::compile(forest, alphabet, &vec![None; forest.trees().len()])
    }

    fn compile(forest: &Forest, alphabet: &[u8], sources: &[Option<usize>]) -> Self {
        let (trees, symbols) = (forest.trees(), forest.symbols());
        assert_eq!(alphabet.len(), symbols, "the alphabet has one byte for each symbol");
        let stored = sources.iter().filter(|source| source.is_none()).count();
        let root_size = (MAX_ENTRIES_PER_SYMBOL * symbols).min(MAX_ENTRIES / stored);
        let root_bits = root_size.ilog2().min(MAX_ROOT_BITS);

        let mut owners: Vec<[u16; 2]> = Vec::with_capacity(stored);
        let mut infos: Vec<TreeInfo> = Vec::with_capacity(trees.len());
        for (index, (tree, source)) in (0..).zip(trees.iter().zip(sources)) {
            let state = if let Some(source) = *source {
                owners[usize::from(infos[source].state >> root_bits)][1] = index;
                infos[source].state | ((1 << root_bits) - 1)
            } else {
                owners.push([index; 2]);
                (owners.len() as u16 - 1) << root_bits
            };
            let (value, len) = tree.mode.termination();
            infos.push(TreeInfo { mode: tree.mode, state, termination: (value as u8, len as u8) });
        }

        let mut rows = [(symbols * trees.len()) as u32; 256];
        for (symbol, &byte) in alphabet.iter().enumerate() {
            rows[usize::from(byte)] = (symbol * trees.len()) as u32;
        }
        let branches = || (0..symbols).flat_map(|s| trees.iter().map(move |t| &t.branches[s]));
        let mut tables = Self {
            rows,
            codewords: branches()
                .map(|branch| value_of(&branch.codeword) << 8 | branch.codeword.len() as u64)
                .collect(),
            links: branches().map(|branch| branch.link as u16).collect(),
            trees: infos.into(),
            longest_codeword: branches().fold(0, |len, b| len.max(b.codeword.len() as u32)),
            root_bits,
            entries: Box::default(),
            owners: owners.into(),
            pieces: Box::default(),
            symbols,
            cpu: Cpu::detect(),
        };
        tables.pieces = tables.sorted_pieces(alphabet);
        tables.entries = tables.root_entries(&tables.first_symbols());
        tables
    }

    fn sorted_pieces(&self, alphabet: &[u8]) -> Box<[u64]> {
        let mut pieces = Vec::with_capacity(self.owners.len() * self.symbols);
        for &[tree, _] in &self.owners {
            let first = pieces.len();
            pieces.extend(alphabet.iter().map(|&byte| {
                let code = self.known_code(tree.into(), byte);
                let lowest_cell = self.trees[code.link].mode.cells().trailing_zeros();
                let start = code.value << MAX_DELAY | u64::from(lowest_cell);
                start << (64 - MAX_DELAY - code.len) | u64::from(byte)
            }));
            pieces[first..].sort_unstable();
        }
        pieces.into()
    }

    /// Root tables of one symbol an entry.
    fn first_symbols(&self) -> Vec<Cell> {
        let bits = self.root_bits;
        let mut cells = vec![Cell::Open { first: u8::MAX, last: 0 }; self.owners.len() << bits];
        let tables = cells.chunks_mut(1 << bits).zip(self.pieces.chunks(self.symbols));
        for ((table, pieces), owners) in tables.zip(&self.owners) {
            for (rank, &piece) in (0..=u8::MAX).zip(pieces) {
                let byte = piece as u8;
                let codes @ [code, _] = owners.map(|tree| self.known_code(tree.into(), byte));
                let (len, next) = (code.len as u8, codes.map(|code| self.trees[code.link].state));
                for (query, query_len) in self.trees[code.link].mode.queries() {
                    let expanded = code.value << query_len | u64::from(query);
                    let needs = code.len + query_len;
                    if let Some(spare) = bits.checked_sub(needs) {
                        table[(expanded as usize) << spare..][..1 << spare].fill(Cell::Settled {
                            byte,
                            needs: needs as u8,
                            len,
                            next,
                        });
                    } else if let Cell::Open { first, last } =
                        &mut table[(expanded >> (needs - bits)) as usize]
                    {
                        (*first, *last) = (rank.min(*first), rank);
                    }
                }
            }
        }
        cells
    }

    fn root_entries(&self, cells: &[Cell]) -> Box<[Entry]> {
        let mut entries = Vec::with_capacity(cells.len());
        for (table, owners) in cells.chunks(1 << self.root_bits).zip(&self.owners) {
            let states = owners.map(|tree| self.trees[usize::from(tree)].state);
            entries.extend(table.iter().enumerate().map(|(index, cell)| match *cell {
                Cell::Settled { .. } => self.longest_run(cells, states, index),
                Cell::Open { first, last } => Entry { head: [first, last, 0, 0], next: states },
            }));
        }
        entries.into()
    }

    /// Decodes as many symbols as `index` settles, from the `states` of a table's two owners. A
    /// shared entry must be right for both, so it ends where they stop mirroring each other.
    #[inline]
    fn longest_run(&self, cells: &[Cell], mut states: [u16; 2], index: usize) -> Entry {
        let (mask, flip) = ((1 << self.root_bits) - 1, states[0] ^ states[1]);
        let (mut head, mut used) = ([0; ENTRY_BYTES + 1], 0);
        for symbol in 0..ENTRY_BYTES {
            let [plain, flipped] = states.map(usize::from);
            match cells[(index << used & mask) ^ plain] {
                Cell::Settled { byte, needs, len, next }
                    if states[0] ^ states[1] == flip
                        && u32::from(used + needs) <= self.root_bits =>
                {
                    used += len;
                    (head[symbol], head[ENTRY_BYTES]) = (byte, (symbol as u8 + 1) << 6 | used);
                    states = [next[plain & 1], next[flipped & 1]];
                }
                _ => break,
            }
        }
        Entry { head, next: states }
    }

    fn known_code(&self, tree: usize, byte: u8) -> super::Code {
        self.code(tree, byte).expect("the byte comes from the alphabet")
    }
}
