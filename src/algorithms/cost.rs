//! Estimates of an algorithm's time on one thread and of its traffic on disk, for forecasts and for
//! the progress display. They are for the caller's workspace.

use std::ops::Range;

use super::method::{Iteration, Sum};
use super::series::{Done, RunSize, Segment, Series};
use crate::ball::{Operations, Precision};
use crate::mul::tuning::Tuning;
use crate::mul::{Effort, Expression};
use crate::progress::Progress;
use crate::system::backend::Backend;

/// The time of merging two runs in binary splitting, in multiplications of integers of their size.
const MERGE_PRODUCTS: f64 = 2.9;
/// The cost model stops halving a binary-splitting tree at runs of at most this many bits.
const SHORTEST_BITS: f64 = 2400.0;

/// A run reports its own progress only if its length is at least `FINEST_SHARE` of the precision
/// and at least `FINEST_BITS`, so that threads seldom take the lock on the progress.
const FINEST_SHARE: f64 = 1.0 / 256.0;
const FINEST_BITS: f64 = 1e6;

/// The estimated seconds of an algorithm's two phases, as [`Effort::seconds`] counts them: its
/// steps or terms, and the final arithmetic that turns their result into π.
#[derive(Clone, Copy)]
pub struct Cost {
    pub steps: f64,
    pub finish: f64,
}

impl Iteration {
    pub fn cost(&self, precision: Precision) -> Cost {
        let steps = self.step.effort(precision) * self.steps_for(precision.bits()) as f64;
        Cost { steps: steps.seconds(), finish: Operations::QUOTIENT.effort(precision).seconds() }
    }

    /// The fraction of the iteration's time that a single step takes.
    pub fn step_share(&self, precision: Precision) -> f64 {
        1.0 / (self.steps_for(precision.bits()) - self.first_step).max(1) as f64
    }
}

impl Sum {
    pub fn cost(&self, precision: Precision) -> Cost {
        let seconds =
            |series: &Series| series.seconds(series.terms_for(precision.bits()), precision);
        Cost {
            steps: self.series.iter().map(seconds).sum(),
            finish: self.finish.effort(precision).seconds(),
        }
    }
}

impl Series {
    /// Estimates the seconds to sum the first `terms` terms: each segment's tree, and its join.
    pub fn seconds(&self, terms: u64, precision: Precision) -> f64 {
        let of_segment = |it: &Segment| {
            it.size.tree(precision.backend()) + it.join_effort() + it.division_effort()
        };
        self.segments(terms, precision).iter().map(of_segment).sum::<Effort>().seconds()
    }

    /// Estimates the seconds to compute the exact P, Q and T of `terms` by binary splitting.
    pub fn run_seconds(&self, terms: &Range<u64>, backend: Backend) -> f64 {
        self.run_size(terms).tree(backend).seconds()
    }

    /// The relative cost of term `k`, by which `--part` divides a series into equal shares. It uses
    /// no timing or tuning, so that every machine finds the same shares.
    ///
    /// The cost is the term's bits times the cube of the depth of the tree that sums it. A tree is
    /// taken to be a quarter of the precision long, or as long as the term's segment if that is
    /// shorter, as it is for late terms.
    pub fn term_cost(&self, k: u64, precision: Precision) -> u64 {
        let tree_bits = self.precision_from(k, precision).bits().min(precision.bits() / 4);
        (4.0 * self.term_bits(k)) as u64 * u64::from((tree_bits | 2).ilog2()).pow(3)
    }
}

impl RunSize {
    /// The sizes of the runs at each level of the tree that makes this one, from itself down.
    pub fn levels(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |it| (it.q_bits > SHORTEST_BITS).then(|| it.times(0.5)))
    }

    /// The effort of making this run from its halves.
    pub fn merge(self, backend: Backend) -> Effort {
        let [p, q] = [self.p_bits, self.q_bits].map(|bits| bits as usize / 128);
        let products = [
            Expression::Sum([q, q, p, q]),
            Expression::Product([q, q]),
            Expression::Product([p, p]),
        ];
        let seconds = MERGE_PRODUCTS * Tuning::of(backend).product_seconds(self.q_bits / 2.0);
        Effort::arithmetic(seconds)
            + products.into_iter().map(|it| Effort::of_whole(backend, it)).sum()
    }

    /// The effort of making this run from its terms.
    pub fn tree(self, backend: Backend) -> Effort {
        self.levels().zip(0..).map(|(size, level)| size.merge(backend) * 2_f64.powi(level)).sum()
    }
}

impl Segment {
    /// The effort of joining its run to the sum S of the later terms: of turning P, Q and T into
    /// balls, and of T + P·S.
    pub fn join_effort(&self) -> Effort {
        let RunSize { p_bits, q_bits } = self.size;
        let [p, q] = [p_bits, q_bits].map(|bits| bits as usize / 64);
        let rest = self.precision.less((q_bits - p_bits) as u64).limbs();
        let (backend, expression) = (self.precision.backend(), Expression::Product([p, rest]));
        let seconds = Tuning::of(backend).product_seconds(32.0 * (p + rest) as f64);
        let sum =
            Effort::reading(q) + Effort::reading(rest) + Effort::writing(self.precision.limbs());
        Effort::arithmetic(seconds)
            + Effort::of_window(backend, expression, p, rest)
            + Effort::copying(p)
            + Effort::copying(q) * 2.0
            + sum
    }

    /// The effort of dividing the sum from this segment on by its denominator. The formula itself
    /// does that for the first segment.
    pub fn division_effort(&self) -> Effort {
        match self.terms.start {
            0 => Effort::default(),
            _ => Operations::QUOTIENT.effort(self.precision),
        }
    }
}

/// Returns a callback that converts each finished piece of a series' work into estimated seconds,
/// and advances the current phase, which takes `phase_seconds` in all, by that much.
pub fn meter(
    progress: &Progress,
    precision: Precision,
    phase_seconds: f64,
) -> impl Fn(Done) + Sync {
    let backend = precision.backend();
    let finest = (FINEST_SHARE * precision.bits() as f64).max(FINEST_BITS);
    // A run shorter than `finest` reports nothing itself. Its whole tree is counted with the merge
    // or the join that consumes it.
    let uncounted = move |size: RunSize| {
        if size.q_bits < finest { size.tree(backend) } else { Effort::default() }
    };
    move |done| {
        let effort = match done {
            Done::Run(size) if size.q_bits < finest => return,
            Done::Run(size) => size.merge(backend) + uncounted(size.times(0.5)) * 2.0,
            Done::Join(segment) => segment.join_effort() + uncounted(segment.size),
            Done::Division(segment) => segment.division_effort(),
        };
        progress.advance(effort.seconds() / phase_seconds);
    }
}
