//! The decoding kernel for one message.

use super::view::{Input, View, places_of};
use super::{Link, TEXT, TREES, Tables, closing_zeros, margin_of, room};
use crate::context::{CELLS, HALF};
use crate::cpu::run;

/// Steps write past their bytes, so the end of a message is decoded on the stack. All of one that
/// is at most this long is, which spares it a change of loops.
const STAGED: usize = 224;

/// A decoder's place: after a codeword, and before the text of its link.
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a> {
    pub position: u64,
    pub link: &'a Link,
    pub tree: usize,
    pub flip: u64,
}

/// What came of a step that was no leap.
pub(super) enum Crept {
    /// This many bytes, and the message goes on.
    On(usize),
    /// All the bytes that were wanted. The message ends at this bit.
    Ended(u64),
}

impl<'a> Cursor<'a> {
    /// The bits from here on, flipped if the tree is mirrored.
    #[inline(always)]
    pub fn window(self, input: Input) -> u64 {
        input.window(self.position) ^ self.flip
    }

    /// Crosses the link's text and decodes the symbol after it, from the bits in `window`. Returns
    /// the cursor and the window after that, or `None` if the run breaks or the bits are invalid.
    ///
    /// `refilled` must have the same bits as `window` and may have more. Unlike `window` it is not
    /// needed until the look-up is done, so it may come straight from memory.
    #[inline(always)]
    pub fn leap(self, view: View<'a>, window: u64, refilled: u64) -> Option<(Self, u64)> {
        /// The highest window that is inside the mode of each tree.
        static HIGHEST: [u64; 2 * TREES] = {
            let (mut highest, mut tree) = ([0; _], 0);
            while tree < 2 * TREES {
                let cut = (margin_of(tree % TREES) as u64) << (u64::BITS - CELLS.ilog2());
                highest[tree] = !cut >> (tree / TREES);
                tree += 1;
            }
            highest
        };
        let tree = self.tree + self.link.advance();
        if window > HIGHEST[tree % (2 * TREES)] {
            return None;
        }
        let zeros = (tree / TREES) as u64;
        view.prefetch_row(self.link);
        let (entry, link) = view.decode(self.link, tree, window << zeros);
        let (len, flip) = (zeros + u64::from(entry.len()), entry.flip());
        let next = Self {
            position: self.position + len,
            link,
            tree: entry.tree(),
            flip: self.flip ^ flip,
        };
        Some((next, refilled << len ^ flip))
    }

    /// Leaps until the run breaks, a text holds the byte `last`, or the next text would not fit
    /// `out`. Returns the number of bytes, and the window after them.
    #[inline(always)]
    fn leap_on(
        &mut self,
        view: View<'a>,
        input: Input,
        last: Option<u8>,
        out: &mut [u8],
    ) -> (usize, u64) {
        let (mut filled, mut window) = (0, self.window(input));
        while let Some((slot, spare)) = out[filled..].split_first_chunk_mut::<TEXT>() {
            let (text, len) = (view.text(self.link), self.link.len());
            if len > spare.len() || last.is_some_and(|last| place_of(last, text) < len) {
                break;
            }
            let Some(next) = self.leap(view, window, self.window(input)) else { break };
            (*slot, (*self, window), filled) = (*text, next, filled + len);
        }
        (filled, window)
    }
}

impl Tables {
    /// Fills `out` from the message at bit `position` of `input`, and returns where the message
    /// ends. That is past the input if it was cut. Returns `None` if it is cut or invalid.
    #[inline]
    pub fn decode(&self, input: &[u8], position: u64, out: &mut [u8]) -> Option<u64> {
        self.decode_from(input, self.cursor_at(position), out)
    }

    #[inline(always)]
    pub(super) fn cursor_at(&self, position: u64) -> Cursor<'_> {
        Cursor { position, link: self.view().link(0), tree: 0, flip: 0 }
    }

    pub(super) fn decode_from<'a>(
        &'a self,
        input: &[u8],
        cursor: Cursor<'a>,
        out: &mut [u8],
    ) -> Option<u64> {
        run!(self.cpu, || self.decode_message(input, cursor, None, out).map(|(end, _)| end))
    }

    /// Like [`Tables::decode`] for a message that ends with its first byte `last`, which must come
    /// before `out` is full. Also returns the number of bytes.
    pub fn decode_until(
        &self,
        input: &[u8],
        position: u64,
        last: u8,
        out: &mut [u8],
    ) -> Option<(u64, usize)> {
        let (end, len) = run!(self.cpu, || self.decode_message(
            input,
            self.cursor_at(position),
            Some(last),
            out
        ))?;
        (out[..len].last() == Some(&last)).then_some((end, len))
    }

    #[inline(always)]
    fn decode_message<'a>(
        &'a self,
        input: &[u8],
        mut cursor: Cursor<'a>,
        last: Option<u8>,
        out: &mut [u8],
    ) -> Option<(u64, usize)> {
        let mut spare = [0; 8];
        let input = Input::new(input, &mut spare);
        let (mut len, mut end) = (0, None);
        if out.len() > STAGED {
            (len, end) = self.decode_steps(input, &mut cursor, (out.len(), last), out)?;
        }
        if end.is_none() {
            let (rest, mut staged) = (&mut out[len..], [0; STAGED + 2 * TEXT]);
            let more;
            (more, end) = self.decode_steps(input, &mut cursor, (rest.len(), last), &mut staged)?;
            rest[..more].copy_from_slice(&staged[..more]);
            len += more;
        }
        Some((end?, len))
    }

    /// Decodes into `out` until it has `count` bytes or the byte `last`, or has no room for a step.
    /// Returns the number of bytes, and where the message ends if it does.
    #[inline(always)]
    fn decode_steps<'a>(
        &'a self,
        input: Input,
        cursor: &mut Cursor<'a>,
        (count, last): (usize, Option<u8>),
        out: &mut [u8],
    ) -> Option<(usize, Option<u64>)> {
        // A leap must leave room for a text, so with this much it also leaves a byte to be decoded.
        let (view, reach, mut len) = (self.view(), out.len().min(count + TEXT - 1), 0);
        loop {
            let (more, window) = cursor.leap_on(view, input, last, &mut out[len..reach]);
            len += more;
            if out.len() - len < 2 * TEXT {
                return Some((len, None));
            }
            let (link, slot) = (cursor.link, &mut out[len..][..TEXT]);
            let text = view.text(link);
            let wanted =
                last.map_or(count - len, |last| (count - len).min(place_of(last, text) + 1));
            slot.copy_from_slice(text);
            match self.creep(cursor, window, wanted, &mut slot[0])? {
                Crept::On(more) => len += more,
                Crept::Ended(end) => return Some((len + wanted, Some(end))),
            }
            if link.is_literal() && last == Some(slot[0]) {
                return Some((len, Some(cursor.position)));
            }
        }
    }

    /// Goes on where a leap cannot: through a literal, to a break in the run, or to the end of the
    /// message. The link's text is already in the output, from `first` on.
    #[inline(always)]
    pub(super) fn creep<'a>(
        &'a self,
        cursor: &mut Cursor<'a>,
        window: u64,
        wanted: usize,
        first: &mut u8,
    ) -> Option<Crept> {
        let (Cursor { position, link, tree, flip }, room) = (*cursor, room(window));
        let (len, bits, next) = if link.is_literal() && wanted > 0 {
            let zeros = closing_zeros(margin_of(tree));
            *first = (window << zeros >> 56) as u8;
            (room >= zeros * HALF).then_some((1, zeros + 8, link.row()))?
        } else {
            let unbroken = link.label_len()
                + (room.checked_sub(margin_of(tree))? >> self.unit().ilog2()) as usize;
            let len = unbroken.min(wanted).min(link.len());
            let margin = margin_of(tree) + (len - link.label_len()) as u32 * self.unit();
            if len == wanted {
                let zeros = closing_zeros(margin);
                let is_closed = window.leading_zeros() >= zeros;
                return is_closed.then_some(Crept::Ended(position + u64::from(zeros)));
            }
            (len < link.len())
                .then(|| (len, margin / HALF + self.delay, self.after_break(link, len)))?
        };
        let (position, link) = (position + u64::from(bits), self.view().link(next));
        *cursor = Cursor { position, link, tree: 0, flip };
        Some(Crept::On(len))
    }
}

/// The place of the first `byte` in `text`, or its length.
#[inline(always)]
fn place_of(byte: u8, text: &[u8; TEXT]) -> usize {
    places_of(byte, text).trailing_zeros() as usize
}
