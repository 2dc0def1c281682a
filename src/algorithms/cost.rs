//! Estimates of an algorithm's time on one thread, for forecasts and for the progress display.

use std::ops::Range;

use super::method::{Iteration, Sum};
use super::series::{Done, Segment, Series};
use crate::ball::Precision;
use crate::mul::tuning::Tuning;
use crate::progress::Progress;
use crate::system::backend::Backend;

/// The time of a division, as a multiple of the time of a multiplication of the same precision.
pub const QUOTIENT_PRODUCTS: f64 = 2.3;
/// The time of merging two runs in binary splitting, in multiplications of integers of their size.
const MERGE_PRODUCTS: f64 = 2.9;
/// The time of joining a segment to the sum of all later terms, in multiplications of its size.
const JOIN_PRODUCTS: f64 = 2.5;
/// The cost model stops halving a binary-splitting tree at runs of at most this many bits.
const SHORTEST_BITS: f64 = 2400.0;

/// A run reports its own progress only if its length is at least `FINEST_SHARE` of the precision
/// and at least `FINEST_BITS`, so that threads seldom take the lock on the progress.
const FINEST_SHARE: f64 = 1.0 / 256.0;
const FINEST_BITS: f64 = 1e6;

/// The estimated seconds of an algorithm's two phases: its steps or terms, and the final arithmetic
/// that turns their result into π.
#[derive(Clone, Copy)]
pub struct Cost {
    pub steps: f64,
    pub finish: f64,
}

impl Iteration {
    pub fn cost(&self, precision: Precision) -> Cost {
        let steps = self.steps_for(precision.bits()) as f64;
        let product = precision.product_seconds();
        Cost { steps: steps * self.step_products * product, finish: QUOTIENT_PRODUCTS * product }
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
            finish: self.finish_products * precision.product_seconds(),
        }
    }
}

impl Series {
    /// Estimates the seconds to sum the first `terms` terms: each segment's tree, and its join.
    pub fn seconds(&self, terms: u64, precision: Precision) -> f64 {
        let backend = precision.backend();
        let seconds =
            |it: &Segment| tree_seconds(backend, it.bits) + join_seconds(backend, it.bits);
        self.segments(terms, precision).iter().map(seconds).sum()
    }

    /// Estimates the seconds to compute the exact P, Q and T of `terms` by binary splitting.
    pub fn run_seconds(&self, terms: &Range<u64>, backend: Backend) -> f64 {
        tree_seconds(backend, self.run_bits(terms))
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

fn merge_seconds(backend: Backend, bits: f64) -> f64 {
    MERGE_PRODUCTS * Tuning::of(backend).product_seconds(bits / 2.0)
}

fn tree_seconds(backend: Backend, bits: f64) -> f64 {
    let halves = if bits > SHORTEST_BITS { 2.0 * tree_seconds(backend, bits / 2.0) } else { 0.0 };
    halves + merge_seconds(backend, bits)
}

fn join_seconds(backend: Backend, bits: f64) -> f64 {
    JOIN_PRODUCTS * Tuning::of(backend).product_seconds(bits)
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
    let uncounted = move |bits| if bits < finest { tree_seconds(backend, bits) } else { 0.0 };
    move |done| {
        let seconds = match done {
            Done::Run(bits) if bits < finest => return,
            Done::Run(bits) => merge_seconds(backend, bits) + 2.0 * uncounted(bits / 2.0),
            Done::Join(bits) => join_seconds(backend, bits) + uncounted(bits),
        };
        progress.advance(seconds / phase_seconds);
    }
}
