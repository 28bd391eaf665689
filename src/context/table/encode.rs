//! The encoding kernel.

use super::view::View;
use super::{Link, TEXT, TREES, Tables, closing_zeros, margin_of, spell};
use crate::context::{CELLS, HALF};
use crate::cpu::{common_prefix, run};
use crate::wire::message_bits::Sink;

/// Steps read past their bytes, so this many at the end of a message are read from a padded copy.
const TAIL: usize = 2 * TEXT;

/// An encoder's place: after a codeword, and before the text of its link.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    link: &'a Link,
    tree: usize,
    flip: u64,
}

impl<'a> Cursor<'a> {
    #[inline(always)]
    fn put(self, sink: &mut Sink, value: u64, len: u32) {
        sink.put(spell(value, len, self.flip).0, len);
    }

    /// Crosses one text after another and codes the byte after each, until a run breaks or less than
    /// a text would be left after that byte. Returns the rest.
    #[inline(always)]
    fn leap_on<'b>(&mut self, view: View<'a>, mut rest: &'b [u8], sink: &mut Sink) -> &'b [u8] {
        while let Some(after) = rest.get(self.link.len()..).filter(|after| after.len() > TEXT)
            && let Some(text) = rest.first_chunk()
            && self.link.len() <= common_prefix(text, view.text(self.link))
        {
            view.prefetch_row(self.link);
            let tree = self.tree + self.link.advance();
            let (branch, link) = view.encode(self.link, tree, &after[0]);
            self.put(sink, branch.codeword.into(), (tree / TREES) as u32 + branch.entry.len());
            let flip = self.flip ^ branch.entry.flip();
            (*self, rest) = (Self { link, tree: branch.entry.tree(), flip }, after);
        }
        rest
    }
}

impl Tables {
    /// Writes a whole message: the codewords of `bytes`, then the termination codeword.
    pub fn encode(&self, bytes: &[u8], sink: &mut Sink) {
        run!(self.cpu, || {
            sink.in_registers(
                #[inline(always)]
                |sink| self.encode_steps(bytes, sink),
            );
        });
    }

    #[inline(always)]
    fn encode_steps(&self, bytes: &[u8], sink: &mut Sink) {
        let mut padded = [0; TAIL + TEXT];
        match bytes.last_chunk::<TAIL>() {
            Some(tail) => padded[..TAIL].copy_from_slice(tail),
            None => padded[TAIL - bytes.len()..TAIL].copy_from_slice(bytes),
        }
        let (view, mut rest, mut padding) = (self.view(), bytes, 0);
        let mut cursor = Cursor { link: view.link(0), tree: 0, flip: 0 };
        loop {
            rest = cursor.leap_on(view, rest, sink);
            if padding == 0 && rest.len() <= TAIL {
                (rest, padding) = (&padded[TAIL - rest.len()..], TEXT);
                continue;
            }
            // What stopped the leaps is a literal, a break in the run, or the end of the message.
            let (Cursor { link, tree, .. }, left) = (cursor, rest.len() - padding);
            let (done, next) = if link.is_literal() && left > 0 {
                cursor.put(sink, rest[0].into(), closing_zeros(margin_of(tree)) + 8);
                (1, link.row())
            } else {
                let text = rest.first_chunk().expect("there is more than a tail, or padding");
                let done = common_prefix(text, view.text(link)).min(left);
                let margin = margin_of(tree) + (done - link.label_len()) as u32 * self.unit();
                if done == left {
                    return cursor.put(sink, 0, closing_zeros(margin));
                }
                let top_cell = ((CELLS - margin % HALF) >> self.unit().ilog2()) - 1;
                cursor.put(sink, top_cell.into(), margin / HALF + self.delay);
                (done, self.after_break(link, done))
            };
            (cursor, rest) = (Cursor { link: view.link(next), tree: 0, ..cursor }, &rest[done..]);
        }
    }
}
