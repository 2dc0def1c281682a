//! Exact products by a complex FFT in doubles, for the sizes at which it beats the NTT.
//!
//! A number is cut into 2N balanced digits. The lower half become the real parts of N points and
//! the upper half the imaginary parts, which is to reduce it modulo xᴺ − i. Products are then taken
//! modulo βⁿ + 1, and need no weights. `bound` proves that each coefficient rounds to the right
//! integer; a product that it cannot vouch for is declined.

mod bound;
mod butterflies;
mod leaf;
mod pack;
mod passes;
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

/// The transform of a number.
pub struct Points {
    doubles: Buffer,
    /// The root of the sum of its digits' squares.
    norm: f64,
}

pub type FftFactor<'a> = super::operands::TransformFactor<'a, &'a Points>;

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

/// Writes a part of a·b, or of a·b + c·d, modulo βⁿ + 1, and returns the multiple of βⁿ that a
/// wrapped result lacks. `None` if the rounding errors could be too large.
pub fn convolve<L: Vectors>(
    lanes: L,
    size: Size,
    factors: &[FftFactor],
    part: Wanted,
    out: &mut [u64],
) -> Option<i64> {
    let coefficients = coefficients(lanes, size, factors);
    let is_exact = bound::error(size, L::WIDTH, coefficients.norm) < 0.5;
    is_exact.then(|| unpack::unpack(lanes, size, cast_slice(&coefficients.doubles), part, out))
}

fn first_pass<L: Vectors>(lanes: L, size: Size, twiddles: &Twiddles, limbs: &[u64]) -> Points {
    assert!(limbs.len() <= size.capacity());
    let mut doubles = Buffer::new(2 * size.points);
    let squares = passes::first(lanes, size, twiddles, limbs, cast_slice_mut(&mut doubles));
    Points { doubles, norm: squares.sqrt() }
}

/// N times the coefficients, nearly, with the sum of the products of the factors' norms.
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
    let mut doubles = fresh[0].take().map_or_else(|| Buffer::new(2 * size.points), |a| a.doubles);
    let mut inputs: [BlockInput<Complex<L::Vector>>; 4] = Default::default();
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
