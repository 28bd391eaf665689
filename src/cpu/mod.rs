//! Which instruction set the kernels use, chosen at run time.
//!
//! Kernels for x86-64 are left out of targets without SSE2, which forbid vector registers.

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
pub mod avx2;
mod baseline;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
mod neon;
pub mod simd;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod sse41;

use core::sync::atomic::{AtomicU8, Ordering::Relaxed};

pub use baseline::{common_prefix, equal_places, prefetch};

/// The kernels to use. A value that says "AVX2" is proof that the processor has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cpu {
    /// Zero, or one of the constants below.
    level: u8,
}

/// AVX2 whose 256-bit instructions run as two halves, as on AMD's processors before Zen 2.
const SPLIT_AVX2: u8 = 1;
const WIDE_AVX2: u8 = 2;
/// AVX2, and AVX-512 with the byte permutations that came with Zen 4 and Ice Lake.
const AVX512: u8 = 3;
const NEON: u8 = 4;
/// SSSE3 and SSE4.1, and nothing newer: vectors as wide as NEON's.
const SSE41: u8 = 5;

/// The forms of [`Simd`](simd::Simd) that the target may have.
pub(crate) enum Vectors {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Avx2(avx2::Avx2),
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    Sse41(sse41::Sse41),
    #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
    Neon(neon::Neon),
}

impl Cpu {
    /// The kernels that run anywhere.
    pub const PORTABLE: Self = Self { level: 0 };

    /// The best kernels for this processor, unless the environment sets `AIFVZ_PORTABLE`,
    /// `AIFVZ_NO_AVX2` or `AIFVZ_NO_AVX512`.
    pub fn detect() -> Self {
        static LEVEL: AtomicU8 = AtomicU8::new(u8::MAX);
        if LEVEL.load(Relaxed) == u8::MAX {
            let level = best_level();
            #[cfg(feature = "std")]
            let level = match level {
                _ if std::env::var_os("AIFVZ_PORTABLE").is_some() => 0,
                SPLIT_AVX2 | WIDE_AVX2 | AVX512 if std::env::var_os("AIFVZ_NO_AVX2").is_some() => {
                    SSE41
                }
                AVX512 if std::env::var_os("AIFVZ_NO_AVX512").is_some() => WIDE_AVX2,
                _ => level,
            };
            LEVEL.store(level, Relaxed);
        }
        Self { level: LEVEL.load(Relaxed) }
    }

    /// Every set of kernels that this processor can run, for tests and benchmarks.
    pub fn all() -> impl Iterator<Item = Self> {
        let levels: &[u8] = match best_level() {
            0 => &[0],
            NEON => &[0, NEON],
            SSE41 => &[0, SSE41],
            AVX512 => &[0, SSE41, SPLIT_AVX2, WIDE_AVX2, AVX512],
            // Split and wide AVX2 have the same instructions.
            _ => &[0, SSE41, SPLIT_AVX2, WIDE_AVX2],
        };
        levels.iter().map(|&level| Self { level })
    }

    /// Whether it has AVX2, and at full speed.
    #[inline]
    pub fn has_wide_vectors(self) -> bool {
        matches!(self.level, WIDE_AVX2 | AVX512)
    }

    /// Whether AVX2, BMI1, BMI2, LZCNT and POPCNT may all be used.
    #[inline]
    pub fn has_avx2(self) -> bool {
        matches!(self.level, SPLIT_AVX2 | WIDE_AVX2 | AVX512)
    }

    /// Whether those may be used, and AVX-512 with BW, DQ, VBMI and VBMI2.
    #[inline]
    pub fn has_avx512(self) -> bool {
        self.level == AVX512
    }

    /// The byte shuffles, if it has them.
    #[inline(always)]
    pub(crate) fn vectors(self) -> Option<Vectors> {
        match self.level {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            SPLIT_AVX2 | WIDE_AVX2 | AVX512 => Some(Vectors::Avx2(avx2::Avx2(()))),
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            SSE41 => Some(Vectors::Sse41(sse41::Sse41(()))),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            NEON => Some(Vectors::Neon(neon::Neon(()))),
            _ => None,
        }
    }

    /// Runs the copy of `work` that suits the processor. For [`run!`] alone, which makes them.
    // Without the bound a closure would be an `Fn`, called through a shim that may not be inlined.
    #[inline(always)]
    pub(crate) fn run_copy<F: FnOnce() -> T, T>(
        self,
        work: F,
        avx2: unsafe fn(F) -> T,
        portable: fn(F) -> T,
    ) -> T {
        match cfg!(all(target_arch = "x86_64", target_feature = "sse2")) && self.has_avx2() {
            // SAFETY: `run!` passes a safe function that asks only for what `has_avx2` vouches for.
            #[allow(unsafe_code)]
            true => unsafe { avx2(work) },
            false => portable(work),
        }
    }
}

/// Runs a hot loop: `run!(cpu, || ...)`. Whatever is inlined into the closure is compiled once for
/// each instruction set, so mark its callees `#[inline(always)]`.
///
/// It is a macro so that the copies are declared in the caller, whose name a profile then shows:
/// `aifvz::entropy::split::count::avx2`.
macro_rules! run {
    ($cpu:expr, $work:expr) => {{
        #[cfg_attr(
            all(target_arch = "x86_64", target_feature = "sse2"),
            target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")
        )]
        fn avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // Inlined, this copy would take its room in the caller's stack frame even where it never runs.
        #[inline(never)]
        fn portable<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        $crate::cpu::Cpu::run_copy(
            $cpu,
            #[inline(always)]
            $work,
            avx2,
            portable,
        )
    }};
}
pub(crate) use run;

/// Calls an AVX2 kernel, whose only demand on its caller is the instruction set, or else gives
/// `$otherwise`. The call is `unsafe`, which the caller's module must allow.
macro_rules! vectorised {
    ($cpu:expr, $kernel:expr, $otherwise:expr) => {
        match $cpu.has_avx2() {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            // SAFETY: `has_avx2` vouches for every feature that the kernels enable.
            true => unsafe { $kernel },
            _ => $otherwise,
        }
    };
}
pub(crate) use vectorised;

impl Default for Cpu {
    fn default() -> Self {
        Self::detect()
    }
}

#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
#[allow(unsafe_code, unused_unsafe)]
fn best_level() -> u8 {
    use core::arch::x86_64::{__cpuid_count, _xgetbv};
    const EXTENDED: u32 = 0x8000_0000;
    // SAFETY: every x86-64 processor has this instruction. Newer compilers know it.
    let ask = |leaf| unsafe { __cpuid_count(leaf, 0) };
    // In a virtual machine each question takes microseconds, so none is asked twice.
    let (last, last_extended) = (ask(0).eax, ask(EXTENDED).eax);
    let leaf =
        |leaf| (leaf <= if leaf < EXTENDED { last } else { last_extended }).then(|| ask(leaf));
    let (features, more_features) = (leaf(1), leaf(7));
    let has = |word: u32, bits: &[u32]| bits.iter().all(|bit| word >> bit & 1 == 1);
    // SAFETY: called only once OSXSAVE has said that this instruction may be used.
    let saved_registers = || unsafe { _xgetbv(0) } as u32;

    let has_sse41 = features.is_some_and(|it| has(it.ecx, &[9, 19])); // SSSE3, SSE4.1
    let has_avx2 = has_sse41
        && features.is_some_and(|it| has(it.ecx, &[23, 27, 28])) // POPCNT, OSXSAVE, AVX
        && more_features.is_some_and(|it| has(it.ebx, &[3, 5, 8])) // BMI1, AVX2, BMI2
        && leaf(EXTENDED + 1).is_some_and(|it| has(it.ecx, &[5])) // LZCNT
        && has(saved_registers(), &[1, 2]);
    let has_avx512 = has_avx2
        && more_features.is_some_and(|it| has(it.ebx, &[16, 17, 30])) // F, DQ, BW
        && more_features.is_some_and(|it| has(it.ecx, &[1, 6])) // VBMI, VBMI2
        && has(saved_registers(), &[5, 6, 7]);
    let is_split = leaf(EXTENDED + 0x1a).is_some_and(|it| has(it.eax, &[0])); // FP128
    match (has_avx2, is_split) {
        (false, _) if has_sse41 => SSE41,
        (false, _) => 0,
        _ if has_avx512 => AVX512,
        (true, true) => SPLIT_AVX2,
        (true, false) => WIDE_AVX2,
    }
}

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
fn best_level() -> u8 {
    if cfg!(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little")) {
        NEON
    } else {
        0
    }
}
