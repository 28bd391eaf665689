//! The decoding kernel for one stream, and the single steps that it and live streams are made of.

use super::{Code, ENTRY_BYTES, Entry, MAX_ROOT_BITS, Tables};
use crate::cpu::run;
use crate::forest::MAX_DELAY;
use crate::wire::message_bits::window_at;

/// How many root look-ups one window serves.
const LOOKUPS: usize = (57 / MAX_ROOT_BITS) as usize;

/// A decoder's place in its input.
#[derive(Clone, Copy, Debug)]
struct Cursor {
    position: u64,
    /// See [`super::TreeInfo::state`]. Tree 0 has state 0.
    state: usize,
}

/// The root tables. A kernel holds this by value, or each store of output would make it reload them.
#[derive(Clone, Copy)]
struct Roots<'a> {
    entries: &'a [Entry],
    shift: u32,
}

impl<'a> Roots<'a> {
    #[inline(always)]
    fn entry(self, state: usize, window: u64) -> &'a Entry {
        &self.entries[(window >> self.shift) as usize ^ state]
    }
}

/// What the bits that have arrived so far say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe<T> {
    /// They settle it, whatever follows.
    Settled(T),
    /// More bits are needed.
    Open,
    /// No encoder writes them.
    Invalid,
}

impl Tables {
    /// Fills `out` from the message at bit `position` of `input`, and returns where the message
    /// ends, which is past the input if it was cut. Returns `None` if the bits, padded with zeros,
    /// are no message.
    #[inline]
    pub fn decode(&self, input: &[u8], position: u64, out: &mut [u8]) -> Option<u64> {
        let cursor = Cursor { position, state: 0 };
        run!(self.cpu, || self.decode_stream(input, cursor, out))
    }

    #[inline(always)]
    fn decode_stream(&self, input: &[u8], mut cursor: Cursor, mut out: &mut [u8]) -> Option<u64> {
        let roots = self.roots();
        'windows: loop {
            let mut window = window_at(input, cursor.position);
            for _ in 0..LOOKUPS {
                let Some(slot) = out.first_chunk_mut::<{ ENTRY_BYTES + 1 }>() else {
                    break 'windows;
                };
                let entry = roots.entry(cursor.state, window);
                if entry.symbols() == 0 {
                    (slot[0], cursor) = self.step(input, cursor)?;
                    out = &mut out[1..];
                    continue 'windows;
                }
                *slot = entry.head;
                out = &mut out[entry.symbols()..];
                window <<= entry.bits();
                cursor.position += u64::from(entry.bits());
                cursor.state = entry.next[cursor.state & 1].into();
            }
        }
        // An entry may hold more symbols than the message has left.
        let (mut tree, mut position) = (self.tree_of(cursor.state), cursor.position);
        for slot in out {
            let (byte, code) = self.find(tree, window_at(input, position))?;
            (*slot, tree, position) = (byte, code.link, position + u64::from(code.len));
        }
        let termination = self.termination(tree);
        let terminated = starts_with(window_at(input, position), termination);
        terminated.then_some(position + u64::from(termination.len))
    }

    /// The next byte in `tree`, given only the first `known` bits of `window`; the rest are zero.
    pub fn probe(&self, tree: usize, window: u64, known: u64) -> Probe<(u8, Code)> {
        // The cells of the linked mode that the bits after the codeword may yet fall in.
        let reachable = |code: Code| {
            let seen = known.saturating_sub(code.len.into()).min(MAX_DELAY.into());
            u64::MAX >> (64 - (64 >> seen)) << cell_after(window, code)
        };
        let allowed = |code: Code| self.trees[code.link].mode.cells();
        let may_match = |code: Code| {
            may_start_with(window, known, code) && reachable(code) & allowed(code) != 0
        };
        match self.find(tree, window) {
            Some((byte, code))
                if u64::from(code.len) <= known && reachable(code) & !allowed(code) == 0 =>
            {
                Probe::Settled((byte, code))
            }
            Some(_) => Probe::Open,
            None => {
                let bytes = self.pieces[..self.symbols].iter().map(|&piece| piece as u8);
                let open = bytes.filter_map(|byte| self.code(tree, byte)).any(may_match);
                if open { Probe::Open } else { Probe::Invalid }
            }
        }
    }

    /// Like [`Tables::probe`], for the termination codeword of `tree`.
    pub fn probe_termination(&self, tree: usize, window: u64, known: u64) -> Probe<Code> {
        match self.termination(tree) {
            code if !may_start_with(window, known, code) => Probe::Invalid,
            code if known < code.len.into() => Probe::Open,
            code => Probe::Settled(code),
        }
    }

    #[inline(always)]
    fn roots(&self) -> Roots<'_> {
        Roots { entries: &self.entries, shift: 64 - self.root_bits }
    }

    #[inline(always)]
    fn tree_of(&self, state: usize) -> usize {
        self.owners[state >> self.root_bits][state & 1].into()
    }

    /// Decodes exactly one symbol, however long its codeword.
    #[inline(always)]
    fn step(&self, input: &[u8], cursor: Cursor) -> Option<(u8, Cursor)> {
        let window = window_at(input, cursor.position);
        let (byte, code) = self.find(self.tree_of(cursor.state), window)?;
        let position = cursor.position + u64::from(code.len);
        Some((byte, Cursor { position, state: self.trees[code.link].state.into() }))
    }

    /// The byte that has an expanded codeword at the start of `window`.
    #[inline(always)]
    fn find(&self, tree: usize, window: u64) -> Option<(u8, Code)> {
        let entry = self.roots().entry(self.trees[tree].state.into(), window);
        let byte = match entry.symbols() {
            0 => self.search(tree, window, entry.head[0], entry.head[1])?,
            _ => entry.head[0],
        };
        Some((byte, self.code(tree, byte)?))
    }

    /// The second look-up, among pieces `first..=last` of the tree's table.
    #[cold]
    fn search(&self, tree: usize, window: u64, first: u8, last: u8) -> Option<u8> {
        let state = usize::from(self.trees[tree].state);
        let pieces = &self.pieces[(state >> self.root_bits) * self.symbols..];
        let pieces = pieces.get(first.into()..=last.into())?;
        let point = (if state & 1 == 1 { !window } else { window }) | 0xff;
        let below = &pieces[..pieces.partition_point(|&piece| piece <= point)];
        // The nearest piece is the one, unless basic modes interleave several.
        below.iter().rev().map(|&piece| piece as u8).find(|&byte| {
            self.code(tree, byte).is_some_and(|code| {
                starts_with(window, code)
                    && self.trees[code.link].mode.contains(cell_after(window, code))
            })
        })
    }
}

#[inline(always)]
fn starts_with(window: u64, code: Code) -> bool {
    window >> 1 >> (63 - code.len) == code.value
}

/// Whether the first `known` bits of `window` agree with the codeword as far as both go.
fn may_start_with(window: u64, known: u64, code: Code) -> bool {
    let len = known.min(code.len.into()) as u32;
    starts_with(window, Code { value: code.value >> (code.len - len), len, ..code })
}

#[inline(always)]
fn cell_after(window: u64, code: Code) -> u32 {
    (window << code.len >> (64 - MAX_DELAY)) as u32
}
