//! Complex arithmetic in vectors, and the small DFTs. `bound` counts every rounding that is here.

use std::f64::consts::FRAC_1_SQRT_2;

use super::roots::RootOfUnity;
use crate::mul::operands::cut;
use crate::system::simd::Vectors;

/// The real parts, and the imaginary.
pub type Complex<V> = [V; 2];
type C<L> = Complex<<L as Vectors>::Vector>;

#[inline(always)]
pub fn splat<L: Vectors>(lanes: L, [re, im]: RootOfUnity) -> C<L> {
    [lanes.real(re), lanes.real(im)]
}

#[inline(always)]
pub fn add<L: Vectors>(lanes: L, a: C<L>, b: C<L>) -> C<L> {
    [lanes.fadd(a[0], b[0]), lanes.fadd(a[1], b[1])]
}

#[inline(always)]
pub fn mul<L: Vectors>(lanes: L, [re, im]: C<L>, w: C<L>) -> C<L> {
    [lanes.fmsub(lanes.fmul(re, w[0]), im, w[1]), lanes.fmadd(lanes.fmul(re, w[1]), im, w[0])]
}

/// Exchanging the parts of everything turns a product into one with the conjugate, and a DFT into
/// its inverse. It costs nothing.
#[inline(always)]
fn exchanged<V>([re, im]: Complex<V>) -> Complex<V> {
    [im, re]
}

/// a + b and a − b
#[inline(always)]
fn pair<L: Vectors>(lanes: L, a: C<L>, b: C<L>) -> [C<L>; 2] {
    [add(lanes, a, b), [lanes.fsub(a[0], b[0]), lanes.fsub(a[1], b[1])]]
}

/// a + i·b and a − i·b
#[inline(always)]
fn turned_pair<L: Vectors>(lanes: L, a: C<L>, b: C<L>) -> [C<L>; 2] {
    let [sum, difference] = pair(lanes, a, exchanged(b));
    [[difference[0], sum[1]], [sum[0], difference[1]]]
}

#[inline(always)]
fn dft_4<L: Vectors>(lanes: L, [a, b, c, d]: [C<L>; 4]) -> [C<L>; 4] {
    let ([even_sum, even_gap], [odd_sum, odd_gap]) = (pair(lanes, a, c), pair(lanes, b, d));
    let ([y0, y2], [y1, y3]) =
        (pair(lanes, even_sum, odd_sum), turned_pair(lanes, even_gap, odd_gap));
    [y0, y1, y2, y3]
}

/// a + ω·b and a − ω·b, where ω is an eighth of a turn; with `is_turned`, three eighths.
#[inline(always)]
fn eighth_pair<L: Vectors>(lanes: L, a: C<L>, b: C<L>, is_turned: bool) -> [C<L>; 2] {
    let (gap, sum, half) =
        (lanes.fsub(b[0], b[1]), lanes.fadd(b[0], b[1]), lanes.real(FRAC_1_SQRT_2));
    let [re, im] = if is_turned { [sum, gap] } else { [gap, sum] };
    let (up, down) = (lanes.fmadd(a[0], re, half), lanes.fmsub(a[0], re, half));
    let [first, second] = if is_turned { [down, up] } else { [up, down] };
    [[first, lanes.fmadd(a[1], im, half)], [second, lanes.fmsub(a[1], im, half)]]
}

/// yₘ = Σ xₖ·e^(2πimk/R), given the powers of that root.
#[inline(always)]
fn dft<L: Vectors, const R: usize>(lanes: L, x: &mut [C<L>], unity: &[RootOfUnity; 8]) {
    match R {
        2 => [x[0], x[1]] = pair(lanes, x[0], x[1]),
        4 => [x[0], x[1], x[2], x[3]] = dft_4(lanes, [x[0], x[1], x[2], x[3]]),
        8 => {
            let even = dft_4(lanes, [x[0], x[2], x[4], x[6]]);
            let odd = dft_4(lanes, [x[1], x[3], x[5], x[7]]);
            [x[0], x[4]] = pair(lanes, even[0], odd[0]);
            [x[1], x[5]] = eighth_pair(lanes, even[1], odd[1], false);
            [x[2], x[6]] = turned_pair(lanes, even[2], odd[2]);
            [x[3], x[7]] = eighth_pair(lanes, even[3], odd[3], true);
        }
        _ => odd_dft::<L, R>(lanes, x, unity),
    }
}

/// Points k and R − k meet the same cosines, and opposite sines.
#[inline(always)]
fn odd_dft<L: Vectors, const R: usize>(lanes: L, x: &mut [C<L>], unity: &[RootOfUnity; 8]) {
    let first = x[0];
    let mut pairs = [[first; 2]; 4];
    for k in 1..R.div_ceil(2) {
        pairs[k] = pair(lanes, x[k], x[R - k]);
        x[0] = add(lanes, x[0], pairs[k][0]);
    }
    for m in 1..R.div_ceil(2) {
        let (mut cosines, mut sines) = (first, first);
        for k in 1..R.div_ceil(2) {
            let ([cos, sin], [sum, gap]) = (splat(lanes, unity[m * k % R]), pairs[k]);
            for part in 0..2 {
                cosines[part] = lanes.fmadd(cosines[part], sum[part], cos);
                sines[part] = match k {
                    1 => lanes.fmul(gap[part], sin),
                    _ => lanes.fmadd(sines[part], gap[part], sin),
                };
            }
        }
        [x[m], x[R - m]] = turned_pair(lanes, cosines, sines);
    }
}

/// The constants of one block's pass.
pub struct Butterfly<'a, L: Vectors, const R: usize> {
    pub lanes: L,
    /// u, u², …
    pub powers: &'a [C<L>],
    pub unity: &'a [RootOfUnity; 8],
}

impl<L: Vectors, const R: usize> Butterfly<'_, L, R> {
    #[inline(always)]
    pub fn forward(&self, mut x: [C<L>; R]) -> [C<L>; R] {
        for k in 1..R {
            x[k] = mul(self.lanes, x[k], self.powers[k - 1]);
        }
        dft::<L, R>(self.lanes, &mut x, self.unity);
        x
    }

    /// R times the inverse.
    #[inline(always)]
    pub fn inverse(&self, mut x: [C<L>; R]) -> [C<L>; R] {
        for k in 0..R {
            x[k] = exchanged(x[k]);
        }
        dft::<L, R>(self.lanes, &mut x, self.unity);
        x[0] = exchanged(x[0]);
        for k in 1..R {
            x[k] = exchanged(mul(self.lanes, x[k], self.powers[k - 1]));
        }
        x
    }

    /// Down the columns of a block's parts. It `FETCHES` as many again after each, if asked.
    #[inline(always)]
    pub fn apply<const INVERSE: bool, const FETCHES: bool>(&self, parts: [&mut [C<L>]; R]) {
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
                if FETCHES {
                    self.lanes.prefetch_all(parts[k].as_ptr().wrapping_add(column + len), 1);
                }
            }
        }
    }
}

/// The powers of a block's u, in every lane.
#[inline(always)]
pub fn splat_powers<L: Vectors, const R: usize>(lanes: L, powers: &[RootOfUnity]) -> [C<L>; R] {
    let mut vectors = [[lanes.splat(0); 2]; R];
    for k in 0..R - 1 {
        vectors[k] = splat(lanes, powers[k]);
    }
    vectors
}
