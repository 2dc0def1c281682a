//! An NTT product in about a third of the memory: each prime's term of the Chinese remainder
//! theorem (CRT) is added to the result before the next prime is transformed.
//!
//! Let M be the product of the primes pⱼ. By the Chinese remainder theorem a coefficient is
//!
//! ```text
//! c = Σ yⱼ·(M/pⱼ) − q·M,    where yⱼ = c·(M/pⱼ)⁻¹ mod pⱼ and q = ⌊Σ yⱼ/pⱼ⌋.
//! ```
//!
//! Each prime adds its own yⱼ·(M/pⱼ) to the limbs, and its yⱼ/pⱼ to a 16-bit sum that is kept for
//! each coefficient and at last gives q. The code that turns coefficients into limbs takes no
//! negative ones. So the first prime adds an extra M, and the last one *subtracts*
//! (q + 1)·M − yⱼ·(M/pⱼ), which is positive. No such coefficient is above 2⁴·M, which the carries
//! have the capacity for.

use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};

use super::crt::{CrtBasis, CrtTerm};
use super::geometry::{Geometry, with_shape};
use super::grid::Grid;
use super::residues::{NttFactor, residues_of_prime};
use super::unpack::{COEFFICIENTS_PER_TASK, CarryOut, ReversedResidues, Window, add_carry};
use crate::mul::lanes::{DIGIT_BITS, Lanes, PRIME_BITS, low_bits};
use crate::mul::limbs::{self, Sign};
use crate::mul::operands::Wanted;
use crate::store::Buffer;
use crate::system::threads;

/// A coefficient's Σ yⱼ/pⱼ over the primes so far, with `QUOTIENT_BITS` bits after the point.
pub type Quotient = u16;
const QUOTIENT_BITS: usize = 8;
/// Every sum Σ yⱼ/pⱼ starts at ⅛, so that its integer part is q although each term is
/// underestimated.
///
/// A term is found by dividing by 2⁴⁹ instead of by pⱼ, and truncating; seven of them fall short by
/// less than 0.05 in all. The true sum's fraction is c/M, which the geometry keeps below 0.76.
const HEAD_START: Quotient = 1 << (QUOTIENT_BITS - 3);

/// Writes the `wanted` limbs of a·b or a·b + c·d modulo βⁿ − 1, where β = 2⁶⁴ and n is the
/// geometry's length in limbs. Returns the signed carry out of the top limb, which a wrapped result
/// still needs added at the bottom.
pub fn convolve<L: Lanes>(
    lanes: L,
    grid: Grid,
    factors: &[NttFactor],
    wanted: Wanted,
    out: &mut [u64],
) -> i64 {
    let geometry = grid.geometry;
    // The primes' terms are large and give the product only when added together. So every prime
    // must omit the same low coefficients, and keep all the limbs of the coefficients that it
    // includes. The limbs are therefore processed in whole tasks of `task_limbs`. The tasks just
    // below the wanted limbs and across their start do not fit in `out`, and are summed in `head`.
    let (skip, task_limbs) = (wanted.skip(), COEFFICIENTS_PER_TASK / 8 * geometry.bytes);
    let start = skip.saturating_sub(size_of::<CarryOut>()) / task_limbs * task_limbs;
    let mut head = vec![0; skip.next_multiple_of(task_limbs).min(skip + out.len()) - start];
    let (in_head, body) = out.split_at_mut(start + head.len() - skip);
    let tasks = (head.len() + body.len()).div_ceil(task_limbs);
    let mut quotients = vec![HEAD_START; tasks * COEFFICIENTS_PER_TASK];
    let mut residues = Buffer::new(geometry.points);
    let mut top = 0;
    for prime in 0..geometry.primes {
        residues_of_prime(lanes, grid, factors, prime, &mut residues);
        let turn =
            PrimeTurn { geometry, prime, residues: ReversedResidues::whole(cast_slice(&residues)) };
        let limbs = head.chunks_mut(task_limbs).chain(body.chunks_mut(task_limbs));
        let tasks = (start..)
            .step_by(task_limbs)
            .zip(limbs)
            .zip(quotients.chunks_mut(COEFFICIENTS_PER_TASK));
        let carries = threads::map(tasks, |((first, limbs), quotients)| {
            turn.add(lanes, first, limbs, quotients)
        });
        let limbs = head.chunks_mut(task_limbs).chain(body.chunks_mut(task_limbs));
        let pass_on = |incoming, (limbs, own)| add_carry(limbs, turn.sign(), incoming, own);
        let last_carry = limbs.zip(carries).fold(CarryOut::default(), pass_on);
        if let Wanted::Wrapped = wanted {
            top += turn.sign().of(limbs::add(body, turn.sign(), &last_carry).into());
        }
    }
    in_head.copy_from_slice(&head[skip - start..]);
    top
}

/// The residues of the product for one prime, ready to be added into the limbs.
#[derive(Clone, Copy)]
struct PrimeTurn<'a, V> {
    geometry: Geometry,
    prime: usize,
    residues: ReversedResidues<'a, V>,
}

impl<V: bytemuck::Pod> PrimeTurn<'_, V> {
    fn is_last(self) -> bool {
        self.prime + 1 == self.geometry.primes
    }

    fn sign(self) -> Sign {
        if self.is_last() { Sign::Minus } else { Sign::Plus }
    }

    /// Adds this prime's part, with its sign, to `limbs`, which start at limb `first` of the
    /// result. The first prime overwrites them instead. Returns what is carried out of them.
    fn add<L: Lanes<Vector = V>>(
        self,
        lanes: L,
        first: usize,
        limbs: &mut [u64],
        quotients: &mut [Quotient],
    ) -> CarryOut {
        let fill = |out: &mut [u64], quotients| {
            let window = Window { start: 8 * first, lead_in: 0, out };
            with_shape!(self.geometry, fill(lanes, self, window, quotients))
        };
        if self.prime == 0 {
            return fill(limbs, quotients);
        }
        let mut part = Buffer::new(limbs.len());
        let mut carry = fill(&mut part, quotients);
        limbs::ripple(&mut carry, Sign::Plus, limbs::add(limbs, self.sign(), &part).into());
        carry
    }
}

/// Writes the magnitude of one prime's part to the window, and adds its yⱼ/pⱼ to the `quotients`.
fn fill<L: Lanes, const PRIMES: usize, const BYTES: usize>(
    lanes: L,
    turn: PrimeTurn<L::Vector>,
    window: Window,
    quotients: &mut [Quotient],
) -> CarryOut {
    let (basis, first_index) = (CrtBasis::of::<L>(PRIMES), window.start / (L::WIDTH * BYTES));
    lanes.enter(
        #[inline(always)]
        || {
            let summand =
                CrtTerm::<L, PRIMES>::new(lanes, basis, turn.geometry, turn.prime, turn.sign());
            window.fill::<L, PRIMES, BYTES>(
                lanes,
                #[inline(always)]
                |index| {
                    let y = summand.y(turn.residues.vector(lanes, index));
                    let whole = low_bits(lanes, lanes.extract(y), DIGIT_BITS);
                    let own = lanes.shift_right(whole, PRIME_BITS - QUOTIENT_BITS);
                    let quotients = &mut quotients[(index - first_index) * L::WIDTH..][..L::WIDTH];
                    let mut sums = [0_u64; 8];
                    cast_slice_mut(&mut sums[..L::WIDTH]).copy_from_slice(bytes_of(&own));
                    for lane in 0..L::WIDTH {
                        quotients[lane] = quotients[lane].wrapping_add(sums[lane] as Quotient);
                        sums[lane] = quotients[lane].into();
                    }
                    let sums = pod_read_unaligned(cast_slice(&sums[..L::WIDTH]));
                    let one = lanes.splat(1);
                    let multiple = match turn.prime {
                        0 => Some(one),
                        _ if turn.is_last() => {
                            Some(lanes.plus(lanes.shift_right(sums, QUOTIENT_BITS), one))
                        }
                        _ => None,
                    };
                    summand.digits(y, multiple)
                },
            )
        },
    )
}
