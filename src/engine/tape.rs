//! A buffer that one thread appends to while others read what it held before.
//!
//! ```text
//! |  filled: read by anyone, never written  |  room: the tape's alone  |  not initialised  |
//! 0                                        len                      zeroed            capacity
//! ```

#![allow(unsafe_code)]

use std::collections::VecDeque;
use std::ops::Deref;
use std::sync::Arc;
use std::{mem, slice};

/// A short stream takes little memory, and a long one is soon done with moving: the capacity starts
/// at this, and leaps to the size of a usual group, then of a usual span. From there it doubles.
const FIRST_CAPACITY: usize = 8 << 10;
const LEAP: usize = 32;
const LAST_LEAP_TO: usize = 256 << 20;

/// An allocation that is reached only through `start`.
#[derive(Debug)]
struct Memory {
    start: *mut u8,
    capacity: usize,
    _owner: Vec<u8>,
}

// SAFETY: it owns plain bytes, and `Tape` writes none that a `Prefix` can read.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

/// Memory, and how much of it is initialised.
#[derive(Debug)]
struct Reel {
    memory: Arc<Memory>,
    zeroed: usize,
}

impl Reel {
    fn new(mut bytes: Vec<u8>) -> Self {
        let (start, capacity, zeroed) = (bytes.as_mut_ptr(), bytes.capacity(), bytes.len());
        Self { memory: Arc::new(Memory { start, capacity, _owner: bytes }), zeroed }
    }

    /// Whether no `Prefix` reads it any more.
    fn is_free(&mut self) -> bool {
        Arc::get_mut(&mut self.memory).is_some()
    }
}

/// Up to `limit` bytes, which can be shared while more are added.
#[derive(Debug)]
pub struct Tape {
    reel: Reel,
    len: usize,
    limit: usize,
    /// Reels that were still being read when the tape was cleared, the oldest first.
    retired: VecDeque<Reel>,
}

impl Tape {
    pub fn new(limit: usize) -> Self {
        Self { reel: Reel::new(Vec::new()), len: 0, limit, retired: VecDeque::new() }
    }

    pub fn filled(&self) -> &[u8] {
        // SAFETY: `len <= zeroed`, and the bytes below `len` are not written while `self` is borrowed.
        unsafe { slice::from_raw_parts(self.reel.memory.start, self.len) }
    }

    /// The bytes so far, for another thread.
    pub fn share(&self) -> Prefix {
        Prefix { memory: Arc::clone(&self.reel.memory), len: self.len }
    }

    /// Room for the next bytes: at least one, and at most `most`, which must be within the limit.
    pub fn room(&mut self, most: usize) -> &mut [u8] {
        if self.len == self.reel.memory.capacity {
            let factor = if self.len < LAST_LEAP_TO { LEAP } else { 2 };
            let capacity = self.len.saturating_mul(factor).max(FIRST_CAPACITY).min(self.limit);
            let mut bytes = Vec::with_capacity(capacity);
            bytes.extend_from_slice(self.filled());
            self.reel = Reel::new(bytes);
        }
        let Reel { memory, zeroed } = &mut self.reel;
        let end = self.len + most.min(memory.capacity - self.len);
        // SAFETY: `len <= zeroed <= capacity` and `len <= end <= capacity`. No `Prefix` of this
        // memory is longer than `len`, since `clear` leaves a reel that has one.
        unsafe {
            memory.start.add(*zeroed).write_bytes(0, end.saturating_sub(*zeroed));
            *zeroed = end.max(*zeroed);
            slice::from_raw_parts_mut(memory.start.add(self.len), end - self.len)
        }
    }

    /// Counts the first `len` bytes of the room as filled.
    pub fn advance(&mut self, len: usize) {
        assert!(len <= self.reel.zeroed - self.len, "more bytes than there was room for");
        self.len += len;
    }

    pub fn append(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let room = self.room(bytes.len());
            let (head, rest) = bytes.split_at(room.len());
            room.copy_from_slice(head);
            self.advance(head.len());
            bytes = rest;
        }
    }

    pub fn clear(&mut self) {
        self.len = 0;
        if !self.reel.is_free() {
            let can_reuse = self.retired.front_mut().is_some_and(Reel::is_free);
            let next = can_reuse.then(|| self.retired.pop_front()).flatten();
            let capacity = self.reel.memory.capacity;
            let next = next.unwrap_or_else(|| Reel::new(Vec::with_capacity(capacity)));
            self.retired.push_back(mem::replace(&mut self.reel, next));
        }
    }
}

/// What a [`Tape`] once held.
#[derive(Debug)]
pub struct Prefix {
    memory: Arc<Memory>,
    len: usize,
}

impl Deref for Prefix {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: these bytes were filled, and the tape does not write them while `self` lives.
        unsafe { slice::from_raw_parts(self.memory.start, self.len) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_outlasts_appending_growing_and_clearing() {
        let (mut tape, mut held) = (Tape::new(300_000), VecDeque::new());
        for round in 0..6 {
            for len in [5, 10_000, 289_995] {
                tape.append(&vec![round + len as u8 % 100; len]);
                held.push_back((tape.share(), tape.filled().to_vec()));
            }
            tape.clear();
            assert!(held.iter().all(|(prefix, bytes)| **prefix == **bytes));
            held.drain(..held.len() - 3);
        }
        assert_eq!(tape.retired.len(), 2, "reels that nobody reads are used again");
    }
}
