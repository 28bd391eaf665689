//! The bit streams of messages, which fill each byte from its most significant bit down.

/// At least 57 bits of `bytes` from bit `position` on, the first highest. Bits past the end read
/// as zero.
#[inline(always)]
pub fn window_at(bytes: &[u8], position: u64) -> u64 {
    // Near the end the last whole word is shifted further, which spares short messages a branch.
    let (word, start) = match bytes.len().checked_sub(8) {
        Some(last) => {
            let start = (position / 8).min(last as u64) as usize;
            (bytes[start..].first_chunk().map_or(0, |word| u64::from_be_bytes(*word)), start)
        }
        None => (bytes.iter().rev().fold(0, |word, &byte| word >> 8 | u64::from(byte) << 56), 0),
    };
    let skipped = position - 8 * start as u64;
    if skipped < 64 { word << skipped } else { 0 }
}

/// Writes bits into a slice through a 64-bit buffer.
///
/// It stores whole words, so it zeroes up to eight bytes beyond the last bit. Bits that do not fit
/// the slice are counted and dropped: compare [`Sink::position`] with its length at the end.
#[derive(Debug)]
pub struct Sink<'a> {
    out: &'a mut [u8],
    position: u64,
    /// The latest bits, the last lowest. Only those of the unfinished byte matter.
    pending: u64,
}

impl<'a> Sink<'a> {
    /// The most bits that one [`Sink::put`] takes.
    pub const MAX_PUT: u32 = 56;

    /// A sink that carries on after the first `position` bits of `out`.
    #[inline(always)]
    pub fn new(out: &'a mut [u8], position: u64) -> Self {
        let unfinished = out.get((position / 8) as usize).copied().unwrap_or(0);
        Self { out, position, pending: u64::from(unfinished) >> (8 - position % 8) }
    }

    /// Appends `value`, which must fit in `len` bits, and zeroes the rest of its last byte.
    #[inline(always)]
    pub fn put(&mut self, value: u64, len: u32) {
        #[cold]
        fn store_what_fits(out: &mut [u8], start: usize, word: [u8; 8]) {
            out.iter_mut().skip(start).zip(word).for_each(|(slot, byte)| *slot = byte);
        }
        debug_assert!(len <= Self::MAX_PUT && value >> len == 0);
        let (start, filled) = ((self.position / 8) as usize, (self.position % 8) as u32 + len);
        self.pending = self.pending << len | value;
        self.position += u64::from(len);
        let word = (self.pending << 1 << (63 - filled)).to_be_bytes();
        match self.out.get_mut(start..).and_then(<[u8]>::first_chunk_mut) {
            Some(slot) => *slot = word,
            None => store_what_fits(self.out, start, word),
        }
    }

    /// The number of bits from the start of the slice to the end of the last one put.
    #[inline(always)]
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Lends the sink to `kernel` as a local copy, whose fields can stay in registers.
    #[inline(always)]
    pub fn in_registers<T>(&mut self, kernel: impl FnOnce(&mut Sink) -> T) -> T {
        let mut local = Sink { out: self.out, position: self.position, pending: self.pending };
        let result = kernel(&mut local);
        (self.position, self.pending) = (local.position, local.pending);
        result
    }
}
