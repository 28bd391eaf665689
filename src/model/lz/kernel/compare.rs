//! Reads and compares the window, with one bounds check a read where slicing would take two.

use crate::cpu::common_prefix;

/// The bytes that are compared at once. Most matches end within them.
pub const HEAD: usize = 32;

/// The `N` bytes at `at`.
#[inline(always)]
pub fn bytes_at<const N: usize>(window: &[u8], at: usize) -> &[u8; N] {
    assert!(at < window.len().saturating_sub(N - 1));
    // SAFETY: by the assertion, `at + N` is within `window`; bytes need no alignment.
    unsafe { &*window.as_ptr().add(at).cast() }
}

/// The `N` bytes that lie `offset` before `at`, and those at `at`.
#[inline(always)]
pub fn pair_at<const N: usize>(window: &[u8], at: usize, offset: usize) -> [&[u8; N]; 2] {
    let later = bytes_at(window, at);
    assert!(offset <= at);
    // SAFETY: these bytes start within `window`, by the assertion, and end no later than `later`.
    [unsafe { &*window.as_ptr().add(at - offset).cast() }, later]
}

/// The eight bytes at `at`.
#[inline(always)]
pub fn word_at(window: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(*bytes_at(window, at))
}

/// The four bytes at `at`.
#[inline(always)]
pub fn quad_at(window: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(*bytes_at(window, at))
}

/// How many bytes from `at` on, up to `HEAD`, repeat those `offset` before them.
#[inline(always)]
pub fn common_head(window: &[u8], at: usize, offset: usize) -> usize {
    #[cold]
    fn at_the_end(window: &[u8], at: usize, offset: usize) -> usize {
        window[at..].iter().zip(&window[at - offset..]).take_while(|(a, b)| a == b).count()
    }
    if at >= window.len().saturating_sub(HEAD - 1) {
        return at_the_end(window, at, offset);
    }
    let [earlier, later] = pair_at(window, at, offset);
    common_prefix(earlier, later)
}

/// How many bytes from `at` on repeat those `offset` before them.
#[inline(always)]
pub fn common_length(window: &[u8], at: usize, offset: usize) -> usize {
    let mut end = at;
    loop {
        let common = common_head(window, end, offset);
        if common < HEAD {
            return end - at + common;
        }
        end += HEAD;
    }
}

/// How many bytes just before `at`, up to `most`, repeat those `offset` before them.
#[inline(always)]
pub fn common_before(window: &[u8], at: usize, offset: usize, most: usize) -> usize {
    #[inline(always)]
    fn of_eight(window: &[u8], at: usize, offset: usize) -> usize {
        let [earlier, later] = pair_at(window, at - 8, offset);
        (u64::from_le_bytes(*earlier) ^ u64::from_le_bytes(*later)).leading_zeros() as usize / 8
    }
    #[cold]
    fn of_any_number(window: &[u8], at: usize, offset: usize, most: usize) -> usize {
        let (most, mut length) = (most.min(at - offset), 0);
        while length + 8 <= most && of_eight(window, at - length, offset) == 8 {
            length += 8;
        }
        let agrees = |back: &usize| window[at - back - 1] == window[at - offset - back - 1];
        length + (length..most).take_while(agrees).count()
    }
    if at >= offset + 8 {
        let length = most.min(of_eight(window, at, offset));
        if length < 8 {
            return length;
        }
    }
    of_any_number(window, at, offset, most)
}
