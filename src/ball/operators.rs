//! The operations on balls, as operators and methods that let an algorithm read like its formula.
//!
//! Each one chooses the precision of its result and checks that the result is defined. `arithmetic`
//! and `newton` then do the work.

use std::ops::{Add, Div, Mul, Shl, Shr, Sub};

use super::enclosure::Ball;
use super::memo::Operation;
use super::precision::Precision;
use super::{arithmetic, newton};
use crate::mul::limbs::Sign;

/// The midpoint of a divisor or a radicand must exceed its radius by this many bits, because
/// Newton's method needs a ball that is much narrower than its distance from zero.
const LEAST_ACCURACY_BITS: i64 = 2;

impl Ball {
    /// Multiplies by 2^`bits`, exactly.
    pub(super) fn shifted(mut self, bits: i64) -> Self {
        self.mid.shift(bits);
        self.radius = self.radius << bits;
        self
    }

    fn plus(&self, other: &Self) -> Self {
        arithmetic::sum(self.view(), other.view(), self.precision.min(other.precision))
    }

    fn minus(&self, other: &Self) -> Self {
        arithmetic::sum(self.view(), other.view().negated(), self.precision.min(other.precision))
    }

    fn times(&self, other: &Self) -> Self {
        arithmetic::product(self.view(), other.view(), self.precision.min(other.precision))
    }

    fn over(&self, divisor: &Self) -> Self {
        let precision = self.precision.min(divisor.precision);
        if !divisor.is_clear_of_zero() {
            return Self::unbounded(precision);
        }
        let needed = self.meaningful_precision().min(divisor.meaningful_precision());
        newton::quotient(self.view(), divisor.view(), needed).at(precision)
    }

    pub fn square(&self) -> Self {
        self.times(self)
    }

    /// By squaring and multiplying, from the exponent's top bit down.
    pub fn pow(&self, exponent: u64) -> Self {
        Operation::Power { base: self.view(), exponent }.recall_or(self.precision, || {
            let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
            bits.fold(self.precision.ball(1), |power, bit| {
                if exponent >> bit & 1 == 1 { power.square() * self } else { power.square() }
            })
        })
    }

    pub fn sqrt(&self) -> Self {
        self.sqrt_at(self.precision)
    }

    /// The square root, to no more than `precision`.
    pub fn sqrt_at(&self, precision: Precision) -> Self {
        if !self.is_positive() {
            return Self::unbounded(precision);
        }
        newton::root(self.view(), self.meaningful_precision().min(precision)).at(precision)
    }

    /// `self`/√`x`. When x is short, that is cheaper than a root and a quotient or product.
    pub fn over_sqrt(&self, x: &Self) -> Self {
        let precision = self.precision.min(x.precision);
        if !x.is_positive() {
            return Self::unbounded(precision);
        }
        let needed = self.meaningful_precision().min(x.meaningful_precision());
        newton::over_root(self.view(), x.view(), needed).at(precision)
    }

    fn is_positive(&self) -> bool {
        self.is_clear_of_zero() && self.mid.view().sign == Sign::Plus
    }

    fn is_clear_of_zero(&self) -> bool {
        self.mid.view().lower() > self.radius << LEAST_ACCURACY_BITS
    }

    /// The ball's precision, or less if its radius leaves fewer bits worth computing.
    fn meaningful_precision(&self) -> Precision {
        self.precision.meaningful(self.mid.view().exponent, self.radius)
    }
}

/// Derives an operator for balls, references and small integers from a method on references.
macro_rules! operator {
    ($trait:ident, $name:ident, $method:ident) => {
        operator!(@balls $trait, $name, $method, [Ball, Ball] [Ball, &Ball] [&Ball, Ball] [&Ball, &Ball]);
        operator!(@integers $trait, $name, $method, Ball, &Ball);
    };
    (@balls $trait:ident, $name:ident, $method:ident, $([$left:ty, $right:ty])+) => {$(
        impl $trait<$right> for $left {
            type Output = Ball;

            fn $name(self, right: $right) -> Ball {
                Ball::$method(&self, &right)
            }
        }
    )+};
    (@integers $trait:ident, $name:ident, $method:ident, $($ball:ty),+) => {$(
        impl $trait<u64> for $ball {
            type Output = Ball;

            fn $name(self, right: u64) -> Ball {
                Ball::$method(&self, &self.precision.ball(right))
            }
        }

        impl $trait<$ball> for u64 {
            type Output = Ball;

            fn $name(self, right: $ball) -> Ball {
                Ball::$method(&right.precision.ball(self), &right)
            }
        }
    )+};
}

operator!(Add, add, plus);
operator!(Sub, sub, minus);
operator!(Mul, mul, times);
operator!(Div, div, over);

impl Shl<u64> for Ball {
    type Output = Ball;

    fn shl(self, bits: u64) -> Ball {
        self.shifted(bits as i64)
    }
}

impl Shl<u64> for &Ball {
    type Output = Ball;

    fn shl(self, bits: u64) -> Ball {
        self.clone() << bits
    }
}

impl Shr<u64> for Ball {
    type Output = Ball;

    fn shr(self, bits: u64) -> Ball {
        self.shifted(-(bits as i64))
    }
}
