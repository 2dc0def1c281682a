//! Quotients and roots by Newton's method.
//!
//! Each step is an exact identity whose right side holds the unknown again, in a term that is
//! tiny. Putting the previous ball there gives a ball twice as precise. Beyond that ball
//! arithmetic, the proof rests on five bounds, each argued where it stands: three on residuals,
//! which choose how short a product may wrap and which `residual` checks, and two that widen a
//! ball. Every function takes balls that exclude zero where it must.

use super::operand::{Operand, product, residual, sum};
use super::{Ball, Precision, mpfr};
use crate::mul::{self, Spectrum};

/// A ball that several products share, with its transform.
struct Shared {
    ball: Ball,
    spectrum: Option<Spectrum>,
}

impl Shared {
    /// For the products of a step that arrives at `precision`.
    fn new(ball: Ball, precision: Precision) -> Self {
        let capacity = 2 * precision.half().limbs() + 2;
        let spectrum = mul::spectrum(precision.backend(), ball.mid.view().limbs(), capacity);
        Self { ball, spectrum }
    }

    fn operand(&self) -> Operand<'_> {
        Operand { spectrum: self.spectrum.as_ref(), ..self.ball.operand() }
    }
}

pub fn quotient(n: Operand, d: Operand, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::quotient(n, d, precision);
    }
    let inverse = Shared::new(reciprocal(d, precision.half()), precision);
    divide(n, d, inverse.operand(), precision)
}

fn reciprocal(d: Operand, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::quotient(Operand::ONE, d, precision);
    }
    let inverse = Shared::new(reciprocal(d, precision.half()), precision);
    improve_reciprocal(d, inverse.operand(), precision)
}

/// n/d, from 1/d at half the precision (Karp and Markstein).
fn divide(n: Operand, d: Operand, inverse: Operand, precision: Precision) -> Ball {
    let guess = product(n, inverse, precision.half());
    improve_quotient(n, d, guess.operand(), inverse, precision)
}

fn improve_reciprocal(d: Operand, inverse: Operand, precision: Precision) -> Ball {
    improve_quotient(Operand::ONE, d, inverse, inverse, precision)
}

/// n/d = q + (n − q·d)·(1/d), where q is the midpoint of a ball around n/d.
fn improve_quotient(
    n: Operand,
    d: Operand,
    guess: Operand,
    inverse: Operand,
    precision: Precision,
) -> Ball {
    // |n − q·d| = |n/d − q|·|d|
    let remainder = residual(n, [guess.point(), d], guess.radius * d.upper(), precision);
    let correction = product(remainder.operand(), inverse, precision.half());
    sum(guess.point(), correction.operand(), precision)
}

/// A root, and at half its precision a ball around the reciprocal of all its points.
struct Root {
    value: Ball,
    inverse: Ball,
}

pub fn root(x: Operand, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::root(x, precision);
    }
    let [guess, inverse] = shared_root(x, precision.half());
    improve_root(x, guess.operand(), inverse.operand(), precision)
}

fn shared_root(x: Operand, precision: Precision) -> [Shared; 2] {
    let Root { value, inverse } = root_and_inverse(x, precision);
    [value, inverse].map(|ball| Shared::new(ball, precision))
}

fn root_and_inverse(x: Operand, precision: Precision) -> Root {
    let half = precision.half();
    if !precision.calls_for_newton() {
        let value = mpfr::root(x, precision);
        return Root { inverse: reciprocal(value.operand(), half), value };
    }
    let [guess, inverse] = shared_root(x, half);
    let value = improve_root(x, guess.operand(), inverse.operand(), precision);
    // This holds 1/√x, and every point of `value` lies within two radii of √x.
    let mut inverse = improve_reciprocal(guess.operand(), inverse.operand(), half);
    let least = value.operand().lower();
    inverse.widen((value.radius << 1) / least / least);
    Root { value, inverse }
}

/// √x = s + (x − s²)/(√x + s), where s is the midpoint of a ball around √x. That ball also
/// holds half the divisor.
fn improve_root(x: Operand, guess: Operand, inverse: Operand, precision: Precision) -> Ball {
    // |x − s²| = |√x − s|·(√x + s)
    let bound = (guess.radius * guess.upper()) << 1;
    let remainder = residual(x, [guess.point(); 2], bound, precision);
    let correction = divide(remainder.operand(), guess, inverse, precision.half()) >> 1;
    sum(guess.point(), correction.operand(), precision)
}

/// 1/√x = y·(1 − e)^(−½), where y is any guess and e = 1 − x·y². For |e| ≤ ½, the power is
/// within e² of 1 + e/2.
pub fn reciprocal_root(x: Operand, precision: Precision) -> Ball {
    if !precision.calls_for_newton() {
        return mpfr::reciprocal_root(x, precision);
    }
    let guess = reciprocal_root(x, precision.half());
    let guess = guess.operand();
    // |e| = x·|1/√x − y|·(1/√x + y)
    let bound = (x.upper() * guess.radius * guess.upper()) << 1;
    let root = product(x, guess.point(), precision);
    let mut error = residual(Operand::ONE, [root.operand(), guess.point()], bound, precision) >> 1;
    drop(root);
    let size = error.operand().upper() << 1;
    if size.exponent() > -1 {
        return Ball::unbounded(precision);
    }
    error.widen(size * size);
    let correction = product(error.operand(), guess.point(), precision.half());
    sum(guess.point(), correction.operand(), precision)
}
