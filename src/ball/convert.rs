//! Conversions between balls and integers, and between a ball and the parts that a checkpoint
//! stores.

use rug::Integer;

use super::enclosure::{Ball, BallRef};
use super::magnitude::Magnitude;
use super::midpoint::Midpoint;
use super::precision::Precision;
use crate::mul::Natural;
use crate::mul::limbs::{self, ShiftedLimbs, Sign};
use crate::store::{Limbs, LimbsMut};

/// All of a ball but its limbs. If those make the integer x, the ball is ±x·2^`unit`, give or take
/// `radius`.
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

impl Precision {
    /// A ball around an integer. It is exact if the integer fits in this precision.
    pub fn ball(self, value: impl Into<Integer>) -> Ball {
        self.ball_of(&value.into())
    }

    /// A ball around a borrowed integer. It is exact if the integer fits in this precision.
    pub fn ball_of(self, value: &Integer) -> Ball {
        let sign = if value.is_negative() { Sign::Minus } else { Sign::Plus };
        self.ball_of_limbs(value.as_limbs().into(), sign)
    }

    pub fn ball_of_natural(self, value: Natural) -> Ball {
        self.ball_of_limbs(value.limbs(), Sign::Plus)
    }

    /// A ball around ±`value`, which must have no leading zero limb. The leading bits are shifted
    /// to the top of the midpoint's limbs, and if any bit is cut off, the radius is the lowest one
    /// kept.
    pub fn ball_of_limbs(self, value: Limbs, sign: Sign) -> Ball {
        let zeros = value.len().checked_sub(1).map_or(0, |top| value.limb(top).leading_zeros());
        let len = value.len().min(self.limbs());
        let unit = 64 * (value.len() - len) as i64 - i64::from(zeros);
        let source = limbs::Shifted { limbs: value, shift: -unit };
        let mid = Midpoint::build(len, unit, sign, |out| limbs::copy(out, source));
        let radius = if unit > 0 { Magnitude::power_of_two(unit) } else { Magnitude::ZERO };
        Ball { mid, radius, precision: self }
    }

    /// The ball that was taken apart into `outline` and `len` limbs, which `fill` writes.
    pub fn rebuild(self, outline: Outline, len: usize, fill: impl FnOnce(LimbsMut)) -> Ball {
        let mid = Midpoint::build(len, outline.unit, outline.sign, fill);
        Ball { mid, radius: outline.radius, precision: self }
    }
}

impl<'a> BallRef<'a> {
    /// The sign, scale and radius.
    pub fn outline(self) -> Outline {
        Outline { sign: self.mid.sign, unit: self.mid.unit(), radius: self.radius }
    }

    /// The limbs of the midpoint's absolute value, without the zeros at the low end.
    pub fn limbs(self) -> Limbs<'a> {
        self.mid.limbs()
    }
}

impl Ball {
    /// The sign, scale and radius. With [`Ball::limbs`], they are all that [`Precision::rebuild`]
    /// needs.
    pub fn outline(&self) -> Outline {
        self.view().outline()
    }

    /// The limbs of the midpoint's absolute value, without the zeros at the low end.
    pub fn limbs(&self) -> Limbs<'_> {
        self.view().limbs()
    }

    /// Whether it is exactly 1.
    pub fn is_one(&self) -> bool {
        self.outline() == BallRef::ONE.outline()
            && self.limbs().limb(0) == BallRef::ONE.limbs().limb(0)
            && self.limbs().len() == 1
    }

    /// ⌊|midpoint|·2^`shift`⌋, as a view of the midpoint's limbs that copies nothing.
    pub fn scaled_limbs(&self, shift: i64) -> ShiftedLimbs<'_> {
        self.mid.view().in_units(-shift)
    }

    /// ⌊|midpoint|·2^`shift`⌋, in memory or on disk.
    pub fn scaled_natural(&self, shift: i64) -> Natural {
        let len = ((self.mid.view().exponent + shift).max(0) as u64).div_ceil(64) as usize;
        Natural::build(len, |out| limbs::copy(out, self.scaled_limbs(shift)))
    }

    /// midpoint·2^`shift`, rounded towards zero, for a result that fits in memory and in GMP.
    pub fn scaled(&self, shift: i64) -> Integer {
        let absolute = self.scaled_natural(shift).into_integer();
        if self.mid.view().sign == Sign::Minus { -absolute } else { absolute }
    }

    /// Integers that enclose the ball times 2^`shift`. `None` for a ball that is so wide as to be
    /// useless: its radius is 2⁶⁴ or more.
    pub fn bounds(&self, shift: i64) -> Option<Bounds> {
        if self.radius.exponent() > 64 {
            return None;
        }
        let is_exact = self.radius.is_zero() && self.mid.view().unit() + shift >= 0;
        // The scaled radius, rounded up to a power of two, and 1 for the rounding of the centre.
        let reach = match is_exact {
            true => Integer::new(),
            false => (Integer::from(1) << (self.radius.exponent() + shift).max(0) as usize) + 1,
        };
        let centre = self.scaled(shift);
        Some(Bounds { low: centre.clone() - &reach, high: centre + reach })
    }
}
