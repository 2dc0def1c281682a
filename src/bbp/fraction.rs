//! A real number modulo an integer (the *period*), in fixed point, with a bound on its error.

use std::ops::Add;

use rug::Integer;
use rug::ops::RemRounding;

#[derive(Clone, Debug)]
pub struct Fraction {
    /// In units of 2^−bits, from 0 to period·2^bits − 1.
    pub value: Integer,
    pub bits: u32,
    /// The number is within this many units of `value`, modulo the period.
    pub error: u64,
    pub period: u64,
}

impl Fraction {
    pub fn new(value: Integer, bits: u32, error: u64, period: u64) -> Self {
        Self { value: value.rem_euc(Integer::from(period) << bits), bits, error, period }
    }

    /// Truncates to at most `bits` bits after the point. The shift rounds both the value and the
    /// error bound down, so the bound grows by one unit for each.
    pub fn cut(self, bits: u32) -> Self {
        let Some(dropped @ 1..) = self.bits.checked_sub(bits) else { return self };
        let error = self.error.checked_shr(dropped).unwrap_or(0) + 2;
        Self { value: self.value >> dropped, bits, error, ..self }
    }

    pub fn times(self, factor: u64) -> Self {
        Self::new(self.value * factor, self.bits, self.error.saturating_mul(factor), self.period)
    }

    /// Whether the two error intervals overlap modulo the period, so that both may be one number.
    pub fn agrees_with(&self, other: &Self) -> bool {
        let bits = self.bits.min(other.bits);
        let [own, other] = [self, other].map(|it| it.clone().cut(bits));
        let tolerance = Integer::from(own.error) + other.error;
        let lifted = Self::new(own.value - other.value + &tolerance, bits, 0, self.period);
        lifted.value <= tolerance << 1_u32
    }

    /// The first `count` hex digits, if every number within the error has the same.
    pub fn certain_hex_digits(&self, count: u64) -> Option<String> {
        let dropped = self.bits - 4 * count as u32;
        let lowest = Integer::from(&self.value - self.error) >> dropped;
        let highest = Integer::from(&self.value + self.error) >> dropped;
        (lowest == highest).then(|| format!("{lowest:0width$x}", width = count as usize))
    }
}

impl Add for Fraction {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let bits = self.bits.min(other.bits);
        let [own, other] = [self, other].map(|it| it.cut(bits));
        let error = own.error.checked_add(other.error).expect("an error bound fits in a word");
        Self::new(own.value + other.value, bits, error, own.period)
    }
}
