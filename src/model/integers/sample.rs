//! The two sizes of integer that samples are held in.

/// `i32` for samples of up to four bytes, `i64` for those of eight. Arithmetic is done on `i64`
/// and cut back, which wraps.
pub trait Sample: Copy + Default + Into<i64> {
    const BITS: u32;

    /// The low bits of `value`.
    fn wrap(value: i64) -> Self;

    #[inline(always)]
    fn wide(self) -> i64 {
        self.into()
    }

    #[inline(always)]
    fn plus(self, other: i64) -> Self {
        Self::wrap(self.wide().wrapping_add(other))
    }

    #[inline(always)]
    fn minus(self, other: i64) -> Self {
        Self::wrap(self.wide().wrapping_sub(other))
    }

    /// The absolute value, capped so that those of a span can be added up.
    fn size(self) -> u64;

    /// The nearest float.
    fn float(self) -> f64;
}

impl Sample for i32 {
    const BITS: u32 = 32;

    #[inline(always)]
    fn wrap(value: i64) -> Self {
        value as i32
    }

    #[inline(always)]
    fn size(self) -> u64 {
        self.unsigned_abs().into()
    }

    #[inline(always)]
    fn float(self) -> f64 {
        self.into()
    }
}

impl Sample for i64 {
    const BITS: u32 = 64;

    #[inline(always)]
    fn wrap(value: i64) -> Self {
        value
    }

    #[inline(always)]
    fn size(self) -> u64 {
        self.unsigned_abs().min(1 << 52)
    }

    #[inline(always)]
    fn float(self) -> f64 {
        self as f64
    }
}

/// The little-endian number in the first `WIDTH` of `bytes`, moved to the top of an `i64`. There,
/// sums wrap as they would in the narrow type, and a shift down extends the sign.
#[inline(always)]
pub fn read_element<const WIDTH: usize>(bytes: &[u8]) -> i64 {
    let mut word = [0; 8];
    word[..WIDTH].copy_from_slice(&bytes[..WIDTH]);
    i64::from_le_bytes(word) << (64 - 8 * WIDTH)
}
