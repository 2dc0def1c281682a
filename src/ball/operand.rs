//! Sums and products of balls, with the errors that each adds.

use std::cmp::Ordering;

use super::magnitude::Magnitude;
use super::midpoint::{Midpoint, MidpointRef};
use super::{Ball, Precision};
use crate::mul::limbs::{self, Shifted, Sign};
use crate::mul::{self, Factor, Signed, Spectrum};
use crate::store::LimbsMut;

/// A borrowed ball, which can be cut short without being copied.
#[derive(Clone, Copy)]
pub struct BallRef<'a> {
    pub mid: MidpointRef<'a>,
    pub radius: Magnitude,
    /// The transform of the midpoint's limbs.
    pub spectrum: Option<&'a Spectrum>,
}

impl<'a> BallRef<'a> {
    pub const ONE: Self = Self { mid: MidpointRef::ONE, radius: Magnitude::ZERO, spectrum: None };

    /// The midpoint alone, as an exact number.
    pub fn point(self) -> Self {
        Self { radius: Magnitude::ZERO, ..self }
    }

    pub fn negated(mut self) -> Self {
        self.mid.sign = self.mid.sign * Sign::Minus;
        self
    }

    /// At least the absolute value of anything in the ball.
    pub fn upper(self) -> Magnitude {
        self.mid.upper() + self.radius
    }

    /// At most the absolute value of anything in the ball.
    pub fn lower(self) -> Magnitude {
        self.mid.lower().margin_over(self.radius)
    }

    /// A ball that contains this one, with no more limbs than `precision` keeps.
    pub fn cut(self, precision: Precision) -> Self {
        if self.mid.limbs().len() <= precision.limbs() {
            return self;
        }
        let mid = self.mid.leading(precision.limbs());
        Self { mid, radius: self.radius + Magnitude::power_of_two(mid.unit()), spectrum: None }
    }

    /// As `cut`, unless that would waste a kept transform.
    fn cut_for_product(self, precision: Precision) -> Self {
        if self.spectrum.is_some() { self } else { self.cut(precision) }
    }

    fn factor(self) -> Factor<'a> {
        Factor { limbs: self.mid.limbs(), spectrum: self.spectrum }
    }

    pub fn to_ball(self, precision: Precision) -> Ball {
        Ball { mid: self.mid.to_midpoint(), radius: self.radius, precision }
    }
}

/// a + b
pub fn sum(a: BallRef, b: BallRef, precision: Precision) -> Ball {
    let mut radius = a.radius + b.radius;
    let (large, small) = match a.mid.compare(b.mid) {
        Ordering::Less => (b.mid, a.mid),
        _ => (a.mid, b.mid),
    };
    if small.is_zero() {
        return BallRef { mid: large, radius, spectrum: None }.cut(precision).to_ball(precision);
    }
    // The bound is nearly always in the result's binade, so that no shift is needed afterwards.
    // Its slop leaves room for the one unit by which truncation can raise a difference.
    let sign = large.sign * small.sign;
    let exponent = match sign {
        Sign::Plus => (large.upper() + small.upper()).exponent(),
        Sign::Minus => large.upper().excess_over(small.lower()).exponent(),
    };
    let exact_unit = large.unit().min(small.unit());
    let exact_len = ((exponent - exact_unit).max(1) as u64).div_ceil(64) as usize;
    let len = exact_len.min(precision.justified(exponent, radius).limbs());
    let unit = exponent - 64 * len as i64;
    if unit > exact_unit {
        // Each term loses less than one unit.
        radius = radius + Magnitude::power_of_two(unit + 1);
    }
    let add = |out: LimbsMut| limbs::combine(out, large.in_units(unit), sign, small.in_units(unit));
    Ball { mid: Midpoint::build(len, unit, large.sign, add), radius, precision }
}

/// How far a product of points in the balls can lie from the product of the midpoints.
fn product_radius(a: BallRef, b: BallRef) -> Magnitude {
    a.upper() * b.radius + b.mid.upper() * a.radius
}

/// a·b
pub fn product(a: BallRef, b: BallRef, precision: Precision) -> Ball {
    let exponent = a.mid.exponent + b.mid.exponent;
    let kept = precision.justified(exponent, product_radius(a, b));
    let (a, b) = (a.cut_for_product(kept), b.cut_for_product(kept));
    let mut radius = product_radius(a, b);
    if a.mid.is_zero() || b.mid.is_zero() {
        return Ball { mid: Midpoint::ZERO, radius, precision };
    }
    let exact_len = a.mid.limbs().len() + b.mid.limbs().len();
    let len = exact_len.min(kept.limbs());
    let unit = exponent - 64 * len as i64;
    if len < exact_len {
        // One unit is cut off, and the window may be one short.
        radius = radius + Magnitude::power_of_two(unit + 1);
    }
    let multiply = |out: LimbsMut| {
        mul::window(precision.backend(), out, exact_len - len, a.factor(), b.factor());
    };
    Ball { mid: Midpoint::build(len, unit, a.mid.sign * b.mid.sign, multiply), radius, precision }
}

/// target − a·b, where that is known to be at most `bound` for some points of the three balls.
///
/// The leading limbs of the product cancel, so it is enough to know it modulo βⁿ ± 1, for a βⁿ
/// that exceeds four times the difference. That is what a cyclic transform gives.
///
/// # Panics
/// If the difference is above the bound. Should it have wrapped k times, its lowest limb is off by
/// k, and that limb is also found from the operands' own. So a bound that is up to 64 bits too
/// small always shows, and a worse one but for a chance of 2⁻⁶⁴.
pub fn residual(
    target: BallRef,
    [a, b]: [BallRef; 2],
    bound: Magnitude,
    precision: Precision,
) -> Ball {
    let (a, b) = (a.cut_for_product(precision), b.cut_for_product(precision));
    let unit = a.mid.unit() + b.mid.unit();
    let mut radius = target.radius + product_radius(a, b);
    let mut is_short = false;
    if target.mid.unit() < unit {
        // The target is cut to the product's unit, which a short product makes too coarse.
        is_short = unit > target.mid.exponent - precision.bits() as i64;
        radius = radius + Magnitude::power_of_two(unit);
    }
    let least_limbs =
        (((bound + radius).exponent() + 2 - unit).max(1) as u64).div_ceil(64) as usize;
    let lens = [a, b].map(|operand| operand.mid.limbs().len());
    if is_short || lens.contains(&0) || least_limbs >= lens[0] + lens[1] {
        let difference = sum(target, product(a, b, precision).operand().negated(), precision);
        assert!(difference.lower() <= bound, "a residual is above its bound");
        return difference;
    }

    // `excess` is |a·b| less the target, which is ±(a·b − target).
    let sign = a.mid.sign * b.mid.sign * Sign::Minus;
    let (target_sign, target) = (sign * target.mid.sign, target.mid.in_units(unit));
    let mut excess = mul::wrapped(precision.backend(), least_limbs, a.factor(), b.factor());
    excess.add(target_sign, target);
    let Signed { sign: excess_sign, magnitude } = excess.least();
    let (sign, excess) = (sign * excess_sign, magnitude.limbs().significant());
    let lowest = a.mid.limbs().limb(0).wrapping_mul(b.mid.limbs().limb(0));
    let lowest =
        excess_sign.of(target_sign.of(target.lowest_limb() as i64).wrapping_add(lowest as i64));
    let zeros = excess.len().checked_sub(1).map_or(0, |top| excess.limb(top).leading_zeros());
    let exponent = unit + 64 * excess.len() as i64 - i64::from(zeros);
    let is_within_bound = excess.is_empty() || exponent <= (bound + radius).exponent();
    assert!(is_within_bound && excess.limb(0) == lowest as u64, "a residual is above its bound");
    let len = excess.len().min(precision.justified(exponent, radius).limbs());
    let kept_unit = exponent - 64 * len as i64;
    if kept_unit > unit {
        radius = radius + Magnitude::power_of_two(kept_unit);
    }
    let source = Shifted { limbs: excess, shift: unit - kept_unit };
    let mid = Midpoint::build(len, kept_unit, sign, |out| limbs::copy(out, source));
    Ball { mid, radius, precision }
}
