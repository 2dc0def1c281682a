//! The top of the tree, where exact runs are joined in balls.

use std::ops::Range;

use super::{Done, Run, SeriesObserver};
use crate::ball::{Ball, Precision};
use crate::mul;
use crate::system::threads;

/// Segments of this size take little memory beside the program's own.
const NEGLIGIBLE_BITS: f64 = 1.2e7;

/// A sum, with its division put off. Only the numerator is uncertain.
pub struct Ratio {
    pub numerator: Ball,
    pub denominator: Ball,
}

impl Ratio {
    /// Moves the denominator's error into the numerator: |n/d − n/d₀| = |n|·|d − d₀|/(|d|·|d₀|).
    fn new(mut numerator: Ball, mut denominator: Ball) -> Self {
        let least = denominator.lower();
        numerator.widen(numerator.upper() * denominator.take_radius() / least);
        Self { numerator, denominator }
    }

    pub fn value(&self) -> Ball {
        &self.numerator / &self.denominator
    }
}

/// Terms that are summed exactly, and then matter only to `precision`.
pub struct Segment {
    pub terms: Range<u64>,
    pub precision: Precision,
    /// About the size of its Q.
    pub bits: f64,
}

impl Segment {
    /// The sum from this segment on, given its run and the sum of all later terms, if there are any.
    pub fn join(&self, Run { p, q, t }: Run, rest: Option<Ball>) -> Ratio {
        let precision = self.precision;
        let (mut numerator, denominator) =
            (precision.ball_of_natural(t), precision.ball_of_natural(q));
        // A segment with a rest has an even number of terms, so the rest is added.
        if let Some(rest) = rest {
            numerator = numerator + (rest.precision().ball_of_natural(p) * rest).at(precision);
        }
        Ratio::new(numerator, denominator)
    }
}

/// The sum of one or more segments, given `run(segment, needs_p)`.
///
/// The last segments are summed side by side, as far as they are together no larger than one of
/// `most_bits`, or are short anyway. Before that, only the division of the rest runs beside a
/// segment's tree, whose own peak comes last. So the threads are kept busy for little more memory.
pub fn join_segments(
    segments: &[Segment],
    most_bits: f64,
    run: &(impl Fn(&Segment, bool) -> Run + Sync),
    observer: SeriesObserver,
) -> Ratio {
    let (first, later) = (&segments[0], &segments[1..]);
    let limbs = 4 * first.precision.bits() as usize / 64;
    let has_room = mul::can_share(first.precision.backend(), limbs);
    let bits: f64 = segments.iter().map(|segment| segment.bits).sum();
    let are_short = bits <= most_bits.max(NEGLIGIBLE_BITS);
    let sum_later = || (!later.is_empty()).then(|| join_segments(later, most_bits, run, observer));
    let summed = if are_short { None } else { sum_later() };
    let (rest, run) = threads::join(
        has_room,
        || summed.or_else(sum_later).map(|rest| rest.value()),
        || run(first, !later.is_empty()),
    );
    let sum = first.join(run, rest);
    observer(Done::Join(first.bits));
    sum
}
