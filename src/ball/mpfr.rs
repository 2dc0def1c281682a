//! Quotients and roots by MPFR, which rounds each to the nearest.
//!
//! Every function takes balls that exclude zero where it must.

use rug::Float;

use super::magnitude::Magnitude;
use super::midpoint::Midpoint;
use super::operand::BallRef;
use super::{Ball, Precision};
use crate::mul::limbs::Sign;

/// The ball around a rounded result. `relative_error` bounds how far the result moves, as a part
/// of itself, when the operands move within their balls.
fn enclose(mid: Midpoint, relative_error: Magnitude, precision: Precision) -> Ball {
    let view = mid.view();
    let rounding = Magnitude::power_of_two(view.exponent - 64 * precision.limbs() as i64);
    let radius = (view.upper() + rounding) * relative_error + rounding;
    Ball { mid, radius, precision }
}

/// With x = m + δ, this is at least |δ|/|x| and |δ|/|m|.
fn relative_radius(x: BallRef) -> Magnitude {
    x.radius / x.lower()
}

fn bits(precision: Precision) -> u64 {
    64 * precision.limbs() as u64
}

/// n/d moves by (n − n₀)/d + (n₀/d₀)·(d₀ − d)/d.
pub fn quotient(n: BallRef, d: BallRef, precision: Precision) -> Ball {
    let (n, d) = (n.cut(precision), d.cut(precision));
    let mut ball = if n.mid.is_zero() {
        precision.ball(0)
    } else {
        let value = n.mid.with_significand(false, |top| {
            d.mid
                .with_significand(false, |bottom| Float::with_val_64(bits(precision), top / bottom))
        });
        let mid =
            Midpoint::from_float(value, n.mid.exponent - d.mid.exponent, n.mid.sign * d.mid.sign);
        enclose(mid, relative_radius(d), precision)
    };
    ball.widen(n.radius / d.lower());
    ball
}

/// √x moves by |δ|/(√x + √m), which is at most √m·|δ|/(2·min(x, m)).
pub fn root(x: BallRef, precision: Precision) -> Ball {
    let x = x.cut(precision);
    let root = |significand: &Float| Float::with_val_64(bits(precision), significand.sqrt_ref());
    let value = x.mid.with_significand(x.mid.exponent & 1 == 1, root);
    let mid = Midpoint::from_float(value, x.mid.exponent >> 1, Sign::Plus);
    enclose(mid, relative_radius(x) << -1, precision)
}

/// 1/√x moves by |δ|/(√m·√x·(√x + √m)), which is at most (1/√m)·|δ|/(2·min(x, m)).
pub fn reciprocal_root(x: BallRef, precision: Precision) -> Ball {
    let x = x.cut(precision);
    let root =
        |significand: &Float| Float::with_val_64(bits(precision), significand.recip_sqrt_ref());
    let value = x.mid.with_significand(x.mid.exponent & 1 == 1, root);
    let mid = Midpoint::from_float(value, -(x.mid.exponent >> 1), Sign::Plus);
    enclose(mid, relative_radius(x) << -1, precision)
}
