//! Quotients and square roots of short balls, by MPFR.
//!
//! MPFR takes the midpoints, and rounds its result to the nearest. The radius covers that rounding,
//! and how far the exact result moves when the operands move within their balls. Below, x is any
//! point of a ball, m is its midpoint and δ = x − m.
//!
//! The callers see to it that a divisor's ball excludes zero, and that a radicand's is positive.

use rug::Float;

use super::enclosure::{Ball, BallRef};
use super::magnitude::Magnitude;
use super::midpoint::Midpoint;
use super::precision::Precision;
use crate::mul::limbs::Sign;

/// The ball around a rounded result `mid`. `relative_error` bounds how far the exact result moves,
/// as a part of itself, when the operands move within their balls. The exact result for the
/// midpoints is within `rounding`, one unit in the last place, of `mid`.
fn enclose(mid: Midpoint, relative_error: Magnitude, precision: Precision) -> Ball {
    let view = mid.view();
    let rounding = Magnitude::power_of_two(view.exponent - 64 * precision.limbs() as i64);
    let radius = (view.upper() + rounding) * relative_error + rounding;
    Ball { mid, radius, precision }
}

/// At least |δ|/min(|x|, |m|), for every point x = m + δ of the ball.
fn relative_radius(x: BallRef) -> Magnitude {
    x.radius / x.lower()
}

/// The precision for MPFR: whole limbs, as a `Midpoint` requires.
fn bits(precision: Precision) -> u64 {
    64 * precision.limbs() as u64
}

/// A ball around n/d. For midpoints n₀ and d₀, n/d − n₀/d₀ = (n − n₀)/d + (n₀/d₀)·(d₀ − d)/d. The
/// second term is a relative error, and the first is added at the end.
pub fn quotient(n: BallRef, d: BallRef, precision: Precision) -> Ball {
    let (n, d) = (n.cut(precision), d.cut(precision));
    let mut ball = if n.mid.is_zero() {
        precision.ball(0)
    } else {
        let value = n.mid.with_significand(0, |top| {
            d.mid.with_significand(0, |bottom| Float::with_val_64(bits(precision), top / bottom))
        });
        let mid =
            Midpoint::from_float(value, n.mid.exponent - d.mid.exponent, n.mid.sign * d.mid.sign);
        enclose(mid, relative_radius(d), precision)
    };
    ball.widen(n.radius / d.lower());
    ball
}

/// A ball around √x. |√x − √m| = |δ|/(√x + √m), which is at most √m·|δ|/(2·min(x, m)).
///
/// An odd exponent gives one factor of two to the significand, so that the rest can be halved.
pub fn root(x: BallRef, precision: Precision) -> Ball {
    let x = x.cut(precision);
    let root = |significand: &Float| Float::with_val_64(bits(precision), significand.sqrt_ref());
    let value = x.mid.with_significand(x.mid.exponent & 1, root);
    let mid = Midpoint::from_float(value, x.mid.exponent >> 1, Sign::Plus);
    enclose(mid, relative_radius(x) << -1, precision)
}

/// A ball around 1/√x. |1/√x − 1/√m| = |δ|/(√m·√x·(√x + √m)), which is at most (1/√m)·|δ|/(2·min(x,
/// m)).
pub fn reciprocal_root(x: BallRef, precision: Precision) -> Ball {
    let x = x.cut(precision);
    let root =
        |significand: &Float| Float::with_val_64(bits(precision), significand.recip_sqrt_ref());
    let value = x.mid.with_significand(x.mid.exponent & 1, root);
    let mid = Midpoint::from_float(value, -(x.mid.exponent >> 1), Sign::Plus);
    enclose(mid, relative_radius(x) << -1, precision)
}
