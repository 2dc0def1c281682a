//! Bounds on absolute values, such as a ball's radius: a double's precision, with an exponent that
//! does not run out.
//!
//! The hardware rounds to the nearest. So each operation moves its result outward by `SLOP`, which
//! is more than that rounding can have moved it inward.

use std::ops::{Add, Div, Mul, Shl};

/// 2⁻⁵⁰, a margin that exceeds the relative rounding error of a few operations on doubles.
const SLOP: f64 = 4.0 * f64::EPSILON;
/// Exponents saturate here, far past any number that fits in memory.
const EXTREME: i64 = 1 << 55;

/// `fraction`·2^`exponent`, with the fraction in [½, 1) or zero. Operators round upward.
///
/// The exponent comes first and zero has the least of all, so the derived order is that of the
/// values.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Magnitude {
    exponent: i64,
    fraction: f64,
}

impl Magnitude {
    pub const ZERO: Self = Self { exponent: -2 * EXTREME, fraction: 0.0 };
    pub const UNBOUNDED: Self = Self { exponent: EXTREME, fraction: 0.5 };

    /// Exactly `value`·2^`exponent`, or zero if that is negative.
    fn new(value: f64, exponent: i64) -> Self {
        if value <= 0.0 {
            return Self::ZERO;
        }
        // The exponent field of a double in [½, 1) is 1022.
        let binade = (value.to_bits() >> 52) as i64 - 1022;
        let fraction = f64::from_bits(value.to_bits().wrapping_sub((binade << 52) as u64));
        Self { exponent: (exponent + binade).clamp(-EXTREME, EXTREME), fraction }
    }

    pub fn power_of_two(exponent: i64) -> Self {
        Self::new(1.0, exponent)
    }

    /// At least (`limb` + 1)·2^`unit`, for a limb whose top bit is set, so that it bounds any
    /// number that has this leading limb. Zero if the limb is zero.
    pub fn above(limb: u64, unit: i64) -> Self {
        Self::new(limb as f64 * (1.0 + SLOP), unit)
    }

    /// At most `limb`·2^`unit`.
    pub fn below(limb: u64, unit: i64) -> Self {
        Self::new(limb as f64 * (1.0 - SLOP), unit)
    }

    /// The least e for which this is below 2ᵉ.
    pub fn exponent(self) -> i64 {
        self.exponent
    }

    /// The fraction, which is zero or in [½, 1). [`Self::from_parts`] takes it and the exponent.
    pub fn fraction(self) -> f64 {
        self.fraction
    }

    /// `fraction`·2^`exponent`, or `None` unless the fraction is zero or in [½, 1).
    pub fn from_parts(fraction: f64, exponent: i64) -> Option<Self> {
        let exponent = exponent.clamp(-EXTREME, EXTREME);
        (fraction == 0.0 || (0.5..1.0).contains(&fraction)).then(|| Self::new(fraction, exponent))
    }

    pub fn is_zero(self) -> bool {
        self.fraction == 0.0
    }

    /// An upper bound on `self − other`, for an `other` that is no larger. It has a margin of about
    /// `SLOP` times `self`.
    pub fn excess_over(self, other: Self) -> Self {
        Self::new(self.fraction - other.in_units_of(self) + SLOP, self.exponent)
    }

    /// A lower bound on `self − other`, or zero if that is not positive.
    pub fn margin_over(self, other: Self) -> Self {
        if other >= self {
            return Self::ZERO;
        }
        Self::new(self.fraction - other.in_units_of(self) - SLOP, self.exponent)
    }

    /// This value divided by 2 to the exponent of a `larger` one. A ratio below 2⁻²⁰⁰ is
    /// overstated, so that it cannot underflow.
    fn in_units_of(self, larger: Self) -> f64 {
        let gap = (larger.exponent - self.exponent).clamp(0, 200);
        self.fraction * f64::from_bits(((1023 - gap) as u64) << 52)
    }
}

impl Add for Magnitude {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (large, small) = if self >= other { (self, other) } else { (other, self) };
        Self::new((large.fraction + small.in_units_of(large)) * (1.0 + SLOP), large.exponent)
    }
}

impl Mul for Magnitude {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction * (1.0 + SLOP), self.exponent + other.exponent)
    }
}

impl Div for Magnitude {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        if other.is_zero() {
            return Self::UNBOUNDED;
        }
        Self::new(self.fraction / other.fraction * (1.0 + SLOP), self.exponent - other.exponent)
    }
}

impl Shl<i64> for Magnitude {
    type Output = Self;

    fn shl(self, bits: i64) -> Self {
        Self::new(self.fraction, self.exponent.saturating_add(bits))
    }
}
