//! A reusable byte buffer that is zero-filled only when it grows.

/// Bytes on their way in or out. Unlike a `Vec`, it can lend out its spare room without `unsafe`.
#[derive(Debug, Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    len: usize,
}

impl Buffer {
    /// The most room that is made before any of it is filled.
    const FIRST_ROOM: usize = 1 << 20;
    /// Once it is extended past the first of these, it reserves the second, which holds a usual
    /// group, so as not to move again. Pages that are never touched cost nothing.
    const SHORT: usize = 256 << 10;
    const GROUP: usize = 8 << 20;

    pub fn len(&self) -> usize {
        self.len
    }

    /// The memory that it holds.
    pub fn capacity(&self) -> usize {
        self.bytes.len()
    }

    pub fn filled(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    pub fn filled_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Some of the room between the filled bytes and `goal`. The buffer grows only as it is filled,
    /// so a size that is merely declared costs nothing.
    pub fn room(&mut self, goal: usize) -> &mut [u8] {
        if self.len == self.bytes.len() {
            let grown = (self.len * 4).max(Self::FIRST_ROOM).min(goal);
            self.bytes.reserve_exact(grown - self.len);
            self.bytes.resize(grown, 0);
        }
        let end = goal.min(self.bytes.len());
        &mut self.bytes[self.len..end]
    }

    /// Counts the first `len` bytes of the room as filled.
    pub fn advance(&mut self, len: usize) {
        self.len += len;
    }

    /// Keeps `start` bytes, and adds `len` for the caller to overwrite. Returns them all.
    pub fn extend_at(&mut self, start: usize, len: usize) -> &mut [u8] {
        self.len = start + len;
        if self.bytes.len() < self.len {
            if self.len > Self::SHORT {
                self.bytes.reserve(self.len.max(Self::GROUP) - self.bytes.len());
            }
            self.bytes.resize(self.len, 0);
        }
        self.filled_mut()
    }

    /// Makes it `len` bytes long, for the caller to overwrite them all.
    pub fn reset(&mut self, len: usize) -> &mut [u8] {
        if self.bytes.len() < len {
            self.bytes = Vec::new(); // Frees the old bytes first.
            self.bytes = vec![0; len];
        }
        self.len = len;
        &mut self.bytes[..len]
    }
}
