//! Reads, compares and hashes text, eight bytes or more at a time.

use crate::cpu::common_prefix;

/// 2^64 over the golden ratio. Multiplying by it spreads neighbouring numbers evenly over the top bits.
pub const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The `N` bytes from `at` on, if there are so many.
#[inline(always)]
pub fn piece_at<const N: usize>(text: &[u8], at: usize) -> Option<&[u8; N]> {
    // No position needs more than 32 bits. Saying so spares the check for overflow.
    let at = at as u32 as usize;
    text.get(at..at + N)?.first_chunk()
}

/// The eight bytes from `at` on, the first lowest, with zeros for those past the end.
#[inline(always)]
pub fn word_at(text: &[u8], at: usize) -> u64 {
    #[cold]
    fn padded(text: &[u8], at: usize) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|nth| byte_at(text, at + nth)))
    }
    match piece_at(text, at) {
        Some(word) => u64::from_le_bytes(*word),
        None => padded(text, at),
    }
}

/// The byte at `at`, or zero outside the text.
#[inline(always)]
pub fn byte_at(text: &[u8], at: usize) -> u8 {
    text.get(at).copied().unwrap_or(0)
}

/// A hash of two words, good in all its bits.
#[inline(always)]
pub fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ GOLDEN) * u128::from(b ^ GOLDEN.rotate_left(29));
    product as u64 ^ (product >> 64) as u64
}

/// Where a string lies in a text, or a run of items in a list.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    start: u32,
    len: u32,
}

impl Span {
    #[inline(always)]
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, len: (end - start) as u32 }
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn end(self) -> usize {
        self.start() + self.len()
    }

    #[inline(always)]
    pub fn of<T>(self, items: &[T]) -> &[T] {
        &items[self.start()..self.end()]
    }

    /// A hash of its bytes.
    #[inline(always)]
    pub fn hash(self, text: &[u8]) -> u64 {
        let (rest, len) = (self.end() - self.len() % 16, self.len() % 16);
        let last = u128::from(word_at(text, rest)) | u128::from(word_at(text, rest + 8)) << 64;
        let last = last & !(u128::MAX << (8 * len));
        let mut hash = mix(last as u64, (last >> 64) as u64);
        if self.len() >= 16 {
            for pair in self.of(text).as_chunks::<16>().0 {
                hash = hash.rotate_left(7).wrapping_add(mix(word_at(pair, 0), word_at(pair, 8)));
            }
        }
        hash.wrapping_mul(GOLDEN)
    }

    /// Checks that its bytes, in `own`, stand in `text` from `at` on. If not, it gives how many do.
    #[inline(always)]
    pub fn expect(self, own: &[u8], text: &[u8], at: usize) -> Result<(), usize> {
        #[cold]
        fn near_the_end(own: &[u8], text: &[u8]) -> usize {
            own.iter().zip(text).take_while(|(a, b)| a == b).count()
        }
        let mut shared = 0;
        while let (Some(a), Some(b)) =
            (piece_at(own, self.start() + shared), piece_at(text, at + shared))
        {
            let more = common_prefix(a, b);
            if shared + more >= self.len() {
                return Ok(());
            } else if more < a.len() {
                return Err(shared + more);
            }
            shared += a.len();
        }
        shared = near_the_end(self.of(own), &text[at..]);
        if shared == self.len() { Ok(()) } else { Err(shared) }
    }

    /// Whether its bytes are those of `other`.
    #[inline(always)]
    pub fn equals(self, other: Self, text: &[u8]) -> bool {
        self.len == other.len && self.expect(text, text, other.start()).is_ok()
    }
}
