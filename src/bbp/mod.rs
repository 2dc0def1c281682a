//! Bits of π from far behind the point, without those before them.
//!
//! Whole numbers do not change a fractional part, so each term 2ᵉ/m of the series for 2ⁿπ shrinks
//! to (2ᵉ mod m)/m. The terms are summed in fixed point, with a bound on all that was rounded off.
//! The work is shared among the caller's team of threads.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod formula;
mod kernel;
#[cfg(target_arch = "x86_64")]
mod rounding;
mod scalar;
#[cfg(test)]
mod tests;

use std::ops::Range;

use rug::Integer;

use self::formula::{SUMMANDS, Target};
use self::kernel::{FRACTION_ERROR, MODULUS_LIMIT, Powers, ROUND_ALIGNMENT};
use crate::error::{Result, within};
use crate::progress::Progress;
use crate::system::backend::Backend;
use crate::system::threads;

/// The last hex position at which digits may start. Its moduli still fit the kernels.
pub const MAX_POSITION: u64 = 100_000_000_000_000;

/// The most hex digits in one request.
pub const MAX_DIGITS: u64 = 10_000;

/// The least number of bits in a [`scaled_fraction`].
const SCALED_FRACTION_BITS: u64 = 150;

/// Bits beyond the digits and the error, so that about one run in a million is repeated.
const GUARD_BITS: u64 = 21;

/// The rounds in one thread's task: under a millisecond's work for the widest vectors.
const TASK_ROUNDS: u64 = 1 << 15;

/// Before this position, starting threads takes longer than the sum.
const FIRST_SHARED_POSITION: u64 = 100_000;

/// A number modulo 1, in fixed point.
#[derive(Clone, Debug)]
pub struct Fraction {
    /// In units of 2^−bits, from 0 to 2^bits − 1.
    pub value: Integer,
    pub bits: u32,
    /// The number is within this many units of `value`, modulo 2^bits.
    pub error: u64,
}

impl Fraction {
    /// The first `count` hex digits, if every number within the error has the same.
    fn certain_hex_digits(&self, count: u64) -> Option<String> {
        let dropped = self.bits - 4 * count as u32;
        let lowest = Integer::from(&self.value - self.error) >> dropped;
        let highest = Integer::from(&self.value + self.error) >> dropped;
        (lowest == highest).then(|| format!("{lowest:0width$x}", width = count as usize))
    }
}

/// The team for [`hex_digits`]: the threads on offer, or one if that is quicker.
pub fn useful_threads(position: u64, offered: impl FnOnce() -> usize) -> usize {
    if position < FIRST_SHARED_POSITION { 1 } else { offered() }
}

/// `count` hex digits of π, from `position` on. Position 1 is the first after the point.
pub fn hex_digits(
    position: u64,
    count: u64,
    backend: Backend,
    progress: &Progress,
) -> Result<String> {
    within("the position", position, 1..=MAX_POSITION)?;
    within("the number of hex digits", count, 1..=MAX_DIGITS)?;
    let target = Target { shift: 4 * (position - 1), divisor: 1 };
    let error_bits = u64::from(error_bound(target.rounds()).ilog2()) + 1;
    Ok(settle_hex_digits(count, 4 * count + error_bits + GUARD_BITS, |bits| {
        fraction(target, bits, backend, progress)
    }))
}

/// Asks for more bits until the digits are certain, which they become as π is irrational.
fn settle_hex_digits(count: u64, mut bits: u64, fraction: impl Fn(u64) -> Fraction) -> String {
    loop {
        let fraction = fraction(bits);
        if let Some(digits) = fraction.certain_hex_digits(count) {
            return digits;
        }
        bits = u64::from(fraction.bits) + 1;
    }
}

/// The largest divisor that [`scaled_fraction`] takes with this shift. It is odd, and above 2¹¹
/// for shifts up to 2.7·10¹¹.
pub fn largest_divisor(shift: u64) -> u64 {
    assert!(shift <= 4 * MAX_POSITION, "no modulus fits a shift of {shift}");
    // A kernel sees rounds with 10k + 6 ≤ shift, so no denominator passes shift + 3.
    (MODULUS_LIMIT / (shift + 4) - 1) | 1
}

/// The fractional part of 2^shift · π / divisor, to at least 150 bits.
///
/// Times the divisor, its whole part is ⌊2^shift · π⌋ mod divisor, and the rest is π's bits after
/// position `shift`.
///
/// # Panics
/// If the divisor is even or above [`largest_divisor`].
pub fn scaled_fraction(
    shift: u64,
    divisor: u64,
    backend: Backend,
    progress: &Progress,
) -> Fraction {
    assert!(divisor % 2 == 1 && divisor <= largest_divisor(shift), "unfit divisor {divisor}");
    fraction(Target { shift, divisor }, SCALED_FRACTION_BITS, backend, progress)
}

fn fraction(target: Target, least_bits: u64, backend: Backend, progress: &Progress) -> Fraction {
    match backend {
        #[cfg(target_arch = "x86_64")]
        Backend::Avx512(lanes) => fraction_on(lanes, target, least_bits, progress),
        #[cfg(target_arch = "x86_64")]
        Backend::Avx2(lanes) => fraction_on(lanes, target, least_bits, progress),
        Backend::Gmp => fraction_on(scalar::Scalar, target, least_bits, progress),
    }
}

fn fraction_on<L: Powers>(
    lanes: L,
    target: Target,
    least_bits: u64,
    progress: &Progress,
) -> Fraction {
    let words = least_bits.div_ceil(L::WORD_BITS);
    let bits = words * L::WORD_BITS;
    let head_rounds = target.rounds() / ROUND_ALIGNMENT * ROUND_ALIGNMENT;
    let head = shared_sum(0..head_rounds, &|rounds| {
        let share = (rounds.end - rounds.start) as f64 / head_rounds.max(1) as f64;
        let sum = kernel::sum(lanes, target, rounds, words);
        progress.advance(share);
        sum
    });
    let in_units = Target { shift: target.shift + bits, ..target };
    let value = (head + tail(in_units, head_rounds)).keep_bits(bits as u32);
    Fraction { value, bits: bits as u32, error: error_bound(in_units.rounds()) }
}

/// Each fraction is off by at most `FRACTION_ERROR` units before it is weighted. The rounds that
/// are left out start below half a unit and shrink 1024-fold, so they count as one more.
fn error_bound(rounds: u64) -> u64 {
    FRACTION_ERROR * formula::round_weight() * (rounds + 1)
}

/// Halves `rounds` down to tasks, so that memory does not grow with their number.
fn shared_sum(rounds: Range<u64>, task: &(impl Fn(Range<u64>) -> Integer + Sync)) -> Integer {
    let tasks = (rounds.end - rounds.start).div_ceil(TASK_ROUNDS);
    if tasks <= 1 {
        return task(rounds);
    }
    let middle = rounds.start + tasks / 2 * TASK_ROUNDS;
    let (early, late) = threads::join(
        true,
        || shared_sum(rounds.start..middle, task),
        || shared_sum(middle..rounds.end, task),
    );
    early + late
}

/// The last rounds, from `first` on, by long division. Each quotient is off by less than 1.
fn tail(target: Target, first: u64) -> Integer {
    let mut sum = Integer::new();
    for k in first..target.rounds() {
        let power = Integer::from(1) << target.exponent(k) as u32;
        for term in SUMMANDS {
            sum += Integer::from(&power / target.modulus(term, k)) * term.weight(k);
        }
    }
    sum
}
