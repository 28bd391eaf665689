//! Carries out sequences in whole vectors, which may run past what they need to copy.

use crate::model::lz::sequence::Sequence;

const VECTOR: usize = 32;
/// How far a copy may run on.
const SLACK: usize = 2 * VECTOR;

/// Carries out `sequences` from `window[*at]` on, and moves `at` and `literals` past them. Stops
/// before one that is invalid or comes near the end of either buffer, and returns how many are done.
/// Bytes beyond `at` are left with any values.
#[inline(always)]
pub fn copy_quickly(
    sequences: &[Sequence],
    literals: &mut &[u8],
    window: &mut [u8],
    at: &mut usize,
) -> usize {
    let (Some(most_taken), Some(last_end)) =
        (literals.len().checked_sub(SLACK), window.len().checked_sub(SLACK))
    else {
        return 0;
    };
    if *at > last_end {
        return 0;
    }
    let (source, base) = (literals.as_ptr(), window.as_mut_ptr());
    let (mut taken, mut end, mut left) = (0, *at, sequences);
    while let [sequence, rest @ ..] = left {
        // In 64 bits, so that no sum wraps.
        let [run, length, offset] =
            [sequence.literals, sequence.length, sequence.offset].map(u64::from);
        let start = end as u64 + run;
        if taken as u64 + run > most_taken as u64
            || start + length > last_end as u64
            || offset.wrapping_sub(1) >= start
        {
            break;
        }
        let (run, length, offset) = (run as usize, length as usize, offset as usize);
        // SAFETY: by the checks above, the literals and the match each end at least `SLACK` bytes
        // before the end of their buffer, and the match's source starts within the window.
        unsafe {
            copy_vectors::<1>(source.add(taken), base.add(end), run);
            let target = base.add(end + run);
            if offset >= length.min(SLACK) {
                copy_vectors::<2>(target.sub(offset), target, length);
            } else {
                repeat(target.sub(offset), offset, length);
            }
        }
        (taken, end, left) = (taken + run, end + run + length, rest);
    }
    (*literals, *at) = (&literals[taken..], end);
    sequences.len() - left.len()
}

/// Copies `N` vectors at a time, at least once, until `len` bytes are done.
///
/// # Safety
/// `len + N * VECTOR` bytes must be readable at `source` and writable at `target`. They may overlap.
#[inline(always)]
unsafe fn copy_vectors<const N: usize>(source: *const u8, target: *mut u8, len: usize) {
    let mut done = 0;
    loop {
        // SAFETY: `done` is at most `len`, so the caller vouches for these bytes.
        unsafe { source.add(done).copy_to(target.add(done), N * VECTOR) };
        done += N * VECTOR;
        if done >= len {
            break;
        }
    }
}

/// Appends `len` bytes that repeat the `period` bytes at `source`.
///
/// # Safety
/// `period + len + SLACK` bytes must be readable and writable at `source`.
#[inline(always)]
unsafe fn repeat(source: *mut u8, period: usize, len: usize) {
    // Each copy doubles the whole periods, until they are far enough back for plain vectors.
    let (mut done, end) = (period, period + len);
    while done < end.min(SLACK) {
        // SAFETY: `done` is below `end`, so the caller vouches for these bytes.
        unsafe { source.copy_to(source.add(done), SLACK) };
        done *= 2;
    }
    if done < end {
        // SAFETY: likewise.
        unsafe { copy_vectors::<2>(source, source.add(done), end - done) };
    }
}
