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

use super::radices::Radices;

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
fn dft(radix: usize) -> f64 {
    match radix {
        // Each level of sums is √2 times a unitary map, and rounds each result once.
        2 => 1.0,
        4 => 2.0,
        // Three levels of sums, and the product with e^(iπ/4), which rounds a sum, the constant √½
        // and the product with that.
        8 => 6.0,
        // An output is x₀ + Σ cos·sₖ ± i·Σ sin·dₖ. A term is rounded in sₖ or dₖ, in at most
        // (r − 1)/2 fused steps and in the last sum. The terms' absolute values add up to at most
        // √r·‖x‖, by Cauchy and Schwarz, and to at most √2·Σ|x|. Besides, the constants of each
        // term are those of a root, off by at most `ROOT`.
        odd => (odd as f64).sqrt() * ((odd / 2 + 2) as f64 + ROOT),
    }
}

/// The bound for a transform of so many `points` in vectors of `width` lanes. `norms` is ‖x‖·‖y‖
/// for the factors' digits, or the sum of those for a sum of products.
pub fn error(points: usize, width: usize, norms: f64) -> f64 {
    let passes = Radices::new(points, width);
    let upper: f64 = passes.upper().map(|radix| ROOT + PRODUCT + dft(radix)).sum();
    let transform = upper + passes.in_leaf as f64 * (LEAF_TWIDDLE + PRODUCT + dft(width));
    (3.0 * transform + POINTWISE + SCALE) * EPSILON * norms * HIGHER_ORDERS
}
