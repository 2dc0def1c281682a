//! The passes above the leaves: depth first, so that each block is finished while it is in cache.

use bytemuck::{bytes_of, cast_slice};

use super::butterflies::{Butterfly, Complex, splat_powers};
use super::leaf;
use super::pack::Digits;
use super::size::Size;
use super::twiddles::{Pass, Twiddles};
use crate::mul::operands::{Operands, rows, share_columns};
use crate::mul::tuning::SHARED_FFT_POINTS;
use crate::system::simd::Vectors;
use crate::system::threads;

/// Calls `$function::<..., RADIX>` with a pass's radix as a constant.
macro_rules! with_radix {
    ($pass:expr, $function:ident::<$($generic:tt),*>($($argument:expr),*)) => {
        match $pass.radix {
            2 => $function::<$($generic,)* 2>($($argument),*),
            3 => $function::<$($generic,)* 3>($($argument),*),
            4 => $function::<$($generic,)* 4>($($argument),*),
            5 => $function::<$($generic,)* 5>($($argument),*),
            7 => $function::<$($generic,)* 7>($($argument),*),
            _ if const { L::WIDTH == 8 } => $function::<$($generic,)* 8>($($argument),*),
            _ => unreachable!("no pass has this radix"),
        }
    };
}

/// From limbs through the first pass. Returns the sum of the digits' squares.
pub fn first<L: Vectors>(
    lanes: L,
    size: Size,
    twiddles: &Twiddles,
    limbs: &[u64],
    points: &mut [Complex<L::Vector>],
) -> f64 {
    let (digits, pass) = (Digits::new(limbs, size.bits), &twiddles.upper[0]);
    threads::traffic(size_of_val(limbs) + size_of_val(points), 2 * size_of_val(points));
    with_radix!(pass, first_of::<L>(lanes, pass, &digits, points))
}

fn first_of<L: Vectors, const R: usize>(
    lanes: L,
    pass: &Pass,
    digits: &Digits,
    points: &mut [Complex<L::Vector>],
) -> f64 {
    let (half, stride) = (points.len(), points.len() / R);
    share_columns(
        0,
        rows::<_, R>(points),
        &|start, parts| {
            lanes.enter(
                #[inline(always)]
                || {
                    let powers = &splat_powers::<L, R>(lanes, pass.powers(0));
                    let butterfly = Butterfly::<L, R> { lanes, powers, unity: &pass.unity };
                    let mut squares = lanes.splat(0);
                    for column in 0..parts[0].len() {
                        let mut x = [[lanes.splat(0); 2]; R];
                        let mut of_column = lanes.splat(0);
                        for k in 0..R {
                            let index = start + column + k * stride;
                            let [re, im] =
                                [digits.vector(lanes, index), digits.vector(lanes, half + index)];
                            of_column = lanes.fmadd(lanes.fmadd(of_column, re, re), im, im);
                            x[k] = [re, im];
                        }
                        squares = lanes.fadd(squares, of_column);
                        x = butterfly.forward(x);
                        for k in 0..R {
                            parts[k][column] = x[k];
                        }
                    }
                    cast_slice::<_, f64>(bytes_of(&squares)).iter().sum::<f64>()
                },
            )
        },
        |left, right| left + right,
    )
}

/// Everything between the first pass and the last.
pub fn middle<L: Vectors>(lanes: L, twiddles: &Twiddles, operands: Operands<Complex<L::Vector>>) {
    parts(lanes, twiddles, 0, operands, 0);
}

pub fn last<L: Vectors>(lanes: L, twiddles: &Twiddles, points: &mut [Complex<L::Vector>]) {
    let pass = &twiddles.upper[0];
    with_radix!(pass, apply::<L, true>(lanes, pass, points, 0));
}

/// The blocks that pass `depth` has cut block `index` into.
fn parts<L: Vectors>(
    lanes: L,
    twiddles: &Twiddles,
    depth: usize,
    operands: Operands<Complex<L::Vector>>,
    index: usize,
) {
    let radix = twiddles.upper[depth].radix;
    operands.count_traffic(radix);
    let Some(pass) = twiddles.upper.get(depth + 1) else {
        return leaf::leaves(lanes, twiddles, operands, index * radix..(index + 1) * radix);
    };
    let least_shared = SHARED_FFT_POINTS / L::WIDTH;
    operands.share(index * radix, radix, least_shared, &|mut block, index| {
        for points in block.fresh() {
            with_radix!(pass, apply::<L, false>(lanes, pass, points, index));
        }
        parts(lanes, twiddles, depth + 1, block.reborrow(), index);
        if block.multiplies {
            with_radix!(pass, apply::<L, true>(lanes, pass, block.result, index));
        }
    });
}

fn apply<L: Vectors, const INVERSE: bool, const R: usize>(
    lanes: L,
    pass: &Pass,
    block: &mut [Complex<L::Vector>],
    index: usize,
) {
    threads::traffic(size_of_val(block), size_of_val(block));
    share_columns(
        0,
        rows::<_, R>(block),
        &|_, parts| {
            lanes.enter(
                #[inline(always)]
                || {
                    let powers = &splat_powers::<L, R>(lanes, pass.powers(index));
                    Butterfly::<L, R> { lanes, powers, unity: &pass.unity }.apply::<INVERSE>(parts);
                },
            );
        },
        |(), ()| (),
    );
}
