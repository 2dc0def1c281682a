//! From the inverse NTT's residues back to limbs, all in vectors.
//!
//! The result is Σ cₖ·2^(8·bytes·k), where `bytes` is the width of the factors' coefficients. `crt`
//! finds each coefficient cₖ from its residues. It is two to three times that wide, so it overlaps
//! the next two, and `carries` adds those up. This file reads the residues in the right order,
//! divides the work among threads, and writes the bytes.

use bytemuck::{cast_slice, cast_slice_mut};

use super::carries::Carries;
use super::crt::{CrtBasis, CrtCombiner};
use super::geometry::{Geometry, with_shape};
use super::primes::PRIMES as MODULI;
use crate::mul::lanes::{Lanes, SPAN_BYTES};
use crate::mul::limbs::{self, ParallelChunks, Sign};
use crate::mul::operands::Wanted;
use crate::mul::tuning;

/// The coefficients that one task takes. A large team takes a half or a quarter of this, which is
/// still a multiple of 64, so that tasks meet at a whole limb and a whole vector.
pub const COEFFICIENTS_PER_TASK: usize = 2048;

/// The vectors that go through the CRT before any of them is carried. Doing both in one loop makes
/// a chain of dependent steps that is too long for the processor to overlap with the next.
const RUN: usize = 16;

/// What the last coefficients of a task add to the limbs after its own. That is less than a
/// coefficient, so six limbs hold it.
pub type CarryOut = [u64; 6];

/// One prime's residues of some consecutive coefficients, in the order that the inverse transform
/// leaves.
///
/// That transform works on pairs of coefficients, and leaves pair u at place −u, modulo the number
/// of pairs. So the pairs run backwards, and are out of step with the vectors by one pair.
#[derive(Clone, Copy)]
pub struct ReversedResidues<'a, V> {
    /// The residues. The last vector has the first coefficients, except for the very first pair.
    pub vectors: &'a [V],
    /// The vector that follows `vectors` in the transform, cyclically. It starts with the very
    /// first pair.
    pub beyond: &'a V,
}

impl<'a, V: Copy> ReversedResidues<'a, V> {
    /// The residues of a whole transform, whose first vector follows its last.
    pub fn whole(vectors: &'a [V]) -> Self {
        Self { vectors, beyond: &vectors[0] }
    }

    /// The residues of vector `index` of the coefficients, in natural order.
    #[inline(always)]
    pub fn vector<L: Lanes<Vector = V>>(self, lanes: L, index: usize) -> V {
        let place = self.vectors.len() - 1 - index;
        let rest = self.vectors[place];
        lanes.reflect(*self.vectors.get(place + 1).unwrap_or(self.beyond), rest)
    }
}

/// The part of a result that one task writes.
pub struct Window<'a> {
    /// Where `out` starts in the result, in bytes.
    pub start: usize,
    /// How many bytes before `start` the sum begins, so that it takes in the coefficients that
    /// overlap the window from below. It is 0 if their carry is added afterwards.
    pub lead_in: usize,
    pub out: &'a mut [u64],
}

/// Writes the wanted limbs of a convolution, from its `residues` for one prime after another.
///
/// For a wrapped result, the carry out of the top is added at the bottom, because the modulus is
/// 2⁶⁴ⁿ − 1. If that carries again, this returns 1, and otherwise 0.
pub fn unpack<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    residues: &[u64],
    wanted: Wanted,
    out: &mut [u64],
) -> i64 {
    let of_prime = |prime: usize| &residues[prime % geometry.primes * geometry.points..];
    let residues: [_; MODULI.len()] = std::array::from_fn(|prime| {
        ReversedResidues::whole(cast_slice(&of_prime(prime)[..geometry.points]))
    });
    let task = |first: usize, out: &mut [u64]| {
        // A coefficient is less than three times as wide as the step from one to the next. So those
        // that start lower still add less than one to the first limb that is wanted.
        let lead_in = if first == wanted.skip() { 3 * geometry.bytes } else { 0 };
        combine(lanes, geometry, &residues, Window { start: 8 * first, lead_in, out })
    };
    let len = tuning::task_size(COEFFICIENTS_PER_TASK) / 8 * geometry.bytes;
    let last_carry =
        ParallelChunks { first: wanted.skip(), len }
            .carry(out, &task, &|limbs, incoming, own| add_carry(limbs, Sign::Plus, incoming, own));
    match wanted {
        Wanted::From(_) => 0,
        Wanted::Wrapped => limbs::add(out, Sign::Plus, &last_carry).into(),
    }
}

/// `limbs ±= incoming`, for the limbs of a task whose `own` carry has the same sign. Returns that
/// carry, raised by any carry or borrow out of this sum.
pub fn add_carry(limbs: &mut [u64], sign: Sign, incoming: CarryOut, mut own: CarryOut) -> CarryOut {
    let carry = limbs::add(limbs, sign, &incoming[..incoming.len().min(limbs.len())]);
    limbs::ripple(&mut own, Sign::Plus, carry.into());
    own
}

/// Fills a window from the residues for each prime, and returns the carry out of its top.
pub fn combine<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    residues: &[ReversedResidues<L::Vector>],
    window: Window,
) -> CarryOut {
    fn of_shape<L: Lanes, const PRIMES: usize, const BYTES: usize>(
        lanes: L,
        geometry: Geometry,
        residues: &[ReversedResidues<L::Vector>],
        window: Window,
    ) -> CarryOut {
        let basis = CrtBasis::of::<L>(PRIMES);
        let residues: [_; PRIMES] = std::array::from_fn(|prime| residues[prime]);
        lanes.enter(
            #[inline(always)]
            || {
                // If the compiler sees one length for all the primes, it checks an index only once.
                let (mut residues, len) = (residues, residues[0].vectors.len());
                for prime in 0..PRIMES {
                    residues[prime].vectors = &residues[prime].vectors[..len];
                }
                let remainders = CrtCombiner::<L, PRIMES>::new(lanes, basis, geometry);
                window.fill::<L, PRIMES, BYTES>(
                    lanes,
                    #[inline(always)]
                    |index| {
                        let mut x = [lanes.splat(0); PRIMES];
                        for prime in 0..PRIMES {
                            x[prime] = residues[prime].vector(lanes, index);
                        }
                        remainders.combine(x)
                    },
                )
            },
        )
    }
    with_shape!(geometry, of_shape(lanes, geometry, residues, window))
}

impl Window<'_> {
    /// Writes the window's bytes of the sum of the coefficients, and returns the carry out of the
    /// last vector of them. `vector(index)` gives that vector of coefficients, as digits in base
    /// 2⁵².
    #[inline(always)]
    pub fn fill<L: Lanes, const PRIMES: usize, const BYTES: usize>(
        self,
        lanes: L,
        mut vector: impl FnMut(usize) -> [L::Vector; PRIMES],
    ) -> CarryOut {
        let (Self { start, lead_in, out }, stride) = (self, L::WIDTH * BYTES);
        let out: &mut [u8] = cast_slice_mut(out);
        let mut carries = Carries::<L, PRIMES, BYTES>::new(lanes);
        let mut edge = [0; SPAN_BYTES];
        let mut run = [[lanes.splat(0); PRIMES]; RUN];
        let end = (start + out.len()).div_ceil(stride);
        for first in (start.saturating_sub(lead_in) / stride..end).step_by(RUN) {
            let len = RUN.min(end - first);
            for step in 0..len {
                run[step] = vector(first + step);
            }
            // Writing a vector may touch `SPAN_BYTES`. A run that lies well inside the window needs
            // no checks for that, and near its ends a vector is written to `edge` and copied in
            // part.
            let inside = out.get_mut((first * stride).wrapping_sub(start)..);
            if let Some(inside) = inside.filter(|it| it.len() >= RUN * stride + SPAN_BYTES) {
                for step in 0..RUN {
                    let Some(span) = inside[step * stride..].first_chunk_mut() else { break };
                    lanes.write_pieces::<BYTES>(carries.absorb(run[step]), span);
                }
                continue;
            }
            for step in 0..len {
                let pieces = carries.absorb(run[step]);
                let place = (first + step) * stride;
                match out.get_mut(place.wrapping_sub(start)..).and_then(|it| it.first_chunk_mut()) {
                    Some(span) => lanes.write_pieces::<BYTES>(pieces, span),
                    None => {
                        lanes.write_pieces::<BYTES>(pieces, &mut edge);
                        limbs::copy_overlap(out, start, &edge[..stride], place);
                    }
                }
            }
        }
        // A vector of zeros flushes out what is still to be carried.
        edge = [0; SPAN_BYTES];
        lanes.write_pieces::<BYTES>(carries.absorb([lanes.splat(0); PRIMES]), &mut edge);
        bytemuck::pod_read_unaligned(&edge[..size_of::<CarryOut>()])
    }
}
