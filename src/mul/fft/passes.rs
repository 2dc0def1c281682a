//! The passes of the FFT over blocks that are longer than a leaf.
//!
//! A pass of radix R cuts a block of points into R equal *parts*, and applies a butterfly to each
//! *column*: the points at one place in every part. Each part is then a smaller block, and part m
//! of block j is block j·R + m of the next pass. The index of a block selects its twiddles. Blocks
//! that fit in the first-level cache are *leaves*, which `leaf` finishes.
//!
//! A product calls [`first`] for each factor, then [`middle`] for them all, and then [`last`].
//! `middle` goes depth first, so that a block is transformed, multiplied and transformed back while
//! it is in the cache.

use bytemuck::{bytes_of, cast_slice};

use super::butterflies::{Butterfly, Complex, splat_powers};
use super::leaf;
use super::pack::DigitReader;
use super::size::Size;
use super::twiddles::{Pass, Twiddles};
use crate::mul::operands::{BlockOperands, rows, share_columns};
use crate::mul::tuning::SHARED_FFT_POINTS;
use crate::system::simd::Vectors;

/// The columns, in vectors, that are read from the limbs at a time. They are few enough to be in
/// the cache still when the first pass takes them.
const CHUNK_VECTORS: usize = 32;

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

/// Reads the digits of `limbs` into `points`, and makes the first forward pass. Returns the sum of
/// the digits' squares, for the error bound.
pub fn first<L: Vectors>(
    lanes: L,
    size: Size,
    twiddles: &Twiddles,
    limbs: &[u64],
    points: &mut [Complex<L>],
) -> f64 {
    let (digits, pass) = (DigitReader::new(limbs, size.bits), &twiddles.upper[0]);
    with_radix!(pass, first_with_radix::<L>(lanes, pass, &digits, points))
}

fn first_with_radix<L: Vectors, const R: usize>(
    lanes: L,
    pass: &Pass,
    digits: &DigitReader,
    points: &mut [Complex<L>],
) -> f64 {
    // The lower half of the digits are the real parts, and the upper half the imaginary ones.
    let (half, stride) = (points.len(), points.len() / R);
    let task = |start, mut parts: [&mut [Complex<L>]; R]| {
        let mut squares = 0.0;
        for column in (start..start + parts[0].len()).step_by(CHUNK_VECTORS) {
            let len = CHUNK_VECTORS.min(parts[0].len());
            let mut chunk = parts.each_mut().map(|it| it.split_off_mut(..len).unwrap_or_default());
            squares += read_digits(lanes, digits, [column, half + column], stride, &mut chunk);
            butterflies::<L, false, true, R>(lanes, pass, chunk, 0);
        }
        squares
    };
    share_columns(0, rows(points), &task, |left, right| left + right)
}

/// Fills each of `rows` with digits, and returns the sum of their squares. The first row's real and
/// imaginary parts start at the vectors of digits `firsts`, and each later row `stride` further on.
fn read_digits<L: Vectors>(
    lanes: L,
    digits: &DigitReader,
    firsts: [usize; 2],
    stride: usize,
    rows: &mut [&mut [Complex<L>]],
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

/// Everything between the first forward pass and the last inverse one: the other forward passes,
/// the pointwise product and the other inverse passes.
pub fn middle<L: Vectors>(lanes: L, twiddles: &Twiddles, operands: BlockOperands<Complex<L>>) {
    sub_blocks(lanes, twiddles, 0, operands, 0);
}

/// The last inverse pass, which undoes the first forward one.
pub fn last<L: Vectors>(lanes: L, twiddles: &Twiddles, points: &mut [Complex<L>]) {
    let pass = &twiddles.upper[0];
    with_radix!(pass, apply::<L, true>(lanes, pass, points, 0));
}

/// Takes each of the parts that pass `depth` has made of block `index` through the later forward
/// passes, the product, and the inverses of those passes.
fn sub_blocks<L: Vectors>(
    lanes: L,
    twiddles: &Twiddles,
    depth: usize,
    operands: BlockOperands<Complex<L>>,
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
        sub_blocks(lanes, twiddles, depth + 1, block.reborrow(), index);
        if block.multiplies {
            with_radix!(pass, apply::<L, true>(lanes, pass, block.result, index));
        }
    });
}

/// One pass over block `index`, with its columns shared among threads.
fn apply<L: Vectors, const INVERSE: bool, const R: usize>(
    lanes: L,
    pass: &Pass,
    block: &mut [Complex<L>],
    index: usize,
) {
    let task =
        |_, parts: [&mut [_]; R]| butterflies::<L, INVERSE, false, R>(lanes, pass, parts, index);
    share_columns(0, rows(block), &task, |(), ()| ());
}

/// The butterflies of some columns of block `index`, on this thread.
fn butterflies<L: Vectors, const INVERSE: bool, const PREFETCHES: bool, const R: usize>(
    lanes: L,
    pass: &Pass,
    parts: [&mut [Complex<L>]; R],
    index: usize,
) {
    lanes.enter(
        #[inline(always)]
        || {
            let powers = &splat_powers::<L, R>(lanes, pass.powers(index));
            Butterfly::<L, R> { lanes, powers, dft_roots: &pass.dft_roots }
                .apply::<INVERSE, PREFETCHES>(parts);
        },
    );
}
