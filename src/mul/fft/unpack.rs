//! From doubles back to limbs: rounding and carries, with a run of digits in each lane.

use std::hint::black_box;

use bytemuck::{Zeroable, bytes_of, cast_slice};

use super::butterflies::Complex;
use super::size::{DIGIT_WIDTHS, RUN_DIGITS, Size};
use crate::mul::limbs::{self, ParallelChunks};
use crate::mul::operands::Wanted;
use crate::system::simd::Vectors;

/// Runs that one task carries.
const RUNS_PER_TASK: usize = 128;
/// A coefficient is below 2⁴⁸, or its bound would not have held. So is any carry between runs.
const MOST_CARRY: i64 = 1 << 48;
/// Doubles within 2⁵¹ of this are the consecutive integers, and so are their bit patterns.
const ROUNDER: f64 = (3_u64 << 51) as f64;
const MOST_BITS: usize = *DIGIT_WIDTHS.end();

/// Writes a part of the sum of the coefficients, and returns what that carries out at the top.
pub fn unpack<L: Vectors>(
    lanes: L,
    size: Size,
    points: &[Complex<L::Vector>],
    part: Wanted,
    out: &mut [u64],
) -> i64 {
    let task = |start: usize, out: &mut [u64]| {
        // A window starts from a limb or more below. What is left out beneath that is signed, so
        // its least is taken, and the window is never over.
        let is_first = start == part.skip();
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
    ParallelChunks { first: part.skip(), len: RUNS_PER_TASK * size.bits }.carry(out, &task, &absorb)
}

/// The limbs from `start` on, as the runs from `first_run` on and a carry into that make them.
struct Window<'a> {
    first_run: usize,
    carry: i64,
    start: usize,
    out: &'a mut [u64],
}

impl Window<'_> {
    /// Returns the carry out of the last run.
    fn fill<L: Vectors, const BITS: usize>(self, lanes: L, points: &[Complex<L::Vector>]) -> i64 {
        let Self { first_run, mut carry, start, out } = self;
        let end_run = (start + out.len()).div_ceil(BITS);
        let mut limbs = [Zeroable::zeroed(); MOST_BITS];
        let mut edge = [0; 8 * MOST_BITS];
        for first in (first_run..end_run).step_by(L::WIDTH) {
            let (place, len) = (first * BITS, L::WIDTH * BITS);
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

/// Writes the limbs of as many runs as there are lanes, each from a carry of zero, and returns
/// the carry out of each. `limbs` is scratch.
#[inline(always)]
fn carry_runs<L: Vectors, const BITS: usize>(
    lanes: L,
    points: &[Complex<L::Vector>],
    first_run: usize,
    limbs: &mut [L::Vector; MOST_BITS],
    out: &mut [u64],
) -> L::Vector {
    lanes.enter(
        #[inline(always)]
        || {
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

/// Sums the coefficients of a run in each lane.
///
/// Rounding leaves a coefficient as an integer plus (2ᵇ − 1)·`LOAN`, which is positive. A carry
/// that is `LOAN` too large takes that up, and leaves the next as much too large.
struct CarryChain<'a, L: Vectors, const BITS: usize> {
    lanes: L,
    scale: L::Vector,
    carry: L::Vector,
    limbs: &'a mut [L::Vector; MOST_BITS],
}

impl<'a, L: Vectors, const BITS: usize> CarryChain<'a, L, BITS> {
    const MASK: u64 = (1 << BITS) - 1;
    const LOAN: u64 = ROUNDER.to_bits() / Self::MASK;

    #[inline(always)]
    fn new(lanes: L, points: usize, limbs: &'a mut [L::Vector; MOST_BITS]) -> Self {
        let (scale, carry) = (lanes.real(1.0 / points as f64), lanes.splat(Self::LOAN));
        Self { lanes, scale, carry, limbs }
    }

    /// `runs` have their vectors at every other place.
    #[inline(always)]
    fn take_eight(&mut self, runs: &[&[L::Vector]; 8], first: usize) {
        let lanes = self.lanes;
        let mut digits = [lanes.splat(0); 8];
        for row in 0..8 {
            digits[row] = runs[row % L::WIDTH][2 * ((first + row) / L::WIDTH)];
        }
        // The next runs follow these, with the other parts of their points between.
        lanes.prefetch_all(runs[0].as_ptr().wrapping_add(2 * (RUN_DIGITS + first)), 2 * 8);
        for tile in 0..8 / L::WIDTH {
            lanes.transpose(&mut digits[tile * L::WIDTH..]);
        }
        for row in 0..8 {
            let rounded =
                lanes.fmadd(lanes.splat(Self::MASK * Self::LOAN), digits[row], self.scale);
            let sum = lanes.plus(rounded, self.carry);
            self.carry = lanes.shift_right(sum, BITS);
            let digit = lanes.and(sum, lanes.splat(Self::MASK));
            let (limb, bit) = ((first + row) * BITS / 64, (first + row) * BITS % 64);
            let shifted = lanes.shift_left(digit, bit);
            self.limbs[limb] = if bit == 0 { digit } else { lanes.or(self.limbs[limb], shifted) };
            if bit + BITS > 64 {
                self.limbs[limb + 1] = lanes.shift_right(digit, 64 - bit);
            }
        }
        // Or the compiler would load and transpose all the digits first, and spill them.
        black_box(&mut *self.limbs);
    }

    #[inline(always)]
    fn finish(self, out: &mut [u64]) -> L::Vector {
        let (lanes, out) = (self.lanes, &mut out[..L::WIDTH * BITS]);
        for tile in 0..BITS.div_ceil(L::WIDTH) {
            // The last tile overlaps the one before it.
            let first = (tile * L::WIDTH).min(BITS - L::WIDTH);
            let mut rows = [lanes.splat(0); 8];
            rows[..L::WIDTH].copy_from_slice(&self.limbs[first..][..L::WIDTH]);
            lanes.transpose(&mut rows);
            for lane in 0..L::WIDTH {
                out[lane * BITS + first..][..L::WIDTH]
                    .copy_from_slice(cast_slice(bytes_of(&rows[lane])));
            }
        }
        lanes.minus(self.carry, lanes.splat(Self::LOAN))
    }
}
