//! Far digits with one modular power for each prime. docs/algorithms.md has the derivation in full.
//!
//! 1. π = 8·arctan(1/3) + 4·arctan(1/7) = Σ c·Im Σₘ zᵐ/m, where z = (1 + i)/4 or (1 + i)/8.
//! 2. Cut both series off where 2ˢzᵐ/m still has an odd denominator, at M₁ and M₂. Split those
//!    terms into partial fractions. Modulo 1 their sum is Σ f·2ˢ/q over the odd prime powers q, and
//!    the *factor* of q = pᵛ is f = Σ c·Im Σⱼ z^(qj)/j modulo q, over j ≤ M/q that p does not
//!    divide.
//! 3. Modulo p, zᵖ is z or its conjugate. So a prime's factor is made of partial sums of the series
//!    itself, and those are the same fractions for every prime: see `large` and `small`.
//! 4. The terms after M₁ and M₂ are the tail, which is summed directly.
//!
//! An index of the head is a number that may be a prime p, and its summand is then the sum over all
//! the powers of p.
//!
//! **The error.** Every factor is exact. Each fraction f·2ˢ/q is off by at most `FRACTION_ERROR`
//! units of a kernel's last word, and cutting a batch of them to the wanted bits adds two units. So
//! each costs at most four units, and at most every other number is an odd prime power. A term of
//! the tail is rounded down, which costs less than one unit.

mod kernel;
mod large;
mod modular;
mod partial_sums;
mod schedule;
mod series;
mod sieve;
mod small;
#[cfg(test)]
mod tests;

use std::ops::{Add, Range};

use rug::Integer;
use rug::ops::DivRounding;

use self::kernel::Batch;
use self::large::SharedSum;
use self::schedule::{Costs, Schedule};
use self::series::{Cutoff, Term};
use self::sieve::Sieve;
use super::fraction::Fraction;
use super::summands::{CROSS_SHIFT, Divided, Piece, Report, Stratum, Summands};
use crate::system::backend::Backend;
use crate::system::{heap, threads};
use crate::work::Key;

/// The last hex position at which digits may start. Its primes are below 2⁵⁸.
pub const MAX_POSITION: u64 = 100_000_000_000_000_000;

/// The kind of the work folder's pieces: `primes-SHIFT-BITS-START-END`.
const KIND: &str = "primes";

/// The tasks for each thread that are listed at a time, so that memory does not grow with them.
const LISTED_TASKS: usize = 256;

#[derive(Clone, Copy)]
pub struct ByPrimes {
    shift: u64,
    cutoff: Cutoff,
    bits: u64,
    backend: Backend,
}

impl ByPrimes {
    /// For 2^`shift`·π modulo 1.
    pub fn new(shift: u64, bits: u64, backend: Backend) -> Self {
        Self { shift, cutoff: Cutoff::for_shift(shift), bits, backend }
    }

    fn schedule(&self) -> Schedule {
        Schedule { cutoff: self.cutoff }
    }

    fn costs(&self) -> Costs {
        Costs { schedule: self.schedule(), bits: self.bits }
    }

    fn zero(&self) -> Fraction {
        Fraction::new(Integer::new(), self.bits as u32, 0, 1)
    }

    /// Each call makes its own sieve and partial sums, so a cross sum has none of them in common
    /// with the sum that it checks.
    fn sum_head(&self, range: Range<u64>, report: Report) -> Fraction {
        let (sieve, mut sum) = (Sieve::up_to(range.end), self.zero());
        let mut tasks = self.schedule().tasks(range).peekable();
        while tasks.peek().is_some() {
            let listed = tasks.by_ref().take(LISTED_TASKS * threads::team_size());
            let sums = threads::map(listed, |task| {
                let sum = self.sum_task(&sieve, task.clone());
                report(task);
                sum
            });
            sum = sums.into_iter().fold(sum, Add::add);
        }
        sum
    }

    fn sum_task(&self, sieve: &Sieve, task: Range<u64>) -> Fraction {
        let Self { cutoff, shift, bits, backend } = *self;
        let shared = SharedSum::of(cutoff, &task);
        let exponent = shift - shared.as_ref().map_or(0, |sum| sum.twos);
        let batch_primes = self.schedule().batch_primes(task.start);
        let is_small = task.start < cutoff.first_large_prime();

        let mut primes = sieve.primes(task).exposed();
        let (mut batch, mut sum) = (Batch::default(), self.zero());
        while primes.next_batch(&mut batch.moduli, batch_primes) {
            match &shared {
                Some(shared) => shared.find_factors(&mut batch),
                None if is_small => small::find_factors(cutoff, &mut batch),
                None => large::find_factors(cutoff, &mut batch),
            }
            sum = sum + batch.sum(exponent, bits, backend).cut(bits as u32);
        }
        sum
    }

    /// The indices after the head number the terms of the merged series after the cutoff.
    fn sum_tail(&self, range: Range<u64>) -> Fraction {
        let in_units = |index: u64| {
            let n = self.cutoff.0 + 1 + (index - self.head().end);
            let Term { numerator, denominator, twos } = series::merged(n);
            let exponent = (self.shift + self.bits) as i64 - twos as i64;
            (Integer::from(numerator) << exponent as i32).div_floor(denominator)
        };
        Fraction::new(
            range.clone().map(in_units).sum(),
            self.bits as u32,
            range.end - range.start,
            1,
        )
    }
}

impl Summands for ByPrimes {
    fn period(&self) -> u64 {
        1
    }

    fn bits(&self) -> u64 {
        self.bits
    }

    fn head(&self) -> Range<u64> {
        0..self.cutoff.last_prime() + 1
    }

    /// Term n is at most 44/2^(n/2), so those after n add up to less than 2⁷/2^(n/2).
    fn tail(&self) -> Range<u64> {
        let last_term = 2 * (self.shift + self.bits + 7);
        self.head().end..self.head().end + (last_term - self.cutoff.0)
    }

    fn sum(&self, range: Range<u64>, report: Report) -> Fraction {
        if range.start < self.head().end {
            self.sum_head(range, report)
        } else {
            self.sum_tail(range)
        }
    }

    fn error_bound(&self, count: u64) -> u64 {
        2 * count
    }

    fn divided(&self) -> Divided {
        let moved = CROSS_SHIFT.min(self.shift);
        let summands = Self { shift: self.shift - moved, bits: self.bits + moved, ..*self };
        Divided { summands: Box::new(summands), divisor: 1 << moved }
    }

    fn seconds(&self, range: &Range<u64>) -> f64 {
        self.costs().seconds(range, self.backend)
    }

    fn memory_bytes(&self, threads: usize) -> u64 {
        let tasks = threads as u64 * self.schedule().task_bytes(self.bits);
        let working = Sieve::bytes_up_to(self.head().end) + tasks;
        working + working.min(heap::SLACK_BYTES as u64)
    }

    fn strata(&self) -> Vec<Stratum> {
        self.costs().strata()
    }

    fn step_end(&self, done: u64, range: &Range<u64>) -> u64 {
        self.schedule().step_end(done, range)
    }

    fn key(&self, Piece { bits, range }: Piece) -> Key {
        Key::new(KIND, [self.shift, bits, range.start, range.end])
    }

    fn piece(&self, key: &Key) -> Option<Piece> {
        let [shift, bits, start, end] = key.numbers(KIND)?;
        (shift == self.shift).then_some(Piece { bits, range: start..end })
    }
}
