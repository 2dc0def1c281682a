//! Bellard's formula, with one modular power for each term.
//!
//! Whole numbers do not change a fractional part, so each term 2ᵉ/m of the series for 2ⁿπ shrinks
//! to (2ᵉ mod m)/m. An index is a *round* of seven terms, and the head is the rounds whose exponent
//! is not negative.

mod formula;
mod kernel;
#[cfg(test)]
mod tests;
mod wholes;

use std::ops::Range;

use rug::Integer;

use self::formula::{BellardTerm, ScaledPi, TERMS};
use self::kernel::ROUND_ALIGNMENT;
pub use self::wholes::PRIME as RESIDUE_PRIME;
use super::fraction::Fraction;
use super::powers::{FRACTION_ERROR, MODULUS_LIMIT, ModularPowers, Scalar};
use super::summands::{CROSS_SHIFT, Divided, LEAST_STEPS, Piece, Report, Stratum, Summands};
use crate::system::backend::{Backend, with_vectors};
use crate::system::threads;
use crate::work::{Key, Partition};

/// The last hex position at which digits may start. Its moduli still fit the kernels.
pub const MAX_POSITION: u64 = 100_000_000_000_000;

/// The largest shift with a period other than 1, which is enough for 4·10¹³ decimals.
pub const MOST_RESIDUE_SHIFT: u64 = wholes::MODULUS_LIMIT - 4;

/// The kind of the work folder's pieces: `rounds-SHIFT-PERIOD-BITS-START-END`.
const KIND: &str = "rounds";

/// The rounds in one thread's task: under a millisecond's work for the widest vectors.
const TASK_ROUNDS: u64 = 1 << 15;

/// The most tasks that each thread does between two chances of a checkpoint. They are so many that
/// waiting for the last one costs little, and still take about a second at most.
const STEP_TASKS: u64 = 256;

/// The cost of one word of a term's fraction, with its share of the set-up, in modular squarings.
const WORD_SQUARINGS: u64 = 2;

#[derive(Clone, Copy)]
pub struct Bellard {
    target: ScaledPi,
    bits: u64,
    backend: Backend,
}

impl Bellard {
    /// For 2^`shift`·π modulo the `period`, which is 1 or [`RESIDUE_PRIME`].
    pub fn new(shift: u64, period: u64, bits: u64, backend: Backend) -> Self {
        Self { target: ScaledPi { shift, divisor: 1, period }, bits, backend }
    }

    /// About what round `k` of the head costs, in squarings of each term, on any back end. A kernel
    /// starts from a power some 50 bits above the modulus, and squares for each further bit of e.
    fn round_cost(&self, k: u64) -> u64 {
        let start = 50 + u64::from((4 * k + 1).ilog2());
        let squarings = (2 * self.target.exponent(k) / start + 1).ilog2();
        u64::from(squarings) + WORD_SQUARINGS * self.bits.div_ceil(50)
    }

    fn sum_on<L: ModularPowers>(&self, lanes: L, rounds: Range<u64>, report: Report) -> Fraction {
        let (target, words) = (self.target, self.bits.div_ceil(L::WORD_BITS));
        let bits = u32::try_from(words * L::WORD_BITS).expect("the digits are limited");
        let start = rounds.start.next_multiple_of(ROUND_ALIGNMENT).min(rounds.end);
        let end = (rounds.end.min(target.rounds()) / ROUND_ALIGNMENT * ROUND_ALIGNMENT).max(start);
        let mut value = shared_sum(start..end, &|rounds| {
            let sum = kernel::sum(lanes, target, rounds.clone(), words);
            report(rounds);
            sum
        });
        for k in (rounds.start..start).chain(end..rounds.end) {
            value += long_round(target, k, bits);
        }
        Fraction::new(value, bits, self.error_bound(rounds.end - rounds.start), target.period)
    }
}

impl Summands for Bellard {
    fn period(&self) -> u64 {
        self.target.period
    }

    fn bits(&self) -> u64 {
        self.bits
    }

    fn head(&self) -> Range<u64> {
        0..self.target.rounds()
    }

    /// Rounding `bits` up to whole words adds fewer than 52 bits, and the sum runs on for 64. So
    /// the omitted rounds start below 2⁻¹² units in the last place for each unit of weight, and
    /// each is 1024 times smaller than the one before.
    fn tail(&self) -> Range<u64> {
        let in_units = ScaledPi { shift: self.target.shift + self.bits + 64, ..self.target };
        self.head().end..in_units.rounds()
    }

    fn sum(&self, rounds: Range<u64>, report: Report) -> Fraction {
        with_vectors!(
            self.backend,
            |lanes| self.sum_on(lanes, rounds, report),
            self.sum_on(Scalar::default(), rounds, report)
        )
    }

    /// Each fraction is off by at most `FRACTION_ERROR` units before it is multiplied by its
    /// weight.
    fn error_bound(&self, rounds: u64) -> u64 {
        FRACTION_ERROR * formula::round_weight() * rounds
    }

    /// Where they fit the kernels, the moduli are tripled too.
    fn divided(&self) -> Divided {
        let moved = CROSS_SHIFT.min(self.target.shift);
        let divisor = if 3 * self.target.largest_modulus() < MODULUS_LIMIT { 3 } else { 1 };
        let target = ScaledPi { shift: self.target.shift - moved, divisor, ..self.target };
        let summands = Box::new(Self { target, bits: self.bits + moved + 2, ..*self });
        Divided { summands, divisor: divisor << moved }
    }

    fn seconds(&self, rounds: &Range<u64>) -> f64 {
        let squaring = match self.backend.lanes() {
            8 => 0.6e-9,
            0 => 7e-9,
            _ => 1.5e-9,
        };
        let middle = self.head().nth(self.head().end as usize / 2);
        middle.map_or(0.0, |k| {
            (rounds.end - rounds.start) as f64 * self.round_cost(k) as f64 * squaring
        })
    }

    /// A sum takes only a few words for each thread.
    fn memory_bytes(&self, _threads: usize) -> u64 {
        0
    }

    /// Late rounds have shorter exponents and so are cheaper, which gives late parts more of them.
    fn strata(&self) -> Vec<Stratum> {
        let partition = Partition::new(self.head().end, ROUND_ALIGNMENT, |k| self.round_cost(k));
        vec![Stratum { start: 0, partition }]
    }

    fn step_end(&self, done: u64, rounds: &Range<u64>) -> u64 {
        let longest = STEP_TASKS * TASK_ROUNDS * threads::team_size() as u64;
        let step = (rounds.end - rounds.start).div_ceil(LEAST_STEPS).min(longest);
        (done + step).next_multiple_of(ROUND_ALIGNMENT).min(rounds.end)
    }

    fn key(&self, Piece { bits, range }: Piece) -> Key {
        Key::new(KIND, [self.target.shift, self.target.period, bits, range.start, range.end])
    }

    fn piece(&self, key: &Key) -> Option<Piece> {
        let [shift, period, bits, start, end] = key.numbers(KIND)?;
        let is_ours = shift == self.target.shift && period == self.target.period;
        is_ours.then_some(Piece { bits, range: start..end })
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
