//! Sums whose term ratio is a rational function of the index, by binary splitting.
//!
//! A series is S₀, where Sₖ = aₖ ± (pₖ/qₖ)·Sₖ₊₁. A run of its terms composes to one map
//! x ↦ (T ± P·x)/Q in natural numbers, and runs are merged in a balanced tree.

mod batched;
mod block;
mod factors;
mod fingerprint;
mod leaf;
mod run;
mod segment;
mod sieve;
mod split;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use self::run::Run;
use self::segment::join_segments;
pub use self::segment::{Ratio, Segment};
pub use self::split::{Splitter, middle};
use super::search::first_reaching;
use crate::ball::{Magnitude, Precision};
use crate::mul;
use crate::mul::limbs::Sign;
use crate::system::backend::Backend;

/// No segment is cut shorter than this.
const LEAST_SEGMENT_BITS: f64 = 20_000.0;
/// Covers what the segments' roundings add up to.
const SEGMENT_GUARD_BITS: u64 = 24;

/// Term k: its own weight aₖ, and the factors of the ratio pₖ/qₖ that leads on to term k + 1.
/// Each factor is αk + β, with the same natural α and β for every k.
#[derive(Clone, Copy)]
pub struct Term {
    /// Below 2⁹⁶.
    pub weight: u128,
    pub numerator: [u64; 3],
    pub denominator: [u64; 4],
}

/// Work that has just been done, with the size of its Q in bits.
#[derive(Clone, Copy)]
pub enum Done {
    Run(f64),
    /// A segment's run was applied to the sum of all later terms.
    Join(f64),
}

/// Whoever is told of it.
pub type SeriesObserver<'a> = &'a (dyn Fn(Done) + Sync);

pub struct Series {
    /// `Minus` if the terms alternate, in which case they must also shrink.
    pub sign: Sign,
    pub term: fn(k: u64) -> Term,
    /// All the terms from k on, and any run that starts there, sum to at most 2^−tail_bits(k).
    pub tail_bits: fn(k: u64) -> f64,
}

impl Series {
    /// x·arctan(1/x) = Σ (−1)ᵏ/(x²ᵏ(2k + 1)). A tail is below its first term.
    pub const fn arctangent<const X_SQUARED: u64>() -> Self {
        Self {
            sign: Sign::Minus,
            term: |k| Term {
                weight: 1,
                numerator: [2 * k + 1, 1, 1],
                denominator: [2 * k + 3, X_SQUARED, 1, 1],
            },
            tail_bits: |k| k as f64 * (X_SQUARED as f64).log2() + (2.0 * k as f64 + 1.0).log2(),
        }
    }

    /// The fewest terms that leave a tail below 2^−`bits`.
    pub fn terms_for(&self, bits: u64) -> u64 {
        first_reaching(bits, self.tail_bits).max(1)
    }

    /// The size of qₖ, which T and Q grow by.
    pub fn term_bits(&self, k: u64) -> f64 {
        (self.term)(k).denominator.iter().map(|&factor| (factor as f64).log2()).sum()
    }

    /// What common factors take off each term's bits, in a run of `terms` terms.
    pub fn saved_bits(&self, terms: u64) -> f64 {
        sieve::saved_bits(self, terms)
    }

    /// About the size of a run's Q, with common factors gone.
    pub fn run_bits(&self, terms: &Range<u64>) -> f64 {
        let count = terms.end - terms.start;
        count as f64 * (self.term_bits(terms.end) - self.saved_bits(count))
    }

    /// An even number of terms from `start` whose Q, with common factors gone, has about `bits`.
    fn terms_within(&self, start: u64, bits: f64) -> u64 {
        // Later terms are longer, and it is the longest that must fit.
        let fitting = |count: u64| {
            let saved = self.saved_bits(count);
            (bits / (self.term_bits(start + count) - saved)) as u64
        };
        // The count is a fixed point of `fitting`, which varies only as a logarithm and so settles
        // in a few rounds. It may swing between two values, and then the lesser is safe.
        let estimate = (0..3).fold(1, |count, _| fitting(count));
        estimate.min(fitting(estimate)) & !1
    }

    /// How much of the whole sum's `precision` the terms from `start` on need.
    pub fn precision_from(&self, start: u64, precision: Precision) -> Precision {
        let spent = ((self.tail_bits)(start) - (self.tail_bits)(0)) as u64;
        precision.less(spent.saturating_sub(SEGMENT_GUARD_BITS))
    }

    pub fn segment(&self, terms: Range<u64>, precision: Precision) -> Segment {
        let precision = self.precision_from(terms.start, precision);
        Segment { bits: self.run_bits(&terms), terms, precision }
    }

    /// Exact integers would grow to many times the precision, so the top of the tree is cut:
    /// each segment's integers are about as long as the precision that is left at its start.
    pub fn segments(&self, terms: u64, precision: Precision) -> Vec<Segment> {
        let mut segments = Vec::new();
        let mut start = 0;
        while start < terms {
            let bits =
                (self.precision_from(start, precision).bits() as f64).max(LEAST_SEGMENT_BITS);
            let end = terms.min(start + self.terms_within(start, mul::best_fit_below(bits)));
            segments.push(self.segment(start..end, precision));
            start = end;
        }
        segments
    }

    /// The whole sum.
    pub fn sum(&self, precision: Precision, observer: SeriesObserver) -> Ratio {
        with_the_rest(
            self.sum_exactly(self.terms_for(precision.bits()), precision, observer),
            precision,
        )
    }

    /// The sum of the first `terms` terms.
    pub fn partial_sum(&self, terms: u64, precision: Precision) -> Ratio {
        if (self.tail_bits)(terms) > precision.bits() as f64 {
            // The ball around the whole sum also holds every later partial sum.
            return self.sum(precision, &drop);
        }
        self.sum_exactly(terms, precision, &drop)
    }

    fn sum_exactly(&self, terms: u64, precision: Precision, observer: SeriesObserver) -> Ratio {
        let segments = self.segments(terms, precision);
        let run = |Segment { terms, .. }: &Segment, needs_p| {
            Splitter::new(self, terms, precision.backend(), observer).run(terms.clone(), needs_p)
        };
        join_segments(&segments, segments[0].bits, &run, observer)
    }

    /// The exact map of a run of terms.
    pub fn run(&self, terms: Range<u64>, backend: Backend) -> Run {
        Splitter::new(self, &terms, backend, &drop).run(terms, true)
    }
}

/// Widens a sum of at least `terms_for(precision.bits())` terms by all the rest.
pub fn with_the_rest(mut sum: Ratio, precision: Precision) -> Ratio {
    let rest = Magnitude::power_of_two(-(precision.bits() as i64));
    sum.numerator.widen(sum.denominator.upper() * rest);
    sum
}
