//! Which instruction set the kernels use, chosen at run time.

#[cfg(target_arch = "x86_64")]
pub mod avx2;

/// The kernels to use. A value that says "AVX2" is proof that the processor has it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cpu {
    avx2: bool,
    wide_vectors: bool,
}

impl Cpu {
    /// The kernels that run anywhere.
    pub const PORTABLE: Self = Self { avx2: false, wide_vectors: false };

    /// The best kernels for this processor, unless the environment sets `AIFVZ_PORTABLE`.
    pub fn detect() -> Self {
        static DETECTED: std::sync::OnceLock<Cpu> = std::sync::OnceLock::new();
        *DETECTED.get_or_init(|| {
            let avx2 = supports_avx2() && std::env::var_os("AIFVZ_PORTABLE").is_none();
            Self { avx2, wide_vectors: avx2 && !splits_vectors() }
        })
    }

    /// Every set of kernels that this processor can run, for tests and benchmarks.
    pub fn all() -> impl Iterator<Item = Self> {
        let avx2 = [false, true].map(|wide_vectors| Self { avx2: true, wide_vectors });
        std::iter::once(Self::PORTABLE).chain(avx2.into_iter().filter(|_| supports_avx2()))
    }

    /// Whether it has AVX2, and at full speed.
    #[inline]
    pub fn has_wide_vectors(self) -> bool {
        self.wide_vectors
    }

    /// Whether AVX2, BMI1, BMI2, LZCNT and POPCNT may all be used.
    #[inline]
    pub fn has_avx2(self) -> bool {
        self.avx2
    }

    /// Runs `work`. Whatever is inlined into it is compiled once for each instruction set, so mark
    /// the closure and its hot callees `#[inline(always)]`.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
            fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: `avx2` is set only by `detect`, once `supports_avx2` has found these features.
            #[allow(unsafe_code)]
            return unsafe { with_avx2(work) };
        }
        work()
    }
}

/// Calls an AVX2 kernel, whose only demand on its caller is the instruction set, or else gives
/// `$otherwise`.
macro_rules! vectorised {
    ($cpu:expr, $kernel:expr, $otherwise:expr) => {
        match $cpu.has_avx2() {
            #[cfg(target_arch = "x86_64")]
            #[allow(unsafe_code)]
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

#[cfg(target_arch = "x86_64")]
fn supports_avx2() -> bool {
    use std::arch::is_x86_feature_detected as has;
    has!("avx2") && has!("bmi1") && has!("bmi2") && has!("lzcnt") && has!("popcnt")
}

/// Whether 256-bit instructions run as two halves, as AMD's processors before Zen 2 say they do.
#[cfg(target_arch = "x86_64")]
fn splits_vectors() -> bool {
    const PERFORMANCE_HINTS: u32 = 0x8000_001a;
    const FP128: u32 = 1;
    // SAFETY: every x86-64 processor has this instruction. Newer compilers know it.
    #[allow(unsafe_code, unused_unsafe)]
    let ask = |leaf| unsafe { std::arch::x86_64::__cpuid(leaf) }.eax;
    ask(0x8000_0000) >= PERFORMANCE_HINTS && ask(PERFORMANCE_HINTS) & FP128 != 0
}

#[cfg(not(target_arch = "x86_64"))]
fn supports_avx2() -> bool {
    false
}

#[cfg(not(target_arch = "x86_64"))]
fn splits_vectors() -> bool {
    false
}
