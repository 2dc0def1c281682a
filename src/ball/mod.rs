//! Ball arithmetic: a midpoint and a radius that together are sure to contain the true value.
//!
//! A result keeps the lesser precision of its operands, and drops the bits that lie far below
//! its radius. An operation that may be undefined somewhere in a ball gives an unbounded one.

mod magnitude;
mod midpoint;
mod mpfr;
mod newton;
mod operand;
mod operators;
mod precision;
#[cfg(test)]
mod tests;

use rug::Integer;

pub use self::magnitude::Magnitude;
use self::midpoint::Midpoint;
use self::operand::BallRef;
pub use self::precision::Precision;
use crate::fault::Site;
use crate::mul::Natural;
use crate::mul::limbs::{self, ShiftedLimbs, Sign};
use crate::store::Limbs;

/// Newton's method needs a ball much narrower than its distance from zero.
const LEAST_ACCURACY_BITS: i64 = 2;

pub struct Ball {
    mid: Midpoint,
    radius: Magnitude,
    precision: Precision,
}

/// All of a ball but its limbs x: it is ±x·2^`unit`, give or take `radius`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Outline {
    pub sign: Sign,
    pub unit: i64,
    pub radius: Magnitude,
}

/// Integers with `low` ≤ x·2^shift ≤ `high` for every x in a ball.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub low: Integer,
    pub high: Integer,
}

impl Ball {
    fn unbounded(precision: Precision) -> Self {
        Self { mid: Midpoint::ZERO, radius: Magnitude::UNBOUNDED, precision }
    }

    fn operand(&self) -> BallRef<'_> {
        BallRef { mid: self.mid.view(), radius: self.radius, spectrum: None }
    }

    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// With [`Ball::limbs`], what [`Precision::rebuild`] needs.
    pub fn outline(&self) -> Outline {
        let mid = self.mid.view();
        Outline { sign: mid.sign, unit: mid.unit(), radius: self.radius }
    }

    pub fn limbs(&self) -> Limbs<'_> {
        self.mid.view().limbs()
    }

    pub fn radius(&self) -> Magnitude {
        self.radius
    }

    /// At least the absolute value of anything in the ball.
    pub fn upper(&self) -> Magnitude {
        self.operand().upper()
    }

    /// At most the absolute value of anything in the ball.
    pub fn lower(&self) -> Magnitude {
        self.operand().lower()
    }

    pub fn widen(&mut self, error: Magnitude) {
        self.radius = self.radius + error;
    }

    /// Shrinks the ball to its midpoint, and returns the radius that it had.
    pub fn take_radius(&mut self) -> Magnitude {
        std::mem::replace(&mut self.radius, Magnitude::ZERO)
    }

    /// The same ball, for use at another precision.
    pub fn at(self, precision: Precision) -> Self {
        Self { precision, ..self }
    }

    /// A copy that holds no more than `precision` keeps.
    pub fn cut(&self, precision: Precision) -> Self {
        self.operand().cut(precision).to_ball(precision)
    }

    fn shifted(mut self, bits: i64) -> Self {
        self.mid.shift(bits);
        self.radius = self.radius << bits;
        self
    }

    fn plus(&self, other: &Self) -> Self {
        operand::sum(self.operand(), other.operand(), self.precision.min(other.precision))
    }

    fn minus(&self, other: &Self) -> Self {
        operand::sum(self.operand(), other.operand().negated(), self.precision.min(other.precision))
    }

    fn times(&self, other: &Self) -> Self {
        operand::product(self.operand(), other.operand(), self.precision.min(other.precision))
    }

    fn over(&self, divisor: &Self) -> Self {
        let precision = self.precision.min(divisor.precision);
        if !divisor.is_clear_of_zero() {
            return Self::unbounded(precision);
        }
        let needed = self.meaningful_precision().min(divisor.meaningful_precision());
        newton::quotient(self.operand(), divisor.operand(), needed).at(precision)
    }

    pub fn square(&self) -> Self {
        self.times(self)
    }

    pub fn pow(&self, exponent: u64) -> Self {
        let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
        bits.fold(self.precision.ball(1), |power, bit| {
            if exponent >> bit & 1 == 1 { power.square() * self } else { power.square() }
        })
    }

    pub fn sqrt(&self) -> Self {
        self.sqrt_at(self.precision)
    }

    /// The root, to no more than `precision`.
    pub fn sqrt_at(&self, precision: Precision) -> Self {
        if !self.is_positive() {
            return Self::unbounded(precision);
        }
        newton::root(self.operand(), self.meaningful_precision().min(precision)).at(precision)
    }

    /// This over √x, which is cheaper than a product with a root when x is short.
    pub fn over_sqrt(&self, x: &Self) -> Self {
        let precision = self.precision.min(x.precision);
        if !x.is_positive() {
            return Self::unbounded(precision);
        }
        let needed = self.meaningful_precision().min(x.meaningful_precision());
        newton::over_root(self.operand(), x.operand(), needed).at(precision)
    }

    fn is_positive(&self) -> bool {
        self.is_clear_of_zero() && self.mid.view().sign == Sign::Plus
    }

    fn is_clear_of_zero(&self) -> bool {
        self.mid.view().lower() > self.radius << LEAST_ACCURACY_BITS
    }

    fn meaningful_precision(&self) -> Precision {
        self.precision.justified(self.mid.view().exponent, self.radius)
    }

    /// The limbs of ⌊|midpoint|·2^`shift`⌋, in place.
    pub fn scaled_limbs(&self, shift: i64) -> ShiftedLimbs<'_> {
        self.mid.view().in_units(-shift)
    }

    /// ⌊|midpoint|·2^`shift`⌋, however long.
    pub fn scaled_natural(&self, shift: i64) -> Natural {
        let len = ((self.mid.view().exponent + shift).max(0) as u64).div_ceil(64) as usize;
        Natural::build(len, |out| limbs::copy(out, self.scaled_limbs(shift)))
    }

    /// midpoint·2^`shift`, rounded towards zero, for a result that fits in memory.
    pub fn scaled(&self, shift: i64) -> Integer {
        let absolute = self.scaled_natural(shift).into_integer();
        if self.mid.view().sign == Sign::Minus { -absolute } else { absolute }
    }

    /// `None` for a ball that is so wide as to be useless: its radius exceeds 2⁶⁴.
    pub fn bounds(&self, shift: i64) -> Option<Bounds> {
        if self.radius.exponent() > 64 {
            return None;
        }
        let is_exact = self.radius.is_zero() && self.mid.view().unit() + shift >= 0;
        let reach = match is_exact {
            true => Integer::new(),
            false => (Integer::from(1) << (self.radius.exponent() + shift).max(0) as usize) + 1,
        };
        let centre = self.scaled(shift);
        Some(Bounds { low: centre.clone() - &reach, high: centre + reach })
    }

    /// Lets an armed fault strike the midpoint.
    pub fn expose(&mut self, site: Site) {
        self.mid.expose(site);
    }
}

impl Clone for Ball {
    fn clone(&self) -> Self {
        self.operand().to_ball(self.precision)
    }
}
