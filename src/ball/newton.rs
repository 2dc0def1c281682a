//! Quotients and square roots of balls, by Newton's method.
//!
//! Each step is written as an exact identity, such as n/d = q + (n − q·d)/d, which holds for any
//! guess q. The right side needs the unknown again, here a division by d, but only in a term that
//! is tiny. So a ball of half the precision serves there, and ball arithmetic gives a ball around
//! the result at full precision. No analysis of convergence is needed: a poor guess only makes the
//! ball wide.
//!
//! Beyond ball arithmetic, the proof rests on five bounds, each numbered and argued where it
//! stands. Bounds 1 to 3 are on *residuals*, the small differences such as n − q·d. They let
//! `residual` use a short product that wraps around, and it checks them. Bounds 4 and 5 widen a
//! ball.
//!
//! `effort` counts the products and sums of each function here, so a change needs one there.
//!
//! The callers see to it that a divisor's ball excludes zero, and that a radicand's is positive. "A
//! ball around f(x)" always means one that contains f(x) for every point x of the ball x.

use super::arithmetic::{product, residual, sum};
use super::enclosure::{Ball, BallRef};
use super::memo::Operation;
use super::mpfr;
use super::precision::Precision;
use crate::mul::{self, FULL_LOAD, Spectrum};
use crate::system::threads;

/// The forward transform of x's midpoint, for the products of a step that arrives at `precision`.
/// Their factors have half that precision each. `None` if it is not worth keeping.
fn spectrum(x: BallRef, precision: Precision) -> Option<Spectrum> {
    let capacity = 2 * precision.half().limbs() + 2;
    // A product can use two kept transforms only if they are of one size. So each is sized for the
    // worst case, of two factors that both fill it.
    mul::spectrum(precision.backend(), x.mid.limbs(), capacity, FULL_LOAD)
}

/// A ball that is a factor of several products, with its forward transform, which is made only
/// once.
struct TransformedBall {
    ball: Ball,
    spectrum: Option<Spectrum>,
}

impl TransformedBall {
    fn new(ball: Ball, precision: Precision) -> Self {
        Self { spectrum: spectrum(ball.view(), precision), ball }
    }

    fn view(&self) -> BallRef<'_> {
        BallRef { spectrum: self.spectrum.as_ref(), ..self.ball.view() }
    }
}

/// A ball around n/d.
///
/// The guess n/d and the correction (n − q·d)/d are each a quotient at half the precision. `divide`
/// makes both from one reciprocal of d, which therefore needs only a quarter of the precision.
pub fn quotient(n: BallRef, d: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::quotient(n, d, precision);
    }
    let (operation, half) = (Operation::Quotient { dividend: n, divisor: d }, precision.half());
    operation.recall_or(precision, || {
        let inverse = TransformedBall::new(reciprocal(d, half.half()), half);
        let kept = spectrum(d.cut(half), half);
        let leading = BallRef { spectrum: kept.as_ref(), ..d.cut(half) };
        let over_d = |n: BallRef| divide(n, leading, inverse.view(), half);
        let guess = operation.recall_or(half, || over_d(n));
        improve_quotient(n, d, guess.view(), over_d, precision)
    })
}

/// A ball around 1/d.
fn reciprocal(d: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::quotient(BallRef::ONE, d, precision);
    }
    let inverse = TransformedBall::new(reciprocal(d, precision.half()), precision);
    improve_reciprocal(d, inverse.view(), precision)
}

/// A ball around n/d, given an `inverse` around 1/d at half the precision. This is Karp and
/// Markstein's method: the guess is n·(1/d), so the last step yields the quotient and not the
/// reciprocal.
fn divide(n: BallRef, d: BallRef, inverse: BallRef, precision: Precision) -> Ball {
    let over_d = |n: BallRef| product(n, inverse, precision.half());
    improve_quotient(n, d, over_d(n).view(), over_d, precision)
}

/// A ball around 1/d, given an `inverse` around 1/d at half the precision. With y its midpoint,
/// this is Newton's step 1/d = y + (1 − y·d)·(1/d).
fn improve_reciprocal(d: BallRef, inverse: BallRef, precision: Precision) -> Ball {
    let over_d = |n: BallRef| product(n, inverse, precision.half());
    improve_quotient(BallRef::ONE, d, inverse, over_d, precision)
}

/// A ball around n/d = q + (n − q·d)/d, where q is the midpoint of `guess`, a ball around n/d.
/// `over_d` divides a ball by d, and needs only half the precision.
fn improve_quotient(
    n: BallRef,
    d: BallRef,
    guess: BallRef,
    over_d: impl Fn(BallRef) -> Ball,
    precision: Precision,
) -> Ball {
    // Bound 1: |n − q·d| = |n/d − q|·|d|, and n/d is within the guess's radius of q.
    let remainder = residual(n, [guess.exact_midpoint(), d], guess.radius * d.upper(), precision);
    sum(guess.exact_midpoint(), over_d(remainder.view()).view(), precision)
}

/// What one step towards a square root hands to the next.
struct RootAndInverse {
    /// A ball around √x.
    value: Ball,
    /// A ball of half that precision, which contains 1/v for every point v of `value`.
    inverse: TransformedBall,
}

/// A ball around √x = s + (x − s²)/(√x + s), where s is the midpoint of a guess, a ball around √x
/// at half the precision.
///
/// The divisor is 2·t, where t = (√x + s)/2 lies between two points of the guess, and so in it.
/// Dividing by the whole ball of the guess and halving therefore encloses the correction.
pub fn root(x: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::root(x, precision);
    }
    let half = precision.half();
    let RootAndInverse { value, inverse } = root_and_inverse(x, half);
    let shared = TransformedBall::new(value, half);
    let guess = shared.view();
    let remainder = root_remainder(x, guess, precision);
    let correction = divide(remainder.view(), guess, inverse.view(), half) >> 1;
    sum(guess.exact_midpoint(), correction.view(), precision)
}

/// A ball around √x, and one around its reciprocal, for the steps before the last.
///
/// The identity is √x = s + (x − s²)/(2·t), with s the guess's midpoint and t some point of the
/// guess. The reciprocal of the guess is improved first, so the division by t is one product, and
/// the reciprocal's transform serves the next step too.
fn root_and_inverse(x: BallRef, precision: Precision) -> RootAndInverse {
    let half = precision.half();
    if !precision.calls_for_newton() {
        let value = mpfr::root(x, precision);
        return RootAndInverse {
            inverse: TransformedBall::new(reciprocal(value.view(), half), precision),
            value,
        };
    }
    let RootAndInverse { value, inverse } = root_and_inverse(x, half);
    let shared = TransformedBall::new(value, half);
    let guess = shared.view();
    let (mut inverse, remainder) = threads::join(
        half.is_worth_two_threads(),
        move || TransformedBall::new(improve_reciprocal(guess, inverse.view(), half), precision),
        || root_remainder(x, guess, precision),
    );
    let correction = product(remainder.view(), inverse.view(), half) >> 1;
    let value = sum(guess.exact_midpoint(), correction.view(), precision);
    // Bound 4: the inverse contains the reciprocal of every point of the guess, and so 1/√x, but it
    // must contain 1/v for every point v of `value`. Both v and √x lie in `value`, so
    // |1/v − 1/√x| = |√x − v|/(v·√x) ≤ 2·radius/least².
    let least = value.view().lower();
    inverse.ball.widen((value.radius << 1) / least / least);
    RootAndInverse { value, inverse }
}

/// A ball around x − s², where s is the midpoint of `guess`, a ball around √x.
///
/// Bound 2: |x − s²| = |√x − s|·(√x + s). The first factor is at most the guess's radius, and the
/// second is the sum of two of its points.
fn root_remainder(x: BallRef, guess: BallRef, precision: Precision) -> Ball {
    residual(x, [guess.exact_midpoint(); 2], (guess.radius * guess.upper()) << 1, precision)
}

/// A ball around n/√x.
pub fn over_root(n: BallRef, x: BallRef, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return product(n, mpfr::reciprocal_root(x, precision).view(), precision);
    }
    Operation::OverRoot { dividend: n, radicand: x }.recall_or(precision, || {
        let guess = over_root(BallRef::ONE, x, precision.half());
        improve_over_root(n, x, guess.view(), precision)
    })
}

/// A ball around n/√x = n·y·(1 − e)^(−½), where y is the midpoint of `guess`, a ball around 1/√x at
/// half the precision, and e = 1 − x·y².
///
/// The power is 1 + e/2 + ⅜·e² + …, so the result is n·y + (e/2)·n·y, where the ball of e/2 is
/// widened to cover the rest of that series.
fn improve_over_root(n: BallRef, x: BallRef, guess: BallRef, precision: Precision) -> Ball {
    // Bound 3: |e| = x·|1/√x − y|·(1/√x + y). The second factor is at most the guess's radius, and
    // the third is the sum of two of its points.
    let bound = (x.upper() * guess.radius * guess.upper()) << 1;
    let root = product(x, guess.exact_midpoint(), precision);
    let mut error =
        residual(BallRef::ONE, [root.view(), guess.exact_midpoint()], bound, precision) >> 1;
    drop(root);
    // Bound 5: `error` is e/2, so |e| ≤ `size`. No coefficient of the series after that of e is
    // above ⅜. So for |e| ≤ ½ those terms sum to at most ⅜·e²/(1 − |e|) ≤ ¾·e², which is below
    // `size`².
    let size = error.view().upper() << 1;
    if size.exponent() > -1 {
        return Ball::unbounded(precision);
    }
    error.widen(size * size);
    let scaled = product(n, guess.exact_midpoint(), precision);
    let correction = product(error.view(), scaled.view(), precision.half());
    sum(scaled.view(), correction.view(), precision)
}
