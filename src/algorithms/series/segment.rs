//! The top of the binary-splitting tree, where exact runs are combined in ball arithmetic.
//!
//! The exact P, Q and T of a whole series would be many times as long as the precision. So the
//! terms are cut into *segments*, each with integers about as long as the precision that it needs.
//! Later terms are smaller and need less, so the segments get shorter. A segment's run is *joined*
//! to the sum S of all later terms by evaluating (T + P·S)/Q in balls.

use std::borrow::Borrow;
use std::ops::Range;

use super::definition::Series;
use super::run::{Run, RunSize};
use crate::ball::{Ball, Magnitude, Precision};
use crate::mul;

/// No segment is planned with fewer bits than this.
pub const LEAST_SEGMENT_BITS: f64 = 20_000.0;
/// Guard bits beyond the precision that a segment needs, because the rounding errors of all the
/// segments add up.
const SEGMENT_GUARD_BITS: u64 = 24;

/// A sum whose division is put off. The denominator is exact.
pub struct Ratio {
    pub numerator: Ball,
    pub denominator: Ball,
}

impl Ratio {
    /// Moves the denominator's error into the numerator. For d in a ball with the midpoint d₀,
    /// |n/d − n/d₀| = (|n|·|d − d₀|/|d|)/|d₀|.
    fn new(mut numerator: Ball, mut denominator: Ball) -> Self {
        let least = denominator.lower();
        numerator.widen(numerator.upper() * denominator.take_radius() / least);
        Self { numerator, denominator }
    }

    pub fn value(&self) -> Ball {
        &self.numerator / &self.denominator
    }

    /// The same sum with the denominator 1.
    pub fn divided(&self) -> Self {
        Self { numerator: self.value(), denominator: self.denominator.precision().ball(1) }
    }

    /// Widens the ratio by 2^−`precision.bits()`. If it is the sum of as many terms as
    /// [`Series::terms_for`] asks for, it then contains the infinite sum.
    pub fn with_omitted_terms(mut self, precision: Precision) -> Self {
        let omitted = Magnitude::power_of_two(-(precision.bits() as i64));
        self.numerator.widen(self.denominator.upper() * omitted);
        self
    }
}

/// A range of terms that is summed exactly, and then rounded to `precision`.
pub struct Segment {
    pub terms: Range<u64>,
    pub precision: Precision,
    pub size: RunSize,
}

impl Segment {
    /// Returns the sum from this segment on, (T + P·S)/Q, given its run and the sum S of all later
    /// terms, if there are any.
    pub fn join(&self, Run { p, q, t }: Run, rest: Option<impl Borrow<Ball>>) -> Ratio {
        let precision = self.precision;
        let (mut numerator, denominator) =
            (precision.ball_of_natural(t), precision.ball_of_natural(q));
        // A segment that is followed by more terms has an even number of terms, so the sign of P is
        // plus.
        if let Some(rest) = rest {
            let carried = rest.borrow().precision().ball_of_natural(p) * rest.borrow();
            drop(rest);
            numerator = numerator + carried.at(precision);
        }
        Ratio::new(numerator, denominator)
    }
}

impl Series {
    /// The precision that the terms from `start` on need, if the whole sum needs `precision`: that
    /// less the bits by which the terms have shrunk.
    pub fn precision_from(&self, start: u64, precision: Precision) -> Precision {
        let shrinkage = ((self.tail_bits)(start) - (self.tail_bits)(0)) as u64;
        precision.less(shrinkage.saturating_sub(SEGMENT_GUARD_BITS))
    }

    /// The segment of `terms`, in a sum that needs `precision`.
    pub fn segment(&self, terms: Range<u64>, precision: Precision) -> Segment {
        let precision = self.precision_from(terms.start, precision);
        Segment { size: self.run_size(&terms), terms, precision }
    }

    /// Cuts the first `terms` terms into segments. Each is as long as its precision allows, rounded
    /// down so that the products of its tree just fill their transforms.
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

    /// Returns an even number of terms from `start` on whose Q has about `bits` bits after the
    /// sieve.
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
}
