//! The byte shuffles that AVX2, SSE4.1 and NEON share, so that a kernel is written once for all.

#![allow(dead_code)] // On targets that have none of them.

/// Operations on 32 bytes. A value of the type is proof that the processor has them.
pub trait Simd: Copy {
    /// 32 bytes, in two *halves* of 16.
    type Bytes: Copy;

    fn load(self, bytes: &[u8; 32]) -> Self::Bytes;
    fn store(self, bytes: &mut [u8; 32], vector: Self::Bytes);
    fn halves(self, low: &[u8; 16], high: &[u8; 16]) -> Self::Bytes;
    fn splat(self, byte: u8) -> Self::Bytes;
    /// The bytes of four little-endian words.
    fn words(self, words: [u64; 4]) -> Self::Bytes;

    fn and(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn xor(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn wrapping_add(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn wrapping_sub(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    fn saturating_add(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// Each byte plus all before it in its group of four, by one multiplication. No sum may exceed 255.
    fn running_sums_of_four(self, bytes: Self::Bytes) -> Self::Bytes;
    /// Each byte without its low `BITS`.
    fn shift_right<const BITS: i32>(self, bytes: Self::Bytes) -> Self::Bytes;
    /// The low byte of `(high << 8 | low) >> (shift % 8)`, for each byte; no shift is above 127.
    fn funnel(self, low: Self::Bytes, high: Self::Bytes, shifts: Self::Bytes) -> Self::Bytes;

    /// A *mask*: all ones where the bytes are equal, and zero elsewhere.
    fn equal(self, a: Self::Bytes, b: Self::Bytes) -> Self::Bytes;
    /// A bit for each byte of a mask, the first lowest.
    fn bits(self, mask: Self::Bytes) -> u32;
    /// `yes` where the top bit of a byte of `signs` is set, as it is in a mask, and `no` elsewhere.
    fn select(self, signs: Self::Bytes, yes: Self::Bytes, no: Self::Bytes) -> Self::Bytes;

    /// Looks the low nibble of each index up in its own half of `table`. Zero from index 128 on.
    fn shuffle(self, table: Self::Bytes, indices: Self::Bytes) -> Self::Bytes;
    /// `a[0], b[0], a[1], b[1], ...`
    fn interleave(self, a: Self::Bytes, b: Self::Bytes) -> [Self::Bytes; 2];
    /// `even | odd << bits` for each pair of bytes in `a`, then in `b`. Each must fit in `bits`,
    /// which is at most 4.
    fn join_pairs(self, a: Self::Bytes, b: Self::Bytes, bits: u32) -> Self::Bytes;
    /// Joins each eight `values` as bit fields of `lens`, the first lowest, and sums those lengths.
    fn join_fields(self, values: Self::Bytes, lens: Self::Bytes) -> ([u64; 4], [u64; 4]);

    /// The same table for both halves.
    #[inline(always)]
    fn table(self, table: &[u8; 16]) -> Self::Bytes {
        self.halves(table, table)
    }

    /// Each byte plus all before it in its group of 8 or 16. No sum may exceed 255.
    #[inline(always)]
    fn running_sums<const GROUP: usize>(self, bytes: Self::Bytes) -> Self::Bytes {
        /// The shuffles that give the second half of each eight, and of sixteen, the first one's sum.
        const CARRIES: [[u64; 2]; 2] = [
            [0x0303_0303_8080_8080, 0x0b0b_0b0b_8080_8080],
            [0x8080_8080_8080_8080, 0x0707_0707_0707_0707],
        ];
        let mut sums = self.running_sums_of_four(bytes);
        for &[low, high] in &CARRIES[..GROUP / 8] {
            sums = self.wrapping_add(sums, self.shuffle(sums, self.words([low, high, low, high])));
        }
        sums
    }
}

/// Gives `$kernel` with `$simd` bound to the processor's [`Simd`], or else `$otherwise`. As in
/// [`run!`](super::run), the copies are declared in the caller, which must allow `unsafe`.
macro_rules! with_simd {
    ($cpu:expr, |$simd:ident| $kernel:expr, $otherwise:expr) => {
        match $cpu.vectors() {
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Some($crate::cpu::Vectors::Avx2($simd)) => {
                with_simd!(@copy avx2, "avx2,bmi1,bmi2,lzcnt,popcnt", $kernel)
            }
            #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
            Some($crate::cpu::Vectors::Sse41($simd)) => with_simd!(@copy sse41, "sse4.1", $kernel),
            #[cfg(all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"))]
            Some($crate::cpu::Vectors::Neon($simd)) => with_simd!(@copy neon, "neon", $kernel),
            _ => $otherwise,
        }
    };
    (@copy $name:ident, $features:literal, $kernel:expr) => {{
        #[inline(never)]
        #[target_feature(enable = $features)]
        fn $name<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        let work = $crate::cpu::simd::once(
            #[inline(always)]
            || $kernel,
        );
        // SAFETY: `Cpu::vectors` has vouched for these features.
        unsafe { $name(work) }
    }};
}
pub(crate) use with_simd;

/// Makes a closure `FnOnce`. As an `Fn` it would be called through a shim that may not be inlined.
#[inline(always)]
pub fn once<T, F: FnOnce() -> T>(work: F) -> F {
    work
}
