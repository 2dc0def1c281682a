//! A product in a quarter of the memory: each prime's part of the Chinese remainders is added to
//! the result before the next prime is transformed.
//!
//! With the names of `crt`, a coefficient is Σ yⱼ·(M/pⱼ) − q·M. The first prime adds an M more,
//! and the last takes off (q + 1)·M less its own part, so no step's coefficients are negative.
//! None is above 2⁴·M either, which the carries have room for.

use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};

use super::crt::{CrtBasis, CrtTerm};
use super::geometry::{Geometry, with_shape};
use super::grid::Grid;
use super::unpack::{COEFFICIENTS_PER_TASK, CarryOut, ReversedResidues, Window, add_carry};
use super::{NttFactor, residues_of_prime};
use crate::mul::lanes::{DIGIT_BITS, Lanes, PRIME_BITS, low_bits};
use crate::mul::limbs::{self, Sign};
use crate::mul::operands::Wanted;
use crate::store::Buffer;
use crate::system::threads;

/// A coefficient's Σ yⱼ/pⱼ so far, with `SHARE_BITS` after the point.
pub type Share = u16;
/// Dividing by 2⁴⁹ for pⱼ and cutting off the rest, seven times over, falls short by under 0.04.
/// The fraction of the sum is below 0.76, so a head start of ⅛ gives the right whole part.
const SHARE_BITS: usize = 8;
const HEAD_START: Share = 1 << (SHARE_BITS - 3);

pub fn convolve<L: Lanes>(
    lanes: L,
    grid: Grid,
    factors: &[NttFactor],
    part: Wanted,
    out: &mut [u64],
) -> i64 {
    let geometry = grid.geometry;
    // Every prime must leave out the same coefficients, and keep all the limbs of the rest. So the
    // tasks' limbs below the window and across its start are summed apart.
    let (skip, task_limbs) = (part.skip(), COEFFICIENTS_PER_TASK / 8 * geometry.bytes);
    let start = skip.saturating_sub(size_of::<CarryOut>()) / task_limbs * task_limbs;
    let mut head = vec![0; skip.next_multiple_of(task_limbs).min(skip + out.len()) - start];
    let (in_head, body) = out.split_at_mut(start + head.len() - skip);
    let tasks = (head.len() + body.len()).div_ceil(task_limbs);
    let mut shares = vec![HEAD_START; tasks * COEFFICIENTS_PER_TASK];
    let mut residues = Buffer::new(geometry.points);
    let mut top = 0;
    for prime in 0..geometry.primes {
        residues_of_prime(lanes, grid, factors, prime, &mut residues);
        let step =
            Step { geometry, prime, residues: ReversedResidues::whole(cast_slice(&residues)) };
        let limbs = head.chunks_mut(task_limbs).chain(body.chunks_mut(task_limbs));
        let tasks =
            (start..).step_by(task_limbs).zip(limbs).zip(shares.chunks_mut(COEFFICIENTS_PER_TASK));
        let spills =
            threads::map(tasks, |((first, limbs), shares)| step.add(lanes, first, limbs, shares));
        let limbs = head.chunks_mut(task_limbs).chain(body.chunks_mut(task_limbs));
        let pass_on = |incoming, (limbs, own)| add_carry(limbs, step.sign(), incoming, own);
        let last_spill = limbs.zip(spills).fold(CarryOut::default(), pass_on);
        if let Wanted::Wrapped = part {
            top += step.sign().of(limbs::add(body, step.sign(), &last_spill).into());
        }
    }
    in_head.copy_from_slice(&head[skip - start..]);
    top
}

/// One prime's turn.
#[derive(Clone, Copy)]
struct Step<'a, V> {
    geometry: Geometry,
    prime: usize,
    residues: ReversedResidues<'a, V>,
}

impl<V: bytemuck::Pod> Step<'_, V> {
    fn is_last(self) -> bool {
        self.prime + 1 == self.geometry.primes
    }

    fn sign(self) -> Sign {
        if self.is_last() { Sign::Minus } else { Sign::Plus }
    }

    /// Adds its part to the limbs from `first`, and returns what it has for those after them.
    fn add<L: Lanes<Vector = V>>(
        self,
        lanes: L,
        first: usize,
        limbs: &mut [u64],
        shares: &mut [Share],
    ) -> CarryOut {
        let fill = |out: &mut [u64], shares| {
            let window = Window { start: 8 * first, lead_in: 0, out };
            with_shape!(self.geometry, fill(lanes, self, window, shares))
        };
        if self.prime == 0 {
            return fill(limbs, shares);
        }
        let mut part = Buffer::new(limbs.len());
        let mut spill = fill(&mut part, shares);
        limbs::ripple(&mut spill, Sign::Plus, limbs::add(limbs, self.sign(), &part).into());
        spill
    }
}

fn fill<L: Lanes, const PRIMES: usize, const BYTES: usize>(
    lanes: L,
    step: Step<L::Vector>,
    window: Window,
    shares: &mut [Share],
) -> CarryOut {
    let (basis, first_index) = (CrtBasis::of::<L>(PRIMES), window.start / (L::WIDTH * BYTES));
    lanes.enter(
        #[inline(always)]
        || {
            let summand =
                CrtTerm::<L, PRIMES>::new(lanes, basis, step.geometry, step.prime, step.sign());
            window.fill::<L, PRIMES, BYTES>(
                lanes,
                #[inline(always)]
                |index| {
                    let y = summand.y(step.residues.vector(lanes, index));
                    let whole = low_bits(lanes, lanes.extract(y), DIGIT_BITS);
                    let own = lanes.shift_right(whole, PRIME_BITS - SHARE_BITS);
                    let shares = &mut shares[(index - first_index) * L::WIDTH..][..L::WIDTH];
                    let mut sums = [0_u64; 8];
                    cast_slice_mut(&mut sums[..L::WIDTH]).copy_from_slice(bytes_of(&own));
                    for lane in 0..L::WIDTH {
                        shares[lane] = shares[lane].wrapping_add(sums[lane] as Share);
                        sums[lane] = shares[lane].into();
                    }
                    let sums = pod_read_unaligned(cast_slice(&sums[..L::WIDTH]));
                    let one = lanes.splat(1);
                    let multiple = match step.prime {
                        0 => Some(one),
                        _ if step.is_last() => {
                            Some(lanes.plus(lanes.shift_right(sums, SHARE_BITS), one))
                        }
                        _ => None,
                    };
                    summand.digits(y, multiple)
                },
            )
        },
    )
}
