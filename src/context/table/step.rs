//! One byte at a time: for live streams, and to say what is wrong with a message.

use super::{Entry, GRAIN, Tables, closing_zeros, margin_of, room, spell};
use crate::context::{CELLS, HALF};
use crate::table::general::{Code, Probe};

/// Where a coder stands between two bytes: its context and mode, and so its tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct State {
    link: usize,
    /// The bytes of the link's text that are coded.
    done: usize,
    margin: u32,
    /// All ones while the mode is a mirror image.
    flip: u64,
}

impl State {
    /// The state that a tree's number stands for. A message starts in tree 0.
    fn of(tree: usize) -> Self {
        let (link, flip) = (tree >> 12, (tree as u64 & 1).wrapping_neg());
        Self { link, done: tree >> 6 & 63, margin: tree as u32 >> 1 & 31, flip }
    }

    /// The inverse of [`State::of`]. The limits of the format keep it within 32 bits.
    fn tree(self) -> usize {
        self.link << 12 | self.done << 6 | (self.margin as usize) << 1 | self.flip as usize & 1
    }

    /// The state at the start of `link`, in the full mode.
    fn enter(self, link: usize) -> Self {
        Self { link, done: 0, margin: 0, ..self }
    }

    /// The state after one more byte of the run, and the zeros that this spends.
    fn run_on(self, unit: u32) -> (u32, Self) {
        let margin = self.margin + unit;
        (margin / HALF, Self { done: self.done + 1, margin: margin % HALF, ..self })
    }
}

impl Tables {
    /// The termination codeword of `tree`: the shortest bits that lie wholly inside its mode.
    pub fn termination(&self, tree: usize) -> Code {
        let state = State::of(tree);
        let (value, len) = spell(0, closing_zeros(state.margin), state.flip);
        Code { value, len, link: 0 }
    }

    /// What `tree` writes for `byte`, escapes and all.
    pub fn code(&self, tree: usize, byte: u8) -> Code {
        let mut state = State::of(tree);
        let (mut value, mut len) = (0, 0);
        loop {
            let link = self.view().link(state.link);
            let (bits, more, next, is_last) = if link.is_literal() {
                (byte.into(), closing_zeros(state.margin) + 8, state.enter(link.row()), true)
            } else if state.done == link.len() {
                let margin = state.margin.next_multiple_of(GRAIN);
                let (branch, _) = self.view().encode(link, (margin / GRAIN) as usize, &byte);
                let next = self.follow(state, branch.entry);
                (branch.codeword.into(), margin / HALF + branch.entry.len(), next, next.done > 0)
            } else if self.view().text(link)[state.done] == byte {
                let (zeros, next) = state.run_on(self.unit());
                (0, zeros, next, true)
            } else {
                let top_cell = (CELLS - state.margin) / self.unit() - 1;
                (
                    top_cell.into(),
                    self.delay,
                    state.enter(self.after_break(link, state.done)),
                    false,
                )
            };
            (value, len) = (value << more | spell(bits, more, state.flip).0, len + more);
            state = next;
            if is_last {
                return Code { value, len, link: state.tree() };
            }
        }
    }

    /// The state after the symbol of `entry`, and after its label if it has one.
    fn follow(&self, state: State, entry: Entry) -> State {
        let link = self.links[state.link].row() + entry.symbol();
        let done = self.links[link].label_len();
        State { link, done, margin: margin_of(entry.tree()), flip: state.flip ^ entry.flip() }
    }

    /// Decodes one byte from `window`. Returns it, or `None` if the bits are outside the mode,
    /// together with the bits that were consumed and the state after them.
    fn step(&self, mut state: State, window: u64) -> (Option<u8>, u32, State) {
        let mut len = 0;
        loop {
            let (link, window) = (self.view().link(state.link), window << len ^ state.flip);
            let needed = match link.is_literal() {
                true => closing_zeros(state.margin) * HALF,
                false if state.done == link.len() => state.margin.next_multiple_of(GRAIN),
                false => state.margin,
            };
            let zeros = needed / HALF;
            let (byte, more, next) = if room(window) < needed {
                return (None, len, state);
            } else if link.is_literal() {
                (Some((window << zeros >> 56) as u8), zeros + 8, state.enter(link.row()))
            } else if state.done == link.len() {
                let (entry, _) =
                    self.view().decode(link, (needed / GRAIN) as usize, window << zeros);
                let next = self.follow(state, entry);
                ((next.done > 0).then(|| self.labels[next.link]), zeros + entry.len(), next)
            } else if room(window) >= state.margin + self.unit() {
                let (zeros, next) = state.run_on(self.unit());
                (Some(self.view().text(link)[state.done]), zeros, next)
            } else {
                (None, self.delay, state.enter(self.after_break(link, state.done)))
            };
            (len, state) = (len + more, next);
            if byte.is_some() {
                return (byte, len, state);
            }
        }
    }

    /// The next byte in `tree`, given only the first `known` bits of `window`; the rest are zero.
    pub fn probe(&self, tree: usize, window: u64, known: u64) -> Probe<(u8, Code)> {
        // The strings of a branch are an interval, and so are those outside a mode. Either holds
        // all that may yet come if it holds the lowest and the highest.
        let unknown = u64::MAX.checked_shr(known.min(64) as u32).unwrap_or(0);
        let [low, high] = [window, window | unknown].map(|it| self.step(State::of(tree), it));
        match low {
            (_, len, _) if low != high || u64::from(len) > known => Probe::Open,
            (Some(byte), len, next) => {
                let value = window >> 1 >> (63 - len);
                Probe::Settled((byte, Code { value, len, link: next.tree() }))
            }
            (None, ..) => Probe::Invalid,
        }
    }

    /// Like [`Tables::probe`], for the termination codeword of `tree`.
    pub fn probe_termination(&self, tree: usize, window: u64, known: u64) -> Probe<Code> {
        match self.termination(tree) {
            code if known < code.len.into() => Probe::Open,
            code if code.len > 0 && window >> 63 != code.value => Probe::Invalid,
            code => Probe::Settled(code),
        }
    }
}
