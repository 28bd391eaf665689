//! The end mark, and the block index in it.
//!
//! The index lists every block of a short frame, and every second, fourth, ... block of a longer
//! one, so it stays small however long the frame grows. It follows from the blocks alone: writers
//! and sequential readers keep the same [`Index`], and the reader compares its end mark byte for byte.

use super::block::put_checksum;
use crate::wire::{Reader, put_varint};

/// The first byte of an end mark, in the place of a block's kind.
pub const END_MARK: u8 = 0;

const MAX_ENTRIES: usize = 1024;
const MAX_VARINT_BYTES: usize = 10;

/// No end mark is longer: its first byte and checksum, four numbers, and two more for each entry.
pub const MAX_END_MARK_BYTES: usize = 1 + 4 + (4 + 2 * MAX_ENTRIES) * MAX_VARINT_BYTES;

/// Where a block starts. Everything is counted from the start of its frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// The blocks before it.
    pub number: u64,
    /// The bytes of the frame before it.
    pub position: u64,
    /// The bytes of content before it.
    pub offset: u64,
}

/// The layout of one frame, as far as it has been written or read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Index {
    entries: Vec<Entry>,
    end: Entry,
}

impl Index {
    /// Starts over, for a frame whose header takes `header_len` bytes.
    pub fn restart(&mut self, header_len: usize) {
        self.resume(Entry { position: header_len as u64, ..Entry::default() });
    }

    /// Starts over in the middle of a frame. The end mark is then beyond its knowledge.
    pub(super) fn resume(&mut self, at: Entry) {
        self.entries.clear();
        self.end = at;
    }

    /// Where the next block, or the end mark, starts.
    pub fn end(&self) -> Entry {
        self.end
    }

    /// Records a block that takes `len` bytes of the frame, its header included.
    pub fn add_block(&mut self, len: usize, content_len: usize) {
        let stride = stride(self.end.number + 1);
        if self.end.number.is_multiple_of(stride) {
            if self.entries.len() == MAX_ENTRIES {
                self.entries.retain(|entry| entry.number.is_multiple_of(stride));
            }
            self.entries.push(self.end);
        }
        self.end.number += 1;
        self.end.position += len as u64;
        self.end.offset += content_len as u64;
    }

    /// Records a flush mark.
    pub fn add_flush_mark(&mut self) {
        self.end.position += 1;
    }

    /// The last listed block that starts at or before byte `offset` of the content.
    pub fn entry_before(&self, offset: u64) -> Option<Entry> {
        let later = self.entries.partition_point(|entry| entry.offset <= offset);
        self.entries[..later].last().copied()
    }

    /// Appends the end mark to `out`.
    pub fn write_end_mark(&self, out: &mut Vec<u8>) {
        let start = out.len();
        out.push(END_MARK);
        put_varint(out, self.end.offset);
        // The back distance leads to the index, or to the header of a frame too short to have one.
        let mut distance = self.end.position;
        if self.end.number > 1 {
            distance = 0;
            put_varint(out, self.end.number);
            put_varint(out, self.end.position);
            let mut last = Entry::default();
            for &entry in &self.entries {
                put_varint(out, entry.position - last.position);
                put_varint(out, entry.offset - last.offset);
                last = entry;
            }
            let checksum = crc32fast::hash(&out[start..]);
            put_checksum(out, checksum);
        }
        let end = out.len();
        put_varint(out, distance + (end - start) as u64);
        out[end..].reverse();
    }

    /// Reads a whole end mark that holds an index, for a reader that has not seen the blocks.
    pub fn from_end_mark(mark: &[u8]) -> Option<Self> {
        let mut fields = Reader::new(mark.strip_prefix(&[END_MARK])?);
        let mut take = || fields.varint("index").ok();
        let end = Entry { offset: take()?, number: take()?, position: take()? };
        let mut index = Self { entries: Vec::new(), end };
        let mut last = Entry::default();
        let stride = stride(end.number);
        for number in (0..end.number.div_ceil(stride)).map(|i| i * stride) {
            let position = last.position.checked_add(take()?).filter(|&at| at < end.position)?;
            let offset = last.offset.checked_add(take()?).filter(|&at| at < end.offset)?;
            last = Entry { number, position, offset };
            index.entries.push(last);
        }
        // Every block takes some bytes, which keeps block numbers from overflowing when added up.
        if !(2..end.position).contains(&end.number) || index.entries[0].offset != 0 {
            return None;
        }
        // Writing it again checks the checksum and the back distance.
        let mut again = Vec::with_capacity(mark.len());
        index.write_end_mark(&mut again);
        (again == mark).then_some(index)
    }
}

/// The distance, in blocks, between the entries of a frame of `blocks` blocks.
fn stride(blocks: u64) -> u64 {
    blocks.div_ceil(MAX_ENTRIES as u64).next_power_of_two()
}

/// Reads the back distance at the end of `tail`, and returns how far before that end it leads.
pub fn read_back_distance(tail: &[u8]) -> Option<u64> {
    let field: Vec<u8> = tail.iter().rev().take(MAX_VARINT_BYTES).copied().collect();
    let mut reader = Reader::new(&field);
    let distance = reader.varint("back distance").ok()?;
    distance.checked_add((field.len() - reader.rest().len()) as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_stays_bounded_and_reads_back() {
        let mut index = Index::default();
        index.restart(6);
        for blocks in 1..=5000 {
            index.add_block(20 + blocks % 7, 1 << 24);
            assert!(index.entries.len() <= MAX_ENTRIES);
            if [2, 3, 1023, 1024, 1025, 1026, 2048, 2049, 4097, 5000].contains(&blocks) {
                let mut mark = Vec::new();
                index.write_end_mark(&mut mark);
                assert_eq!(read_back_distance(&mark), Some(mark.len() as u64));
                assert_eq!(Index::from_end_mark(&mark).as_ref(), Some(&index));
            }
        }
        assert_eq!(index.entry_before(4999 << 24).map(|entry| entry.number), Some(4992));
    }
}
