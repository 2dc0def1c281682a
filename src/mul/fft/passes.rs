//! The passes above the leaves: depth first, so that each block is finished while it is in cache.

use bytemuck::{bytes_of, cast_slice};

use super::butterflies::{Butterfly, Complex, splat_powers};
use super::leaf;
use super::pack::DigitReader;
use super::size::Size;
use super::twiddles::{Pass, Twiddles};
use crate::mul::operands::{BlockOperands, rows, share_columns};
use crate::mul::tuning::SHARED_FFT_POINTS;
use crate::system::simd::Vectors;

/// Vectors of each part that are read from the limbs before they go through the first pass.
const STRETCH: usize = 32;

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
    let (digits, pass) = (DigitReader::new(limbs, size.bits), &twiddles.upper[0]);
    with_radix!(pass, first_of::<L>(lanes, pass, &digits, points))
}

fn first_of<L: Vectors, const R: usize>(
    lanes: L,
    pass: &Pass,
    digits: &DigitReader,
    points: &mut [Complex<L::Vector>],
) -> f64 {
    let (half, stride) = (points.len(), points.len() / R);
    let task = |start, mut parts: [&mut [Complex<L::Vector>]; R]| {
        let mut squares = 0.0;
        for column in (start..start + parts[0].len()).step_by(STRETCH) {
            let len = STRETCH.min(parts[0].len());
            let mut stretch =
                parts.each_mut().map(|it| it.split_off_mut(..len).unwrap_or_default());
            squares += read(lanes, digits, [column, half + column], stride, &mut stretch);
            butterflies::<L, false, true, R>(lanes, pass, stretch, 0);
        }
        squares
    };
    share_columns(0, rows(points), &task, |left, right| left + right)
}

/// Fills rows that are `stride` vectors apart, with real and imaginary parts from `firsts` on.
fn read<L: Vectors>(
    lanes: L,
    digits: &DigitReader,
    firsts: [usize; 2],
    stride: usize,
    rows: &mut [&mut [Complex<L::Vector>]],
) -> f64 {
    lanes.enter(
        #[inline(always)]
        || {
            let mut squares = lanes.splat(0);
            for row in 0..rows.len() {
                for part in 0..2 {
                    let own = digits.read(lanes, firsts[part] + row * stride, rows[row], part);
                    squares = lanes.fadd(squares, own);
                }
            }
            cast_slice::<_, f64>(bytes_of(&squares)).iter().sum()
        },
    )
}

/// Everything between the first pass and the last.
pub fn middle<L: Vectors>(
    lanes: L,
    twiddles: &Twiddles,
    operands: BlockOperands<Complex<L::Vector>>,
) {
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
    operands: BlockOperands<Complex<L::Vector>>,
    index: usize,
) {
    let radix = twiddles.upper[depth].radix;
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
    let task =
        |_, parts: [&mut [_]; R]| butterflies::<L, INVERSE, false, R>(lanes, pass, parts, index);
    share_columns(0, rows(block), &task, |(), ()| ());
}

fn butterflies<L: Vectors, const INVERSE: bool, const FETCHES: bool, const R: usize>(
    lanes: L,
    pass: &Pass,
    parts: [&mut [Complex<L::Vector>]; R],
    index: usize,
) {
    lanes.enter(
        #[inline(always)]
        || {
            let powers = &splat_powers::<L, R>(lanes, pass.powers(index));
            Butterfly::<L, R> { lanes, powers, unity: &pass.unity }
                .apply::<INVERSE, FETCHES>(parts);
        },
    );
}
