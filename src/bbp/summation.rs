//! The sum of any range of rounds.

use std::ops::Range;

use rug::Integer;
use rug::integer::Order;

use super::formula::{self, BellardTerm, ScaledPi, TERMS};
use super::fraction::Fraction;
use super::kernel::{self, FRACTION_ERROR, MODULUS_LIMIT, ROUND_ALIGNMENT};
use super::powers::ModularPowers;
use super::scalar::Scalar;
use crate::error::Result;
use crate::fault::{self, Site};
use crate::progress::Progress;
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads;
use crate::work::confirm;

/// The rounds in one thread's task: under a millisecond's work for the widest vectors.
pub const TASK_ROUNDS: u64 = 1 << 15;

/// The bits by which `cross_sum` lowers every exponent, so that its last squarings differ from
/// those of the sum that it checks.
const CROSS_SHIFT: u64 = 5;

/// The cost of one word of a term's fraction, with its share of the set-up, in modular squarings.
const WORD_SQUARINGS: u64 = 2;

/// A series, and how to sum it.
#[derive(Clone, Copy)]
pub struct Summation<'a> {
    pub target: ScaledPi,
    /// The least number of bits that a sum has after the point.
    pub bits: u64,
    pub backend: Backend,
    /// Whether to check every sum against a `cross_sum`, to catch hardware faults.
    pub verify: bool,
    pub progress: &'a Progress,
    /// The fraction of the current phase of progress that summing one round once completes.
    pub round_share: f64,
}

/// A bound on the error of a sum of so many `rounds`, in units of its last place. Each fraction is
/// off by at most `FRACTION_ERROR` units before it is multiplied by its weight.
pub fn error_bound(rounds: u64) -> u64 {
    FRACTION_ERROR * formula::round_weight() * rounds
}

impl Summation<'_> {
    /// The rounds whose exponent is not negative, which are nearly all the work.
    pub fn head(&self) -> Range<u64> {
        0..self.target.rounds()
    }

    /// How often each round is summed.
    pub fn ways(&self) -> f64 {
        if self.verify { 2.0 } else { 1.0 }
    }

    /// About what round `k` of the head costs, in squarings of each term, on any back end. A kernel
    /// starts from a power some 50 bits above the modulus, and squares for each further bit of e.
    pub fn round_cost(&self, k: u64) -> u64 {
        let start = 50 + u64::from((4 * k + 1).ilog2());
        let squarings = (2 * self.target.exponent(k) / start + 1).ilog2();
        u64::from(squarings) + WORD_SQUARINGS * self.bits.div_ceil(50)
    }

    /// Estimates the seconds that one thread needs for a round, with its cross sum if there is one,
    /// on a machine whose `mul::pace` is 1.
    pub fn round_seconds(&self) -> f64 {
        let squaring = match self.backend.lanes() {
            8 => 0.6e-9,
            0 => 7e-9,
            _ => 1.5e-9,
        };
        let middle = self.head().nth(self.head().end as usize / 2);
        middle.map_or(0.0, |k| self.ways() * self.round_cost(k) as f64 * squaring)
    }

    /// Sums the rounds after the head, whose exponents are negative, as far as they matter.
    pub fn tail(&self) -> Result<Fraction> {
        // Rounding `bits` up to whole words adds fewer than 52 bits, and the sum runs on for 64. So
        // the omitted rounds start below 2⁻¹² units in the last place for each unit of weight, and
        // each is 1024 times smaller than the one before. Together they are less than one unit.
        let end = ScaledPi { shift: self.target.shift + self.bits + 64, ..self.target }.rounds();
        let sum = Self { round_share: 0.0, ..*self }.checked_sum(self.head().end..end)?;
        Ok(Fraction { error: sum.error + 1, ..sum })
    }

    pub fn checked_sum(&self, rounds: Range<u64>) -> Result<Fraction> {
        let sum = self.sum(rounds.clone());
        if self.verify {
            confirm(sum.agrees_with(&self.cross_sum(rounds)))?;
        }
        Ok(sum)
    }

    pub fn sum(&self, rounds: Range<u64>) -> Fraction {
        with_vectors!(self.backend, |lanes| self.sum_on(lanes, rounds), self.sum_on(Scalar, rounds))
    }

    /// Computes the sum of `rounds` by different operations from [`Self::sum`], to check it. It
    /// sums a fraction of the series, which has other exponents and, where they fit the kernels,
    /// tripled moduli, and then scales the result back up. So a core that always errs on certain
    /// operands does not make the same error in both sums.
    pub fn cross_sum(&self, rounds: Range<u64>) -> Fraction {
        let moved = CROSS_SHIFT.min(self.target.shift);
        let divisor = if 3 * self.target.largest_modulus() < MODULUS_LIMIT { 3 } else { 1 };
        let target = ScaledPi { shift: self.target.shift - moved, divisor, ..self.target };
        Self { target, bits: self.bits + moved + 2, ..*self }.sum(rounds).times(divisor << moved)
    }

    fn sum_on<L: ModularPowers>(&self, lanes: L, rounds: Range<u64>) -> Fraction {
        let Self { target, progress, round_share, .. } = *self;
        let words = self.bits.div_ceil(L::WORD_BITS);
        let bits = u32::try_from(words * L::WORD_BITS).expect("the digits are limited");
        let start = rounds.start.next_multiple_of(ROUND_ALIGNMENT).min(rounds.end);
        let end = (rounds.end.min(target.rounds()) / ROUND_ALIGNMENT * ROUND_ALIGNMENT).max(start);
        let mut value = shared_sum(start..end, &|rounds| {
            let sum = kernel::sum(lanes, target, rounds.clone(), words);
            progress.advance((rounds.end - rounds.start) as f64 * round_share);
            sum
        });
        for k in (rounds.start..start).chain(end..rounds.end) {
            value += long_round(target, k, bits);
        }
        let mut sum =
            Fraction::new(value, bits, error_bound(rounds.end - rounds.start), target.period);
        if target.period == 1 {
            let mut limbs = sum.value.as_limbs().to_vec();
            fault::expose(Site::Result, &mut limbs);
            sum.value = Integer::from_digits(&limbs, Order::Lsf).keep_bits(bits);
        }
        sum
    }
}

/// Sums `rounds` in parallel, halving the range recursively until it is one task, so that memory
/// does not grow with the number of tasks.
fn shared_sum(rounds: Range<u64>, task: &(impl Fn(Range<u64>) -> Integer + Sync)) -> Integer {
    let tasks = (rounds.end - rounds.start).div_ceil(TASK_ROUNDS);
    if tasks <= 1 {
        return if rounds.is_empty() { Integer::new() } else { task(rounds) };
    }
    let middle = rounds.start + tasks / 2 * TASK_ROUNDS;
    let (early, late) = threads::join(
        true,
        || shared_sum(rounds.start..middle, task),
        || shared_sum(middle..rounds.end, task),
    );
    early + late
}

/// Sums round `k` in multiple precision, for rounds that the kernel cannot take: those outside its
/// alignment or in the tail. Each quotient is off by less than one unit of 2^−`bits`.
fn long_round(target: ScaledPi, k: u64, bits: u32) -> Integer {
    let in_units = ScaledPi { shift: target.shift + u64::from(bits), ..target };
    if k >= in_units.rounds() {
        return Integer::new();
    }
    let exponent = in_units.exponent(k);
    let after_the_point = exponent.min(bits.into());
    let term = |term: BellardTerm| {
        let modulus = target.modulus(term, k);
        // The power may be reduced modulo any multiple of modulus·period. The factor 2 keeps that
        // multiple above 1, since reducing modulo 1 would turn 2⁰ into 0.
        let period = Integer::from(modulus) * target.period * 2_u32;
        let power = Integer::from(2).pow_mod(&(exponent - after_the_point).into(), &period);
        (power.expect("the exponent is natural") << after_the_point as u32) / modulus
            * term.weight(k)
    };
    TERMS.into_iter().map(term).sum()
}
