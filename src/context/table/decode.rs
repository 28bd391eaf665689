//! The decoding kernel for one message.

use super::vector::place_of;
use super::view::View;
use super::{TEXT, TREES, Tables, closing_zeros, margin_of, rarely, room};
use crate::context::{CELLS, HALF};
use crate::table::general::window_at;

/// Steps write past their bytes, so the end of a message is decoded on the stack. All of one that
/// is at most this long is, which spares it a change of loops.
const STAGED: usize = 224;

/// A decoder's place: after a codeword, and before the text of its link.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub position: u64,
    pub link: usize,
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

impl Cursor {
    /// Crosses the link's text and decodes the symbol after it, from the bits in `window`. Returns
    /// the cursor and the window after that, or `None` if the run breaks or the bits are invalid.
    ///
    /// `refilled` must have the same bits as `window` and may have more. Unlike `window` it is not
    /// needed until the look-up is done, so it may come straight from memory.
    #[inline(always)]
    pub fn leap(self, view: View, window: u64, refilled: u64) -> Option<(Self, u64)> {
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
        let link = view.link(self.link);
        let tree = self.tree + usize::from(link.advance);
        if window > HIGHEST[tree % (2 * TREES)] {
            return None;
        }
        let zeros = (tree / TREES) as u64;
        let entry = view.decode(link, tree, window << zeros);
        let link = link.row as usize + entry.symbol();
        let (len, flip) = (zeros + u64::from(entry.len()), entry.flip());
        let next = Self {
            position: self.position + len,
            link,
            tree: entry.tree(),
            flip: self.flip ^ flip,
        };
        Some((next, refilled << len ^ flip))
    }
}

/// At least eight bytes of input.
#[derive(Clone, Copy)]
pub(super) struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    /// `bytes`, if they are enough.
    #[inline(always)]
    pub fn whole(bytes: &'a [u8]) -> Option<Self> {
        (bytes.len() >= size_of::<u64>()).then_some(Self(bytes))
    }

    /// `bytes`, or if they are too few, a padded copy in `spare`.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], spare: &'a mut [u8; 8]) -> Self {
        if bytes.len() >= spare.len() {
            return Self(bytes);
        }
        *spare = window_at(bytes, 0).to_be_bytes();
        Self(spare)
    }

    /// At least 57 bits from `cursor` on, flipped if its tree is mirrored. Past the end they are
    /// anything: what follows a message does not change it, and a cut one ends past the end.
    #[inline(always)]
    pub fn window(self, cursor: Cursor) -> u64 {
        let start = (cursor.position / 8).min(self.0.len() as u64 - 8) as usize;
        let word = self.0[start..].first_chunk().map_or(0, |word| u64::from_be_bytes(*word));
        word.wrapping_shl((cursor.position - 8 * start as u64) as u32) ^ cursor.flip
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
    pub(super) fn cursor_at(&self, position: u64) -> Cursor {
        Cursor { position, link: self.entrances, tree: 0, flip: 0 }
    }

    pub(super) fn decode_from(&self, input: &[u8], cursor: Cursor, out: &mut [u8]) -> Option<u64> {
        self.cpu.run(
            #[inline(always)]
            || self.decode_message(input, cursor, None, out).map(|(end, _)| end),
        )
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
        let (end, len) = self.cpu.run(
            #[inline(always)]
            || self.decode_message(input, self.cursor_at(position), Some(last), out),
        )?;
        (out[..len].last() == Some(&last)).then_some((end, len))
    }

    #[inline(always)]
    fn decode_message(
        &self,
        input: &[u8],
        mut cursor: Cursor,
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
            let (rest, mut staged) = (&mut out[len..], [0; STAGED + TEXT]);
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
    fn decode_steps(
        &self,
        input: Input,
        cursor: &mut Cursor,
        (count, last): (usize, Option<u8>),
        out: &mut [u8],
    ) -> Option<(usize, Option<u64>)> {
        let (view, mut len) = (self.view(), 0);
        let mut window = input.window(*cursor);
        while let Some(slot) = out[len..].first_chunk_mut::<TEXT>() {
            let link = view.link(cursor.link);
            let text = view.text(link);
            let wanted =
                last.map_or(count - len, |last| (count - len).min(place_of(last, text) + 1));
            *slot = *text;
            if link.len() < wanted
                && let Some(next) = cursor.leap(view, window, input.window(*cursor))
            {
                view.prefetch_row(link);
                (*cursor, window) = next;
                len += link.len();
                continue;
            }
            rarely();
            match self.creep(cursor, window, wanted, &mut slot[0])? {
                Crept::On(more) => len += more,
                Crept::Ended(end) => return Some((len + wanted, Some(end))),
            }
            if link.is_literal() && last == Some(slot[0]) {
                return Some((len, Some(cursor.position)));
            }
            window = input.window(*cursor);
        }
        Some((len, None))
    }

    /// Goes on where a leap cannot: through a literal, to a break in the run, or to the end of the
    /// message. The link's text is already in the output, from `first` on.
    #[inline(always)]
    pub(super) fn creep(
        &self,
        cursor: &mut Cursor,
        window: u64,
        wanted: usize,
        first: &mut u8,
    ) -> Option<Crept> {
        let Cursor { position, tree, .. } = *cursor;
        let (link, room) = (&self.links[cursor.link], room(window));
        let (len, bits, next) = if link.is_literal() && wanted > 0 {
            let zeros = closing_zeros(margin_of(tree));
            *first = (window << zeros >> 56) as u8;
            (room >= zeros * HALF).then_some((1, zeros + 8, link.row as usize))?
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
        *cursor = Cursor { position: position + u64::from(bits), link: next, tree: 0, ..*cursor };
        Some(Crept::On(len))
    }
}
