//! Sums and products of balls, with the error that each adds to the radius.
//!
//! A midpoint is an integer, held in limbs, times 2^unit. The name `unit` always stands for that
//! exponent, and "one unit" for 2^unit, the value of the lowest bit. A midpoint's `exponent` is the
//! least e for which it is below 2ᵉ. Midpoints are truncated, never rounded to the nearest.

use std::cmp::Ordering;

use super::enclosure::{Ball, BallRef};
use super::magnitude::Magnitude;
use super::midpoint::Midpoint;
use super::precision::Precision;
use crate::mul::limbs::{self, Shifted, Sign};
use crate::mul::{self, Signed};
use crate::store::LimbsMut;

/// A ball around a + b. The radii add up, and truncating the two terms adds two units at most.
pub fn sum(a: BallRef, b: BallRef, precision: Precision) -> Ball {
    let mut radius = a.radius + b.radius;
    let (large, small) = match a.mid.compare(b.mid) {
        Ordering::Less => (b.mid, a.mid),
        _ => (a.mid, b.mid),
    };
    if small.is_zero() {
        return BallRef { mid: large, radius, spectrum: None }.cut(precision).to_ball(precision);
    }
    // Whether the absolute values are added or subtracted. `exponent` bounds the result before it
    // is computed, and is nearly always the result's own, so that no shift is needed afterwards.
    // Truncating the smaller term can raise a difference by one unit, which the margin in
    // `excess_over` covers.
    let sign = large.sign * small.sign;
    let exponent = match sign {
        Sign::Plus => (large.upper() + small.upper()).exponent(),
        Sign::Minus => large.upper().excess_over(small.lower()).exponent(),
    };
    let exact_unit = large.unit().min(small.unit());
    let exact_len = ((exponent - exact_unit).max(1) as u64).div_ceil(64) as usize;
    let len = exact_len.min(precision.meaningful(exponent, radius).limbs());
    let unit = exponent - 64 * len as i64;
    if unit > exact_unit {
        // Each term loses less than one unit.
        radius = radius + Magnitude::power_of_two(unit + 1);
    }
    let add = |out: LimbsMut| limbs::combine(out, large.in_units(unit), sign, small.in_units(unit));
    Ball { mid: Midpoint::build(len, unit, large.sign, add), radius, precision }
}

/// How far a product of points in the balls can lie from the product of the midpoints. For
/// midpoints a₀ and b₀, a·b − a₀·b₀ = a·(b − b₀) + b₀·(a − a₀).
fn product_radius(a: BallRef, b: BallRef) -> Magnitude {
    a.upper() * b.radius + b.mid.upper() * a.radius
}

/// A ball around a·b. The factors are first truncated to the precision that their radii leave
/// meaningful, and only the leading limbs of their product are computed.
pub fn product(a: BallRef, b: BallRef, precision: Precision) -> Ball {
    let exponent = a.mid.exponent + b.mid.exponent;
    let kept = precision.meaningful(exponent, product_radius(a, b));
    let (a, b) = (a.cut_for_product(kept), b.cut_for_product(kept));
    let mut radius = product_radius(a, b);
    if a.mid.is_zero() || b.mid.is_zero() {
        return Ball { mid: Midpoint::ZERO, radius, precision };
    }
    let exact_len = a.mid.limbs().len() + b.mid.limbs().len();
    let len = exact_len.min(kept.limbs());
    let unit = exponent - 64 * len as i64;
    if len < exact_len {
        // The limbs that are left out are worth less than one unit, and `mul::window` may return
        // one unit less than the true leading limbs.
        radius = radius + Magnitude::power_of_two(unit + 1);
    }
    let multiply = |out: LimbsMut| {
        mul::window(precision.backend(), out, exact_len - len, a.factor(), b.factor());
    };
    Ball { mid: Midpoint::build(len, unit, a.mid.sign * b.mid.sign, multiply), radius, precision }
}

/// A ball around target − a·b, where the caller knows that its absolute value is at most `bound`
/// for some points of the three balls.
///
/// The midpoints' difference is then at most `bound` plus the radius of the result. So the leading
/// limbs of the product cancel, and it is enough to know the difference modulo βⁿ ± 1, with
/// β = 2⁶⁴, for a βⁿ that exceeds four times it. That is what a transform of n limbs gives, at less
/// cost than the whole product.
///
/// # Panics
/// If the difference is above the bound, which means a wrong proof or faulty hardware. A difference
/// that is too large may have been reduced by k·(βⁿ ± 1), and look small. But then its lowest limb
/// is off by k, and that limb is also computed apart, from the operands' lowest limbs. So a bound
/// that is up to 64 bits too small always shows, and a worse one shows but for a chance of 2⁻⁶⁴.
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
        // The target is truncated to the product's unit. If the product is short, that would cost
        // the target some of its precision.
        is_short = unit > target.mid.exponent - precision.bits() as i64;
        radius = radius + Magnitude::power_of_two(unit);
    }
    let least_limbs =
        (((bound + radius).exponent() + 2 - unit).max(1) as u64).div_ceil(64) as usize;
    let lens = [a, b].map(|factor| factor.mid.limbs().len());
    // Take the whole product if wrapping would lose precision, or save nothing.
    if is_short || lens.contains(&0) || least_limbs >= lens[0] + lens[1] {
        let difference = sum(target, product(a, b, precision).view().negated(), precision);
        assert!(difference.lower() <= bound, "a residual is above its bound");
        return difference;
    }

    // Products are of absolute values. With `sign` opposite to that of a·b, the difference is
    // sign·excess, where excess = |a·b| + target_sign·|target|.
    let sign = a.mid.sign * b.mid.sign * Sign::Minus;
    let (target_sign, target) = (sign * target.mid.sign, target.mid.in_units(unit));
    let mut excess = mul::wrapped(precision.backend(), least_limbs, a.factor(), b.factor());
    excess.add(target_sign, target);
    let Signed { sign: excess_sign, magnitude } = excess.least();
    let (sign, excess) = (sign * excess_sign, magnitude.limbs().significant());
    // The excess modulo β, from the operands' lowest limbs alone.
    let lowest = a.mid.limbs().limb(0).wrapping_mul(b.mid.limbs().limb(0));
    let lowest =
        excess_sign.of(target_sign.of(target.lowest_limb() as i64).wrapping_add(lowest as i64));
    let zeros = excess.len().checked_sub(1).map_or(0, |top| excess.limb(top).leading_zeros());
    let exponent = unit + 64 * excess.len() as i64 - i64::from(zeros);
    let is_within_bound = excess.is_empty() || exponent <= (bound + radius).exponent();
    assert!(is_within_bound && excess.limb(0) == lowest as u64, "a residual is above its bound");
    // Keep only the bits that are meaningful, shifted to the top of their limbs.
    let len = excess.len().min(precision.meaningful(exponent, radius).limbs());
    let kept_unit = exponent - 64 * len as i64;
    if kept_unit > unit {
        radius = radius + Magnitude::power_of_two(kept_unit);
    }
    let source = Shifted { limbs: excess, shift: unit - kept_unit };
    let mid = Midpoint::build(len, kept_unit, sign, |out| limbs::copy(out, source));
    Ball { mid, radius, precision }
}
