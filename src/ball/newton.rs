//! Quotients and roots by Newton's method.
//!
//! Each step is an exact identity whose right side holds the unknown again, in a term that is
//! tiny. Putting the previous ball there gives a ball twice as precise. Beyond that ball
//! arithmetic, the proof rests on five bounds, each argued where it stands: three on residuals,
//! which choose how short a product may wrap and which `residual` checks, and two that widen a
//! ball. Every function takes balls that exclude zero where it must.

use super::operand::{BallRef, product, residual, sum};
use super::{Ball, Precision, mpfr};
use crate::mul::{self, FULL_LOAD, Spectrum};
use crate::system::threads;

/// The transform of a number, for the products of a step that arrives at `precision`.
fn spectrum(x: BallRef, precision: Precision) -> Option<Spectrum> {
    let capacity = 2 * precision.half().limbs() + 2;
    // Two of these may meet, so each allows for the longest.
    mul::spectrum(precision.backend(), x.mid.limbs(), capacity, FULL_LOAD)
}

/// A ball that several products share, with its transform.
struct TransformedBall {
    ball: Ball,
    spectrum: Option<Spectrum>,
}

impl TransformedBall {
    fn new(ball: Ball, precision: Precision) -> Self {
        Self { spectrum: spectrum(ball.operand(), precision), ball }
    }

    fn operand(&self) -> BallRef<'_> {
        BallRef { spectrum: self.spectrum.as_ref(), ..self.ball.operand() }
    }
}

/// The guess and its correction are each a quotient at half the precision, from one inverse.
pub fn quotient(n: BallRef, d: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::quotient(n, d, precision);
    }
    let half = precision.half();
    let inverse = TransformedBall::new(reciprocal(d, half.half()), half);
    let kept = spectrum(d.cut(half), half);
    let leading = BallRef { spectrum: kept.as_ref(), ..d.cut(half) };
    let over_d = |n: BallRef| divide(n, leading, inverse.operand(), half);
    improve_quotient(n, d, over_d(n).operand(), over_d, precision)
}

fn reciprocal(d: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::quotient(BallRef::ONE, d, precision);
    }
    let inverse = TransformedBall::new(reciprocal(d, precision.half()), precision);
    improve_reciprocal(d, inverse.operand(), precision)
}

/// n/d, from 1/d at half the precision (Karp and Markstein).
fn divide(n: BallRef, d: BallRef, inverse: BallRef, precision: Precision) -> Ball {
    let over_d = |n: BallRef| product(n, inverse, precision.half());
    improve_quotient(n, d, over_d(n).operand(), over_d, precision)
}

fn improve_reciprocal(d: BallRef, inverse: BallRef, precision: Precision) -> Ball {
    let over_d = |n: BallRef| product(n, inverse, precision.half());
    improve_quotient(BallRef::ONE, d, inverse, over_d, precision)
}

/// n/d = q + (n − q·d)/d, where q is the midpoint of a ball around n/d.
fn improve_quotient(
    n: BallRef,
    d: BallRef,
    guess: BallRef,
    over_d: impl Fn(BallRef) -> Ball,
    precision: Precision,
) -> Ball {
    // |n − q·d| = |n/d − q|·|d|
    let remainder = residual(n, [guess.point(), d], guess.radius * d.upper(), precision);
    sum(guess.point(), over_d(remainder.operand()).operand(), precision)
}

/// A root, and at half its precision a ball around the reciprocal of all its points.
struct RootAndInverse {
    value: Ball,
    inverse: TransformedBall,
}

/// √x = s + (x − s²)/(√x + s), where s is the midpoint of a ball around √x. That ball also
/// holds half the divisor.
pub fn root(x: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::root(x, precision);
    }
    let half = precision.half();
    let RootAndInverse { value, inverse } = root_and_inverse(x, half);
    let shared = TransformedBall::new(value, half);
    let guess = shared.operand();
    let remainder = root_remainder(x, guess, precision);
    let correction = divide(remainder.operand(), guess, inverse.operand(), half) >> 1;
    sum(guess.point(), correction.operand(), precision)
}

/// The same step, but the inverse is improved first, so that a product stands for the quotient and
/// its transform serves the next step too.
fn root_and_inverse(x: BallRef, precision: Precision) -> RootAndInverse {
    let half = precision.half();
    if !precision.calls_for_newton() {
        let value = mpfr::root(x, precision);
        return RootAndInverse {
            inverse: TransformedBall::new(reciprocal(value.operand(), half), precision),
            value,
        };
    }
    let RootAndInverse { value, inverse } = root_and_inverse(x, half);
    let shared = TransformedBall::new(value, half);
    let guess = shared.operand();
    let (mut inverse, remainder) = threads::join(
        half.is_worth_sharing(),
        move || TransformedBall::new(improve_reciprocal(guess, inverse.operand(), half), precision),
        || root_remainder(x, guess, precision),
    );
    let correction = product(remainder.operand(), inverse.operand(), half) >> 1;
    let value = sum(guess.point(), correction.operand(), precision);
    // The inverse holds 1/√x, and every point of `value` lies within two radii of √x.
    let least = value.operand().lower();
    inverse.ball.widen((value.radius << 1) / least / least);
    RootAndInverse { value, inverse }
}

/// x − s², which is (√x − s)·(√x + s).
fn root_remainder(x: BallRef, guess: BallRef, precision: Precision) -> Ball {
    residual(x, [guess.point(); 2], (guess.radius * guess.upper()) << 1, precision)
}

/// n/√x = n·y·(1 − e)^(−½), where y is any guess at 1/√x and e = 1 − x·y². For |e| ≤ ½, the power
/// is within e² of 1 + e/2.
pub fn over_root(n: BallRef, x: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return product(n, mpfr::reciprocal_root(x, precision).operand(), precision);
    }
    let guess = over_root(BallRef::ONE, x, precision.half());
    let guess = guess.operand();
    // |e| = x·|1/√x − y|·(1/√x + y)
    let bound = (x.upper() * guess.radius * guess.upper()) << 1;
    let root = product(x, guess.point(), precision);
    let mut error = residual(BallRef::ONE, [root.operand(), guess.point()], bound, precision) >> 1;
    drop(root);
    let size = error.operand().upper() << 1;
    if size.exponent() > -1 {
        return Ball::unbounded(precision);
    }
    error.widen(size * size);
    let scaled = product(n, guess.point(), precision);
    let correction = product(error.operand(), scaled.operand(), precision.half());
    sum(scaled.operand(), correction.operand(), precision)
}
