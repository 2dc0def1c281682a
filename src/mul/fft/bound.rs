//! The most by which a coefficient of the result can be off.
//!
//! This is Percival's argument (Math. Comp. 72, 2003), redone for our passes. Errors are counted
//! in units of ε = 2⁻⁵³, and ‖x‖ is the root of the sum of squares.
//!
//! 1. A pass multiplies by twiddles and takes DFTs of its radix r, so it is √r times a unitary map.
//!    What it computes is off by at most δ times the norm of the exact result. So the computed
//!    transform X′ of x has ‖X′ − X‖ ≤ F·‖X‖, where F is the sum of every δ, and ‖X‖ = √N·‖x‖.
//! 2. By Cauchy and Schwarz, the errors of the pointwise products Z sum, in absolute value, to at
//!    most (2F + `POINTWISE`)·N·‖x‖·‖y‖, and the products themselves to at most N·‖x‖·‖y‖.
//! 3. Each output of an inverse pass is a sum of its inputs times numbers of modulus 1, and is off
//!    by at most δ times the sum of their absolute values. An input of the inverse transform
//!    reaches an output by one path only. So that is off by at most F·Σ|Z|, plus the errors in Z.
//! 4. Dividing by N leaves (3F + `POINTWISE` + `SCALE`)·‖x‖·‖y‖. For a sum of products, add these.
//!
//! The digits are exact in doubles. Nothing overflows, and an underflow loses under 2⁻¹⁰⁷⁴.
//!
//! A product is accepted if the bound is below ¾. `unpack` then checks that each computed
//! coefficient is within ¼ of an integer. That integer is less than 1 from the true coefficient,
//! which is an integer too, and so the two are equal.

use std::f64::consts::SQRT_2;

use super::radices::Radices;

/// The bound must be below this.
const MOST_ERROR: f64 = 0.75;

const EPSILON: f64 = f64::EPSILON / 2.0;
/// Covers products of errors, which are under 2⁻⁴⁰ of the bound, and the rounding of the norms,
/// which is under 2⁻³⁰.
const HIGHER_ORDERS: f64 = 1.000_001;

/// In a·b the two inner products, which are a's real part times b, are rounded, and then the two
/// parts of the result. Each pair of roundings is off by at most |a·b|.
const PRODUCT: f64 = 2.0;
/// A root of unity from `roots`. It is off by at most 0.1 before it is rounded to doubles, and then
/// by at most ½ more in each part, which makes 0.1 + √½.
pub const ROOT: f64 = 0.81;
/// A twiddle within a leaf is computed as the product of two roots.
const LEAF_TWIDDLE: f64 = 2.0 * ROOT + PRODUCT;
/// A pointwise product, and its sum with another.
const POINTWISE: f64 = PRODUCT + 1.0;
/// The rounding of 1/N. The product with it is not rounded until it becomes an integer.
const SCALE: f64 = 1.0;

/// The δ of a DFT of this radix in `butterflies`. It holds in the senses of both step 1 and step 3.
pub fn dft(radix: usize) -> f64 {
    match radix {
        // Each level of sums is √2 times a unitary map, and rounds each result once.
        2 => 1.0,
        4 => 2.0,
        // Three levels of sums, and the product with e^(iπ/4), which rounds a sum, the constant √½
        // and the product with that.
        8 => 6.0,
        // An output is x₀ + Σ cos·sₖ ± i·Σ sin·dₖ. There is one level of roundings for the sₖ and
        // dₖ, one for each of the (r − 1)/2 fused steps, and one for the last sum.
        //
        // What a level rounds are the sums of the DFT of some of the inputs, whose norm is no more
        // than that of all. So in the sense of step 1 each level adds 1. In that of step 3, each
        // but the last adds √2, since the sums of cosines and of sines are rounded apart.
        //
        // The constants' errors are a matrix of (r − 1)² entries of at most `ROOT`, whose norm is
        // at most (r − 1)·`ROOT`. Step 1 divides that by √r, and for step 3 `ROOT` would do.
        odd => SQRT_2 * (odd / 2 + 1) as f64 + 1.0 + ROOT * (odd - 1) as f64 / (odd as f64).sqrt(),
    }
}

/// The bound for a transform of so many `points` in vectors of `width` lanes. `norms` is ‖x‖·‖y‖
/// for the factors' digits, or the sum of those for a sum of products.
pub fn error(points: usize, width: usize, norms: f64) -> f64 {
    let passes = Radices::new(points, width);
    let upper: f64 = passes.upper().map(|radix| ROOT + PRODUCT + dft(radix)).sum();
    // The twiddles of a leaf's first pass are products with exactly 1.
    let twiddles = ROOT + (passes.in_leaf - 1) as f64 * LEAF_TWIDDLE;
    let transform = upper + twiddles + passes.in_leaf as f64 * (PRODUCT + dft(width));
    (3.0 * transform + POINTWISE + SCALE) * EPSILON * norms * HIGHER_ORDERS
}

/// Whether the [`error`] is small enough for the product to be exact.
pub fn holds(points: usize, width: usize, norms: f64) -> bool {
    error(points, width, norms) < MOST_ERROR
}
