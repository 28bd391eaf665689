//! Reads and compares the window, with one bounds check a read where slicing would take two.

use super::vectors::common_prefix;

/// The `N` bytes at `at`.
#[inline(always)]
pub fn piece_at<const N: usize>(window: &[u8], at: usize) -> &[u8; N] {
    assert!(at < window.len().saturating_sub(N - 1));
    // SAFETY: by the assertion, `at + N` is within `window`; bytes need no alignment.
    unsafe { &*window.as_ptr().add(at).cast() }
}

/// The eight bytes at `at`.
#[inline(always)]
pub fn word_at(window: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*piece_at(window, at))
}

/// The four bytes at `at`.
#[inline(always)]
pub fn quad_at(window: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(*piece_at(window, at))
}

/// How many bytes from `at` on repeat those `offset` before them. Most matches end within the first
/// piece, so the loop's branch is seldom mispredicted.
#[inline(always)]
pub fn common_length(window: &[u8], at: usize, offset: usize) -> usize {
    #[cold]
    fn at_the_end(window: &[u8], at: usize, offset: usize) -> usize {
        window[at..].iter().zip(&window[at - offset..]).take_while(|(a, b)| a == b).count()
    }
    assert!(offset <= at);
    let mut end = at;
    while end < window.len().saturating_sub(31) {
        // SAFETY: `offset <= end`, and the loop's condition puts `end + 32` within `window`.
        let earlier = unsafe { &*window.as_ptr().add(end - offset).cast() };
        let common = common_prefix(earlier, piece_at(window, end));
        if common < 32 {
            return end - at + common;
        }
        end += 32;
    }
    end - at + at_the_end(window, end, offset)
}

/// How many bytes just before `at`, up to `most`, repeat those `offset` before them.
#[inline(always)]
pub fn common_before(window: &[u8], at: usize, offset: usize, most: usize) -> usize {
    #[cold]
    fn at_the_start(window: &[u8], at: usize, offset: usize) -> usize {
        let pairs = window[..at - offset].iter().rev().zip(window[..at].iter().rev());
        pairs.take_while(|(a, b)| a == b).count()
    }
    let mut length = 0;
    while at - length >= offset + 8 {
        let from = at - length - 8;
        let difference = word_at(window, from) ^ word_at(window, from - offset);
        let reached = most.min(length + difference.leading_zeros() as usize / 8);
        if reached < length + 8 {
            return reached;
        }
        length = reached;
    }
    most.min(length + at_the_start(window, at - length, offset))
}
