//! From the FFT's doubles back to limbs: scaling, rounding and carries.
//!
//! The inverse transform of N points leaves N times each of 2N coefficients cⱼ, with a rounding
//! error. The first N are the real parts, and the others the imaginary parts. The result is Σ
//! cⱼ·2ᵇʲ, where b is the width of a digit, and a coefficient is signed and much wider than b bits.
//!
//! Each is rounded to the nearest half, and must come out whole. The proof in `bound` needs that.
//!
//! Carrying is serial, so it is done in *runs* of 64 coefficients, which make exactly b limbs. Each
//! lane carries a run of its own, starting from a carry of zero. Afterwards the carry out of each
//! run is added to the limbs of the next, where it seldom goes past the first.

use std::hint::black_box;

use bytemuck::{Zeroable, bytes_of, cast_slice};

use super::butterflies::Complex;
use super::size::{DIGIT_WIDTHS, RUN_DIGITS, Size};
use crate::mul::limbs::{self, ParallelChunks};
use crate::mul::operands::Wanted;
use crate::system::simd::Vectors;

/// Runs that one task carries.
const RUNS_PER_TASK: usize = 128;
/// A bound on the absolute value of a carry between runs. No coefficient exceeds the product of the
/// factors' norms, and the error bound holds only if that is below 2⁴⁸.
const MOST_CARRY: i64 = 1 << 48;
/// 1.5·2⁵². The doubles within 2⁵¹ of this are the consecutive integers, and their bit patterns are
/// consecutive too. So adding it rounds a double to an integer, which can be read from the bits.
const ROUNDER: f64 = (3_u64 << 51) as f64;
const MOST_BITS: usize = *DIGIT_WIDTHS.end();

/// Writes the wanted limbs of the sum of the coefficients, and returns the signed carry out of the
/// run that holds the last of them. That is the carry out of `out` only if it ends where a run
/// does.
///
/// # Panics
/// If a coefficient is more than ¼ from an integer, which points to faulty hardware. Rounding alone
/// would have to reach a third of its worst case, and the hardest operands known stay below a
/// tenth.
pub fn unpack<L: Vectors>(
    lanes: L,
    size: Size,
    points: &[Complex<L>],
    wanted: Wanted,
    out: &mut [u64],
) -> i64 {
    // `start` is the index in the whole result of the first limb of `out`.
    let task = |start: usize, out: &mut [u64]| {
        // If low limbs are skipped, carrying starts at least one limb below the first that is
        // wanted. The carry into that run is not known, so the least possible one is assumed. The
        // result is then never too large, and is too small by one at most.
        let is_first = start == wanted.skip();
        let first_run = if is_first { start.saturating_sub(1) } else { start } / size.bits;
        let carry = if is_first && first_run > 0 { -MOST_CARRY } else { 0 };
        let window = Window { first_run, carry, start, out };
        match size.bits {
            13 => window.fill::<L, 13>(lanes, points),
            14 => window.fill::<L, 14>(lanes, points),
            15 => window.fill::<L, 15>(lanes, points),
            16 => window.fill::<L, 16>(lanes, points),
            17 => window.fill::<L, 17>(lanes, points),
            18 => window.fill::<L, 18>(lanes, points),
            19 => window.fill::<L, 19>(lanes, points),
            _ => unreachable!("no size has such digits"),
        }
    };
    let absorb = |limbs: &mut [u64], carry, own| limbs::add_signed(limbs, carry).wrapping_add(own);
    ParallelChunks { first: wanted.skip(), len: RUNS_PER_TASK * size.bits }
        .carry(out, &task, &absorb)
}

/// The limbs of the result that one task writes, and the run from which it carries.
struct Window<'a> {
    first_run: usize,
    /// The carry into `first_run`.
    carry: i64,
    start: usize,
    out: &'a mut [u64],
}

impl Window<'_> {
    /// Writes the limbs, for digits of `BITS` bits, and returns the carry out of the last run.
    fn fill<L: Vectors, const BITS: usize>(self, lanes: L, points: &[Complex<L>]) -> i64 {
        let Self { first_run, mut carry, start, out } = self;
        let end_run = (start + out.len()).div_ceil(BITS);
        let mut limbs = [Zeroable::zeroed(); MOST_BITS];
        let mut edge = [0; 8 * MOST_BITS];
        for first in (first_run..end_run).step_by(L::WIDTH) {
            let (place, len) = (first * BITS, L::WIDTH * BITS);
            // Runs that stick out of the window are written to `edge`, and copied in part.
            let inside = out.get_mut(place.wrapping_sub(start)..).and_then(|it| it.get_mut(..len));
            let is_edge = inside.is_none();
            let tile = inside.unwrap_or(&mut edge[..len]);
            let carries = carry_runs::<L, BITS>(lanes, points, first, &mut limbs, tile);
            let runs = tile.as_chunks_mut::<BITS>().0.iter_mut().take(end_run - first);
            for (run, &own) in runs.zip(cast_slice::<_, i64>(bytes_of(&carries))) {
                carry = limbs::add_signed(run, carry).wrapping_add(own);
            }
            if is_edge {
                limbs::copy_overlap(out, start, &edge[..len], place);
            }
        }
        carry
    }
}

/// Writes the limbs of as many consecutive runs as there are lanes, each from a carry of zero, and
/// returns the carry out of each in its lane. `limbs` is scratch.
#[inline(always)]
fn carry_runs<L: Vectors, const BITS: usize>(
    lanes: L,
    points: &[Complex<L>],
    first_run: usize,
    limbs: &mut [L::Vector; MOST_BITS],
    out: &mut [u64],
) -> L::Vector {
    lanes.enter(
        #[inline(always)]
        || {
            // Real and imaginary vectors alternate, so a run is every other vector of a slice. A
            // lane that is past the last run repeats that run.
            let (run_len, parts) = (RUN_DIGITS / L::WIDTH, points.as_flattened());
            let runs_in_half = points.len() / run_len;
            let mut runs = [parts; 8];
            for lane in 0..L::WIDTH {
                let run = (first_run + lane).min(2 * runs_in_half - 1);
                let part = usize::from(run >= runs_in_half);
                let first = 2 * (run - part * runs_in_half) * run_len + part;
                runs[lane] = &parts[first..][..2 * run_len - 1];
            }
            let mut carrier = CarryChain::<L, BITS>::new(lanes, points.len() * L::WIDTH, limbs);
            // Written out, so that every shift is a constant.
            carrier.take_eight(&runs, 0);
            carrier.take_eight(&runs, 8);
            carrier.take_eight(&runs, 16);
            carrier.take_eight(&runs, 24);
            carrier.take_eight(&runs, 32);
            carrier.take_eight(&runs, 40);
            carrier.take_eight(&runs, 48);
            carrier.take_eight(&runs, 56);
            carrier.finish(out)
        },
    )
}

/// Carries the coefficients of one run in each lane, and packs the digits into limbs.
///
/// There is no signed shift, so every sum is kept positive by a bias. Twice a coefficient c is
/// rounded by adding `ROUNDER`, lowered by less than 2ᵇ⁺¹ so that its bit pattern is
/// 2·(2ᵇ − 1)·`BIAS`. Half of that pattern is added to the carry k, which is held as k + `BIAS`. As
/// integers, the two sum to c + k + 2ᵇ·`BIAS`. The low b bits of that are the digit, and the rest
/// is the next carry plus `BIAS` again.
struct CarryChain<'a, L: Vectors, const BITS: usize> {
    lanes: L,
    /// 2/N, in every lane.
    scale: L::Vector,
    /// Its lowest bit is set in a lane in which some coefficient was nearest to an odd half.
    halves: L::Vector,
    carry: L::Vector,
    limbs: &'a mut [L::Vector; MOST_BITS],
}

impl<'a, L: Vectors, const BITS: usize> CarryChain<'a, L, BITS> {
    const MASK: u64 = (1 << BITS) - 1;
    const BIAS: u64 = ROUNDER.to_bits() / (2 * Self::MASK);

    #[inline(always)]
    fn new(lanes: L, points: usize, limbs: &'a mut [L::Vector; MOST_BITS]) -> Self {
        let (scale, carry) = (lanes.real(2.0 / points as f64), lanes.splat(Self::BIAS));
        Self { lanes, scale, halves: lanes.splat(0), carry, limbs }
    }

    /// Takes the coefficients `first` to `first` + 7 of every lane's run. They are loaded along the
    /// runs, in which every other vector counts, and transposed to give each run its lane.
    #[inline(always)]
    fn take_eight(&mut self, runs: &[&[L::Vector]; 8], first: usize) {
        let lanes = self.lanes;
        let mut digits = [lanes.splat(0); 8];
        for row in 0..8 {
            digits[row] = runs[row % L::WIDTH][2 * ((first + row) / L::WIDTH)];
        }
        // This prefetches an eighth of the next runs, which follow these. Vectors of real and of
        // imaginary parts alternate, hence the factors of 2.
        lanes.prefetch_all(runs[0].as_ptr().wrapping_add(2 * (RUN_DIGITS + first)), 2 * 8);
        for tile in 0..8 / L::WIDTH {
            lanes.transpose(&mut digits[tile * L::WIDTH..]);
        }
        for row in 0..8 {
            let doubled =
                lanes.fmadd(lanes.splat(2 * Self::MASK * Self::BIAS), digits[row], self.scale);
            self.halves = lanes.or(self.halves, doubled);
            let sum = lanes.plus(lanes.shift_right(doubled, 1), self.carry);
            self.carry = lanes.shift_right(sum, BITS);
            let digit = lanes.and(sum, lanes.splat(Self::MASK));
            let (limb, bit) = ((first + row) * BITS / 64, (first + row) * BITS % 64);
            let shifted = lanes.shift_left(digit, bit);
            self.limbs[limb] = if bit == 0 { digit } else { lanes.or(self.limbs[limb], shifted) };
            if bit + BITS > 64 {
                self.limbs[limb + 1] = lanes.shift_right(digit, 64 - bit);
            }
        }
        // Without this barrier the compiler would load and transpose all 64 coefficients first, and
        // run out of registers.
        black_box(&mut *self.limbs);
    }

    /// Transposes the limbs, so that each run's are consecutive in `out`, and returns the carries.
    #[inline(always)]
    fn finish(self, out: &mut [u64]) -> L::Vector {
        let (lanes, out) = (self.lanes, &mut out[..L::WIDTH * BITS]);
        assert!(
            !lanes.shares_bits(self.halves, lanes.splat(1)),
            "a coefficient of an FFT is not whole"
        );
        for tile in 0..BITS.div_ceil(L::WIDTH) {
            // The limbs are transposed a square at a time. The last square overlaps the one before.
            let first = (tile * L::WIDTH).min(BITS - L::WIDTH);
            let mut rows = [lanes.splat(0); 8];
            rows[..L::WIDTH].copy_from_slice(&self.limbs[first..][..L::WIDTH]);
            lanes.transpose(&mut rows);
            for lane in 0..L::WIDTH {
                out[lane * BITS + first..][..L::WIDTH]
                    .copy_from_slice(cast_slice(bytes_of(&rows[lane])));
            }
        }
        lanes.minus(self.carry, lanes.splat(Self::BIAS))
    }
}
