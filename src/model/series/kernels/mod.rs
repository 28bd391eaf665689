//! The steps that a compiler does not vectorise by itself.

#![allow(unsafe_code)] // `vectorised!` calls AVX2 kernels, once `cpu` has vouched for them.

#[cfg(target_arch = "x86_64")]
mod avx2;

use super::sample::{LANES, Lanes, Sample};
use crate::cpu::Cpu;
#[cfg(target_arch = "x86_64")]
use crate::cpu::vectorised;
use crate::wire::{BitReader, BitWriter};

/// Each kernel does as much from the start of its slices as it can, perhaps nothing, and returns
/// how much. Its caller has a portable loop for the rest.
pub trait Kernels: Sample {
    /// Fills `steps` with the next sample of each strip.
    fn gather(_: Cpu, _strips: [&[Self]; LANES], _steps: &mut [Lanes<Self>]) -> usize {
        0
    }

    /// The inverse of [`gather`](Self::gather).
    fn scatter(_: Cpu, _steps: &[Lanes<Self>], _strips: &mut [&mut [Self]; LANES]) -> usize {
        0
    }

    /// Adds `centre` to each value, and replaces it by `total` plus the sum so far.
    fn accumulate(_: Cpu, _values: &mut [Self], _centre: Self, _total: Self) -> usize {
        0
    }

    /// Cuts residuals into classes and raw bits.
    fn pack(_: Cpu, _: &[Self], _shift: u32, _classes: &mut [u8], _: &mut BitWriter) -> usize {
        0
    }

    /// The inverse of [`pack`](Self::pack).
    fn unpack(_: Cpu, _classes: &[u8], _shift: u32, _: &mut BitReader, _: &mut [Self]) -> usize {
        0
    }
}

impl Kernels for i64 {}

#[cfg(not(target_arch = "x86_64"))]
impl Kernels for i32 {}

#[cfg(target_arch = "x86_64")]
impl Kernels for i32 {
    #[inline(always)]
    fn gather(cpu: Cpu, strips: [&[i32]; LANES], steps: &mut [Lanes<i32>]) -> usize {
        vectorised!(cpu, avx2::gather(strips, steps), 0)
    }

    #[inline(always)]
    fn scatter(cpu: Cpu, steps: &[Lanes<i32>], strips: &mut [&mut [i32]; LANES]) -> usize {
        vectorised!(cpu, avx2::scatter(steps, strips), 0)
    }

    #[inline(always)]
    fn accumulate(cpu: Cpu, values: &mut [i32], centre: i32, total: i32) -> usize {
        vectorised!(cpu, avx2::accumulate(values, centre, total), 0)
    }

    #[inline(always)]
    fn pack(cpu: Cpu, from: &[i32], shift: u32, to: &mut [u8], bits: &mut BitWriter) -> usize {
        vectorised!(cpu, avx2::pack(from, shift, to, bits), 0)
    }

    #[inline(always)]
    fn unpack(cpu: Cpu, from: &[u8], shift: u32, bits: &mut BitReader, to: &mut [i32]) -> usize {
        vectorised!(cpu, avx2::unpack(from, shift, bits, to), 0)
    }
}
