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

use super::size::{Passes, Size};

const EPSILON: f64 = f64::EPSILON / 2.0;
/// Covers products of errors, which are under 2⁻⁴⁰ of the bound, and the rounding of the norms,
/// which is under 2⁻³⁰.
const HIGHER_ORDERS: f64 = 1.000_001;

/// In a·b the two inner products, which are a's real part times b, are rounded, and then the two
/// parts of the result. Each pair of roundings is off by at most |a·b|.
const PRODUCT: f64 = 2.0;
/// A root from `roots`: its two parts are off by at most ½ each, and by 0.1 together before that.
pub const ROOT: f64 = 0.81;
/// A leaf's twiddle is the product of two.
const LEAF_TWIDDLE: f64 = 2.0 * ROOT + PRODUCT;
/// A product, and its sum with another.
const POINTWISE: f64 = PRODUCT + 1.0;
/// The rounding of 1/N. The product with it is not rounded until it becomes an integer.
const SCALE: f64 = 1.0;

/// The δ of the DFTs in `butterflies`, in the senses of both 1 and 3.
fn dft(radix: usize) -> f64 {
    match radix {
        // Each level of sums is √2 times a unitary map, and rounds each result once.
        2 => 1.0,
        4 => 2.0,
        // Three levels, and an eighth of a turn: a sum, √½ and a product with it.
        8 => 6.0,
        // An output is x₀ + Σ cos·sₖ ± i·Σ sin·dₖ. A term is rounded in sₖ or dₖ, in at most
        // (r − 1)/2 fused steps and in the last sum. The terms' absolute values add up to at most
        // √r·‖x‖, by Cauchy and Schwarz, and to at most √2·Σ|x|. Besides, the constants of each
        // term are those of a root, off by at most `ROOT`.
        odd => (odd as f64).sqrt() * ((odd / 2 + 2) as f64 + ROOT),
    }
}

/// For factors whose `norms` multiply to this, in vectors of `width`.
pub fn error(size: Size, width: usize, norms: f64) -> f64 {
    let passes = Passes::new(size.points, width);
    let upper: f64 = passes.upper().map(|radix| ROOT + PRODUCT + dft(radix)).sum();
    let transform = upper + passes.in_leaf as f64 * (LEAF_TWIDDLE + PRODUCT + dft(width));
    (3.0 * transform + POINTWISE + SCALE) * EPSILON * norms * HIGHER_ORDERS
}
