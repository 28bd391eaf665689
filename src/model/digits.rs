//! Numbers to decimal digits, for the models that write text.

/// The eight digits of a number under 10^8, one to the byte, the most significant in the lowest.
/// It splits in fours, in twos and in ones, dividing all the parts with one multiplication.
#[inline(always)]
pub fn eight_digits(number: u64) -> u64 {
    let high = number.wrapping_mul(109_951_163) >> 40;
    let fours = high | (number - high * 10_000) << 32;
    let high = (fours * 10_486) >> 20 & 0x7f_0000_007f;
    let twos = high | (fours - high * 100) << 16;
    let high = (twos * 103) >> 10 & 0x000f_000f_000f_000f;
    high | (twos - high * 10) << 8
}
