//! Strings that fit a vector register.

#![allow(unsafe_code)] // `vectorised!` calls AVX2 kernels, once `cpu` has vouched for them.

use std::array::from_fn;

#[cfg(target_arch = "x86_64")]
use super::avx2;
use crate::cpu::{Cpu, vectorised};
use crate::model::census::{GOLDEN, Key};

/// The most bytes in a [`Short`].
pub const LONGEST: usize = 31;

/// A string, zeros up to its last byte, and there its length.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Short(pub [u8; LONGEST + 1]);

/// For each length, ones in the bytes of the string, and the length in the last byte.
static FRAMES: [[[u8; 32]; 2]; 32] = {
    let (mut frames, mut len) = ([[[0; 32]; 2]; 32], 0);
    while len <= LONGEST {
        let mut at = 0;
        while at < len {
            frames[len][0][at] = 0xff;
            at += 1;
        }
        frames[len][1][LONGEST] = len as u8;
        len += 1;
    }
    frames
};

impl Short {
    /// All of `bytes`, which are at most [`LONGEST`].
    #[inline(never)]
    pub fn new(bytes: &[u8]) -> Self {
        let mut short = Self::default();
        short.0[..bytes.len()].copy_from_slice(bytes);
        short.0[LONGEST] = bytes.len() as u8;
        short
    }

    /// The first `len` of `bytes`, by one load if more of them follow.
    #[inline(always)]
    pub fn at_front(cpu: Cpu, bytes: &[u8], len: usize) -> Self {
        let [mask, length] = FRAMES[len];
        match bytes.first_chunk() {
            Some(&vector) => Self(vector).masked_or(cpu, &Self(mask), &Self(length)),
            None => Self::new(&bytes[..len]),
        }
    }

    /// `self & mask | other`.
    #[inline(always)]
    pub fn masked_or(&self, cpu: Cpu, mask: &Self, other: &Self) -> Self {
        let portable = |at: usize| self.0[at] & mask.0[at] | other.0[at];
        Self(vectorised!(cpu, avx2::masked_or(&self.0, &mask.0, &other.0), from_fn(portable)))
    }

    /// The lesser byte at each place.
    #[inline(always)]
    pub fn least(&self, cpu: Cpu, other: &Self) -> Self {
        let portable = |at: usize| self.0[at].min(other.0[at]);
        Self(vectorised!(cpu, avx2::least(&self.0, &other.0), from_fn(portable)))
    }

    /// With a zero for each decimal digit.
    #[inline(always)]
    pub fn zeroed(&self, cpu: Cpu) -> Self {
        let portable = |byte: u8| if byte.is_ascii_digit() { b'0' } else { byte };
        Self(vectorised!(cpu, avx2::zeroed(&self.0), self.0.map(portable)))
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        usize::from(self.0[LONGEST]) & LONGEST
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..self.len()]
    }
}

impl Key for Short {
    #[inline(always)]
    fn hash(&self) -> u64 {
        let (words, _) = self.0.as_chunks();
        let word = |at: usize| u64::from_le_bytes(words[at]);
        let low = word(0).wrapping_add(word(2).rotate_left(29)).wrapping_mul(GOLDEN);
        let high = word(1).wrapping_add(word(3).rotate_left(29));
        (low.rotate_left(32) ^ high).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }
}
