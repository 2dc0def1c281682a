//! Sums whose term ratio is a rational function of the index, by binary splitting.
//!
//! A series is S₀, where Sₖ = aₖ ± (pₖ/qₖ)·Sₖ₊₁. A run of its terms composes to one map
//! x ↦ (T ± P·x)/Q in natural numbers, and runs are merged in a balanced tree.

mod batched;
mod common;
mod leaf;
mod segment;
mod split;

use std::ops::Range;

pub use self::segment::Ratio;
use self::segment::{Segment, join_segments, total_seconds};
pub use self::split::Run;
use self::split::Splitter;
use super::search::first_reaching;
use crate::ball::{Magnitude, Precision};
use crate::mul;
use crate::mul::limbs::Sign;
use crate::mul::tuning::Tuning;
use crate::progress::Progress;
use crate::system::backend::Backend;

/// No segment is cut shorter than this.
const LEAST_SEGMENT_BITS: f64 = 20_000.0;
/// Covers what the segments' roundings add up to.
const SEGMENT_GUARD_BITS: u64 = 24;

/// Term k: its own weight aₖ, and the factors of the ratio pₖ/qₖ that leads on to term k + 1.
#[derive(Clone, Copy)]
pub struct Term {
    pub weight: u64,
    pub numerator: [u64; 3],
    pub denominator: [u64; 4],
}

pub struct Series {
    /// `Minus` if the terms alternate, in which case they must also shrink.
    pub sign: Sign,
    pub term: fn(k: u64) -> Term,
    /// How many factors αk + β, with no prime but 2 and 3 in α, both pₖ and qₖ have.
    pub linear_factors: u32,
    /// All the terms from k on, and any run that starts there, sum to at most 2^−tail_bits(k).
    pub tail_bits: fn(k: u64) -> f64,
}

impl Series {
    /// x·arctan(1/x) = Σ (−1)ᵏ/(x²ᵏ(2k + 1)). A tail is below its first term.
    pub const fn arctangent<const X_SQUARED: u64>() -> Self {
        Self {
            sign: Sign::Minus,
            linear_factors: 1,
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
    fn term_bits(&self, k: u64) -> f64 {
        (self.term)(k).denominator.iter().map(|&factor| (factor as f64).log2()).sum()
    }

    /// What common factors take off each term's bits, in a run of `terms` terms.
    pub fn saved_bits(&self, terms: u64) -> f64 {
        common::saved_bits(self.linear_factors, terms)
    }

    /// An even number of terms from `start` whose Q, with common factors gone, has about `bits`.
    fn terms_within(&self, start: u64, bits: f64) -> u64 {
        // Later terms are longer, and it is the longest that must fit.
        let fitting = |count: u64| {
            let saved = self.saved_bits(count);
            (bits / (self.term_bits(start + count) - saved)) as u64
        };
        // What is saved jumps with the depth of the tree, so this may swing between two values.
        let estimate = fitting(fitting(fitting(1)));
        estimate.min(fitting(estimate)) & !1
    }

    /// Exact integers would grow to many times the precision, so the top of the tree is cut:
    /// each segment's integers are about as long as the precision that is left at its start.
    fn segments(&self, terms: u64, precision: Precision) -> Vec<Segment> {
        let mut segments = Vec::new();
        let mut start = 0;
        while start < terms {
            let spent = ((self.tail_bits)(start) - (self.tail_bits)(0)) as u64;
            let precision = precision.less(spent.saturating_sub(SEGMENT_GUARD_BITS));
            let bits = (precision.bits() as f64).max(LEAST_SEGMENT_BITS);
            let bits = mul::best_fit_below(bits);
            let count = self.terms_within(start, bits);
            let end = terms.min(start + count);
            let bits = bits * (end - start) as f64 / count as f64;
            let joining = 2.5 * Tuning::of(precision.backend()).product_seconds(bits);
            let seconds = split::seconds(precision.backend(), bits) + joining;
            segments.push(Segment { terms: start..end, precision, seconds });
            start = end;
        }
        segments
    }

    /// Roughly how long one thread takes over `sum`.
    pub fn seconds(&self, precision: Precision) -> f64 {
        total_seconds(&self.segments(self.terms_for(precision.bits()), precision))
    }

    /// The whole sum. `share` is its part of the current phase.
    pub fn sum(&self, precision: Precision, progress: &Progress, share: f64) -> Ratio {
        let mut sum =
            self.sum_exactly(self.terms_for(precision.bits()), precision, progress, share);
        let tail = Magnitude::power_of_two(-(precision.bits() as i64));
        sum.numerator.widen(sum.denominator.upper() * tail);
        sum
    }

    /// The sum of the first `terms` terms.
    pub fn partial_sum(&self, terms: u64, precision: Precision) -> Ratio {
        if (self.tail_bits)(terms) > precision.bits() as f64 {
            // The ball around the whole sum also holds every later partial sum.
            return self.sum(precision, &Progress::default(), 0.0);
        }
        self.sum_exactly(terms, precision, &Progress::default(), 0.0)
    }

    fn sum_exactly(
        &self,
        terms: u64,
        precision: Precision,
        progress: &Progress,
        share: f64,
    ) -> Ratio {
        let segments = self.segments(terms, precision);
        let seconds = total_seconds(&segments);
        let run = |segment: &Segment, needs_p| {
            Splitter::new(self, segment.terms.clone(), precision.backend(), progress)
                .run(needs_p, share * segment.seconds / seconds)
        };
        join_segments(&segments, segments[0].seconds, &run)
    }

    /// The exact map of a run of terms.
    pub fn run(&self, terms: Range<u64>, backend: Backend) -> Run {
        Splitter::new(self, terms, backend, &Progress::default()).run(true, 0.0)
    }
}
