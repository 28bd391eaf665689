//! Finds the greatest common divisor of many numbers, and divides by it, with multiplications.

/// Divides `numbers` by their greatest common divisor, and returns it.
#[inline(always)]
pub fn divide_out(numbers: &mut [i64]) -> u64 {
    let Some(first) = numbers.iter().position(|&number| number != 0) else { return 1 };
    let mut divisor = Divisor::new(numbers[first].unsigned_abs());
    for number in &numbers[first..] {
        if !divisor.divides(number.unsigned_abs()) {
            divisor = Divisor::new(gcd(divisor.value, number.unsigned_abs()));
        }
        if divisor.value == 1 {
            return 1;
        }
    }
    for number in numbers {
        *number = (*number >> divisor.twos).wrapping_mul(divisor.inverse as i64);
    }
    divisor.value
}

fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b != 0 {
        (a, b) = (b, a % b);
    }
    a
}

/// A number that is `2^twos` times an odd one, whose `inverse` modulo `2^64` divides exactly.
struct Divisor {
    value: u64,
    twos: u32,
    inverse: u64,
    largest_quotient: u64,
}

impl Divisor {
    fn new(value: u64) -> Self {
        let twos = value.trailing_zeros();
        let odd = value >> twos;
        // An odd number is its own inverse to three bits, and each of Newton's steps doubles those.
        let refined = |x: u64, _| x.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(x)));
        Self { value, twos, inverse: (0..5).fold(odd, refined), largest_quotient: u64::MAX / value }
    }

    /// Multiples map to their quotients, which leaves only larger results for all other numbers.
    #[inline(always)]
    fn divides(&self, number: u64) -> bool {
        number.wrapping_mul(self.inverse).rotate_right(self.twos) <= self.largest_quotient
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_greatest_divisor_is_divided_out() {
        let divided = |mut numbers: [i64; 3]| (divide_out(&mut numbers), numbers);
        assert_eq!(divided([0, 600, -840]), (120, [0, 5, -7]));
        assert_eq!(divided([6, 10, 15]), (1, [6, 10, 15]));
        assert_eq!(divided([0, 0, 0]), (1, [0, 0, 0]));
        assert_eq!(divided([i64::MIN, 0, i64::MIN]), (1 << 63, [-1, 0, -1]));
    }
}
