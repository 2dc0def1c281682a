//! The top of the tree, where exact runs are joined in balls.

use std::ops::Range;

use super::{Done, Observer, Run};
use crate::ball::{Ball, Precision};
use crate::mul;
use crate::system::threads;

/// A sum, with its division put off. Only the numerator is uncertain.
#[derive(Clone)]
pub struct Ratio {
    pub numerator: Ball,
    pub denominator: Ball,
}

impl Ratio {
    /// Moves the denominator's error into the numerator. Otherwise it would count twice, where
    /// in truth it cancels from all the earlier terms: |n/d − n/d₀| = |n|·|d − d₀|/(|d|·|d₀|).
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
    pub fn join(&self, Run { p, q, t }: Run, rest: Option<Ratio>) -> Ratio {
        let precision = self.precision;
        let (t, q) = (precision.ball_of_natural(t), precision.ball_of_natural(q));
        let Some(Ratio { numerator, denominator }) = rest else { return Ratio::new(t, q) };
        // A segment with a rest has an even number of terms, so the rest is added.
        let carried = (numerator.precision().ball_of_natural(p) * numerator).at(precision);
        let denominator = denominator.at(precision);
        Ratio::new(t * &denominator + carried, q * denominator)
    }
}

/// The sum of one or more segments, given `run(segment, needs_p)`.
///
/// The last segments are summed side by side, as far as they are together no larger than one of
/// `most_bits`. So they keep the threads busy without adding to the peak of memory.
pub fn join_segments(
    segments: &[Segment],
    most_bits: f64,
    run: &(impl Fn(&Segment, bool) -> Run + Sync),
    observer: Observer,
) -> Ratio {
    let (first, later) = (&segments[0], &segments[1..]);
    let limbs = 4 * first.precision.bits() as usize / 64;
    let has_room = mul::has_room_to_share(first.precision.backend(), limbs);
    let (rest, run) = threads::join(
        segments.iter().map(|segment| segment.bits).sum::<f64>() <= most_bits && has_room,
        || (!later.is_empty()).then(|| join_segments(later, most_bits, run, observer)),
        || run(first, !later.is_empty()),
    );
    let sum = first.join(run, rest);
    observer(Done::Join(first.bits));
    sum
}
