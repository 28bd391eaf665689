//! The two sizes of integer that samples are held in.

/// The strips of a channel that are predicted side by side.
pub const LANES: usize = 8;

/// A value for each strip: one vector, for narrow samples.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub struct Lanes<T>(pub [T; LANES]);

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub fn map<U: Copy + Default>(self, change: impl Fn(T) -> U) -> Lanes<U> {
        self.with(self, |value, _| change(value))
    }

    #[inline(always)]
    pub fn with<O: Copy, U: Copy + Default>(
        self,
        other: Lanes<O>,
        join: impl Fn(T, O) -> U,
    ) -> Lanes<U> {
        let mut joined = [U::default(); LANES];
        for (lane, slot) in joined.iter_mut().enumerate() {
            *slot = join(self.0[lane], other.0[lane]);
        }
        Lanes(joined)
    }
}

/// `i32`, or `i64` for samples that need it. All arithmetic wraps.
pub trait Sample: Copy + Default + Ord + Into<i64> {
    const BITS: u32;

    /// The low bits of `value`.
    fn wrap(value: i64) -> Self;
    fn plus(self, other: Self) -> Self;
    fn minus(self, other: Self) -> Self;
    fn times(self, other: Self) -> Self;
    /// Shifted right by `bits`, with the sign extended.
    fn down(self, bits: Self) -> Self;
    /// The nearest float.
    fn float(self) -> f32;

    #[inline(always)]
    fn wide(self) -> i64 {
        self.into()
    }

    /// About the binary logarithm of one more than the absolute value.
    #[inline(always)]
    fn size(self) -> f32 {
        rough_log2(self.float().abs() + 1.0)
    }
}

/// The binary logarithm of a positive float, joined by straight lines between the powers of two.
#[inline(always)]
pub fn rough_log2(value: f32) -> f32 {
    (value.to_bits() as i32 - 1f32.to_bits() as i32) as f32 / (1 << 23) as f32
}

macro_rules! arithmetic {
    () => {
        const BITS: u32 = Self::BITS;

        #[inline(always)]
        fn wrap(value: i64) -> Self {
            value as Self
        }

        #[inline(always)]
        fn plus(self, other: Self) -> Self {
            self.wrapping_add(other)
        }

        #[inline(always)]
        fn minus(self, other: Self) -> Self {
            self.wrapping_sub(other)
        }

        #[inline(always)]
        fn times(self, other: Self) -> Self {
            self.wrapping_mul(other)
        }

        #[inline(always)]
        fn down(self, bits: Self) -> Self {
            self.wrapping_shr(bits as u32)
        }

        #[inline(always)]
        fn float(self) -> f32 {
            self as f32
        }
    };
}

impl Sample for i64 {
    arithmetic!();
}

impl Sample for i32 {
    arithmetic!();
}
