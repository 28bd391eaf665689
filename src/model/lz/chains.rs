//! The match finder of the higher levels: each position links to the last with the same hash.

use super::sequence::{Match, common_length, hash, reset_table, word_at};

/// How hard to look. Both limits keep the time for each byte bounded, whatever the input.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The most candidates tried at a position.
    pub depth: u32,
    /// A match this long ends the search.
    pub enough: usize,
}

/// Chains of the positions that start with the same few bytes.
#[derive(Debug, Default)]
pub struct Chains {
    heads: Vec<u32>,
    links: Vec<u32>,
    bits: u32,
}

impl Chains {
    /// Forgets everything, and sizes the tables for `len` bytes.
    pub fn reset(&mut self, len: usize) {
        self.bits = reset_table(&mut self.heads, len, 18);
        self.links.clear();
        self.links.reserve(len);
    }

    /// Calls `report` with ever longer matches at `at`, all longer than `length`. Positions must
    /// come in order, eight bytes or more from the end, and with the same `BYTES` to hash.
    #[inline(always)]
    pub fn search<const BYTES: u32>(
        &mut self,
        bytes: &[u8],
        at: usize,
        search: Search,
        mut length: usize,
        mut report: impl FnMut(Match),
    ) {
        for position in self.links.len()..=at {
            let head = &mut self.heads[hash::<BYTES>(word_at(bytes, position), self.bits)];
            self.links.push(std::mem::replace(head, position as u32));
        }
        // Position 0 ends every chain.
        let mut earlier = at;
        for _ in 0..search.depth {
            if earlier == 0 || length >= search.enough || at + length + 8 > bytes.len() {
                break;
            }
            earlier = self.links[earlier] as usize;
            // A longer match must agree on the four bytes that end with the first new one.
            let probe = length.saturating_sub(3);
            if word_at(bytes, earlier + probe) as u32 == word_at(bytes, at + probe) as u32 {
                let found = common_length(bytes, earlier, at);
                if found > length {
                    length = found;
                    report(Match { length, offset: at - earlier });
                }
            }
        }
    }
}
