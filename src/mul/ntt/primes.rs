//! The primes, and the little arithmetic modulo them that is not done in vectors.

/// Every prime has roots of unity of order 3·2^`TWO_ADICITY`.
pub const TWO_ADICITY: u32 = 30;

/// The largest of their kind below (1 − 2⁻¹²)·2⁵⁰. Four times a prime fits in 52 bits, with a
/// margin that the ranges in `avx2` rely on.
pub const PRIMES: [Prime; 7] = [
    Prime(0x3_ffc0_0000_0001),
    Prime(0x3_ffbe_8000_0001),
    Prime(0x3_ffb7_c000_0001),
    Prime(0x3_ffa4_4000_0001),
    Prime(0x3_ff95_4000_0001),
    Prime(0x3_ff8b_8000_0001),
    Prime(0x3_ff8a_c000_0001),
];

#[derive(Clone, Copy, Debug)]
pub struct Prime(pub u64);

impl Prime {
    pub fn mul(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    pub fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    pub fn inverse(self, value: u64) -> u64 {
        self.pow(value, self.0 - 2)
    }

    /// A root of unity whose order is exactly `factor`^`exponent`, for a prime factor.
    pub fn root_of_unity(self, factor: u64, exponent: u32) -> u64 {
        let order = factor.pow(exponent);
        (2..self.0)
            .map(|candidate| self.pow(candidate, (self.0 - 1) / order))
            .find(|&root| self.pow(root, order / factor) != 1)
            .expect("the order divides p − 1")
    }
}
