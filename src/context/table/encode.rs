//! The encoding kernel.

use super::{TEXT, TREES, Tables, closing_zeros, margin_of, rarely, spell};
use crate::context::{CELLS, HALF};
use crate::cpu::{common_prefix, run};
use crate::wire::message_bits::Sink;

/// What a step reads: a link's text, and the byte after it.
const REACH: usize = TEXT + 1;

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
        // The last steps would read past the end, so they read a padded copy.
        let mut padded = [0; TEXT + REACH];
        match bytes.last_chunk::<TEXT>() {
            Some(last) => padded[..TEXT].copy_from_slice(last),
            None => padded[TEXT - bytes.len()..TEXT].copy_from_slice(bytes),
        }
        let mut put = |value: u64, len: u32, flip: u64| sink.put(spell(value, len, flip).0, len);
        let (view, mut rest, mut padding) = (self.view(), bytes, 0);
        let (mut link, mut tree, mut flip) = (view.link(0), 0, 0);
        loop {
            let Some(ahead) = rest.first_chunk::<REACH>() else {
                (rest, padding) = (&padded[TEXT - rest.len()..], REACH);
                continue;
            };
            let text = ahead.first_chunk().expect("a reach is longer than a text");
            let (agreed, left) = (common_prefix(text, view.text(link)), rest.len() - padding);
            if link.len() <= agreed && link.len() < left {
                view.prefetch_row(link);
                tree += usize::from(link.advance);
                let (branch, next) = view.encode(link, tree, ahead[link.len()]);
                put(branch.codeword.into(), (tree / TREES) as u32 + branch.entry.len(), flip);
                rest = &rest[link.len()..];
                (link, tree, flip) = (next, branch.entry.tree(), flip ^ branch.entry.flip());
                continue;
            }
            rarely();
            if link.is_literal() && left > 0 {
                put(ahead[0].into(), closing_zeros(margin_of(tree)) + 8, flip);
                (link, tree, rest) = (view.link(link.row as usize), 0, &rest[1..]);
                continue;
            }
            let done = agreed.min(left);
            let margin = margin_of(tree) + (done - link.label_len()) as u32 * self.unit();
            if done == left {
                return put(0, closing_zeros(margin), flip);
            }
            let top_cell = (CELLS - margin % HALF) / self.unit() - 1;
            put(top_cell.into(), margin / HALF + self.delay, flip);
            (link, tree, rest) = (view.link(self.after_break(link, done)), 0, &rest[done..]);
        }
    }
}
