//! Exact products by a complex FFT in doubles, for the sizes at which it beats the NTT.
//!
//! A number is cut into 2N *balanced* digits a[j] of b bits, which lie within ±2ᵇ⁻¹. It is then the
//! value at x = 2ᵇ of the polynomial Σ a[j]·xʲ. Polynomials are multiplied modulo x²ᴺ + 1, so
//! numbers are multiplied modulo βⁿ + 1, where β = 2⁶⁴ and 64·n = 2N·b.
//!
//! Now x²ᴺ + 1 = (xᴺ − i)·(xᴺ + i), and a real polynomial is known from its remainder modulo the
//! first factor alone. That remainder has the N complex coefficients a[j] + i·a[j + N]. These are
//! the *points* of the transform. (This is the right-angle convolution. Its weights are part of the
//! twiddles, and take no pass of their own.)
//!
//! A product takes four steps:
//!
//! 1. `pack` reads the digits of each factor.
//! 2. The forward transform splits xᴺ − i into its N linear factors. `passes` makes the passes over
//!    long blocks and `leaf` those over short ones, both with `butterflies` and `twiddles`.
//! 3. `leaf` multiplies the points, and the inverse transform undoes the passes.
//! 4. `unpack` rounds the coefficients to integers, and carries them into limbs.
//!
//! `bound` proves that each coefficient rounds to the right integer. A product for which the proof
//! does not hold is declined, and the caller uses the NTT.

mod bound;
mod butterflies;
mod leaf;
mod pack;
mod passes;
mod radices;
mod roots;
mod size;
#[cfg(test)]
mod tests;
mod twiddles;
mod unpack;

use bytemuck::{cast_slice, cast_slice_mut};

use self::butterflies::Complex;
pub use self::size::Size;
use self::twiddles::Twiddles;
use super::operands::{BlockInput, BlockOperands, Wanted};
use crate::fault::{self, Site};
use crate::store::Buffer;
use crate::system::simd::Vectors;

/// The N complex points of a transform, at any stage, with what the error bound needs to know of
/// them.
pub struct Points {
    /// The bits of the doubles: a vector of real parts, then one of imaginary parts, and so on.
    doubles: Buffer,
    /// For a factor, the Euclidean norm of its digits. For a product a·b + c·d, ‖a‖·‖b‖ + ‖c‖·‖d‖.
    norm: f64,
}

/// A factor's limbs, with their forward transform if that was kept.
pub type FftFactor<'a> = super::operands::TransformFactor<'a, &'a Points>;

/// The forward transform of a number, to be kept for several products of this `size`.
pub fn transform<L: Vectors>(lanes: L, size: Size, limbs: &[u64]) -> Points {
    let twiddles = Twiddles::of::<L>(size.points);
    let mut points = first_pass(lanes, size, twiddles, limbs);
    let result = cast_slice_mut(&mut points.doubles);
    passes::middle(
        lanes,
        twiddles,
        BlockOperands { result, inputs: Default::default(), multiplies: false },
    );
    fault::expose(Site::Transform, &mut points.doubles);
    points
}

/// Writes the wanted limbs of a·b, or of a·b + c·d, modulo βⁿ + 1. If the result is wrapped, the
/// number returned is the carry out of the top: the product is congruent to `out` + carry·βⁿ.
///
/// Returns `None`, with nothing written, if the rounding errors could be too large.
pub fn convolve<L: Vectors>(
    lanes: L,
    size: Size,
    factors: &[FftFactor],
    wanted: Wanted,
    out: &mut [u64],
) -> Option<i64> {
    let coefficients = coefficients(lanes, size, factors);
    let is_exact = bound::holds(size.points, L::WIDTH, coefficients.norm);
    is_exact.then(|| unpack::unpack(lanes, size, cast_slice(&coefficients.doubles), wanted, out))
}

/// Reads the digits of a number, and takes them through the first forward pass.
fn first_pass<L: Vectors>(lanes: L, size: Size, twiddles: &Twiddles, limbs: &[u64]) -> Points {
    assert!(limbs.len() <= size.capacity());
    let mut doubles = Buffer::new(2 * size.points);
    let squares = passes::first(lanes, size, twiddles, limbs, cast_slice_mut(&mut doubles));
    Points { doubles, norm: squares.sqrt() }
}

/// N times the coefficients of a·b, or of a·b + c·d, with their rounding errors.
fn coefficients<L: Vectors>(lanes: L, size: Size, factors: &[FftFactor]) -> Points {
    let twiddles = Twiddles::of::<L>(size.points);
    let distinct = FftFactor::distinct(factors);
    let mut fresh: [Option<Points>; 4] = Default::default();
    let mut norms = [0.0; 4];
    for ((factor, fresh), norm) in distinct.iter().zip(&mut fresh).zip(&mut norms) {
        *norm = match factor.kept {
            Some(kept) => kept.norm,
            None => fresh.insert(first_pass(lanes, size, twiddles, factor.limbs)).norm,
        };
    }
    // Unless the first factor's transform was kept, the result overwrites it.
    let mut doubles = fresh[0].take().map_or_else(|| Buffer::new(2 * size.points), |a| a.doubles);
    let mut inputs: [BlockInput<Complex<L>>; 4] = Default::default();
    for ((factor, fresh), input) in distinct.iter().zip(&mut fresh).zip(&mut inputs) {
        match (factor.kept, fresh) {
            (Some(kept), _) => *input = BlockInput::Kept(cast_slice(&kept.doubles)),
            (None, Some(fresh)) => *input = BlockInput::Fresh(cast_slice_mut(&mut fresh.doubles)),
            (None, None) => {}
        }
    }
    let result = cast_slice_mut(&mut doubles);
    passes::middle(lanes, twiddles, BlockOperands { result, inputs, multiplies: true });
    passes::last(lanes, twiddles, cast_slice_mut(&mut doubles));
    fault::expose(Site::Transform, &mut doubles);
    let [a, b, c, d] = norms;
    Points { doubles, norm: if distinct.len() == 1 { a * a } else { a * b + c * d } }
}
