//! Complex arithmetic in vectors, and the FFT's butterflies of radix 2, 3, 4, 5, 7 and 8.
//!
//! A *block* of s points holds the coefficients of a polynomial P modulo xˢ − uᴿ, where R is the
//! radix and u is the block's twiddle, of modulus 1. With t = s/R and ω = e^(2πi/R), that modulus
//! is the product of the R moduli xᵗ − u·ωᵐ. Cut the block into R *parts* of t points, so that
//! P = Σ Pₖ·xᵏᵗ. Then
//!
//! ```text
//! P mod (xᵗ − u·ωᵐ) = Σ Pₖ·uᵏ·ωᵐᵏ,    summed over k = 0, …, R − 1.
//! ```
//!
//! A butterfly takes a *column*, the points x₀, x₁, … that lie at one place in each of the parts,
//! and puts the results in their places:
//!
//! ```text
//! forward:   yₘ   = Σ (xₖ·uᵏ)·ωᵐᵏ     twiddles, then a DFT (Cooley–Tukey)
//! inverse:   R·xₖ = u⁻ᵏ·Σ yₘ·ω⁻ᵐᵏ     an inverse DFT, then twiddles (Gentleman–Sande)
//! ```
//!
//! Part m is then a block of its own, modulo xᵗ − u·ωᵐ. So the forward transform takes coefficients
//! in natural order and leaves values in digit-reversed order, and the inverse takes them back.
//! Nothing is ever reordered. The factors R multiply to the length N, which is divided out at the
//! very end.
//!
//! Each lane of a vector is a separate butterfly. `bound` counts every rounding in this file, so a
//! change to the arithmetic here needs one there.

use std::f64::consts::FRAC_1_SQRT_2;

use super::roots::RootOfUnity;
use crate::mul::operands::cut;
use crate::system::simd::Vectors;

/// A complex number in each lane: a vector of real parts, and one of imaginary parts.
pub type Complex<L> = [<L as Vectors>::Vector; 2];

#[inline(always)]
pub fn splat<L: Vectors>(lanes: L, [re, im]: RootOfUnity) -> Complex<L> {
    [lanes.real(re), lanes.real(im)]
}

#[inline(always)]
pub fn add<L: Vectors>(lanes: L, a: Complex<L>, b: Complex<L>) -> Complex<L> {
    [lanes.fadd(a[0], b[0]), lanes.fadd(a[1], b[1])]
}

/// The complex product, in two multiplications and two fused multiply-adds.
#[inline(always)]
pub fn mul<L: Vectors>(lanes: L, [re, im]: Complex<L>, w: Complex<L>) -> Complex<L> {
    [lanes.fmsub(lanes.fmul(re, w[0]), im, w[1]), lanes.fmadd(lanes.fmul(re, w[1]), im, w[0])]
}

/// Swaps the real and imaginary parts, which maps z to i·conj(z) and costs no instruction. Swapping
/// before and after a DFT makes it the inverse DFT, and swapping before and after a product with u
/// makes it one with conj(u) = u⁻¹.
#[inline(always)]
fn swap_parts<V>([re, im]: [V; 2]) -> [V; 2] {
    [im, re]
}

/// a + b and a − b
#[inline(always)]
fn dft_2<L: Vectors>(lanes: L, a: Complex<L>, b: Complex<L>) -> [Complex<L>; 2] {
    [add(lanes, a, b), [lanes.fsub(a[0], b[0]), lanes.fsub(a[1], b[1])]]
}

/// a + i·b and a − i·b. As i·b = −Im b + i·Re b, this takes no multiplication.
#[inline(always)]
fn dft_2_by_i<L: Vectors>(lanes: L, a: Complex<L>, b: Complex<L>) -> [Complex<L>; 2] {
    let [sum, difference] = dft_2(lanes, a, swap_parts(b));
    [[difference[0], sum[1]], [sum[0], difference[1]]]
}

/// The DFT of length 4, where ω = i:
///
/// ```text
/// y₀ = (a + c) + (b + d)      y₁ = (a − c) + i·(b − d)
/// y₂ = (a + c) − (b + d)      y₃ = (a − c) − i·(b − d)
/// ```
#[inline(always)]
fn dft_4<L: Vectors>(lanes: L, [a, b, c, d]: [Complex<L>; 4]) -> [Complex<L>; 4] {
    let ([even_sum, even_diff], [odd_sum, odd_diff]) = (dft_2(lanes, a, c), dft_2(lanes, b, d));
    let ([y0, y2], [y1, y3]) =
        (dft_2(lanes, even_sum, odd_sum), dft_2_by_i(lanes, even_diff, odd_diff));
    [y0, y1, y2, y3]
}

/// a + ζ·b and a − ζ·b, where ζ = e^(iπ/4); or, if `is_cubed`, a + ζ³·b and a − ζ³·b.
///
/// With sum = Re b + Im b and diff = Re b − Im b, ζ·b = √½·(diff + i·sum) and
/// ζ³·b = √½·(−sum + i·diff). The products with √½ are fused with the additions to a.
#[inline(always)]
fn dft_2_by_zeta<L: Vectors>(
    lanes: L,
    a: Complex<L>,
    b: Complex<L>,
    is_cubed: bool,
) -> [Complex<L>; 2] {
    let (diff, sum, half) =
        (lanes.fsub(b[0], b[1]), lanes.fadd(b[0], b[1]), lanes.real(FRAC_1_SQRT_2));
    let [re, im] = if is_cubed { [sum, diff] } else { [diff, sum] };
    let (up, down) = (lanes.fmadd(a[0], re, half), lanes.fmsub(a[0], re, half));
    let [first, second] = if is_cubed { [down, up] } else { [up, down] };
    [[first, lanes.fmadd(a[1], im, half)], [second, lanes.fmsub(a[1], im, half)]]
}

/// The DFT of length R, in place: yₘ = Σ xₖ·ωᵐᵏ, where ω = e^(2πi/R). `dft_roots` are the powers of
/// ω, which only an odd R uses.
#[inline(always)]
fn dft<L: Vectors, const R: usize>(lanes: L, x: &mut [Complex<L>], dft_roots: &[RootOfUnity; 8]) {
    match R {
        2 => [x[0], x[1]] = dft_2(lanes, x[0], x[1]),
        4 => [x[0], x[1], x[2], x[3]] = dft_4(lanes, [x[0], x[1], x[2], x[3]]),
        8 => {
            // Decimation in time. With E and O the DFTs of the even and the odd points,
            // yₘ = Eₘ + ωᵐ·Oₘ and yₘ₊₄ = Eₘ − ωᵐ·Oₘ.
            let even = dft_4(lanes, [x[0], x[2], x[4], x[6]]);
            let odd = dft_4(lanes, [x[1], x[3], x[5], x[7]]);
            [x[0], x[4]] = dft_2(lanes, even[0], odd[0]);
            [x[1], x[5]] = dft_2_by_zeta(lanes, even[1], odd[1], false);
            [x[2], x[6]] = dft_2_by_i(lanes, even[2], odd[2]);
            [x[3], x[7]] = dft_2_by_zeta(lanes, even[3], odd[3], true);
        }
        _ => odd_dft::<L, R>(lanes, x, dft_roots),
    }
}

/// The DFT of length 3, 5 or 7, in place. Points k and R − k are multiplied by conjugate roots. So
/// with sₖ = xₖ + x[R − k] and dₖ = xₖ − x[R − k], and with k and m from 1 to (R − 1)/2,
///
/// ```text
/// y[0]     = x₀ + Σ sₖ
/// y[m]     = x₀ + Σ cos(2πmk/R)·sₖ + i·Σ sin(2πmk/R)·dₖ
/// y[R − m] = x₀ + Σ cos(2πmk/R)·sₖ − i·Σ sin(2πmk/R)·dₖ
/// ```
#[inline(always)]
fn odd_dft<L: Vectors, const R: usize>(
    lanes: L,
    x: &mut [Complex<L>],
    dft_roots: &[RootOfUnity; 8],
) {
    let first = x[0];
    let mut pairs = [[first; 2]; 4];
    for k in 1..R.div_ceil(2) {
        pairs[k] = dft_2(lanes, x[k], x[R - k]);
        x[0] = add(lanes, x[0], pairs[k][0]);
    }
    for m in 1..R.div_ceil(2) {
        let (mut cosines, mut sines) = (first, first);
        for k in 1..R.div_ceil(2) {
            let ([cos, sin], [sum, diff]) = (splat(lanes, dft_roots[m * k % R]), pairs[k]);
            for part in 0..2 {
                cosines[part] = lanes.fmadd(cosines[part], sum[part], cos);
                sines[part] = match k {
                    1 => lanes.fmul(diff[part], sin),
                    _ => lanes.fmadd(sines[part], diff[part], sin),
                };
            }
        }
        [x[m], x[R - m]] = dft_2_by_i(lanes, cosines, sines);
    }
}

/// The butterfly of radix R for one block, or for a block in each lane.
pub struct Butterfly<'a, L: Vectors, const R: usize> {
    pub lanes: L,
    /// The twiddles u, u², …, uᴿ⁻¹.
    pub powers: &'a [Complex<L>],
    /// The powers of ω = e^(2πi/R), from the 0th on.
    pub dft_roots: &'a [RootOfUnity; 8],
}

impl<L: Vectors, const R: usize> Butterfly<'_, L, R> {
    /// yₘ = Σ xₖ·uᵏ·ωᵐᵏ
    #[inline(always)]
    pub fn forward(&self, mut x: [Complex<L>; R]) -> [Complex<L>; R] {
        for k in 1..R {
            x[k] = mul(self.lanes, x[k], self.powers[k - 1]);
        }
        dft::<L, R>(self.lanes, &mut x, self.dft_roots);
        x
    }

    /// R·xₖ = u⁻ᵏ·Σ yₘ·ω⁻ᵐᵏ, which is R times the inverse of `forward`.
    #[inline(always)]
    pub fn inverse(&self, mut x: [Complex<L>; R]) -> [Complex<L>; R] {
        for k in 0..R {
            x[k] = swap_parts(x[k]);
        }
        dft::<L, R>(self.lanes, &mut x, self.dft_roots);
        x[0] = swap_parts(x[0]);
        for k in 1..R {
            x[k] = swap_parts(mul(self.lanes, x[k], self.powers[k - 1]));
        }
        x
    }

    /// Applies the butterfly to every column of `parts`, in place. If it `PREFETCHES`, it also
    /// starts to load as many vectors again after the end of each part, for the next call.
    #[inline(always)]
    pub fn apply<const INVERSE: bool, const PREFETCHES: bool>(
        &self,
        parts: [&mut [Complex<L>]; R],
    ) {
        let len = parts[0].len();
        let parts = cut(parts, len);
        for column in 0..len {
            let mut x = [parts[0][column]; R];
            for k in 1..R {
                x[k] = parts[k][column];
            }
            x = if INVERSE { self.inverse(x) } else { self.forward(x) };
            for k in 0..R {
                parts[k][column] = x[k];
                if PREFETCHES {
                    self.lanes.prefetch_all(parts[k].as_ptr().wrapping_add(column + len), 1);
                }
            }
        }
    }
}

/// The R − 1 twiddles of one block, each in every lane. The last item is not used.
#[inline(always)]
pub fn splat_powers<L: Vectors, const R: usize>(
    lanes: L,
    powers: &[RootOfUnity],
) -> [Complex<L>; R] {
    let mut vectors = [[lanes.splat(0); 2]; R];
    for k in 0..R - 1 {
        vectors[k] = splat(lanes, powers[k]);
    }
    vectors
}
