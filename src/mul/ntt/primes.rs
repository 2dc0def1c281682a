//! The primes of the NTT, and scalar arithmetic modulo them, which serves only to make tables.

/// Every prime is 1 modulo 3·2^`TWO_ADICITY`, and so has roots of unity of that order.
/// That is just enough for the square of a number of 10¹² decimals.
pub const TWO_ADICITY: u32 = 33;

/// The largest primes below (1 − 2⁻¹²)·2⁴⁹ that are 1 modulo 3·2³³. Primes of 50 bits would hold a
/// little more, but leave less headroom in 52 bits, and so need four times as many reductions.
pub const PRIMES: [NttPrime; 7] = [
    NttPrime(0x1_ff92_0000_0001),
    NttPrime(0x1_ff8c_0000_0001),
    NttPrime(0x1_ff56_0000_0001),
    NttPrime(0x1_ff50_0000_0001),
    NttPrime(0x1_ff38_0000_0001),
    NttPrime(0x1_ff14_0000_0001),
    NttPrime(0x1_fe78_0000_0001),
];

#[derive(Clone, Copy, Debug)]
pub struct NttPrime(pub u64);

impl NttPrime {
    pub fn mul(self, a: u64, b: u64) -> u64 {
        (u128::from(a) * u128::from(b) % u128::from(self.0)) as u64
    }

    pub fn pow(self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            let square = self.mul(power, power);
            if exponent >> bit & 1 == 1 { self.mul(square, base) } else { square }
        })
    }

    /// 1/`value`, by Fermat's little theorem.
    pub fn inverse(self, value: u64) -> u64 {
        self.pow(value, self.0 - 2)
    }

    /// A root of unity whose order is exactly `factor`^`exponent`, for a prime `factor`.
    pub fn root_of_unity(self, factor: u64, exponent: u32) -> u64 {
        let order = factor.pow(exponent);
        (2..self.0)
            .map(|candidate| self.pow(candidate, (self.0 - 1) / order))
            .find(|&root| self.pow(root, order / factor) != 1)
            .expect("the order divides p − 1")
    }
}
