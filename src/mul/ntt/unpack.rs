//! From residues back to limbs: Chinese remainders and carries, all in vectors.

use bytemuck::{cast_slice, cast_slice_mut};

use super::carries::Carries;
use super::crt::{CrtBasis, CrtCombiner};
use super::geometry::{Geometry, with_shape};
use super::primes::PRIMES as MODULI;
use crate::mul::lanes::{Lanes, SPAN_BYTES};
use crate::mul::limbs::{self, ParallelChunks, Sign};
use crate::mul::operands::Wanted;
use crate::mul::tuning;

/// Any share of this is a multiple of 64, so that tasks meet at a limb.
pub const COEFFICIENTS_PER_TASK: usize = 2048;

/// Vectors that are combined before any is carried. Doing both in one loop makes a chain too long
/// for the processor to overlap with the next.
const RUN: usize = 16;

/// What the last coefficients of a task add to the limbs after them, which is less than one of them.
pub type CarryOut = [u64; 6];

/// One prime's residues of some neighbouring coefficients.
///
/// The transform leaves the powers of y in reverse order, but for the first. So the last vector
/// here holds the first coefficients, and the very first pair is in the vector `beyond` it.
#[derive(Clone, Copy)]
pub struct ReversedResidues<'a, V> {
    pub vectors: &'a [V],
    pub beyond: &'a V,
}

impl<'a, V: Copy> ReversedResidues<'a, V> {
    pub fn whole(vectors: &'a [V]) -> Self {
        Self { vectors, beyond: &vectors[0] }
    }

    #[inline(always)]
    pub fn vector<L: Lanes<Vector = V>>(self, lanes: L, index: usize) -> V {
        let place = self.vectors.len() - 1 - index;
        let rest = self.vectors[place];
        lanes.reflect(*self.vectors.get(place + 1).unwrap_or(self.beyond), rest)
    }
}

/// The bytes from `start` on, of the coefficients from `lead_in` bytes earlier.
pub struct Window<'a> {
    pub start: usize,
    pub lead_in: usize,
    pub out: &'a mut [u64],
}

/// Returns the multiple of βⁿ that a wrapped result lacks.
pub fn unpack<L: Lanes>(
    lanes: L,
    geometry: Geometry,
    residues: &[u64],
    part: Wanted,
    out: &mut [u64],
) -> i64 {
    let of_prime = |prime: usize| &residues[prime % geometry.primes * geometry.points..];
    let residues: [_; MODULI.len()] = std::array::from_fn(|prime| {
        ReversedResidues::whole(cast_slice(&of_prime(prime)[..geometry.points]))
    });
    let task = |first: usize, out: &mut [u64]| {
        // A coefficient is less than three times as wide as the step from one to the next.
        let lead_in = if first == part.skip() { 3 * geometry.bytes } else { 0 };
        combine(lanes, geometry, &residues, Window { start: 8 * first, lead_in, out })
    };
    let len = tuning::task_size(COEFFICIENTS_PER_TASK) / 8 * geometry.bytes;
    let last_spill =
        ParallelChunks { first: part.skip(), len }
            .carry(out, &task, &|limbs, incoming, own| add_carry(limbs, Sign::Plus, incoming, own));
    match part {
        Wanted::From(_) => 0,
        Wanted::Wrapped => limbs::add(out, Sign::Plus, &last_spill).into(),
    }
}

/// `share ±= incoming`, with what that carries out added to the share's `own` spill.
pub fn add_carry(share: &mut [u64], sign: Sign, incoming: CarryOut, mut own: CarryOut) -> CarryOut {
    let carry = limbs::add(share, sign, &incoming[..incoming.len().min(share.len())]);
    limbs::ripple(&mut own, Sign::Plus, carry.into());
    own
}

/// Fills a window from the residues for each prime.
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
                // With one length for all, an index is checked once.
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
    /// DigitSums the coefficients whose digits in base 2⁵² `vector(index)` gives.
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
            // A run that lies well inside the window needs no checks.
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
        edge = [0; SPAN_BYTES];
        lanes.write_pieces::<BYTES>(carries.absorb([lanes.splat(0); PRIMES]), &mut edge);
        bytemuck::pod_read_unaligned(&edge[..size_of::<CarryOut>()])
    }
}
